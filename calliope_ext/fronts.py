"""`cost_front`: cost against another cost class, by the ε-constraint method."""

import math
import textwrap
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import calliope
import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext import words
from calliope_ext.api import FittedModel, holding, in_project, protect
from calliope_ext.errors import InputError, Note, PartLoadWarning, concerning
from calliope_ext.files import output_folder, remove, write_csv, written_together
from calliope_ext.mip.clock import INTERRUPTED
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.model.definitions.amendment import Amendment, minimising
from calliope_ext.model.joined import LIFE_AMOUNT, LIFE_CAP
from calliope_ext.model.project.amount import life_amount
from calliope_ext.model.project.life import Life
from calliope_ext.progress import ProgressLog, figures
from calliope_ext.results.costs import money_of, weights_of
from calliope_ext.results.folder import run_files
from calliope_ext.results.front import CAP, TOLERANCE, FrontPoint, amount_of, prices, undominated
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result
from calliope_ext.results.summary import Summary
from calliope_ext.solve.holding import LastResort, with_wide_limits
from calliope_ext.tables.names import listed, plain, suggestion
from calliope_ext.unit_names import UnitNames

PAGE, TABLE = "front.html", "front.csv"
MOST_POINTS = 100

_WIDTH = 100
_NEAR_ZERO = 0.1
"""The least amount is sought to the gap of itself, or of this share of the cheapest design's."""
_CAP_MARGIN = 1e-10
"""The share of the amounts by which a cap is raised, so that rounding cannot put it too low."""
_WEIGHTS = "objective_cost_weights"
_CAP_MATH = {
    "parameters": {CAP: {"default": math.inf}},
    "constraints": {
        "front_cap": {
            "foreach": ["costs"],
            "where": CAP,
            "equations": [{"expression": f"sum(cost, over=[nodes, techs]) <= {CAP}"}],
        }
    },
}


@dataclass(frozen=True, eq=False)
class Front:
    """The cheapest design under each cap on a cost class."""

    cost_class: str
    """The one that is capped, such as `co2`."""
    results: Mapping[str, Result] = field(repr=False)
    """By the names in `points.run`."""
    last: Summary
    """The summary of the last solve, which says why if there are no points."""
    _points: tuple[FrontPoint, ...] = field(repr=False)

    @property
    def points(self) -> pd.DataFrame:
        """A row for each cap, from the least amount to the cheapest design, as in `front.csv`."""
        rows = [
            (one.amount, one.objective, one.bound, one.run.name, one.cap, price)
            for one, price in zip(self._points, prices(self._points), strict=True)
        ]
        return pd.DataFrame(rows, columns=["amount", "objective", "bound", "run", "cap", "price"])

    def describe(self) -> str:
        """The points as a table for a year, and the two ends in a sentence."""
        from calliope_ext.report.front import FrontReport  # matplotlib is slow to import

        if not self._points:
            return f"There is no front. {self.last.reason}"
        report = FrontReport(self._points, self.cost_class)
        table = report.table()
        rows = pd.DataFrame(table.rows(), columns=table.frame.columns).to_string(index=False)
        return f"{rows}\n\n{textwrap.fill(report.in_words(), _WIDTH)}"

    def save(self, folder: str | Path) -> None:
        """Write `front.csv`, `front.html` and a run folder for each design.

        Args:
            folder: It is made if it does not exist.
        """
        lives = (one.life for one in self.results.values() if isinstance(one, ProjectResult))
        files = _files(Path(folder), list(self.results), next(lives, None))
        with output_folder(folder, files) as taken, written_together(taken):
            for name, result in self.results.items():
                result.save(taken / name)
            self._save_findings(taken)

    def _save_findings(self, folder: Path) -> None:
        from calliope_ext.report.front import FrontReport

        if self._points:
            FrontReport(self._points, self.cost_class).write(folder / PAGE)
            write_csv(folder / TABLE, self.points)


