"""A solved model's techs, capacities, flows and stores as tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.horizon import Horizon

OTHER_FLOWS = {
    "Export": ("flow_export", -1),
    "Unmet demand": ("unmet_demand", 1),
    "Unused supply": ("unused_supply", 1),
}
"""By label: a result that is no tech's flow, and its sign in a balance."""

SOLVER_NOISE = 1e-7
"""What a solver may leave in place of zero, as a share of the largest flow."""

_PLACE = {"nodes": "node", "techs": "tech", "carriers": "carrier"}


def negligible_power(outputs: xr.Dataset, horizon: Horizon) -> float:
    """The power that a solver may leave in place of zero."""
    return SOLVER_NOISE * float(outputs.flow_out.max()) / horizon.timesteps.hours.min()


def tech_table(inputs: xr.Dataset, units: Sequence[FittedUnit]) -> pd.DataFrame:
    """By tech: its `kind`, `name` and `link_to`, and whether it has a `curve`."""
    techs = inputs.base_tech.to_series().to_frame("kind").rename_axis("tech")
    for key in ("name", "link_to"):
        is_given = key in inputs and inputs[key].dims == ("techs",)
        techs[key] = inputs[key].to_series() if is_given else None
    techs["name"] = techs.name.where(techs.name.notna(), techs.index).astype(str)
    techs["curve"] = techs.index.isin([fitted.unit.tech for fitted in units])
    return techs


def capacity_table(
    inputs: xr.Dataset, outputs: xr.Dataset, horizon: Horizon, units: Sequence[FittedUnit]
) -> pd.DataFrame:
    """By node and tech, the figures of the carrier that rates it.

    Calliope gives a tech a capacity for each carrier. The one kept is that of its curve, or else
    the one with a price, or else the one of which it gives most.
    """
    places = outputs.flow_out.isel(timesteps=0, drop=True).transpose(*_PLACE)

    def column(array: xr.DataArray | None) -> np.ndarray:
        if array is None:
            return np.full(places.size, np.nan)
        array = array.reindex_like(places).broadcast_like(places)
        return array.transpose(*places.dims).to_numpy().ravel()

    def size(name: str) -> np.ndarray:
        return column(outputs.get(name, inputs.get(name)))  # an input in operate mode

    hours, weights = xr.DataArray(horizon.timesteps.hours), xr.DataArray(horizon.timesteps.weight)
    cost, price = outputs.get("cost"), inputs.get("cost_flow_cap")
    if cost is not None:
        cost = (cost * inputs.get("objective_cost_weights", 1)).sum("costs", min_count=1)
    if price is not None:
        price = price.sum("costs") if "costs" in price.dims else price
    rows = pd.DataFrame(
        {
            "capacity": size("flow_cap"),
            "storage": size("storage_cap"),
            "peak": column((np.fmax(outputs.flow_out, outputs.flow_in) / hours).max("timesteps")),
            "output": column((outputs.flow_out * weights).sum("timesteps", min_count=1)),
            "cost": column(cost),
            "priced": column(price) > 0,
        },
        places.to_series().index.set_names(list(_PLACE.values())),
    )
    rows["rated"] = rows.index.isin([(f.unit.node, f.unit.tech, f.unit.carrier) for f in units])
    rows = rows[rows.rated | rows.output.notna()]
    rows = rows.sort_values(["rated", "priced", "output"], ascending=False).reset_index("carrier")
    rows = rows[~rows.index.duplicated()].sort_index().drop(columns=["rated", "priced"])

    negligible = negligible_power(outputs, horizon)
    rows["kind"] = inputs.base_tech.to_series()[rows.index.get_level_values("tech")].to_numpy()
    rows["storage"] = rows.storage.where((rows.kind == "storage") | (rows.storage > negligible))
    main_size = rows.storage.where(rows.kind == "storage", rows.capacity)
    rows["built"] = (main_size > negligible) | (main_size.isna() & (rows.output > negligible))
    for name in ("capacity", "storage", "peak", "output"):
        rows[name] = rows[name].mask(rows[name] <= negligible, 0.0)
    return rows


