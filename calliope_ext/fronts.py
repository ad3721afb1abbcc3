"""`cost_front`: the cheapest design under each cap on a cost class."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from calliope_ext import words
from calliope_ext.api import FittedModel, holding, protect
from calliope_ext.errors import InputError, concerning
from calliope_ext.files import check_writable, write_csv, written_together
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.progress import ProgressLog, figures
from calliope_ext.results.costs import weights_of
from calliope_ext.results.folder import run_files
from calliope_ext.results.front import Point, Task, prices, trace_front, traded_class
from calliope_ext.results.result import Result
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import Units

FRONT = ("front.html", "front.csv")
_WIDTH = 100
_NEAR_ZERO = 0.1
"""The least amount is sought to the gap of itself, or of this share of the cheapest design's."""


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

    def solve(task: Task) -> Result:
        own, unit = dict(options), Units.of(model.inputs).objective
        if task.scale is not None:  # the amount may be near 0, and `absolute_gap` is money
            gap = own.get("true_gap", own.get("gap", SolveOptions.gap))
            own["absolute_gap"] = gap * task.scale * _NEAR_ZERO
            unit = Units.of(model.inputs).cost_of(traded)
        result = replace(fitted, _amendments=(*fitted._amendments, task.amendment)).solve(
            **own,
            start=task.start,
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
