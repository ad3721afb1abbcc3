"""The stages of a long horizon: bound, schedule, search for a design, and schedule that."""

import warnings

import numpy as np

from calliope_ext.errors import Note, PartLoadWarning
from calliope_ext.solving.horizon.halving import Halving
from calliope_ext.solving.horizon.hull_rounds import confine, tightened, worthwhile_box
from calliope_ext.solving.horizon.outlook import look_ahead
from calliope_ext.solving.horizon.rounds import Rounds, Trial
from calliope_ext.solving.horizon.scheduling import Scheduler
from calliope_ext.solving.horizon.sizing import Design, Sizer
from calliope_ext.solving.horizon.split import Split, split
from calliope_ext.solving.horizon.stitching import with_least_limits
from calliope_ext.solving.horizon.tree import Tree
from calliope_ext.solving.horizon.workers import WorkerError, Workers
from calliope_ext.solving.matrix.problem import Floats, Problem
from calliope_ext.solving.matrix.reduction import Reduced, reduce, tie_twins
from calliope_ext.solving.matrix.thinning import open_limits, opened
from calliope_ext.solving.stages.schedule import PRECISION
from calliope_ext.solving.stages.search import CLOSE, Search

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


def solve_long(search: Search, start: Floats | None = None, *, only_bound: bool = False) -> None:
    """Ends when the gap is met, the time is up, or more of it would buy next to nothing."""
    search.enter("split")
    if search.own_options:
        names = ", ".join(f"`{name}`" for name in search.own_options)
        warnings.warn(
            f"A long horizon is solved in blocks, which leaves out {names}.", Note, stacklevel=2
        )
    problem, clock = search.problem, search.clock
    outlook = look_ahead(problem, _day(problem), clock)
    tokens = open_limits(problem, outlook.largest_flow, outlook.turnover, search.options.gap)
    inner = reduce(tie_twins(opened(problem, tokens)))
    blocks = split(inner.problem, BLOCK_STEPS)
    near = outlook.x if start is None else np.where(np.isnan(start), outlook.x, start)
    near = np.append(near[inner.kept], np.zeros(blocks.problem.cost.size - blocks.width))
    try:
        with Workers(blocks.pieces, search.options.workers, clock) as workers:
            rounds = Rounds(blocks, workers, _first_prices(blocks), search.report)
            tree = _relax(search, rounds, near[blocks.shared], 1.0 if only_bound else _BOUND_TIME)
            if tree.best and not only_bound:
                _design(search, inner, tree, tree.best)
    except WorkerError as error:
        if search.x is None:
            raise
        search.doubt = f"{error} This is the best schedule found until then."
        warnings.warn(search.doubt, PartLoadWarning, stacklevel=2)
    if search.x is not None and clock.left > 0 and problem.cost[tokens].any():
        search.enter("trim")
        if (trimmed := with_least_limits(problem, search.x, tokens)) is not None:
            search.offer(trimmed)


def _relax(search: Search, rounds: Rounds, near: Floats, time_share: float) -> Tree:
    clock = search.clock
    search.enter("relax")
    tree = Tree(rounds, lambda trial: _precision(search, trial), search.prove)
    deadline = clock.elapsed + time_share * clock.left
    if tree.plant(near):
        tree.grow(deadline)
    if rounds.infeasible:
        search.prove(np.inf)
    return tree


def _design(search: Search, inner: Reduced, tree: Tree, trial: Trial) -> None:
    clock, rounds = search.clock, tree.rounds
    precision = min(PRECISION * trial.turnover, 10 * _precision(search, trial))
    scheduler = Scheduler(search, inner, rounds, precision)
    if not inner.problem.switches.size:
        scheduler.schedule(trial)
        tree.grow()
        if not search.over and scheduler.best is not None:
            scheduler.resize(scheduler.best)
        return
    sizer = Sizer(rounds, _day(inner.problem), precision, search.report)
    search.enter("size")
    first = sizer.operable(trial, clock.elapsed + clock.left / 3)
    before = clock.elapsed
    sizer.watch(scheduler.schedule(first))
    deadline = clock.elapsed + clock.left - 1.2 * (clock.elapsed - before)
    if search.over:
        return
    search.enter("tighten")
    box = worthwhile_box(rounds, search)
    confine(rounds, box)
    tree = tightened(tree, search, (clock.elapsed + deadline) / 2, trial.cost)
    halving = Halving(tree, box, search, trial.cost)
    design = sizer.built_out([tree.best or trial, first], deadline)
    if design is not None:
        # A split or two may meet the gap much sooner than the search for a design.
        cutoff = design.cost - _SAFE * search.allowed(abs(design.cost - trial.penalty))
        halving.run(cutoff, (2 * clock.elapsed + deadline) / 3)
        if halving.best and halving.best is not tree.best:
            design = sizer.built_out([halving.best, design.trial], deadline) or design
    cost = abs(search.bound - trial.penalty)
    if search.proven and design is not None and design.cost < search.objective - CLOSE * cost:
        scheduler.schedule(design.trial)  # the bound alone has met the gap, for a poor design
    hope = search.bound + min(_SAFE * search.allowed(cost), CLOSE * cost)
    design = _improve(sizer, scheduler, design, deadline, hope)
    if design is not None and design.cost <= hope and not search.over:
        _improve(sizer, scheduler, sizer.built_out([design.trial], deadline), deadline, -np.inf)
    if not search.over:
        search.enter("prove")
        tree.grow(cutoff=search.cutoff)
        halving.run(search.cutoff, clock.elapsed + clock.left, at_least_once=True)


def _improve(
    sizer: Sizer, scheduler: Scheduler, design: Design | None, deadline: float, goal: float
) -> Design | None:
    """Search from a design until one seems to cost `goal`; schedule that, and polish the best."""
    search = scheduler.search
    for _ in range(_SCHEDULES):
        if design is None or search.over:
            break
        search.enter("size")
        design = sizer.improve(design, deadline, goal)
        if scheduler.has_had(design.trial) or not sizer.watch(scheduler.schedule(design.trial)):
            break
        design = sizer.built_out([design.trial], deadline)
    if not search.over and scheduler.best is not None:
        scheduler.resize(scheduler.best)
    while not search.over and scheduler.polish():
        pass
    return design


def _precision(search: Search, trial: Trial) -> float:
    """How near its optimum the relaxation is solved: a small part of the gap that is allowed."""
    allowed = search.allowed(abs(trial.cost - trial.penalty))
    tenth = float(np.clip(allowed / 10, 1e-6 * trial.turnover, PRECISION * trial.turnover))
    return tenth + 1e-9 * abs(trial.penalty)


def _first_prices(blocks: Split) -> Floats:
    """A departure from the master's point costs more than the dearest thing that it could buy."""
    master, whole = blocks.master, blocks.problem
    dearest = abs(whole.prices[~whole.integer]).max(initial=1.0)
    return _DEAR * np.maximum(dearest, abs(master.cost))


def _day(problem: Problem) -> int:
    """In timesteps, but no fewer than make a sample worth scheduling."""
    return int(
        np.clip(round(24 / np.median(problem.hours)), min(8, BLOCK_STEPS // 2), BLOCK_STEPS // 2)
    )