def flow_table(outputs: xr.Dataset, horizon: Horizon) -> pd.DataFrame:
    """By timestep, the mean power that each tech gives (above 0) or takes at each node.

    The columns are by node, tech and carrier. `OTHER_FLOWS` stand under their labels as techs.
    """
    arrays = [outputs.flow_out.fillna(0) - outputs.flow_in.fillna(0)]
    for label, (name, sign) in OTHER_FLOWS.items():
        if name in outputs:
            arrays.append(_summed(sign * outputs[name], "techs").expand_dims(techs=[label]))
    tables = [_by_timestep(array, list(_PLACE)) for array in arrays]
    power = pd.concat(tables, axis=1).div(horizon.timesteps.hours, axis=0)
    return power.loc[:, power.abs().max() > negligible_power(outputs, horizon)]


def balance_tables(
    inputs: xr.Dataset, outputs: xr.Dataset, horizon: Horizon
) -> dict[str, pd.DataFrame]:
    """For each carrier, the mean power by timestep of all that gives or takes it, over all nodes.

    The columns are ("tech", name), or ("other", label) for what belongs to no one tech.
    """
    net = outputs.flow_out.sum("nodes") - outputs.flow_in.sum("nodes")
    links = inputs.techs.values[inputs.base_tech.values == "transmission"]
    others = {"Link losses": net.sel(techs=links).sum("techs")}
    for label, (name, sign) in OTHER_FLOWS.items():
        if name in outputs:
            others[label] = _summed(sign * outputs[name], "nodes", "techs")
    balances, negligible = {}, negligible_power(outputs, horizon)
    for carrier in outputs.carriers.to_numpy():
        by_tech = net.sel(carriers=carrier).drop_sel(techs=links).transpose("timesteps", "techs")
        rest = pd.DataFrame({k: v.sel(carriers=carrier).to_series() for k, v in others.items()})
        power = pd.concat({"tech": by_tech.to_pandas(), "other": rest}, axis=1)
        power = power.div(horizon.timesteps.hours, axis=0)
        used = power.abs().max() > negligible
        if used.any():
            balances[str(carrier)] = power.loc[:, used]
    return balances


def energy_table(balances: dict[str, pd.DataFrame], horizon: Horizon) -> pd.DataFrame:
    """By carrier and tech: what it `gives` and `takes` over the horizon, and its `peak` power."""
    rows = []
    for carrier, power in balances.items():
        gives = horizon.weighted_hours @ power.clip(lower=0)
        takes = horizon.weighted_hours @ power.clip(upper=0).abs()
        for column in (gives - takes).sort_values(ascending=False).index:
            peak = power[column].abs().max()
            rows.append((carrier, column[1], gives[column], takes[column], peak))
    table = pd.DataFrame(rows, columns=["carrier", "tech", "gives", "takes", "peak"])
    return table.set_index(["carrier", "tech"])


def level_table(outputs: xr.Dataset, horizon: Horizon) -> pd.DataFrame:
    """By timestep, the energy at its end in each store that is used, by node and tech."""
    if "storage" not in outputs or not outputs.storage.dims:
        columns = pd.MultiIndex.from_tuples([], names=["node", "tech"])
        return pd.DataFrame(index=horizon.timesteps.index, columns=columns, dtype=float)
    levels = _by_timestep(outputs.storage, ["nodes", "techs"])
    return levels.loc[:, levels.max() > negligible_power(outputs, horizon)]


def _summed(array: xr.DataArray, *dims: str) -> xr.DataArray:
    return array.sum([dim for dim in dims if dim in array.dims])


def _by_timestep(array: xr.DataArray, dims: list[str]) -> pd.DataFrame:
    table = array.stack(column=dims).transpose("timesteps", "column").to_pandas()
    return table.rename_axis(columns=[_PLACE[dim] for dim in dims])
