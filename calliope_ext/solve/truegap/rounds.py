"""Rounds of solving the relaxation, repairing its schedules and refining it."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from calliope_ext.backend.settings import options_for_solver
from calliope_ext.errors import InputError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.headway import Headway
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.mip.outcome import Outcome, Progress, SolveOptions, Status
from calliope_ext.mip.search import FALSE_BOUND
from calliope_ext.mip.solve_matrix import solve_problem
from calliope_ext.model.joined import JoinedModel
from calliope_ext.solve.cases import for_unweighted
from calliope_ext.solve.state import Solution, SolveState
from calliope_ext.solve.truegap.plant import TrueMachine, TruePlant
from calliope_ext.solve.truegap.refinement import first_partition, refine
from calliope_ext.solve.truegap.relaxation import BandRelaxation
from calliope_ext.solve.truegap.repair import Repaired, repair

LOGGER = logging.getLogger(__name__)

_ERROR_SHARE = 1 / 3
"""The relaxation's error may take this share of the gap asked for. The rest is the solver's."""
_OPEN = 3.0
"""With a larger error, a round ends once its own gap is within this many times that error. A first
round in stages ends at once, since its long search would only have to be repeated."""
_NEARLY = 1.2
"""A round goes on regardless if its own gap is within this many times what would do."""
_REPAIR_SHARE = 0.2
"""At most this share of the work goes into repairs while a round is still going."""
_REPAIR_MARGIN = 1.5
"""A round leaves this many times the last repair's seconds of the time limit for the next one."""
_CLOSE = 0.001
"""Inside this gap, a better design is not worth a last round that the user did not ask for."""
_LAST_WORK, _LAST_SHARE = 4.0, 0.25
"""That last round gets this much work, or this share of the work so far."""
_FEW_SWITCHES, _PLAIN_SECONDS = 200, 150.0
"""With no more on/off decisions, HiGHS alone branches best on classes of size, and it gets this
long to show it."""
_MOST_WITHOUT_SCHEDULE = 25

_NOT_REPAIRED = "Only the relaxation has a schedule: none could be put on the true curves."
_TOO_FINE = "The gap that is left is not one that finer bands can close."
_TAILED_OFF = (
    "Finer bands have stopped closing the gap. With a `--time-limit`, the rounds go on until then."
)
_INFEASIBLE = (
    "A true gap allows no balance to be missed. Run without one, and with "
    "`config.build.ensure_feasibility: true`, to see what goes unmet."
)