def cost_front(
    fitted: FittedModel,
    cost_class: str = "co2",
    *,
    points: int = 5,
    design: Result | pd.DataFrame | str | Path | None = None,
    project: str | Path | Mapping[str, Any] | None = None,
    folder: str | Path | None = None,
    on_message: Callable[[str], None] = lambda _: None,
    **options: Any,
) -> Front:
    """Find the cheapest design under caps on a cost class, which are evenly spaced.

    No point misses a balance to save cost or to meet its cap.

    Args:
        fitted: The model, with its curves fitted.
        cost_class: The one to cap, over the whole horizon.
        points: How many caps, from the least amount possible to that of the cheapest design.
            From 2 to 100.
        design: Sizes to hold at every point, as in `FittedModel.solve`.
        project: As there. The caps are then on the expected amount over all its years.
        folder: Where to save the front, and until then each run as it goes.
        on_message: Takes a line of text for each solve, and two a minute while it lasts.
        options: For each solve: `gap`, `absolute_gap`, `true_gap`, `time_limit`, `strategy`,
            `solver` and `workers`, as in `FittedModel.solve`.
    """
    if points not in range(2, MOST_POINTS + 1):
        raise InputError(f"A front has from 2 to {MOST_POINTS} points, not {points}.")
    names = [f"point-{number:0{len(str(points))}}" for number in range(1, points + 1)]
    output = None if folder is None else Path(folder)
    with ExitStack() as stack:
        if project is not None:
            fitted = in_project(fitted, project)
        if output is not None:
            files = _files(output, names, _life(fitted))
            protect(fitted, [output / name for name in files])
            stack.enter_context(output_folder(output, files))
        with concerning(fitted._definition.source):
            model = fitted._run_definition.read_scenario(0, fitted.units, relaxed=True)
            traded = _traded_class(model, cost_class)
        if design is None:
            fitted = replace(fitted, _last_resort=LastResort())
        else:
            fitted = holding(fitted, design, [output / name for name in names] if output else ())
        front = _Tracer(fitted, model, traded, options, output, on_message).trace(names)
        if output is not None:
            with written_together(output):
                front._save_findings(output)
    return front


def _files(folder: Path, runs: Sequence[str], life: Life | None) -> list[str]:
    paths = (path for run in runs for path in run_files(folder / run, life.cases if life else ()))
    return [PAGE, TABLE, *(path.relative_to(folder).as_posix() for path in paths)]


def _life(fitted: FittedModel) -> Life | None:
    return None if fitted._project is None else fitted._project.life


def _traded_class(model: calliope.Model, name: str) -> str:
    """The cost class that `name` means, unless the model has no front for it."""
    weights = weights_of(model.inputs)
    others = [one for one in weights if one != money_of(weights)]
    objective = model.math.build.objectives[model.config.build.objective]
    if model.config.init.mode != "base":
        raise InputError("a front chooses designs. Remove `config.init.mode`.")
    if not objective.sense.startswith("min") or _WEIGHTS not in str(objective.equations):
        raise InputError(f"a front needs an objective that minimises costs by `{_WEIGHTS}`.")
    found = name if name in others else {plain(one): one for one in others}.get(plain(name))
    if found is None:
        known = f"Beside money it has {listed(others)}." if others else "It has money alone."
        raise InputError(
            f"a front sets money against another cost class, and `{name}` is none."
            f"{suggestion(name, others)} {known} A tech adds one as in `cost_flow_out: "
            "{data: [0.06, 0.2], index: [monetary, co2], dims: costs}`."
        )
    if weights[found]:
        message = (
            f"The objective weighs `{found}` with {weights[found]:g}. A front leaves that out."
        )
        warnings.warn(message, Note, stacklevel=2)
    return found


