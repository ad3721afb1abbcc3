"""HiGHS, on a `Problem`."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np
from highspy import HighsModelStatus as ModelStatus
from highspy import HighsPresolveStatus
from numpy.typing import ArrayLike
from scipy import sparse

from calliope_ext.errors import InputError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem
from calliope_ext.mip.matrix.sparsify import sparsified

NO_HEURISTICS = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_find_analytic_centre": False,
}
LEAN_SEARCH = {
    **NO_HEURISTICS,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
}
"""For problems with few integers, where plain branching beats HiGHS's machinery."""

DEVEX = {"simplex_dual_edge_weight_strategy": 1}
"""For an LP that restarts often: exact edge weights cost more to set up than they save."""

UNSCALED = {"simplex_scale_strategy": 0}
"""For an LP that is scaled already."""

_LARGE_LP = 200_000
"""An LP with more entries runs long enough to be worth a look for Ctrl-C at every iteration."""

_CYCLING = 50.0
"""Seconds after which a warm run of such an LP starts afresh: far more than a cold one takes."""

_SPARE_ITERATIONS = 1000
"""A warm run starts afresh after these and one for each row, about what a cold one takes."""

_DENSE_ROW = 100
"""A row with more entries, such as a cap's, makes each iteration touch much more of the matrix."""

_DROPPED = 1e-9  # HiGHS's default for the largest entry that it takes for zero
_RESIDUAL = 1e-6


@dataclass(frozen=True)
class Answer:
    """The best point that a run of the solver found, and the bound that it proved."""

    x: Floats | None
    objective: float
    """Infinite without a point."""
    bound: float
    """+inf if there is provably no point, and −inf if nothing was proved."""
    finished: bool
    """False if a limit or a numerical failure ended the run."""
    unbounded: bool = False

    @property
    def optimum(self) -> Floats | None:
        return self.x if self.finished else None


