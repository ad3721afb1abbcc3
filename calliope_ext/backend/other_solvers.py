"""Solving with the Gurobi backend or a Pyomo solver, which get the model whole."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import calliope
import numpy as np
import xarray as xr

from calliope_ext.backend import bridge
from calliope_ext.backend.choice import config_of, family, solver_of
from calliope_ext.backend.objective import Terms, minimising
from calliope_ext.backend.solver_options import LIMIT_NAMES
from calliope_ext.backend.solver_runs import SolverReport, run_gurobi, run_pyomo
from calliope_ext.errors import InputError, shortened
from calliope_ext.mip.branching.loose_limits import leak_error
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import KeepIncumbent, Outcome, Progress, SolveOptions, Status

_WHOLE = 1e-5
_ROUNDING = 1e-6  # of the turnover
_RUNS = 3
_SMALLEST_FLOWS = 1e-2
"""Solvers let a row be missed by 1e-6, whatever its units."""


def solve_external(
    model: calliope.Model, options: SolveOptions, clock: Clock, solver_options: Mapping[str, Any]
) -> tuple[Outcome, xr.Dataset | None]:
    """The outcome for a built model, and the results of its best schedule if there is one."""
    solve = _Solve(model, options, clock, solver_options)
    # Some solvers measure a gap against the bound, which may be the larger of the two.
    report = solve.until_schedule(options.gap / (1 + options.gap), options.absolute_gap)
    if solve.results is None:
        return replace(solve.best, status=solve.failure(report)), None
    # A solver's relative gap counts the penalty in. Ours does not, so ask again in money.
    for _ in range(_RUNS - 1):
        if solve.proven or report.ending != "optimal" or clock.left <= 0:
            break
        report = SolverReport("stopped")  # which it stays if the solver breaks down
        with KeepIncumbent(lambda: True, also=(InputError,)):
            report = solve.run(0.0, 0.9 * solve.allowed, clock.left)
    return solve.outcome(report), solve.results


class _Solve:
    """The best schedule and bound over one solver's runs."""

    def __init__(
        self, model: calliope.Model, options: SolveOptions, clock: Clock, own: Mapping[str, Any]
    ) -> None:
        self.model, self.options, self.clock, self.own = model, options, clock, own
        self.solver, self.terms = solver_of(config_of(model)), Terms.of(model)
        self.names = LIMIT_NAMES.get(family(self.solver), {})
        self.sense = bridge.sense(model)
        self.best = Outcome("no_solution", None, None)
        self.results: xr.Dataset | None = None
        self.objective, self.bound = math.inf, -math.inf  # of the minimisation

    @property
    def penalty(self) -> float:
        return self.sense * (self.best.penalty or 0.0)

    @property
    def allowed(self) -> float:
        return self.options.allowed_gap(self.objective - self.penalty)

    @property
    def noise(self) -> float:
        return _ROUNDING * (self.best.turnover or 0.0) + 1e-12 * abs(self.objective)

    @property
    def proven(self) -> bool:
        return self.options.gap_is_met(
            self.objective, self.bound + self.noise, penalty=self.penalty
        )

    def until_schedule(self, gap: float, absolute_gap: float) -> SolverReport:
        """A run within the time limit; under `until_schedule`, longer ones until one is found."""
        seconds = max(self.clock.limit - self.clock.elapsed, 1.0)
        while self.clock.left > 0:
            report = self.run(gap, absolute_gap, seconds)
            may_overrun = self.clock.left == math.inf > seconds
            if self.results is not None:
                self.clock.found()
            if self.results is not None or report.ending != "time_limit" or not may_overrun:
                return report
            seconds *= 2
        return SolverReport("time_limit")

    def run(self, gap: float, absolute_gap: float, seconds: float) -> SolverReport:
        scale = self.terms.scale
        limits = {"gap": gap, "absolute_gap": scale * absolute_gap}
        report = self._call(self.sense * scale, limits, seconds)
        if not report.point:
            return report
        settings = self.model.config.solve
        results = self.model.backend.load_results(
            settings.postprocessing_active, settings.zero_threshold
        )
        integers = _integers(self.model, results)
        # At its time limit, CBC may return a relaxation.
        if any((abs(value - value.round()) > _WHOLE).any() for value in integers):
            return report
        _refuse_leaks(self.model, results)
        objective = self.sense * float(results[self.model.backend.objective])
        if report.bound is not None:
            self.bound = max(self.bound, report.bound / scale)
        if report.ending == "optimal" and (self.names or not integers):
            within = gap * abs(objective) / (1 - gap)
            if "absolute_gap" in self.names:
                within = max(within, absolute_gap)
            self.bound = max(self.bound, objective - (within if integers else 0.0))
        if objective < self.objective:
            self.objective, self.results = objective, results
            account = self.terms.account(results)
            self.best = replace(self.best, penalty=account.penalty, turnover=account.turnover)
        return report

    def failure(self, report: SolverReport) -> Status:
        """Why there is no schedule. Raises if the model is unbounded."""
        if report.ending == "either" and self.clock.left > 0:
            report = self._call(0.0, {}, self.clock.left)
            if report.point:
                raise InputError(
                    f"`{self.solver}` finds the model unbounded. Look for a tech that earns money "
                    "and has no limit on its flow, and give it a `flow_cap_max`."
                )
            if report.ending == "either":
                return "infeasible"  # for nothing is unbounded that costs nothing
        self.best = replace(self.best, interrupted=self.clock.interrupted)
        return "infeasible" if report.ending == "infeasible" else "no_solution"

    def outcome(self, report: SolverReport) -> Outcome:
        reason = self._why_unproven()
        status: Status = "time_limit"
        if self.proven and not reason:
            status = "solved"
        elif reason or (report.ending not in ("time_limit", "interrupted") and self.clock.left > 0):
            status = "stalled"
            reason = reason or f"`{self.solver}` stopped before it had proven the gap."
        bound = None
        if math.isfinite(self.bound) and not self._why_unproven():
            bound = self.sense * min(self.bound, self.objective)
        objective, best = self.sense * self.objective, self.best
        last = Progress(self.clock.elapsed, "done", objective, bound, best.penalty, best.turnover)
        if self.options.on_progress:
            self.options.on_progress(last)
        interrupted = self.clock.interrupted or report.ending == "interrupted"
        return Outcome(
            status, objective, bound, (last,), interrupted, best.penalty, best.turnover, reason
        )

    def _why_unproven(self) -> str | None:
        """Why the solver's bound cannot be trusted."""
        assert self.results is not None
        inputs = self.model.backend.inputs
        flows = [inputs.get("sink_use_equals"), self.results.get("flow_out")]
        largest = max(
            (float(flow.fillna(0).max()) for flow in flows if flow is not None), default=0
        )
        if 0 < largest < _SMALLEST_FLOWS:
            cause = (
                f"The model's flows are so small that the tolerances of `{self.solver}` blur them"
            )
        elif self.bound > self.objective + 10 * self.noise:
            cause = f"The bound of `{self.solver}` is past its own schedule"
        else:
            return None
        return f"{cause}, so there is no proven bound. `--solver highs` scales the model first."

    def _call(self, factor: float, limits: dict[str, float], seconds: float) -> SolverReport:
        if math.isfinite(seconds):
            limits = limits | {"time_limit": math.ceil(seconds)}
        ours = {self.names[key]: value for key, value in limits.items() if key in self.names}
        run = run_gurobi if self.model.config.build.backend == "gurobi" else run_pyomo
        with minimising(self.model, factor):
            try:
                return run(self.model, {**self.own, **ours}, self.clock)
            except Exception as error:  # each solver and interface has errors of its own
                if self.clock.interrupted:
                    return SolverReport("interrupted")
                cause = shortened(" ".join(str(error).split()).rstrip("."), 400)
                raise InputError(
                    f"the solver `{self.solver}` failed: {cause}. Mend that, or give "
                    "`--solver highs`, which comes with this package."
                ) from error


