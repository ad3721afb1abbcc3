"""Handing a box to HiGHS, for its own cuts and for branching on the schedule."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from calliope_ext.solving.branching.bound_tightening import with_tight_bounds
from calliope_ext.solving.branching.spatial import Box
from calliope_ext.solving.matrix.highs import NO_HEURISTICS, Solver
from calliope_ext.solving.matrix.linking import linked
from calliope_ext.solving.matrix.problem import Problem
from calliope_ext.solving.monolithic.node_queue import NodeQueue

BRANCHING_WORK = 2e5
"""At its first turn, a box gets (this / its matrix entries)² nodes: few for a week's model."""

MORE_NODES, MAX_TURNS = 20, 3
"""Each later turn has this many times the nodes of the one before, and the last has no limit."""

FEW_NODES = 100
"""With fewer, branching cannot close a box whose cuts have stalled."""

STALL_ROUNDS, STALL_SHARE = 8, 0.25
"""Cuts have stalled when this many rounds gain less than this share of what is left to prove."""


def nodes_for(problem: Problem) -> int:
    return math.ceil(min((BRANCHING_WORK / max(problem.matrix.nnz, 1)) ** 2, 1e6))


def branch(box: Box, queue: NodeQueue) -> list[Box]:
    """Narrow a box that is taken out of the queue, and give HiGHS a turn; what is left of it."""
    search, cutoff = queue.search, queue.search.cutoff
    queue.close(cutoff)
    problem = with_tight_bounds(box.problem, cutoff, search.clock)
    if problem is None:
        return []
    mip = linked(problem)
    if box.relaxed is not None:
        mip = mip.with_rows(*box.lp.pool[box.relaxed.used].within(problem), np.inf)
    options = {**search.solver_options, "objective_bound": cutoff}
    stop, last = queue.stop_at(cutoff, box.bound), box.turns >= MAX_TURNS
    if not last:
        options["mip_max_nodes"] = nodes = nodes_for(problem) * MORE_NODES**box.turns
        if nodes < FEW_NODES:
            options |= {**NO_HEURISTICS, "mip_pscost_minreliable": 0}
            stop = _or_stalled(stop, cutoff)
    answer = Solver(mip, search.clock, options).run(stop=stop)
    if answer.x is not None and answer.objective < search.objective:
        search.try_integers(box.reduced.postsolve(answer.x))
    bound = max(box.bound, answer.bound)
    if answer.finished or last or bound >= cutoff:
        queue.close(bound)
        return []
    return [replace(box.within(problem), bound=bound, turns=box.turns + 1)]


def _or_stalled(stop: Callable[[float], bool], cutoff: float) -> Callable[[float], bool]:
    bounds = [-math.inf] * (STALL_ROUNDS + 1)

    def stop_or_stalled(bound: float) -> bool:
        if bound > bounds[-1]:
            bounds.append(bound)
        return stop(bound) or bound - bounds[-1 - STALL_ROUNDS] < STALL_SHARE * (cutoff - bound)

    return stop_or_stalled
