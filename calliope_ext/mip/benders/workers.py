"""The blocks, spread over processes. Each stays with one, so their number changes no result."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, BrokenExecutor, wait
from typing import Any, Self

from calliope_ext.mip.benders.cluster import Cluster
from calliope_ext.mip.benders.partition import Block
from calliope_ext.mip.benders.requests import POLL_SECONDS, HeldBlocks, Reply, Request, WorkerError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.process import Process, cores
from calliope_ext.mip.settings import Settings


class Workers:
    """Solves the subproblems of blocks.

    `where` is a number of processes, by default the cores at hand, or a Dask scheduler's address.
    """

    def __init__(
        self, blocks: Sequence[Block], where: int | str | None, clock: Clock, settings: Settings
    ) -> None:
        self.clock, self.settings = clock, settings
        self._warm = sum(block.problem.row_lower.size for block in blocks) <= settings.warm_rows
        self._unopened = {number: (block, settings) for number, block in enumerate(blocks)}
        self._hosts: Cluster | _Processes
        if isinstance(where, str):
            self._hosts = Cluster(where, clock)
        else:
            self._hosts = _Processes(min(where or cores(), len(blocks)), clock)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._hosts.close()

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
            Request(number, method.__name__, values, self._warm, self._unopened.pop(number, None))
            for number, values in (arguments.items() if self.clock.left > 0 else ())
        ]
        for done, reply in enumerate(self._hosts.replies(requests), 1):
            answers[reply.number] = reply.answer
            self.clock.spend(reply.work)
            if on_done:
                on_done(done)
        return answers


class _Processes:
    """Workers on this machine. If there is to be only one, that is this process."""

    def __init__(self, count: int, clock: Clock) -> None:
        self._clock, self._here = clock, HeldBlocks(clock)
        self._processes = [Process() for _ in range(count if count > 1 else 0)]

    def replies(self, requests: Sequence[Request]) -> Iterator[Reply]:
        """Each reply as it comes, until the time is up."""
        processes = self._processes
        if not processes:
            yield from (self._here.reply(one) for one in requests if self._clock.left > 0)
            return
        try:
            waiting = {processes[r.number % len(processes)].submit(_reply, r) for r in requests}
            while waiting and self._clock.left > 0:
                finished, waiting = wait(waiting, POLL_SECONDS, FIRST_EXCEPTION)
                yield from (future.result() for future in finished)
        except BrokenExecutor as error:
            raise WorkerError(
                "A worker died, so the solve could not go on. "
                "If memory ran out, free some or try `--workers 1`."
            ) from error

    def close(self) -> None:
        for process in self._processes:
            process.close()


_IN_WORKER = HeldBlocks()


def _reply(request: Request) -> Reply:
    return _IN_WORKER.reply(request)
