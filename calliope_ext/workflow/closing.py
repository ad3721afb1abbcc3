"""What a study says at its end: its warnings, and the runs that have no schedule."""

from collections import defaultdict
from collections.abc import Collection
from pathlib import Path

from calliope_ext.errors import NOTE, shortened
from calliope_ext.formats import read_versioned
from calliope_ext.results.study.summary import warnings_of

_MENDS = {
    "shape_refused": "`--config formulation=auto` takes curves and fits of any shape.",
    "infeasible": "change the model or the scenario, and run the workflow again.",
    "invalid": "correct the model or the scenario, and run the workflow again.",
}


def describe_warnings(results_dir: Path, runs: Collection[str]) -> str:
    """List the warnings of the runs with these keys, each once."""
    texts = (text for run in runs for text in warnings_of(results_dir / "runs" / run))
    return "\n".join(f"Warning: {one}" for one in dict.fromkeys(texts) if not one.startswith(NOTE))


def describe_missing(results_dir: Path, runs: Collection[str]) -> str:
    """List the runs that ended without a schedule by their cause, and each cause's mend."""
    by_status: dict[str, dict[str, str]] = defaultdict(dict)
    for run in runs:
        path = results_dir / "runs" / run / "summary.json"
        if path.exists():
            summary = read_versioned(path)
            if summary["objective"] is None:
                by_status[summary["status"]][run] = summary["reason"] or ""
    if not by_status:
        return ""
    count = sum(map(len, by_status.values()))
    lines = [f"{count} of {len(runs)} runs {'has' if count == 1 else 'have'} no schedule."]
    look = (
        f"look at the logs in {results_dir / 'logs/solve_model'}. Then delete these runs' "
        "folders, and run the workflow again."
    )
    for status, reasons in by_status.items():
        first, reason = next(iter(reasons.items()))
        cause = f"Cause in {first}" if len(reasons) > 1 else "Cause"
        lines += [
            f"- {status}: {shortened(', '.join(reasons), 300)}",
            f"  {cause}: {shortened(reason)}",
            f"  Mend: {_MENDS.get(status, look)}",
        ]
    return "\n".join(lines)


def describe_year(summary: Path) -> str:
    """Say why the year's design failed, if it did."""
    year = read_versioned(summary) if summary.exists() else None
    if year is None or "designs" in year:
        return ""
    look = "look at `logs/design_year.log`. Then delete `annual`, and run the workflow again."
    return (
        f"The year has no design: {year['status']}.\n"
        f"  Cause: {shortened(year['reason'])}\n  Mend: {_MENDS.get(year['status'], look)}"
    )
