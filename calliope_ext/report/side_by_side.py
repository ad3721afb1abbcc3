"""The plant and the costs of several runs, side by side."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calliope_ext import words
from calliope_ext.report.page import Chart, Table
from calliope_ext.report.plant import size_in_words, years_in_words
from calliope_ext.report.style import INK, KIND_COLOURS, Palette, add_legend, panels, short
from calliope_ext.results.costs import KINDS
from calliope_ext.results.equipment import Equipment
from calliope_ext.results.result import Result
from calliope_ext.unit_names import titled


def palette_of(runs: Sequence[Result]) -> Palette:
    """One name and one colour for each tech of any of the runs."""
    return Palette.of(run.techs for run in runs)


def built(runs: Sequence[Result]) -> Iterator[tuple[str, Result, Equipment]]:
    """Each piece of plant that any run has, with a label; the new comes before the existing."""
    palette, every = palette_of(runs), [(run, one) for run in runs for one in run.equipment]
    places = {(one.tech, one.node) for _, one in every if one.built}
    by_node = len({node for _, node in places}) > 1
    for run, one in sorted(every, key=lambda pair: (pair[1].existing, pair[1].tech)):
        if (one.tech, one.node) in places:
            label = palette.name(one.tech)
            yield f"{label} at {one.node}" if by_node else label, run, one


def plant_table(runs: Sequence[Result]) -> Table:
    """The plant in words, with a column for each run."""
    sizes: dict[str, dict[str, str]] = {}
    for label, run, one in built(runs):
        if one.built:
            text = size_in_words(one, run.unit_names) + years_in_words(run, one)
            if one.existing:
                text += ", existing"
            sizes.setdefault(label, {})[run.name] = text
    frame = pd.DataFrame(list(sizes.values()), list(sizes), [run.name for run in runs])
    return Table("plant", "The plant of each run", "", frame.reset_index(names="Tech / run"))


def sizes_table(runs: Sequence[Result]) -> Table:
    """The plant in numbers, with a row for each run and piece of plant."""
    every = list(built(runs))
    rows = [
        (
            run.name,
            label,
            "Existing" if one.existing else "New",
            len(one.machines),
            one.capacity,
            one.storage,
        )
        for label, run, one in every
    ]
    frame = pd.DataFrame(rows, columns=["Run", "Tech", "Status", "Machines", "Capacity", "Storage"])
    return Table("sizes", "Sizes", "", frame.dropna(axis=1, how="all")).with_units(
        {
            "Capacity": [run.unit_names.power_of(one.carrier) for _, run, one in every],
            "Storage": [run.unit_names.energy_of(one.carrier) for _, run, one in every],
        }
    )


def by_run(
    name: str,
    title: str,
    caption: str,
    runs: Sequence[Result],
    columns: dict[str, tuple[str, Sequence[object]]],
    **formats: Callable[[float], str],
) -> Table:
    """A row for each run. `columns` have their unit and their values, and go if they have none."""
    frame = pd.DataFrame(
        {"Run": [one.name for one in runs]} | {k: v for k, (_, v) in columns.items()}
    )
    table = Table(name, title, caption, frame.dropna(axis=1, how="all"), formats)
    return table.with_units({column: unit for column, (unit, _) in columns.items()})


def yearly(title: str, runs: Sequence[Result]) -> str:
    """The title of a yearly figure, marked as an estimate if any run is shorter than a year."""
    if any(run.horizon.is_estimate for run in runs):
        return f"{title}, estimated"
    return title


def unmet_column(runs: Sequence[Result]) -> dict[str, tuple[str, Sequence[object]]]:
    """A year's unmet demand by carrier, for `by_run`."""
    carriers = sorted({carrier for run in runs for carrier in run.yearly_unmet})
    return {
        f"Unmet {carrier}": (
            runs[0].unit_names.energy_of(carrier),
            [run.yearly_unmet.get(carrier, 0.0) for run in runs],
        )
        for carrier in carriers
    }


def kinds_table(runs: Sequence[Result]) -> Table:
    money, kinds = runs[0].currency, _kinds(runs)
    columns: dict[str, tuple[str, Sequence[object]]] = {
        KINDS[kind]: (money, kinds[kind].tolist()) for kind in kinds
    }
    columns["Total"] = money, [run.costs.annual_cost for run in runs]
    caption = "Capital is the capex spread over each lifetime, at the model's interest rate."
    table = by_run(
        "costs", yearly("A year's cost by kind", runs), caption, runs, columns | unmet_column(runs)
    )
    return replace(table, formats=dict.fromkeys(table.frame.columns[1:], words.cost))


def kinds_chart(runs: Sequence[Result]) -> Chart:
    figure, (axis,) = panels(1, 0.9 + 0.42 * len(runs), 1)
    kinds, rows = _kinds(runs), range(len(runs))
    right = left = 0 * kinds.sum(axis=1)
    keys = {}
    for kind, cost in kinds.items():
        keys[KINDS[str(kind)]] = axis.barh(
            rows, cost, 0.6, right.where(cost >= 0, left), color=KIND_COLOURS[str(kind)]
        )[0]
        right, left = right + cost.clip(lower=0), left + cost.clip(upper=0)
    for row, run in enumerate(runs):
        text = words.cost(run.costs.annual_cost)
        if not run.meets_demand:
            text += ", with a shortfall"
        axis.annotate(text, (right[row], row), (4, 0), textcoords="offset points", va="center")
    marks: dict[str, Line2D] = {}
    if left.any():
        (marks["Net cost"],) = axis.plot(right + left, rows, "D", color=INK, markersize=5)
    axis.set_yticks(rows, [short(run.name) for run in runs])
    axis.set(
        xlabel=titled(yearly("Yearly cost", runs), runs[0].currency), ylim=(len(runs) - 0.4, -0.6)
    )
    axis.set_xlim(1.03 * left.min(), right.max() + 0.2 * (right.max() - left.min() or 1))
    axis.tick_params(axis="y", length=0)
    axis.grid(axis="y", visible=False)
    return Chart("cost_by_kind", "Where the money goes", "", _with_legend(figure, keys | marks))


def _with_legend(figure: Figure, keys: dict) -> Figure:
    if keys:
        add_legend(figure, keys, len(keys))
    return figure


def _kinds(runs: Sequence[Result]) -> pd.DataFrame:
    """A column for each kind of cost that any run has."""
    kinds = pd.DataFrame([run.costs.by_kind for run in runs])
    kinds = kinds.mask(kinds.abs() < 1e-7 * kinds.abs().max().max(), 0.0)
    return kinds.loc[:, kinds.any()]
