"""What a worker is asked, and the blocks that it keeps between requests."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from calliope_ext.mip.benders.partition import Block
from calliope_ext.mip.benders.subproblem import Subproblem
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolverError
from calliope_ext.mip.settings import Settings

POLL_SECONDS = 0.2
"""How often a solve that waits for its workers looks at its clock."""


class WorkerError(SolverError):
    """A worker ended before its work did."""


@dataclass(frozen=True)
class Request:
    """A call of one method of a block's `Subproblem`."""

    number: int
    method: str
    arguments: tuple[Any, ...]
    stays_warm: bool
    """False if only the bases of its LPs are to be kept afterwards."""
    opening: tuple[Block, Settings] | None
    """What the block is made from, in its first request."""


class Reply(NamedTuple):
    """A block's answer, and the work that it took on a clock of its own."""

    number: int
    answer: Any
    work: float


class HeldBlocks:
    """The subproblems that one process has. Without the solve's `clock`, each has its own."""

    def __init__(self, clock: Clock | None = None) -> None:
        self._clock = clock
        self._blocks: dict[int, Subproblem] = {}
        self.answered: dict[int, int] = {}
        """How many requests each has had since it was made."""

    def reply(self, request: Request) -> Reply:
        number = request.number
        before = 0.0
        if request.opening is None:
            before = self._blocks[number].clock.work
        else:
            block, settings = request.opening
            self._blocks[number] = Subproblem(block, self._clock or Clock(), settings)
            self.answered[number] = 0
        subproblem = self._blocks[number]
        answer = getattr(subproblem, request.method)(*request.arguments)
        if not request.stays_warm:
            subproblem.rest()
        self.answered[number] += 1
        return Reply(number, answer, 0.0 if self._clock else subproblem.clock.work - before)
