"""What a design holds, and what it is refused for. Fuel costs 1, and every horizon is a year."""

import warnings

import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, read_model, read_result
from calliope_ext.cli import main
from calliope_ext.errors import Note
from tests.cases import Cases, cost, cost_at, of, sized, solved, supply

LINE = "load,fuel\n0.2,0.25\n1,1.25\n"
FULL_LOAD_ONLY = "load,fuel\n0.999,0.999\n1,1\n"
WEIGHT = 4380


def table(folder, text):
    (path := folder / "idea.csv").write_text(text, encoding="utf-8")
    return path


def priced(price, carrier="heat"):
    """A year of a unit of capacity costs a tenth of its price."""
    return {"lifetime": 10, "cost_flow_cap": cost(price, carrier)}


def site(folder):
    cases = Cases(folder)
    cases.model["data_definitions"] = {"timestep_weights": WEIGHT, "unit_of_power": "kW"}
    return cases


def add_island(cases):
    """N+1 of 200 kW, for which a pipe of 100 kW counts beside two boilers."""
    pipe = {"base_tech": "transmission", "carrier_in": "heat", "carrier_out": "heat"}
    pipe |= {"link_from": "shore", "link_to": "island", "firm_share": 1, **sized(100)}
    cases.model["techs"] |= {"well": supply("heat", 0.5), "pipe": pipe}
    cases.model["nodes"]["shore"] = {"techs": {"well": None}}
    most = of("heat", 2000)
    cases.add("island", LINE, [50, 50], part_load_machines=2, flow_cap_max=most, **priced(500))
    cases.model["nodes"]["island"]["firm_demand"] = of("heat", 200)


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """A node for each way in which a size can be bound."""
    cases = site(folder := tmp_path_factory.mktemp("plant"))
    (folder / "price.csv").write_text("size,monetary\n200,400000\n300,500000\n")
    on_curve = {"lifetime": 10, "cost_flow_cap_curve": "price.csv"}
    catalogue = {"cap_method": "integer", "purchased_units_max": 2, **priced(1000)}
    most = of("heat", 400)
    cases.add("both", None, [50, 20], flow_out_eff=0.8, **priced(100, None))
    cases.add("capped", None, [140, 20], flow_cap_max=100)
    cases.add("fixed", None, [50, 20], flow_cap_min=100, flow_cap_max=100, **priced(100, None))
    cases.add("own", LINE, [300, 100], part_load_machines_max=2, flow_cap_max=most, **on_curve)
    cases.add("single", None, [100, 100], flow_cap_max=of("heat", 210), **on_curve)
    cases.add("units", LINE, [100, 40], flow_cap_per_unit=of("heat", 100 / 3), **catalogue)
    cases.add("equal", LINE, [100, 40], part_load_machines=3, **priced(1000))
    cases.add("old", LINE, [90, 40], **sized(120))
    cases.model["techs"]["old"]["name"] = "Old boilers"
    cases.add("some", FULL_LOAD_ONLY, [100, 40], part_load_machines_max=3, **priced(10))
    cases.model["techs"]["some"]["flow_cap_max"] = of("heat", 200)
    cases.model["techs"]["tank"] = {
        **{"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat"},
        **{f"flow_cap_per_storage_cap_{end}": 1 / 3 for end in ("min", "max")},
        **{"cost_storage_cap": cost(100), **priced(50)},
    }
    cases.add("store", None, [10, 10], {"tank": None, "gone": None})
    cases.tech("gone", None, active=False)
    cases.model["nodes"]["equal"]["firm_demand"] = of("heat", 100)
    add_island(cases)
    return read_model(cases.write()).fit()


def test_a_typed_design_is_held_as_it_was_meant(plant, tmp_path):
    text = """tech,capacity,storage,machine
        both,100
        capped,150
        fixed,60
        own,250,,1
        own,250,,2
        single,290
        units,33.3,,1
        units,33.3,,2
        units,33.3,,3
        equal,120
        OLD BOILERS,90
        some,60,,1
        some,0,,3
        tank,66.67,200
        gone,0
        island,200
    """
    with pytest.warns(PartLoadWarning) as caught:
        run = plant.solve(gap=0, design=table(tmp_path, text))
    said = " ".join(str(one.message) for one in caught)
    for words in (
        "`own` at `own` is held at 500, though its `flow_cap_max` is 400",
        "`old` at `old` is held at 90, though its `flow_cap_min` is 120",
        "held at 3, though its `purchased_units_max` is 2",
        "`capacity` of 99.9 is taken as 100",
        "`capacity` of 66.67 is taken as 66.66667",
        "`heat` at `equal` is 20 kW short of its `firm_demand`",
    ):
        assert words in said
    assert "`island`" not in said and run.unmet.empty

    costs = {
        "both": (100 + 100 / 0.8) * 10 + WEIGHT * 70 / 0.8,
        "capped": WEIGHT * 160,
        "fixed": (60 + 60) * 10 + WEIGHT * 70,
        "own": 2 * 45_000 + WEIGHT * 1.25 * 400,
        "single": 49_000 + WEIGHT * 200,
        "units": 100 * 100 + WEIGHT * 1.25 * 140,
        "equal": 120 * 100 + WEIGHT * 1.25 * 140,
        "old": WEIGHT * 1.25 * 130,
        "store": 200 * 10 + 200 / 3 * 5 + WEIGHT * 20,
    }
    assert {node: cost_at(run, node) for node in costs} == pytest.approx(costs)
    assert solved(run, "purchased_units", "units") == 3
    # It runs at full load only, so its second machine, which is free, must be of 40.
    sizes = run.design.query("tech == 'some'").capacity.tolist()
    assert sizes == pytest.approx([60, 40, 0], rel=2e-3)


