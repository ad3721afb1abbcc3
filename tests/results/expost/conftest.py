"""One model in which each node is a case of its own, small enough to work out by hand.

Timesteps last two hours. Gas costs 0.1. The boiler's curve has gas 0.5, 0.8 and 1.5 at loads 0.2,
0.5 and 1, so its constant efficiency burns 1.5 for each unit of heat.
"""

import pandas as pd
import pytest
import yaml

from calliope_ext import read_model

TIMES = pd.date_range("2030-01-01", periods=3, freq="2h")

CURVES = {
    "boiler.csv": "load,gas\n0.2,0.5\n0.5,0.8\n1,1.5\n",
    "electrolyser.csv": "load,heat\n0.2,0.1\n0.5,0.4\n1,0.6\n",
    "chp.csv": "load,gas,heat\n0,0.5,0\n0.5,1.5,0.4\n1,2.5,1\n",
    "chiller.csv": "load,power\n0,0.1\n1,0.2\n",
    "smooth.yaml": "flows: {gas: [{load: [0, 1], coefficients: [0.2, 0.3, 1]}]}",
    "sized.yaml": """
        sizes:
          - {size: 50, points: {load: [0, 1], gas: [0.6, 2]}}
          - {size: 150, points: {load: [0, 1], gas: [0.2, 1]}}
    """,
    "weather.yaml": "{table: boiler.csv, multipliers: weather.csv}",
    "weather.csv": "time,capacity,gas\n"
    + "".join(f"{time},{row}\n" for time, row in zip(TIMES, ["1,1", "0.5,2", "1,1"], strict=True)),
}

# In kW. `island` and `twins` are described where they are tested.
DEMAND = {
    ("constant", "heat"): [50, 100, 0],
    ("low", "heat"): [10, 0.04, 0],
    ("chord", "heat"): [50, 100, 0],
    ("catalogue", "heat"): [50, 20, 0],
    ("unbuilt", "heat"): [0, 0, 0],
    ("on_input", "heat"): [30, 0, 0],
    ("sized", "heat"): [50, 0, 0],
    ("weather", "heat"): [25, 25, 0],
    ("token", "heat"): [50, 0, 0],
    ("priced", "heat"): [50, 0, 0],
    ("twins", "heat"): [140, 0, 0],
    ("island", "cold"): [50, 50, 0],
    ("island", "power"): [40, 90, 0],
}


def rated(value, carrier):
    return {"data": value, "index": carrier, "dims": "carriers"}


def money(value):
    return {"data": value, "index": "monetary", "dims": "costs"}


def converter(curve, source="gas", product="heat", size=100, **more):
    rating = rated(size, more.get("part_load_carrier", product))
    return {
        "base_tech": "conversion",
        "carrier_in": source,
        "carrier_out": product,
        "part_load_curve": curve,
        "part_load_method": "sve",
        **({"flow_cap_min": rating, "flow_cap_max": rating} if size else {}),
        **more,
    }


def supply(capacity_cost=None):
    tech = {"base_tech": "supply", "carrier_out": "gas", "cost_flow_out": money(0.1)}
    if capacity_cost:  # for the six hours of the model
        tech |= {"cost_flow_cap": money(capacity_cost * 8760 / 6), "lifetime": 1}
    return tech


TECHS = {
    "mains": supply(),
    "token_gas": supply(1e-5),
    "priced_gas": supply(0.5),
    "boiler": converter("boiler.csv"),
    "straight": converter("boiler.csv", part_load_method="equidistant", part_load_breakpoints=2),
    "modules": converter("boiler.csv", size=None, cap_method="integer")
    | {"flow_cap_per_unit": rated(40, "heat"), "purchased_units_max": 2},
    "spare": converter("boiler.csv", part_load_method="exact")
    | {"flow_cap_min": rated(0, "heat"), "cost_flow_cap": money(1), "lifetime": 1},
    "electrolyser": converter("electrolyser.csv", part_load_carrier="gas"),
    "by_size": converter("sized.yaml", flow_out_eff=1),
    "outdoor": converter("weather.yaml", part_load_method="exact", part_load_breakpoints=2),
    "twin_a": converter("smooth.yaml"),
    "twin_b": converter("smooth.yaml", flow_out_eff=0.6),
    "chp": converter("chp.csv", product=["power", "heat"], part_load_carrier="power"),
    "chiller": converter("chiller.csv", "power", "cold"),
    "dump": {"base_tech": "demand", "carrier_in": "heat"},
    **{f"{carrier}_use": {"base_tech": "demand", "carrier_in": carrier} for _, carrier in DEMAND},
}

NODES = {
    "constant": ["mains", "boiler"],
    "low": ["mains", "boiler"],
    "chord": ["mains", "straight"],
    "catalogue": ["mains", "modules"],
    "unbuilt": ["mains", "spare"],
    "on_input": ["mains", "electrolyser"],
    "sized": ["mains", "by_size"],
    "weather": ["mains", "outdoor"],
    "token": ["token_gas", "boiler"],
    "priced": ["priced_gas", "boiler"],
    "twins": ["mains", "twin_a", "twin_b"],
    "island": ["mains", "chp", "chiller", "dump"],
}


def write_model(folder, nodes):
    for name, text in CURVES.items():
        (folder / name).write_text(text)
    demand = {
        (at, f"{carrier}_use"): rates for (at, carrier), rates in DEMAND.items() if at in nodes
    }
    (2 * pd.DataFrame(demand, index=TIMES)).to_csv(folder / "demand.csv")
    placed = {node: NODES[node] + [tech for at, tech in demand if at == node] for node in nodes}
    model = {
        "config": {"init": {"extra_math": ["milp"]}},
        "data_tables": {
            "demand": {
                "table": "demand.csv",
                "rows": "timesteps",
                "columns": ["nodes", "techs"],
                "add_dims": {"inputs": "sink_use_equals"},
            }
        },
        "techs": {tech: TECHS[tech] for techs in placed.values() for tech in techs},
        "nodes": {node: {"techs": dict.fromkeys(techs)} for node, techs in placed.items()},
    }
    (folder / "model.yaml").write_text(yaml.safe_dump(model))
    return folder / "model.yaml"


@pytest.fixture(scope="session")
def cases(tmp_path_factory):
    """The solved model of all the cases."""
    path = write_model(tmp_path_factory.mktemp("cases"), NODES)
    return read_model(path).fit().solve(gap=0, grow=False)


@pytest.fixture(scope="session")
def findings(cases):
    return cases.expost()


@pytest.fixture
def model_of(tmp_path):
    """Writes a model of some of the cases."""
    return lambda *nodes: write_model(tmp_path, nodes)
