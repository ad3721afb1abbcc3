"""Calliope's operate mode, with each of its windows built anew and solved by our own solve."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import calliope
import pandas as pd
import xarray as xr
from calliope.exceptions import BackendError, ModelError

from calliope_ext.backend import bridge
from calliope_ext.backend.objective import Account, Terms
from calliope_ext.backend.tariff_state import with_tariff_charges, with_tariffs_after
from calliope_ext.backend.unit_state import with_units_after
from calliope_ext.errors import calliope_errors
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import KeepIncumbent, Outcome, Progress, Status

WindowSolve = Callable[[Clock, str], tuple[Outcome, xr.Dataset | None]]
"""Solves the model as it is built now. Takes the window's clock, and its place in words."""

_SHARE = 3.0
"""A window may take this many times its even share of the time left."""


@dataclass(frozen=True)
class _Window:
    """`results` and `account` leave out the look-ahead, which Calliope's own totals count again."""

    outcome: Outcome
    results: xr.Dataset | None
    account: Account


def operate(
    model: calliope.Model,
    clock: Clock,
    solve_window: WindowSolve,
    on_window: Callable[[Progress, Callable[[], calliope.Model]], None],
) -> Outcome:
    """Roll a built model through its windows. Each has a gap, but the whole has no bound.

    If the solve is cut short, the model is cut to the windows that were solved. `on_window` hears
    of those so far, with a function that gives a model of them.
    """
    inputs, starts = model.inputs, model.inputs.indexes["windowsteps"]
    windows, unsolved = [_solve(model, 0, clock, solve_window)], copy.copy(model)
    # The first window has a schedule wherever the loop runs. A second Ctrl-C loses one window.
    with KeepIncumbent(lambda: True, also=(KeyboardInterrupt,)) as guard:
        while len(windows) < starts.size and windows[-1].results is not None and clock.left > 0:
            done = [one.results for one in windows if one.results is not None]
            so_far = sum((one.account for one in windows), Account())
            figures = so_far.objective, None, so_far.penalty, so_far.turnover
            step = Progress(clock.elapsed, "operate", *figures, detail=_only(len(done), starts))
            on_window(step, partial(_with_windows, copy.copy(unsolved), done))
            carried = with_units_after(done, _with_stores_at(done[-1], model, inputs))
            model.inputs = with_tariffs_after(done, carried)
            model._start_window_idx = len(windows)
            with calliope_errors("build", (ModelError, BackendError)):
                model.build(force=True)
            windows.append(_solve(model, len(windows), clock, solve_window))
    if guard.failure:
        failed = Outcome("stalled", None, None, reason=guard.failure)
        windows.append(_Window(failed, None, Account()))
    model.inputs, model._start_window_idx = inputs, 0

    last, kept = windows[-1].outcome, [one.results for one in windows if one.results is not None]
    if not kept or last.status == "infeasible":
        place = f"It fails in the window from {starts[len(kept)]:%Y-%m-%d %H:%M}."
        reason = f"{place} {last.reason or ''}".strip() if starts.size > 1 else last.reason
        return Outcome(last.status, None, None, interrupted=clock.interrupted, reason=reason)

    ends = {one.outcome.status for one in windows} - {"solved"}
    status: Status = "time_limit"
    if not ends:
        status = "solved"
    elif ends == {"stalled"}:
        status = "stalled"
    reasons = [one.outcome.reason for one in windows if one.outcome.reason][:1]
    if len(kept) < starts.size:
        status = "stalled" if last.status == "stalled" and clock.left > 0 else "time_limit"
        reasons.append(_only(len(kept), starts))
    _with_windows(model, kept)
    total = sum((one.account for one in windows), Account())
    return Outcome(
        status,
        total.objective,
        None,
        interrupted=clock.interrupted,
        penalty=total.penalty,
        turnover=total.turnover,
        reason=" ".join(reasons) or None,
    )


def _only(count: int, starts: pd.DatetimeIndex) -> str:
    return (
        f"Only {count} of {starts.size} windows were solved, so the results and the objective end "
        f"before {starts[count]:%Y-%m-%d %H:%M}."
    )


def _with_windows(model: calliope.Model, kept: list[xr.Dataset]) -> calliope.Model:
    """Give the model these windows' results, and cut it to them."""
    results = xr.concat(kept, "timesteps", data_vars="all", join="outer", combine_attrs="drop")
    if len(kept) < model.inputs.sizes["windowsteps"]:
        inputs = model.inputs.sel(timesteps=results.timesteps)
        model.inputs = inputs.isel(windowsteps=slice(len(kept)))
    bridge.set_results(model, results, "feasible")
    return model


def _solve(model: calliope.Model, index: int, clock: Clock, solve_window: WindowSolve) -> _Window:
    starts = model.inputs.indexes["windowsteps"]
    place, later = f"window {index + 1} of {starts.size}", starts[index + 1 :]
    outcome, results = solve_window(clock.share(_SHARE / (_SHARE + later.size)), place)
    if outcome.status == "no_solution" and clock.left > 0:  # no later window can do without it
        outcome, results = solve_window(clock.share(1.0), place)
    if results is None:
        return _Window(outcome, None, Account())
    steps = results.indexes["timesteps"]
    keep = int((steps < later[0]).sum()) if later.size else steps.size
    account = Terms.of(model).account(results, keep)
    return _Window(outcome, *with_tariff_charges(model.inputs, results, keep, account))


def _with_stores_at(results: xr.Dataset, model: calliope.Model, inputs: xr.Dataset) -> xr.Dataset:
    """The inputs, with each store starting where `results` leave it."""
    if "storage" not in results:
        return inputs.copy()
    level = model._recalculate_storage_initial(results).reindex_like(inputs.active)
    # Calliope refuses a level that rounding has put outside its limits.
    least = inputs.get("storage_discharge_depth", xr.DataArray(0.0)).fillna(0.0)
    least = least.min("timesteps") if "timesteps" in least.dims else least
    return inputs.assign(storage_initial=level.clip(least, 1.0))
