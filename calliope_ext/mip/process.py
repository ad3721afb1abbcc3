"""A process of a solve's own, which keeps its state between calls and can be ended at once."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import psutil
from loky.backend import get_context

_WATCH_SECONDS = 0.5
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "PYTHONSAFEPATH": "1",  # or a file in the user's folder could stand in for a module
}


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):  # Windows and macOS lack it
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Process:
    """An executor with one worker. If that dies, its futures raise `BrokenExecutor`."""

    def __init__(self) -> None:
        with _environment():
            # Unlike `spawn`, loky's way to start a process does not run the user's script again.
            self._executor = ProcessPoolExecutor(1, get_context("loky"), _prepare, (os.getpid(),))
            self._pid = self._executor.submit(os.getpid)

    def submit[T](self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        """Call a function in the process, after those that were submitted before."""
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        """End the process, whatever it is doing."""
        with suppress(BrokenExecutor, psutil.NoSuchProcess):
            worker = psutil.Process(self._pid.result())
            if psutil.Process() in worker.parents():  # a dead worker's number may be another's now
                worker.kill()
        self._executor.shutdown(cancel_futures=True)


@contextmanager
def _environment() -> Iterator[None]:
    """Processes that start in the block get `_ENVIRONMENT`."""
    before = {name: os.environ[name] for name in _ENVIRONMENT if name in os.environ}
    os.environ.update(_ENVIRONMENT)
    try:
        yield
    finally:
        for name in _ENVIRONMENT:
            del os.environ[name]
        os.environ.update(before)


def _prepare(parent: int) -> None:
    """Leave a console's or a scheduler's signals to the solve, and end when that does."""
    for name in ("SIGINT", "SIGBREAK", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        # Whoever started it may read its output to the end, which this one holds open, and only
        # then collect it. Until then it is a zombie.
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)
