"""A run in a few numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal, Self

from calliope_ext.files import write_json
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.mip.outcome import Outcome, Progress, Status

SUMMARY = "summary.json"
FIGURES = ("objective", "bound", "penalty", "turnover")
_OF_A_PROJECT = ("present_cost", "cases", "project")


@dataclass(frozen=True)
class Summary:
    """A run in a few numbers: its `summary.json`. What is not known is None."""

    status: Status | Literal["checkpoint", "invalid", "crashed"]
    """How the solve ended."""
    objective: float | None = None
    """The schedule's cost on the fits."""
    bound: float | None = None
    """What no schedule on the same fits can beat."""
    gap: float | None = None
    """Between those two, as a share of the objective without its penalty."""
    nonlinear_extra: float | None = None
    """What the true curves add to the schedule's cost: the paper's +NL."""
    true_cost: float | None = None
    """The schedule's cost on the true curves."""
    unmet_energy: float | None = None
    """The demand that it misses on them."""
    seconds: float | None = None
    """The time taken to fit, build and solve."""
    reason: str | None = None
    """Why there is no schedule, why the solve stopped early, or what the schedule misses."""
    penalty: float | None = None
    """The part of `objective` that is Calliope's price for unmet demand. `gap` leaves it out."""
    turnover: float | None = None
    """Costs plus revenues, without the penalty."""
    true_bound: float | None = None
    """No design does better on the true curves."""
    true_gap: float | None = None
    """From `true_bound` up to `true_cost`, as a share of that."""
    warnings: tuple[str, ...] = ()
    """Every warning of the run. Those that are only notes begin with `Note:`."""
    present_cost: float | None = None
    """Of a project with years: the yearly cost of every year, discounted and summed."""
    cases: tuple[Mapping[str, Any], ...] = ()
    """Of a project: each case's `period`, `scenario`, `weight`, `objective` and `run` folder."""
    project: Mapping[str, Any] | None = None
    """Of a project: its terms, and the years of its plant."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(self.warnings))  # JSON has lists
        object.__setattr__(self, "cases", tuple(self.cases))

    @property
    def cost(self) -> float | None:
        """The objective without the penalty for unmet demand."""
        return None if self.objective is None else self.objective - (self.penalty or 0.0)

    def with_warnings(self, texts: Iterable[str]) -> Self:
        """The same summary with more warnings, each kept once."""
        return replace(self, warnings=tuple(dict.fromkeys([*self.warnings, *texts])))

    @classmethod
    def _of(cls, of: Outcome | Progress, status: Any, seconds: float, reason: str | None) -> Self:
        figures = {name: getattr(of, name) for name in (*FIGURES, "gap")}
        return cls(status, **figures, seconds=seconds, reason=reason)

    def _as_true(self) -> Self:
        """The summary of a solve on the true curves, whose figures are the true ones as well."""
        missed = None if self.objective is None else 0.0
        true = replace(self, true_cost=self.objective, true_bound=self.bound, true_gap=self.gap)
        return replace(true, nonlinear_extra=missed, unmet_energy=missed)

    def save(self, folder: Path) -> None:
        """Write `summary.json` into a run folder."""
        data = {"format_version": FORMAT_VERSION, **asdict(self)}
        if self.project is None:
            data = {key: value for key, value in data.items() if key not in _OF_A_PROJECT}
        write_json(folder / SUMMARY, data)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a run folder's `summary.json`."""
        data = read_versioned(folder / SUMMARY)
        return cls(**{item.name: data[item.name] for item in fields(cls) if item.name in data})
