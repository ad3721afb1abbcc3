"""The stages of a long horizon: bound, schedule, search for a design, and schedule that."""

import warnings

import numpy as np

from calliope_ext.errors import Note
from calliope_ext.solving.benders.branch_and_bound import BranchAndBound
from calliope_ext.solving.benders.cutting_planes import confine, tightened, worthwhile_box
from calliope_ext.solving.benders.estimate import estimate_from_samples
from calliope_ext.solving.benders.local_search import Design, LocalSearch
from calliope_ext.solving.benders.loop import BendersLoop, Iterate
from calliope_ext.solving.benders.partition import Partition, split
from calliope_ext.solving.benders.scheduler import Scheduler
from calliope_ext.solving.benders.seams import with_least_limits
from calliope_ext.solving.benders.spatial_branching import SpatialBranching
from calliope_ext.solving.benders.workers import Workers
from calliope_ext.solving.matrix.cheap_limits import negligible_limits, without_cost
from calliope_ext.solving.matrix.presolve import Presolved, presolve, tie_twins
from calliope_ext.solving.matrix.problem import Floats, Problem
from calliope_ext.solving.monolithic.scheduler import PRECISION
from calliope_ext.solving.search import CLOSE, Search

BLOCK_STEPS = 168
"""A week, where a timestep is an hour."""

FEWEST_BLOCKS = 3.5

_DEAR = 6.0
_BOUND_TIME = 0.4  # of the time left
_SAFE = 0.8  # of the gap, as a design's cost is only estimated
_SCHEDULES = 4
"""How often a design may turn out to have no schedule before the whole is left to the solver."""


def is_long(problem: Problem) -> bool:
    long = problem.hours.size >= FEWEST_BLOCKS * BLOCK_STEPS
    return long and bool(problem.switches.size or problem.is_large)


def solve_benders(search: Search, start: Floats | None = None, *, only_bound: bool = False) -> None:
    """Ends when the gap is met, the time is up, or more of it would buy next to nothing."""
    search.enter("split")
    if search.own_options:
        names = ", ".join(f"`{name}`" for name in search.own_options)
        warnings.warn(
            f"A long horizon is solved in blocks, which leaves out {names}.", Note, stacklevel=2
        )
    problem, clock = search.problem, search.clock
    estimate = estimate_from_samples(problem, _day(problem), clock)
    negligible = negligible_limits(
        problem, estimate.largest_flow, estimate.turnover, search.options.gap
    )
    inner = presolve(tie_twins(without_cost(problem, negligible)))
    partition = split(inner.problem, BLOCK_STEPS)
    near = estimate.x if start is None else np.where(np.isnan(start), estimate.x, start)
    near = np.append(near[inner.kept], np.zeros(partition.problem.cost.size - partition.width))
    with Workers(partition.blocks, search.options.workers, clock) as workers:
        rounds = BendersLoop(partition, workers, _first_prices(partition), search.report)
        tree = _relax(search, rounds, near[partition.shared], 1.0 if only_bound else _BOUND_TIME)
        if tree.best and not only_bound:
            _design(search, inner, tree, tree.best)
    if search.x is not None and clock.left > 0 and problem.cost[negligible].any():
        search.enter("trim")
        if (trimmed := with_least_limits(problem, search.x, negligible)) is not None:
            search.update_incumbent(trimmed)


def _relax(search: Search, rounds: BendersLoop, near: Floats, time_share: float) -> BranchAndBound:
    clock = search.clock
    search.enter("relax")
    tree = BranchAndBound(rounds, lambda trial: _precision(search, trial), search.update_bound)
    deadline = clock.elapsed + time_share * clock.left
    if tree.solve_root(near):
        tree.grow(deadline)
    if rounds.infeasible:
        search.update_bound(np.inf)
    return tree


