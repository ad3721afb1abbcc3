"""The time that a solve has left, and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Clock:
    """Seconds count from `started`, on `time.monotonic`. An interrupt leaves no time."""

    def __init__(self, limit: float | None = None, started: float | None = None) -> None:
        self.started = time.monotonic() if started is None else started
        self.limit = math.inf if limit is None else limit
        self._interrupt = threading.Event()

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    @property
    def left(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.limit - self.elapsed)

    def share(self, fraction: float) -> "Clock":
        """A clock for a part of the work, with a fraction of the time left."""
        part = Clock(self.elapsed + fraction * self.left, self.started)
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
