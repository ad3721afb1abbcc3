"""The first screen of a run's page, its warnings, and the workbook's summary."""

from collections.abc import Iterator

import pandas as pd

from calliope_ext import words
from calliope_ext.errors import NOTE
from calliope_ext.mip.clock import INTERRUPTED
from calliope_ext.report import headline, plant
from calliope_ext.report.page import Columns, Fact, Facts, PageBlock, Section, Table, Text
from calliope_ext.report.style import Palette
from calliope_ext.results.costs import KINDS
from calliope_ext.results.result import Result

_MOST_NAMED = 6  # in the first sentence
_MOST_WARNINGS = 4  # on the first screen


def opening(result: Result, palette: Palette) -> Iterator[PageBlock]:
    """The plant, its key figures, what is proven, and the first warnings."""
    brief = plant.plant_in_brief(result, palette)
    yield Text(f"{_in_words(brief)} {plant.not_built(result, palette)}".strip(), "lead")
    facts = [Fact(one.label, one.text, one.detail) for one in _figures(result)]
    if result.proof.gap is not None:
        gap = words.percent(result.proof.gap)
        facts.append(Fact("Proven within", gap, headline.proof_scope(result)))
    yield Facts(facts)
    yield Text(f"{result.growth} {headline.how_sure(result)}".strip(), "note")
    for caution in (result.horizon.scaling(), _reason(result).replace(INTERRUPTED, "").strip()):
        if caution:
            yield Text(caution, "warning")
    yield from _first_warnings(result)
    frame = brief.set_axis(["Status", "Tech", "Size", "Of", "Capex"], axis=1)
    table = Table("plant", "The plant", "", frame.dropna(axis=1, how="all"), grouped=1)
    yield Columns([table.with_units({"Capex": result.currency}), _yearly_cost(result)])


def opening_without_schedule(result: Result) -> Iterator[PageBlock]:
    """Why there is no schedule, and the first warnings."""
    if _reason(result):
        yield Text(_reason(result), "warning")
    yield from _first_warnings(result)


def warnings_section(result: Result) -> Section:
    """The warnings for which the first screen has no room."""
    rest = _warnings(result)[_MOST_WARNINGS:]
    return Section("More warnings", [Text(text, "warning") for text in rest])


def warnings_table(result: Result) -> Table:
    """Every warning and note, for the workbook."""
    frame = pd.DataFrame({"Warning": [text.replace("`", "") for text in result.warnings]})
    return Table("warnings", "Warnings", "All that the run warned of, and its notes.", frame)


def summary_table(result: Result) -> Table:
    """The key figures and those of `summary.json`, for the workbook."""
    summary, horizon = result.summary, result.horizon
    rows: list[tuple[str, object, str, str]] = [*_figures(result)]
    rows.append(("Hours modelled", horizon.hours, "h", horizon.scaling() or horizon.describe()))
    rows.append(("Status", words.STATUSES[summary.status], "", summary.reason or ""))
    if result.proof.gap is not None:
        rows.append(("Proven within", 100 * result.proof.gap, "%", headline.how_sure(result)))
    for name in ("objective", "bound", "penalty", "true_cost", "true_bound"):
        value = getattr(summary, name)
        if value is not None:
            title = name.replace("_", " ").capitalize()
            rows.append((title, value, result.unit_names.objective, "over the horizon"))
    frame = pd.DataFrame(rows, columns=["Figure", "Value", "Unit", "Note"])
    return Table("summary", "Summary", " ".join([result.growth, *result.shortfalls]).strip(), frame)


def _figures(result: Result) -> list[headline.KeyFigure]:
    return [*headline.key_figures(result), *headline.modelled_cost(result)]


def _warnings(result: Result) -> list[str]:
    """Those that are no notes, with what the run fails to meet first."""
    texts = [text for text in result.warnings if not text.startswith(NOTE)]
    misses = result.shortfalls if result.has_schedule else []
    return sorted(texts, key=lambda text: text not in misses)


def _first_warnings(result: Result) -> Iterator[Text]:
    texts = _warnings(result)
    for text in texts[:_MOST_WARNINGS]:
        yield Text(text, "warning")
    if len(texts) > _MOST_WARNINGS:
        yield Text(f"See More warnings for {len(texts) - _MOST_WARNINGS} more.", "warning")


def _reason(result: Result) -> str:
    """The summary's reason, as far as no warning says the same."""
    reason = result.summary.reason or ""
    for text in result.warnings:
        reason = reason.replace(text, "")
    return reason.strip()


def _in_words(brief: pd.DataFrame) -> str:
    sentences = []
    for status in ("New", "Existing"):
        named = [f"{row.name} ({row.size})" for row in brief[brief.status == status].itertuples()]
        if len(named) > _MOST_NAMED:
            named[_MOST_NAMED - 1 :] = [f"{len(named) - _MOST_NAMED + 1} more"]
        if named or status == "New":
            sentences.append(f"{status} plant: {words.listed(named)}.")
    return " ".join(sentences)


def _yearly_cost(result: Result) -> Table:
    kinds = result.costs.by_kind
    least = 1e-7 * max(map(abs, kinds.values()))
    rows = [(KINDS[kind], cost) for kind, cost in kinds.items() if abs(cost) > least]
    frame = pd.DataFrame([*rows, ("Total", result.costs.annual_cost)], columns=["Kind", "Cost"])
    title = "A year's cost" if len(result.case_runs) == 1 else "A mean year's cost"
    table = Table("yearly_cost", title, "", frame, {"Cost": words.cost}, total=True, bars="Cost")
    return table.with_units({"Cost": result.currency}).scaled_from(result.horizon)
