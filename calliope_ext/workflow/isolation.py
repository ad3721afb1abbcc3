"""Running a solve so that its crash, even of the whole process, is only a row of the results."""

import multiprocessing
import signal
import traceback
from collections.abc import Callable
from typing import Literal, NamedTuple

from calliope_ext.errors import InputError, ShapeError, shortened
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.signals import stopping_on_interrupt


class Failure(NamedTuple):
    status: Literal["shape_refused", "invalid", "crashed"]
    reason: str


def failure_of(work: Callable[[], object]) -> Failure | None:
    """Do `work`, in a child process where the system can fork, and say why it failed, if it did.

    A signal kills the child before it can save a schedule, which would pass for a whole run.
    """
    if "fork" not in multiprocessing.get_all_start_methods():
        return _attempt(work)
    context = multiprocessing.get_context("fork")
    answers = context.SimpleQueue()
    child = context.Process(target=lambda: answers.put(_attempt(work)))
    child.start()
    try:
        with stopping_on_interrupt(Clock(), lambda: False):
            child.join()
    finally:
        child.kill()
    if not answers.empty():
        return answers.get()
    if not child.exitcode or child.exitcode > 0:
        return Failure("crashed", f"The process exited with code {child.exitcode}.")
    cause = signal.Signals(-child.exitcode).name
    usual = ", as happens when memory runs out: give fewer `--cores`" * (cause == "SIGKILL")
    return Failure("crashed", f"The process was ended by {cause}{usual}.")


def _attempt(work: Callable[[], object]) -> Failure | None:
    try:
        work()
    except Exception as error:
        traceback.print_exc()  # into the job's log
        reason = shortened(" ".join(str(error).split()), 2000)
        if isinstance(error, InputError):
            return Failure("shape_refused" if isinstance(error, ShapeError) else "invalid", reason)
        return Failure("crashed", f"{type(error).__name__}: {reason}")
    return None
