"""Steps of any length, multipliers, clustered days, operate mode and the scale of the numbers."""

import pandas as pd
import pytest

from calliope_ext import InputError, read_model
from calliope_ext.model.definitions.multipliers import on_timesteps
from tests.cases import (
    CONCAVE,
    CONVEX,
    Cases,
    cost,
    cost_at,
    of,
    sized,
    solved,
    supply,
)

TIMED = "points: {load: [0.2, 0.6, 1], fuel: [0.5, 0.7, 1.5]}\nmultipliers: weather.csv\n"


def write_weather(folder, capacity, fuel, start="2030-01-01"):
    time = pd.date_range(start, periods=len(fuel), freq="1h", name="time")
    pd.DataFrame({"capacity": capacity, "fuel": fuel}, time).to_csv(folder / "weather.csv")


@pytest.mark.parametrize("resample", [None, "1h", "3h"])
def test_half_load_costs_the_same_at_any_step(tmp_path, resample):
    cases = Cases(tmp_path, step="15min")
    cases.model["config"]["init"]["resample"] = {"timesteps": resample}
    demand = [50 / 4] * 24
    cases.add("convex", CONVEX, demand, **sized(100))
    cases.add("concave", CONCAVE, demand, **sized(100))
    write_weather(tmp_path, capacity=[1] * 8, fuel=[1, 2, 3, 1, 1, 1, 9, 9])
    cases.add("timed", TIMED, demand, **sized(100))

    result = read_model(cases.write()).fit().solve(gap=0)
    assert result.model.inputs.timesteps.size == {None: 24, "1h": 6, "3h": 2}[resample]
    costs = [cost_at(result, node) for node in ("convex", "concave", "timed")]
    assert costs == pytest.approx([6 * 65, 6 * 90, 9 * 65])


def test_multipliers_scale_capacity_and_flow(tmp_path):
    cases = Cases(tmp_path)
    cases.model["techs"]["backup"] = supply("heat", 10)
    write_weather(tmp_path, capacity=[1, 0.5, 1.2, 0], fuel=[1, 2, 1.1, 1])
    names = ["bounds", "sos2", "triangles"]
    for name in names:
        cases.add(name, TIMED, [60, 60, 120, 30], {"backup": None}, **sized(100),
                  part_load_formulation=name)  # fmt: skip
    cases.add("sve", TIMED, [60, 60, 120, 30], {"backup": None}, **sized(100),
              part_load_method="sve")  # fmt: skip

    result = read_model(cases.write()).fit().solve(gap=0)
    for name in [*names, "sve"]:
        first = 90 if name == "sve" else 70
        fuel = [first, 2 * 50 * 1.5, 1.1 * 120 * 1.5, 0]
        assert solved(result, "flow_out", name, carriers="heat") == pytest.approx([60, 50, 120, 0])
        assert solved(result, "flow_in", name, carriers="fuel") == pytest.approx(fuel)


def test_multipliers_must_cover_the_timesteps_in_use(tmp_path):
    cases = Cases(tmp_path)
    write_weather(tmp_path, capacity=[1, 1], fuel=[2, 3], start="2030-01-01 01:00")
    cases.add("timed", TIMED, [50] * 4, **sized(100))
    path = cases.write()
    with pytest.raises(InputError, match=r"weather\.csv.*timestep 2030-01-01 00:00"):
        read_model(path)
    subset = {"config.init.subset.timesteps": ["2030-01-01 01:00", "2030-01-01 02:00"]}
    inputs = read_model(path, overrides=subset).fit().to_calliope().inputs
    assert inputs.part_load_flow_multiplier.to_series().dropna().tolist() == [2, 3]


def test_finer_multipliers_are_averaged():
    series = pd.Series([1.0, 2, 3, 5], pd.date_range("2030-01-01", periods=4, freq="30min"))
    steps = pd.date_range("2030-01-01", periods=2, freq="1h")
    assert on_timesteps(series, steps).tolist() == [1.5, 4]


def test_clustered_days_count_with_their_weights(tmp_path):
    cases = Cases(tmp_path, step="12h")
    cases.add("unit", CONVEX, [12 * load for load in (30, 80, 1, 1, 100, 0)], **sized(100))
    days = ["2030-01-01", "2030-01-02", "2030-01-03"]
    cases.model["config"]["init"]["time_cluster"] = "typical_day"
    cases.model["data_definitions"] = {
        "typical_day": {"data": [days[0], days[0], days[2]], "index": days, "dims": "datesteps"},
        "cyclic_storage": False,
    }
    result = read_model(cases.write()).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(12 * (2 * (55 + 110) + 150))


def test_operate_mode(tmp_path):
    cases = Cases(tmp_path)
    cases.model["config"]["init"]["mode"] = "operate"
    cases.model["config"]["build"] = {"operate": {"window": "2h", "horizon": "4h"}}
    demand = [0, 30, 80, 100, 30, 80]
    cases.add("convex", CONVEX, demand, flow_cap=of("heat", 100))
    cases.add("concave", CONCAVE, demand, flow_cap=of("heat", 100))
    cases.add(
        "machines", CONVEX, demand, flow_cap=of("heat", 100), flow_cap_per_unit=of("heat", 50)
    )

    result = read_model(cases.write()).fit().solve(gap=0)
    expected = {
        "convex": [0, 55, 110, 150, 55, 110],
        "concave": [0, 54, 108, 120, 54, 108],
        "machines": [0, 35, 110, 150, 35, 110],
    }
    for name, fuel in expected.items():
        assert solved(result, "flow_in", name, carriers="fuel") == pytest.approx(fuel)


def add_plant(cases, name, curve, scale, most):
    """Demand of 10 and then 3, in kW times `scale`, and a backup at 2.5 a kWh."""
    grid, backup = ({"cost_flow_out": cost(price / scale)} for price in (1, 2.5))
    cases.model["techs"]["backup"] = supply("heat", 0)
    cases.add(name, curve, [10 * scale, 3 * scale], {"grid": grid, "backup": backup},
              flow_cap_max=of("heat", most * scale),
              cost_om_annual=cost(0.1 * 8760 / 2 / scale, "heat"))  # fmt: skip


# Curve, size and cost. The convex unit is sized to meet 10 at its best load, 0.6, which leaves 3
# below its minimum and to the backup. The concave one is best at full load, and meets both.
PLANS = {
    "convex": (CONVEX, 50 / 3, 35 / 3 + 7.5 + 5 / 3),
    "concave": (CONCAVE, 10, 12 + 5.4 + 1),
}


@pytest.fixture(scope="module")
def scaled(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("scale"))
    for shape, (curve, _, _) in PLANS.items():
        add_plant(cases, f"{shape}_kw", curve, scale=1, most=100)
        add_plant(cases, f"{shape}_mw", curve, scale=1e-3, most=100)
        add_plant(cases, f"{shape}_huge", curve, scale=1, most=1e9)
    return read_model(cases.write()).fit().solve(gap=0)


@pytest.mark.parametrize("shape", PLANS)
@pytest.mark.parametrize(("case", "scale"), [("kw", 1), ("mw", 1e-3), ("huge", 1)])
def test_neither_units_nor_a_huge_limit_change_the_plan(scaled, shape, case, scale):
    _, size, total = PLANS[shape]
    name = f"{shape}_{case}"
    assert solved(scaled, "flow_cap", name, carriers="heat") == pytest.approx(size * scale)
    assert cost_at(scaled, name) == pytest.approx(total)
    active = [size * scale * on for on in solved(scaled, "part_load_on", name)]
    assert solved(scaled, "part_load_active_cap", name) == pytest.approx(active)
