"""Handing a problem to HiGHS whole."""

import math
from collections.abc import Mapping
from typing import Any

from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import linked
from calliope_ext.mip.matrix.problem import Problem
from calliope_ext.mip.search import Search

_STRICT = {"mip_feasibility_tolerance": 1e-9}


def solve_plain(
    search: Search, mip: Problem | None = None, limits: Mapping[str, Any] | None = None
) -> None:
    """Run HiGHS on `mip` (by default the search's problem, linked) until the gap or `limits`."""
    search.enter("solve")
    mip = linked(search.problem) if mip is None else mip

    def on_bound(bound: float) -> bool:
        search.update_bound(bound)
        search.check_headway(solver.running)
        return search.over and not limits

    # If the solver is done and yet the gap is not met, its answer leaned on a nearly whole number.
    for tolerance in ({}, _STRICT):
        solver = Solver(mip, search.clock, {**search.solver_options, **(limits or {}), **tolerance})
        answer = solver.run(search.x, on_solution=search.try_integers, stop=on_bound)
        if answer.unbounded:
            _explain_unbounded(search, mip)
            return
        if answer.x is not None and answer.objective < search.objective - search.noise:
            search.try_integers(answer.x)
        search.update_bound(answer.bound)
        if search.over or not answer.finished:
            return


def _explain_unbounded(search: Search, mip: Problem) -> None:
    """HiGHS's presolve cannot always tell an unbounded problem from an infeasible one."""
    solver = Solver(mip, search.clock)
    solver.set_cost(0 * mip.cost)
    answer = solver.run()
    if answer.x is not None:
        raise InputError(
            "The model is unbounded: something earns money without limit. Give the techs that "
            "have a negative cost a finite `flow_cap_max`."
        )
    if answer.bound == math.inf:
        search.update_bound(math.inf)
