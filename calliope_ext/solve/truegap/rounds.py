"""Rounds of solving the relaxation, repairing its schedules and refining it."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.mip.outcome import Outcome, Progress, SolveOptions, Status
from calliope_ext.mip.search import FALSE_BOUND
from calliope_ext.mip.solve_matrix import solve_problem, tidied
from calliope_ext.solve.truegap.plant import Plant
from calliope_ext.solve.truegap.refinement import first_partition, refine
from calliope_ext.solve.truegap.relaxation import Partition, Relaxation
from calliope_ext.solve.truegap.repair import Repaired, repair

_ERROR_SHARE = 1 / 3
"""Of the gap asked for: what the relaxation's error may take. The rest is the solver's."""
_OPEN = 3.0
"""With a larger error, a round ends once its own gap is within this many times that error. A first
round in stages ends at once, since its long search would only have to be repeated."""
_NEARLY = 1.2
"""A round goes on regardless if its own gap is within this many times what would do."""
_REPAIR_SHARE = 0.2
"""Of the work: the most that goes into repairs while a round is still going."""
_CLOSE = 0.001
"""Inside this gap, a better design is not worth a last round that the user did not ask for."""
_LAST_WORK, _LAST_SHARE = 4.0, 0.25
"""That round gets this much work, or this share of the work so far."""
_FEW_SWITCHES, _PLAIN_SECONDS = 200, 150.0
"""With no more, HiGHS alone branches on classes of size best, and gets this long to show it."""
_ROUNDING = 1e-5  # of the turnover: how far solvers' tolerances can lift a bound

_NOT_REPAIRED = "Only the relaxation has a schedule: none could be put on the true curves."
_TOO_FINE = "The gap that is left is not one that finer bands can close."


@dataclass
class Rounds:
    """Figures are those of the plant's problem, which minimises, until they are shown."""

    plant: Plant
    options: SolveOptions
    clock: Clock
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    on_incumbent: Callable[[Progress, Floats], None] = lambda *_: None
    hasty: bool = False
    """Whether the first true schedule will do."""
    x: Floats | None = None
    """The best schedule on the true curves."""
    cost: float = math.inf
    bound: float = -math.inf
    doubt: str | None = None
    out_of_time: bool = False
    count: int = 0
    repair_work: float = 0.0
    repair_seconds: float = 0.0
    """Those of the last repair, which a round leaves of the time limit."""

    def run(self, start: Floats | None = None) -> Outcome:
        """`start` is an earlier schedule, on any curves and maybe with gaps (NaN)."""
        if start is not None and not np.isnan(start[self.plant.problem.integer]).any():
            self.try_repair(np.nan_to_num(start))
        try:
            self._refine_until_proven(first_partition(self.plant, self.options.gap), start)
        except Exception as error:
            if self.x is None or isinstance(error, Warning):
                raise
            cause = error if isinstance(error, InputError) else f"A round failed: {error!r}."
            self.doubt = f"{cause} This is the best schedule found until then."
            warnings.warn(self.doubt, PartLoadWarning, stacklevel=2)
        last = self.show("done")
        status: Status = "time_limit" if self.out_of_time or self.clock.left <= 0 else "stalled"
        if self.x is None:
            status = "infeasible" if self.bound == math.inf else "no_solution"
        elif self.proven:
            status, self.doubt = "solved", None
        return Outcome(
            status,
            last.objective,
            last.bound,
            (),
            self.clock.interrupted,
            last.penalty,
            last.turnover,
            self.doubt,
        )

    def _refine_until_proven(self, partition: Partition, start: Floats | None) -> None:
        may_end_early, this = True, None
        is_small = self.plant.sizes and self.plant.problem.switches.size <= _FEW_SWITCHES
        plain_until = self.clock.elapsed + min(self.clock.left / 2, _PLAIN_SECONDS) * bool(is_small)
        while not self.proven and self.clock.left > 0 and self.doubt != FALSE_BOUND:
            this = _Round(self, partition, self.clock.share(1.0), may_end_early)
            if is_plain := self.clock.elapsed < plain_until:
                this.options, this.clock._limit = (
                    replace(this.options, strategy="plain"),
                    plain_until,
                )
            ended = this.run(start)
            was_cut = this.ended_early or (is_plain and self.clock.elapsed >= plain_until)
            self.out_of_time = ended.status == "time_limit" and not was_cut
            is_finer = this.x is not None and refine(this.relaxation, this.x, this.prices)
            may_end_early = is_finer
            if self.out_of_time:
                return
            if not (self.proven or was_cut or (is_finer and this.is_worth_refining(ended))):
                self.doubt = self.doubt or (_TOO_FINE if ended.status == "solved" else None)
                return
        if this and self.proven and not self.hasty:
            self._look_further(partition, this.first_work)

    def _look_further(self, partition: Partition, first_work: float) -> None:
        """Inside the gap, finer bands may still show a better design, if a short round can."""
        work = max(_LAST_WORK, _LAST_SHARE * self.clock.work)
        is_wide = self.cost - self.bound > _CLOSE * abs(self.cost)
        if is_wide and first_work < work and self.clock.left > 0:
            last = _Round(self, partition, self.clock.for_work(work), may_end_early=False)
            last.options = replace(last.options, gap=_CLOSE, absolute_gap=0.0)
            last.run(None)

    @property
    def allowed(self) -> float:
        """How far the bound may be below the true cost in the end."""
        if self.x is None:
            return 0.0
        noise = TOLERANCE * self.plant.problem.turnover(self.x)
        return max(self.options.gap * abs(self.cost), self.options.absolute_gap, noise)

    @property
    def proven(self) -> bool:
        return self.x is not None and (self.hasty or self.cost - self.bound <= self.allowed)

    def try_repair(self, relaxed: Floats) -> Repaired:
        """It is not cut short while there is no schedule, as one in hand would be lost."""
        clock, work, seconds = self.clock, self.clock.work, self.clock.elapsed
        own = relaxed[: self.plant.problem.cost.size]
        found = repair(self.plant, own, clock.endless() if self.x is None else clock)
        self.repair_work += clock.work - work
        clock.spend(work - clock.work)  # or the solver would lay it to the step that it is in
        self.repair_seconds = clock.elapsed - seconds
        if found.on_curves and (cost := self.plant.problem.objective(found.x)) < self.cost:
            self.x, self.cost = found.x, cost
            clock.found()
            self.update_bound(self.bound)
            self.on_incumbent(self.show("repair"), found.x)
        return found

    def update_bound(self, bound: float) -> None:
        """A bound may pass a true schedule by rounding. By more, it is false."""
        if self.doubt == FALSE_BOUND:
            return
        self.bound = max(self.bound, bound)
        if self.x is not None and self.bound > self.cost:
            is_false = self.bound - self.cost > _ROUNDING * self.plant.problem.turnover(self.x)
            self.bound = -math.inf if is_false else self.cost
            if is_false:
                self.doubt = FALSE_BOUND
                warnings.warn(FALSE_BOUND, PartLoadWarning, stacklevel=2)

    def tidied(self) -> Floats:
        """The best schedule, with what costs nothing brought down to what it needs."""
        assert self.x is not None
        held = [size.column for size in self.plant.sizes]
        problem = self.plant.problem.fixed(np.r_[held, self.plant.errors].astype(int), self.x)
        return tidied(problem, self.x)

    def show(self, stage: str) -> Progress:
        sense, has_x = self.plant.sense, self.x is not None
        step = Progress(
            self.clock.elapsed,
            stage,
            sense * self.cost if has_x else None,
            sense * self.bound if math.isfinite(self.bound) else None,
            0.0 if has_x else None,
            None if self.x is None else self.plant.problem.turnover(self.x),
            detail=f"round {self.count}" if self.count else "",
        )
        if self.options.on_progress:
            self.options.on_progress(step)
        return step


