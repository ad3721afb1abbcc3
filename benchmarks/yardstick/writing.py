"""A site as the files of an ordinary Calliope model."""

import hashlib
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from yardstick.site import (
    LIFETIME,
    PIPE_EFFICIENCY,
    PIPE_PRICE,
    STORE_LOSS,
    STORE_PRICE,
    Site,
    Unit,
)

Keys = dict[str, Any]

_CARBON_MATH = """
parameters:
  carbon_allowed: {default: .inf}
constraints:
  carbon_cap:
    equations:
      - expression: sum(cost[costs=carbon], over=[nodes, techs]) <= carbon_allowed
"""
_PEAK_MATH = """
dimensions:
  bills: {dtype: string, iterator: bill}
parameters:
  billed: {default: 0}
  cost_peak: {default: 0}
variables:
  peak:
    foreach: [nodes, techs, bills]
    where: cost_peak
    bounds: {min: 0, max: .inf}
global_expressions:
  peak_charge:
    foreach: [nodes, techs, costs]
    where: cost_peak
    order: -1
    default: 0
    equations:
      - expression: >-
          cost_peak / 24 * sum(peak * sum(billed * timestep_resolution, over=timesteps), over=bills)
  cost:
    equations:
      - expression: >-
          peak_charge + cost_investment_annualised + cost_operation_fixed
          + sum(cost_operation_variable, over=timesteps)
constraints:
  under_peak:
    foreach: [nodes, techs, timesteps]
    where: cost_peak
    equations:
      - expression: flow_out[carriers=power] <= timestep_resolution * sum(billed * peak, over=bills)
"""


