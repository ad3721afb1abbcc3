"""The last lines of a run: the design, its cost and how sure that is."""

import textwrap
from collections.abc import Iterator, Sequence

from calliope_ext import words
from calliope_ext.report import headline
from calliope_ext.report.plant import not_built, plant_in_brief
from calliope_ext.report.style import Palette, short
from calliope_ext.results.result import Result
from calliope_ext.unit_names import quantity

_WIDTH = 100


def closing_lines(result: Result) -> Iterator[str]:
    """The lines for a result that has a schedule."""
    palette = Palette(result.techs)
    yield ""
    yield from _plant(result, palette)
    yield from textwrap.wrap(not_built(result, palette), _WIDTH, break_on_hyphens=False)
    yield ""
    figures = [(one.label, one.detail, one.text) for one in headline.key_figures(result)]
    objective = result.summary.objective
    if result.horizon.scaling() and objective is not None:
        text = quantity(objective, result.unit_names.objective, words.money)
        detail = f"over {words.span(result.horizon.hours)}"
        if result.is_grown:
            detail += ", before growth"
        if result.summary.penalty:
            detail += ", with the penalty for misses"
        figures.append(("Objective", detail, text))
    yield from _aligned(figures)
    yield ""
    for paragraph in (result.horizon.scaling(), headline.how_sure(result)):
        yield from textwrap.wrap(paragraph, _WIDTH, break_on_hyphens=False)


def _plant(result: Result, palette: Palette) -> Iterator[str]:
    plant = plant_in_brief(result, palette)
    rows = [
        (
            f"  {short(row.name, _WIDTH // 2)}",
            f"{row.size} ({short(row.carrier)})",
            quantity(row.capex, result.currency) if row.status == "New" else "",
        )
        for row in plant.itertuples()
    ]
    heading = None
    for line, status in zip(_aligned(rows), plant.status, strict=True):
        if status != heading:
            heading = status
            yield f"{status} plant"
        yield line


def _aligned(rows: Sequence[tuple[str, str, str]]) -> list[str]:
    """Two columns of text and one of numbers."""
    a, b, c = (max((len(row[i]) for row in rows), default=0) for i in range(3))
    return [f"{name:<{a}}  {text:<{b}}  {number:>{c}}".rstrip() for name, text, number in rows]
