"""A site with every kind of plant, whose best design can be worked out by hand.

Each node wants 100, 100, 40 and 40 kW of heat in four steps that make up a year, from fuel at 1.
"""

import pytest

from calliope_ext import read_model
from tests.cases import Cases, cost, of, sized, supply

DEMAND = [100, 100, 40, 40]
HOURS = 2190
FULL_LOAD_ONLY = "load,fuel\n0.999,0.999\n1,1\n"
LINE = "load,fuel\n0.2,0.25\n1,1.25\n"


def site(folder):
    cases = Cases(folder, f"{HOURS}h")
    energy = [kw * HOURS for kw in DEMAND]
    bought = {"lifetime": 10, "cost_flow_cap": cost(1000, "heat"), "flow_cap_max": of("heat", 200)}
    (folder / "price.csv").write_text("size,monetary\n30,40000\n150,160000\n")
    cases.model["techs"]["grid"]["cost_flow_out"] = {
        "data": [1, 0.2],
        "index": ["monetary", "co2"],
        "dims": "costs",
    }
    cases.model["data_definitions"] = {
        "objective_cost_weights": {"data": [1, 0], "index": ["monetary", "co2"], "dims": "costs"}
    }
    cases.add("equal", LINE, energy, part_load_machines=2, **bought)
    cases.add(
        "own",
        FULL_LOAD_ONLY,
        energy,
        part_load_machines_max=3,
        cost_flow_cap_curve="price.csv",
        lifetime=10,
    )
    cases.add("old", LINE, energy, **sized(120))
    cases.tech("plain", None, cost_om_annual=cost(5, "heat"), **bought)
    cases.model["techs"]["tank"] = {
        "base_tech": "storage",
        "carrier_in": "heat",
        "carrier_out": "heat",
        "lifetime": 20,
        "cost_storage_cap": cost(0.1),
    }
    cases.node("stored", energy, plain=None, tank=None)
    cases.model["techs"]["well"] = supply("heat", 0.5)
    cases.model["techs"]["pipe"] = {
        "base_tech": "transmission",
        "carrier_in": "heat",
        "carrier_out": "heat",
        "link_from": "source",
        "link_to": "far",
        "lifetime": 40,
        "cost_flow_cap": cost(400),
    }
    cases.node("far", energy)
    cases.model["nodes"]["source"] = {"techs": {"well": None}}
    cases.model["overrides"] = {"dear": {"techs.grid.cost_flow_out.data": [2, 0.2]}}
    return cases


@pytest.fixture(scope="session")
def model_file(tmp_path_factory):
    return site(tmp_path_factory.mktemp("site")).write()


@pytest.fixture(scope="session")
def fitted(model_file):
    return read_model(model_file).fit()


@pytest.fixture(scope="session")
def best(fitted, model_file):
    return fitted.solve(gap=0, folder=model_file.parent / "best")