class Rounds:
    """The search for a schedule on the true curves, and for a bound on all such schedules.

    Args:
        state: That of the run. It holds the best true cost, the true bound and the gap to meet.
        joined: The models, whose results become the best schedule.
        plant: Their matrix, with the true curves.
        options: How each relaxation is solved.
        clock: The time limit.
        most_without_schedule: Without a time limit, it ends if this many rounds bring no schedule.
    """

    def __init__(
        self,
        state: SolveState,
        joined: JoinedModel,
        plant: TruePlant,
        options: SolveOptions,
        clock: Clock,
        most_without_schedule: int = _MOST_WITHOUT_SCHEDULE,
    ) -> None:
        self.state, self.joined, self.plant = state, joined, plant
        self.options, self.clock = options, clock
        self.solver_options = options_for_solver(joined.models[0])
        self.partition = first_partition(plant, options.gap)
        self.x: Floats | None = None
        """The best schedule on the true curves, as a point of the plant's problem."""
        self.count, self._most_without_schedule = 0, most_without_schedule
        self.repair_work = 0.0
        self.repair_seconds = 0.0
        """How long the last repair took."""
        state.sense = plant.sense

    def run(self, start: Floats | None = None) -> None:
        """Go on until the gap is met. `start` is an earlier schedule, with NaN where unknown."""
        state = self.state
        with state.keeping_incumbent(InputError):
            if start is not None and not np.isnan(start[self.plant.problem.integer]).any():
                LOGGER.info("Putting the schedule to start from on the true curves.")
                self.try_repair(np.nan_to_num(start))
            status, reason = self._refine_until_proven(start)
            if not state.stopped:
                state.note_ending(status, reason)
        self.show("done")
        if self.x is not None:
            with state.keeping_incumbent(InputError):
                self.x = with_unweighted_cases_run(self.joined, self.plant, self.x, self.clock)
            self.joined.load(self.plant.as_built(self.plant.tidied(self.x)))

    @property
    def is_done(self) -> bool:
        """Whether the gap is met. Under guessed limits, the first true schedule will do."""
        if self.state.limits_are_guessed:
            return self.x is not None
        return self.state.gap_is_met

    def try_repair(self, relaxed: Floats) -> Repaired:
        """Put a schedule on the true curves, and keep it if it is the best so far."""
        problem, clock = self.plant.problem, self.clock
        work, seconds = clock.work, clock.elapsed
        # It is not cut short while there is no true schedule, as the one in hand would be lost.
        own_clock = clock.endless() if self.x is None else clock
        found = repair(self.plant, relaxed[: problem.cost.size], own_clock)
        self.repair_work += clock.work - work
        clock.spend(work - clock.work)  # or the solver would lay it to the step that it is in
        self.repair_seconds = clock.elapsed - seconds

        cost = problem.objective(found.x)
        if found.on_curves and (self.x is None or cost < problem.objective(self.x)):
            self.x = found.x
            clock.found()
            figures = self.plant.sense * cost, 0.0, problem.turnover(found.x)
            self.state.offer(Solution(self.joined, *figures))
            self.show("repair")
            step = Progress(clock.elapsed, "repair", figures[0], None, *figures[1:])
            self.state.checkpoint(self.joined, step, partial(self.plant.as_built, found.x))
        return found

    def show(self, stage: str) -> None:
        self.state.show(stage, f"round {self.count}" if self.count else "")

    def _refine_until_proven(self, start: Floats | None) -> tuple[Status, str | None]:
        """The loop of the rounds. It gives the status that it ends with, and the reason."""
        state, clock, headway = self.state, self.clock, Headway()
        plain_until = clock.elapsed
        if self.plant.sizes and self.plant.problem.switches.size <= _FEW_SWITCHES:
            plain_until += min(clock.left / 2, _PLAIN_SECONDS)
        may_end_early, last, reason = True, None, None
        while not self.is_done:
            if clock.left <= 0 or state.stopped:
                return "time_limit", reason
            work, gap = clock.work, state.upper_bound - state.lower_bound
            last = _Round(self, clock.share(), may_end_early)
            is_plain = clock.elapsed < plain_until
            if is_plain:
                last.options = replace(last.options, strategy="plain")
                last.clock.end_by(plain_until)
            ended = last.run(start)
            if self.is_done:
                break

            reason = ended.reason
            if self.x is None and last.x is not None:
                reason = _NOT_REPAIRED
            if ended.status == "infeasible" and state.best is None:
                return "infeasible", _INFEASIBLE
            was_cut = last.ended_early or (is_plain and clock.elapsed >= plain_until)
            if ended.status in ("time_limit", "no_solution") and not was_cut:
                return "time_limit", reason
            is_finer = last.x is not None and refine(last.relaxation, last.x, last.prices)
            if not was_cut and not (is_finer and last.is_worth_refining(ended)):
                return "stalled", reason or (_TOO_FINE if ended.status == "solved" else None)
            if self._has_tailed_off(headway, clock.work - work, gap):
                return "stalled", _TAILED_OFF if self.x is not None else reason
            LOGGER.info("The true gap is still open, so round %d follows.", self.count + 1)
            may_end_early = is_finer

        if last is not None and not state.limits_are_guessed:
            self._look_for_better_design(last.work_to_first_schedule)
        return "solved", None

    def _has_tailed_off(self, headway: Headway, work: float, gap_before: float) -> bool:
        """Whether rounds without a time limit are to end, after one that took this much work."""
        if self.clock.limit < math.inf:
            return False
        if self.x is None:
            return self.count >= self._most_without_schedule
        if not math.isfinite(gap_before):
            return False
        state = self.state
        gap = state.upper_bound - state.lower_bound
        headway.note(work, gap_before - gap)
        left = gap - state.options.allowed_gap(state.upper_bound)
        return headway.has_tailed_off(left, self.options.settings)

    def _look_for_better_design(self, work_to_first_schedule: float) -> None:
        """Inside the gap, finer bands may still show a better design, if a short round can."""
        state = self.state
        work = max(_LAST_WORK, _LAST_SHARE * self.clock.work)
        is_wide = state.upper_bound - state.lower_bound > _CLOSE * abs(state.upper_bound)
        if is_wide and work_to_first_schedule < work and self.clock.left > 0:
            LOGGER.info("The true gap is met. One short round looks for a better design in it.")
            last = _Round(self, self.clock.for_work(work), may_end_early=False)
            last.options = replace(last.options, gap=_CLOSE, absolute_gap=0.0)
            last.run(None)


def with_unweighted_cases_run(
    joined: JoinedModel, plant: TruePlant, x: Floats, clock: Clock
) -> Floats:
    """A true schedule, with a project's cases of weight 0 run at their least cost."""
    problem = joined.rescheduling(plant.problem, x, [case.problem for case in plant.cases])
    if problem is None or clock.interrupted:
        return x
    own, options, brief = replace(plant, problem=problem), SolveOptions(), for_unweighted(clock)
    relaxation = BandRelaxation(own, first_partition(own, options.gap), x)
    relaxed = solve_problem(relaxation.problem, options, brief, start=relaxation.start)[1]
    starts = [x] if relaxed is None else [x, relaxed[: x.size]]
    repaired = [repair(own, start, clock.without_limit()) for start in starts]
    most = plant.problem.objective(x) + TOLERANCE * plant.problem.turnover(x)
    found = [one.x for one in repaired if one.on_curves and plant.problem.objective(one.x) <= most]
    return min([x, *found], key=problem.objective)


