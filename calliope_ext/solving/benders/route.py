"""The route for a long horizon: a first schedule, and then designs, schedules and proof by turns.

No step depends on the time limit, so a longer one only goes further along the same path.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from calliope_ext.errors import Note
from calliope_ext.solving.benders.branch_and_bound import BranchAndBound
from calliope_ext.solving.benders.design_search import DesignSearch
from calliope_ext.solving.benders.loop import BendersLoop
from calliope_ext.solving.benders.partition import block_steps, split, steps_in
from calliope_ext.solving.benders.sampling import estimate
from calliope_ext.solving.benders.scheduler import Scheduler
from calliope_ext.solving.benders.seams import with_least_limits
from calliope_ext.solving.benders.workers import Workers
from calliope_ext.solving.matrix.cheap_limits import negligible_limits, without_cost
from calliope_ext.solving.matrix.presolve import Presolved, presolve, tie_twins
from calliope_ext.solving.matrix.problem import Floats, Problem
from calliope_ext.solving.search import Search
from calliope_ext.solving.settings import Settings


def is_long(problem: Problem, settings: Settings) -> bool:
    if not problem.switches.size and problem.matrix.nnz <= settings.large_entries:
        return False
    (first, last), horizon = problem.row_steps, problem.hours.size
    if (first < last).any() and horizon < 2 * settings.block_steps:
        return False  # large only by its nodes: a few coupled blocks give too few cuts for those
    return horizon >= settings.fewest_blocks * block_steps(problem, settings)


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
    start_price = (
        settings.start_share * guess.turnover / all_starts
        if guess.turnover and all_starts
        else math.inf
    )
    partition = split(inner.problem, steps, start_price)
    near = guess.x if start is None else np.where(np.isnan(start), guess.x, start)
    with Workers(partition.blocks, search.options.workers, clock, settings) as workers:
        loop = BendersLoop(partition, workers, search.report)
        tree = BranchAndBound(
            search, loop, partition.with_budgets(near[inner.kept])[partition.shared]
        )
        search.enter("relax")
        enough = math.inf if only_bound else clock.work + settings.first_design_work
        while tree.queue and not (tree.designs or search.over):
            if clock.work > enough and loop.count > 2:
                break
            tree.step()
        if tree.latest and not only_bound and not search.over:
            _design(search, inner, loop, tree, start)
    if search.x is not None and clock.left > 0 and problem.cost[negligible].any():
        search.enter("trim")
        if (trimmed := with_least_limits(problem, search.x, negligible, clock)) is not None:
            search.update_incumbent(trimmed)


@dataclass
class _Side:
    """A way to close the gap, with what it has lately gained for its work."""

    step: Callable[[], None]
    ready: Callable[[], bool]
    history: list[tuple[float, float]] = field(default_factory=lambda: [(0.0, 0.0)])
    """All its work and all its gain, after each step."""

    @property
    def work(self) -> float:
        return self.history[-1][0]

    def note(self, work: float, gain: float) -> None:
        self.history.append((self.work + work, self.history[-1][1] + gain))

    def lately(self) -> float:
        """The gain of the last third of its work."""
        work, gain = np.transpose(self.history)
        return float(gain[-1] - np.interp(2 * work[-1] / 3, work, gain))


def _design(
    search: Search, inner: Presolved, loop: BendersLoop, tree: BranchAndBound, start: Floats | None
) -> None:
    clock, settings, first = search.clock, search.settings, tree.latest
    assert first
    allowed = search.allowed(abs(first.cost - first.penalty))
    precision = float(np.clip(allowed, 1e-5 * first.turnover, settings.precision * first.turnover))
    scheduler = Scheduler(search, inner, loop, precision)
    designs = DesignSearch(scheduler, tree.designs, first)
    if start is not None and not np.isnan(start[search.problem.integer]).any():
        scheduler.adopt(start)
    if scheduler.best is None:
        designs.first_schedule(first.needs)

    def prove() -> None:
        search.stay("prove")
        tree.step()

    def can_prove() -> bool:
        """Without a time limit, a proof that has tailed off ends."""
        tailing = clock.limit == math.inf and proof.work > settings.tail_work
        tailing = tailing and proof.lately() < settings.tail_gain * (search.cutoff - search.bound)
        waiting = tree.at_milps and designs.has_work
        waiting = waiting and (is_early() or designs.count < settings.designs_before_milps)
        return bool(tree.queue) and not (search.proven or tailing or waiting)

    def is_early() -> bool:
        """Whether better designs still turn up."""
        return designs.has_work and sizing.lately() > precision

    def can_improve() -> bool:
        """A design that will soon give way is not worth it."""
        settled = designs.best is not None or not (tree.queue and not search.proven)
        return scheduler.can_improve and settled and not designs.promise

    proof, polish = _Side(prove, can_prove), _Side(scheduler.improve, can_improve)
    sizing = _Side(designs.step, lambda: designs.has_work)
    sides = [proof, sizing, polish]

    def gap() -> float:
        return min(search.objective - designs.promise - search.bound, first.turnover)

    def share(side: _Side) -> float:
        good = max(settings.good_gain * gap(), search.noise)
        # After new cutting planes, the blocks show a gain many rounds before the master does.
        pending = tree.latest and tree.latest.cost - search.bound > good
        if side is proof and pending and sizing.lately() < settings.idle_share * good:
            return settings.pending_share
        merit = side.lately() / good
        weight = settings.early_polish if side is polish and is_early() else 1.0
        return weight * float(np.clip(merit, settings.idle_share, 1.0))

    enough, best = math.inf, math.inf
    while clock.left > 0 and not search.close and search.doubt is None and search.bound < math.inf:
        if search.proven and enough == math.inf:  # a better design is still worth a short search
            enough, best = clock.work + settings.extra_work, search.objective
            tree.designs += [tree.latest] if tree.latest else []
            designs.step()
        if search.proven and search.objective < best - settings.close_gap * search.cost:
            enough, best = clock.work + settings.extra_work, search.objective
        ready = [side for side in sides if side.ready()]
        if not ready or clock.work > enough:
            break
        side = min(ready, key=lambda side: side.work / share(side))
        # Scheduling a design only collects a gain that was counted when the design was found.
        work, before = clock.work - designs.work_on_schedules, gap()
        side.step()
        side.note(clock.work - designs.work_on_schedules - work + 1e-3, max(before - gap(), 0.0))
    if clock.left > 0 and designs.promise > settings.close_gap * search.cost:
        designs.schedule_best()
