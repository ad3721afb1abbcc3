"""A solved model's matrix with its design held, and with slack on its balances as a last resort."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.backend.layout import Key, Layout, flatten
from calliope_ext.mip.matrix.cheap_limits import cheap_limits
from calliope_ext.mip.matrix.problem import DESIGN, Bools, Floats, Problem
from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import Unit
from calliope_ext.results.flows import SOLVER_NOISE
from calliope_ext.results.placed_tech import VARIABLES
from calliope_ext.results.slack import PENALTIES, least_demand, miss_weights

_POWERS = ("flow_cap", "source_cap")
_PARTS = (each("flow_cap"), "cost_curve_size")
"""The sizes that a capacity is made up of."""


@dataclass(frozen=True)
class HeldProblem:
    """`problem` has three more columns for each balance: surplus, unmet demand and other lack."""

    problem: Problem
    layout: Layout
    balances: list[Key]

    @classmethod
    def of(cls, layout: Layout, x: Floats, units: Iterable[Unit]) -> Self:
        """Hold the design of a schedule.

        Args:
            layout: The model's matrix.
            x: The schedule, as a point of that matrix.
            units: The part-load units, whose capacities never grow.
        """
        problem = _with_design(layout, x, units).bounded(layout.columns_of(*OWN_SLACK), 0.0, 0.0)
        balances = [key for key in layout.rows if key.name == "system_balance"]
        return cls(_with_slack(layout, problem, balances), layout, balances)

    @property
    def is_slack(self) -> Bools:
        """Which of the problem's columns are not the layout's."""
        return np.arange(self.problem.cost.size) >= self.layout.problem.cost.size

    def cost(self, x: Floats) -> float:
        """The model's objective at `x`, without any penalty."""
        return self.layout.sense * self.problem.objective(np.where(self.is_slack, 0.0, x))

    def shortfalls(self, x: Floats) -> pd.DataFrame:
        """A row for each node, carrier and timestep whose balance is missed."""
        surplus, unmet, lacking = x[self.is_slack].reshape(3, len(self.balances), -1)
        noise = self._noise(x)[:, np.newaxis]
        surplus, unmet = (np.where(miss > noise, miss, 0.0) for miss in (surplus, unmet + lacking))
        balance, step = np.nonzero(surplus + unmet)
        return pd.DataFrame(
            {
                "node": pd.array([self.balances[i].node for i in balance], dtype=str),
                "carrier": pd.array([self.balances[i].carrier for i in balance], dtype=str),
                "timestep": self.layout.inputs.timesteps.values[step],
                "weight": self.layout.weights[step],
                "unmet": unmet[balance, step],
                "surplus": surplus[balance, step],
            }
        )

    def _noise(self, x: Floats) -> Floats:
        """For each balance, what a solver leaves in place of zero, in its carrier's own unit."""
        largest: dict[str | None, float] = {}
        for key, columns in self.layout.columns.items():
            if key.name in ("flow_in", "flow_out"):
                flow = x[flatten([columns])].max(initial=0.0)
                largest[key.carrier] = max(largest.get(key.carrier, 0.0), flow)
        of_any = max(largest.values(), default=0.0)
        return SOLVER_NOISE * np.array(
            [largest.get(key.carrier) or of_any for key in self.balances]
        )


def _with_design(layout: Layout, x: Floats, units: Iterable[Unit]) -> Problem:
    """The layout's problem with the sizes and purchases of `x`.

    Other variables without timesteps stay free, as they sum up operation, such as a peak does.
    """
    problem = layout.problem
    x = np.where(problem.integer, np.round(x), np.clip(x, problem.lower, problem.upper))
    is_held = problem.design & problem.integer
    is_held[layout.columns_of(*VARIABLES.values(), *_PARTS)] = True
    lower = np.where(is_held, x, problem.lower)
    upper = np.where(is_held & ~_may_grow(layout, x, units), x, problem.upper)
    # The design met its own rows only within the solver's tolerance.
    activity = problem.matrix @ np.where(is_held, x, np.nan)
    activity = np.where(problem.row_steps[1] == DESIGN, activity, np.nan)
    row_lower, row_upper = (
        np.fmin(problem.row_lower, activity),
        np.fmax(problem.row_upper, activity),
    )
    return replace(problem, row_lower=row_lower, row_upper=row_upper, lower=lower, upper=upper)


def _may_grow(layout: Layout, x: Floats, units: Iterable[Unit]) -> Bools:
    """The capacities that only follow the schedule's peak flow, and say nothing about the plant.

    Calliope gives every carrier of every tech a `flow_cap`, though it may cost next to nothing.
    """
    problem, flows = layout.problem, layout.columns_of("flow_in", "flow_out")
    largest_flow = (x[flows] / problem.hours[problem.step[flows]]).max(initial=0.0)
    follows = np.zeros(x.size, dtype=bool)
    capacities = layout.columns_of(*VARIABLES.values())
    follows[capacities] = problem.cost[capacities] == 0
    follows[layout.columns_of(*_POWERS)] = True
    ratings = (Key("flow_cap", unit.node, unit.tech, unit.carrier) for unit in units)
    follows[flatten([layout.columns[key] for key in ratings if key in layout.columns])] = False
    return follows & cheap_limits(problem, largest_flow, problem.turnover(x))


def _with_slack(layout: Layout, problem: Problem, balances: list[Key]) -> Problem:
    """The problem with columns by which each of these balances may be missed, at a penalty."""

    def by_balance(array: xr.DataArray) -> Floats:
        at = {
            "nodes": [key.node for key in balances],
            "carriers": [key.carrier for key in balances],
        }
        chosen = {dim: xr.DataArray(at[dim], dims="balance") for dim in at if dim in array.dims}
        return array.sel(chosen).transpose("balance", "timesteps").values.ravel()

    rows = np.concatenate([layout.rows[key] for key in balances])
    entries = np.ones(rows.size), (rows, np.arange(rows.size))
    supply = sparse.csr_array(entries, shape=(problem.row_lower.size, rows.size))
    multiples = [PENALTIES["surplus"], PENALTIES["unmet"], PENALTIES["lacking"]]
    prices = _dearest_flow(layout, problem) * by_balance(miss_weights(layout.inputs))
    steps = np.tile(np.arange(problem.hours.size), 3 * len(balances))
    wider = problem.with_columns(
        sparse.hstack([-supply, supply, supply]), np.outer(multiples, prices).ravel(), steps
    )
    unmet = problem.cost.size + rows.size + np.arange(rows.size)
    return wider.bounded(unmet, 0.0, by_balance(least_demand(layout.inputs)))


def _dearest_flow(layout: Layout, problem: Problem) -> float:
    """The highest price of any flow, for a timestep of weight 1."""
    flows = np.flatnonzero(~problem.design & ~problem.integer & (problem.upper > 0))
    weights = layout.weights[problem.step[flows]]
    prices = np.abs(problem.cost[flows])[weights > 0] / weights[weights > 0]
    return float(prices.max(initial=0.0)) or 1.0