class _Round:
    """One solve of a relaxation. It ends early if the gap is met, or cannot be on these bands."""

    def __init__(self, rounds: Rounds, clock: Clock, may_end_early: bool) -> None:
        self.rounds, self.state, self.clock = rounds, rounds.state, clock
        self.may_end_early, self.ended_early = may_end_early, False
        self.relaxation = BandRelaxation(rounds.plant, rounds.partition, rounds.x)
        self.options = replace(
            rounds.options,
            gap=(1 - _ERROR_SHARE) * rounds.options.gap,
            absolute_gap=(1 - _ERROR_SHARE) * rounds.options.absolute_gap,
            on_progress=self._on_progress,
        )
        self.x: Floats | None = None
        """The relaxation's best schedule, once the round has ended."""
        self.prices: Mapping[TrueMachine, Floats] = {}
        """What being off each curve was worth in the last repair."""
        self.work_to_first_schedule = math.inf
        self._objective, self._work_before = math.inf, clock.work
        self._unrepaired: Callable[[], Floats] | None = None

    def run(self, guide: Floats | None) -> Outcome:
        """Solve from the best true schedule, or else from `guide`."""
        problem, start = self.relaxation.problem, self.relaxation.start
        self.rounds.count += 1
        if start is None and guide is not None:
            start = np.r_[guide, np.full(problem.cost.size - guide.size, np.nan)]
        outcome, self.x = solve_problem(
            problem,
            self.options,
            self.clock,
            start=start,
            solver_options=self.rounds.solver_options,
            on_incumbent=self._on_incumbent,
        )
        if outcome.status == "infeasible":
            self.state.raise_bound(math.inf)
        if self.x is not None and (self._unrepaired or not self.prices):
            self._repair(self.x)
        if outcome.reason == FALSE_BOUND:
            self.state.drop_false_bound()
        return outcome

    def is_worth_refining(self, ended: Outcome) -> bool:
        """False if the solver gave up on a gap of its own, which finer bands would only widen."""
        return ended.status == "solved" or self.is_too_coarse or self.rounds.x is None

    @property
    def is_too_coarse(self) -> bool:
        """Whether the bands' error, rather than the solver's gap, is what to work on next."""
        state, options = self.state, self.rounds.options
        if self.rounds.x is None or state.best is None:
            allowed = error = max(options.gap, _CLOSE) * abs(self._objective)
        else:
            allowed = max(options.allowed_gap(state.upper_bound), state.best.tolerance)
            error = state.upper_bound - self._objective
        own_gap = self._objective - state.lower_bound
        if error <= _ERROR_SHARE * allowed or own_gap <= _NEARLY * (allowed - error):
            return False
        is_first = self.rounds.count == 1 and self.options.strategy != "plain"
        return own_gap <= _OPEN * error or is_first

    def _on_incumbent(self, step: Progress, schedule: Callable[[], Floats]) -> None:
        assert step.objective is not None
        self._objective = step.objective
        work = self.clock.work - self._work_before
        self.work_to_first_schedule = min(self.work_to_first_schedule, work)
        may_be_better = step.objective < self.state.upper_bound - TOLERANCE * (step.turnover or 0.0)
        self._unrepaired = schedule if may_be_better else None
        self._steer()

    def _on_progress(self, step: Progress) -> None:
        if step.bound is not None:
            self.state.raise_bound(step.bound)
        self.rounds.show(step.stage)
        self._steer()

    def _steer(self) -> None:
        """Repair the relaxation's last schedule if that is cheap or needed, and end in time."""
        rounds, clock = self.rounds, self.clock
        if self._unrepaired:
            is_cheap = rounds.repair_work <= _REPAIR_SHARE * clock.work
            needs_prices = self.may_end_early and self.is_too_coarse and not self.prices
            if is_cheap or needs_prices:
                self._repair(self._unrepaired())
        if self._unrepaired:
            clock.end_by(rounds.clock.limit - _REPAIR_MARGIN * rounds.repair_seconds)
        if not self.may_end_early or self.ended_early:
            return
        if rounds.is_done:
            self._end_early("the true gap is met")
        elif self.is_too_coarse and not self._unrepaired:
            self._end_early("its bands are too coarse to meet the gap")

    def _end_early(self, reason: str) -> None:
        LOGGER.info("Round %d ends early, as %s.", self.rounds.count, reason)
        self.ended_early = True
        self.clock.stop(reason)

    def _repair(self, x: Floats) -> None:
        self._unrepaired = None
        self.prices = self.rounds.try_repair(x).prices
