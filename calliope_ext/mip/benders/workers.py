"""The blocks, spread over processes. Each stays with one, so their number changes no result.

The processes are plain subprocesses, which unlike `multiprocessing` ask nothing of the user's
script. One reads a request from its input, writes the answer to its output, and so on to the end.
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
from calliope_ext.mip.settings import Settings

_POLL_SECONDS = 0.2
_SERVE = f"from {__name__} import serve; serve()"


class WorkerError(ChildProcessError):
    """A worker ended before its work did."""


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """With one worker, the blocks stay in this process."""

    def __init__(
        self, blocks: Sequence[Block], count: int | None, clock: Clock, settings: Settings
    ) -> None:
        self.clock, self.settings = clock, settings
        self._warm = sum(block.problem.row_lower.size for block in blocks) <= settings.warm_rows
        count = min(count or cores(), len(blocks))
        self._local = _Shelf(clock)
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
        """A method of `Subproblem` on the numbered blocks. Those that ran out of time give None.

        `on_done` hears how many have answered.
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


class _Shelf:
    """The blocks of one process."""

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
    def __init__(self) -> None:
        self.thread = ThreadPoolExecutor(1)
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "OMP_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the solve to deal with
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
    """A worker's life."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing that a solver prints gets among the answers
    for name in ("SIGTERM", "SIGHUP"):  # Slurm sends them to all; the solve ends its workers itself
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    clock = Clock()
    shelf = _Shelf(clock)
    with suppress(EOFError, BrokenPipeError):
        while True:
            before, answer = clock.work, shelf.answer(*pickle.load(sys.stdin.buffer))
            pickle.dump((answer, clock.work - before), answers)
            answers.flush()
