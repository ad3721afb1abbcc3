"""Closing the gap from several sides. Each gets work by the gain that can be expected of it."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from calliope_ext.mip.headway import Headway
from calliope_ext.mip.search import Search

LOGGER = logging.getLogger(__name__)


@dataclass
class Side:
    """A way to close the gap, with what it has gained for its work."""

    step: Callable[[], object]
    ready: Callable[[], bool]
    least_share: float
    """Of the work, beside a side that gains well: its next step may still pay."""
    most_share: Callable[[], float] = lambda: 1.0
    in_sight: Callable[[], float] = lambda: 0.0
    """A gain that more of its work is sure to bring."""
    headway: Headway = field(default_factory=Headway)


class Turns:
    """Shares the work between a `proof` and the `heuristics`, which look for better schedules.

    Args:
        gap: The gap that is left to close; by default, the search's.
        work: The work that counts towards the shares; by default, all of the clock's.
    """

    def __init__(
        self,
        search: Search,
        proof: Side,
        heuristics: Sequence[Side],
        gap: Callable[[], float] | None = None,
        work: Callable[[], float] | None = None,
    ) -> None:
        self.search, self._proof, self._heuristics = search, proof, heuristics
        self._gap = gap or (lambda: search.objective - search.bound)
        self._work = work or (lambda: search.clock.work)
        self._last_real_gain, self._work_in_vain = search.objective, 0.0

    def close_the_gap(self) -> None:
        """Take turns until the search is over, or no side has work left."""
        while not self.search.over:
            if not self._take_turn([self._proof, *self._heuristics]):
                LOGGER.info("Stopping: the proof and the search for schedules have both ended.")
                return

    def look_inside_the_gap(self) -> None:
        """Once the gap is met, the heuristics go on until they have worked in vain for a while."""
        search = self.search
        while search.x is not None and search.proven and search.clock.left > 0:
            if search.close or search.failure or self._work_in_vain > search.extra_work:
                return
            if not self._take_turn(self._heuristics):
                return

    def _take_turn(self, sides: Sequence[Side]) -> bool:
        """The side that is furthest behind its share takes a step. False if none has work."""
        search, ready = self.search, [side for side in sides if side.ready()]
        if not ready:
            return False
        side = min(ready, key=lambda side: side.headway.work / self._share(side))
        before, gap = self._work(), self._gap()
        side.step()
        work = self._work() - before + 1e-3  # so that a step without work still ends its turn
        side.headway.note(work, max(gap - self._gap(), 0.0))
        if search.objective < self._last_real_gain - search.settings.real_gain * search.cost:
            self._last_real_gain, self._work_in_vain = search.objective, 0.0
        elif side is not self._proof:
            self._work_in_vain += work
        return True

    def _share(self, side: Side) -> float:
        expected = max(side.headway.recent_gain(), side.in_sight())
        good = max(self.search.settings.good_gain * self._gap(), self.search.noise)
        return min(float(np.clip(expected / good, side.least_share, 1.0)), side.most_share())
