"""A relaxation with as many rounds of hull cuts as pay."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.highs import DEVEX, Answer, Solver
from calliope_ext.solving.matrix.hull import Cuts, hull_cuts
from calliope_ext.solving.matrix.linking import linked
from calliope_ext.solving.matrix.problem import TOLERANCE, Problem

MAX_ROUNDS = 30
OF_REST, OF_GAIN = 0.2, 0.05
"""Cuts have stalled when two rounds gain less than these shares of both what is left to prove and
what is gained so far."""


def strengthened(problem: Problem, cutoff: float, clock: Clock) -> tuple[Problem, Answer]:
    """An unlinked problem, linked and with the cuts that bind; and the optimum of its LP."""
    problem = linked(problem)
    lp = Solver(problem.relaxed(), clock, DEVEX)
    answer, bounds = lp.run(), []
    found: list[Cuts] = []
    while answer.x is not None and answer.finished and len(found) < MAX_ROUNDS:
        bounds.append(answer.bound)
        # The first round only pins `on` down, which the LP may put anywhere until then.
        gain = answer.bound - bounds[-3] if len(found) > 2 else math.inf
        rest = cutoff - answer.bound
        if rest <= 0 or gain <= min(OF_REST * rest, OF_GAIN * (answer.bound - bounds[0])):
            break
        cuts = hull_cuts(problem, answer.x, clock)
        if not cuts.lower.size:
            break
        found.append(cuts)
        lp.add_rows(cuts.rows, cuts.lower, np.inf)
        answer = lp.run_surely()
    answer = replace(answer, bound=max([answer.bound, *bounds]))
    if answer.x is None or not found:
        return problem, answer
    rows = sparse.vstack([cuts.rows for cuts in found], format="csr")
    lower = np.concatenate([cuts.lower for cuts in found])
    binding = rows @ answer.x - lower < TOLERANCE
    return problem.with_rows(rows[binding], lower[binding], np.inf), answer
