"""What ignoring part load costs: a plant sized with curves and one without, both run on them."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from calliope_ext import words
from calliope_ext.api import FittedModel, at_constant_efficiency, on_solver, protect
from calliope_ext.errors import InputError
from calliope_ext.files import output_folder, remove, write_csv, write_json, written_together
from calliope_ext.formats import FORMAT_VERSION
from calliope_ext.mip.clock import INTERRUPTED, Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.progress import ProgressLog, figures
from calliope_ext.results.comparison import Saving
from calliope_ext.results.folder import RUN_FILES, holds_schedule
from calliope_ext.results.placed_tech import VARIABLES
from calliope_ext.results.proof import Bracket
from calliope_ext.results.result import Result
from calliope_ext.results.summary import SUMMARY, Summary
from calliope_ext.results.unmet import describe_unmet
from calliope_ext.unit_names import quantity

PART_LOAD, SVE_SIZING, SVE = RUNS = ("sizing/part_load", "sizing/sve", "operation/sve")
"""The run folders of the three solves, in their order."""

_TITLES = {"part_load": "Sized with part-load curves", "sve": "Sized at constant efficiency"}
_COLUMNS = {
    "capacities": ["variable", "node", "tech", "carrier", "value"],
    "daily_costs": ["day", "operating_cost"],
    "loads": ["node", "tech", "timestep", "load"],
    "shortfalls": ["curves", "node", "carrier", "timestep", "unmet", "surplus"],
}
_FILES = (
    *(f"{table}.csv" for table in _COLUMNS),
    *(f"{run}/{name}" for run in RUNS for name in RUN_FILES),
    SUMMARY,
)
_CLOSER = 10
"""The constant-efficiency design is solved to a gap this many times narrower than the other."""


@dataclass(frozen=True, eq=False)
class Annual:
    """Two designs for the same horizon, both operated on the part-load curves."""

    part_load: Result
    """The run that sized the plant on its curves."""
    sve: Result
    """The run that operated the constant-efficiency design on the curves."""
    sve_sizing: Result
    """The run that chose that design. Its figures are at constant efficiency."""
    seconds: float
    """The time of all three."""

    @property
    def designs(self) -> dict[str, Result]:
        """The two runs on the curves, by the names that the files give them."""
        return {"part_load": self.part_load, "sve": self.sve}

    @property
    def sve_extra_cost(self) -> float | None:
        """What ignoring part load adds to the annual cost. Unmet energy has no price in it."""
        with_curves, without = _cost(self.part_load), _cost(self.sve)
        if with_curves is None or without is None:
            return None
        return without - with_curves

    @property
    def proven_extra_cost(self) -> float | None:
        """How much of that no better schedule could save; 0 if either design misses demand."""
        if self.sve_extra_cost is None or self.sve.summary.bound is None:
            return None
        if not (self.part_load.meets_demand and self.sve.meets_demand):
            return 0.0
        sign = 1 if self.part_load.minimises else -1
        saving = Saving.of(_bracket(self.sve, sign), _bracket(self.part_load, sign))
        return sign * saving.least if saving.verdict == "cheaper" else 0.0

    def describe(self) -> str:
        """The findings as a few lines of text."""
        lines = []
        for name, title in _TITLES.items():
            lines += [f"{title}:", *(f"  {line}" for line in self._describe_design(name))]
        extra, proven = self.sve_extra_cost, self.proven_extra_cost
        if extra is None:
            return "\n".join(lines)
        sign = "+" if extra > 0 else ""
        change = f"Ignoring part load changes the annual cost by {sign}{_money(self.sve, extra)}."
        if not (self.part_load.meets_demand and self.sve.meets_demand):
            verdict = "That proves nothing, as it has no price for the demand that is missed."
        elif proven:
            verdict = f"At least {_money(self.sve, proven)} of that is proven."
        else:
            verdict = "That is not proven."
        return "\n".join([*lines, change, verdict])

    def save(self, folder: str | Path) -> None:
        """Write the three run folders and the tables. A failed write leaves earlier ones whole.

        Args:
            folder: It is made if it does not exist.
        """
        _refuse_run_folder(Path(folder))
        with output_folder(folder, _FILES) as taken, written_together(taken):
            for name, run in zip(RUNS, (self.part_load, self.sve_sizing, self.sve), strict=True):
                run.save(taken / name)
            self._save_findings(taken)

    def _sizing(self, name: str) -> Result:
        return self.sve_sizing if name == "sve" else self.part_load

    def _describe_design(self, name: str) -> list[str]:
        sizing, run = self._sizing(name), self.designs[name]
        if not sizing.has_schedule:
            return [f"No design: the sizing ended as `{sizing.summary.status}`."]
        if not run.has_schedule:
            return ["The design was not operated, as the work was interrupted."]
        lines = []
        if name == "sve":
            lines.append(f"Expected at constant efficiency: {_money(run, _cost(sizing))}")
        lines.append(f"Annual cost: {_money(run, _cost(run))}")
        if run.summary.bound is not None:
            which = "this" if name == "sve" else "any"
            lines.append(f"Proven bound for {which} design: {_money(run, _bound(run))}")
        if run.summary.true_cost is not None:
            lines.append(f"Re-dispatched on the true curves: {_money(run, run.summary.true_cost)}")
        surplus = describe_unmet(run.unmet[run.unmet.kind == "unused"], run.unit_names)
        return [*lines, *run.shortfalls, *surplus]

    def _save_findings(self, folder: Path) -> None:
        tables = {name: _tables(run) for name, run in self.designs.items() if run.has_schedule}
        for table, columns in _COLUMNS.items():
            parts = [own[table].assign(design=name) for name, own in tables.items()]
            filled = [part for part in parts if len(part)] or [pd.DataFrame()]
            joined = pd.concat(filled).reindex(columns=["design", *columns])
            write_csv(folder / f"{table}.csv", joined)
        designs = {name: _record(self._sizing(name), run) for name, run in self.designs.items()}
        summary = {
            "format_version": FORMAT_VERSION,
            "designs": designs,
            "sve_extra_cost": self.sve_extra_cost,
            "proven_extra_cost": self.proven_extra_cost,
            "seconds": self.seconds,
        }
        write_json(folder / SUMMARY, summary)


def annual_files(folder: Path) -> list[Path]:
    """The paths of all that `Annual.save` may write into `folder`."""
    return [folder / name for name in _FILES]


def design_for_year(
    fitted: FittedModel,
    *,
    gap: float = SolveOptions.gap,
    time_limit: float | None = None,
    on_message: Callable[[str], None] = lambda _: None,
    workers: int | str | None = None,
    solver: str | None = None,
    folder: str | Path | None = None,
) -> Annual:
    """Size a model with and without its curves, and operate both designs on the curves.

    Args:
        fitted: The model with all its timesteps, and its curves fitted.
        gap: For the part-load sizing. The others aim at a tenth of it, or of a wider gap left.
        time_limit: Seconds for each solve, which goes on until it has a schedule.
        on_message: Takes a line of text for each stage, and every few seconds.
        workers: Processes for the blocks of the year; by default, the cores at hand.
        solver: Over what the model names.
        folder: Where to save the result, and until then each run's best schedule so far.
    """
    _check_plain(fitted)
    options = SolveOptions(gap, time_limit=time_limit, workers=workers)
    output = None if folder is None else Path(folder)
    runs = _Runs(on_solver(fitted, solver), on_message, output, Clock())
    with ExitStack() as stack:
        if output is not None:
            protect(fitted, annual_files(output))
            _refuse_run_folder(output)
            stack.enter_context(output_folder(output, _FILES))
        stack.enter_context(stopping_on_interrupt(runs.clock, lambda: runs.has_work))
        annual = runs.solve_all(options)
        if output is not None:
            with written_together(output):
                annual._save_findings(output)
    return annual


@dataclass
class _Runs:
    """The three solves. After a signal, those that are still to come are left out."""

    fitted: FittedModel
    on_message: Callable[[str], None]
    folder: Path | None
    clock: Clock
    has_work: bool = False

    def solve_all(self, options: SolveOptions) -> Annual:
        part_load = self._solve(PART_LOAD, self.fitted, options)
        if self.clock.interrupted and not part_load.has_schedule:
            raise KeyboardInterrupt
        self.has_work = part_load.has_schedule
        if self.folder is not None:
            remove(self.folder / SUMMARY)  # an earlier one is no longer that of the runs
        part_load = self._with_findings(PART_LOAD, part_load)

        left = _gap_left(part_load.summary)
        closely = replace(options, gap=options.gap / _CLOSER, absolute_gap=left / _CLOSER)
        sizing = self._solve(SVE_SIZING, at_constant_efficiency(self.fitted), closely)
        if sizing.has_schedule:
            held = self._solve(SVE, self.fitted, closely, design=sizing)
        else:
            held = self._left_out(SVE, "The sizing at constant efficiency gave no design.")
        if sizing.has_schedule and not held.has_schedule and not self.clock.interrupted:
            raise InputError(
                "The constant-efficiency design cannot be operated on the curves, even with demand "
                f"unmet. {held.summary.reason}"
            )
        return Annual(part_load, self._with_findings(SVE, held), sizing, self.clock.elapsed)

    def _solve(
        self, name: str, model: FittedModel, options: SolveOptions, design: Result | None = None
    ) -> Result:
        if self.clock.interrupted:
            return self._left_out(name, INTERRUPTED)
        run = model.solve(
            gap=options.gap,
            absolute_gap=options.absolute_gap,
            time_limit=options.time_limit,
            workers=options.workers,
            until_schedule=True,
            on_progress=ProgressLog(lambda line: self.on_message(f"{name}: {line}")),
            folder=None if self.folder is None else self.folder / name,
            design=design,
        )
        self.on_message(f"{name}: {run.summary.status}: {figures(run.summary)}")
        if run.summary.reason:
            self.on_message(f"{name}: {run.summary.reason}")
        return run.named(name)

    def _left_out(self, name: str, reason: str) -> Result:
        """A run that was never solved. It is saved, so that no earlier one passes for it."""
        run = Result(None, (), Summary("no_solution", reason=reason), name=name)
        if self.folder is not None:
            run.save(self.folder / name)
        return run

    def _with_findings(self, name: str, run: Result) -> Result:
        if not run.has_schedule or self.clock.interrupted:
            return run
        findings = run.expost()
        if self.folder is not None:
            findings.save(self.folder / name)
        return run.with_findings(findings)


def _check_plain(fitted: FittedModel) -> None:
    settings = fitted._definition.data["config"].get("init", {})
    if settings.get("mode", "base") != "base" or settings.get("time_cluster"):
        setting = "time_cluster" if settings.get("time_cluster") else "mode"
        raise InputError(
            "An annual design sizes the plant and operates it through every timestep, so it needs "
            f"the plain model. Remove `config.init.{setting}`."
        )


def _refuse_run_folder(folder: Path) -> None:
    if holds_schedule(folder):
        raise InputError(f"{folder} holds a run, whose {SUMMARY} would be lost. Choose another.")


def _gap_left(summary: Summary) -> float:
    """The gap in money of a solve that ended before it met its own; otherwise 0."""
    if summary.objective is None or summary.bound is None or summary.status == "solved":
        return 0.0
    return abs(summary.objective - summary.bound)


def _cost(run: Result) -> float | None:
    """The objective over the horizon, without any penalty."""
    summary = run.summary
    return None if summary.objective is None else summary.objective - (summary.penalty or 0.0)


def _bound(run: Result) -> float | None:
    """The bound on that, among the schedules that miss no more."""
    summary = run.summary
    return None if summary.bound is None else summary.bound - (summary.penalty or 0.0)


def _bracket(run: Result, sign: int) -> Bracket:
    bound = _bound(run)
    return Bracket(-math.inf if bound is None else sign * bound, sign * (_cost(run) or 0.0))


def _money(run: Result, value: float | None) -> str:
    return quantity(value or 0.0, run.unit_names.objective, words.precise)


def _record(sizing: Result, run: Result) -> dict[str, Any]:
    """A design's part of `summary.json`."""
    unmet = surplus = None
    if run.has_schedule:
        energy = run.unmet.groupby("kind").energy.sum()
        unmet, surplus = float(energy.get("unmet", 0.0)), float(energy.get("unused", 0.0))
    return {
        "status": sizing.summary.status,
        "annual_cost": _cost(run),
        "bound": _bound(run),
        "unmet_energy": unmet,
        "surplus_energy": surplus,
        "true_cost": run.summary.true_cost,
        "true_unmet_energy": run.summary.unmet_energy,
    }


