"""The staged strategy: relax, find a schedule, polish, prove."""

import numpy as np

from calliope_ext.solving.matrix.problem import Floats
from calliope_ext.solving.monolithic.branch_and_bound import BranchAndBound
from calliope_ext.solving.monolithic.local_search import LocalSearch
from calliope_ext.solving.monolithic.plain import solve_plain
from calliope_ext.solving.monolithic.relaxation import Relaxation
from calliope_ext.solving.monolithic.scheduler import Scheduler
from calliope_ext.solving.search import Search

SMALL = 100
"""With no more on/off decisions than this, HiGHS first gets a short try at the whole problem."""

SHORT_TRY = {"mip_max_nodes": 1000, "mip_rel_gap": 1e-6, "mip_abs_gap": 0.0}

PATIENCE = 3
"""Once the gap is met, the polish ends after this many trials in a row that do not pay."""

_MEMORY = 0.6
"""How much of a step's expected gain rests on the steps before the last."""


def solve_monolithic(search: Search, start: Floats | None = None) -> None:
    """Solve in stages, unless the problem is too small to gain by them."""
    switches = search.problem.switches.size
    if not switches:
        _solve_without_schedule(search)
        return
    if switches <= SMALL:
        solve_plain(search, limits=SHORT_TRY)
    if not search.over:
        run_stages(search, start)


def _solve_without_schedule(search: Search) -> None:
    """In a large problem, the stages rule out purchases faster than HiGHS's own search."""
    if search.problem.purchases.size and search.problem.is_large:
        relaxation = Relaxation(search)
        design = relaxation.first_design()
        if design is not None:
            search.try_integers(design)
        if search.x is not None:
            BranchAndBound(search, relaxation, search.try_integers).run()
    if not search.over:
        solve_plain(search)


def run_stages(search: Search, start: Floats | None = None) -> None:
    """`start` is an earlier solution, maybe with gaps (NaN), whose design is tried first."""
    relaxation = Relaxation(search)
    design = relaxation.first_design()
    if design is None:
        if not search.over:
            solve_plain(search)
        return
    scheduler = Scheduler(search, relaxation)
    if start is not None:
        scheduler.schedule(np.where(np.isnan(start), design, start))
    if start is None or search.x is None:
        scheduler.schedule(design)
    if search.x is None:
        solve_plain(search, limits={"mip_max_improving_sols": 1})
    if search.x is None:
        return
    tree = BranchAndBound(search, relaxation, scheduler.schedule, scheduler.schedule_near)
    if not search.close and (box := tree.first_box()):
        scheduler.schedule_near(box)
    _polish_and_prove(search, LocalSearch(scheduler), tree)
    scheduler.trim()
    if not search.over:
        solve_plain(search)


def _polish_and_prove(search: Search, polish: LocalSearch, tree: BranchAndBound) -> None:
    """Close the gap from both sides. The side that has lately gained more takes the next step."""
    polish_gain = proof_gain = (search.objective - search.bound) / 10
    while not search.over and tree.queue:
        objective, bound = search.objective, search.bound
        if not polish.finished and polish_gain > proof_gain:
            polish.step()
            polish_gain += (1 - _MEMORY) * (objective - search.objective - polish_gain)
        elif tree.step():
            proof_gain += (1 - _MEMORY) * (search.bound - bound - proof_gain)
        else:  # a better schedule spares a long proof many of its regions
            halfway = search.clock.elapsed + search.clock.left / 2
            while not (polish.finished or search.over or search.clock.elapsed > halfway):
                polish.step()
    # Inside the gap a better design is still worth having, but not a long search.
    while not (polish.finished or search.close or search.clock.left <= 0):
        if polish.failures >= PATIENCE:
            return
        polish.step()
