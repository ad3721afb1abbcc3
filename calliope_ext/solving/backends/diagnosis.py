"""Why a model is infeasible, from a solve in which its rows may be missed at a price."""

import copy
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import calliope
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from calliope_ext.curves.names import listed
from calliope_ext.errors import InputError
from calliope_ext.solving.backends import bridge, columns
from calliope_ext.solving.backends.columns import NO_COLUMN
from calliope_ext.solving.matrix.problem import Floats, Ints, Problem
from calliope_ext.solving.matrix.scaling import scale

MatrixSolve = Callable[[Problem], Floats | None]

_BALANCE = "system_balance"
_LAST_RESORT = 100.0
"""Demand goes unmet before a fuel is found missing, which would often be the smaller number."""
_NOISE = 1e-4  # of a scaled row
_MOST_PLACES, _MOST_STEPS = 4, 3


def diagnose(model: calliope.Model, solve: MatrixSolve) -> str | None:
    """The balances that a built model cannot meet; or if others stand in the way, those rows."""
    try:
        model = _on_highs(model)
        problem = bridge.build(model)
        if crossed := _crossed_bounds(model, problem):
            return crossed
        names = [name for name in columns.constraints(model) if not name.startswith("part_load_")]
        rows = {name: columns.rows(model, name) for name in names}
        for chosen, lead in (([_BALANCE], "With slack"), (names, "With slack on every constraint")):
            misses = _least_misses(problem, _prices(model, problem, rows, chosen), solve)
            if misses is not None:
                found = [one for name in chosen for one in _places(name, rows[name], misses)]
                more = [f"and {len(found) - _MOST_PLACES} more"] * (len(found) > _MOST_PLACES)
                return f"{lead}, {'; '.join(found[:_MOST_PLACES] + more)}." if found else None
    except (InputError, NotImplementedError):  # HiGHS cannot take every model
        pass
    return None


def _on_highs(model: calliope.Model) -> calliope.Model:
    if model.config.build.backend == "highs":
        return model
    twin = copy.copy(model)
    twin.build(force=True, backend="highs")
    return twin


def _crossed_bounds(model: calliope.Model, problem: Problem) -> str | None:
    crossed = np.flatnonzero(problem.lower > problem.upper)
    for name in columns.variables(model) if crossed.size else ():
        index = columns.columns(model, name)
        for position in np.argwhere(index.values == crossed[0]):
            labels = (index[dim].values[i] for dim, i in zip(index.dims, position, strict=True))
            return (
                f"`{name}` of {listed(labels)} must be at least {problem.lower[crossed[0]]:g} "
                f"and at most {problem.upper[crossed[0]]:g}."
            )
    return None


def _prices(
    model: calliope.Model, problem: Problem, rows: dict[str, xr.DataArray], names: Iterable[str]
) -> Floats:
    """What it costs to miss each row; 0 for one that may not be missed."""
    prices = np.zeros(problem.row_lower.size)
    for name in names:
        # Limits give way before the laws by which techs convert and store.
        is_law = name.startswith("balance_") or name == _BALANCE
        prices[_numbers(rows[name])] = _LAST_RESORT if is_law else 1.0
    inputs = model.backend.inputs
    wanted = (inputs.carrier_in & inputs.active & (inputs.base_tech == "demand")).any("techs")
    prices[_numbers(rows[_BALANCE].where(wanted, NO_COLUMN))] = 1.0
    return prices


def _numbers(rows: xr.DataArray) -> Ints:
    return rows.values[rows.values != NO_COLUMN]


def _least_misses(problem: Problem, prices: Floats, solve: MatrixSolve) -> Floats | None:
    """What must be added to each row, in the model's units."""
    scaled, rows = scale(problem), np.flatnonzero(prices)
    free = replace(scaled.problem, cost=0 * problem.cost, offset=0.0, penalty=None)
    entries = sparse.eye_array(prices.size, format="csc")[:, rows]
    step = np.tile(problem.row_steps[1][rows], 2)
    # A surplus is a little dearer, so that a unit below its minimum load reads as unmet demand.
    cost = np.concatenate([prices[rows], 1.01 * prices[rows]])
    x = solve(free.with_columns(sparse.hstack([entries, -entries]), cost, step))
    if x is None:
        return None
    short, over = x[problem.cost.size :].reshape(2, -1)
    misses = np.zeros(prices.size)
    misses[rows] = np.where(abs(short - over) > _NOISE, short - over, 0.0)
    return misses * scaled.rows


def _places(name: str, rows: xr.DataArray, misses: Floats) -> Iterator[str]:
    """A clause for each member of a constraint that is missed, through all timesteps."""
    dims = sorted(str(dim) for dim in rows.dims if dim != "timesteps")
    rows = rows.transpose(*dims, ...)
    values = np.where(rows.values == NO_COLUMN, 0.0, misses[rows.values])
    values = values.reshape(*rows.shape[: len(dims)], -1)
    for position in np.argwhere(values.any(axis=-1)):
        at = {dim: rows[dim].values[i] for dim, i in zip(dims, position, strict=True)}
        for sign, verb in ((1, "falls short"), (-1, "is in surplus")):
            miss = np.maximum(sign * values[tuple(position)], 0.0)
            if not miss.any():
                continue
            if name == _BALANCE:
                subject = f"`{at['carriers']}` at `{at['nodes']}` {verb}"
            else:
                labels = listed(reversed(at.values()))
                subject = f"`{name}`{f' of {labels}' if labels else ''} is missed"
            if "timesteps" in rows.dims:
                steps = _in_words(rows.indexes["timesteps"][miss > 0])
                yield f"{subject} by up to {miss.max():.4g} in {steps}"
            else:
                yield f"{subject} by {miss.max():.4g}"


def _in_words(steps: pd.Index) -> str:
    first = ", ".join(f"{step:%Y-%m-%d %H:%M}" for step in steps[:_MOST_STEPS])
    count = f"{steps.size} timestep{'s' * (steps.size > 1)}"
    return f"{count} ({first}{', …' * (steps.size > _MOST_STEPS)})"