def write(site: Site, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in _files(site).items():
        (folder / name).write_text(text)
    return folder / "model.yaml"


def fingerprint(site: Site) -> str:
    """Changes with the model, so that no stored figure is taken for another model's."""
    return hashlib.sha256(repr(sorted(_files(site).items())).encode()).hexdigest()[:12]


def _files(site: Site) -> dict[str, str]:
    files = {
        f"{unit.name}.csv": pd.DataFrame({"load": unit.loads, **unit.curve}).to_csv(index=False)
        for unit in site.units
    }
    costs = {unit.name: unit.cost_table for unit in site.units} | {"store": site.store_cost_table}
    for name, rows in costs.items():
        if rows:
            table = pd.DataFrame(rows, columns=["size", "monetary"])
            files[f"{name}_cost.csv"] = table.to_csv(index=False)
    tables = {}
    times = pd.Timestamp("2030-01-07") + pd.to_timedelta(site.hour, "h")
    for name, (columns, dims, fixed) in _series(site).items():
        files[f"{name}.csv"] = pd.DataFrame(columns, times).to_csv()
        table = {"table": f"{name}.csv", "rows": "timesteps", "columns": dims}
        tables[name] = table | {"add_dims": fixed}

    own_peaks = site.peak_charge and not site.billed_by_tariff
    own = {"carbon": site.carbon_cap and _CARBON_MATH, "peaks": own_peaks and _PEAK_MATH}
    paths = {name: f"{name}.yaml" for name, text in own.items() if text}
    files |= {path: str(own[name]) for name, path in paths.items()}
    milp = ["milp"] if any(unit.purchase for unit in site.units) else []
    data: Keys = {}
    if site.carbon_cap:
        weights = {"data": [1, 0], "index": ["monetary", "carbon"], "dims": "costs"}
        data = {"carbon_allowed": site.carbon_allowed, "objective_cost_weights": weights}
    local = _local_techs(site)
    firm = {"firm_demand": {"data": site.firm, "index": "heat", "dims": "carriers"}}
    needs = firm if site.firm else {}
    if site.reserve:
        needs["reserve_demand"] = {"data": site.reserve, "index": "heat", "dims": "carriers"}
    model = {
        "config": {
            "init": {"math_paths": paths, "extra_math": [*milp, *paths]},
            "build": {"ensure_feasibility": site.ensure_feasibility},
        },
        **({"data_definitions": data} if data else {}),
        "data_tables": tables,
        "techs": local | {name: _pipe(site, a, b) for name, a, b in site.pipes},
        "nodes": {node: {"techs": dict.fromkeys(local), **needs} for node in site.nodes},
    }
    return files | {"model.yaml": yaml.safe_dump(model)}


def _series(site: Site) -> dict[str, tuple[dict[Any, Any], Any, Keys]]:
    """For each table: its columns, their dimensions, and the dimensions that it is fixed in."""
    demand = {
        (node, f"{carrier}_demand"): (site.step * values).round(9)
        for (node, carrier), values in site.demand.items()
    }
    prices = {
        (market.name, "cost_flow_out" if market.gives else "cost_flow_in"): market.price
        for market in site.markets
        if market.price.any()
    }
    series = {
        "demand": (demand, ["nodes", "techs"], {"inputs": "sink_use_equals"}),
        "prices": (prices, ["techs", "inputs"], {"costs": "monetary"}),
    }
    if site.carbon_cap:
        carbon = {market.name: market.carbon for market in site.markets if market.carbon}
        series["emissions"] = carbon, "techs", {"inputs": "cost_flow_out", "costs": "carbon"}
    if site.peak_charge and not site.billed_by_tariff:
        bills = {f"bill{bill}": 1 * (site.bill == bill) for bill in range(site.bill[-1] + 1)}
        series["bills"] = bills, "bills", {"inputs": "billed"}
    if outages := {unit.name: site.available(unit) for unit in site.units if unit.outage}:
        series["outages"] = outages, "techs", {"inputs": "part_load_available"}
    return series


def _local_techs(site: Site) -> dict[str, Keys]:
    techs = {unit.name: _unit(site, unit) for unit in site.units}
    for _, carrier in site.demand:
        techs[f"{carrier}_demand"] = {"base_tech": "demand", "carrier_in": carrier}
    for market in site.markets:
        kind, side = ("supply", "carrier_out") if market.gives else ("demand", "carrier_in")
        techs[market.name] = {"base_tech": kind, side: market.carrier}
    if site.billed_by_tariff:
        techs["grid"]["tariff"] = {"demand": {"price": site.peak_charge, "price_per": "day"}}
    elif site.peak_charge:
        techs["grid"]["cost_peak"] = _money(site.peak_charge)
    if site.store:
        techs["store"] = {
            "base_tech": "storage",
            "carrier_in": "heat",
            "carrier_out": "heat",
            "lifetime": LIFETIME,
            "storage_loss": STORE_LOSS,
        }
        if site.store_cost_table:
            techs["store"]["cost_storage_cap_curve"] = "store_cost.csv"
        else:
            techs["store"]["cost_storage_cap"] = _money(STORE_PRICE)
    return techs


def _unit(site: Site, unit: Unit) -> Keys:
    def of_load_carrier(value: float | None) -> Keys | None:
        return {"data": value, "index": unit.carrier, "dims": "carriers"} if value else None

    keys = {
        "base_tech": "conversion",
        "carrier_in": unit.fuel,
        "carrier_out": [unit.carrier, *(name for name in unit.curve if name != unit.fuel)],
        "lifetime": LIFETIME,
        "cost_flow_cap": {
            "data": unit.price,
            "index": [[unit.carrier, "monetary"]],
            "dims": ["carriers", "costs"],
        },
        "part_load_curve": f"{unit.name}.csv",
        "part_load_carrier": unit.carrier,
        "part_load_min_up": unit.min_up,
        "part_load_min_down": unit.min_down,
        "part_load_standby": unit.standby,
        "cost_part_load_start": _money(unit.start_cost),
        "flow_ramping": unit.ramp,
        "cost_purchase": _money(unit.purchase),
        "cost_part_load_running": _money(unit.running_cost),
        "part_load_cycling": unit.cycling,
        "part_load_cycling_air": unit.cycling_air,
        "firm_share": unit.firm_share if unit.firm_share < 1 else None,
    }
    if unit.cost_table:
        keys |= {"cost_flow_cap": None, "cost_flow_cap_curve": f"{unit.name}_cost.csv"}
    if unit.catalogue_size:
        keys["flow_cap_per_unit"] = of_load_carrier(unit.catalogue_size)
    else:
        keys["flow_cap_max"] = of_load_carrier(unit.limit and unit.limit * site.peak)
        machines = "part_load_machines_max" if unit.own_sizes else "part_load_machines"
        keys[machines] = unit.machines if unit.machines > 1 else None
    if unit.catalogue_size or unit.purchase:
        keys |= {"cap_method": "integer", "purchased_units_max": unit.machines}
    if unit.mode_of:
        keys |= dict.fromkeys(("cost_flow_cap", "flow_cap_max", "lifetime"))
        keys |= {"part_load_mode_of": unit.mode_of, "part_load_mode_size": unit.mode_size}
    return {key: value for key, value in keys.items() if value}


def _pipe(site: Site, start: str, end: str) -> Keys:
    return {
        "base_tech": "transmission",
        "carrier_in": "heat",
        "carrier_out": "heat",
        "link_from": start,
        "link_to": end,
        "lifetime": LIFETIME,
        "flow_out_eff": PIPE_EFFICIENCY,
        "flow_cap_max": 2 * site.peak,
        "cost_flow_cap": _money(PIPE_PRICE),
    }


def _money(value: float) -> Keys | None:
    return {"data": value, "index": "monetary", "dims": "costs"} if value else None
