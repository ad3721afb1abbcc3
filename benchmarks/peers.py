"""Size one site with this package and with its peers, and print a table of their runs.

Each run is a process of its own on one core, timed from its start. Its result replaces the same
horizon's and tool's in the results file, and the table shows all that the file holds.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import click
import measurements
from peer_models import plant

from calliope_ext.formats import FORMAT_VERSION, read_versioned

HERE = Path(__file__).resolve().parent
OURS = "calliope-partload"
MODULES = {OURS: "ours", "oemof.solph": "oemof_solph", "flixopt": "flix"}
PATIENCE = 3
"""A run is ended after this many times its limit, and a minute."""
OWN_CORE = 0.85
"""A run that had a core to itself has at least this share of its time as CPU time."""
ROUNDING = 1e-5

Run = dict[str, Any]


def site_digest() -> str:
    """Tells whether stored results are of the site as it is now."""
    parts = plant.UNITS, plant.STORES, plant.HORIZONS, plant.GAS_PRICE, plant.EXPORT_PRICE
    text = repr(parts) + plant.series("year").to_csv(lineterminator="\n")
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def measure(python: str, horizon: str, tool: str, gap: float, limit: float) -> Run:
    run = {"horizon": horizon, "tool": tool, "target": gap, "limit": limit}
    paths = os.pathsep.join(filter(None, [str(HERE), os.environ.get("PYTHONPATH")]))
    env = os.environ | {"PYTHONPATH": paths, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        result, start = Path(folder, "result.json"), time.time()
        task = [MODULES[tool], horizon, str(gap), str(start + limit), str(result)]
        try:
            done = subprocess.run(
                [python, "-m", "peer_models", *task],
                env=env,
                capture_output=True,
                text=True,
                timeout=PATIENCE * limit + 60,
            )
        except subprocess.TimeoutExpired:
            return run | {"objective": None, "bound": None, "seconds": round(time.time() - start)}
        if done.returncode:
            missing = "ModuleNotFoundError" in done.stderr
            mend = "\nInstall the extra `peers`, or give `--peer-python`." if missing else ""
            raise click.ClickException(f"{tool} failed:\n{done.stderr[-2000:]}{mend}")
        found = json.loads(result.read_text(encoding="utf-8"))
    return run | {"seconds": round(found.pop("ended") - start, 1)} | found


def table(runs: list[Run]) -> Iterator[str]:
    def money(value: float | None) -> str:
        return "none" if value is None else f"{value:,.1f}".replace("-", "−")

    yield "| horizon | tool | cost (€) | bound (€) | gap | seconds | of them CPU | asked for |"
    yield "|---|---|---:|---:|---:|---:|---:|---|"
    for run in runs:
        cost, bound = run["objective"], run["bound"]
        gap = "" if None in (cost, bound) else f"{(cost - bound) / abs(cost):.2%}"
        seconds = f"{run['seconds']:.0f}", f"{run['cpu_seconds']:.0f}" if "version" in run else ""
        asked = f"{100 * run['target']:g}% in {run['limit']:g} s"
        shared = run.get("cpu_seconds", run["seconds"]) < OWN_CORE * run["seconds"]
        tool = run["tool"] + (" (shared core)" if shared else "")
        cells = run["horizon"], tool, money(cost), money(bound), gap, *seconds, asked
        yield f"| {' | '.join(cells)} |"


def contradictions(runs: list[Run]) -> Iterator[str]:
    """No tool's bound may lie above a cost that any tool reached."""
    for low, high in product(runs, runs):
        bound, cost = low["bound"], high["objective"]
        comparable = low["horizon"] == high["horizon"] and None not in (bound, cost)
        if comparable and bound > cost + ROUNDING * abs(cost):
            yield (
                f"{low['horizon']}: the bound of {low['tool']}, {bound:.3f}, is above the cost "
                f"of {high['tool']}, {cost:.3f}."
            )


def stored(path: Path) -> dict[tuple[str, str], Run]:
    if not path.exists():
        return {}
    data = read_versioned(path)
    if data.get("site") != site_digest():
        raise click.ClickException(
            f"{path} holds another site's results. Give another `--results`."
        )
    return {(run["horizon"], run["tool"]): run for run in data["runs"]}


def in_order(runs: dict[tuple[str, str], Run]) -> list[Run]:
    return [runs[key] for key in product(plant.HORIZONS, MODULES) if key in runs]


@click.command(help=__doc__, context_settings={"show_default": True})
@click.option(
    "--horizon",
    "horizons",
    type=click.Choice(list(plant.HORIZONS)),
    multiple=True,
    help="May be repeated; by default, all.",
)
@click.option(
    "--tool",
    "tools",
    type=click.Choice(list(MODULES)),
    multiple=True,
    help="May be repeated; by default, all.",
)
@click.option("--gap", type=click.FloatRange(0, 1), default=0.01)
@click.option(
    "--time-limit", type=click.FloatRange(0, min_open=True), default=120.0, help="Seconds a run."
)
@click.option(
    "--peer-python",
    default=sys.executable,
    show_default=False,
    help="The Python that has the peers; by default, this one.",
)
@click.option(
    "--results",
    type=click.Path(dir_okay=False, path_type=Path),
    default=HERE / "peers.json",
    show_default="peers.json, beside this script",
)
@click.option("--docs", is_flag=True, help="Put the table into docs/measurements.md too.")
@click.option("--table-only", is_flag=True, help="Run nothing.")
@click.option(
    "--write",
    type=click.Path(file_okay=False, path_type=Path),
    help="Run nothing, and write the site's Calliope model to a subfolder for each horizon.",
)
def main(
    horizons: tuple[str, ...],
    tools: tuple[str, ...],
    gap: float,
    time_limit: float,
    peer_python: str,
    results: Path,
    docs: bool,
    table_only: bool,
    write: Path | None,
) -> None:
    horizons = horizons or tuple(plant.HORIZONS)
    if write:
        from peer_models import ours

        for horizon in horizons:
            click.echo(ours.write(plant.series(horizon), write / horizon))
        return
    runs = stored(results)
    for horizon, tool in () if table_only else product(horizons, tools or MODULES):
        click.echo(f"{horizon}: {tool}", err=True)
        python = sys.executable if tool == OURS else peer_python
        runs[horizon, tool] = measure(python, horizon, tool, gap, time_limit)
        data = {"format_version": FORMAT_VERSION, "site": site_digest(), "runs": in_order(runs)}
        results.write_text(json.dumps(data, indent=2) + "\n", "utf-8")
    text = "\n".join(table(in_order(runs)))
    click.echo(text)
    if docs:
        measurements.record("peers", text)
    if wrong := list(contradictions(in_order(runs))):
        raise click.ClickException("\n".join(wrong))


if __name__ == "__main__":
    main()
