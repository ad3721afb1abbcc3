"""Cycling below the minimum load, as EN 14825 and EnergyPlus define it."""

import numpy as np
import pytest

from calliope_ext import read_model
from calliope_ext.errors import InputError
from tests.cases import Cases, of, sized, solved, supply

LINE = "load,fuel\n0.25,0.5\n1,1.25\n"
NEED = np.array([5, 15, 25, 100])
RATIO = np.minimum(NEED / 25, 1)
STEADY = np.maximum(NEED, 25) + 25.0
BOILER = """
Boiler:HotWater, Old, NaturalGas, 1e5, 0.8, LeavingBoiler, Eff, autosize, 0.25, 1, 1, in, out;
Curve:Linear, Eff, 1, 0, 0, 1;
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cycling")
    cases = Cases(folder)
    (folder / "plant.idf").write_text(BOILER)
    cases.model["techs"]["backup"] = supply("heat", 9)
    cases.add("air", LINE, NEED, **sized(100), part_load_cycling_air=0.25)
    on_input = {"part_load_carrier": "fuel", "part_load_cycling_air": 0.25, **sized(125, "fuel")}
    cases.add("on_input", "load,heat\n0.4,0.2\n1,0.8\n", NEED, **on_input)
    for name, keys in {"eplus": {}, "steady": {"part_load_cycling": False}}.items():
        cases.add(
            name, None, NEED, {"backup": None}, part_load_curve="plant.idf", **sized(100), **keys
        )
    cases.add("lossy", None, NEED, part_load_curve="plant.idf", part_load_cycling=0.9, **sized(100))
    return read_model(cases.write()).fit().solve(gap=0)


def test_an_air_unit_follows_its_formula_closely_in_the_solve_and_exactly_ex_post(result):
    fuel = STEADY * RATIO / (1 - 0.25 * (1 - RATIO))
    for name in ("air", "on_input"):
        assert solved(result, "flow_in", name, carriers="fuel") == pytest.approx(
            fuel, abs=0.005 * 50
        )
    (duty,) = (one for one in result.duties if one.key[1] == "air")
    assert duty.running.true_flow("fuel") == pytest.approx(fuel, rel=1e-5)
    assert duty.hours_cycling == 2


def test_a_machine_from_energyplus_cycles_without_loss_unless_its_tech_says_otherwise(result):
    def fuel(name):
        return solved(result, "flow_in", name, carriers="fuel")

    assert fuel("eplus") == pytest.approx(NEED / 0.8)
    assert fuel("steady") == pytest.approx([0, 0, 25 / 0.8, 100 / 0.8])
    assert fuel("lossy") == pytest.approx(np.maximum(NEED, 25) / 0.8 * (0.9 * RATIO + 0.1))


def test_a_true_gap_is_proven_on_the_formula_for_air(tmp_path):
    cases = Cases(tmp_path)
    cases.add("air", LINE, NEED, **sized(100), part_load_cycling_air=0.25)
    summary = read_model(cases.write()).fit().solve(true_gap=1e-5).summary
    exact = (STEADY * RATIO / (1 - 0.25 * (1 - RATIO))).sum()
    assert (summary.true_cost, summary.true_bound) == pytest.approx((exact, exact), rel=2e-5)


def test_two_coefficients_are_refused_as_is_one_that_means_nothing(tmp_path):
    cases = Cases(tmp_path)
    most = {"flow_cap_max": of("heat", 100)}
    cases.add("both", LINE, NEED, **most, part_load_cycling=0.9, part_load_cycling_air=0.25)
    cases.add("whole", LINE, NEED, **most, part_load_cycling_air=1)
    with pytest.raises(InputError, match=r"(?s)Keep one.*Give a Cd below 1"):
        read_model(cases.write())
