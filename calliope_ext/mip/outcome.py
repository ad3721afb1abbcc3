"""What a solve is asked for, and what it gives back."""

import math
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal, Self, get_args

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.mip import settings as tuning

Status = Literal["solved", "time_limit", "stalled", "infeasible", "no_solution", "shape_refused"]
Strategy = Literal["staged", "plain"]


class SolverError(RuntimeError):
    """A failure of the solve whose message is a whole sentence for the user."""


def relative_gap(
    objective: float | None, bound: float | None, penalty: float | None = None
) -> float | None:
    """|objective − bound| / |objective − penalty|, or None where that is unknown or meaningless."""
    if objective is None or bound is None:
        return None
    if math.isclose(objective, bound, rel_tol=1e-14):
        return 0.0
    cost = abs(objective - (penalty or 0.0))
    return abs(objective - bound) / cost if cost else None


@dataclass(frozen=True)
class Progress:
    """The best schedule and bound at a moment of a solve."""

    seconds: float
    stage: str
    objective: float | None
    bound: float | None
    penalty: float | None = None
    """The part of `objective` that is Calliope's price for unmet demand."""
    turnover: float | None = None
    """The schedule's costs plus its revenues, without the penalty."""
    detail: str = field(default="", kw_only=True)
    """How far the stage has come."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound, self.penalty)


@dataclass(frozen=True)
class SolveOptions:
    """When a solve stops, and how it goes about it.

    It stops at `gap` (relative) or `absolute_gap` (in the objective's unit), whichever comes
    first, or after `time_limit` seconds, which count the build too.
    """

    gap: float = 0.03
    absolute_gap: float = 0.0
    time_limit: float | None = None
    strategy: Strategy = "staged"
    on_progress: Callable[[Progress], None] | None = None
    workers: int | str | None = None
    """Processes for the blocks of a long horizon, or the address of a Dask scheduler."""
    until_schedule: bool = False
    """Whether to go on past the time limit for as long as there is no schedule."""
    settings: tuning.Settings = field(default_factory=lambda: tuning.DEFAULT)

    def __post_init__(self) -> None:
        if not 0 <= self.gap < 1:
            raise InputError(f"The gap is a fraction from 0 up to 1 (3% is 0.03), not {self.gap}.")
        if not 0 <= self.absolute_gap < math.inf:
            raise InputError(f"The absolute gap must be 0 or more, not {self.absolute_gap}.")
        if self.time_limit is not None and not self.time_limit > 0:
            raise InputError(f"The time limit must be above 0 seconds, not {self.time_limit}.")
        if isinstance(self.workers, str):
            if not re.fullmatch(r"(\w+://)?\S+:\d+", self.workers):
                raise InputError(
                    f"The workers are a number, or the address of a Dask scheduler such as "
                    f"`tcp://host:8786`, not `{self.workers}`."
                )
        elif self.workers is not None and self.workers < 1:
            raise InputError(f"There must be 1 worker or more, not {self.workers}.")
        if self.strategy not in get_args(Strategy):
            raise InputError(f"The strategy is `staged` or `plain`, not `{self.strategy}`.")

    def allowed_gap(self, cost: float, unit: float = 1.0) -> float:
        """How far a bound may lie from a schedule whose objective, without penalty, is `cost`.

        `cost` and the answer count in multiples of `unit` of the model's objective.
        """
        return max(self.gap * abs(cost), self.absolute_gap / abs(unit))

    def gap_is_met(
        self,
        objective: float,
        bound: float,
        *,
        penalty: float = 0.0,
        tolerance: float = 0.0,
        unit: float = 1.0,
    ) -> bool:
        """Whether a bound proves a schedule of a minimisation to be as good as was asked.

        Args:
            objective: The schedule's, with its penalty.
            bound: No schedule has a lower objective.
            penalty: The price of unmet demand, which the relative gap is not a share of.
            tolerance: A difference that the solver's rounding explains, and that is no gap.
            unit: How much of the model's objective one unit of these figures stands for.
        """
        return objective - bound <= max(self.allowed_gap(objective - penalty, unit), tolerance)


@dataclass(frozen=True)
class Outcome:
    """How a solve ended. `bound` is proven for the whole model, or None."""

    status: Status
    objective: float | None
    bound: float | None
    trace: tuple[Progress, ...] = ()
    interrupted: bool = False
    penalty: float | None = None
    turnover: float | None = None
    reason: str | None = None
    """What went wrong on the way, or what holds a wide gap open."""
    conflict: tuple[int, ...] = ()
    """Of an infeasible problem: timesteps that have no schedule by themselves, if any are known."""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound, self.penalty)

    def as_progress(self, seconds: float, stage: str) -> Progress:
        return Progress(seconds, stage, self.objective, self.bound, self.penalty, self.turnover)


class KeepIncumbent:
    """Ends its block on an error without losing the best schedule, and warns of the error.

    While there is no schedule to lose, the error is raised. So is a refusal of the user's input,
    a second Ctrl-C and a warning that was turned into an error.

    Args:
        has_incumbent: Says whether there is a schedule.
        also: Those of `InputError` and `KeyboardInterrupt` that are to end only the block.
    """

    def __init__(
        self, has_incumbent: Callable[[], bool], also: tuple[type[BaseException], ...] = ()
    ) -> None:
        self._has_incumbent, self._also = has_incumbent, also
        self.failure: str | None = None
        """What went wrong, for the user, if an error ended the block."""
        self.interrupted = False
        """Whether Ctrl-C ended the block."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> bool:
        is_failure = isinstance(error, Exception) and not isinstance(error, InputError | Warning)
        if not (is_failure or isinstance(error, self._also)) or not self._has_incumbent():
            return False
        if isinstance(error, KeyboardInterrupt):
            self.interrupted = True
            return True
        cause = f"The solver failed: {error!r}."
        if isinstance(error, InputError | SolverError):
            cause = str(error)
        self.failure = f"{cause} This is the best schedule found until then."
        warnings.warn(self.failure, PartLoadWarning, stacklevel=2)
        return True
