"""Sites with a year of hours, or many nodes. Each writes its model into a folder."""

import runpy
import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import calliope
import numpy as np
import pandas as pd
import yaml
from yardstick import models, writing

from calliope_ext import read_model
from calliope_ext.district.plan import on_inputs
from calliope_ext.workflow.scenarios import Scenario

ROOT = Path(__file__).resolve().parents[1]
BOILER = "load,efficiency\n0.1,0.72\n0.25,0.80\n0.5,0.84\n0.75,0.855\n1.0,0.85\n"
CHP = "load,gas,heat\n0.4,1.176,0.42\n0.5,1.389,0.49\n0.75,1.923,0.65\n1.0,2.469,0.8\n"
HEAT_PUMP = "load,cop\n0.25,2.5\n0.5,3.2\n0.75,3.3\n1.0,3.1\n"


def second_tier(
    inputs: Path | None, hospital: Path | None, campus_files: Path | None
) -> dict[str, Callable[[Path], Path]]:
    """The models of the yardstick's second tier, as far as their files are given."""
    writers: dict[str, Callable[[Path], Path]] = {
        "example_hospital": partial(example, "hospital"),
        "campus": partial(campus, files=campus_files),
        "up24": long_minimum_time,
        "seasonal": seasonal,
    }
    if hospital:
        writers["hospital"] = partial(_as_it_stands, hospital)
    if inputs:
        published = partial(district, inputs=inputs, published=True)
        writers["district"] = partial(published, weeks=52)
        writers["nodes21"] = partial(published, weeks=1, model="full_district.yaml")
    return writers


def district(
    folder: Path, weeks: int, inputs: Path, published: bool, model: str = "model.yaml"
) -> Path:
    """Weeks of the paper's district from 1 January, prepared with 3 `slsqp` breakpoints."""
    base = Scenario(model=ROOT / "model" / model)
    scenario = on_inputs(base, "published" if published else "builtin", inputs.absolute())
    last = pd.Timestamp("2005-01-01") + pd.Timedelta(days=364 if weeks >= 52 else 7 * weeks - 1)
    read = read_model(base.model, overrides=scenario.overrides(["2005-01-01", str(last.date())]))
    read.fit(method="slsqp", breakpoints=3, formulation="bounds").write(folder / "model.yaml")
    return folder / "model.yaml"


def example(name: str, folder: Path) -> Path:
    """One of the project's examples, with its data made."""
    shutil.copytree(ROOT / "examples" / name, folder)
    runpy.run_path(str(folder / "make_data.py"), run_name="__main__")
    return folder / "model.yaml"


def campus(folder: Path, files: Path | None) -> Path:
    """`examples/campus` in one year, with its old plant retired and all else on offer at once."""
    model = yaml.safe_load(example("campus", folder).read_text())
    if files:
        shutil.copytree(files, folder / "data", dirs_exist_ok=True)
    for tech in "old_boilers", "old_chillers", "extra_boiler", "later_pumps", "later_pumps_cooling":
        del model["techs"][tech], model["nodes"]["campus"]["techs"][tech]
    for keys in model["techs"].values():
        keys.pop("build_year", None)
    return _write(folder, model)


def long_minimum_time(folder: Path) -> Path:
    """The first tier's boiler that must run for 24 h, through a year's weather."""
    return writing.write(replace(models.SITES["up24"], days=365, noise=0.1, season=0.4), folder)


def _as_it_stands(model: Path, _: Path) -> Path:
    return model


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
