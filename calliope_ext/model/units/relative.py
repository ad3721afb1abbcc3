"""A curve that gives a shape alone, scaled so that the tech's own efficiency holds at full load."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.curves import CurveSet
from calliope_ext.curves.multipliers import Multipliers
from calliope_ext.errors import InputError
from calliope_ext.model.units.keys import TechAtNode

KEY = "part_load_relative"


def is_relative(at: TechAtNode, curve: CurveSet) -> bool:
    asked = at.value(KEY)
    if asked not in (None, True, False):
        raise InputError(f"`{KEY}` is `{asked}`. Give `true` or `false`.")
    if curve.relative and asked is not None and not asked:
        raise InputError(
            f"`{KEY}` is false, but {curve.curves[0].source} gives only shares of a rated value. "
            "Remove the key, or give the curve real efficiencies."
        )
    return bool(asked) or curve.relative


def scaled(
    curve: CurveSet, ratios: Mapping[str, np.ndarray] | None, inputs: xr.Dataset
) -> CurveSet:
    """`ratios` are each flow per unit of the load carrier's: one, or one a timestep of `inputs`.

    The curve takes their mean, and what varies about that becomes a multiplier.
    """
    source = curve.curves[0].source
    if ratios is None:
        why = "gives only shares of a rated value" if curve.relative else f"is `{KEY}`"
        raise InputError(
            f"{source} {why}, and the tech states no efficiency for it to scale. What is the "
            "efficiency at full load? Give it as `flow_out_eff`."
        )
    names = list(curve.curves[0].flows)
    if not all(name in ratios and (ratios[name] > 0).all() for name in names):
        raise InputError(
            f"{source} gives a shape alone, and the tech's own efficiencies do not give each of "
            "its flows one value above 0. Tie the flows in your math, as with a heat-to-power "
            f"ratio, or give the curve real flows and remove `{KEY}`."
        )
    if not all(one.flows[name][-1] > 0 for one in curve.curves for name in names):
        raise InputError(f"{source} has a flow of 0 at full load, which `{KEY}` cannot scale.")
    means = {name: float(ratios[name].mean()) for name in names}
    curves = tuple(
        replace(one, flows={n: one.flows[n] * (means[n] / one.flows[n][-1]) for n in names})
        for one in curve.curves
    )
    varying = {
        name: ratios[name] / means[name]
        for name in names
        if not np.allclose(ratios[name] / means[name], 1, rtol=0, atol=1e-9)
    }
    multipliers = _multipliers(curve.multipliers, varying, inputs) if varying else curve.multipliers
    readings = (*curve.readings, "its shape is scaled to the tech's own efficiency at full load")
    return replace(curve, curves=curves, multipliers=multipliers, relative=False, readings=readings)


def _multipliers(
    own: Multipliers | None, varying: Mapping[str, np.ndarray], inputs: xr.Dataset
) -> Multipliers:
    if own and own.flows:
        raise InputError(
            f"both the tech's own efficiency and {own.source} change the flows with time, so "
            f"`{KEY}` would count the weather twice. Keep one of them."
        )
    table = pd.DataFrame(varying, inputs.timesteps.to_index())
    if "datesteps" in inputs:  # the days that clustering left out need a value too
        days = inputs.datesteps.to_index()
        ends = pd.DatetimeIndex([days[0], days[-1] + pd.Timedelta(days=1)])
        table = table.reindex(table.index.union(ends), method="nearest")
    capacity = own.capacity if own else None
    if capacity is not None and capacity.index.hasnans:  # it holds throughout
        capacity = pd.Series(capacity.iloc[0], table.index)
    elif capacity is not None:  # all series share an index
        index = table.index.union(capacity.index)
        end = capacity.index[-1] + capacity.index.to_series().diff().iloc[-1]
        index = index[(index >= capacity.index[0]) & ~(index >= end)]
        table, capacity = table.reindex(index).ffill().bfill(), capacity.reindex(index).ffill()
    flows = {name: table[name] for name in varying}
    return Multipliers(capacity, flows, own.source if own else "the tech's own efficiency")
