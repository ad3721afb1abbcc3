"""The steps of a run, in their order: limits, solve, repair, and solve again."""

import logging
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import calliope
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.backend import bridge
from calliope_ext.backend.solve_model import solve
from calliope_ext.errors import Note, calliope_errors
from calliope_ext.mip.clock import INTERRUPTED, Clock
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.outcome import Progress, SolveOptions
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.model.definitions.tech_data import lacks_limit
from calliope_ext.model.joined import JoinedModel
from calliope_ext.results.caveats import caveats, of_cases, off_fit_flows
from calliope_ext.results.checkpoint import Incumbent
from calliope_ext.results.project import result_of
from calliope_ext.results.result import Result
from calliope_ext.results.summary import Summary
from calliope_ext.solve.cases import solve_cases
from calliope_ext.solve.largest_size import LOOSE_GAP
from calliope_ext.solve.limits import FittedUnits, Limits, ReadModel
from calliope_ext.solve.off_fit import put_on_fits, waste_pays
from calliope_ext.solve.refine import refit, takes_weights
from calliope_ext.solve.state import Solution, SolveState
from calliope_ext.solve.truegap.solve import on_curves, solve_on_true_curves, true_limits

LOGGER = logging.getLogger(__name__)

_REFINE_GAP = 0.05
_LOOSE_SHARE = 1 / 3  # of the time left, for a solve that only prepares another
_FIRST_SECONDS = 5.0
"""A first schedule under guessed limits is improved for this long, or for as long as it took."""

_WASTE_PAYS = "Waste pays, so the time left goes to an exact solve."
_WITHOUT_SCHEDULE = {
    "infeasible": "No schedule meets the constraints.",
    "no_solution": "The solve ended before it found a schedule.",
}
_WHAT_TO_CHECK = (
    "Check capacities and minimum loads against demand, or set "
    "`config.build.ensure_feasibility: true` to see what goes unmet. A heat pump or chiller "
    "that serves a load below its minimum by cycling needs `part_load_cycling`."
)


def solve_run(
    read: ReadModel,
    units: FittedUnits,
    options: SolveOptions,
    clock: Clock,
    *,
    start: Sequence[xr.Dataset] | None = None,
    on_incumbent: Callable[[Incumbent], None] | None = None,
    true_gap: bool = False,
    refine: bool = False,
) -> Result:
    """Size and schedule a model, by as many solves as it takes to have its flows on its curves.

    What the schedule misses is in the result's `warnings`, for the caller to give once it is saved.

    Args:
        read: Gives the Calliope model, or that of each case of a project, with some units in it.
        units: The model's part-load units.
        options: The gap to meet, and how to go about it.
        clock: The time limit of all the solves together.
        start: Earlier results for each model to begin from.
        on_incumbent: Hears of each schedule that is the best so far.
        true_gap: Whether to solve on the true curves rather than on their fits.
        refine: Whether to solve loosely first, and fit again to the loads that ran.
    """
    state = SolveState(options, clock, on_incumbent)
    driver = _Driver(state, read, on_curves(units) if true_gap else units, start, true_gap)
    with stopping_on_interrupt(clock, lambda: state.has_incumbent):
        with state.keeping_incumbent():
            if refine and not true_gap:
                driver.refit_to_loads()
            driver.derive_limits(options, clock)
            driver.solve(options, clock)
        state.fall_back()
        with state.keeping_incumbent():
            while driver.repair():
                driver.solve(options, clock)
        return driver.result()


def with_limits(read: ReadModel, units: FittedUnits) -> FittedUnits:
    """The units with the `flow_cap_max` that they lack, which may take a loose solve."""
    state = SolveState(SolveOptions(), Clock())
    driver = _Driver(state, read, units)
    driver.derive_limits(state.options, state.clock)
    if state.clock.interrupted:
        raise KeyboardInterrupt
    return driver.units


