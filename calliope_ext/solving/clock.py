"""The time that a solve has left."""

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
        self._patient, self._now = patient, now
        self._stop = threading.Event()

    @property
    def elapsed(self) -> float:
        return self._now() - self.started

    @property
    def interrupted(self) -> bool:
        return self._stop.is_set()

    @property
    def left(self) -> float:
        elapsed = self.elapsed
        if self.interrupted:
            return 0.0
        return math.inf if self._patient else max(0.0, self.limit - elapsed)

    def stop(self) -> None:
        """Run out this clock and all its shares. A signal handler or another thread may call it."""
        self._stop.set()

    def found(self) -> None:
        self._patient = False

    def share(self, fraction: float) -> "Clock":
        """A clock for a part of the work, with a fraction of the time left."""
        part, elapsed = copy.copy(self), self.elapsed
        part.limit = elapsed + fraction * max(0.0, self.limit - elapsed)
        return part