def _check(status: highspy.HighsStatus, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")


def _negligible(entries: Floats) -> float:
    """The size up to which HiGHS may drop an entry: its default, unless the model has smaller ones.

    A lower setting makes its presolve keep rounding errors, and call feasible problems infeasible.
    """
    return float(np.clip(np.abs(entries[entries != 0]).min(initial=1.0) / 10, 1e-12, _DROPPED))


def _balanced(matrix: sparse.csr_array, cost: Floats, duals: Floats, reduced: Floats) -> bool:
    """Whether the duals and reduced costs add up to the costs, which is what proves a bound."""
    error = abs(cost - duals @ matrix - reduced) - _DROPPED * abs(duals).max(initial=0.0)
    if error.max(initial=0.0) <= _RESIDUAL:
        return True
    return bool((error <= _RESIDUAL * (1 + abs(cost) + abs(duals) @ abs(matrix))).all())


class Solver:
    """One HiGHS instance. As an LP, it restarts from its last basis after each change."""

    def __init__(
        self, problem: Problem, clock: Clock, options: Mapping[str, Any] | None = None
    ) -> None:
        self.clock = clock
        self.is_mip = bool(problem.integer.any())
        self._highs: highspy.Highs | None = highspy.Highs()
        self._options: dict[str, Any] = {}
        self._width = problem.cost.size
        problem, self._combined = (problem, None) if self.is_mip else sparsified(problem)
        matrix = self._matrix = problem.matrix
        self._cost = problem.cost.copy()
        is_dense = self.is_mip or np.diff(matrix.indptr).max(initial=0) > _DENSE_ROW
        self._per_entry = 2e-9 if is_dense else 7e-10
        defaults: dict[str, Any] = {"output_flag": False}
        defaults["small_matrix_value"] = _negligible(matrix.data)
        if "threads" not in (options or {}):  # HiGHS's idle threads spin, and starve other workers
            defaults["parallel"] = "off"
        self.configure({**defaults, **(options or {})})
        status = self.highs.passModel(
            matrix.shape[1],
            matrix.shape[0],
            matrix.nnz,
            int(highspy.MatrixFormat.kRowwise),
            int(highspy.ObjSense.kMinimize),
            problem.offset,
            problem.cost,
            problem.lower,
            problem.upper,
            problem.row_lower,
            problem.row_upper,
            matrix.indptr,
            matrix.indices,
            matrix.data,
            problem.integer.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise InputError(
                "HiGHS refuses the model, whose largest factor is "
                f"{abs(matrix.data).max(initial=0.0):.3g} times its usual flows. Look for a limit "
                "such as `flow_cap_max` or `bigM` that is far above them, or a value that is not a "
                "number."
            )
        self._duals = self._reduced_costs = np.zeros(0)
        self.running = 0.0
        """The seconds that the present run of a MIP had taken when it last called `stop`."""
        clock.spend(2e-3)  # for what it took to make the problem

    @property
    def highs(self) -> highspy.Highs:
        if self._highs is None:
            self._highs = highspy.Highs()
            self.configure(self._options)
            _check(self._highs.passModel(self._lp), "its own LP")
            if self._basis.valid:
                self._highs.setBasis(self._basis)
        return self._highs

    def rest(self) -> None:
        """Keep only the LP and its basis until the next use: a tenth of what HiGHS holds."""
        if self._highs is not None:
            self._lp, self._basis = self._highs.getLp(), self._highs.getBasis()
            self._highs, self._duals, self._reduced_costs = None, np.zeros(0), np.zeros(0)

    def configure(self, options: Mapping[str, Any]) -> None:
        if "threads" in options:  # HiGHS refuses a count that differs from its last
            highspy.Highs.resetGlobalScheduler(True)
        self._options = {**self._options, **options}
        for name, value in options.items():
            _check(self.highs.setOptionValue(name, value), f"the option `{name}`")

    @staticmethod
    def check_options(options: Mapping[str, Any]) -> None:
        """Refuse a modeller's option that HiGHS does not know."""
        highs = highspy.Highs()
        highs.setOptionValue("log_to_console", False)
        for name, value in options.items():
            if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise InputError(
                    f"HiGHS has no option `{name}` that takes {value!r}. "
                    "Mend or remove it under `config.solve.solver_options`."
                )

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        index = np.atleast_1d(columns).astype(np.int32)
        lower, upper = (np.broadcast_to(side, index.shape).astype(float) for side in (lower, upper))
        _check(self.highs.changeColsBounds(index.size, index, lower, upper), "a bound")

    def set_cost(self, cost: Floats, offset: float = 0.0) -> None:
        self.set_costs(np.arange(cost.size), cost)
        _check(self.highs.changeObjectiveOffset(offset), "a constant cost")

    def set_costs(self, columns: ArrayLike, costs: Floats) -> None:
        index = np.atleast_1d(columns).astype(np.int32)
        _check(self.highs.changeColsCost(index.size, index, costs), "a cost")
        self._cost[index] = costs

    def add_rows(self, rows: sparse.csr_array, lower: ArrayLike, upper: ArrayLike) -> None:
        count = rows.shape[0]
        lower, upper = (np.broadcast_to(side, count).astype(float) for side in (lower, upper))
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        _check(
            self.highs.addRows(count, lower, upper, rows.nnz, starts, columns, rows.data), "a cut"
        )
        rows = sparse.csr_array((rows.data, columns, rows.indptr), (count, self._matrix.shape[1]))
        self._matrix = sparse.vstack([self._matrix, rows], format="csr")

    def delete_rows(self, rows: Ints) -> None:
        """Of those that were added."""
        if not rows.size:
            return
        _check(self.highs.deleteRows(rows.size, rows.astype(np.int32)), "to drop a cut")
        self._matrix = self._matrix[np.delete(np.arange(self._matrix.shape[0]), rows)]

    def reduced_costs(self) -> Floats:
        """Of the last LP's columns."""
        return self._reduced_costs[: self._width]

    def duals(self) -> Floats:
        """Of the last LP's rows."""
        if self._combined is None:
            return self._duals
        own = self._combined.shape[0]
        return np.append(self._duals[:own] @ self._combined, self._duals[own:])

    def basis(self) -> highspy.HighsBasis:
        return self.highs.getBasis()

    def restart_from(self, basis: highspy.HighsBasis) -> None:
        """A basis that HiGHS refuses only makes the next run a cold one."""
        self.highs.clearSolver()  # with the last run's state, HiGHS has looped without end
        if basis.valid:
            self.highs.setBasis(basis)

    def probe(
        self, columns: Ints, lower: Floats, upper: Floats, cutoff: float
    ) -> tuple[float, Floats | None]:
        """A small LP's cost with other bounds, and its optimum if that beats `cutoff`.

        It is quicker than `run` since it checks nothing, so the cost is no proven bound.
        """
        highs = self.highs
        _check(highs.changeColsBounds(columns.size, columns, lower, upper), "a bound")
        self._run()
        cost = highs.getObjectiveValue()
        if highs.getModelStatus() != ModelStatus.kOptimal or cost >= cutoff:
            return cost, None
        return cost, np.array(highs.getSolution().col_value[: self._width])

    def run(
        self,
        start: Floats | None = None,
        *,
        on_solution: Callable[[Floats], None] | None = None,
        stop: Callable[[float], bool] | None = None,
    ) -> Answer:
        """Solve within the clock's time.

        A MIP passes each better point to `on_solution`, and its bound to `stop`, which ends the
        run by returning True.
        """
        if self.clock.left <= 0:
            return Answer(None, math.inf, -math.inf, finished=False)
        highs = self.highs
        self._limit_time(is_warm=not self.is_mip and highs.getRunTime() > 0)
        if start is not None:
            known = np.flatnonzero(~np.isnan(start)).astype(np.int32)
            highs.setSolution(known.size, known, start[known])  # if refused, it starts without
        highs.clearCallbacks()
        if self.is_mip:

            def ask_to_stop(event: Any) -> None:
                self.running = event.data_out.running_time
                is_enough = stop is not None and stop(event.data_out.mip_dual_bound)
                event.interrupt(bool(is_enough) or self.clock.left <= 0)

            highs.cbMipInterrupt.subscribe(ask_to_stop)
            if on_solution:
                highs.cbMipImprovingSolution.subscribe(
                    lambda event: on_solution(np.array(event.data_out.mip_solution))
                )
        elif highs.getNumNz() > _LARGE_LP:
            highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(self.clock.left <= 0))
        self._run()
        return self._answer() if self.is_mip else self._checked_answer()

    def _limit_time(self, is_warm: bool) -> None:
        """From a warm start, HiGHS can stall, or cycle while deaf to all but its time limit."""
        seconds, iterations = self.clock.left, highspy.kHighsIInf
        if is_warm:
            iterations = self._matrix.shape[0] + _SPARE_ITERATIONS
            seconds = min(seconds, _CYCLING * max(self._matrix.nnz / _LARGE_LP, 0.2))
        spent = 0.0 if self.is_mip else self.highs.getRunTime()  # an LP's limit counts earlier runs
        self.highs.setOptionValue("time_limit", spent + seconds)
        self.highs.setOptionValue("simplex_iteration_limit", iterations)

    def _run(self) -> None:
        """A failure shows in the model's status. The work is a fit to times on the benchmarks."""
        highs, entries = self.highs, self._matrix.nnz
        highs.run()
        iterations = max(highs.getInfo().simplex_iteration_count, 0)
        work = 3e-4 + 2e-7 * entries + iterations * (1e-5 + self._per_entry * entries)
        self.clock.spend(4e-3 + 2e-6 * entries + 2 * work if self.is_mip else work)

    def _checked_answer(self) -> Answer:
        """An LP's answer, from ever colder runs until it can be trusted.

        Presolve's verdict of infeasibility can rest on rounding. And after many warm runs, HiGHS's
        factors can be those of another LP, and its optimum too.
        """
        highs = self.highs
        if highs.getModelPresolveStatus() == HighsPresolveStatus.kInfeasible:
            self.configure({"presolve": "off"})
            self._run()
        restarts: list[Callable[[], highspy.HighsBasis] | None] = [highspy.HighsBasis, None]
        if highs.getModelStatus() not in (ModelStatus.kIterationLimit, ModelStatus.kTimeLimit):
            restarts.insert(0, self.basis)
        for basis in restarts:
            solution = highs.getSolution()
            self._duals, self._reduced_costs = (
                np.array(solution.row_dual),
                np.array(solution.col_dual),
            )
            answer = self._answer(solution)
            claimed = highs.getModelStatus() == ModelStatus.kOptimal
            if claimed and not _balanced(
                self._matrix, self._cost, self._duals, self._reduced_costs
            ):
                answer = replace(answer, bound=-math.inf, finished=False)
            if answer.finished or basis is None or self.clock.left <= 0:
                break
            self.restart_from(basis())
            self._limit_time(is_warm=basis is not highspy.HighsBasis)
            self._run()
        return answer

    def _answer(self, solution: highspy.HighsSolution | None = None) -> Answer:
        status, info = self.highs.getModelStatus(), self.highs.getInfo()
        is_cut_off = status == ModelStatus.kObjectiveBound and not self.is_mip
        if status == ModelStatus.kInfeasible or is_cut_off:
            return Answer(None, math.inf, math.inf, finished=True)
        if status in (ModelStatus.kUnbounded, ModelStatus.kUnboundedOrInfeasible):
            return Answer(None, math.inf, -math.inf, finished=True, unbounded=True)
        if status == ModelStatus.kModelEmpty:  # HiGHS forgets the offset and the rows
            lp = self.highs.getLp()
            if any(
                low > 0 or high < 0 for low, high in zip(lp.row_lower_, lp.row_upper_, strict=True)
            ):
                return Answer(None, math.inf, math.inf, finished=True)
            return Answer(np.zeros(0), lp.offset_, lp.offset_, finished=True)
        finished = status == ModelStatus.kOptimal
        x, objective = None, math.inf
        if finished or info.primal_solution_status == highspy.kSolutionStatusFeasible:
            x = np.array((solution or self.highs.getSolution()).col_value[: self._width])
            objective = info.objective_function_value
        stopped = (ModelStatus.kTimeLimit, ModelStatus.kInterrupt, ModelStatus.kSolutionLimit)
        if self.is_mip and (finished or status in stopped):
            return Answer(x, objective, info.mip_dual_bound, finished)
        return Answer(x, objective, objective if finished else -math.inf, finished)
