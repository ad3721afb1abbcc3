"""Lets each carrier's balance be missed, as a last resort, and counts by how much."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.mip.matrix.problem import Bools, Floats, Problem
from calliope_ext.results.expost.layout import Key, Layout, series

# Penalties, in multiples of the dearest flow's cost. Demand goes unmet before a fuel is found
# missing, or else every shortage would show on whichever carrier gives the smallest number.
_SURPLUS, _UNMET_DEMAND, _MISSING = 1e2, 1e3, 1e5
_NOISE = 1e-7  # as a share of the largest flow


@dataclass(frozen=True)
class Slack:
    """`problem` has three more columns a balance row: surplus, unmet demand, other shortage."""

    problem: Problem
    layout: Layout
    balances: list[Key]

    @classmethod
    def add(cls, layout: Layout, problem: Problem) -> Self:
        """`problem` is the layout's own, with any bounds or costs changed."""
        problem = problem.bounded(layout.columns_of(*OWN_SLACK), 0.0, 0.0)
        balances = [key for key in layout.rows if key.name == "system_balance"]
        rows = np.concatenate([layout.rows[key] for key in balances])
        step = np.tile(np.arange(problem.hours.size), len(balances))
        weights = layout.weights
        priced = np.flatnonzero(~problem.design & ~problem.integer & (problem.upper > 0))
        priced = priced[weights[problem.step[priced]] > 0]
        dearest = (np.abs(problem.cost[priced]) / weights[problem.step[priced]]).max(initial=0.0)
        penalty = (dearest or 1.0) * np.maximum(weights, 1.0)[step]
        entry = sparse.csr_array(
            (np.ones(rows.size), (rows, np.arange(rows.size))),
            shape=(problem.row_lower.size, rows.size),
        )
        demand = np.concatenate([firm_demand(layout.inputs, key) for key in balances])
        elastic = problem.with_columns(
            sparse.hstack([-entry, entry, entry]),
            np.outer([_SURPLUS, _UNMET_DEMAND, _MISSING], penalty).ravel(),
            np.tile(step, 3),
        ).bounded(problem.cost.size + rows.size + np.arange(rows.size), 0.0, demand)
        return cls(elastic, layout, balances)

    @property
    def columns(self) -> Bools:
        return np.arange(self.problem.cost.size) >= self.layout.problem.cost.size

    def cost(self, x: Floats) -> float:
        """The model's objective at `x`, without any penalty."""
        return self.layout.sense * self.problem.objective(np.where(self.columns, 0.0, x))

    def shortfalls(self, x: Floats) -> pd.DataFrame:
        """A row for each node, carrier and timestep whose balance is missed."""
        surplus, unmet, missing = x[self.columns].reshape(3, len(self.balances), -1)
        noise = _NOISE * x[self.layout.columns_of("flow_in", "flow_out")].max(initial=0.0)
        surplus, unmet = (np.where(miss > noise, miss, 0.0) for miss in (surplus, unmet + missing))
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


def total(shortfalls: pd.DataFrame, column: str) -> float:
    """`unmet` or `surplus` energy, over the horizon that the timesteps stand for."""
    return float(shortfalls[column] @ shortfalls["weight"])


def firm_demand(inputs: xr.Dataset, at: Key) -> Floats:
    """The least that demand techs must take of a carrier at a node, in each timestep.

    A demand per area or per capacity is not known from the inputs, and counts as infinite.
    """
    demand = np.zeros(inputs.sizes["timesteps"])
    takes = inputs.carrier_in & inputs.active & (inputs.base_tech == "demand")
    takes = takes.sel(nodes=at.node, carriers=at.carrier)
    for tech in takes.techs.values[takes.values]:
        equals, least, efficiency = (
            series(inputs, Key(name, at.node, tech, at.carrier), default)
            for name, default in [
                ("sink_use_equals", np.nan),
                ("sink_use_min", 0),
                ("flow_in_eff", 1),
            ]
        )
        taken = np.where(np.isnan(equals), least, equals) / efficiency
        unit = inputs.get("sink_unit", xr.DataArray("absolute"))
        scaled = xr.Dataset({"scaled": unit.isin(["per_area", "per_cap"])}, inputs.coords)
        is_scaled = series(scaled, Key("scaled", at.node, tech, at.carrier)) > 0
        demand += np.where(is_scaled & (taken > 0), np.inf, taken)
    return demand
