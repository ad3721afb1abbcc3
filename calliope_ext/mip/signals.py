"""Ending a solve in good order on Ctrl-C, on a scheduler's SIGTERM and on a terminal's SIGHUP."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

from calliope_ext.mip.clock import INTERRUPTED, Clock

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]
_guards: list[tuple[Clock, Callable[[], bool]]] = []
"""The open blocks of `stopping_on_interrupt`, outermost first."""


@contextmanager
def stopping_on_interrupt(
    clock: Clock, has_work: Callable[[], bool] = lambda: True
) -> Iterator[None]:
    """In the block, a signal runs out the clock, and those of the blocks around it.

    It raises `KeyboardInterrupt` instead if no block `has_work` to lose, and so does a second
    Ctrl-C. A second SIGTERM or SIGHUP does not, as shells and schedulers often send two.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    if any(outer.interrupted for outer, _ in _guards):
        clock.stop(INTERRUPTED)
    with _handling(_stop):
        _guards.append((clock, has_work))
        try:
            yield
        finally:
            _guards.pop()


@contextmanager
def interrupting_children() -> Iterator[None]:
    """A solver that is started as a process in the block gets a stop as Ctrl-C, which it knows."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    others = set(psutil.Process().children())

    def pass_on(number: int, frame: object) -> None:
        _stop(number, frame)
        for child in set(psutil.Process().children()) - others:
            with suppress(psutil.Error, ValueError):  # it has ended, or this is Windows
                child.send_signal(signal.SIGINT)

    with _handling(pass_on):
        yield


def _stop(number: int, _: object) -> None:
    again = number == signal.SIGINT and any(clock.interrupted for clock, _ in _guards)
    if again or not any(has_work() for _, has_work in _guards):
        raise KeyboardInterrupt
    for clock, _ in _guards:
        clock.stop(INTERRUPTED)


@contextmanager
def _handling(handler: Callable[[int, object], None]) -> Iterator[None]:
    with ExitStack() as stack:
        for number in _SIGNALS:
            previous = signal.getsignal(number)
            under_nohup = previous == signal.SIG_IGN and number != signal.SIGINT
            if previous is not None and not under_nohup:
                signal.signal(number, handler)
                stack.callback(signal.signal, number, previous)
        yield