def test_every_fault_of_a_design_is_named_with_its_row(plant, tmp_path):
    text = """node,tech,capacity,storage,machine
        ,eqal,1
        owm,own,0
        ,grid,5
        own,own,350
        old,old,,5
        equal,equal,60,,1
        equal,equal,40,,2
        ,both,1
        ,both,1
        ,gone,1
        ,units,120
        ,single,310
    """
    with pytest.raises(InputError) as refusal:
        plant.solve(design=table(tmp_path, text))
    for words in (
        "row 2: the model has no active tech `eqal`. Did you mean `equal`?",
        "row 3: the model has no `own` at `owm`. Did you mean `own`?",
        "row 4: `grid` could be any of",
        "350 has no price. Its cost curve gives it 200 to 300 or 400 to 600",
        "row 6: `old` at `old`: it has no `storage`",
        "the model has it as 3 equal machines",
        "row 10: `both` at `both`: its `capacity` is given twice",
        "no active tech `gone`. Switch it on",
        "The nearest are 100 and 133.333",
        "310 has no price. Its cost curve gives it 200 to 300.",
    ):
        assert words in str(refusal.value)


@pytest.fixture(scope="module")
def peaks(tmp_path_factory):
    """Boilers that are just as large as their peaks: 123.456 kW, priced on fuel too, and 100/3."""
    cases = site(tmp_path_factory.mktemp("peaks"))
    cases.add("both", None, [123.456, 50], flow_out_eff=0.8, **priced(100, None))
    cases.add("third", LINE, [100 / 3, 20], flow_cap_max=of("heat", 200), **priced(100))
    add_island(cases)
    cases.model["overrides"] = {"mild": {"nodes.both.techs.demand.sink_use_equals": 50}}
    return cases.write()


def test_a_run_holds_its_own_design_whole_under_another_scenario(peaks, tmp_path):
    best = read_model(peaks).fit().solve(gap=0, folder=(folder := tmp_path / "best"))
    assert best.costs.capex == pytest.approx(12_345.6 * (1 + 1 / 0.8) + 10_000 / 3 + 200 * 500)
    flags = ["--design", folder, "--scenario", "mild", "--gap", 0, "-o", tmp_path / "mild"]
    done = CliRunner().invoke(main, list(map(str, ["run", peaks, *flags])))
    assert done.exit_code == 0 and "Warning" not in done.output, done.output

    held = read_result(tmp_path / "mild")
    pd.testing.assert_frame_equal(held.design, best.design)
    less_fuel = WEIGHT * (123.456 - 50) / 0.8
    assert held.summary.objective == pytest.approx(best.summary.objective - less_fuel)
    assert held.costs.capex == pytest.approx(best.costs.capex) and held.meets_demand

    with pytest.raises(InputError, match="would replace the design"):
        read_model(peaks).fit().solve(design=folder, folder=folder)
    assert read_result(folder).summary.objective == best.summary.objective


def test_sizes_that_were_rounded_down_still_meet_their_peaks(peaks, tmp_path):
    path = table(tmp_path, "Tech;Capacity (MW)\nboth;0,1235\nthird;0,0333\nisland;0,2\n")
    with pytest.warns(Note, match="of 33.3 is taken as 33.33333, .* meets the demand"):
        run = read_model(peaks).fit().solve(gap=0, design=path)
    sizes = run.design.set_index("tech").capacity
    assert sizes[["both", "third", "island"]].tolist() == pytest.approx([123.5, 100 / 3, 200])
    assert run.unmet.empty and run.summary.status == "solved"


@pytest.mark.slow
@pytest.mark.parametrize(("size", "short"), [(123, 0.456), (123.4, 0.056)])
def test_a_size_that_is_whole_or_too_small_for_rounding_misses_its_peak(peaks, size, short):
    design = pd.DataFrame({"tech": ["both"], "capacity": [size]})
    with warnings.catch_warnings(action="ignore"):
        run = read_model(peaks).fit().solve(gap=0, design=design)
    assert run.unmet.peak.tolist() == pytest.approx([short])
    assert run.design.set_index("tech").capacity["both"] == size


@pytest.mark.slow
def test_a_folder_without_design_csv_is_held_at_constant_efficiency(peaks, tmp_path):
    best = read_model(peaks).fit().solve(gap=0, folder=tmp_path)
    (tmp_path / "design.csv").unlink()
    held = read_model(peaks).fit(method="sve").solve(gap=0, design=tmp_path)
    pd.testing.assert_frame_equal(held.design, best.design, rtol=1e-6)


def test_a_design_that_no_rounding_reconciles_with_a_rule_names_that_rule(plant, tmp_path):
    run = plant.solve(design=table(tmp_path, "tech,capacity,storage\ntank,70,200\nequal,150\n"))
    assert run.summary.status == "infeasible"
    assert "per_storage_capacity_max" in run.summary.reason
