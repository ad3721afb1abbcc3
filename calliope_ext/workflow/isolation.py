"""Running a solve so that its crash, even of the whole process, is only a row of the results."""

import multiprocessing
import signal
import sys
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from typing import Literal, NamedTuple

from highspy import Highs

from calliope_ext.errors import InputError, ShapeError, recording_warnings, shortened
from calliope_ext.files import WriteError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.progress import tolerate_any_encoding

_LONGEST_REASON = 2000


class Ending(NamedTuple):
    """How a piece of work ended."""

    failure: Literal["shape_refused", "invalid", "crashed"] | None = None
    reason: str | None = None
    warnings: tuple[str, ...] = ()


def isolated(work: Callable[[], object], seconds_to_save: float = 0) -> Ending:
    """Do `work` in a child process, which is started in the way that is usual on this system.

    Args:
        work: A function that can be pickled, such as a `partial` of a module's function.
        seconds_to_save: How long the child may go on after a signal has stopped this process.

    Raises:
        WriteError: The work could not write its files, which is no result of a run.
    """
    Highs.resetGlobalScheduler(True)  # a forked child would wait for threads that it has not got
    reader, writer = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.Process(target=_answer, args=(work, writer))
    child.start()
    try:
        with stopping_on_interrupt(Clock(), lambda: False):
            # A worker of the child's may outlive it with the pipes open, so they cannot tell.
            while child.is_alive() and not wait([reader], timeout=0.2):
                pass
            answer = reader.recv() if reader.poll() else None
            child.join()
    except KeyboardInterrupt:
        if seconds_to_save and sys.platform != "win32":  # where it would kill the child at once
            child.terminate()
        child.join(seconds_to_save)
        raise
    finally:
        child.kill()
        reader.close()
        writer.close()
    if isinstance(answer, WriteError):
        raise answer
    return answer or Ending("crashed", _describe_exit(child.exitcode or 0))


def _answer(work: Callable[[], object], writer: Connection) -> None:
    tolerate_any_encoding()  # a spawned child has its streams anew
    try:
        with recording_warnings() as texts:
            work()
        ending = Ending()
    except WriteError as error:
        writer.send(error)
        return
    except Exception as error:
        traceback.print_exc()  # into the job's log
        ending = _failure(error)
    writer.send(ending._replace(warnings=tuple(texts)))


def _failure(error: Exception) -> Ending:
    reason = shortened(" ".join(str(error).split()), _LONGEST_REASON)
    if isinstance(error, ShapeError):
        return Ending("shape_refused", reason)
    if isinstance(error, InputError):
        return Ending("invalid", reason)
    return Ending("crashed", f"{type(error).__name__}: {reason}")


def _describe_exit(code: int) -> str:
    if code >= 0:
        return f"The process exited with code {code}."
    cause = signal.Signals(-code).name
    if cause == "SIGKILL":
        cause += ", as happens when memory runs out: give fewer `--cores`"
    return f"The process was ended by {cause}."
