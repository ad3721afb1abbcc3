"""Time and memory against the horizon and against the number of nodes.

    python benchmarks/scaling.py results/inputs [--published] [--solve SECONDS]

The folder is the `inputs/` of a study that has run. Each case is sized on one winter day, and that
day is then repeated, so that only the size of the problem differs from case to case. With
`--solve`, the staged solve also gets the real weeks from 1 January on.
"""

import gc
import resource
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import calliope
import click
import numpy as np
import pandas as pd

from calliope_ext import FittedModel, Result, read_model
from calliope_ext.annual.operation import Plant
from calliope_ext.expost.analysis import solved_matrix
from calliope_ext.expost.design import Design
from calliope_ext.expost.layout import Layout
from calliope_ext.solving.backends import bridge
from calliope_ext.study.scenarios import Scenario, scenario_file

DAY = "2005-01-03"
WEEKS = (1, 4, 10)
DWELLINGS = (2, 6, 10)
REPEATS = 2
PRICES = {"gas": 0.025, "power": 0.095, "driving_heat": 0.025 / 0.8}

Row = dict[str, float | None]


def fitted(scenario: Scenario, days: list[str], dwellings: int = 10) -> FittedModel:
    absent = {f"nodes.d{number}.active": False for number in range(dwellings, 10)}
    model = read_model(scenario.model, overrides=scenario.overrides(days) | absent)
    return model.fit(method="slsqp", breakpoints=3, formulation="bounds")


def repeated(day: calliope.Model, count: int) -> calliope.Model:
    inputs = day.inputs.isel(timesteps=np.tile(np.arange(24), count))
    hours = pd.date_range(DAY, periods=24 * count, freq="h")
    return calliope.Model(inputs.assign_coords(timesteps=hours), day.all_attrs())


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


@contextmanager
def timed(row: Row, name: str) -> Iterator[None]:
    start = time.monotonic()
    yield
    row[f"{name} (s)"] = time.monotonic() - start


def steps(scenario: Scenario, weeks: int, dwellings: int) -> Row:
    """The least of each figure over the repeats, as other load on the machine only adds time."""
    day = fitted(scenario, [DAY, DAY], dwellings)
    sizing = day.solve(gap=0.2)
    return pd.DataFrame([once(day, sizing, weeks) for _ in range(REPEATS)]).min().to_dict()


def once(day: FittedModel, sizing: Result, weeks: int) -> Row:
    """Build, operate in rolling windows, make results, and analyse them ex-post."""
    gc.collect()
    units = [one.unit for one in day.units]
    design = Design.of(*solved_matrix(sizing.model), units)
    model = repeated(day.to_calliope(), 7 * weeks)
    row: Row = {"nodes": model.inputs.sizes["nodes"], "weeks": weeks}
    with timed(row, "build"):
        layout = Layout.of(model)
    row["rows"] = layout.problem.row_lower.size
    with timed(row, "operate"):
        x = Plant(layout, 24, units, design, {}).schedule()
    with timed(row, "results"):
        bridge.load(model, x[: layout.problem.cost.size])
    with timed(row, "ex-post"):
        Result(model, sizing.units, sizing.summary, ()).expost(PRICES)
    return row | {"peak (MB)": peak_mb()}


def solve(scenario: Scenario, weeks: int, limit: float) -> Row:
    last = pd.Timestamp("2005-01-01") + pd.Timedelta(days=7 * weeks - 1)
    summary = fitted(scenario, ["2005-01-01", str(last.date())]).solve(time_limit=limit).summary
    gap = summary.gap and 100 * summary.gap
    return {"weeks": weeks, "solve (s)": summary.seconds, "gap (%)": gap, "peak (MB)": peak_mb()}


def show(measure: Callable[..., Row], cases: Iterable[tuple[object, ...]]) -> None:
    """Each case has a process of its own, for its peak memory."""
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        rows = [pool.submit(measure, *case).result() for case in cases]
    print(pd.DataFrame(rows).round(1).to_string(index=False), end="\n\n", flush=True)


@click.command(help=__doc__)
@click.argument("inputs_dir", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--published", is_flag=True, help="The folder holds the published inputs.")
@click.option("--solve", "limit", type=float, metavar="SECONDS", help="The limit of each solve.")
def main(inputs_dir: Path, published: bool, limit: float | None) -> None:
    small, full = (
        Scenario(
            model=Path("model", name),
            file=scenario_file("base"),
            inputs="published" if published else "builtin",
            inputs_dir=inputs_dir,
        )
        for name in ("model.yaml", "full_district.yaml")
    )
    show(steps, [(small, weeks, 10) for weeks in WEEKS])
    show(steps, [(full, 1, dwellings) for dwellings in DWELLINGS])
    if limit:
        show(solve, [(small, weeks, limit) for weeks in WEEKS])


if __name__ == "__main__":
    main()
