"""Closing a long horizon's gap: the proof, the search for a design and the polish take turns.

Each side's share of the work follows the gain that can be expected of it.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from calliope_ext.mip.benders.branch_and_bound import MasterTree
from calliope_ext.mip.benders.design_search import DesignSearch
from calliope_ext.mip.benders.loop import BendersLoop
from calliope_ext.mip.benders.scheduler import BlockScheduler
from calliope_ext.mip.headway import Headway
from calliope_ext.mip.matrix.presolve import Presolved
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.search import Search

LOGGER = logging.getLogger(__name__)


@dataclass
class _Side:
    """A way to close the gap, with what it has gained for its work."""

    step: Callable[[], None]
    ready: Callable[[], bool]
    least_share: float
    in_sight: Callable[[], float] = lambda: 0.0
    """A gain that more of its work is sure to bring."""
    headway: Headway = field(default_factory=Headway)

    def expected(self) -> float:
        return max(self.headway.recent_gain(), self.in_sight())


class Turns:
    """Goes on from a `tree` that has a first relaxed design."""

    def __init__(
        self, search: Search, inner: Presolved, loop: BendersLoop, tree: MasterTree
    ) -> None:
        assert tree.latest
        self.search, self.settings, self.tree = search, search.settings, tree
        self.first = first = tree.latest
        allowed = search.allowed(abs(first.cost - first.penalty))
        precision = np.clip(
            allowed, 1e-5 * first.turnover, self.settings.precision * first.turnover
        )
        self.scheduler = BlockScheduler(search, inner, loop, float(precision))
        self.designs = DesignSearch(self.scheduler, tree.designs, first)
        idle = self.settings.idle_share
        self.proof = _Side(self._prove, self._can_prove, idle, self._pending_bound)
        self.sizing = _Side(self.designs.step, lambda: self.designs.has_work, idle)
        self.polish = _Side(self.scheduler.improve, self._can_polish, self.settings.idle_polish)

    def run(self, start: Floats | None) -> None:
        search, clock, designs = self.search, self.search.clock, self.designs
        if start is not None and not np.isnan(start[search.problem.integer]).any():
            self.scheduler.adopt(start)
        if self.scheduler.best is None:
            designs.first_schedule(self.first.needs)
        is_wide = search.objective - search.bound > self.settings.trust_gap * search.cost
        if is_wide and not (designs.is_far_off or search.over):
            designs.try_trust_regions()
        if not designs.is_far_off:  # so the design may be good: size it again, and try to prove it
            if not (self.scheduler.resized or search.over):
                self.scheduler.improve()
            self.sizing.headway.note(self.settings.idle_share * designs.work_on_schedules, 0.0)
        while not search.over and self._take_turn():
            pass
        if search.x is not None and search.proven:
            self._look_inside_the_gap()
        if (
            clock.left > 0
            and designs.predicted_saving > self.settings.worth_scheduling * search.cost
        ):
            designs.schedule_best()

    def _look_inside_the_gap(self) -> None:
        """A better design is still worth a short search, which a real gain begins anew."""
        search, clock = self.search, self.search.clock
        since, best = clock.work, search.objective
        self.tree.designs += [self.tree.latest] if self.tree.latest else []
        if not (self.designs.is_exact or self.designs.count):  # two estimates would come first
            self.sizing.ready = lambda: False
        while clock.left > 0 and not search.close and search.failure is None:
            if search.objective < best - self.settings.worth_scheduling * search.cost:
                since, best = clock.work, search.objective
            if clock.work > since + search.extra_work or not self._take_turn():
                return

    def _take_turn(self) -> bool:
        """The side that is furthest behind its share takes a step. False if none has work."""
        ready = [side for side in (self.proof, self.sizing, self.polish) if side.ready()]
        if not ready:
            LOGGER.info(
                "Stopping: the proof, the search for a design and the polish have all ended."
            )
            return False
        side = min(ready, key=lambda side: side.headway.work / self._share(side))
        work, gap = self._work(), self._gap()
        side.step()
        side.headway.note(self._work() - work + 1e-3, max(gap - self._gap(), 0.0))
        return True

    def _share(self, side: _Side) -> float:
        if side is self.proof and self.designs.is_far_off and self.designs.has_work:
            return self.settings.idle_polish  # no bound can close such a gap
        good = max(self.settings.good_gain * self._gap(), self.search.noise)
        return float(np.clip(side.expected() / good, side.least_share, 1.0))

    def _work(self) -> float:
        """Scheduling a design only collects a gain that was counted when the design was found."""
        return self.search.clock.work - self.designs.work_on_schedules

    def _gap(self) -> float:
        gap = self.search.objective - self.designs.predicted_saving - self.search.bound
        return min(gap, self.first.turnover)

    def _prove(self) -> None:
        self.search.stay("prove")
        self.tree.step()

    def _pending_bound(self) -> float:
        """After new cutting planes, the blocks show a gain many rounds before the master does."""
        return self.tree.latest.cost - self.search.bound if self.tree.latest else 0.0

    def _can_prove(self) -> bool:
        """Without a time limit, a proof that has tailed off ends. Its MILPs wait for designs."""
        if not self.tree.queue or self.search.proven or self._has_tailed_off():
            return False
        return not (self.tree.at_milps and (self.designs.has_tried_few or self._is_early()))

    def _has_tailed_off(self) -> bool:
        """A proof tails off only after it has tried cutting planes and their gain has shown."""
        search, settings, loop = self.search, self.settings, self.tree.loop
        if search.clock.limit < math.inf:
            return False
        if loop.kind == "plain" and loop.partition.problem.switches.size:
            return False
        left = search.cutoff - search.bound
        return self.proof.headway.has_tailed_off(left, settings, self._pending_bound())

    def _is_early(self) -> bool:
        """Whether better designs still turn up."""
        good = self.settings.good_gain * self._gap()
        gain = self.sizing.headway.recent_gain()
        return self.designs.has_work and gain > max(good, self.scheduler.precision)

    def _can_polish(self) -> bool:
        """A design that will soon give way is not worth it, but for sizing it again."""
        designs, scheduler = self.designs, self.scheduler
        settled = designs.best is not None or not self._can_prove()
        too_early = designs.predicted_saving or (scheduler.resized and self._is_early())
        return scheduler.can_improve and settled and not too_early
