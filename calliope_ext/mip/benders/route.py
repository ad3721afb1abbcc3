"""The route for a long horizon: a first schedule, and then designs, schedules and proof by turns.

No step depends on the time limit, so a longer one only goes further along the same path.
"""

import logging
import math
import warnings

import numpy as np

from calliope_ext.errors import Note
from calliope_ext.mip.benders.boundaries import with_least_limits
from calliope_ext.mip.benders.branch_and_bound import MasterTree
from calliope_ext.mip.benders.design_search import DesignSearch
from calliope_ext.mip.benders.loop import BendersLoop
from calliope_ext.mip.benders.partition import block_steps, split, steps_in
from calliope_ext.mip.benders.scheduler import BlockScheduler
from calliope_ext.mip.benders.sides import Sides
from calliope_ext.mip.benders.workers import Workers
from calliope_ext.mip.matrix.cheap_limits import negligible_limits, without_cost
from calliope_ext.mip.matrix.estimate import estimate
from calliope_ext.mip.matrix.presolve import Presolved, presolve, tie_twins
from calliope_ext.mip.matrix.problem import DESIGN, Floats, Problem
from calliope_ext.mip.search import Search
from calliope_ext.mip.settings import Settings

LOGGER = logging.getLogger(__name__)


def is_long(problem: Problem, settings: Settings) -> bool:
    """Whether the horizon has enough blocks for this route to beat the monolithic one."""
    if not problem.switches.size and problem.matrix.nnz <= settings.large_entries:
        return False
    (first, last), horizon = problem.row_steps, problem.hours.size
    if (first < last).any() and horizon < 2 * settings.block_steps:
        return False  # large only by its nodes: a few coupled blocks give too few cuts for those
    if _carried_levels(problem) > problem.hours.sum() / 24:
        return False  # typical days: the master would hold a store's level for every real day
    return horizon >= settings.fewest_blocks * block_steps(problem, settings)


def _carried_levels(problem: Problem) -> int:
    """How many design columns are a store's levels between days, as with typical days.

    Each stands in a balance or two with a timestep's column, where a capacity would in every one.
    """
    balances = (problem.row_steps[1] != DESIGN) & (problem.row_lower == problem.row_upper)
    counts = np.bincount(problem.matrix[balances].indices, minlength=problem.cost.size)
    return int((problem.design & (counts > 0) & (counts <= 2)).sum())


def solve_benders(search: Search, start: Floats | None = None, *, only_bound: bool = False) -> None:
    """Ends when the gap is met, the time is up, or no side has anything left to try."""
    search.enter("split")
    if search.own_options:
        names = ", ".join(f"`{name}`" for name in search.own_options)
        message = f"A long horizon is solved in blocks, which leaves out {names}."
        warnings.warn(message, Note, stacklevel=2)
    problem, clock, settings = search.problem, search.clock, search.settings
    steps = block_steps(problem, settings)
    guess = estimate(problem, max(min(steps_in(problem, 24), steps // 4), 1), clock)
    negligible = negligible_limits(problem, guess.largest_flow, guess.turnover, search.options)
    inner = presolve(tie_twins(without_cost(problem, negligible)))
    all_starts = guess.largest_flow * problem.hours.size / steps
    start_price = math.inf
    if guess.turnover and all_starts:
        start_price = settings.start_share * guess.turnover / all_starts
    partition = split(inner.problem, steps, start_price)
    LOGGER.info(
        "The horizon is split into %d blocks of about %d timesteps, which share %d columns.",
        len(partition.blocks),
        steps,
        partition.shared.size,
    )
    near = guess.x if start is None else np.where(np.isnan(start), guess.x, start)
    with Workers(partition.blocks, search.options.workers, clock, settings) as workers:
        loop = BendersLoop(partition, workers, search.report)
        tree = MasterTree(search, loop, partition.with_budgets(near[inner.kept])[partition.shared])
        search.enter("relax")
        rounds = math.inf if only_bound else settings.first_design_rounds
        while tree.queue and not (tree.designs or search.over) and loop.count < rounds:
            tree.step()
        if tree.latest and not only_bound and not search.over:
            _close_the_gap(tree, _first_schedule(tree, inner, loop, start))
    if search.x is not None and clock.left > 0 and problem.cost[negligible].any():
        search.enter("trim")
        trimmed = with_least_limits(problem, search.x, negligible, clock)
        if trimmed is not None:
            search.update_incumbent(trimmed)


def _first_schedule(
    tree: MasterTree, inner: Presolved, loop: BendersLoop, start: Floats | None
) -> DesignSearch:
    """Schedule the `start` or the tree's first design. Returns the search for better designs."""
    search, settings, first = tree.search, tree.settings, tree.latest
    assert first
    allowed = search.allowed(abs(first.cost - first.penalty))
    precision = np.clip(allowed, 1e-5 * first.turnover, settings.precision * first.turnover)
    scheduler = BlockScheduler(search, inner, loop, float(precision))
    designs = DesignSearch(scheduler, tree.designs, first)
    if start is not None and not np.isnan(start[search.problem.integer]).any():
        scheduler.adopt(start)
    if scheduler.best is None:
        designs.first_schedule(first.needs)
    is_wide = search.objective - search.bound > settings.trust_gap * search.cost
    if is_wide and not (designs.is_far_off or search.over):
        designs.try_trust_regions()
    if not (designs.is_far_off or scheduler.resized or search.over):
        scheduler.improve()
    return designs


def _close_the_gap(tree: MasterTree, designs: DesignSearch) -> None:
    search, turns = tree.search, Sides(tree, designs).turns()
    turns.close_the_gap()
    tree.designs += [tree.latest] if tree.latest else []
    turns.look_inside_the_gap()
    if search.clock.left > 0 and designs.predicted_saving > tree.settings.real_gain * search.cost:
        designs.schedule_best()
