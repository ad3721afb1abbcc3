"""The folder that holds a run, and its files."""

import copy
import csv
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import calliope
import pandas as pd

from calliope_ext.backend.storing import write_netcdf
from calliope_ext.errors import InputError
from calliope_ext.files import (
    WriteError,
    atomic_path,
    free_name,
    holds_only_moved_files,
    move,
    output_folder,
    path_from,
    remove,
    written_together,
)
from calliope_ext.formats import read_versioned
from calliope_ext.mip.outcome import Progress
from calliope_ext.model.project.life import Case
from calliope_ext.model.reading.definition import with_paths
from calliope_ext.results.summary import FIGURES, SUMMARY, Summary

LOGGER = logging.getLogger(__name__)

RESULTS, CURVES, TRACE = "results.nc", "curves.json", "trace.csv"
CHECKPOINT, UNSAVED = "checkpoint.zip", "unsaved.zip"
REPORT, WORKBOOK, DESIGN = "report.html", "results.xlsx", "design.csv"
BILL = "bill.csv"
PREVIOUS, CASES = "previous", "cases"
EXPOST_FILES = ("expost.json", "expost_flows.csv", "expost_totals.csv", "expost_shortfalls.csv")
RUN_FILES = (
    SUMMARY,
    RESULTS,
    CURVES,
    TRACE,
    DESIGN,
    BILL,
    REPORT,
    WORKBOOK,
    *EXPOST_FILES,
    CHECKPOINT,
)
"""All that a run may write. They are replaced together, so that no two runs mix."""


def case_folder(case: Case) -> str:
    """Where the run of a project's case stands in the project's folder."""
    return f"{CASES}/{case.name}"


def run_files(folder: Path, cases: Iterable[Case] = ()) -> list[Path]:
    """The paths of all that a run of these cases may write into `folder`, or replace there."""
    folders = [*_saved_cases(folder), *(folder / case_folder(case) for case in cases), folder]
    return [own / name for own in dict.fromkeys(folders) for name in RUN_FILES]


def _saved_cases(folder: Path) -> list[Path]:
    """The folders of the cases of the project that `folder` holds, if it holds one."""
    if not (folder / CASES).is_dir() or not (folder / SUMMARY).is_file():
        return []
    try:
        listed = {case["run"] for case in Summary.read(folder).cases}
    except InputError:  # the summary is not ours, which a write refuses
        return []
    return [own for own in sorted((folder / CASES).iterdir()) if f"{CASES}/{own.name}" in listed]


def holds_schedule(folder: Path) -> bool:
    """Whether the folder has the schedule of a run, finished or not."""
    has_own = (folder / RESULTS).exists() or (folder / CHECKPOINT).exists()
    return has_own or bool(_saved_cases(folder))


@contextmanager
def run_folder(folder: str | Path, cases: Iterable[Case] = ()) -> Iterator[Path]:
    """Take a folder for a run, as `output_folder` does.

    That of `annual` or of a study is refused, since a run would replace its summary or report.
    """
    files = [path.relative_to(folder) for path in run_files(Path(folder), cases)]
    with output_folder(folder, files) as path:
        if (path / SUMMARY).exists() and "designs" in read_versioned(path / SUMMARY):
            raise WriteError(f"{path} holds the results of `annual`. Choose another folder.")
        if (path / REPORT).exists() and (path / "study.json").exists():
            raise WriteError(f"{path} holds the results of a study. Choose another folder.")
        yield path


@contextmanager
def replacing_run(folder: Path, has_schedule: bool) -> Iterator[None]:
    """What the block writes takes the place of the run in `folder`, whole or not at all.

    Args:
        folder: The run folder.
        has_schedule: Whether the new run has one. If not, an earlier run that has one is moved to
            `previous/`, or to `previous-2/` and so on if that holds anything of the user's.
    """
    previous, earlier_cases = None, _saved_cases(folder)
    with run_folder(folder), written_together(folder):
        if not has_schedule and holds_schedule(folder):
            previous = free_name(folder / PREVIOUS, holds_only_moved_files)
            for path in run_files(previous):
                remove(path)
            for path in filter(Path.exists, run_files(folder)):
                move(path, previous / path.relative_to(folder))
        for path in run_files(folder):
            remove(path)
        yield
    for emptied in [*earlier_cases, *{own.parent for own in earlier_cases}]:
        with suppress(OSError):  # it holds a new case, or a file of the user's
            emptied.rmdir()
    if previous is not None:
        LOGGER.warning("This run has no schedule, so the earlier one is kept in %s.", previous)


def write_model(folder: Path, model: calliope.Model) -> None:
    """Write a solved model as the run's `results.nc`."""
    with atomic_path(folder / RESULTS) as scratch:
        write_netcdf(with_paths_from(folder, model), scratch)


def with_paths_from(folder: Path, model: calliope.Model) -> calliope.Model:
    """A copy of the model with relative paths to its tables and math, as people share runs."""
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
    """The steps in a `trace.csv`, or none if there is no such file."""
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
