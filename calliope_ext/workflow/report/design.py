"""What is built, with curves and without."""

from collections.abc import Iterator

import pandas as pd

from calliope_ext import words
from calliope_ext.report.page import Block, Chart, Table, Text
from calliope_ext.unit_names import titled
from calliope_ext.workflow.report.portfolio import draw_portfolios
from calliope_ext.workflow.report.results import Results


def design(results: Results) -> Iterator[Block]:
    pairs = list(results.pairs())
    if not pairs:
        return
    shown = "; ".join(
        f"{pair.season} by " + words.listed(f"{run.label} ({run.gap_text})" for run in pair.runs)
        for pair in pairs
    )
    yield Text(
        f"Here and under Operation, a season is shown by its simplest runs: {shown}. "
        "Designs with quite different capacities can cost the same to within a gap."
    )
    if figure := draw_portfolios({pair.season: pair.schedules for pair in pairs}, results):
        caption = "Capacity refers to a tech's main output. Each season is optimised alone."
        yield Chart("portfolios", "Investment portfolios", caption, figure)
    runs = {f"{pair.season}, {run.label}": run for pair in pairs for run in pair.runs}
    plant = [one for r in runs.values() for one in r.schedule.equipment if not one.link_to]
    if unbuilt := {one.tech for one in plant} - {one.tech for one in plant if one.built}:
        names = words.listed(sorted(map(results.palette.name, unbuilt)))
        yield Text(f"Built in none of these runs: {names}.")
    sizes = pd.concat({name: results.sizes(run.schedule) for name, run in runs.items()}, axis=1)
    caption = "Of each tech's main output, or of a store's energy. A link is listed where it ends."
    yield Table(
        "capacities", "Capacities by node", caption, by_place(sizes.fillna(0), results), grouped=1
    )


def by_place(sizes: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Columns of `Results.sizes`, after columns that name the node and the tech with its unit."""
    sizes = sizes.sort_index(level=["node", "kind", "tech"])
    places = [(node, titled(results.palette.name(t), unit)) for _, node, t, unit in sizes.index]
    names = pd.DataFrame(places, columns=["Node", "Tech"])
    return pd.concat([names, sizes.reset_index(drop=True)], axis=1)
