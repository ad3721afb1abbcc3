"""The last lines of a run: the design, its cost and how sure that is."""

import textwrap
from collections.abc import Iterator, Sequence

from calliope_ext import words
from calliope_ext.report import headline
from calliope_ext.report.plant import not_built, plant_in_brief
from calliope_ext.report.run_data import RunData, Schedule
from calliope_ext.report.style import Palette, short
from calliope_ext.unit_names import quantity

_WIDTH = 100


def closing_lines(run: RunData, schedule: Schedule) -> Iterator[str]:
    palette = Palette(schedule.techs)
    plant = plant_in_brief(schedule, palette)
    rows = [
        (
            f"  {short(row.name, _WIDTH // 2)}",
            f"{row.size} ({short(row.carrier)})",
            quantity(row.capex, schedule.currency) if row.status == "New" else "",
        )
        for row in plant.itertuples()
    ]
    yield ""
    for line, status, is_first in zip(
        _aligned(rows), plant.status, ~plant.status.duplicated(), strict=True
    ):
        yield f"{status} plant\n" * is_first + line
    yield from textwrap.wrap(not_built(schedule, palette), _WIDTH)
    yield ""
    figures = [(one.label, one.detail, one.text) for one in headline.key_figures(schedule)]
    if headline.scaling(schedule) and run.summary.objective is not None:
        objective = quantity(run.summary.objective, schedule.names.objective, words.money)
        figures.append(("Objective", f"over {words.span(schedule.costs.hours)}", objective))
    yield from _aligned(figures)
    yield ""
    yield from textwrap.wrap(headline.scaling(schedule), _WIDTH)
    yield from textwrap.wrap(headline.how_sure(run, schedule), _WIDTH)


def _aligned(rows: Sequence[tuple[str, str, str]]) -> list[str]:
    """Two columns of text and one of numbers."""
    a, b, c = (max((len(row[i]) for row in rows), default=0) for i in range(3))
    return [f"{name:<{a}}  {text:<{b}}  {number:>{c}}".rstrip() for name, text, number in rows]
