"""Time, memory and gap of `calliope-partload run` on long horizons, from process start to report.

    python benchmarks/long_horizon.py [--inputs results/inputs [--published]] [--docs] [CASE...]

A case is `urban`, `seasonal`, `pit`, a model's file, or a number of weeks of the district from
1 January (52 is the whole year). The district needs the `inputs/` of a study that has run.
"""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import click
import measurements
import pandas as pd
import psutil
import year_sites

SITES = {"urban": year_sites.urban, "seasonal": year_sites.seasonal, "pit": year_sites.pit}


def measure(model: Path, out: Path, *options: str) -> dict[str, object]:
    """Memory is the most that the command and its workers held together."""
    started, peak = time.monotonic(), 0
    command = [sys.executable, "-m", "calliope_ext.cli", "run", str(model), "-o", str(out)]
    with subprocess.Popen([*command, *options], stdout=sys.stderr) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(True)]
                peak = max(peak, sum(process.memory_info().rss for process in family))
            time.sleep(0.25)
    if run.returncode:
        raise click.ClickException(f"The run of {model} failed.")
    summary = json.loads((out / "summary.json").read_text())
    first = pd.read_csv(out / "trace.csv").dropna(subset="objective").seconds.iloc[0]
    return {
        **{key: summary[key] for key in ("status", "objective", "bound", "true_cost")},
        "gap (%)": 100 * summary["gap"],
        "of turnover (%)": 100 * abs(summary["objective"] - summary["bound"]) / summary["turnover"],
        "first schedule (s)": first,
        "solve (s)": summary["seconds"],
        "command (s)": time.monotonic() - started,
        "memory (GB)": peak / 1e9,
        "report (MB)": (out / "report.html").stat().st_size / 1e6,
    }


@click.command(help=__doc__)
@click.argument("cases", nargs=-1)
@click.option("--inputs", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--published", is_flag=True, help="The folder holds the published inputs.")
@click.option(
    "--keep", type=click.Path(path_type=Path), help="A new folder for models and results."
)
@click.option("--time-limit", type=float, metavar="SECONDS", help="For each run.")
@click.option("--docs", is_flag=True, help="Put the table into docs/measurements.md too.")
def main(
    cases: tuple[str, ...],
    inputs: Path | None,
    published: bool,
    keep: Path | None,
    time_limit: float | None,
    docs: bool,
) -> None:
    rows = {}
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases or (*SITES, *(("4", "10", "26", "52") if inputs else ())):
            name = Path(case).resolve().parent.name if Path(case).is_file() else case
            folder = (keep or Path(scratch)) / name
            if case in SITES:
                model = SITES[case](folder)
            elif case.isdigit() and inputs:
                model = year_sites.district(folder, int(case), inputs, published)
            elif Path(case).is_file():
                model = Path(case)
            else:
                raise click.UsageError(f"`{case}` is no site, file or weeks with --inputs.")
            limit = ("--time-limit", str(time_limit)) if time_limit else ()
            rows[name] = measure(model, folder / "out", *limit)
    text = pd.DataFrame(rows).T.infer_objects().rename_axis("case").to_markdown(floatfmt=",.1f")
    click.echo(text)
    if docs:
        measurements.record("years", text)


if __name__ == "__main__":
    main()