@dataclass
class _Driver:
    """Each step reads the state and brings it up to date. Once it has stopped, none solves."""

    state: SolveState
    read: ReadModel
    units: FittedUnits
    """The units as the next solve is to have them."""
    start: Sequence[xr.Dataset] | None = None
    """The results that the next solve is to begin from."""
    true_gap: bool = False

    def refit_to_loads(self) -> None:
        """Solve loosely, and fit the curves again with most weight on the loads that ran."""
        state, as_given = self.state, self.units
        if not any(map(takes_weights, as_given)):
            message = "`--refine` has no effect, as no unit has a fit that takes weights."
            warnings.warn(message, Note, stacklevel=2)
            return
        loosely = replace(state.options, gap=max(state.options.gap, _REFINE_GAP))
        brief = state.clock.share(_LOOSE_SHARE)
        LOGGER.info("Solving to a gap of %.0f%% to see which loads run.", 100 * loosely.gap)
        self.derive_limits(loosely, brief)
        self.solve(loosely, brief)
        if state.status == "infeasible":
            state.stop(state.reason, "infeasible")
        elif state.clock.interrupted:
            state.stop(None, "time_limit")
        elif state.best is None:
            LOGGER.info("There is no schedule to fit to yet, so the fits stay as they are.")
            self.units = as_given
        else:
            LOGGER.info("Fitting the curves again to the loads that ran.")
            self.units = refit(state.best.joined, as_given)
            state.set_aside()

    def derive_limits(self, options: SolveOptions, clock: Clock) -> None:
        """Give each unit that lacks a `flow_cap_max` one that cuts off no optimum."""
        state, as_given = self.state, self.units
        lacking = [one.unit.name for one in as_given if lacks_limit(one)]
        if state.stopped or not lacking:
            return
        LOGGER.info("Deriving a `flow_cap_max` for %s.", ", ".join(lacking))
        state.show("limits")
        if self.true_gap:
            limits = true_limits(self.read, as_given, options.gap)
        else:
            limits = Limits(as_given, partial(self.read, relaxed=True))

        loosely = replace(options, gap=max(options.gap, LOOSE_GAP))
        for guessed in limits.guesses():
            if clock.left <= 0:
                break
            LOGGER.info("The flows give no limit, so a schedule is sought under a guessed one.")
            with state.under_guessed_limits():
                self._solve_once(guessed, loosely, clock)
            if state.status == "infeasible":
                continue
            if state.best is None or (state.stopped and not clock.interrupted):
                return
            break

        first = state.best
        if first is not None:
            clock.found()
        derived = limits.proven(None if first is None else first.objective, clock)
        state.note_ending("no_solution")
        if derived is None:
            LOGGER.info("The time ran out before the limits were known.")
        else:
            self.units = derived

    def solve(self, options: SolveOptions, clock: Clock) -> None:
        """Build and solve the model once, if its limits are known."""
        if not self.state.stopped and not any(map(lacks_limit, self.units)):
            self._solve_once(self.units, options, clock)

    def repair(self) -> bool:
        """Put the last schedule's flows on their fits. True if that takes an exact solve."""
        state, solution = self.state, self.state.latest
        if solution is None or not solution.off_fit:
            return False
        techs = {one.fitted.unit.tech for one in solution.off_fit if one.fitted.automatic}
        names = ", ".join(dict.fromkeys(one.fitted.unit.name for one in solution.off_fit))
        LOGGER.info("The flows of %s are off their fits, so an LP is to put them back.", names)

        repaired = put_on_fits(solution)
        if repaired is not None:
            mended, x = repaired
            is_tie = state.sense * (mended.objective - solution.objective) <= mended.tolerance
            if is_tie or techs:  # a user who asks for `bounds` keeps what waste gains
                mended.joined.load(x)
                state.offer(mended)
            if is_tie:
                LOGGER.info("That costs nothing, so they were a tie.")
                return False
        if not techs:
            return False

        state.trace[:] = [replace(step, objective=None) for step in state.trace]
        if state.gap_is_met:
            LOGGER.info("With them back on their fits, the gap is still met.")
            return False
        if state.stopped or state.status == "time_limit":
            state.stop(state.reason, "stalled" if state.status == "stalled" else "time_limit")
            return False
        LOGGER.info("Waste pays for %s, so solving again exactly.", ", ".join(sorted(techs)))
        self.units = tuple(
            one.exactly() if one.unit.tech in techs else one for one in solution.joined.units
        )
        self.start = solution.joined.results
        return True

    def result(self) -> Result:
        """The best schedule of all the solves, with the best bound."""
        state, best = self.state, self.state.best
        outcome, seconds = state.outcome(), state.clock.elapsed
        reasons = []
        if outcome.interrupted:
            reasons.append(INTERRUPTED)
        if best is None:
            reasons.append(_WITHOUT_SCHEDULE[outcome.status])
        if outcome.reason:
            reasons.append(outcome.reason)
        elif outcome.status == "infeasible":
            reasons.append(_WHAT_TO_CHECK)

        warned = []
        if best is not None:
            warned = of_cases(best.joined.life, [caveats(*case) for case in best.joined.cases])
            ending = "optimal" if outcome.status == "solved" else "feasible"
            for model in best.joined.models:
                if model.config.init.mode == "base":
                    bridge.set_results(model, model.results, ending)
            if not state.trace or state.trace[-1].objective != outcome.objective:
                state.trace.append(outcome.as_progress(seconds, "finish"))

        summary = Summary._of(outcome, outcome.status, seconds, " ".join(reasons + warned) or None)
        if self.true_gap:
            summary = summary._as_true()
        if best is None:
            return Result(None, self.units, summary, tuple(state.trace))
        return result_of(best.joined, summary.with_warnings(warned), tuple(state.trace))

    def _solve_once(self, units: FittedUnits, options: SolveOptions, clock: Clock) -> None:
        state = self.state
        state.latest = None
        if self.true_gap:
            solve_on_true_curves(state, self.read, units, options, clock, self.start)
        else:
            _SolveOnFits(state, self.read(units), clock).run(options, self.start)
        if state.latest is not None:
            self.start = state.latest.joined.results