def _tables(run: Result) -> dict[str, pd.DataFrame]:
    """A design's rows of each table."""
    capacities = [
        run.outputs[name].to_series().dropna().reset_index(name="value").assign(variable=name)
        for name in (*VARIABLES.values(), "purchased_units")
        if name in run.outputs and run.outputs[name].dims
    ]
    singular = {"nodes": "node", "techs": "tech", "carriers": "carrier"}
    costs = run.variable_costs @ pd.Series(run.costs.weights, dtype=float)
    daily = costs.groupby(costs.index.normalize()).sum().rename_axis("day")
    times = run.timesteps.index
    loads = [
        pd.DataFrame({"node": one.key[0], "tech": one.key[1], "timestep": times, "load": one.load})
        for one in run.duties
    ]
    missed = [run.unmet_by_timestep.assign(curves="fitted")]
    if run.findings is not None and run.findings.shortfalls is not None:
        missed.append(run.findings.shortfalls.assign(curves="true"))
    return {
        "capacities": pd.concat(capacities).rename(columns=singular),
        "daily_costs": daily.reset_index(name="operating_cost"),
        "loads": pd.concat(loads or [pd.DataFrame()]),
        "shortfalls": pd.concat([rows for rows in missed if len(rows)] or [pd.DataFrame()]),
    }
