"""From results to a decision: `compare` runs, or trace a `cost_front`."""

import textwrap
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from calliope_ext import words
from calliope_ext.api import FittedModel, Result, holding, protect, read_result
from calliope_ext.errors import InputError, PartLoadWarning, concerning
from calliope_ext.files import check_writable, write_csv, write_json, written_together
from calliope_ext.formats import FORMAT_VERSION
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.progress import ProgressLog, figures
from calliope_ext.results.comparison import Appraisals, appraise, check_terms
from calliope_ext.results.costs import weights_of
from calliope_ext.results.folder import Run, Summary, run_files
from calliope_ext.results.front import Point, Task, prices, trace_front, traded_class
from calliope_ext.results.option import Option
from calliope_ext.unit_names import Units

COMPARISON = ("compare.html", "compare.xlsx", "compare.json")
FRONT = ("front.html", "front.csv")
_WIDTH = 100
_NEAR_ZERO = 0.1
"""The least amount is sought to the gap of itself, or of this share of the cheapest design's."""


@dataclass(frozen=True, eq=False)
class Comparison:
    """Runs against a baseline."""

    _found: Appraisals = field(repr=False)

    @property
    def runs(self) -> pd.DataFrame:
        """By name, with the baseline first: the `runs` of `compare.json`."""
        return pd.DataFrame([one.record() for one in self._found.each]).set_index("name")

    def describe(self) -> str:
        """A few sentences on each run."""
        from calliope_ext.report.comparison import in_words  # matplotlib is slow to import

        return "\n".join(textwrap.fill(in_words(one), _WIDTH) for one in self._found.each[1:])

    def save(self, folder: str | Path) -> None:
        """Write `compare.html`, `compare.xlsx` and `compare.json`."""
        from calliope_ext.report.comparison import write_comparison

        found, baseline = self._found, self._found.each[0].option
        page, workbook, data = files = [Path(folder, name) for name in COMPARISON]
        check_writable(Path(folder), files)
        with written_together(Path(folder), ()):
            write_comparison(found, page, workbook)
            head = {"format_version": FORMAT_VERSION, "baseline": baseline.name}
            head |= {"years": found.years, "rate": found.rate, "currency": baseline.currency}
            runs = [one.record() for one in found.each]
            write_json(data, head | {"warnings": list(found.warnings), "runs": runs})


def compare(
    runs: Iterable[str | Path] | Mapping[str, Result | str | Path],
    *,
    baseline: str | Path | None = None,
    years: int | None = None,
    rate: float | None = None,
) -> Comparison:
    """Set runs against a baseline: what each saves, whether that is proven, and whether it pays.

    Args:
        runs: Run folders, or results and folders by name.
        baseline: One of them, or another folder; by default, the first.
        years: For the NPV and the IRR; by default, the longest lifetime of the new plant.
        rate: The discount rate as a fraction; by default, the model's interest rate.
    """
    check_terms(years, rate)
    named: dict[str, Result | str | Path] = {}
    if isinstance(runs, Mapping):
        if baseline is not None:
            named[str(baseline)] = runs.get(str(baseline), baseline)
        named |= runs
    else:
        given = [*filter(None, [baseline]), *([runs] if isinstance(runs, str | Path) else runs)]
        folders = list({Path(folder).resolve(): None for folder in given})
        named = dict(zip(_names(folders), folders, strict=True))
    if len(named) < 2:
        raise InputError("A comparison needs a baseline and at least one other run. Give another.")
    options = [
        Option.of(name, run if isinstance(run, Result) else read_result(run))
        for name, run in named.items()
    ]
    found = appraise(options, years, rate)
    for doubt in found.warnings:
        warnings.warn(doubt, PartLoadWarning, stacklevel=2)
    return Comparison(found)


def _names(folders: Iterable[str | Path]) -> list[str]:
    """The folders' own, with as many of their parents as tell them apart."""
    parts = [Path(folder).resolve().parts for folder in folders]
    names, depth = [own[-1] for own in parts], 1
    while shared := {name for name, count in Counter(names).items() if count > 1}:
        depth += 1
        names = [
            "/".join(own[-depth:]) if name in shared else name
            for name, own in zip(names, parts, strict=True)
        ]
    return names


