"""`summary.csv`: a row for each run."""

from pathlib import Path

import pandas as pd

from calliope_ext.files import original_text, write_csv, write_json
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.study.config import StudyConfig
from calliope_ext.study.runs import list_runs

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
_TEXT = ("scenario", "season", "reason")


def summarise_runs(config: StudyConfig) -> None:
    """Write `summary.csv`, and beside it the config that it came from as `study.json`."""
    rows = []
    for run in list_runs(config):
        folder = f"runs/{run.key}"
        summary = read_versioned(config.results_dir / folder / "summary.json")
        failure = summary.get("expost_failure")
        rows.append(
            {
                "scenario": run.scenario,
                "season": run.season,
                "linearisation": run.linearisation.method,
                "breakpoints": run.linearisation.breakpoints,
                "formulation": run.linearisation.formulation,
                "refine": run.refine,
                **{key: summary[key] for key in _FROM_RUN},
                "reason": f"The ex-post analysis failed. {failure}"
                if failure
                else summary["reason"],
                "run": folder,
            }
        )
    settings = config.model_dump(mode="json")
    write_json(config.results_dir / "study.json", {"format_version": FORMAT_VERSION, **settings})
    write_csv(config.results_dir / "summary.csv", pd.DataFrame(rows))


def read_summary(results_dir: Path) -> pd.DataFrame:
    """The rows of `summary.csv`, with names as the config gave them."""
    read_versioned(results_dir / "study.json")  # refuses the results of a later version
    table = pd.read_csv(
        results_dir / "summary.csv",
        dtype=dict.fromkeys(_TEXT, "string"),
        keep_default_na=False,
        na_values=[""],
    )
    for column in _TEXT:
        table[column] = table[column].map(original_text, na_action="ignore").astype("string")
    return table
