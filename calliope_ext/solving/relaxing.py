"""Stage 1: let units run on any part of their capacity, but keep the purchases whole."""

import math
from dataclasses import dataclass

import numpy as np

from calliope_ext.solving.engine import LEAN_SEARCH, Answer, Solver
from calliope_ext.solving.problem import Floats, Ints, Problem
from calliope_ext.solving.search import Search

LARGE_PURCHASE = 1e-3
"""The share of the turnover above which a purchase shapes the design."""

TIME_SHARE = 0.4
"""Of the time left, what the relaxation may take once it has a design."""


@dataclass(frozen=True)
class Relaxation:
    """The relaxed optimum, and the scales that the later stages take from it."""

    x: Floats
    turnover: float
    """Costs plus revenues: a scale for money that holds where they cancel in the objective."""
    large: Ints
    """The purchases that cost enough to shape the design."""


def relaxed_solver(problem: Problem, search: Search) -> Solver:
    options = search.options
    gaps = {"mip_rel_gap": options.gap / 15, "mip_abs_gap": options.absolute_gap / 15}
    return Solver(problem.relaxed(problem.switches), search.clock, {**LEAN_SEARCH, **gaps})


def relax(search: Search, time_share: float = TIME_SHARE) -> Relaxation | None:
    """Prove the first bound. Returns None if the relaxation gave no design."""
    search.enter("relax")
    problem, clock = search.problem, search.clock
    deadline = clock.elapsed + time_share * clock.left
    designs: list[Floats] = []
    answer: Answer = relaxed_solver(problem, search).run(
        on_solution=designs.append, stop=lambda _: bool(designs) and clock.elapsed > deadline
    )
    search.prove(answer.bound)
    if answer.x is None or not math.isfinite(answer.objective):
        return None
    turnover = float(np.abs(problem.cost) @ np.abs(answer.x))
    purchases = problem.purchases
    large = purchases[np.abs(problem.cost[purchases]) > LARGE_PURCHASE * turnover]
    return Relaxation(answer.x, turnover, large)
