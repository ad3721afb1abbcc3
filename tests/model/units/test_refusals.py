"""What cannot be solved rightly is refused, with the file, the tech and the mend."""

import re
from dataclasses import replace

import pytest

from calliope_ext import InputError, PartLoadWarning, ShapeError, read_curve, read_model
from calliope_ext.model.units.linearise import FitOptions, fit_units
from calliope_ext.model.units.unit import Unit
from tests.cases import CHP, CONCAVE, CONVEX, WAVY, Cases, cost, during, of


def model_with(folder, curve=CONVEX, **keys):
    cases = Cases(folder)
    cases.add("plant", curve, [30, 80], **{"flow_cap_max": of("heat", 100), **keys})
    return cases.write()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"part_load_mn": 0.3}, "`part_load_mn`.*Did you mean `part_load_min`"),
        ({"curve": None, "partload_curve": "a.csv"}, "Did you mean `part_load_curve`"),
        ({"curve": None, "part_load": {"curve": "a.csv"}}, "flat, as `part_load_curve`"),
        ({"curve": None, "part_load_min": 0.3}, "but no `part_load_curve`"),
        ({"part_load_start_cost": 1}, "Did you mean `cost_part_load_start`"),
        ({"part_load_colour": 1}, "does not exist. The keys are"),
        ({"part_load_curve": "absent.csv"}, r"absent\.csv"),
        ({"base_tech": "storage", "carrier_in": "heat"}, "a `storage` tech cannot have"),
        ({"include_storage": True}, "Make the store a tech of its own"),
        ({"carrier_out": ["heat", "fuel"]}, "`fuel` is both an input and an output"),
        ({"curve": CHP, "carrier_out": ["heat", "steam"]}, "Set `part_load_carrier`"),
        ({"part_load_carrier": "haet"}, "Did you mean `heat`"),
        ({"curve": CHP.replace("steam", "ash")}, "column `ash` is no carrier"),
        ({"part_load_min": 0.1}, "from 0.2, the curve's lowest load"),
        ({"part_load_min": "30%"}, "`part_load_min` is `30%`"),
        ({"flow_cap_max": of("heat", 1e13)}, "needs a finite `flow_cap_max` for `heat`"),
        ({"flow_cap_per_unit": 10}, "`cap_method: integer`"),
    ],
)
def test_a_bad_tech_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_model(model_with(tmp_path, **keys)).fit()
    text = str(refusal.value)
    assert "model.yaml" in text and "`plant`" in text
    assert "\n" not in text.split("\nA YAML curve file")[0]


