"""One site solved through the public API, in a process of its own, and what came of it."""

import inspect
import logging
import multiprocessing
import os
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from calliope_ext import Result, read_model
from yardstick.rules import TOLERANCE, broken, cost
from yardstick.site import Schedule, Site, Unit
from yardstick.writing import fingerprint, write

GAP = 0.03
OVERTIME = 9
"""A solve is killed this many seconds after its time limit."""


@dataclass
class Trial:
    """Times are in seconds from the start of reading. A killed solve has what it last reported."""

    name: str
    fingerprint: str
    status: str = "killed"
    to_schedule: float | None = None
    """To the first that meets all demand, or to the proof that there is none."""
    to_gap: float | None = None
    """To the end of a solve that is `solved` or `infeasible`."""
    seconds: float | None = None
    cpu_seconds: float | None = None
    objective: float | None = None
    gap: float | None = None
    bound: float | None = None
    """The highest that was ever reported."""
    faults: list[str] = field(default_factory=list)


def run_all(sites: Iterable[Site], time_limit: float, jobs: int) -> Iterator[Trial]:
    """Each site's trial as it ends. A process is forked, so that it starts with its imports."""
    waiting, running = list(sites), {}
    context = multiprocessing.get_context("fork")
    with tempfile.TemporaryDirectory() as scratch:
        try:
            while waiting or running:
                while waiting and len(running) < jobs:
                    site = waiting.pop(0)
                    path, trial = write(site, Path(scratch, site.name)), _blank(site)
                    ours, theirs = context.Pipe(duplex=False)
                    process = context.Process(target=_report, args=(site, path, time_limit, theirs))
                    process.start()
                    theirs.close()
                    running[ours] = process, trial, time.monotonic() + time_limit + OVERTIME
                wait(list(running), timeout=0.2)
                for pipe, (process, trial, deadline) in list(running.items()):
                    if _has_ended(pipe, trial) or time.monotonic() > deadline:
                        process.kill()
                        process.join()
                        del running[pipe]
                        yield trial
        finally:
            for process, _, _ in running.values():
                process.kill()


def run(site: Site, path: Path, time_limit: float, tell: Any = lambda trial: None) -> Trial:
    """Solve in this process. `tell` is called with the trial whenever it changes."""
    trial, started, cpu_before = _blank(site), time.monotonic(), _cpu_seconds()

    def note(progress: Any) -> None:
        trial.seconds, trial.cpu_seconds = time.monotonic() - started, _cpu_seconds() - cpu_before
        trial.objective, trial.gap = progress.objective, progress.gap
        if progress.bound is not None and (trial.bound is None or progress.bound > trial.bound):
            trial.bound = progress.bound
        if trial.to_schedule is None and progress.objective is not None and not progress.penalty:
            trial.to_schedule = trial.seconds
        tell(trial)

    fitted = read_model(path).fit(method="equidistant")
    # The rules are checked on the fits. The checkout that is measured may know no growth.
    on_fits = {"grow": False} if "grow" in inspect.signature(fitted.solve).parameters else {}
    result = fitted.solve(
        gap=GAP, time_limit=time_limit, workers=1, on_progress=note, started=started, **on_fits
    )
    note(result.summary)
    if result.model is not None:
        trial.faults = _faults(site, result)
    trial.status = result.summary.status
    if trial.status in ("solved", "infeasible"):
        trial.to_gap = trial.seconds
        trial.to_schedule = trial.to_schedule or trial.seconds
    return trial


def schedule_of(site: Site, results: Any) -> Schedule:
    """Calliope's results, whose flows are energy, as a schedule."""
    schedule = Schedule()
    for name, flows in (("flow_out", schedule.given), ("flow_in", schedule.taken)):
        for key, values in _rows(results[name], "nodes", "techs", "carriers").items():
            if not key[1].endswith("_demand"):
                flows[key] = values / site.step
    if site.ensure_feasibility:
        for (node, carrier), values in _rows(results["unmet_sum"], "nodes", "carriers").items():
            schedule.given[node, "unmet", carrier] = values.clip(min=0) / site.step
            schedule.taken[node, "unmet", carrier] = (-values).clip(min=0) / site.step
    schedule.on = _rows(results["part_load_on"], "nodes", "techs")
    sizes = results["flow_cap"].to_series()
    for node in site.nodes:
        schedule.size |= {
            (node, unit.name): sizes[node, unit.name, unit.carrier] for unit in site.units
        }
    schedule.size |= {(start, name): sizes[start, name, "heat"] for name, start, _ in site.pipes}
    if site.store:
        schedule.level = _rows(results["storage"], "nodes", "techs")
        schedule.size |= results["storage_cap"].to_series().dropna().to_dict()
    for unit in (unit for unit in site.units if unit.own_sizes):
        _split(site, unit, results, schedule)
    return schedule


def _split(site: Site, unit: Unit, results: Any, schedule: Schedule) -> None:
    """Put a unit's machines in its place. Any standby is the whole unit's, and would be missed."""
    for node in site.nodes:
        for carrier in unit.points:
            name, flows = (
                ("in", schedule.taken) if carrier == unit.fuel else ("out", schedule.given)
            )
            del flows[node, unit.name, carrier]
            for number, part in enumerate(unit.parts, 1):
                own = results.sel(nodes=node, techs=unit.name, curve_machines=number)
                flow = own[f"part_load_each_flow_{name}"].sel(carriers=carrier)
                flows[node, part.name, carrier] = flow.to_numpy() / site.step
                schedule.on[node, part.name] = own["part_load_each_on"].to_numpy()
                size = own["part_load_each_flow_cap"].sel(carriers=unit.carrier)
                schedule.size[node, part.name] = size.item()


def _rows(array: Any, *dims: str) -> dict[Any, Any]:
    table = array.stack(key=dims).transpose("key", "timesteps").to_pandas().dropna(how="all")
    return dict(zip(table.index, table.to_numpy(), strict=True))


def _faults(site: Site, result: Result) -> list[str]:
    summary, schedule = result.summary, schedule_of(site, result.model.results)
    faults = [f"broken rule: {rule}" for rule in broken(site, schedule)]
    due, stated = cost(site, schedule), summary.objective - (summary.penalty or 0.0)
    if not abs(due - stated) <= TOLERANCE * summary.turnover + 1e-12 * abs(summary.objective):
        faults.append(f"wrong cost: the schedule costs {due:.6g}, not {stated:.6g}")
    if summary.status == "solved" and not (summary.gap or 0.0) <= GAP + TOLERANCE:
        faults.append(f"wrong status: solved at a gap of {summary.gap:.2%}")
    return faults


def _blank(site: Site) -> Trial:
    return Trial(site.name, fingerprint(site))


def _cpu_seconds() -> float:
    return sum(os.times()[:4])


def _report(site: Site, path: Path, time_limit: float, pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    logging.disable()
    try:
        pipe.send(run(site, path, time_limit, pipe.send))
    except Exception as error:
        traceback.print_exc()
        pipe.send(Trial(site.name, fingerprint(site), "exception", faults=[repr(error)[:200]]))


def _has_ended(pipe: Connection, trial: Trial) -> bool:
    """Bring `trial` up to date with what its process has sent."""
    try:
        while trial.status == "killed" and pipe.poll():
            vars(trial).update(vars(pipe.recv()))
    except EOFError:
        trial.status, trial.faults = "exception", ["the process died"]
    return trial.status != "killed"
