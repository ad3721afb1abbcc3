"""Names that have moved to `results.unit_flows`."""

from typing import TYPE_CHECKING

import calliope
import numpy as np
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.results.unit_flows import UnitFlows as Running
from calliope_ext.results.unit_flows import flow_key, unit_flows

if TYPE_CHECKING:
    from calliope_ext.results.result import Result

__all__ = ["Running", "flow_key", "running_units", "solved_model", "unit_loads"]


def solved_model(result: "Result") -> calliope.Model:
    if result.model is None:
        raise InputError(
            f"The run ended as `{result.summary.status}` and has no schedule to analyse. "
            "Mend the model or allow more time, and solve it again."
        )
    return result.model


def running_units(result: "Result") -> list[Running]:
    model = solved_model(result)
    return unit_flows(model.inputs, model.results, result.units)


def unit_loads(result: "Result") -> xr.DataArray:
    """Each unit's load by node, tech and timestep: 0 while it is off, NaN where there is none."""
    runs = running_units(result)
    coords = {
        "nodes": sorted({run.unit.node for run in runs}),
        "techs": sorted({run.unit.tech for run in runs}),
        "timesteps": solved_model(result).results.timesteps.values,
    }
    loads = xr.DataArray(np.nan, coords, dims=list(coords), name="load").copy()
    for run in runs:
        loads.loc[run.unit.node, run.unit.tech] = run.load
    return loads
