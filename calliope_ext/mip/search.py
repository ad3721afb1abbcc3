"""What both routes share: the incumbent, the bound, the trace, and when to stop."""

import logging
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from calliope_ext.errors import PartLoadWarning
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.headway import Headway
from calliope_ext.mip.matrix.linking import settle
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Problem
from calliope_ext.mip.outcome import Progress, SolveOptions
from calliope_ext.words import amount

LOGGER = logging.getLogger(__name__)

FALSE_BOUND = (
    "A bound lay above a schedule that was checked, so it is dropped, and the schedule is not "
    "proven. That is a fault of calliope-partload or of its solver: please report this model."
)

_INSIDE = 0.999  # aim just inside the gap, so that rounding cannot leave the result outside it
_ROUNDING = 1e-5  # of the turnover: how far solvers' tolerances can lift a bound
_PENALTY_ROUNDING = 1e-11
_HEADWAY_CHECKS = 100  # in `tail_work`
_WIDEST = 5.0  # close gaps, beyond which a wider gap gets no more extra work


@dataclass(frozen=True)
class Money:
    """How the search's figures become the model's."""

    unit: float = 1.0
    """Negative where the problem is the negative of a maximisation."""
    omitted_penalty: float = 0.0
    """The model's penalty is 1 + this many times the problem's."""


