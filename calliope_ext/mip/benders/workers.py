"""The blocks, spread over processes. Each stays with one, so their number changes no result.

The processes are plain subprocesses, which unlike `multiprocessing` ask nothing of the user's
script. Each reads requests from its input and writes the answers to its output.
"""

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any, Self

from calliope_ext.mip.benders.partition import Block
from calliope_ext.mip.benders.subproblem import Subproblem
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolverError
from calliope_ext.mip.settings import Settings

_POLL_SECONDS = 0.2
_SERVE = f"from {__name__} import serve; serve()"


class WorkerError(SolverError):
    """A worker ended before its work did."""


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):  # Windows and macOS lack it
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    """Solves the subproblems of blocks. With one worker, they stay in this process."""

    def __init__(
        self, blocks: Sequence[Block], count: int | None, clock: Clock, settings: Settings
    ) -> None:
        self.clock, self.settings = clock, settings
        self._warm = sum(block.problem.row_lower.size for block in blocks) <= settings.warm_rows
        count = min(count or cores(), len(blocks))
        self._local = _Subproblems(clock)
        self.processes = [_Process() for _ in range(count if count > 1 else 0)]
        self._unopened = {number: (block, settings) for number, block in enumerate(blocks)}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self.processes:
            process.close()

    def ask(
        self,
        method: Callable[..., Any],
        arguments: Mapping[int, tuple[Any, ...]],
        on_done: Callable[[int], None] | None = None,
    ) -> dict[int, Any]:
        """Call a method of `Subproblem` on some blocks. Those that run out of time give None.

        Args:
            method: The method, unbound.
            arguments: Its arguments, by the number of each block to call it on.
            on_done: Is told how many blocks have answered so far.
        """
        answers: dict[int, Any] = dict.fromkeys(arguments)
        requests = [
            (number, self._unopened.pop(number, None), method.__name__, values, self._warm)
            for number, values in (arguments.items() if self.clock.left > 0 else ())
        ]
        if not self.processes:
            for done, request in enumerate(requests, 1):
                answers[request[0]] = self._local.answer(*request) if self.clock.left > 0 else None
                if on_done:
                    on_done(done)
            return answers
        futures = {}
        for request in requests:
            process = self.processes[request[0] % len(self.processes)]
            futures[process.thread.submit(process.exchange, request)] = request[0]
        waiting = set(futures)
        while waiting and self.clock.left > 0:
            finished, waiting = wait(waiting, _POLL_SECONDS, FIRST_EXCEPTION)
            for future in finished:
                answers[futures[future]], work = future.result()
                self.clock.spend(work)
            if on_done and finished:
                on_done(len(futures) - len(waiting))
        return answers


class _Subproblems:
    """The subproblems of the blocks that one process has."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.blocks: dict[int, Subproblem] = {}

    def answer(
        self,
        number: int,
        new: tuple[Block, Settings] | None,
        method: str,
        values: tuple[Any, ...],
        warm: bool,
    ) -> Any:
        if new is not None:
            self.blocks[number] = Subproblem(new[0], self.clock, new[1])
        answer = getattr(self.blocks[number], method)(*values)
        if not warm:
            self.blocks[number].rest()
        return answer


class _Process:
    """A worker, and the thread that talks to it."""

    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
            # Ctrl-C is for the solve to deal with. These keep it away on POSIX and on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def exchange(self, request: tuple[Any, ...]) -> Any:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(request, self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
            raise WorkerError(
                f"A worker died (exit code {self.process.wait()}), so the solve could not go on. "
                "If memory ran out, free some or try `--workers 1`."
            ) from error

    def close(self) -> None:
        self.process.kill()
        self.thread.shutdown(cancel_futures=True)
        with suppress(OSError), self.process:  # which closes the pipes, and waits
            pass


def serve() -> None:
    """Answer requests until the input ends. This is all that a worker does."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that a solver prints gets among the answers
    # A console or Slurm may send these to every process, but the solve ends its workers itself.
    for name in ("SIGINT", "SIGBREAK", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    clock = Clock()
    subproblems = _Subproblems(clock)
    with suppress(EOFError, BrokenPipeError):
        while True:
            before, answer = clock.work, subproblems.answer(*pickle.load(sys.stdin.buffer))
            pickle.dump((answer, clock.work - before), answers)
            answers.flush()
