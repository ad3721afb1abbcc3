"""The time that a solve has left, and the work that it has done."""

import copy
import math
import threading
import time
from collections.abc import Callable


class Clock:
    """Seconds count from `started`, on the time source `now`. A stop leaves no time.

    A `patient` clock has no limit until it is told that a schedule was `found`.
    """

    def __init__(
        self,
        limit: float | None = None,
        started: float | None = None,
        patient: bool = False,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self.started = now() if started is None else started
        self.limit = math.inf if limit is None else limit
        self._patient, self._now, self._found = patient, now, False
        self._stop = threading.Event()
        self._microseconds = [0]  # shared with its parts; whole, so that the order of sums is moot
        self._most_work = math.inf

    @property
    def elapsed(self) -> float:
        return self._now() - self.started

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    @property
    def left(self) -> float:
        elapsed = self.elapsed
        if self.interrupted or (self._found and self.work > self._most_work):
            return 0.0
        return math.inf if self._patient else max(0.0, self.limit - elapsed)

    @property
    def work(self) -> float:
        """Deterministic time: about the seconds of one core, but the same in every run."""
        return self._microseconds[0] / 1e6

    def spend(self, work: float) -> None:
        self._microseconds[0] += round(work * 1e6)

    def stop(self) -> None:
        """Run out this clock and all its shares. A signal handler or another thread may call it."""
        self._stop.set()

    def found(self) -> None:
        self._patient, self._found = False, True

    def share(self, fraction: float) -> "Clock":
        """A clock for a part of the solve, with a fraction of the time left."""
        part, elapsed = copy.copy(self), self.elapsed
        part.limit = elapsed + fraction * max(0.0, self.limit - elapsed)
        return part

    def for_work(self, work: float) -> "Clock":
        """A clock for a side problem. Once that has a schedule, it runs out after this work."""
        part = copy.copy(self)
        part._found, part._most_work = False, self.work + work
        return part

    def endless(self) -> "Clock":
        """A clock for a short step that must finish, or a schedule in hand would be lost."""
        part = Clock(now=self._now, started=self.started)
        part._microseconds = self._microseconds
        return part
