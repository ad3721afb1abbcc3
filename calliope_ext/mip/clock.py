"""The time that a solve has left, the work that it has done, and whether it was stopped."""

import copy
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

INTERRUPTED = "The solve was interrupted."
"""The reason for a stop by Ctrl-C or by another signal."""


@dataclass
class _Stop:
    reason: str | None = None


class Clock:
    """The time limit of a solve, or of a part of one. A stop leaves no time.

    Args:
        limit: The seconds from `started` after which no time is left.
        started: The moment from which seconds count; by default, now.
        until_feasible: Whether the limit holds only once a schedule has been `found`.
        now: The source of the time.
    """

    def __init__(
        self,
        limit: float | None = None,
        started: float | None = None,
        until_feasible: bool = False,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self.started = now() if started is None else started
        self._limit = math.inf if limit is None else limit
        self._until_feasible, self._now, self._found = until_feasible, now, False
        self._stops: tuple[_Stop, ...] = (_Stop(),)  # of the whole first, and its own last
        self._microseconds = [0]  # shared with its parts; whole, so that the order of sums is moot
        self._most_work = math.inf

    @property
    def limit(self) -> float:
        return self._limit

    @property
    def elapsed(self) -> float:
        return self._now() - self.started

    @property
    def left(self) -> float:
        elapsed = self.elapsed
        if self.stop_reason or (self._found and self.work > self._most_work):
            return 0.0
        if self._until_feasible:
            return math.inf
        return max(0.0, self._limit - elapsed)

    @property
    def work(self) -> float:
        """Deterministic time: about the seconds of one core, but the same in every run."""
        return self._microseconds[0] / 1e6

    @property
    def stop_reason(self) -> str | None:
        """Why this clock, or one that it is a part of, was stopped."""
        for stop in self._stops:
            if stop.reason:
                return stop.reason
        return None

    @property
    def interrupted(self) -> bool:
        return self.stop_reason == INTERRUPTED

    @property
    def has_schedule(self) -> bool:
        return self._found

    def spend(self, work: float) -> None:
        self._microseconds[0] += round(work * 1e6)

    def found(self) -> None:
        """Note that there is a schedule, so that the limits on time and work hold from now on."""
        self._until_feasible, self._found = False, True

    def stop(self, reason: str = INTERRUPTED) -> None:
        """Run out this clock and its parts, or after an interruption the whole solve's.

        A signal handler or another thread may call this.
        """
        if reason == INTERRUPTED:
            self._stops[0].reason = reason
        elif self._stops[-1].reason is None:
            self._stops[-1].reason = reason

    def end_by(self, seconds: float) -> None:
        """Bring the limit forward to `seconds` after the start, unless it is earlier already."""
        self._limit = min(self._limit, seconds)

    def share(self, fraction: float = 1.0) -> "Clock":
        """A clock for a part of the solve, with a fraction of the time left."""
        part, elapsed = self._part(), self.elapsed
        part._limit = elapsed + fraction * max(0.0, self._limit - elapsed)
        return part

    def within(self, seconds: float) -> "Clock":
        """A clock for a part that gets at most these seconds, even if it finds no schedule."""
        part = self._part()
        part._limit, part._until_feasible = self.elapsed + min(self.left, seconds), False
        return part

    def for_work(self, work: float) -> "Clock":
        """A clock for a side problem. Once that has a schedule, it runs out after this work."""
        part = self._part()
        part._found, part._most_work = False, self.work + work
        return part

    def without_limit(self) -> "Clock":
        """A clock for a step that the time limit does not cover, but that a stop ends."""
        part = self._part()
        part._limit = part._most_work = math.inf
        return part

    def endless(self) -> "Clock":
        """A clock for a short step that must finish, or a schedule in hand would be lost."""
        part = self.without_limit()
        part._stops = (_Stop(),)
        return part

    def _part(self) -> "Clock":
        part = copy.copy(self)
        part._stops = (*self._stops, _Stop())
        return part
