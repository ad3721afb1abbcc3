"""The yardstick's second tier: whole years and a large network, each solved to 3% on one core.

    python benchmarks/years.py MATRICES [--only NAME...] [--save FILE] [--against FILE]

A model's matrix is built once and kept in the folder MATRICES. The script exits with 1 on a false
bound, or if a model is over 20% slower or 1% dearer than in the stored run.
"""

import argparse
import json
import math
import os
import pickle
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")  # before NumPy starts its threads

import measurements

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.solve_matrix import solve_problem

BASELINE = Path(__file__).with_name("years_baseline.json")
SLOWER, DEARER = 1.2, 0.01
NEAR = 0.02
"""A schedule within this share of the best known cost is a good one."""
_SHIFT = 5.0
"""Seconds added to both times of a ratio, so that noise in a short one does not count."""


@dataclass(frozen=True)
class Trial:
    """One solve. Its seconds are the processor's."""

    schedules: list[tuple[float, float]]
    """The seconds and the cost of each better schedule."""
    bound: float | None
    turnover: float | None
    solved: bool
    seconds: float
    gigabytes: float

    @property
    def cost(self) -> float:
        return self.schedules[-1][1] if self.schedules else math.inf

    def seconds_to(self, cost: float) -> float:
        """When it first had a schedule that is no dearer."""
        return next((seconds for seconds, own in self.schedules if own <= cost), math.inf)

    @property
    def seconds_to_gap(self) -> float:
        return self.seconds if self.solved else math.inf


def solve(matrix: Path, time_limit: float) -> Trial:
    problem = pickle.loads(matrix.read_bytes())
    clock = Clock(time_limit, now=time.process_time)
    outcome = solve_problem(problem, SolveOptions(workers=1), clock)[0]
    firsts: dict[float, float] = {}
    for step in outcome.trace:
        if step.objective is not None:
            firsts.setdefault(round(step.objective, 3), round(step.seconds, 1))
    return Trial(
        [(seconds, cost) for cost, seconds in firsts.items()],
        outcome.bound,
        outcome.turnover,
        outcome.status == "solved",
        round(clock.elapsed, 1),
        round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, 2),
    )


def store(write: Callable[[Path], Path], matrix: Path) -> None:
    """Build the model that `write` puts into a folder, and keep its matrix."""
    from calliope_ext import read_model, read_prepared
    from calliope_ext.backend import bridge
    from calliope_ext.model.definitions.prepared import is_prepared
    from calliope_ext.model.reading.definition import read_raw

    with tempfile.TemporaryDirectory() as scratch:
        path = write(Path(scratch) / "model")
        fitted = read_prepared(path) if is_prepared(read_raw(path)) else read_model(path).fit()
        matrix.write_bytes(pickle.dumps(bridge.build(fitted.to_calliope())))


def _times(trial: Trial, before: Trial) -> list[tuple[float, float]]:
    """The seconds of both to a good schedule, and to the gap."""
    best = min(trial.cost, before.cost)
    good = best + NEAR * abs(best)
    return [
        (trial.seconds_to(good), before.seconds_to(good)),
        (trial.seconds_to_gap, before.seconds_to_gap),
    ]


def faults(trial: Trial, before: Trial) -> list[str]:
    """What is false in a trial, or worse than in the stored one."""
    found = []
    if trial.bound is not None and trial.bound > before.cost + 1e-5 * (before.turnover or 0):
        found.append("a false bound")
    if trial.cost > before.cost + DEARER * abs(before.cost):
        found.append("dearer")
    if any(now + _SHIFT > SLOWER * (then + _SHIFT) for now, then in _times(trial, before)):
        found.append("slower")
    return found


def row(name: str, trial: Trial, before: Trial) -> list[str]:
    """A model's figures, each with the stored run's in brackets."""

    def both(now: float | None, then: float | None) -> str:
        texts = ["–" if one is None or math.isinf(one) else f"{one:,.0f}" for one in (now, then)]
        return f"{texts[0]} ({texts[1]})"

    times = []
    for now, then in _times(trial, before):
        times.append(both(now, then) + (f" ×{now / then:.2f}" if 0 < now * then < math.inf else ""))
    figures = both(trial.cost, before.cost), both(trial.bound, before.bound)
    return [f"`{name}`", *times, *figures, f"{trial.gigabytes:.1f}"]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("matrices", type=Path, help="a folder for the matrices; remove one to build it again")
    add("--only", nargs="+", metavar="NAME", help="by default, all that are stored or can be built")
    add("--inputs", type=Path, metavar="DIR", help="the `inputs/` of a study on published data")
    add("--hospital", type=Path, metavar="FILE", help="the model of an energy centre's year")
    add("--campus", type=Path, metavar="DIR", help="files in place of those of examples/campus")
    add("--jobs", type=int, default=2, help="models solved at once (default: 2)")
    add("--time-limit", type=float, default=120, help="seconds for each model (default: 120)")
    add("--save", type=Path, metavar="FILE", help="store this run")
    add("--against", type=Path, default=BASELINE, metavar="FILE", help="a stored run")
    add("--docs", action="store_true", help="put the table into docs/measurements.md")
    args = parser.parse_args(arguments)
    args.matrices.mkdir(parents=True, exist_ok=True)

    stored = {path.stem for path in args.matrices.glob("*.pickle")}
    writers = {}
    if not (args.only and stored.issuperset(args.only)):
        import year_sites

        writers = year_sites.second_tier(args.inputs, args.hospital, args.campus)
    names = args.only or sorted({*stored, *writers})
    if unknown := set(names) - {*stored, *writers}:
        parser.error(f"no model is called {min(unknown)}, or its files are not given")
    paths = {name: args.matrices / f"{name}.pickle" for name in names}
    earlier = json.loads(args.against.read_text()) if args.against.exists() else {}

    trials, rows, failed = {}, [], []
    with ProcessPoolExecutor(args.jobs, get_context("spawn"), max_tasks_per_child=1) as pool:
        new = [name for name in names if name not in stored]
        list(pool.map(store, (writers[name] for name in new), (paths[name] for name in new)))
        solved = pool.map(partial(solve, time_limit=args.time_limit), paths.values())
        for name, trial in zip(names, solved, strict=True):
            trials[name] = asdict(trial)
            before = Trial(**earlier[name]) if name in earlier else trial
            rows.append(row(name, trial, before))
            failed += [f"{name}: {fault}" for fault in faults(trial, before)]
            print(" | ".join(rows[-1]), flush=True)
            if args.save:
                lines = (f" {json.dumps(key)}: {json.dumps(one)}" for key, one in trials.items())
                args.save.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    if args.docs:
        heading = ["model", "good schedule (s)", "gap of 3% (s)", "cost", "bound", "memory (GB)"]
        measurements.record("second_tier", measurements.table(heading, rows))
    if failed:
        print(f"FAILED: {'; '.join(failed)}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
