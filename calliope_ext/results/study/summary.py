"""A study's `study.json`, which holds its config, and `summary.csv`, which has a row a run."""

from pathlib import Path

import pandas as pd

from calliope_ext.files import original_text, write_csv, write_json
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.results.study.config import StudyConfig
from calliope_ext.results.study.runs import PlannedRun, list_runs

CONFIG_FILE, TABLE_FILE = "study.json", "summary.csv"
WARNINGS_FILE = "warnings.txt"
"""The file in a run's folder that has the warnings of reading and fitting, one to a line."""

_BEFORE_REASON = (
    *("inputs", "status", "objective", "bound", "gap"),
    *("nonlinear_extra", "true_cost", "unmet_energy", "seconds"),
)
_AFTER_RUN = ("penalty", "turnover", "true_bound", "true_gap")
_TEXT = ("scenario", "season", "reason")
_RETIRED_FROM_ANNUAL = ("typical_days", "rounds")


def summarise_runs(config: StudyConfig) -> None:
    """Write `summary.csv`, and beside it the config that it came from as `study.json`."""
    folder = config.results_dir
    rows = [_row(run, folder) for run in list_runs(config)]
    settings = config.model_dump(mode="json")
    write_json(folder / CONFIG_FILE, {"format_version": FORMAT_VERSION, **settings})
    write_csv(folder / TABLE_FILE, pd.DataFrame(rows, dtype=object))


def _row(run: PlannedRun, results_dir: Path) -> dict[str, object]:
    folder = f"runs/{run.key}"
    summary = read_versioned(results_dir / folder / "summary.json")
    reason = summary["reason"]
    if summary.get("expost_failure"):
        reason = f"The ex-post analysis failed. {summary['expost_failure']}"
    is_fitted = run.true_gap is None
    return {
        "scenario": run.scenario,
        "season": run.season,
        "linearisation": run.method,
        "breakpoints": run.linearisation.breakpoints if is_fitted else None,
        "formulation": run.linearisation.formulation if is_fitted else None,
        "refine": run.refine,
        **{key: summary.get(key) for key in _BEFORE_REASON},
        "reason": reason,
        "run": folder,
        **{key: summary.get(key) for key in _AFTER_RUN},
    }


def read_study_config(results_dir: Path) -> StudyConfig:
    """Read the config of the study in a results folder, whichever release wrote it."""
    settings = read_versioned(results_dir / CONFIG_FILE)
    del settings["format_version"]
    for key in _RETIRED_FROM_ANNUAL:
        (settings.get("annual") or {}).pop(key, None)
    return StudyConfig.checked(settings, results_dir / CONFIG_FILE)


def read_summary(results_dir: Path) -> pd.DataFrame:
    """Read the rows of `summary.csv`, with names as the config gave them."""
    read_versioned(results_dir / CONFIG_FILE)  # refuses the results of a later version
    table = pd.read_csv(
        results_dir / TABLE_FILE,
        dtype=dict.fromkeys(_TEXT, "string") | {"breakpoints": "Int64"},
        keep_default_na=False,
        na_values=[""],
    )
    for column in _TEXT:
        table[column] = table[column].map(original_text, na_action="ignore").astype("string")
    return table


def warnings_of(folder: Path) -> list[str]:
    """Read the warnings and notes of the run in a folder, as far as its jobs have got."""
    texts = []
    if (folder / WARNINGS_FILE).exists():
        texts += (folder / WARNINGS_FILE).read_text(encoding="utf-8").splitlines()
    if (folder / "summary.json").exists():
        texts += read_versioned(folder / "summary.json").get("warnings", ())
    return list(dict.fromkeys(" ".join(text.split()) for text in texts))