class Search:
    """The state of one solve of an unlinked problem.

    `solver_options` are the modeller's, for the runs of HiGHS that branch on the whole horizon.
    """

    def __init__(
        self,
        problem: Problem,
        options: SolveOptions,
        clock: Clock,
        money: Money | None = None,
        solver_options: Mapping[str, Any] | None = None,
    ) -> None:
        self.problem = problem
        self.options, self.settings = options, options.settings
        self.clock = clock
        self.money = money or Money()
        self.own_options = solver_options or {}
        self.x: Floats | None = None
        self.objective = math.inf
        self.penalty = self.turnover = 0.0
        self.bound = -math.inf
        self.least_penalty = 0.0
        """Proven for every schedule."""
        self.failure: str | None = None
        """Why the search had to end, if something failed."""
        self.obstacle: str | None = None
        """The unit whose range of sizes last held the bound down most."""
        self.conflict: tuple[int, ...] = ()
        """Timesteps that are proven to have no schedule by themselves."""
        self.tailed_off = False
        """Whether the search has ended because the gap closes too slowly: see `check_headway`."""
        self._headway = Headway()
        self._last_check: tuple[float, float] | None = None
        """The work and the gap at the last check of the headway."""
        self.stage = ""
        self.trace: list[Progress] = []
        self.on_incumbent: Callable[[Progress, Floats], None] | None = None

    def cost_of(self, x: Floats) -> float:
        """The size of the objective without its penalty, which the gap is a share of."""
        return abs(self.problem.objective(x) - self.problem.penalty_at(x))

    def allowed(self, cost: float) -> float:
        """The gap that a schedule of this cost may have, in the problem's money."""
        return self.options.allowed_gap(cost, self.money.unit)

    def gaps(self, cost: float) -> dict[str, float]:
        """For HiGHS, whose own relative gap would be a share of the penalty too."""
        if self.problem.penalty:
            return {"mip_rel_gap": 0.0, "mip_abs_gap": _INSIDE * self.allowed(cost)}
        return {
            "mip_rel_gap": _INSIDE * self.options.gap,
            "mip_abs_gap": _INSIDE * self.allowed(0),
        }

    @property
    def solver_options(self) -> dict[str, Any]:
        return {**self.own_options, **self.gaps(self.cost)}

    @property
    def allowance(self) -> float:
        """How far the bound may be below the objective when the search ends."""
        return 0.0 if self.x is None else self.allowed(self.cost)

    @property
    def noise(self) -> float:
        """A difference in the objective that the solver's tolerances can explain."""
        return TOLERANCE * (1 + self.cost) + _PENALTY_ROUNDING * self.penalty

    @property
    def cutoff(self) -> float:
        """The bound to prove: only schedules cheaper than this need ruling out."""
        return self.objective - _INSIDE * self.allowance

    @property
    def proven(self) -> bool:
        """Whether the gap is met, up to the solver's tolerance, or there is no schedule at all."""
        if self.x is None:
            return self.bound == math.inf
        return self.options.gap_is_met(
            self.objective,
            self.bound,
            penalty=self.penalty,
            tolerance=self.noise,
            unit=self.money.unit,
        )

    @property
    def close(self) -> bool:
        """Whether the gap is met, and is too small for a better design to be worth a search."""
        return self.proven and self.objective - self.bound <= self.settings.close_gap * self.cost

    @property
    def extra_work(self) -> float:
        """What the search for a better design may take inside the gap: more in a wider one."""
        close, gap = self.settings.close_gap * self.cost, self.objective - self.bound
        return self.settings.extra_work * min(gap / close - 1 if close else math.inf, _WIDEST)

    @property
    def over(self) -> bool:
        """Whether the search must end: it is proven, out of time, has tailed off or has failed."""
        return self.proven or self.clock.left <= 0 or self.tailed_off or self.failure is not None

    def check_headway(self, running: float = 0.0) -> None:
        """End a search that has no time limit if its gap has ceased to close.

        Args:
            running: The seconds of a run of HiGHS that is still going, whose work the clock only
                learns at its end.
        """
        gap, work = self.objective - self.bound, self.clock.work + running
        if self.clock.limit < math.inf or not math.isfinite(gap) or self.over:
            return
        last_work, last_gap = self._last_check = self._last_check or (work, gap)
        if 0 <= work - last_work < self.settings.tail_work / _HEADWAY_CHECKS:
            return
        self._headway.note(max(work - last_work, 0.0), last_gap - gap)
        self._last_check = work, gap
        if self._headway.has_tailed_off(self.cutoff - self.bound, self.settings):
            self.tailed_off = True
            LOGGER.info(
                "Stopping: the last third of the work closed only %s of a gap of %s.",
                self.in_money(self._headway.recent_gain()),
                self.in_money(gap),
            )

    def in_money(self, difference: float) -> str:
        """A difference in the problem's objective, in the model's money, for the log."""
        return amount(abs(difference * self.money.unit))

    def enter(self, stage: str, detail: str = "") -> None:
        self.stage = stage
        self.report(detail)

    def stay(self, stage: str) -> None:
        """Enter the stage, unless the search is in it."""
        if stage != self.stage:
            self.enter(stage)

    def blame(self, box: Problem, column: int) -> None:
        """Name as the `obstacle` the unit whose capacity is this column, if there is one."""
        names = (unit.name for unit in box.sized_units if unit.capacity == column)
        self.obstacle = next(names, self.obstacle)

    def update_incumbent(self, x: Floats) -> None:
        """Keep `x` if it is the best so far. It must be feasible, with nothing leaked."""
        if self.problem.objective(x) < self.objective:
            self.set_incumbent(self.problem, x)
            self.clock.found()
            self.report()
            if self.on_incumbent:
                self.on_incumbent(self.trace[-1], x)

    def set_incumbent(self, problem: Problem, x: Floats) -> None:
        """Make `x` the best schedule, in the columns of another form of the same problem."""
        self.problem, self.x, self.objective = problem, x, problem.objective(x)
        self.penalty, self.turnover = problem.penalty_at(x), problem.turnover(x)
        self._check_bound()

    def try_integers(self, x: Floats) -> None:
        """Offer the best schedule that has the integers of `x`, even if the time is up."""
        settled = settle(self.problem, x, self.clock.endless()).x
        if settled is not None:
            self.update_incumbent(settled)

    def update_bound(self, bound: float) -> None:
        """Record a bound that holds for the whole problem."""
        if bound > self.bound and self.failure != FALSE_BOUND:
            first, self.bound = self.bound == -math.inf, bound
            self._check_bound()
            if first or self.clock.elapsed - self.trace[-1].seconds > self.settings.report_seconds:
                self.report()

    def report(self, detail: str = "") -> None:
        unit, omitted = self.money.unit, self.money.omitted_penalty
        objective = self.objective + omitted * self.penalty
        bound = self.bound + omitted * self.least_penalty
        figures = [objective, bound, math.inf, math.inf]
        if self.x is not None:
            figures[2:] = (1 + omitted) * self.penalty, math.copysign(self.turnover, unit)
        shown = [unit * figure + 0.0 if math.isfinite(figure) else None for figure in figures]
        progress = Progress(self.clock.elapsed, self.stage, *shown, detail=detail)
        self.trace.append(progress)
        if self.options.on_progress:
            self.options.on_progress(progress)

    @property
    def cost(self) -> float:
        """The size of the incumbent's objective without its penalty."""
        return 0.0 if self.x is None else abs(self.objective - self.penalty)

    def _check_bound(self) -> None:
        """A bound may pass a schedule by rounding. By more, it is false."""
        if self.bound > self.objective + self.noise + _ROUNDING * self.turnover:
            self.bound, self.failure = -math.inf, FALSE_BOUND
            warnings.warn(FALSE_BOUND, PartLoadWarning, stacklevel=2)
        elif self.bound > self.objective - _PENALTY_ROUNDING * (self.turnover + self.penalty):
            self.bound = self.objective
