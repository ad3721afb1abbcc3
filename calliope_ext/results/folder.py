"""The folder that holds a run, and its files."""

import copy
import csv
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import calliope
import pandas as pd

from calliope_ext.backend.storing import write_netcdf
from calliope_ext.files import atomic_path, path_from, write_csv, written_together
from calliope_ext.mip.outcome import Progress
from calliope_ext.model.reading.definition import with_paths
from calliope_ext.model.units.unit import FittedUnit, write_units
from calliope_ext.results.summary import FIGURES, SUMMARY, Summary

RESULTS, CURVES, TRACE = "results.nc", "curves.json", "trace.csv"
CHECKPOINT, UNSAVED = "checkpoint.zip", "unsaved.zip"
REPORT, WORKBOOK, DESIGN = "report.html", "results.xlsx", "design.csv"
_DERIVED = (
    *("expost.json", "expost_flows.csv", "expost_totals.csv", "expost_shortfalls.csv"),
    *(REPORT, WORKBOOK, DESIGN),
)


def run_files(folder: Path) -> list[Path]:
    """The files of a run: its own, and those that ex-post and the report derive from them."""
    return [folder / name for name in (SUMMARY, RESULTS, CURVES, TRACE, CHECKPOINT, *_DERIVED)]


def holds_schedule(folder: Path) -> bool:
    return (folder / RESULTS).exists() or (folder / CHECKPOINT).exists()


def write_run(
    folder: Path,
    model: calliope.Model | None,
    design: pd.DataFrame | None,
    units: Iterable[FittedUnit],
    summary: Summary,
    trace: Iterable[Progress],
) -> None:
    """Write a run's own files, in place of any earlier run. A failed write leaves that whole."""
    half_written = folder.glob(".checkpoint.*.tmp.zip")  # by a solve that was killed
    with written_together(folder, [*run_files(folder), *half_written]):
        if model is not None:
            with atomic_path(folder / RESULTS) as scratch:
                write_netcdf(_with_paths_from(folder, model), scratch)
        if design is not None:
            write_csv(folder / DESIGN, design)
        write_units(folder / CURVES, units)
        write_csv(folder / TRACE, trace_table(trace))
        summary.save(folder)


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


def read_trace(path: Path) -> tuple[Progress, ...]:
    if not path.exists():
        return ()
    with path.open(encoding="utf-8", newline="") as file:
        return tuple(
            Progress(
                float(row["seconds"]),
                row["stage"],
                *(float(row[key]) if row.get(key) else None for key in FIGURES),
                detail=row.get("detail") or "",
            )
            for row in csv.DictReader(file)
        )
