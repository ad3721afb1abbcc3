"""Sites with a year of hours that are not the district. Each writes its model into a folder."""

import shutil
from pathlib import Path
from typing import Any

import calliope
import numpy as np
import pandas as pd
import yaml

BOILER = "load,efficiency\n0.1,0.72\n0.25,0.80\n0.5,0.84\n0.75,0.855\n1.0,0.85\n"
CHP = "load,gas,heat\n0.4,1.176,0.42\n0.5,1.389,0.49\n0.75,1.923,0.65\n1.0,2.469,0.8\n"
HEAT_PUMP = "load,cop\n0.25,2.5\n0.5,3.2\n0.75,3.3\n1.0,3.1\n"


def urban(folder: Path) -> Path:
    """Calliope's own `urban_scale`, with curves on its CHP and its boilers."""
    shutil.copytree(Path(calliope.__file__).parent / "example_models/urban_scale", folder)
    (folder / "chp.csv").write_text(CHP)
    (folder / "boiler.csv").write_text(BOILER)
    model = yaml.safe_load((folder / "model.yaml").read_text())
    del model["config"]["init"]["subset"], model["config"]["solve"]
    model["techs"] = {
        "chp": {"part_load_curve": "chp.csv", "part_load_carrier": "electricity"},
        "boiler": {"part_load_curve": "boiler.csv"},
    }
    return _write(folder, model)


def pit(folder: Path) -> Path:
    """A heat network in MW and thousands of euros: one boiler, solar heat and a pit store."""
    return _write(folder, _heat_network(folder))


def seasonal(folder: Path) -> Path:
    """The same with a heat pump, and a yearly cap on gas that binds."""
    model = _heat_network(folder)
    (folder / "heat_pump.csv").write_text(HEAT_PUMP)
    model["techs"]["grid"] = {"base_tech": "supply", "carrier_out": "power"}
    model["techs"]["heat_pump"] = _unit("power", "heat_pump.csv", 800)
    model["nodes"]["town"]["techs"] |= {"grid": None, "heat_pump": None}
    model["data_tables"]["price"] = {
        "table": "price.csv",
        "rows": "timesteps",
        "columns": "techs",
        "add_dims": {"inputs": "cost_flow_out", "costs": "monetary"},
    }
    cap = "sum(flow_out[techs=mains, carriers=gas], over=[nodes, timesteps]) <= 8000"
    math = {"constraints": {"yearly_gas": {"equations": [{"expression": cap}]}}}
    (folder / "math.yaml").write_text(yaml.safe_dump(math))
    model["config"] = {"init": {"math_paths": {"cap": "math.yaml"}, "extra_math": ["cap"]}}
    return _write(folder, model)


def _heat_network(folder: Path) -> dict[str, Any]:
    folder.mkdir(parents=True)
    rng, time = np.random.default_rng(1), pd.date_range("2030-01-01", periods=8760, freq="h")
    winter, noon = (
        np.cos(2 * np.pi * (time.day_of_year - 15) / 365),
        -np.cos(np.pi * time.hour / 12),
    )

    def weather(spread: float) -> np.ndarray:
        return np.interp(np.arange(8760), 48 * np.arange(184), rng.normal(0, spread, 184))

    degrees = 9 - 9 * winter + 3 * noon + weather(3)
    sun = np.clip(0.5 * noon + 0.1 - 0.3 * winter, 0, None) * np.clip(0.7 + weather(0.3), 0.1, 1)
    series = {
        ("homes", "sink_use_equals"): 0.7 + 0.35 * np.clip(15 - degrees, 0, None) + 0.2 * noon,
        ("solar", "source_use_max"): sun,
    }
    pd.DataFrame(series, time).round(4).to_csv(folder / "series.csv")
    price = 0.18 + 0.02 * winter + 0.03 * noon + weather(0.02)
    pd.DataFrame({"grid": price}, time).round(4).to_csv(folder / "price.csv")
    (folder / "boiler.csv").write_text(BOILER)
    techs = {
        "homes": {"base_tech": "demand", "carrier_in": "heat"},
        "mains": {"base_tech": "supply", "carrier_out": "gas", "cost_flow_out": _money(0.05)},
        "boiler": _unit("gas", "boiler.csv", 100),
        "solar": {
            **{"base_tech": "supply", "carrier_out": "heat", "source_unit": "per_cap"},
            **{"cost_flow_cap": _money(750), "lifetime": 25},
        },
        "pit": {
            **{"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat"},
            **{"storage_loss": 5e-5, "cost_storage_cap": _money(0.8), "lifetime": 25},
        },
    }
    table = {"table": "series.csv", "rows": "timesteps", "columns": ["techs", "inputs"]}
    return {
        "data_definitions": {"cost_interest_rate": _money(0.04)},
        "data_tables": {"series": table},
        "techs": techs,
        "nodes": {"town": {"techs": dict.fromkeys(techs)}},
    }


def _unit(fuel: str, curve: str, price: float) -> dict[str, Any]:
    return {
        **{"base_tech": "conversion", "carrier_in": fuel, "carrier_out": "heat"},
        **{"part_load_curve": curve, "lifetime": 20},
        "flow_cap_max": {"data": 20, "index": "heat", "dims": "carriers"},
        "cost_flow_cap": {
            "data": price,
            "index": [["heat", "monetary"]],
            "dims": ["carriers", "costs"],
        },
    }


def _money(value: float) -> dict[str, Any]:
    return {"data": value, "index": "monetary", "dims": "costs"}


def _write(folder: Path, model: dict[str, Any]) -> Path:
    (folder / "model.yaml").write_text(yaml.safe_dump(model))
    return folder / "model.yaml"
