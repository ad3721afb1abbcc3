"""The plant and the costs of several runs, side by side."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from calliope_ext import words
from calliope_ext.report.page import Chart, Table
from calliope_ext.report.plant import size_in_words
from calliope_ext.report.style import INK, Palette, add_legend, panels, short
from calliope_ext.results.costs import KINDS
from calliope_ext.results.equipment import Equipment
from calliope_ext.results.option import Option
from calliope_ext.unit_names import titled

_KIND_COLOURS = ("#332288", "#88CCEE", "#DDCC77", "#CC6677", "#44AA99", "#9aa1ae")


def palette_of(options: Sequence[Option]) -> Palette:
    techs = {
        one.tech: (one.name, one.kind, one.tech in option.on_curves)
        for option in options
        for one in option.plant
    }
    table = pd.DataFrame(list(techs.values()), list(techs), ["name", "kind", "curve"])
    return Palette(table.astype({"curve": bool}))


def built(options: Sequence[Option]) -> Iterator[tuple[str, Option, Equipment]]:
    """The plant that any of them has, with a label, the new before the existing."""
    palette, every = palette_of(options), [(o, one) for o in options for one in o.plant]
    places = {(one.tech, one.node) for _, one in every if one.built}
    by_node = len({node for _, node in places}) > 1
    for option, one in sorted(every, key=lambda pair: (pair[1].existing, pair[1].tech)):
        if (one.tech, one.node) in places:
            yield palette.name(one.tech) + f" at {one.node}" * by_node, option, one


def plant_table(options: Sequence[Option]) -> Table:
    """In words, with a column for each run."""
    sizes: dict[str, dict[str, str]] = {}
    for label, option, one in built(options):
        if one.built:
            text = size_in_words(one, option.names) + ", existing" * one.existing
            sizes.setdefault(label, {})[option.name] = text
    frame = pd.DataFrame(list(sizes.values()), list(sizes), [option.name for option in options])
    return Table("plant", "The plant of each run", "", frame.reset_index(names="Tech / run"))


def sizes_table(options: Sequence[Option]) -> Table:
    """In numbers, with a row for each run and piece of plant."""
    every = list(built(options))
    rows = [
        (
            option.name,
            label,
            "Existing" if one.existing else "New",
            len(one.machines),
            one.capacity,
            one.storage,
        )
        for label, option, one in every
    ]
    frame = pd.DataFrame(rows, columns=["Run", "Tech", "Status", "Machines", "Capacity", "Storage"])
    return Table("sizes", "Sizes", "", frame.dropna(axis=1, how="all")).with_units(
        {
            "Capacity": [option.names.power_of(one.carrier) for _, option, one in every],
            "Storage": [option.names.energy_of(one.carrier) for _, option, one in every],
        }
    )


def by_run(
    name: str,
    title: str,
    caption: str,
    options: Sequence[Option],
    columns: dict[str, tuple[str, Sequence[object]]],
    **formats: Callable[[float], str],
) -> Table:
    """A row for each run. `columns` have their unit and their values, and go if they have none."""
    frame = pd.DataFrame(
        {"Run": [one.name for one in options]} | {k: v for k, (_, v) in columns.items()}
    )
    table = Table(name, title, caption, frame.dropna(axis=1, how="all"), formats)
    return table.with_units({column: unit for column, (unit, _) in columns.items()})


def unmet_column(options: Sequence[Option]) -> dict[str, tuple[str, Sequence[object]]]:
    """A year's unmet demand by carrier, for `by_run`."""
    carriers = sorted({carrier for option in options for carrier in option.unmet})
    return {
        f"Unmet {carrier}": (
            options[0].names.energy_of(carrier),
            [option.unmet.get(carrier, 0.0) for option in options],
        )
        for carrier in carriers
    }


def kinds_table(options: Sequence[Option]) -> Table:
    money, kinds = options[0].currency, _kinds(options)
    columns: dict[str, tuple[str, Sequence[object]]] = {
        KINDS[kind]: (money, kinds[kind].tolist()) for kind in kinds
    }
    columns["Total"] = money, [option.costs.annual_cost for option in options]
    caption = "Capital is the capex spread over each lifetime, at the model's interest rate."
    table = by_run(
        "costs", "A year's cost by kind", caption, options, columns | unmet_column(options)
    )
    return replace(table, formats=dict.fromkeys(table.frame.columns[1:], words.cost))


def kinds_chart(options: Sequence[Option]) -> Chart:
    figure, (axis,) = panels(1, 0.9 + 0.42 * len(options), 1)
    kinds, rows = _kinds(options), range(len(options))
    colours = dict(zip(KINDS, _KIND_COLOURS, strict=True))
    right = left = 0 * kinds.sum(axis=1)
    keys = {}
    for kind, cost in kinds.items():
        keys[KINDS[str(kind)]] = axis.barh(
            rows, cost, 0.6, right.where(cost >= 0, left), color=colours[str(kind)]
        )[0]
        right, left = right + cost.clip(lower=0), left + cost.clip(upper=0)
    for row, option in enumerate(options):
        text = words.cost(option.costs.annual_cost) + ", with demand unmet" * bool(option.unmet)
        axis.annotate(text, (right[row], row), (4, 0), textcoords="offset points", va="center")
    marks: dict[str, Line2D] = {}
    if left.any():
        (marks["Net cost"],) = axis.plot(right + left, rows, "D", color=INK, markersize=5)
    axis.set_yticks(rows, [short(option.name) for option in options])
    axis.set(xlabel=titled("Yearly cost", options[0].currency), ylim=(len(options) - 0.4, -0.6))
    axis.set_xlim(1.03 * left.min(), right.max() + 0.2 * (right.max() - left.min() or 1))
    axis.tick_params(axis="y", length=0)
    axis.grid(axis="y", visible=False)
    return Chart("cost_by_kind", "Where the money goes", "", _with_legend(figure, keys | marks))


def _with_legend(figure: Figure, keys: dict) -> Figure:
    if keys:
        add_legend(figure, keys, len(keys))
    return figure


def _kinds(options: Sequence[Option]) -> pd.DataFrame:
    """A column for each kind of cost that any run has."""
    kinds = pd.DataFrame([option.costs.by_kind for option in options])
    kinds = kinds.mask(kinds.abs() < 1e-7 * kinds.abs().max().max(), 0.0)
    return kinds.loc[:, kinds.any()]
