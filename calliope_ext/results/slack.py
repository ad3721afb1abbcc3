"""How a held design may miss its balances: the kinds of miss, their weights and their prices.

A run that holds a design writes these as math, and the ex-post analysis as columns of a matrix.
"""

from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.tables.units import parse_unit
from calliope_ext.unit_names import UnitNames

Miss = Literal["lacking", "unmet", "surplus"]

PENALTIES: dict[Miss, float] = {"lacking": 1e5, "unmet": 1e3, "surplus": 1e2}
"""The price of each kind of miss in multiples of the dearest flow's, the worst kind first.

A carrier is `lacking` where more of it is missing than demands take, such as a unit's fuel. Were
that not the worst, every shortage would show on whichever carrier gives the smallest number.
"""


def least_demand(inputs: xr.Dataset) -> xr.DataArray:
    """The energy that demand techs must take, by node, carrier and timestep.

    A demand per area or per capacity is not known from the inputs, and counts as infinite.
    """

    def given(name: str, default: float | xr.DataArray) -> xr.DataArray:
        return inputs.get(name, xr.DataArray(np.nan)).fillna(default)

    takes = inputs.carrier_in & inputs.active & (inputs.base_tech == "demand")
    demands = {"techs": inputs.techs[takes.any(["nodes", "carriers"])]}
    inputs, takes = inputs.sel(demands), takes.sel(demands)
    taken = given("sink_use_equals", given("sink_use_min", 0.0)) / given("flow_in_eff", 1.0)
    is_scaled = inputs.get("sink_unit", xr.DataArray("absolute")).isin(["per_area", "per_cap"])
    taken = xr.where(is_scaled & (taken > 0), np.inf, taken)
    total = taken.where(takes, 0.0).sum("techs").broadcast_like(inputs.timesteps)
    return total.transpose("nodes", "carriers", "timesteps")


def miss_weights(inputs: xr.Dataset) -> xr.DataArray:
    """What a unit of missed energy counts, by carrier and timestep.

    A timestep counts by its weight, and one of weight 0 as much as the lightest of the others.
    Carriers count alike, after any conversion that the names of their units call for.
    """
    weights = inputs.timestep_weights.broadcast_like(inputs.timesteps).astype(float)
    lightest = weights.where(weights > 0).min().fillna(1.0)
    names = UnitNames.of(inputs)
    factors = [_in_usual_unit(names, carrier) for carrier in inputs.indexes["carriers"]]
    return xr.DataArray(factors, {"carriers": inputs.carriers}) * np.maximum(weights, lightest)


def _in_usual_unit(names: UnitNames, carrier: str) -> float:
    """One of the carrier's unit in the model's unit of power; 1 unless both are known."""
    if carrier not in names.own:
        return 1.0
    own, usual = parse_unit(names.power_of(carrier)), parse_unit(names.power or "kW")
    if own and usual and own[0].kilowatts and usual[0].kilowatts:
        return own[0].kilowatts / usual[0].kilowatts
    return 1.0


def misses(inputs: xr.Dataset, outputs: xr.Dataset) -> dict[Miss, xr.DataArray]:
    """A schedule's missed energy of each kind, by node, carrier and timestep.

    `unmet` includes what is `lacking`. A model that may miss nothing has no kinds.
    """
    if "unmet_demand" not in outputs:
        return {}
    unmet = outputs.unmet_demand.fillna(0.0).clip(min=0.0)
    return {
        "lacking": (unmet - least_demand(inputs)).clip(min=0.0),
        "unmet": unmet,
        "surplus": (-outputs.unused_supply.fillna(0.0)).clip(min=0.0),
    }


def total(shortfalls: pd.DataFrame, column: str) -> float:
    """The `unmet` or `surplus` energy of a table by timestep, each counted with its weight."""
    return float(shortfalls[column] @ shortfalls["weight"])