TWO_OUT = {"carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
BAD_PLANT = [
    ({"part_load_machines": 1.5}, "`part_load_machines` is 1.5. Give a whole number"),
    ({"part_load_machines": 0}, "`part_load_machines` is 0"),
    (
        {"part_load_machines": 2, "flow_cap_per_unit": 10, "cap_method": "integer"},
        "`flow_cap_per_unit` fixes the size",
    ),
    (
        {"part_load_machines": 3, "integer_dispatch": True, "purchased_units_max": 2},
        "only the 2 of `purchased_units_max` can run",
    ),
    ({"part_load_min_up": -1}, "`part_load_min_up` is -1. Give a number of hours"),
    ({"part_load_min_down": "2h"}, "`part_load_min_down` is `2h`"),
    ({"cost_part_load_start": cost(-1)}, "`cost_part_load_start` is `-1"),
    ({"cost_part_load_start": cost(1, "fuel")}, "for each unit of `heat` capacity"),
    ({"part_load_standby": of("heat", 0.1)}, "needs the tech's inputs as its index"),
    ({"part_load_standby": of("fuel", float("inf"))}, "`part_load_standby` is inf"),
    ({"part_load_relative": "often"}, "Give `true` or `false`"),
    ({"part_load_relative": True}, "What is the efficiency at full load"),
    ({"curve": CHP, **TWO_OUT, "part_load_relative": True, "flow_out_eff": 1}, "Tie the flows"),
    ({"part_load_loss_factor": 0.1}, "needs a tech with two outputs"),
    ({"curve": CHP, **TWO_OUT, "part_load_loss_factor": 0.1}, "or the curve's column"),
    ({**TWO_OUT, "part_load_loss_factor": of("heat", 0.1)}, "Index it by `steam`"),
    ({"base_tech": "supply", "carrier_in": None, **TWO_OUT}, "needs one `carrier_out`"),
    ({"curve": None, "part_load_min_up": 2}, "has `part_load_min_up` but no `part_load_curve`"),
    ({"part_load_machines_max": 0}, "`part_load_machines_max` is 0. Give a whole number"),
    ({"part_load_machines_max": 2, "part_load_machines": 2}, "Remove one of them"),
    ({"part_load_available": during([1, 0.5])}, "`part_load_available` is `0.5`"),
    ({"part_load_available": -1}, "`part_load_available` is `-1"),
    ({"part_load_cycling": 1.2}, "Give the degradation coefficient Cd, from 0 to 1"),
    ({"part_load_cycling": 0, "part_load_carrier": "fuel"}, "Set `part_load_carrier` to an output"),
    ({"cost_part_load_running": cost(-1)}, "`cost_part_load_running` is `-1"),
    ({"curve": None, "cost_part_load_running": cost(1)}, "but no `part_load_curve`"),
    (TWO_OUT, "has no column.*set `part_load_loss_factor`"),
]
PRICED = {"curve": None, "cost_flow_cap_curve": "price.csv", "lifetime": 20}
BAD_DESIGN = [
    (PRICED | {"cost_flow_cap_curve": 500}, "Give the path of a table"),
    (PRICED | {"cost_flow_cap_curve": "absent.csv"}, r"absent\.csv"),
    (PRICED | {"cost_storage_cap_curve": "price.csv"}, "prices a store, and the tech has none"),
    (PRICED | {"carrier_out": ["heat", "steam"]}, "does not say which of"),
    (
        PRICED | {"flow_cap_min": 300},
        "`flow_cap_min` is 300, and price.csv has sizes from 50 to 200",
    ),
    (PRICED | {"flow_cap_min": 10, "flow_cap_max": 20}, "so `flow_cap_min` cannot be met"),
    (PRICED | {"cap_method": "integer", "flow_cap_per_unit": 20}, "`flow_cap_per_unit` is 20"),
]


@pytest.mark.filterwarnings("ignore:Calliope ignores the `cap_method")
@pytest.mark.parametrize("batch", [BAD_PLANT[:9], BAD_PLANT[9:18], BAD_PLANT[18:], BAD_DESIGN])
def test_all_units_faults_are_reported_together(tmp_path, batch):
    cases = Cases(tmp_path)
    (tmp_path / "price.csv").write_text("size,monetary\n50,10\n200,20\n")
    for number, (keys, _) in enumerate(batch):
        cases.add(f"t{number}", demand=[30, 80], **{"curve": CONVEX, **keys})
    with pytest.raises(InputError, match=f"there are {len(batch)} faults") as refusal:
        read_model(cases.write())
    for number, (_, message) in enumerate(batch):
        assert re.search(f"- `t{number}`.*{message}", str(refusal.value))


def test_a_firm_demand_that_cannot_be_meant_is_refused(tmp_path):
    cases = Cases(tmp_path)
    for name, curve, keys in [
        ("alone", CONVEX, {}),
        ("none", None, {}),
        ("much", None, {"firm_share": 2}),
    ]:
        cases.add(name, curve, [30, 80], **keys)
        cases.model["nodes"][name]["firm_demand"] = of("heat", 50)
    with pytest.raises(InputError, match="there are 3 faults") as refusal:
        read_model(cases.write())
    for cause in ("only one machine, of `alone`,", "and no tech counts", "`firm_share` is `2"):
        assert cause in str(refusal.value)
    with pytest.raises(InputError, match="`firm_demand` belongs to a node"):
        read_model(model_with(tmp_path, firm_demand=of("heat", 50)))


def test_keys_that_do_nothing_or_too_much_are_named(tmp_path):
    cases = Cases(tmp_path)
    (tmp_path / "price.csv").write_text("size,monetary\n50,10\n200,20\n")
    keys = {"flow_cap_max": of("heat", 20), "cost_flow_cap": cost(1), "firm_share": 1}
    keys["lifetime"] = 9
    keys |= {"part_load_cycling": 0.9, "part_load_available": 2, "cost_flow_cap_curve": "price.csv"}
    cases.add("plant", CONCAVE, [30, 80], **keys)
    with pytest.warns(PartLoadWarning) as caught:
        read_model(cases.write())
    said = " ".join(str(one.message) for one in caught)
    for message in ("can never be built", "on top of price.csv", "no minimum load"):
        assert message in said
    assert "`part_load_available` reaches 2" in said and "`firm_share` does nothing" in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "no such file"),
        (b"techs: [", "not valid YAML"),
        (b"config: {init: {nmae: x}}", "nmae"),
    ],
)
def test_a_bad_model_file_is_refused(tmp_path, content, message):
    path = tmp_path / "model.yaml"
    if content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=rf"model\.yaml: .*{message}"):
        read_model(path)


