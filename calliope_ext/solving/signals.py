"""Ending a solve in good order on Ctrl-C."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from calliope_ext.solving.clock import Clock


@contextmanager
def stopping_on_interrupt(clock: Clock) -> Iterator[None]:
    """In the block, a first Ctrl-C runs the clock out, and a second raises as usual."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(*_: object) -> None:
        if clock.interrupted:
            raise KeyboardInterrupt
        clock.stop()

    previous = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
