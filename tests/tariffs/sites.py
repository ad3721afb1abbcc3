"""Sites behind a meter, each a node of one model, so that many cases share a build."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from calliope_ext import read_model
from calliope_ext.results.bill import meter_readings
from tests.cases import cost

HOUR = pd.Timedelta(hours=1)


def hours(start, count, step="1h"):
    return pd.date_range(start, periods=count, freq=step)


def battery(power, energy, **keys):
    """It stands there already."""
    sizes = {"flow_cap_max": power, "storage_cap_max": energy}
    return {"base_tech": "storage", "carrier_in": "power", "carrier_out": "power", **sizes, **keys}


def generator(power, price, **keys):
    """It burns a fuel that is not modelled, at `price` for each unit of its output."""
    plant = {"base_tech": "supply", "carrier_out": "power", "flow_cap_max": power}
    return {**plant, "source_use_max": 1e6, "cost_flow_out": cost(price), **keys}


class Sites:
    def __init__(self, folder, times, **init):
        self.folder, self.times, self.columns = Path(folder), times, {}
        self.model = {
            "config": {"init": init},
            "data_definitions": {"unit_of_power": "kW", "currency": "$"},
            "techs": {
                "grid": {"base_tech": "supply", "carrier_out": "power"},
                "load": {"base_tech": "demand", "carrier_in": "power"},
            },
            "nodes": {},
            "data_tables": {},
        }

    def add(self, name, tariff, load, pv=None, grid=None, **techs):
        """`load` and `pv` are energies by timestep. The tariff goes into a file of its own."""
        is_record = "energyratestructure" in str(tariff) or "flatdemand" in str(tariff)
        path = self.folder / (f"{name}.json" if is_record else f"{name}.yaml")
        path.write_text((json.dumps if is_record else yaml.safe_dump)(tariff), encoding="utf-8")
        at_node = {"grid": {"tariff": path.name, **(grid or {})}, "load": None}
        self.columns["sink_use_equals", name, "load"] = np.broadcast_to(load, len(self.times))
        if pv is not None:
            self.model["techs"]["pv"] = {"base_tech": "supply", "carrier_out": "power"}
            self.columns["source_use_max", name, "pv"] = np.broadcast_to(pv, len(self.times))
            at_node["pv"] = None
        for tech, block in techs.items():
            self.model["techs"][f"{name}_{tech}"] = block
            at_node[f"{name}_{tech}"] = None
        self.model["nodes"][name] = {"techs": at_node}
        return self

    def table(self, name, values, dim="timesteps"):
        """An input of the whole model, from a series."""
        values.rename_axis(dim).to_frame(name).to_csv(self.folder / f"{name}.csv")
        self.model["data_tables"][name] = {"table": f"{name}.csv", "rows": dim, "columns": "inputs"}
        return self

    def write(self):
        dims = ["inputs", "nodes", "techs"]
        table = pd.DataFrame(self.columns, self.times.rename("timesteps")).rename_axis(columns=dims)
        table.to_csv(self.folder / "series.csv")
        series = {"table": "series.csv", "rows": "timesteps", "columns": dims}
        self.model["data_tables"]["series"] = series
        path = self.folder / "model.yaml"
        path.write_text(yaml.safe_dump(self.model), encoding="utf-8")
        return path

    def solve(self, **options):
        return read_model(self.write()).fit().solve(**({"gap": 0} | options))


def every_part(folder):
    """A prepared model that builds every part of the tariffs' math."""
    tiers = [{"up_to": 5000, "price": 0.1}, {"up_to": 9000, "price": 0.2}, {"price": 0.05}]
    floor = {"standing": 30, "energy": {"tiers": tiers}, "demand": {"price": 20, "ratchet": 0.5}}
    floor |= {"export": 0.15, "minimum": {"year": 9e5}}
    net = {"energy": [{"months": 1, "price": 0.1}, 0.3], "metering": "net_metering"}
    by_peak = {"tiers": [{"up_to": 100, "price": 0.2}, {"price": 0.1}], "up_to_per": "peak"}
    sold = {"energy": by_peak, "export": 0.3, "metering": "sell_all"}
    sites = Sites(folder, hours("2030-01-31 12:00", 4, "6h"))
    sites.add("floor", floor, [300, 90, 20, 9], pv=[0, 0, 50, 0])
    sites.add("net", net, 50, pv=[120, 0, 0, 0]).add("sold", sold, 50, pv=5)
    first_peak = {
        "index": [["meter_00001", "line_00001"]],
        "dims": ["tariff_meters", "tariff_lines"],
    }
    sites.model["data_definitions"]["tariff_so_far"] = {"data": 1, **first_peak}
    read_model(sites.write()).fit().write(folder / "prepared.yaml")
    return folder / "prepared.yaml"


def costs(result):
    """By node, what Calliope's `cost` holds."""
    return result.outputs.cost.sum(["techs", "costs"]).to_series().to_dict()


def metered(terms, times, load, pv=0.0):
    """The reading of a meter behind which all of `pv` is used or exported, without a solve.

    `terms` are a tariff in our format, and the steps are even.
    """
    load = np.broadcast_to(load, len(times))
    net = load - pv
    if terms.get("metering") == "sell_all":
        bought, sold = load, load - net
    else:
        bought, sold = net.clip(min=0), (-net).clip(min=0)
    by_tech = ("nodes", "techs", "carriers")
    inputs = xr.Dataset(
        {
            "active": (("nodes", "techs"), [[True, True]]),
            "base_tech": ("techs", np.array(["supply", "demand"], dtype=object)),
            "carrier_out": (by_tech, [[[True], [False]]]),
            "carrier_in": (by_tech, [[[False], [True]]]),
            "tariff_terms": ("techs", np.array([json.dumps(terms), np.nan], dtype=object)),
            "sink_use_equals": ("timesteps", load),
            "timestep_resolution": ("timesteps", np.full(len(times), (times[1] - times[0]) / HOUR)),
            "timestep_weights": ("timesteps", np.ones(len(times))),
        },
        {"nodes": ["site"], "techs": ["grid", "load"], "carriers": ["power"], "timesteps": times},
    )
    outputs = xr.Dataset({"flow_out": ("timesteps", bought), "flow_export": ("timesteps", sold)})
    (reading,) = meter_readings(inputs, outputs)
    return reading