@dataclass(frozen=True, eq=False)
class Front:
    """The cheapest design under each cap on a cost class."""

    cost_class: str
    results: Mapping[str, Result] = field(repr=False)
    """By the names in `points.run`."""
    last: Summary
    """Of the last solve, which says why if there are no points."""
    _points: tuple[Point, ...] = field(repr=False)

    @property
    def points(self) -> pd.DataFrame:
        """From the least amount to the cheapest design, as in `front.csv`."""
        rows = [
            (one.amount, one.objective, one.bound, one.option.name, one.cap, price)
            for one, price in zip(self._points, prices(self._points), strict=True)
        ]
        return pd.DataFrame(rows, columns=["amount", "objective", "bound", "run", "cap", "price"])

    def describe(self) -> str:
        """The two ends in a sentence, and the points as a table, for a year."""
        from calliope_ext.report.front import FrontReport

        if not self._points:
            return f"There is no front. {self.last.reason}"
        table = (report := FrontReport(self._points, self.cost_class)).table()
        rows = pd.DataFrame(table.rows(), columns=table.frame.columns).to_string(index=False)
        return f"{rows}\n\n{textwrap.fill(report.in_words(), _WIDTH)}"

    def save(self, folder: str | Path) -> None:
        """Write `front.csv`, `front.html` and a run folder for each design."""
        with written_together(Path(folder), ()):
            for name, result in self.results.items():
                result.save(Path(folder, name))
            self._save_findings(Path(folder))

    def _save_findings(self, folder: Path) -> None:
        from calliope_ext.report.front import FrontReport

        if self._points:
            FrontReport(self._points, self.cost_class).write(folder / FRONT[0])
            write_csv(folder / FRONT[1], self.points)


def cost_front(
    fitted: FittedModel,
    cost_class: str = "co2",
    *,
    points: int = 5,
    design: Result | pd.DataFrame | str | Path | None = None,
    folder: str | Path | None = None,
    on_message: Callable[[str], None] = lambda _: None,
    **options: Any,
) -> Front:
    """Find the cheapest design under caps on a cost class, which are evenly spaced.

    Args:
        fitted: The model, with its curves fitted.
        cost_class: The one to cap, over the whole horizon.
        points: How many caps, from the least amount possible to that of the cheapest design.
        design: Sizes to hold at every point, as in `FittedModel.solve`.
        folder: Where to save the front, and until then each run as it goes.
        on_message: Takes a line of text for each solve, and two a minute while it lasts.
        options: For each solve: `gap`, `absolute_gap`, `true_gap`, `time_limit`, `strategy`,
            `solver` and `workers`, as in `FittedModel.solve`.
    """
    if points < 2:
        raise InputError(f"A front has 2 points or more, not {points}.")
    with concerning(fitted._definition.source):
        model = fitted._read(fitted.units, relaxed=True)
        traded = traded_class(model, cost_class)
    names = [f"point-{number:0{len(str(points))}}" for number in range(1, points + 1)]
    if folder is not None:
        own = [Path(folder, name) for name in FRONT]
        protect(fitted, [*own, *(f for name in names for f in run_files(Path(folder, name)))])
        check_writable(Path(folder), own)
    if design is not None:
        fitted = holding(fitted, design, [Path(folder, name) for name in names] if folder else ())
    results: dict[str, Result] = {}

    def solve(task: Task) -> Run:
        own, unit = dict(options), Units.of(model.inputs).objective
        if task.scale is not None:  # the amount may be near 0, and `absolute_gap` is money
            gap = own.get("true_gap", own.get("gap", SolveOptions.gap))
            own["absolute_gap"] = gap * task.scale * _NEAR_ZERO
            unit = Units.of(model.inputs).cost_of(traded)
        result = replace(fitted, _amendments=(*fitted._amendments, task.amendment)).solve(
            **own,
            start=Result(**vars(task.start)) if task.start else None,
            until_schedule=True,
            on_progress=ProgressLog(lambda line: on_message(f"{task.title}: {line}"), unit, True),
            folder=Path(folder, task.name) if folder and task.name else None,
        )
        if folder and result.model is not None:  # an earlier front is no longer that of the runs
            for name in FRONT:
                Path(folder, name).unlink(missing_ok=True)
        summary = result.summary
        ended = f"{words.STATUSES[summary.status]} after {words.duration(summary.seconds or 0)}"
        on_message(f"{task.title}: {ended}, {figures(summary, unit)}")
        results[task.name or ""] = result
        return result

    found, last = trace_front(solve, list(weights_of(model.inputs)), traded, names)
    kept = {one.option.name: results[one.option.name] for one in found}
    front = Front(traded, kept, last.summary, tuple(found))
    if folder is not None:
        with written_together(Path(folder), ()):
            front._save_findings(Path(folder))
    return front