class _SolveOnFits:
    """One solve of a model on its fits, which is ended early where another is to follow."""

    def __init__(self, state: SolveState, joined: JoinedModel, clock: Clock) -> None:
        self._state, self._joined, self._clock = state, joined, clock.share()
        self._began = clock.elapsed
        self._incumbent: tuple[Progress, Callable[[], Floats | calliope.Model]] | None = None
        self._waste_check_due = math.inf
        is_final = clock is state.clock and not state.limits_are_guessed
        if is_final and any(one.automatic and one.unit.waste_can_pay for one in joined.units):
            self._waste_check_due = clock.share(_LOOSE_SHARE).limit

    def run(self, options: SolveOptions, start: Sequence[xr.Dataset] | None) -> None:
        state, joined = self._state, self._joined
        options = replace(options, on_progress=self._on_progress)
        with calliope_errors("build", (ModelError, BackendError)):
            if joined.life is None:
                own = None if start is None else start[0]
                outcome = solve(joined.models[0], options, self._clock, own, self._on_incumbent)
            else:
                outcome = solve_cases(joined, options, self._clock, start, self._on_incumbent)
        LOGGER.info("The solve ended as `%s`.", outcome.status)

        state.sense, status = joined.sense, outcome.status
        if status == "time_limit" and self._clock.stop_reason == _WASTE_PAYS:
            status = "stalled"
        state.note_ending(status, outcome.reason)
        if outcome.objective is not None:
            figures = outcome.objective, outcome.penalty, outcome.turnover
            off_fit = tuple(one for case in joined.cases for one in off_fit_flows(*case))
            state.offer(Solution(joined, *figures, off_fit))
        if outcome.bound is not None:
            state.raise_bound(state.sense * outcome.bound)

    def _on_incumbent(
        self, step: Progress, schedule: Callable[[], Floats | calliope.Model]
    ) -> None:
        self._incumbent = step, schedule
        self._state.checkpoint(self._joined, step, schedule)

    def _on_progress(self, step: Progress) -> None:
        state, clock = self._state, self._clock
        state.report(step)
        if state.limits_are_guessed and step.objective is not None and not step.penalty:
            so_far = max(clock.elapsed - self._began, _FIRST_SECONDS)
            clock.end_by(clock.elapsed + min(so_far, _LOOSE_SHARE * clock.left))
        if self._incumbent and step.stage != "done" and clock.elapsed >= self._waste_check_due:
            self._waste_check_due = math.inf
            if clock.left > 0 and waste_pays(self._joined, *self._incumbent, state.options):
                LOGGER.info(_WASTE_PAYS)
                clock.stop(_WASTE_PAYS)
