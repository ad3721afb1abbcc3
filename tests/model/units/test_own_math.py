"""Models that bring their own math, above all Calliope's `urban_scale` example."""

import shutil
from importlib import resources
from pathlib import Path

import calliope
import numpy as np
import pytest

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.api import replacement_notes
from calliope_ext.backend.patches import quick_calliope
from tests.cases import CHP, CONVEX, Cases, sink, sized, solved, supply

MORNING = {
    "config.init.subset.timesteps": ["2005-07-01 06:00", "2005-07-01 11:00"],
}
HIGHS = {"config.build.backend": "highs", "config.solve.solver": "highs"}


@pytest.fixture(scope="module")
def urban_scale(tmp_path_factory):
    folder = tmp_path_factory.mktemp("urban") / "model"
    shutil.copytree(Path(str(resources.files("calliope"))) / "example_models/urban_scale", folder)
    scenarios = folder / "scenarios.yaml"  # whose solver option is CBC's
    scenarios.write_text(scenarios.read_text().replace("mipgap", "mip_rel_gap"))
    return folder / "model.yaml"


def with_curves(path, chp, boiler, **options):
    (path.parent / "chp.csv").write_text(chp)
    (path.parent / "boiler.csv").write_text(boiler)
    curves = {
        "techs.chp": {"part_load_curve": "chp.csv", "part_load_carrier": "electricity"},
        "techs.boiler.part_load_curve": "boiler.csv",
    }
    return read_model(path, overrides=MORNING | HIGHS | curves, **options)


def test_straight_lines_leave_the_objective_unchanged(urban_scale):
    with quick_calliope():
        plain = calliope.read_yaml(urban_scale, override_dict=MORNING | HIGHS)
        plain.build()
        plain.solve()
    chp = f"load,gas,heat\n0,0,0\n1,{1 / 0.405},0.8\n"
    model = with_curves(urban_scale, chp, "load,efficiency\n0,0.85\n1,0.85\n")
    assert model.units[-1].constant_ratios == pytest.approx({"gas": 1 / 0.405, "heat": 0.8})
    objective = model.fit().solve(gap=0).summary.objective
    assert objective == pytest.approx(plain.results.cost.sum().item())


def test_urban_scale_runs_on_curves_in_its_milp_scenario(urban_scale):
    chp = "load,gas,heat\n0.2,0.9,0.3\n0.6,1.6,0.6\n1,2.5,0.8\n"
    boiler = "load,gas\n0,0.05\n0.5,0.58\n1,1.2\n"
    with pytest.warns(PartLoadWarning, match="at load 0|takes the place of"):
        fitted = with_curves(urban_scale, chp, boiler, scenario="milp").fit()
    assert replacement_notes(fitted.units) == [
        "`chp` at `X1`: the curve takes the place of the constraint `link_chp_outputs`."
    ]
    with pytest.warns(PartLoadWarning, match="`mip_rel_gap: 0.05` serves as"):
        result = fitted.solve()
    size = 300 * np.array(solved(result, "part_load_on", "X1", "chp"))
    assert size.any()
    shown = min(step.objective for step in result.trace if step.objective is not None)
    assert (result.summary.objective, result.summary.penalty) == pytest.approx((shown, 0), abs=0.1)
    load = solved(result, "flow_out", "X1", "chp", carriers="electricity") / size.clip(1)
    heat = size * np.interp(load, [0.2, 0.6, 1], [0.3, 0.6, 0.8])
    assert solved(result, "flow_out", "X1", "chp", carriers="heat") == pytest.approx(heat)


def constraint(where, expression, foreach=("nodes", "techs", "timesteps")):
    return {"foreach": list(foreach), "where": where, "equations": [{"expression": expression}]}


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("own"))
    cases.model["techs"] |= {"vent": sink("steam"), "backup": supply("heat", 5)}
    chp = {**sized(100), "carrier_out": ["heat", "steam"], "part_load_carrier": "heat"}
    cases.add("tied", CONVEX, [30, 80], {"vent": None}, **chp, ratio=0.5)
    cases.add("freed", CHP, [30, 80], {"vent": None}, **chp, ratio=0.5)
    cases.add("named", CHP, [30, 80], {"vent": None}, **chp)
    cases.add("limited", CONVEX, [30, 80], {"backup": None}, **sized(100))
    cases.add("exempt", None, [30, 80], {"grid": {"flow_cap_max": 0}})
    named = "flow_out[techs=named, carriers=steam] == 2 * flow_out[techs=named, carriers=heat]"
    constraints = {
        "steam": constraint("ratio", "flow_out[carriers=steam] == ratio * flow_out[carriers=heat]"),
        "by_name": constraint("[named] in nodes", named, foreach=["nodes", "timesteps"]),
        "limit": constraint("[limited] in techs", "flow_in[carriers=fuel] <= 70"),
        "balance_conversion": {"where": "base_tech==conversion AND NOT [exempt] in techs"},
    }
    cases.math({"parameters": {"ratio": {"default": 0}}, "constraints": constraints})
    path = cases.write()
    return path, read_model(path).fit().solve(gap=0)


def test_a_users_ratio_holds_for_a_carrier_that_the_curve_leaves_out(own):
    assert solved(own[1], "flow_out", "tied", carriers="steam") == pytest.approx([15, 40])
    assert solved(own[1], "flow_in", "tied", carriers="fuel") == pytest.approx([55, 110])


@pytest.mark.parametrize("tech", ["freed", "named"])
def test_a_users_ratio_gives_way_to_the_curve(own, tech):
    assert solved(own[1], "flow_out", tech, carriers="steam") == pytest.approx([40, 80])


def test_all_other_math_of_the_user_stays(own):
    assert solved(own[1], "flow_out", "limited", carriers="heat") == pytest.approx([30, 60])
    assert solved(own[1], "flow_out", "exempt", carriers="heat") == pytest.approx([30, 80])


def test_a_carrier_with_neither_column_nor_ratio_is_refused(own):
    with pytest.raises(InputError, match=r"`tied` also has `steam`, for which the curve has no"):
        read_model(own[0], overrides={"techs.tied.ratio": None})
