"""Solving a fitted model until its flows are on its fits."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import calliope
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.backend import bridge
from calliope_ext.backend.solve_model import solve
from calliope_ext.errors import calliope_errors
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.outcome import Progress, SolveOptions
from calliope_ext.results.caveats import off_fit_flows
from calliope_ext.results.checkpoint import Built
from calliope_ext.results.result import Result
from calliope_ext.solve.attempts import (
    LOOSE_SHARE,
    Attempt,
    Attempts,
    Restate,
    as_it_is,
    cut_short,
    is_no_worse,
    sparing,
)
from calliope_ext.solve.limits import Units
from calliope_ext.solve.refine import refit, takes_weights
from calliope_ext.solve.repair import repair
from calliope_ext.solve.waste_watch import WasteWatch

LOGGER = logging.getLogger(__name__)

_REFINE_GAP = 0.05
_WHAT_TO_CHECK = (
    "Check capacities and minimum loads against demand, or set "
    "`config.build.ensure_feasibility: true` to see what goes unmet. A heat pump or chiller "
    "that serves a load below its minimum by cycling needs `part_load_cycling`."
)


class FitAttempts(Attempts):
    def run(self, units: Units, refine: bool, start: xr.Dataset | None = None) -> Result:
        if refine and any(map(takes_weights, units)):
            return self._result(self._refined(units, start), _WHAT_TO_CHECK)
        solved = self._solve(units, self.options, self.clock, start)
        return self._result(self._on_fits(solved), _WHAT_TO_CHECK)

    def _refined(self, units: Units, start: xr.Dataset | None) -> Attempt:
        loosely = replace(self.options, gap=max(self.options.gap, _REFINE_GAP))
        loose = self._solve(units, loosely, self.clock.share(LOOSE_SHARE), start)
        if loose.outcome.interrupted or loose.outcome.status == "infeasible":
            return self._on_fits(loose)
        loose_trace, self.trace = self.trace, []  # its objectives and bounds are of other fits
        if not loose.scheduled:
            return self._on_fits(self._solve(units, self.options, self.clock, start))
        final = sparing(loose, lambda: self._solve_again(refit(loose.model, units), loose))
        if final.scheduled or final.outcome.status == "infeasible":
            return final
        self.trace = loose_trace
        return self._on_fits(replace(loose, outcome=cut_short(loose.outcome, final.outcome)))

    def _solve_again(self, units: Units, earlier: Attempt) -> Attempt:
        return self._on_fits(self._solve(units, self.options, self.clock, earlier.model.results))

    def _solve_once(
        self,
        units: Units,
        options: SolveOptions,
        clock: Clock,
        start: xr.Dataset | None,
        restate: Restate = as_it_is,
        guessed: bool = False,
    ) -> Attempt:
        model = self.read(units)
        built = Built(model, units)
        watch = WasteWatch(built, clock, self._is_close_enough)

        def keep(step: Progress, schedule: Callable[[], Floats | calliope.Model]) -> None:
            self._keep(built, restate, step, schedule)
            if clock is self.clock:  # a solve that only prepares another has a share of its own
                watch.note(step, schedule)

        def show(step: Progress) -> None:
            self._show(restate(step))
            watch.look(step)

        with calliope_errors("build", (ModelError, BackendError)):
            options = replace(options, on_progress=show)
            outcome = solve(model, options, clock, start=start, on_incumbent=keep)
        outcome = watch.released(outcome)
        if outcome.objective is None:
            return Attempt(model, units, outcome)
        self.clock.found()
        return Attempt(model, units, outcome, off_fit_flows(model, units))

    def _on_fits(self, attempt: Attempt) -> Attempt:
        """Mend stray flows: by an LP if that will do, else by solving `auto` units exactly."""
        if not attempt.strays:
            return attempt
        techs = {one.fitted.unit.tech for one in attempt.strays if one.fitted.automatic}
        repaired = repair(attempt.model, attempt.units, attempt.outcome)
        if repaired:
            outcome, point = repaired
            is_tie = is_no_worse(outcome, attempt)
            if is_tie or techs:
                proven = is_tie and attempt.outcome.status == "solved"
                bridge.load(attempt.model, point, "optimal" if proven else "feasible")
                attempt = replace(attempt, outcome=outcome, strays=())
            if is_tie:
                return attempt
        if not techs:
            return attempt
        self.trace[:] = [replace(step, objective=None) for step in self.trace]
        if not attempt.strays and self._is_close_enough(attempt.outcome):
            return attempt
        stopped = replace(attempt, outcome=replace(attempt.outcome, status="time_limit"))
        if self.clock.interrupted or attempt.outcome.status == "time_limit":
            return stopped

        LOGGER.info("Waste pays for %s, so solving again exactly.", ", ".join(sorted(techs)))
        units = tuple(one.exactly() if one.unit.tech in techs else one for one in attempt.units)
        return self._better(stopped, sparing(attempt, partial(self._solve_again, units, attempt)))
