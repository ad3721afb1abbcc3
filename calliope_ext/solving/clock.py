"""The time that a solve has left, and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """Seconds count from `started`, on `time.monotonic`. An interrupt leaves no time.

    A `patient` clock has no limit until it is told that a schedule was `found`.
    """

    def __init__(
        self, limit: float | None = None, started: float | None = None, patient: bool = False
    ) -> None:
        self.started = time.monotonic() if started is None else started
        self.limit = math.inf if limit is None else limit
        self._patient = patient
        self._interrupt = threading.Event()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    @property
    def left(self) -> float:
        if self.interrupted:
            return 0.0
        return math.inf if self._patient else max(0.0, self.limit - self.elapsed)

    def found(self) -> None:
        self._patient = False

    def share(self, fraction: float) -> "Clock":
        """A clock for a part of the work, with a fraction of the time left."""
        left = max(0.0, self.limit - self.elapsed)
        part = Clock(self.elapsed + fraction * left, self.started, self._patient)
        part._interrupt = self._interrupt
        return part

    @contextmanager
    def stopping_on_interrupt(self) -> Iterator[None]:
        """In the block, a first Ctrl-C runs the clock out, and a second raises as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def interrupt(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self._interrupt.set()

        previous = signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
