"""What is built with curves and without, and how it ran."""

from collections.abc import Iterator, Sequence

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from calliope_ext import words
from calliope_ext.report.charts.curves import operating_points
from calliope_ext.report.charts.dispatch import dispatch
from calliope_ext.report.charts.loads import OUTLINE, load_histograms
from calliope_ext.report.page import Chart, PageBlock, Table, Text
from calliope_ext.report.study.figures import gap_text
from calliope_ext.report.study.results import Pair, StudyResults
from calliope_ext.report.style import SOFT, add_legend, panels, short
from calliope_ext.results.study.runs import folder_name
from calliope_ext.unit_names import titled

WITH_CURVES, CONSTANT = "With curves", "Constant efficiency"
_MOST_ROWS = 20
_OFFSETS = {WITH_CURVES: 0.2, CONSTANT: -0.2}


def design(study: StudyResults) -> Iterator[PageBlock]:
    """Show the plant of each season's simplest runs."""
    pairs = list(study.pairs())
    if not pairs:
        return
    shown = "; ".join(
        f"{pair.season} by " + words.listed(f"{one.name} ({gap_text(one)})" for one in pair.results)
        for pair in pairs
    )
    yield Text(
        f"Here and under Operation, a season is shown by its simplest runs: {shown}. "
        "Designs with quite different capacities can cost the same to within a gap."
    )
    figure = draw_portfolios(pairs, study)
    if figure:
        caption = "Capacity refers to a tech's main output. Each season is optimised alone."
        yield Chart("portfolios", "Investment portfolios", caption, figure)
    results = {f"{pair.season}, {one.name}": one for pair in pairs for one in pair.results}
    plant = [one for result in results.values() for one in result.equipment if not one.link_to]
    unbuilt = {one.tech for one in plant} - {one.tech for one in plant if one.built}
    if unbuilt:
        names = words.listed(sorted(map(study.palette.name, unbuilt)))
        yield Text(f"Built in none of these runs: {names}.")
    sizes = pd.concat({name: study.sizes(result) for name, result in results.items()}, axis=1)
    caption = "Of each tech's main output, or of a store's energy. A link is listed where it ends."
    yield Table(
        "capacities", "Capacities by node", caption, by_place(sizes.fillna(0), study), grouped=1
    )


def by_place(sizes: pd.DataFrame, study: StudyResults) -> pd.DataFrame:
    """Put columns of `StudyResults.sizes` after two that name the node and the tech."""
    sizes = sizes.sort_index(level=["node", "kind", "tech"])
    places = [(node, titled(study.palette.name(t), unit)) for _, node, t, unit in sizes.index]
    names = pd.DataFrame(places, columns=["Node", "Tech"])
    return pd.concat([names, sizes.reset_index(drop=True)], axis=1)


def draw_portfolios(pairs: Sequence[Pair], study: StudyResults) -> Figure | None:
    """Draw a panel for each pair of designs. None if they build no supply or conversion."""
    sizes = {
        (pair.season, side): study.sizes(result)
        for pair in pairs
        for side, result in ((WITH_CURVES, pair.piecewise), (CONSTANT, pair.constant))
        if result is not None
    }
    table = pd.concat(sizes, axis=1).fillna(0)
    table = table[table.index.isin(["supply", "conversion"], "kind")].droplevel("kind").sort_index()
    if table.empty:
        return None
    if len(table) > _MOST_ROWS:
        table = pd.concat({"all nodes": table.groupby(["tech", "unit"]).sum()})
    techs, units = table.index.get_level_values("tech"), table.index.unique("unit")
    axis = titled("Capacity", units[0] if units.size == 1 else "")
    labels = []
    for node, tech, unit in table.index:
        label = titled(short(study.palette.name(tech)), unit if units.size > 1 else "")
        labels.append(f"{label} · {short(node)}" if len(study.nodes) > 1 else label)

    height, columns = 0.9 + 0.36 * len(table), min(2, len(pairs))
    figure, axes = panels(len(pairs), height, columns, sharex=True, sharey=True)
    keys: dict[str, Artist] = {}
    for panel, pair in zip(axes, pairs, strict=True):
        for side, own in table[pair.season].items():
            offset = _OFFSETS[side] if len(pair.results) > 1 else 0
            for row, (tech, size) in enumerate(zip(techs, own, strict=True)):
                look = study.palette.fill(tech) if side == WITH_CURVES else OUTLINE
                bar = panel.barh(row + offset, size, 0.36, **look)
                panel.bar_label(bar, [words.amount(size)], padding=3, fontsize=7.5, color=SOFT)
            keys[side] = Patch(facecolor=SOFT) if side == WITH_CURVES else Patch(**OUTLINE)
        panel.set_yticks(range(len(table)), labels)
        panel.set(title=short(pair.season), xlabel=axis, ylim=(len(table) - 0.4, -0.6))
        panel.tick_params(axis="y", length=0)
        panel.grid(axis="y", visible=False)
        panel.margins(x=0.1)
    add_legend(figure, keys)
    return figure


def operation(study: StudyResults) -> Iterator[PageBlock]:
    """Show how each season's design ran."""
    for pair in study.pairs():
        whole, season, slug = pair.results[-1], pair.season, folder_name(pair.season)
        result, palette, lead = whole.main_run, study.palette, f"Run: {whole.name}."
        if result is not whole:
            lead += f" Case: {result.name}."
        constant = pair.constant.main_run if pair.constant and pair.piecewise else None
        if any(duty.built for duty in result.duties):
            title = f"Time at each load, {season}"
            yield load_histograms(result, palette, f"loads_{slug}", title, lead, constant)
        if result.units:
            name, title = f"operating_points_{slug}", f"Operating points, {season}"
            yield operating_points(result, palette, name, title, lead, constant)
        if result.balances:
            name, title = f"dispatch_{slug}", f"Dispatch, {season}"
            yield dispatch(result, palette, study.names, name, title, lead)
