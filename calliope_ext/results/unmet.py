"""What a schedule fails to do: the balances that it misses, where and when, and N+1."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.model.units.firm import usable_capacity
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.results.flows import SOLVER_NOISE
from calliope_ext.results.horizon import Horizon
from calliope_ext.unit_names import UnitNames, quantity

COLUMNS = ["kind", "node", "carrier", "energy", "timesteps", "first", "last", "peak", "unweighted"]

FIRM_SHORTFALL = "part_load_firm_shortfall"
"""The input that says by how much a held design misses each `firm_demand`."""

_MOST_NAMED = 5
_WHERE = {"nodes": "node", "carriers": "carrier", "timesteps": "timestep"}
_STEP_COLUMNS = [*_WHERE.values(), "weight", "unmet", "surplus"]


def unmet_table(inputs: xr.Dataset, results: xr.Dataset) -> pd.DataFrame:
    """A row for each node and carrier with demand `unmet` or supply `unused`, largest first."""
    return summarise_misses(misses_by_timestep(inputs, results), inputs)


def misses_by_timestep(inputs: xr.Dataset, results: xr.Dataset) -> pd.DataFrame:
    """A row for each node, carrier and timestep whose balance is missed, with its `weight`.

    It has the energy that goes `unmet` and the `surplus` that nothing can take.
    """
    misses = {}
    for column, name, sign in [("unmet", "unmet_demand", 1), ("surplus", "unused_supply", -1)]:
        if name in results and results[name].dims:
            energy = sign * results[name]
            energy = energy.where(energy > solver_noise(results))
            misses[column] = energy.transpose(*_WHERE).to_series().dropna()
    if not any(map(len, misses.values())):
        return pd.DataFrame(columns=_STEP_COLUMNS)
    table = pd.concat(misses, axis=1).sort_index().reset_index().rename(columns=_WHERE)
    table["weight"] = table.timestep.map(Horizon.of(inputs).timesteps.weight)
    return table.reindex(columns=_STEP_COLUMNS).fillna(0.0)


def solver_noise(results: xr.Dataset) -> xr.DataArray:
    """By carrier, since each may have its own unit: what a solver leaves in place of zero."""
    flows = np.fmax(results.flow_in, results.flow_out).fillna(0.0)
    largest = flows.max([dim for dim in flows.dims if dim != "carriers"])
    return SOLVER_NOISE * largest.where(largest > 0, largest.max())


def summarise_misses(misses: pd.DataFrame | None, inputs: xr.Dataset) -> pd.DataFrame:
    """Sum a table such as `misses_by_timestep` over time, into one such as `unmet_table`."""
    hours, rows = Horizon.of(inputs).timesteps.hours, []
    if misses is None:
        misses = pd.DataFrame(columns=_STEP_COLUMNS)
    for kind, column in [("unmet", "unmet"), ("unused", "surplus")]:
        for place, own in misses[misses[column] > 0].groupby(["node", "carrier"]):
            energy, times = own[column], own.timestep
            total, peak = energy @ own.weight, (energy / times.map(hours)).max()
            unweighted = int((own.weight == 0).sum())
            rows.append((kind, *place, total, len(own), times.min(), times.max(), peak, unweighted))
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"energy": float, "peak": float})
    return table.sort_values(["energy", "peak"], ascending=False, ignore_index=True)


def describe_misses(table: pd.DataFrame, units: UnitNames) -> list[str]:
    """A clause for each of the largest rows of an `unmet_table`, with where and when."""
    clauses = []
    for row in table.head(_MOST_NAMED).itertuples():
        when = f"at {row.first:%Y-%m-%d %H:%M}"
        if row.timesteps > 1:
            when = (
                f"in {row.timesteps} timesteps from {row.first:%Y-%m-%d %H:%M} "
                f"to {row.last:%Y-%m-%d %H:%M}"
            )
        amount = quantity(row.energy, units.energy_of(row.carrier))
        if row.unweighted == row.timesteps:
            amount = f"up to {quantity(row.peak, units.power_of(row.carrier))}"
            when += ", of weight 0"
        elif row.unweighted:
            when += f", {row.unweighted} of them of weight 0"
        clauses.append(f"{amount} of `{row.carrier}` goes {row.kind} at `{row.node}` {when}")
    if len(table) > _MOST_NAMED:
        clauses.append(f"{len(table) - _MOST_NAMED} smaller misses are in the report")
    return clauses


def describe_unmet(table: pd.DataFrame, units: UnitNames) -> list[str]:
    """One sentence that names the largest misses of an `unmet_table`, or none."""
    if table.empty:
        return []
    return [f"Not every balance is met: {'; '.join(describe_misses(table, units))}."]


def describe_true_unmet(table: pd.DataFrame, units: UnitNames) -> list[str]:
    """One sentence that names the largest misses on the true curves, or none."""
    if table.empty:
        return []
    clauses = "; ".join(describe_misses(table, units))
    return [f"On the true curves, {clauses}. The cost has no price for that."]


def describe_firm_shortfalls(inputs: xr.Dataset) -> list[str]:
    """A sentence for each node and carrier at which a held design fails N+1."""
    if FIRM_SHORTFALL not in inputs:
        return []
    short = inputs[FIRM_SHORTFALL].transpose("nodes", "carriers").to_series().dropna()
    return [
        f"With one machine out, `{carrier}` at `{node}` is "
        f"{quantity(miss, UnitNames.of(inputs).power_of(carrier))} short of its `firm_demand`."
        for (node, carrier), miss in short.items()
    ]


def reserve_table(inputs: xr.Dataset, results: xr.Dataset) -> pd.DataFrame:
    """By node and carrier with a `firm_demand`: what the plant can give with one machine out."""
    columns = ["firm_output", "largest_machine", "largest_tech", "left", "firm_demand", "shortfall"]
    table = pd.DataFrame(_reserves(inputs, results), columns=["node", "carrier", *columns])
    return table.set_index(["node", "carrier"])


def _reserves(inputs: xr.Dataset, results: xr.Dataset) -> Iterator[tuple[object, ...]]:
    if "firm_machine" not in results:
        return
    # A held design's `firm_demand` was lowered by its shortfall.
    shortfalls = inputs.get(FIRM_SHORTFALL, xr.DataArray(0.0)).fillna(0.0)
    demands = (inputs.firm_demand.fillna(0.0) + shortfalls).broadcast_like(inputs.nodes)
    shortfalls = shortfalls.broadcast_like(demands)
    by_place = demands.transpose("nodes", "carriers").to_series()
    for (node, carrier), demand in by_place[by_place > 0].items():
        whole, lost = {}, {}
        for tech in inputs.indexes["techs"]:
            given = TechAtNode(inputs, node, tech)
            if given.number("part_load_firm_rate", carrier):
                solved = TechAtNode(results, node, tech)
                whole[tech], lost[tech] = _firm_output(given, solved, carrier)
        tech = max(lost, key=lost.__getitem__, default="")
        firm, most_lost = sum(whole.values()), lost.get(tech, 0.0)
        shortfall = float(shortfalls.sel(nodes=node, carriers=carrier))
        yield node, carrier, firm, most_lost, tech, firm - most_lost, demand, shortfall


def _firm_output(given: TechAtNode, solved: TechAtNode, carrier: str) -> tuple[float, float]:
    """What a tech can be relied on to give, and how much of that goes with its largest machine."""
    rate = given.number("part_load_firm_rate", carrier) or 0.0
    (rated,) = given.carriers("part_load_firm_carrier")
    capacity = solved.number("flow_cap", rated) or 0.0
    largest = given.number("part_load_firm_size") or solved.number("firm_machine") or 0.0
    usable = usable_capacity(given, solved.number)
    whole = rate * min(capacity, usable)
    left = rate * min(max(capacity - largest, 0.0), usable)
    return whole, whole - left
