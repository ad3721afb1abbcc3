"""Size a year with its curves and without, and operate both designs on the curves."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from calliope_ext.annual import legacy
from calliope_ext.annual.comparison import Annual, DesignYear, annual_files, sizing_folder
from calliope_ext.annual.operation import Operation, as_scheduled
from calliope_ext.api import FittedModel, at_constant_efficiency, on_solver, protect
from calliope_ext.errors import InputError
from calliope_ext.files import check_writable, written_together
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.progress import ProgressLog, figures
from calliope_ext.results.expost.analysis import solved_matrix
from calliope_ext.results.expost.layout import Layout
from calliope_ext.results.result import Result
from calliope_ext.results.summary import INTERRUPTED, SUMMARY, Summary


def design_for_year(
    fitted: FittedModel,
    *,
    typical_days: int = legacy.TYPICAL_DAYS,
    rounds: int = legacy.ROUNDS,
    gap: float = 0.03,
    time_limit: float | None = None,
    on_message: Callable[[str], None] = lambda _: None,
    workers: int | None = None,
    solver: str | None = None,
    folder: str | Path | None = None,
) -> Annual:
    """Size a model with and without its curves, and operate both designs on the curves.

    Args:
        fitted: The model with all its timesteps, and its curves fitted.
        typical_days: Has no effect, as both designs are sized on all days.
        rounds: Nor has this.
        gap: For the part-load sizing. The others aim at a tenth of it, or of a wider gap left.
        time_limit: Seconds for each solve, which goes on until it has a schedule.
        on_message: Takes a line of text for each stage, and every few seconds.
        workers: Processes for the blocks of the year; by default, the cores at hand.
        solver: Over what the model names.
        folder: Where to save the result, and until then each sizing's best schedule so far.
    """
    legacy.note_unused(typical_days=typical_days, rounds=rounds)
    _check(fitted)
    clock, fitted = Clock(), on_solver(fitted, solver)
    options = SolveOptions(gap, time_limit=time_limit, workers=workers, until_schedule=True)
    if folder is not None:
        protect(fitted, annual_files(folder := Path(folder)))
        check_writable(folder, annual_files(folder))
    work = _Work(fitted, options, clock, on_message, folder)
    with stopping_on_interrupt(clock, lambda: work.year is not None):
        part_load = work.with_curves()
        sve = work.without_curves(part_load.sizing.summary)
        times = (work.year or work.constant.to_calliope()).inputs.indexes["timesteps"]
        summaries = {"part_load": part_load.summary, "sve": sve.summary}
        unused = legacy.days_and_rounds(times, summaries, clock.elapsed)
        annual = Annual(part_load, sve, *unused, clock.elapsed)
        if folder is not None:
            with written_together(folder, ()):
                annual._save_findings(folder)
    return annual


@dataclass
class _Work:
    """The three solves. After a signal, those that are still to come are left out."""

    fitted: FittedModel
    options: SolveOptions
    clock: Clock
    on_message: Callable[[str], None]
    folder: Path | None
    year: Layout | None = None
    """The model on its curves, once it is built."""

    @cached_property
    def constant(self) -> FittedModel:
        return at_constant_efficiency(self.fitted)

    def with_curves(self) -> DesignYear:
        sizing = self._solve("part_load", self.fitted, self.options)
        if sizing.model is None and self.clock.interrupted:
            raise KeyboardInterrupt
        if self.folder:  # an earlier comparison is no longer that of the sizings
            (self.folder / SUMMARY).unlink(missing_ok=True)
        return DesignYear(sizing, self._operation(sizing))

    def without_curves(self, first: Summary) -> DesignYear:
        """To a tenth of the gap that the `first` design was asked for, or else was left with."""
        reached = 0.0
        if first.objective is not None and first.bound is not None and first.status != "solved":
            reached = abs(first.objective - first.bound)
        closely = replace(self.options, gap=self.options.gap / 10, absolute_gap=reached / 10)
        sizing = Result(None, self.constant.units, Summary("no_solution", reason=INTERRUPTED))
        if not self.clock.interrupted:
            sizing = self._solve("sve", self.constant, closely)
        if sizing.model is None and self.folder:  # in place of any earlier one
            sizing.save(sizing_folder(self.folder, "sve"))
        if sizing.model is None or self.clock.interrupted:
            return DesignYear(sizing, None)
        held = self._solve("sve on the curves", self.fitted, closely, design=sizing)
        if held.model is None and not self.clock.interrupted:
            raise InputError(
                "The constant-efficiency design cannot be operated on the curves, even with demand "
                f"unmet. {held.summary.reason}"
            )
        return DesignYear(sizing, self._operation(held))

    def _operation(self, run: Result) -> Operation | None:
        if run.model is None:
            return None
        self.year, x = solved_matrix(run.model)
        return as_scheduled(self.year, [one.unit for one in run.units], x, run.summary)

    def _solve(
        self, name: str, model: FittedModel, options: SolveOptions, design: Result | None = None
    ) -> Result:
        run = model.solve(
            gap=options.gap,
            absolute_gap=options.absolute_gap,
            time_limit=options.time_limit,
            workers=options.workers,
            until_schedule=True,
            on_progress=self._log(name),
            folder=sizing_folder(self.folder, name) if self.folder and not design else None,
            design=design,
        )
        self.on_message(f"{name}: {run.summary.status}: {figures(run.summary)}")
        if run.summary.reason:
            self.on_message(f"{name}: {run.summary.reason}")
        return run

    def _log(self, name: str) -> ProgressLog:
        return ProgressLog(lambda line: self.on_message(f"{name}: {line}"))


def _check(fitted: FittedModel) -> None:
    settings = fitted._definition.data["config"].get("init", {})
    if settings.get("mode", "base") != "base" or settings.get("time_cluster"):
        setting = "time_cluster" if settings.get("time_cluster") else "mode"
        raise InputError(
            "An annual design sizes the plant and operates it through every timestep, so it needs "
            f"the plain model. Remove `config.init.{setting}`."
        )
