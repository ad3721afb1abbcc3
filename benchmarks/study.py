"""The runs of a study of the district as a table, beside the paper's where it has them.

    python benchmarks/study.py RESULTS_DIR [--docs SECTION]

It solves nothing: run the study first.
"""

import argparse
from pathlib import Path

import measurements
import pandas as pd

from calliope_ext.district.report import paper

FORMATS = {
    "objective": "{:.1f}",
    "gap": "{:.2%}",
    "nonlinear_extra": "{:+.0f}",
    "true_cost": "{:.1f}",
    "true_bound": "{:.1f}",
    "unmet_energy": "{:.0f}",
    "seconds": "{:.0f}",
}
TITLES = {"nonlinear_extra": "+NL", "unmet_energy": "unmet (kWh)"}


def study_table(summary: pd.DataFrame, beside_paper: bool) -> str:
    """A row for each run that has a schedule, with the paper's figures in brackets."""
    runs = summary.dropna(subset="objective").dropna(axis=1, how="all")
    columns = [name for name in FORMATS if name in runs]
    rows = []
    for run in runs.to_dict("records"):
        fit, count = f"`{run['linearisation']}`", run["breakpoints"]
        if count > 2:
            fit += f" {count:.0f}"
        theirs = paper.RUNS.get((run["season"], run["linearisation"], count))
        cells = []
        for name in columns:
            cell = "" if pd.isna(run[name]) else FORMATS[name].format(run[name])
            if beside_paper and hasattr(theirs, name):
                cell += f" ({getattr(theirs, name)})"
            cells.append(cell.replace("-", "−"))
        rows.append([run["season"], fit, *cells])
    heading = [TITLES.get(name, name.replace("_", " ")) for name in columns]
    return measurements.table(["week", "fit", *heading], rows, text_columns=2)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path, help="the study's `results_dir`")
    parser.add_argument(
        "--docs",
        choices=["study", "true_optimum", "full_district"],
        help="put the table into this section of docs/measurements.md",
    )
    args = parser.parse_args()
    text = study_table(pd.read_csv(args.results / "summary.csv"), args.docs == "study")
    print(text)
    if args.docs:
        measurements.record(args.docs, text)


if __name__ == "__main__":
    main()
