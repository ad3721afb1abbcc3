"""Why a model is infeasible, from a solve in which its rows may be missed at a price."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import calliope
import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from calliope_ext.backend import bridge, columns
from calliope_ext.backend.columns import NO_COLUMN
from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.linking import unlinked
from calliope_ext.mip.matrix.parts import sample
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem
from calliope_ext.mip.matrix.scaling import scale
from calliope_ext.tables.names import listed

MatrixSolve = Callable[[Problem], Floats | None]

_BALANCE = "system_balance"
_LAST_RESORT = 100.0
"""Demand goes unmet before a fuel is found missing, which would often be the smaller number."""
_MINIMUM_LOAD = (
    "The cause is a minimum load or time, since units that could be partly on would meet every "
    "balance. A store or a smaller unit may help, and a heat pump or chiller that serves a load "
    "below its minimum by cycling needs `part_load_cycling`"
)
_NOISE = 1e-4  # of a scaled row
_MOST_PLACES, _MOST_STEPS = 4, 3


def diagnose(model: calliope.Model, solve: MatrixSolve, steps: Sequence[int] = ()) -> str | None:
    """The caps or balances that a built model cannot meet; or if others stand in the way, those.

    `steps` are timesteps that are known to have no schedule by themselves.
    """
    try:
        model = _on_highs(model)
        problem = bridge.build(model)
        if crossed := _crossed_bounds(model, problem):
            return crossed
        names = [name for name in columns.constraints(model) if not name.startswith("part_load_")]
        rows = {name: columns.rows(model, name) for name in names}
        first, last = problem.row_steps
        caps = [
            n
            for n in names
            if "timesteps" not in rows[n].dims and (first < last)[_numbers(rows[n])].any()
        ]
        slack = _Slack(problem, solve, np.array(steps, dtype=int))
        for chosen in (caps if not steps else [], [_BALANCE], names):
            prices = _prices(model, problem, rows, chosen)
            misses = slack.least_misses(prices) if chosen else None
            if misses is None:
                continue
            lead = "With slack on every constraint" if chosen is names else "With slack"
            text = _in_clauses(rows, chosen, misses)
            if text and chosen == [_BALANCE] and slack.is_feasible_relaxed():
                surplus = (
                    slack.least_misses(prices, surplus_only=True) if (misses > 0).any() else None
                )
                other = surplus is not None and _in_clauses(rows, chosen, surplus)
                text += (f". Or else {other}" if other else "") + f". {_MINIMUM_LOAD}"
            return text and f"{lead}, {text}."
    except (InputError, NotImplementedError):  # HiGHS cannot take every model
        pass
    return None


def _in_clauses(rows: dict[str, xr.DataArray], names: list[str], misses: Floats) -> str | None:
    found = [one for name in names for one in _places(name, rows[name], misses)]
    more = [f"and {len(found) - _MOST_PLACES} more"] * (len(found) > _MOST_PLACES)
    return "; ".join(found[:_MOST_PLACES] + more) or None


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
    model: calliope.Model, problem: Problem, rows: dict[str, xr.DataArray], names: list[str]
) -> Floats:
    """What it costs to miss each row; 0 for one that may not be missed."""
    prices = np.zeros(problem.row_lower.size)
    for name in names:
        # Limits give way before the laws by which techs convert and store.
        is_law = name.startswith("balance_") or name == _BALANCE
        prices[_numbers(rows[name])] = _LAST_RESORT if is_law else 1.0
    inputs = model.backend.inputs
    wanted = (inputs.carrier_in & inputs.active & (inputs.base_tech == "demand")).any("techs")
    prices[_numbers(rows[_BALANCE].where(wanted, NO_COLUMN))] = _BALANCE in names
    return prices


def _numbers(rows: xr.DataArray) -> Ints:
    return rows.values[rows.values != NO_COLUMN]


class _Slack:
    """Solves a problem, or only some `steps` of it, for nothing but its rows' misses."""

    def __init__(self, problem: Problem, solve: MatrixSolve, steps: Ints) -> None:
        self._scaled, self._solve, self._steps = scale(problem), solve, steps
        self._free = replace(self._scaled.problem, cost=0 * problem.cost, offset=0.0, penalty=None)

    def is_feasible_relaxed(self) -> bool:
        """Whether it is only whole on/off that leaves no schedule."""
        relaxed = replace(unlinked(self._free).relaxed(self._free.switches), units=())
        return bool(self._free.units) and self._solution(relaxed) is not None

    def least_misses(self, prices: Floats, surplus_only: bool = False) -> Floats | None:
        """What must be added to each row, in the model's units."""
        free, rows = self._free, np.flatnonzero(prices)
        entries = sparse.eye_array(prices.size, format="csc")[:, rows]
        step = np.tile(free.row_steps[1][rows], 2)
        # A surplus is a little dearer, so that a unit below its minimum load reads as unmet demand.
        cost = np.concatenate([prices[rows], 1.01 * prices[rows]])
        wide = free.with_columns(sparse.hstack([entries, -entries]), cost, step)
        if surplus_only:
            wide = wide.bounded(free.cost.size + np.arange(rows.size), 0.0, 0.0)
        x = self._solution(wide)
        if x is None:
            return None
        short, over = x[free.cost.size :].reshape(2, -1)
        misses = np.zeros(prices.size)
        misses[rows] = np.where(abs(short - over) > _NOISE, short - over, 0.0)
        return misses * self._scaled.rows

    def _solution(self, problem: Problem) -> Floats | None:
        if not self._steps.size:
            return self._solve(problem)
        small, kept = sample(problem, self._steps)
        x = self._solve(small)
        return None if x is None else np.bincount(kept, x, problem.cost.size)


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
