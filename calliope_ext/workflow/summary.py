"""`summary.csv`: a row for each run."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from calliope_ext.errors import shortened
from calliope_ext.files import original_text, write_csv, write_json
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.workflow.config import StudyConfig
from calliope_ext.workflow.runs import TRUE_CURVES, list_runs

_FROM_RUN = (
    "inputs",
    "status",
    "objective",
    "bound",
    "gap",
    "nonlinear_extra",
    "true_cost",
    "unmet_energy",
    "seconds",
)
_LATER = ("penalty", "turnover", "true_bound", "true_gap")
_TEXT = ("scenario", "season", "reason")
_MENDS = {
    "shape_refused": "`--config formulation=auto` takes curves and fits of any shape.",
    "infeasible": "change the model or the scenario, and run the workflow again.",
    "invalid": "correct the model or the scenario, and run the workflow again.",
}
_LOOK = "look at the logs in {logs}. Then delete these runs' folders, and run the workflow again."
WARNINGS = "warnings.txt"
"""In a run's folder: what reading its model warned of, one to a line."""


def summarise_runs(config: StudyConfig) -> None:
    """Write `summary.csv`, and beside it the config that it came from as `study.json`."""
    rows = []
    for run in list_runs(config):
        folder = f"runs/{run.key}"
        summary = read_versioned(config.results_dir / folder / "summary.json")
        failure = summary.get("expost_failure")
        fit = run.linearisation.model_dump()
        fit = {"linearisation": fit.pop("method"), **fit}
        if run.true_gap is not None:
            fit = dict.fromkeys(fit) | {"linearisation": TRUE_CURVES}
        rows.append(
            {
                "scenario": run.scenario,
                "season": run.season,
                **fit,
                "refine": run.refine,
                **{key: summary[key] for key in _FROM_RUN},
                "reason": f"The ex-post analysis failed. {failure}"
                if failure
                else summary["reason"],
                "run": folder,
                **{key: summary.get(key) for key in _LATER},
            }
        )
    settings = config.model_dump(mode="json")
    write_json(config.results_dir / "study.json", {"format_version": FORMAT_VERSION, **settings})
    write_csv(config.results_dir / "summary.csv", pd.DataFrame(rows, dtype=object))


def describe_missing(results_dir: Path, runs: Collection[str]) -> str:
    """The runs that ended without a schedule, by cause, each cause with its mend."""
    by_status: dict[str, dict[str, str]] = defaultdict(dict)
    for run in runs:
        path = results_dir / "runs" / run / "summary.json"
        if path.exists() and (summary := read_versioned(path))["objective"] is None:
            by_status[summary["status"]][run] = summary["reason"] or ""
    if not by_status:
        return ""
    count = sum(map(len, by_status.values()))
    lines = [f"{count} of {len(runs)} runs {'has' if count == 1 else 'have'} no schedule."]
    for status, reasons in by_status.items():
        first, reason = next(iter(reasons.items()))
        lines += [
            f"- {status}: {shortened(', '.join(reasons), 300)}",
            f"  Cause{f' in {first}' if len(reasons) > 1 else ''}: {shortened(reason)}",
            f"  Mend: {_MENDS.get(status, _LOOK).format(logs=results_dir / 'logs/solve_model')}",
        ]
    return "\n".join(lines)


def describe_year(summary: Path) -> str:
    """Why the year's design failed, if it did."""
    if not summary.exists() or "designs" in (year := read_versioned(summary)):
        return ""
    look = "look at `logs/design_year.log`. Then delete `annual`, and run the workflow again."
    mend = _MENDS.get(year["status"], look)
    return (
        f"The year has no design: {year['status']}.\n"
        f"  Cause: {shortened(year['reason'])}\n  Mend: {mend}"
    )


def warnings_of(results_dir: Path, runs: Collection[str]) -> list[str]:
    """Those of reading the runs' models, and of solving them."""
    lines = []
    for folder in (results_dir / "runs" / run for run in runs):
        if (folder / WARNINGS).exists():
            lines += (folder / WARNINGS).read_text(encoding="utf-8").splitlines()
        if (folder / "summary.json").exists():
            lines += read_versioned(folder / "summary.json").get("warnings", ())
    return list(dict.fromkeys(lines))


def describe_warnings(results_dir: Path, runs: Collection[str]) -> str:
    return "\n".join(f"Warning: {line}" for line in warnings_of(results_dir, runs))


def read_summary(results_dir: Path) -> pd.DataFrame:
    """The rows of `summary.csv`, with names as the config gave them."""
    read_versioned(results_dir / "study.json")  # refuses the results of a later version
    table = pd.read_csv(
        results_dir / "summary.csv",
        dtype=dict.fromkeys(_TEXT, "string") | {"breakpoints": "Int64"},
        keep_default_na=False,
        na_values=[""],
    )
    for column in _TEXT:
        table[column] = table[column].map(original_text, na_action="ignore").astype("string")
    return table