def _integers(model: calliope.Model, results: xr.Dataset) -> list[xr.DataArray]:
    variables = model.backend.math.variables.root
    return [results[k] for k, v in variables.items() if v.domain == "integer" and k in results]


def _refuse_leaks(model: calliope.Model, results: xr.Dataset) -> None:
    if "part_load_on" not in results or "flow_cap" not in results:
        return
    inputs = model.backend.inputs
    size = inputs.get("flow_cap_per_unit", xr.DataArray(np.nan))
    machines = inputs.get("part_load_machines", xr.DataArray(1)).fillna(1)
    size = size.where(np.isfinite(size), results.flow_cap / machines).where(
        inputs.part_load_carrier
    )
    active = results.part_load_active_cap
    running = results.part_load_on.round() * size.max("carriers")
    if "part_load_each_on" in results:
        each = results.part_load_each_on.round() * results.part_load_each_flow_cap.max("carriers")
        running = each.sum("curve_machines", min_count=1).fillna(running)
    miss = abs(active - running)
    leaking = (miss > 1e-3 * active.max("timesteps") + 1e-6).any("timesteps")
    for (node, tech), leaks in leaking.transpose("nodes", "techs").to_series().items():
        if leaks:
            raise leak_error(f"`{tech}` at `{node}`")
