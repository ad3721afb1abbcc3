"""The blocks on the workers of a Dask cluster.

A block's answers follow from its requests alone. So one whose worker is lost is made again on
another by repeating those, and the solve goes on as if nothing had happened.
"""

import logging
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from calliope_ext.errors import InputError
from calliope_ext.mip.benders.requests import POLL_SECONDS, HeldBlocks, Reply, Request, WorkerError
from calliope_ext.mip.clock import Clock

if TYPE_CHECKING:
    from distributed import Client, Future

LOGGER = logging.getLogger(__name__)

_HELD: dict[str, HeldBlocks] = defaultdict(HeldBlocks)
"""On a worker, the blocks of each solve that uses it."""


class _Errand(NamedTuple):
    """Requests for one block, of which only the last is new."""

    requests: Sequence[Request]
    after: int
    """How many the block must have had before these."""


def connect(address: str) -> "Client":
    """A client of the scheduler at an address, or a refusal that says why there is none."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "Workers at an address need Dask. Install this package with its extra `dask`."
        ) from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from None


class Cluster:
    """The workers of the scheduler at an address, for one solve."""

    def __init__(self, address: str, clock: Clock) -> None:
        self._client, self._clock, self._solve = connect(address), clock, uuid.uuid4().hex
        self._homes: dict[int, str] = {}
        """The address of each block's worker."""
        self._history: dict[int, list[Request]] = defaultdict(list)

    def replies(self, requests: Sequence[Request]) -> Iterator[Reply]:
        """Each reply as it comes, until the time is up."""
        from distributed import KilledWorker, wait

        for request in requests:
            self._history[request.number].append(request)
        unsent = [request.number for request in requests]
        running: dict[Future, list[int]] = {}
        try:
            while (unsent or running) and self._clock.left > 0:
                if not running:  # a worker with a queue would have tasks taken from it
                    running = self._send(unsent)
                    unsent = [] if running else unsent
                    continue
                with suppress(TimeoutError), self._client.as_current():
                    wait(list(running), POLL_SECONDS, "FIRST_COMPLETED")
                for future in [one for one in running if one.done()]:
                    replies, numbers = future.result(), running.pop(future)
                    if replies is None:
                        unsent += numbers
                        self._homes |= dict.fromkeys(numbers, "")
                    yield from replies or ()
        except KilledWorker as error:
            raise WorkerError(
                "Several of the cluster's workers died on the same blocks. Give them more memory."
            ) from error
        except ImportError as error:
            raise InputError(f"Install this package for the cluster's workers: {error}") from None
        except (OSError, RuntimeError, CancelledError) as error:
            if self._client.status == "running":
                raise
            raise WorkerError("The cluster's scheduler is gone, so the solve has ended.") from error

    def close(self) -> None:
        with suppress(OSError):
            if self._client.status == "running":
                self._client.run(_forget, self._solve, on_error="ignore")
        self._client.close()

    def _send(self, numbers: Sequence[int]) -> dict["Future", list[int]]:
        """One task for each worker with some of these blocks; none while there is no worker."""
        loads = Counter(dict.fromkeys(sorted(self._client.nthreads()), 0))
        if not loads:
            LOGGER.debug("Waiting for the cluster to have a worker.")
            time.sleep(5 * POLL_SECONDS)
            return {}
        loads.update(home for home in self._homes.values() if home in loads)
        errands: dict[str, dict[int, _Errand]] = defaultdict(dict)
        for number in numbers:
            history = self._history[number]
            errand = _Errand(history[-1:], len(history) - 1)
            if self._homes.get(number) not in loads:
                if number in self._homes:
                    LOGGER.info("Block %d has lost its worker, and is made again.", number + 1)
                self._homes[number] = min(loads, key=loads.__getitem__)
                loads[self._homes[number]] += 1
                errand = _Errand(history, 0)
            errands[self._homes[number]][number] = errand
        return {self._submit(home, own): list(own) for home, own in errands.items()}

    def _submit(self, home: str, errands: dict[int, _Errand]) -> "Future":
        """If the worker is lost, Dask runs the task on another, which then lacks its blocks."""
        task = _Task(self._solve, list(errands.values()))
        key = f"blocks-{uuid.uuid4().hex}"
        return self._client.submit(task, key=key, workers=[home], allow_other_workers=True)


class _Task:
    """A worker's part of one round. It gives None if the worker does not have the blocks."""

    def __init__(self, solve: str, errands: Sequence[_Errand]) -> None:
        self._solve, self._errands = solve, errands

    def __call__(self) -> list[Reply] | None:
        held = _HELD[self._solve]
        for requests, after in self._errands:
            if after and held.answered.get(requests[0].number) != after:
                return None
        return [list(map(held.reply, requests))[-1] for requests, _ in self._errands]


def _forget(solve: str) -> None:
    _HELD.pop(solve, None)
