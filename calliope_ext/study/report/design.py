"""What is built, with curves and without."""

from collections.abc import Iterator

import pandas as pd

from calliope_ext.report import words
from calliope_ext.report.page import Block, Chart, Table, Text
from calliope_ext.study.report import paper
from calliope_ext.study.report.portfolio import capacities, draw_portfolios
from calliope_ext.study.report.results import Pair, Results, Run, frame

_LONG = 36
_LINK, _PEAK, _STORED = "{} (kW)", "{}, peak flow (kW)", "{}, size (kWh)"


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
    yield Chart(
        "figure_12_portfolios",
        "Investment portfolios (the paper's Figure 12)",
        "Capacity refers to a tech's main output. Each season is optimised alone.",
        draw_portfolios({pair.season: pair.schedules for pair in pairs}, results.palette),
    )
    built = pd.concat(run.schedule.design for pair in pairs for run in pair.runs)
    built = built[built.kind != "transmission"].groupby("tech").built.any()
    if not built.all():
        unbuilt = words.listed(map(results.palette.name, built.index[~built]))
        yield Text(f"Built in none of these runs: {unbuilt}.")
    yield _by_node(results, pairs)
    yield _links_and_stores(results, pairs)


def _by_node(results: Results, pairs: list[Pair]) -> Table:
    sizes = {
        f"{pair.season}, {run.label}": capacities(run.schedule)
        for pair in pairs
        for run in pair.runs
    }
    table = pd.concat(sizes, axis=1).sort_index().fillna(0)
    table = table.rename(results.palette.name, level="tech").rename_axis(["Node", "Tech"])
    return Table(
        "capacities",
        "Capacities by building",
        "In kW of each tech's main output.",
        table.reset_index(),
        dict.fromkeys(sizes, words.tenths),
        grouped=1,
        folded=results.nodes == paper.THREE_NODES,  # the figure has them all
    )


def _links_and_stores(results: Results, pairs: list[Pair]) -> Table:
    rows = []
    for season, piecewise, constant in pairs:
        ours = [{} if run is None else _sizes(run) for run in (constant, piecewise)]
        keys = sorted({*ours[0], *ours[1]}, key=lambda key: (key[0], key[2] != _LINK, *key[1:]))
        for node, tech, what in keys:
            sizes = [own.get((node, tech, what)) for own in ours]
            theirs = None if what == _STORED else paper.capacity(results, season, node, tech)
            if any(sizes) or theirs:
                rows.append(
                    {
                        "Season": season,
                        "Node": node,
                        "Link or store": what.format(results.palette.name(tech)),
                        "SVE": sizes[0],
                        "With curves": sizes[1],
                        "Paper's SVE": theirs and theirs[0],
                        "Paper's with curves": theirs and theirs[1],
                    }
                )
    table, quoted = frame(rows), ("Paper's SVE", "Paper's with curves")
    caption = "A link is listed at the node that it leads to."
    if quoted[0] in table:
        caption += (
            f" {paper.caveat(results)} It gives no unit for stores; we read kW, as its batteries' "
            "7 is their limit in kW."
        )
    return Table(
        "table_5_links_and_stores",
        "Links and stores (the paper's Table 5)",
        caption,
        table,
        dict.fromkeys(table.columns[3:], words.whole),
        grouped=2,
        quoted=quoted,
        folded=len(table) > _LONG,
    )


def _sizes(run: Run) -> dict[tuple[str, str, str], float]:
    """By node, tech and a pattern for its label."""
    schedule, sizes = run.schedule, {}
    for (node, tech), row in schedule.design.iterrows():
        if row.kind == "storage":
            sizes[node, tech, _STORED] = row.storage
            sizes[node, tech, _PEAK] = row.peak
        elif schedule.techs.link_to[tech] == node:
            sizes[node, tech, _LINK] = row.capacity
    return sizes
