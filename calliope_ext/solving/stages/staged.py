"""The staged strategy: relax, find a schedule, polish, prove."""

import numpy as np

from calliope_ext.solving.matrix.problem import Floats
from calliope_ext.solving.stages.prove import Prover
from calliope_ext.solving.stages.relax import Relaxation
from calliope_ext.solving.stages.schedule import Scheduler
from calliope_ext.solving.stages.search import Search
from calliope_ext.solving.stages.whole import solve_whole

SMALL = 100
"""With no more on/off decisions than this, HiGHS first gets a short try at the whole problem."""

SHORT_TRY = {"mip_max_nodes": 1000, "mip_rel_gap": 1e-6, "mip_abs_gap": 0.0}

MOVE_SIZES = (0.2, 0.1, 0.05)
"""Each time that the proof stalls, the polish returns with finer moves."""

LADDER = (0.03, 0.02, 0.01)
"""A finer gap is reached by way of these, so that asking for more never gives less on the way."""


def solve_staged(search: Search, start: Floats | None = None) -> None:
    """Solve in stages, unless the problem is too small to gain by them."""
    switches = search.problem.switches.size
    if not switches:
        _solve_without_schedule(search)
        return
    if switches <= SMALL:
        solve_whole(search, limits=SHORT_TRY)
    if not search.over:
        run_stages(search, start)


def _solve_without_schedule(search: Search) -> None:
    """In a large problem, the stages rule out purchases faster than HiGHS's own search."""
    if search.problem.purchases.size and search.problem.is_large:
        relaxation = Relaxation(search)
        design = relaxation.first_design()
        if design is not None:
            search.offer_integers(design)
        if search.x is not None:
            Prover(search, relaxation, search.offer_integers).run()
    if not search.over:
        solve_whole(search)


def run_stages(search: Search, start: Floats | None = None) -> None:
    """`start` is an earlier solution, maybe with gaps (NaN), whose design is tried first."""
    relaxation = Relaxation(search)
    design = relaxation.first_design()
    if design is None:
        if not search.over:
            solve_whole(search)
        return
    scheduler = Scheduler(search, relaxation)
    if start is not None:
        scheduler.schedule(np.where(np.isnan(start), design, start))
    if start is None or search.x is None:
        scheduler.schedule(design)
    if search.x is None:
        solve_whole(search, limits={"mip_max_improving_sols": 1})
    if search.x is None:
        return
    prover = Prover(search, relaxation, scheduler.schedule)
    polished = 0
    for gap in [rung for rung in LADDER if rung > 1.2 * search.options.gap] + [search.options.gap]:
        prover.aim_at(gap)
        prover.run(splits=-1)  # the hull's design is a far better start for the polish
        for splits, size in enumerate(MOVE_SIZES):
            if splits >= polished and not (polished and search.over):
                share = 1.0 if search.proven else 0.5  # of the time left; the proof needs the rest
                scheduler.polish(size, deadline=search.clock.elapsed + share * search.clock.left)
                scheduler.trim()
                polished += 1
            prover.run(splits)
        prover.run()
    if not search.over:
        solve_whole(search)
