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
_NEVER_MISSED = ("part_load_", "held_")
"""The rows of curves and of a held design, whose names would tell a user nothing."""
_LAST_RESORT = 100.0
"""Demand goes unmet before a fuel is found missing, which would often be the smaller number."""
_SURPLUS, _TIE_BREAK = 10.0, 1.01
"""The price of a surplus against a shortfall: in a balance, and in any other row."""
_MINIMUM_LOAD = (
    "The cause is a minimum load or time, since units that could be partly on would meet every "
    "balance. A store or a smaller unit may help, and a heat pump or chiller that serves a load "
    "below its minimum by cycling needs `part_load_cycling`"
)
_NOISE = 1e-4  # of a scaled row
_MOST_PLACES, _MOST_STEPS = 4, 3


def diagnose(model: calliope.Model, solve: MatrixSolve, steps: Sequence[int] = ()) -> str | None:
    """Say which constraints a built model cannot meet, or None if that cannot be found out.

    Caps over the horizon are tried first, then the balances, and then all constraints.

    Args:
        model: An infeasible model.
        solve: Gives a problem's optimum, or None if it has none.
        steps: Timesteps that are known to have no schedule by themselves.
    """
    try:
        model = _on_highs(model)
        problem = bridge.build(model)
        if crossed := _crossed_bounds(model, problem):
            return crossed
        slack = _Slack(model, problem, solve, np.array(steps, dtype=int))
        if slack.caps and not steps and (misses := slack.least_misses(slack.caps)) is not None:
            return _sentence("With slack", slack.describe(slack.caps, misses))
        if (text := _missed_balances(slack)) is not None:
            return _sentence("With slack", text)
        names = list(slack.rows)
        if (misses := slack.least_misses(names)) is not None:
            return _sentence("With slack on every constraint", slack.describe(names, misses))
    except (InputError, NotImplementedError):  # HiGHS cannot take every model
        pass
    return None


def _sentence(lead: str, text: str) -> str | None:
    return f"{lead}, {text}." if text else None


def _missed_balances(slack: "_Slack") -> str | None:
    """Describe the least misses of the balances; None if missing those does not help.

    A shortfall comes before a surplus. Plant that gives two carriers can turn a lack of one into a
    smaller surplus of the other, which would hide that too little is built.
    """
    misses = slack.least_misses([_BALANCE], surplus=False)
    if misses is None:
        misses = slack.least_misses([_BALANCE])
    if misses is None:
        return None
    text = slack.describe([_BALANCE], misses)
    if not text:
        return text
    dumped = slack.least_misses([_BALANCE], shortfall=False) if (misses > 0).any() else None
    if slack.is_feasible_relaxed():
        if dumped is not None and dumped.any():
            text += f". Or else {slack.describe([_BALANCE], dumped)}"
        return f"{text}. {_MINIMUM_LOAD}"
    if dumped is not None and (misses >= 0).all() and dumped.any():
        text += (
            ". Allow more plant, or add an outlet for the by-product that holds the present plant "
            f"back: {slack.carriers_missed(dumped)}"
        )
    return text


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


def _numbers(rows: xr.DataArray) -> Ints:
    return rows.values[rows.values != NO_COLUMN]


class _Slack:
    """Solves a problem, or only some `steps` of it, for nothing but its rows' misses."""

    def __init__(
        self, model: calliope.Model, problem: Problem, solve: MatrixSolve, steps: Ints
    ) -> None:
        self._scaled, self._solve, self._steps = scale(problem), solve, steps
        self._free = replace(self._scaled.problem, cost=0 * problem.cost, offset=0.0, penalty=None)
        inputs = model.backend.inputs
        demands = inputs.carrier_in & inputs.active & (inputs.base_tech == "demand")
        self._demanded = demands.any("techs")

        names = [name for name in columns.constraints(model) if not name.startswith(_NEVER_MISSED)]
        self.rows = {name: columns.rows(model, name) for name in names}
        """The numbers of the rows that may be missed, by constraint."""
        first, last = problem.row_steps
        self.caps = [
            name
            for name, rows in self.rows.items()
            if "timesteps" not in rows.dims and (first < last)[_numbers(rows)].any()
        ]
        """The constraints that sum over several timesteps."""

    def is_feasible_relaxed(self) -> bool:
        """Say whether it is only whole on/off that leaves no schedule."""
        relaxed = replace(unlinked(self._free).relaxed(self._free.switches), units=())
        return bool(self._free.units) and self._solution(relaxed) is not None

    def least_misses(
        self, names: Sequence[str], shortfall: bool = True, surplus: bool = True
    ) -> Floats | None:
        """Return what must be added to each row of these constraints, in the model's units."""
        prices = self._prices(names)
        free, rows = self._free, np.flatnonzero(prices)
        entries = sparse.eye_array(prices.size, format="csc")[:, rows]
        step = np.tile(free.row_steps[1][rows], 2)
        surplus_price = _SURPLUS if names == [_BALANCE] else _TIE_BREAK
        cost = np.concatenate([prices[rows], surplus_price * prices[rows]])
        wide = free.with_columns(sparse.hstack([entries, -entries]), cost, step)
        shortfalls = free.cost.size + np.arange(rows.size)
        if not shortfall:
            wide = wide.bounded(shortfalls, 0.0, 0.0)
        if not surplus:
            wide = wide.bounded(shortfalls + rows.size, 0.0, 0.0)
        x = self._solution(wide)
        if x is None:
            return None
        short, over = x[free.cost.size :].reshape(2, -1)
        misses = np.zeros(prices.size)
        misses[rows] = np.where(abs(short - over) > _NOISE, short - over, 0.0)
        return misses * self._scaled.rows

    def describe(self, names: Sequence[str], misses: Floats) -> str:
        """Put the misses of these constraints into words; empty if there are none."""
        found = [clause for name in names for clause in _places(name, self.rows[name], misses)]
        if len(found) > _MOST_PLACES:
            found[_MOST_PLACES:] = [f"and {len(found) - _MOST_PLACES} more"]
        return "; ".join(found)

    def carriers_missed(self, misses: Floats) -> str:
        """List the carriers whose balance is missed anywhere."""
        rows = self.rows[_BALANCE]
        missed = ((rows != NO_COLUMN) & (misses[rows.values] != 0)).any(["nodes", "timesteps"])
        return listed(missed.carriers.values[missed.values])

    def _prices(self, names: Sequence[str]) -> Floats:
        """Return what it costs to miss each row; 0 for one that may not be missed."""
        prices = np.zeros(self._free.row_lower.size)
        for name in names:
            # Limits give way before the laws by which techs convert and store.
            is_law = name.startswith("balance_") or name == _BALANCE
            prices[_numbers(self.rows[name])] = _LAST_RESORT if is_law else 1.0
        if _BALANCE in names:
            prices[_numbers(self.rows[_BALANCE].where(self._demanded, NO_COLUMN))] = 1.0
        return prices

    def _solution(self, problem: Problem) -> Floats | None:
        if not self._steps.size:
            return self._solve(problem)
        small, kept = sample(problem, self._steps)
        x = self._solve(small)
        return None if x is None else np.bincount(kept, x, problem.cost.size)


def _places(name: str, rows: xr.DataArray, misses: Floats) -> Iterator[str]:
    """Yield a clause for each member of a constraint that is missed, through all timesteps."""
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
    named = [f"{step:%Y-%m-%d %H:%M}" for step in steps[:_MOST_STEPS]]
    if steps.size > _MOST_STEPS:
        named.append("…")
    noun = "timestep" if steps.size == 1 else "timesteps"
    return f"{steps.size} {noun} ({', '.join(named)})"
