"""Starts, minimum times, standby, machines and Calliope's own limits, against enumeration."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calliope_ext import read_model
from tests.cases import Cases, cost, cost_at, of, sink, supply
from tests.marks import slow
from tests.math.enumeration import BACKUP, CURVE, DUMP, MOST, Plant

POWER = [0, 95, 8, 100, 45, 0]


def plants(step):
    """Costs and times grow with the timestep, so that each key matters at every resolution."""
    times = {"up": 2.5 * step, "down": 2 * step}
    every = {"start": 0.1 * step, "standby": 0.05, **times}
    return {
        "free": Plant(),
        "start": Plant(start=0.8 * step),
        "up": Plant(up=times["up"]),
        "down": Plant(down=times["down"]),
        "standby": Plant(standby=0.2),
        "ramp": Plant(ramp=0.1),
        "floor": Plant(floor=0.8),
        "every": Plant(**every, ramp=0.3, floor=0.5),
        "machines": Plant(machines=2),
        "machines_every": Plant(machines=2, **every, ramp=0.1),
        "sizes_every": Plant(machines=2, size=45, **every, ramp=0.1),
    }


def keys_of(plant):
    keys = {
        "cost_part_load_start": plant.start and cost(plant.start),
        "part_load_min_up": plant.up,
        "part_load_min_down": plant.down,
        "part_load_standby": plant.standby and of("fuel", plant.standby),
        "flow_ramping": plant.ramp,
        "flow_out_min_relative": plant.floor,
        "cost_flow_cap": cost(plant.rent, "heat"),
        "cost_depreciation_rate": cost(8760),
    }
    if plant.size:
        keys |= {"cap_method": "integer", "purchased_units_max": plant.machines}
        keys["flow_cap_per_unit"] = of("heat", plant.size)
    else:
        keys |= {"flow_cap_max": of("heat", MOST), "part_load_machines": plant.machines}
    return {key: value for key, value in keys.items() if value}


def written(folder, chosen, hours, power=POWER):
    cases = Cases(folder, times=pd.to_timedelta(np.cumsum(hours) - hours, "h"))
    cases.model["techs"]["backup"] = supply("heat", BACKUP)
    cases.model["techs"]["dump"] = sink("heat", cost_flow_in=cost(DUMP))
    for name, plant in chosen.items():
        beside = {"backup": None, "dump": None}
        cases.add(name, CURVE, np.multiply(power, hours), beside, **keys_of(plant))
    return cases


def costs_of(result, names):
    return {name: cost_at(result, name) for name in names}


@pytest.fixture(scope="module", params=[3, *slow(0.25)])
def solved(request, tmp_path_factory):
    hours, chosen = [request.param] * len(POWER), plants(request.param)
    fitted = read_model(written(tmp_path_factory.mktemp("plant"), chosen, hours).write()).fit()
    expected = {name: plant.least_cost(POWER, hours) for name, plant in chosen.items()}
    return fitted, fitted.solve(gap=0), expected


def test_each_key_and_all_together_equal_enumeration(solved):
    _, result, expected = solved
    assert costs_of(result, expected) == pytest.approx(expected)
    assert result.summary.bound == pytest.approx(sum(expected.values()))
    assert all(abs(expected[name] / expected["free"] - 1) > 0.01 for name in list(expected)[1:])


def test_ex_post_finds_the_schedule_on_its_curve_already(solved):
    findings = solved[1].expost()
    assert findings.nonlinear_extra == pytest.approx(0, abs=1e-6)
    assert findings.true_cost == pytest.approx(sum(solved[2].values()))


@pytest.mark.parametrize("formulation", ["sos2", "triangles"])
def test_the_other_formulations_agree(tmp_path, formulation):
    plant, hours = plants(1)["machines_every"], [1] * len(POWER)
    model = read_model(written(tmp_path, {"unit": plant}, hours).write())
    result = model.fit(formulation=formulation).solve(gap=0)
    assert result.summary.objective == pytest.approx(plant.least_cost(POWER, hours))


def test_minimum_times_are_hours_where_timesteps_differ(tmp_path):
    hours = [1, 3, 0.5, 0.5, 1, 1]
    chosen = {"up": Plant(up=2), "down": Plant(down=1), "long": Plant(up=1000, down=1000)}
    result = read_model(written(tmp_path, chosen, hours).write()).fit().solve(gap=0)
    expected = {name: plant.least_cost(POWER, hours) for name, plant in chosen.items()}
    assert costs_of(result, chosen) == pytest.approx(expected)
    assert min(expected.values()) > Plant().least_cost(POWER, hours) + 1


def test_minimum_times_follow_resampling(tmp_path):
    plant = Plant(up=1.5, down=1)
    cases = written(tmp_path, {"unit": plant}, [1 / 6] * 18, np.repeat(POWER, 3))
    cases.model["config"]["init"]["resample"] = {"timesteps": "30min"}
    result = read_model(cases.write()).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(plant.least_cost(POWER, [0.5] * 6))


def test_a_start_costs_in_each_class_and_a_clustered_day_follows_itself(tmp_path):
    """Three days like the first, in which the unit runs until noon and so starts at midnight."""
    cases = Cases(tmp_path, "12h")
    start = {"data": [2, 7], "index": ["monetary", "co2"], "dims": "costs"}
    keys = {"flow_cap_max": of("heat", 100), "cost_part_load_start": start}
    cases.add("unit", "load,fuel\n0.5,0.5\n1,1\n", [1200, 0] * 3, **keys)
    days = {"data": "2030-01-01", "index": [f"2030-01-0{d}" for d in (1, 2, 3)]}
    cases.model["data_definitions"] = {
        "objective_cost_weights": start | {"data": [1, 0]},
        "days": days | {"data": [days["data"]] * 3, "dims": "datesteps"},
        "cyclic_storage": False,
    }
    cases.model["config"]["init"]["time_cluster"] = "days"
    costs = read_model(cases.write()).fit().solve(gap=0).model.results.cost
    by_class = costs.sum(["nodes", "techs"]).to_series().to_dict()
    assert by_class == pytest.approx({"monetary": 3 * (1200 + 200), "co2": 3 * 700})


def test_the_example_costs_what_the_manual_says():
    root = Path(__file__).parents[2]
    model = read_model(root / "examples/engines/model.yaml", scenario="one_engine")
    objective = model.fit().solve(gap=0).summary.objective
    assert f"| {objective:.2f} |" in (root / "docs/plant.md").read_text("utf-8")


def test_a_model_gets_only_the_math_that_it_uses(tmp_path):
    def parts(plant):
        model = read_model(written(tmp_path, {"unit": plant}, [1] * 6).write()).fit().to_calliope()
        return set(model.math.build.variables.root)

    plain = parts(Plant())
    assert {name for name in plain if "part_load" in name} == {
        "part_load_on",
        "part_load_active_cap",
    }
    assert parts(Plant(start=1)) - plain == {"part_load_started", "part_load_stopped"}
