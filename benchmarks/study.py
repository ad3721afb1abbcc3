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
        theirs = paper.RUNS.get((run["season"], run["linearisation"], run["breakpoints"]))
        cells = []
        for name in columns:
            cell = "" if pd.isna(run[name]) else FORMATS[name].format(run[name])
            if beside_paper and hasattr(theirs, name):
                cell += f" ({getattr(theirs, name)})"
            cells.append(cell)
        rows.append([run["season"], _fit(run["linearisation"], run["breakpoints"]), *cells])
    heading = [TITLES.get(name, name.replace("_", " ")) for name in columns]
    return measurements.table(["week", "fit", *heading], rows, text_columns=2)


def losses_table(summary: pd.DataFrame) -> str:
    """By fit, each week's true cost, and how far that is from the best run and from the bound."""
    rows: dict[str, list[str]] = {}
    heading, bounds = ["run"], ["**true bound**"]
    for season, runs in summary.dropna(subset="true_cost").groupby("season", sort=False):
        best, bound = runs.true_cost[runs.unmet_energy < 1].min(), runs.true_bound.max()
        for run in runs.itertuples():
            least, most = ((run.true_cost - end) / abs(run.true_cost) for end in (best, bound))
            loses = f"{least:.1%} to {most:.1%}" if run.unmet_energy < 1 else "demand unmet"
            cells = rows.setdefault(_fit(run.linearisation, run.breakpoints), [])
            cells += [f"{run.true_cost:.0f}", loses]
        heading += [f"{season}: true cost", "loses"]
        bounds += [f"**{bound:.0f}**", ""]
    return measurements.table(heading, [*([fit, *cells] for fit, cells in rows.items()), bounds])


def _fit(linearisation: str, breakpoints: float) -> str:
    return f"`{linearisation}`" + (f" {breakpoints:.0f}" if breakpoints > 2 else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("results", type=Path, help="the study's `results_dir`")
    parser.add_argument(
        "--docs",
        choices=["study", "true_optimum", "full_district"],
        help="put the table into this section of docs/measurements.md",
    )
    args = parser.parse_args()
    summary = pd.read_csv(args.results / "summary.csv")
    if "true_bound" in summary and summary.true_bound.notna().any():
        text = losses_table(summary)
    else:
        text = study_table(summary, beside_paper=args.docs == "study")
    print(text)
    if args.docs:
        measurements.record(args.docs, text)


if __name__ == "__main__":
    main()
