"""What a solve gives, and the folder that holds it."""

import copy
import csv
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal, Self

import calliope
import pandas as pd

from calliope_ext.backend.storing import read_netcdf, write_netcdf
from calliope_ext.files import atomic_path, path_from, write_csv, write_json, written_together
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.mip.outcome import Outcome, Progress, Status
from calliope_ext.model.reading.definition import with_paths
from calliope_ext.model.units.unit import FittedUnit, read_units, write_units

RESULTS, SUMMARY, CURVES, TRACE = "results.nc", "summary.json", "curves.json", "trace.csv"
CHECKPOINT, UNSAVED = "checkpoint.zip", "unsaved.zip"
REPORT, WORKBOOK, DESIGN = "report.html", "results.xlsx", "design.csv"
INTERRUPTED = "The solve was interrupted."
_FIGURES = ("objective", "bound", "penalty", "turnover")
_DERIVED = (
    *("expost.json", "expost_flows.csv", "expost_totals.csv", "expost_shortfalls.csv"),
    *(REPORT, WORKBOOK, DESIGN),
)


def run_files(folder: Path) -> list[Path]:
    """The files of a run: its own, and those that ex-post and the report derive from them."""
    return [folder / name for name in (SUMMARY, RESULTS, CURVES, TRACE, CHECKPOINT, *_DERIVED)]


def holds_schedule(folder: Path) -> bool:
    return (folder / RESULTS).exists() or (folder / CHECKPOINT).exists()


@dataclass(frozen=True)
class Summary:
    """A run in a few numbers: its `summary.json`. What is not known is None."""

    status: Status | Literal["checkpoint", "invalid", "crashed"]
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None
    nonlinear_extra: float | None = None
    true_cost: float | None = None
    unmet_energy: float | None = None
    seconds: float | None = None
    """For fit, build and solve."""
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

    @classmethod
    def _of(cls, of: Outcome | Progress, status: Any, seconds: float, reason: str | None) -> Self:
        figures = {name: getattr(of, name) for name in (*_FIGURES, "gap")}
        return cls(status, **figures, seconds=seconds, reason=reason)

    def _as_true(self) -> Self:
        """With its figures as those on the true curves too, where nothing goes unmet."""
        missed = None if self.objective is None else 0.0
        true = replace(self, true_cost=self.objective, true_bound=self.bound, true_gap=self.gap)
        return replace(true, nonlinear_extra=missed, unmet_energy=missed)

    def save(self, folder: Path) -> None:
        write_json(folder / SUMMARY, {"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def read(cls, folder: Path) -> Self:
        data = read_versioned(folder / SUMMARY)
        return cls(**{item.name: data[item.name] for item in fields(cls) if item.name in data})


@dataclass(frozen=True)
class Run:
    """A solved model with its units' curves and fits."""

    model: calliope.Model | None
    """The Calliope model with its results; None if no schedule was found."""
    units: tuple[FittedUnit, ...]
    summary: Summary
    trace: tuple[Progress, ...] = ()

    def save(self, folder: str | Path) -> None:
        """Write the run folder, in place of any earlier run. A failed write leaves that whole."""
        folder = Path(folder)
        half_written = folder.glob(".checkpoint.*.tmp.zip")  # by a solve that was killed
        with written_together(folder, [*run_files(folder), *half_written]):
            if self.model is not None:
                with atomic_path(folder / RESULTS) as scratch:
                    write_netcdf(_with_paths_from(folder, self.model), scratch)
                self._save_design(folder / DESIGN)
            write_units(folder / CURVES, self.units)
            write_csv(folder / TRACE, trace_table(self.trace))
            self.summary.save(folder)

    def _save_design(self, path: Path) -> None:
        """Left to `Result`, as it takes the packages above this one."""

    @classmethod
    def _read(cls, folder: Path) -> Self:
        summary = Summary.read(folder)
        model = read_netcdf(folder / RESULTS) if (folder / RESULTS).exists() else None
        units = read_units(folder / CURVES) if (folder / CURVES).exists() else ()
        return cls(model, units, summary, _read_trace(folder / TRACE))


def _with_paths_from(folder: Path, model: calliope.Model) -> calliope.Model:
    """The model with relative paths to its tables and math, since people share run folders."""
    tables = model.definition.model_dump(include={"data_tables"}, exclude_unset=True)
    config = {"init": model.config.init.model_dump(include={"math_paths"}, mode="json")}
    paths = with_paths(
        {"config": config, **tables},
        lambda path: path_from(folder, path) if Path(path).is_absolute() else Path(path),
    )
    shared = copy.copy(model)
    shared.config = model.config.update(paths.pop("config"))
    shared.definition = model.definition.update(paths)
    return shared


def trace_table(trace: Iterable[Progress]) -> pd.DataFrame:
    """A row for each step of a solve, as in `trace.csv`."""
    steps = [{**asdict(step), "gap": step.gap} for step in trace]
    return pd.DataFrame(
        steps,
        columns=["seconds", "stage", "objective", "bound", "gap", "penalty", "turnover", "detail"],
    )


def _read_trace(path: Path) -> tuple[Progress, ...]:
    if not path.exists():
        return ()
    with path.open(encoding="utf-8", newline="") as file:
        return tuple(
            Progress(
                float(row["seconds"]),
                row["stage"],
                *(float(row[key]) if row.get(key) else None for key in _FIGURES),
                detail=row.get("detail") or "",
            )
            for row in csv.DictReader(file)
        )