@dataclass
class _Tracer:
    """The solves of a front."""

    fitted: FittedModel
    model: calliope.Model
    """As it was read, for its cost classes, units and objective."""
    traded: str
    options: Mapping[str, Any]
    folder: Path | None
    on_message: Callable[[str], None]

    def trace(self, names: Sequence[str]) -> Front:
        """A point for each name. Each starts from a tighter cap's schedule, which meets its own."""
        unweighted = Amendment(inputs={_WEIGHTS: self._of_traded(0.0)})
        self.fitted, life = _amended(self.fitted, unweighted), _life(self.fitted)
        if life is not None:
            self.fitted = _amended(self.fitted, *life_amount(life, self.model, self.traded))
        run = self._solve("The cheapest design", self.fitted, names[-1])
        if not run.has_schedule:
            return Front(self.traded, {}, run.summary, ())
        cheapest = FrontPoint.of(run, self.traded)
        assert self.fitted._last_resort is not None
        self.fitted = replace(self.fitted, _last_resort=self.fitted._last_resort.settled_by(run))

        scale = float(abs(run.costs.by_tech(self.traded).total).sum())
        scale *= len(run.years) or 1 / run.horizon.scale
        if not _is_over(run):
            run = self._least_amount(run, scale)
        least = cheapest.amount if _is_over(run) else amount_of(run, self.traded)
        tolerance = TOLERANCE * max(scale, abs(least))
        caps: list[float] = []
        if cheapest.amount - least > tolerance:
            caps = np.linspace(least, cheapest.amount, len(names))[:-1].tolist()

        points = []
        for number, (name, cap) in enumerate(zip(names, caps, strict=False), 1):
            most = self._of_traded(cap + _CAP_MARGIN * scale)
            capped = Amendment({CAP: _CAP_MATH}, {CAP: most})
            if life is not None:
                capped = Amendment(inputs={LIFE_CAP: most})
            title = f"Point {number} of {len(names)}"
            run = self._solve(title, _amended(self.fitted, capped), name, start=run)
            if run.has_schedule:
                points.append(FrontPoint.of(run, self.traded, cap))
            if _is_over(run):
                break
        return self._front([*points, cheapest], len(names), run)

    def _front(self, points: Sequence[FrontPoint], wanted: int, last: Result) -> Front:
        if len(points) < wanted:
            cause = f"No design was found with less `{self.traded}`."
            if _is_over(last):
                cause = last.summary.reason or ""
            message = f"The front has {len(points)} of its {wanted} points. {cause}"
            warnings.warn(message, PartLoadWarning, stacklevel=2)
        best = undominated(points)
        runs = {one.run.name: one.run for one in best}
        return Front(self.traded, runs, last.summary, tuple(best))

    def _least_amount(self, cheapest: Result, scale: float) -> Result:
        """The solve that minimises the traded class alone, which sets the tightest cap."""
        amount = f"sum(cost[costs={self.traded}], over=[nodes, techs])"
        if _life(self.fitted) is not None:
            amount = LIFE_AMOUNT
        fitted = _amended(self.fitted, minimising(self.model.config.build.objective, amount))
        fitted = replace(fitted, units=with_wide_limits(fitted.units, cheapest))
        gap = self.options.get("true_gap") or self.options.get("gap", SolveOptions.gap)
        return self._solve(
            f"The least `{self.traded}`",
            fitted,
            None,
            start=cheapest,
            absolute_gap=gap * scale * _NEAR_ZERO,  # the amount may be near 0
        )

    def _solve(self, title: str, fitted: FittedModel, name: str | None, **more: Any) -> Result:
        """One solve. That for the least amount has no `name`, and gets no folder."""
        names = UnitNames.of(self.model.inputs)
        unit = names.objective if name else names.cost_of(self.traded)
        log = ProgressLog(lambda line: self.on_message(f"{title}: {line}"), unit, quiet=True)
        result = fitted.solve(
            **{**self.options, **more},
            until_schedule=True,
            grow=False,  # a point's amount and objective must be those of one schedule
            on_progress=log,
            folder=self.folder / name if self.folder and name else None,
        )
        if self.folder and result.has_schedule:  # an earlier front is no longer that of the runs
            remove(self.folder / PAGE)
            remove(self.folder / TABLE)
        summary = result.summary
        ended = f"{words.STATUSES[summary.status]} after {words.duration(summary.seconds or 0)}"
        self.on_message(f"{title}: {ended}, {figures(summary, unit)}")
        return result.named(name or "")

    def _of_traded(self, value: float) -> xr.DataArray:
        return xr.DataArray([value], {"costs": [self.traded]})


def _amended(fitted: FittedModel, *amendments: Amendment) -> FittedModel:
    return replace(fitted, _amendments=(*fitted._amendments, *amendments))


def _is_over(run: Result) -> bool:
    return not run.has_schedule or INTERRUPTED in (run.summary.reason or "")
