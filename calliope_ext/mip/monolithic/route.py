"""The route for a short horizon: relax, schedule, and then local search and proof by turns."""

import logging
from collections.abc import Iterator
from itertools import chain

import numpy as np

from calliope_ext.mip.heuristics.local_search import LocalSearch
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.monolithic.boxes import Box
from calliope_ext.mip.monolithic.branch_and_bound import BranchAndBound
from calliope_ext.mip.monolithic.plain import solve_plain
from calliope_ext.mip.monolithic.relaxation import Node, Relaxation
from calliope_ext.mip.monolithic.scheduler import Scheduler
from calliope_ext.mip.search import Search
from calliope_ext.mip.turns import Side, Turns

LOGGER = logging.getLogger(__name__)


def solve_monolithic(search: Search, start: Floats | None = None) -> None:
    """`start` is an earlier solution, maybe with gaps (NaN), whose design is tried first."""
    problem, settings = search.problem, search.settings
    if 0 < problem.switches.size <= settings.few_switches:
        LOGGER.info(
            "There are only %d on/off decisions, so HiGHS first tries the model whole.",
            problem.switches.size,
        )
        exact = {"mip_max_nodes": settings.few_nodes, "mip_rel_gap": 1e-6, "mip_abs_gap": 0.0}
        solve_plain(search, limits=exact)
    if problem.switches.size and not search.over:
        _solve_in_stages(search, start)
    elif problem.purchases.size and problem.matrix.nnz > settings.large_entries and not search.over:
        _choose_purchases(search)
    if not search.over:
        solve_plain(search)


def _choose_purchases(search: Search) -> None:
    """In a large problem, the stages rule out purchases faster than HiGHS's own search."""
    LOGGER.info("The model is large and has no on/off, so its purchases are chosen first.")
    relaxation = Relaxation(search)
    if rough := relaxation.rough_design():
        scheduler = Scheduler(search, relaxation)
        search.try_integers(scheduler.permitted(rough[1]))
        scheduler.trim()
    design = relaxation.first_design()
    if design is not None:
        search.try_integers(design)
    if search.x is not None:
        BranchAndBound(search, relaxation, search.try_integers).run()


def _solve_in_stages(search: Search, start: Floats | None) -> None:
    relaxation = Relaxation(search)
    scheduler = Scheduler(search, relaxation)
    if search.x is None and (rough := relaxation.rough_design()):
        _schedule_early(scheduler, *rough)
    design = relaxation.first_design()
    if design is None:
        return
    if start is not None:
        scheduler.schedule(np.where(np.isnan(start), design, start))
    if start is None or search.x is None:
        scheduler.schedule(design)
    scheduler.repair()
    if search.x is None and not search.over:
        LOGGER.info("No design so far has a schedule, so HiGHS looks for any in the whole model.")
        solve_plain(search, limits={"mip_max_improving_sols": 1})
    if search.x is None:
        return
    moves = LocalSearch(
        search.problem, scheduler.best, scheduler.try_move, relaxation.turnover, search.settings
    )
    scan = moves.scan(design)
    _scan_while_far(search, scan)
    tree = BranchAndBound(search, relaxation, scheduler.schedule, scheduler.schedule_near)
    if not search.close and (box := tree.first_box()):
        scheduler.schedule_near(box)
    _take_turns(search, chain(_trials(scheduler, moves), scan), tree)
    scheduler.trim()


def _schedule_early(scheduler: Scheduler, node: Node, design: Floats) -> None:
    search = scheduler.search
    LOGGER.info("Branching on the purchases would be slow, so slope scaling gives a first design.")
    scheduler.schedule(design)
    if search.x is not None and not search.close:
        box = Box.of(node.problem, node.bound, search.clock, search.settings)
        scheduler.schedule_near(box.lifted())
        scheduler.trim()
    search.enter("relax")


def _scan_while_far(search: Search, scan: Iterator[bool]) -> None:
    """Cuts and small moves are wasted on a design that is in quite the wrong place."""
    settings, failures = search.settings, 0
    while search.objective - search.bound > settings.wild_gap * search.turnover:
        search.stay("polish")
        if search.over or failures >= len(settings.scan_shares):
            return
        LOGGER.debug("The gap is very wide, so a size far from the present one is tried.")
        paid = next(scan, None)
        if paid is None:
            return
        failures = 0 if paid else failures + 1


def _trials(scheduler: Scheduler, moves: LocalSearch) -> Iterator[bool]:
    """The local search, with a pass over the schedule before each size of move."""
    for size in scheduler.search.settings.move_sizes:
        yield scheduler.improve()
        yield from moves.steps(size)
        scheduler.trim()


def _take_turns(search: Search, trials: Iterator[bool], tree: BranchAndBound) -> None:
    """Close the gap from both sides, and then look for a better schedule inside it."""
    has_trials = True

    def try_one() -> None:
        nonlocal has_trials
        search.stay("polish")
        has_trials = next(trials, None) is not None

    proof = Side(tree.step, lambda: bool(tree.queue), search.settings.idle_share)
    polish = Side(try_one, lambda: has_trials, search.settings.idle_polish)
    turns = Turns(search, proof, [polish])
    turns.close_the_gap()
    turns.look_inside_the_gap()