def test_a_limit_without_an_index_is_pointed_out(tmp_path):
    with pytest.warns(PartLoadWarning, match="limits `fuel` to 100 too.*below about 66.7"):
        read_model(model_with(tmp_path, flow_cap_max=100))


def test_catalogue_sizes_on_any_curve_need_a_count(tmp_path):
    keys = {"flow_cap_max": None, "flow_cap_per_unit": 50, "cap_method": "integer"}
    with pytest.raises(InputError, match="Give the tech a `purchased_units_max`"):
        read_model(model_with(tmp_path, CONCAVE, **keys)).fit().to_calliope()


def unit_on(folder, text, outputs=()):
    path = folder / Cases(folder).curve("curve", text)
    curve = read_curve(path).for_tech("plant", "heat", ["fuel"], outputs)
    return Unit("site", "plant", "heat", ("fuel",), outputs, False, curve, path.name,
                curve.min_load, capacity_max=100)  # fmt: skip


@pytest.mark.parametrize("method", ["equidistant", "slsqp", "exact", "least_squares"])
@pytest.mark.parametrize("curve", [CONCAVE, WAVY, "load,fuel\n0,0\n0.5,0.51\n1,1\n"])
def test_bounds_refuse_a_curve_that_they_would_flatten(tmp_path, curve, method):
    with pytest.raises(ShapeError, match=r"`plant` at `site`.*convex curve for `fuel`.*`auto`"):
        fit_units([unit_on(tmp_path, curve)], FitOptions(method, formulation="bounds"))


def test_bounds_refuse_a_convex_by_product(tmp_path):
    unit = unit_on(tmp_path, "load,fuel,steam\n0,1,0\n0.5,1,0.1\n1,2,1\n", ("steam",))
    with pytest.raises(ShapeError, match=r"concave curve for `steam`.*piece 2"):
        fit_units([unit], FitOptions(formulation="bounds"))


def test_a_ripple_is_left_to_a_method_that_keeps_the_shape(tmp_path):
    unit = unit_on(tmp_path, "load,fuel\n0,1\n0.25,1\n0.5,1.52\n0.75,2\n1,2.5\n")
    (fitted,) = fit_units([unit], FitOptions("slsqp", 5, formulation="bounds"))
    assert fitted.fits[0]["fuel"].wrong_piece("convex") is None
    assert fitted.fits[0]["fuel"].rmse < 0.025  # 1% of the peak
    with pytest.raises(ShapeError, match=r"`fuel`, but piece 3 .*load 0.5 to 0.75"):
        fit_units([unit], FitOptions("equidistant", 5, formulation="bounds"))


def test_a_rounded_straight_line_gives_one_piece(tmp_path):
    """Its two lines would lie above its chord, and leave the unit no way to run."""
    unit = unit_on(tmp_path, "load,fuel\n0,0\n0.5,0.55556\n1,1.11111\n")
    (fitted,) = fit_units([unit], FitOptions("equidistant", 3))
    assert (fitted.formulation, fitted.fits[0]["fuel"].load.tolist()) == ("bounds", [0, 1])


def test_a_curve_by_size_needs_triangles(tmp_path):
    sizes = "".join(f"- {{size: {s}, points: {{load: [0, 1], fuel: [0, {s}]}}}}\n" for s in (1, 2))
    with pytest.raises(InputError, match="changes with the unit's size"):
        fit_units([unit_on(tmp_path, "sizes:\n" + sizes)], FitOptions(formulation="sos2"))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"formulation": "sos"}, "Did you mean `sos2`"),
        ({"method": "slsq"}, "Did you mean `slsqp`"),
        ({"breakpoints": 2.5}, "whole number"),
        ({"breakpoints": 10**6}, "limit of"),
    ],
)
def test_a_techs_own_settings_are_checked(tmp_path, settings, message):
    unit = replace(unit_on(tmp_path, CONVEX), settings=settings)
    with pytest.raises(InputError, match=f"`plant` at `site`: .*{message}"):
        fit_units([unit], FitOptions())
