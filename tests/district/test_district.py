"""The models in model/ and the shipped scenarios, against the case study's known figures."""

from pathlib import Path

import pytest

from calliope_ext import read_model
from calliope_ext.district.inputs import published
from calliope_ext.district.inputs.builtin import generate_year
from calliope_ext.district.plan import on_inputs
from calliope_ext.errors import Note
from calliope_ext.workflow.scenarios import Scenario

WINTER, SUMMER = ("2005-01-01", "2005-01-07"), ("2005-07-08", "2005-07-14")
HOUR = ("2005-07-11 12:00", "2005-07-11 13:00")

pytestmark = pytest.mark.usefixtures("in_the_checkout")


@pytest.fixture(scope="module")
def builtin(tmp_path_factory):
    folder = tmp_path_factory.mktemp("builtin")
    generate_year(Path(__file__).parents[2] / "data/profiles.yaml").write(folder)
    return {"inputs": "builtin", "inputs_dir": folder}


def read(name, days, model="model/model.yaml", *, inputs, inputs_dir):
    scenario = Scenario(model=model, files=[f"config/scenarios/{name}.yaml"])
    scenario = on_inputs(scenario, inputs, inputs_dir)
    with pytest.warns(Note, match="at load 0|takes the place of"):
        return read_model(model, overrides=scenario.overrides(days))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "days", "optimum", "extra"),
    [("base", WINTER, 3989.4, 464), ("limited_dumping", SUMMER, -500.1, None)],
)
def test_constant_efficiencies_give_the_known_optimum(
    name, days, optimum, extra, published_dir, tmp_path
):
    published.read_year(published_dir).write(tmp_path)
    published.convert_curves(published_dir, tmp_path / "curves")
    model = read(name, days, inputs="published", inputs_dir=tmp_path)
    result = model.fit(method="sve").solve(gap=0.0001)
    assert result.summary.objective == pytest.approx(optimum, abs=2)
    if extra:
        prices = {"gas": 0.025, "power": 0.095, "driving_heat": 0.025 / 0.8}
        assert result.expost(prices, redispatch=False).nonlinear_extra == pytest.approx(
            extra, abs=10
        )


def test_nominal_sve_takes_efficiencies_from_the_curves(builtin):
    units = read("nominal_sve", HOUR, **builtin).fit(method="sve").units
    fits = {fitted.unit.tech: fitted.fits[0] for fitted in units}
    assert 1 / fits["ahp"]["power"].flow[-1] == pytest.approx(5.07, abs=0.01)
    assert fits["chp"]["district_heat"].flow[-1] == pytest.approx(0.852, abs=0.002)


@pytest.mark.slow
def test_all_curves_linearises_the_boilers(builtin):
    units = read("all_curves", HOUR, **builtin).fit(method="equidistant", breakpoints=3).units
    assert {fitted.method for fitted in units if fitted.unit.tech == "boiler"} == {"equidistant"}


@pytest.mark.slow
def test_the_full_district_has_each_building_and_can_have_catalogue_chillers(builtin):
    model = read("catalogue_chillers", HOUR, model="model/full_district.yaml", **builtin)
    assert model.calliope.inputs.sizes["nodes"] == 21
    assert {unit.node for unit in model.units if unit.tech == "chp"} == {"plant", "hotel"}
    assert sum(unit.tech == "boiler" for unit in model.units) == 12
    assert {unit.tech for unit in model.units if unit.unit_size} == {"ec", "ahp", "hrar"}
