"""Running a solve so that its crash, even of the whole process, is only a row of the results."""

import multiprocessing
import signal
from collections.abc import Callable

from calliope_ext.solving.clock import Clock
from calliope_ext.solving.signals import stopping_on_interrupt


def failure_of(work: Callable[[], None]) -> str | None:
    """Do `work` in a child process, and say why it failed, if it did.

    A signal kills the child before it can save a schedule, which would pass for a whole run.
    """
    context = multiprocessing.get_context("fork")
    errors = context.SimpleQueue()

    def report_errors() -> None:
        try:
            work()
        except Exception as error:
            errors.put(" ".join(f"{type(error).__name__}: {error}".split())[:1000])
            raise  # for the traceback in the log

    child = context.Process(target=report_errors)
    child.start()
    try:
        with stopping_on_interrupt(Clock(), lambda: False):
            child.join()
    finally:
        child.kill()
    if not errors.empty():
        return errors.get()
    if child.exitcode and child.exitcode < 0:
        return f"The process was ended by {signal.Signals(-child.exitcode).name}."
    return f"The process exited with code {child.exitcode}." if child.exitcode else None
