"""The site as a Calliope model with curves."""

import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from calliope_ext import read_model
from peer_models import plant

PACKAGE = "calliope-partload"


def solve(data: pd.DataFrame, gap: float, end: float) -> tuple[float | None, float | None]:
    with tempfile.TemporaryDirectory() as folder:
        fitted = read_model(write(data, Path(folder))).fit()
        summary = fitted.solve(gap=gap, time_limit=end - time.time(), workers=1, grow=False).summary
    return summary.objective, summary.bound


def write(data: pd.DataFrame, folder: Path) -> Path:
    """The model's files; the path is that of its top file."""
    folder.mkdir(parents=True, exist_ok=True)
    techs: dict[str, Any] = {
        "gas_grid": _tech("supply", carrier_out="gas", cost_flow_out=_cost(plant.GAS_PRICE)),
        "power_grid": _tech("supply", carrier_out="power"),
        "export": _tech("demand", carrier_in="power", cost_flow_in=_cost(-plant.EXPORT_PRICE)),
        **{f"{name}_demand": _tech("demand", carrier_in=name) for name in plant.DEMANDS},
        **{name: _unit(name, unit, folder) for name, unit in plant.UNITS.items()},
        **{name: _store(store) for name, store in plant.STORES.items()},
    }
    data[list(plant.DEMANDS)].add_suffix("_demand").to_csv(folder / "demand.csv")
    data.power_price.rename("power_grid").to_csv(folder / "price.csv")
    table = {"rows": "timesteps", "columns": "techs"}
    model = {
        "config": {"init": {"name": "The peers' site"}},
        "techs": techs,
        "nodes": {"site": {"techs": dict.fromkeys(techs)}},
        "data_tables": {
            "demand": {"table": "demand.csv", **table, "add_dims": {"inputs": "sink_use_equals"}},
            "price": {
                "table": "price.csv",
                **table,
                "add_dims": {"inputs": "cost_flow_out", "costs": "monetary"},
            },
        },
    }
    (folder / "model.yaml").write_text(yaml.safe_dump(model, sort_keys=False), encoding="utf-8")
    return folder / "model.yaml"


def _tech(base: str, **keys: Any) -> dict[str, Any]:
    return {"base_tech": base, **keys}


def _cost(value: float) -> dict[str, Any]:
    return {"data": value, "index": "monetary", "dims": "costs"}


def _unit(name: str, unit: plant.Unit, folder: Path) -> dict[str, Any]:
    loads = pd.Index([unit.min_load, 1.0], name="load")
    lines = unit.inputs | unit.by_products
    curve = pd.DataFrame({carrier: loads.map(line.at) for carrier, line in lines.items()}, loads)
    curve.round(12).to_csv(folder / f"{name}.csv")
    return _tech(
        "conversion",
        carrier_in=list(unit.inputs),
        carrier_out=[unit.product, *unit.by_products],
        part_load_curve=f"{name}.csv",
        part_load_carrier=unit.product,
        flow_cap_max={"data": unit.largest, "index": unit.product, "dims": "carriers"},
        cost_flow_cap={
            "data": unit.yearly_cost,
            "index": [[unit.product, "monetary"]],
            "dims": ["carriers", "costs"],
        },
        cost_depreciation_rate=_cost(1),
    )


def _store(store: plant.Store) -> dict[str, Any]:
    return _tech(
        "storage",
        carrier_in=store.carrier,
        carrier_out=store.carrier,
        storage_cap_max=store.largest,
        flow_cap_max=store.rate,
        flow_in_eff=store.efficiency,
        flow_out_eff=store.efficiency,
        storage_loss=store.hourly_loss,
        cost_storage_cap=_cost(store.yearly_cost),
        cost_depreciation_rate=_cost(1),
    )