def _design(search: Search, inner: Presolved, tree: BranchAndBound, trial: Iterate) -> None:
    clock, rounds = search.clock, tree.rounds
    precision = min(PRECISION * trial.turnover, 10 * _precision(search, trial))
    scheduler = Scheduler(search, inner, rounds, precision)
    if not inner.problem.switches.size:
        scheduler.schedule(trial)
        tree.grow()
        if not search.over and scheduler.best is not None:
            scheduler.resize(scheduler.best)
        return
    local_search = LocalSearch(rounds, _day(inner.problem), precision, search.report)
    search.enter("size")
    first = local_search.operable(trial, clock.elapsed + clock.left / 3)
    before = clock.elapsed
    local_search.watch(scheduler.schedule(first))
    deadline = clock.elapsed + clock.left - 1.2 * (clock.elapsed - before)
    if search.over:
        return
    search.enter("tighten")
    box = worthwhile_box(rounds, search)
    confine(rounds, box)
    tree = tightened(tree, search, (clock.elapsed + deadline) / 2, trial.cost)
    halving = SpatialBranching(tree, box, search, trial.cost)
    design = local_search.built_out([tree.best or trial, first], deadline)
    if design is not None:
        # A split or two may meet the gap much sooner than the search for a design.
        cutoff = design.cost - _SAFE * search.allowed(abs(design.cost - trial.penalty))
        halving.run(cutoff, (2 * clock.elapsed + deadline) / 3)
        if halving.best and halving.best is not tree.best:
            design = local_search.built_out([halving.best, design.trial], deadline) or design
    cost = abs(search.bound - trial.penalty)
    if search.proven and design is not None and design.cost < search.objective - CLOSE * cost:
        scheduler.schedule(design.trial)  # the bound alone has met the gap, for a poor design
    hope = search.bound + min(_SAFE * search.allowed(cost), CLOSE * cost)
    design = _improve(local_search, scheduler, design, deadline, hope)
    if design is not None and design.cost <= hope and not search.over:
        _improve(
            local_search,
            scheduler,
            local_search.built_out([design.trial], deadline),
            deadline,
            -np.inf,
        )
    if not search.over:
        search.enter("prove")
        tree.grow(cutoff=search.cutoff)
        halving.run(search.cutoff, clock.elapsed + clock.left, at_least_once=True)


def _improve(
    local_search: LocalSearch,
    scheduler: Scheduler,
    design: Design | None,
    deadline: float,
    goal: float,
) -> Design | None:
    """Search from a design until one seems to cost `goal`; schedule that, and polish the best."""
    search = scheduler.search
    for _ in range(_SCHEDULES):
        if design is None or search.over:
            break
        search.enter("size")
        design = local_search.improve(design, deadline, goal)
        if scheduler.has_had(design.trial) or not local_search.watch(
            scheduler.schedule(design.trial)
        ):
            break
        design = local_search.built_out([design.trial], deadline)
    if not search.over and scheduler.best is not None:
        scheduler.resize(scheduler.best)
    while not search.over and scheduler.polish():
        pass
    return design


def _precision(search: Search, trial: Iterate) -> float:
    """How near its optimum the relaxation is solved: a small part of the gap that is allowed."""
    allowed = search.allowed(abs(trial.cost - trial.penalty))
    tenth = float(np.clip(allowed / 10, 1e-6 * trial.turnover, PRECISION * trial.turnover))
    return tenth + 1e-9 * abs(trial.penalty)


def _first_prices(partition: Partition) -> Floats:
    """A departure from the master's point costs more than the dearest thing that it could buy."""
    master, whole = partition.master, partition.problem
    dearest = abs(whole.prices[~whole.integer]).max(initial=1.0)
    return _DEAR * np.maximum(dearest, abs(master.cost))


def _day(problem: Problem) -> int:
    """In timesteps, but no fewer than make a sample worth scheduling."""
    return int(
        np.clip(round(24 / np.median(problem.hours)), min(8, BLOCK_STEPS // 2), BLOCK_STEPS // 2)
    )
