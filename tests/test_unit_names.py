"""The currency and the units that a model names."""

import pytest
import xarray as xr

from calliope_ext.unit_names import UnitNames, name_warnings, quantity, titled


@pytest.mark.parametrize(
    ("power", "energy"),
    [("kW", "kWh"), ("MWth", "MWhth"), ("MMBtu/h", "MMBtu"), ("ton", "ton·h")],
)
def test_power_and_energy_follow_from_each_other(power, energy):
    for given in ({"unit_of_power": power}, {"unit_of_energy": energy}):
        units = UnitNames.of(xr.Dataset(given))
        assert (units.power, units.energy) == (power, energy)


def test_a_carrier_or_a_cost_class_may_have_its_own():
    names = {"currency": "€", "unit_of_power": "kW", "unit_of_h2": "kg", "unit_of_co2": "t"}
    inputs = xr.Dataset(names, {"costs": ["co2", "monetary", "nox"]})
    units = UnitNames.of(inputs)
    assert [units.power_of("h2"), units.energy_of("h2"), units.energy_of("heat")] == [
        *("kg/h", "kg", "kWh")
    ]
    assert [units.cost_of(name) for name in ("co2", "monetary", "nox")] == ["t", "€", ""]
    assert units.objective == "€"
    assert UnitNames.of(inputs.assign(objective_cost_weights=("costs", [1, 0, 0]))).objective == "t"


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1.53986e6, "€", "€1,539,860"),
        (-1200, "US$", "−US$1,200"),
        (0.25, "CHF", "0.25 CHF"),
        (415.2, "", "415"),
    ],
)
def test_quantities(value, unit, text):
    assert quantity(value, unit) == text


def test_a_title_has_its_unit_only_if_all_of_that_is_known():
    assert titled("Price", "€", per="kg/h") == "Price (€/(kg/h))"
    assert titled("Price", "€", per="") == titled("Price", "") == "Price"


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"currency": "€", "unit_of_heat": "MMBtu", "unit_of_power": "kW", "colour": "red"}, None),
        ({"unit_of_haet": "kW"}, "Did you mean `unit_of_heat`?"),
        ({"curency": "€"}, "Did you mean `currency`?"),
        ({"units_of_power": "kW"}, "Did you mean `unit_of_power`?"),
        ({"currency": ("techs", ["€"])}, "not one text under `data_definitions`"),
        ({"unit_of_power": "kW", "unit_of_energy": "MWh"}, "No number is converted"),
    ],
)
def test_a_name_that_labels_nothing_gets_a_warning(names, message):
    messages = list(name_warnings(xr.Dataset(names, {"carriers": ["heat"]})))
    assert [message in text for text in messages] == [True] * bool(message)