class _Round:
    """One solve of a relaxation. It ends early if the gap is met, or cannot be on these bands."""

    def __init__(
        self, rounds: Rounds, partition: Partition, clock: Clock, may_end_early: bool
    ) -> None:
        self.rounds, self.clock, self.may_end_early = rounds, clock, may_end_early
        self.relaxation = Relaxation(rounds.plant, partition, rounds.x)
        self.x: Floats | None = None
        """Its best schedule, once it has ended."""
        self.prices: Mapping[Any, Floats] = {}
        self.ended_early = False
        self.first_work = math.inf
        """What it took to find a schedule."""
        gaps = {n: (1 - _ERROR_SHARE) * getattr(rounds.options, n) for n in ("gap", "absolute_gap")}
        self.options = replace(rounds.options, **gaps, on_progress=self._watch)
        self._objective, self._work = math.inf, clock.work
        self._waiting: Callable[[], Floats] | None = None

    def run(self, guide: Floats | None) -> Outcome:
        rounds, problem, start = self.rounds, self.relaxation.problem, self.relaxation.start
        rounds.count += 1
        if start is None and guide is not None:
            start = np.r_[guide, np.full(problem.cost.size - guide.size, np.nan)]
        outcome, self.x = solve_problem(
            problem,
            self.options,
            self.clock,
            start=start,
            solver_options=rounds.solver_options,
            on_incumbent=self._offer,
        )
        if outcome.status == "infeasible":
            rounds.update_bound(math.inf)
        if self.x is not None and (self._waiting or not self.prices):
            self._repair(self.x)
        if FALSE_BOUND in (outcome.reason, rounds.doubt):
            rounds.bound, rounds.doubt = -math.inf, FALSE_BOUND
        else:
            rounds.doubt = (
                _NOT_REPAIRED if rounds.x is None and self.x is not None else outcome.reason
            )
        return outcome

    def is_worth_refining(self, ended: Outcome) -> bool:
        """Not if the solver gave up on a gap of its own, which finer bands would only widen."""
        return ended.status == "solved" or self.is_too_coarse or self.rounds.x is None

    @property
    def is_too_coarse(self) -> bool:
        """Whether the bands' error, rather than the solver's gap, is what to work on next."""
        rounds = self.rounds
        allowed, error = rounds.allowed, rounds.cost - self._objective
        if rounds.x is None:
            allowed = error = max(rounds.options.gap, _CLOSE) * abs(self._objective)
        is_open = self._objective - rounds.bound
        if error <= _ERROR_SHARE * allowed or is_open <= _NEARLY * (allowed - error):
            return False
        is_first = rounds.count == 1 and self.options.strategy != "plain"
        return is_open <= _OPEN * error or is_first

    def _offer(self, step: Progress, schedule: Callable[[], Floats]) -> None:
        assert step.objective is not None
        self._objective = step.objective
        self.first_work = min(self.first_work, self.clock.work - self._work)
        is_new = step.objective < self.rounds.cost - TOLERANCE * (step.turnover or 0.0)
        self._waiting = schedule if is_new else None
        self._watch(step, shown=False)

    def _watch(self, step: Progress, shown: bool = True) -> None:
        rounds, clock = self.rounds, self.clock
        if step.bound is not None:
            rounds.update_bound(step.bound)
        if shown:
            rounds.show(step.stage)
        is_cheap = rounds.repair_work <= _REPAIR_SHARE * clock.work
        if self._waiting and (
            is_cheap or (self.may_end_early and self.is_too_coarse and not self.prices)
        ):
            self._repair(self._waiting())
        clock._limit = min(
            clock.limit, rounds.clock.limit - 1.5 * rounds.repair_seconds * bool(self._waiting)
        )
        if self.may_end_early and (rounds.proven or (self.is_too_coarse and not self._waiting)):
            clock._limit, self.ended_early = min(clock.limit, clock.elapsed), True

    def _repair(self, x: Floats) -> None:
        self._waiting = None
        self.prices = self.rounds.try_repair(x).prices
