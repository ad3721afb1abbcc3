"""Ten days of four 6-hour steps, small enough to work out by hand.

The boiler burns 0.5 × capacity + heat while it is on, or 1.5 × heat at constant efficiency. Gas
costs 1, and a kW of anything is priced for the ten days.
"""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, read_model, read_result
from calliope_ext.annual import design_for_year
from calliope_ext.cli import main
from calliope_ext.errors import Note
from calliope_ext.mip import settings
from calliope_ext.mip.matrix import blocks

pytestmark = pytest.mark.slow

TIMES = pd.date_range("2030-01-01", periods=40, freq="6h")


def money(value):
    return {"data": value, "index": "monetary", "dims": "costs"}


def boiler(price, **more):
    return {
        "base_tech": "conversion",
        "carrier_in": "gas",
        "carrier_out": "heat",
        "part_load_curve": "boiler.csv",
        "flow_cap_max": {"data": 1000, "index": "heat", "dims": "carriers"},
        "lifetime": 1,
        "cost_flow_cap": {
            "data": price * 36.5,
            "index": [["heat", "monetary"]],
            "dims": ["carriers", "costs"],
        },
        **more,
    }


def write_model(folder, series, techs, math=None):
    """`series` are in kW, by tech and parameter."""
    (folder / "boiler.csv").write_text("load,gas\n0.01,0.51\n1,1.5\n")
    (6 * pd.DataFrame(series, index=TIMES)).to_csv(folder / "series.csv")
    techs = {
        "mains": {"base_tech": "supply", "carrier_out": "gas", "cost_flow_out": money(1)},
        "house": {"base_tech": "demand", "carrier_in": "heat"},
        **techs,
    }
    model = {
        "data_tables": {
            "series": {"table": "series.csv", "rows": "timesteps", "columns": ["techs", "inputs"]}
        },
        "techs": techs,
        "nodes": {"site": {"techs": dict.fromkeys(techs)}},
    }
    if math:
        (folder / "math.yaml").write_text(yaml.safe_dump(math))
        model["config"] = {"init": {"math_paths": {"own": "math.yaml"}, "extra_math": ["own"]}}
    (folder / "model.yaml").write_text(yaml.safe_dump(model))
    return folder / "model.yaml"


@pytest.fixture(scope="module")
def hidden_peak(tmp_path_factory):
    """Waste heat covers 30 kW, but fails on day 7, so that day and not the peak sizes the boiler.

    The boiler gives 40 kW on day 2 (the peak of demand), 50 on day 7, and otherwise 20.
    """
    demand, waste = np.full((10, 4), 50.0), np.full((10, 4), 30.0)
    demand[2], waste[7] = 70, 0
    series = {
        ("house", "sink_use_equals"): demand.ravel(),
        ("waste", "source_use_max"): waste.ravel(),
    }
    techs = {
        "boiler": boiler(2),
        "waste": {"base_tech": "supply", "carrier_out": "heat"},
    }
    return write_model(tmp_path_factory.mktemp("hidden_peak"), series, techs)


def test_the_day_that_sizes_the_plant_need_not_be_the_peak(hidden_peak, tmp_path):
    done = CliRunner().invoke(
        main, ["annual", str(hidden_peak), "-o", str(tmp_path), "--typical-days", "1", "--gap", "0"]
    )
    assert done.exit_code == 0, done.output
    assert "`typical_days` has no effect" in done.output
    assert pd.read_csv(tmp_path / "days.csv").weight.tolist() == [1] * 10
    assert pd.read_csv(tmp_path / "rounds.csv").unmet_energy.tolist() == [0, 0]

    heat = 24 * (8 * 20 + 40 + 50)
    designs = json.loads((tmp_path / "summary.json").read_text())["designs"]
    assert designs["sve"]["typical_day_objective"] == pytest.approx(2 * 50 + 1.5 * heat)
    for design in designs.values():
        assert design["annual_cost"] == pytest.approx(2 * 50 + heat + 240 * 0.5 * 50)
        assert design["bound"] == pytest.approx(design["annual_cost"], rel=1e-5)
        assert design["true_cost"] == pytest.approx(design["annual_cost"])
        assert design["unmet_energy"] == design["true_unmet_energy"] == 0
    daily = pd.read_csv(tmp_path / "daily_costs.csv").query("design == 'part_load'")
    assert daily.operating_cost.iloc[7] == pytest.approx(24 * (50 + 25))


def test_what_ignoring_part_load_costs(tmp_path):
    """Demand is 10 kW, and 100 kW in one step. A second, dearer boiler pays only with curves."""
    demand = np.full(40, 10.0)
    demand[21] = 100
    techs = {"large": boiler(2), "small": boiler(3)}
    path = write_model(tmp_path, {("house", "sink_use_equals"): demand}, techs)
    year = design_for_year(read_model(path).fit(), gap=0)

    part_load = 2 * 90 + 3 * 10 + 1.5 * 6 * (39 * 10 + 100)
    sve = 2 * 100 + 6 * (39 * (50 + 10) + 150)
    assert year.part_load.summary["annual_cost"] == pytest.approx(part_load)
    assert year.sve.summary["annual_cost"] == pytest.approx(sve)
    assert year.sve_extra_cost == pytest.approx(sve - part_load)
    assert year.proven_extra_cost == pytest.approx(sve - part_load, rel=1e-4)


def test_both_designs_are_found_without_a_flow_cap_max(tmp_path):
    """At constant efficiency the boiler gets 20 kW, which is too large to give 10."""
    demand = np.tile([10.0, 20], 20)
    grid = {"base_tech": "supply", "carrier_out": "heat", "cost_flow_out": money(1.6)}
    techs = {"boiler": boiler(2, part_load_min=0.9), "grid": grid}
    del techs["boiler"]["flow_cap_max"]
    path = write_model(tmp_path, {("house", "sink_use_equals"): demand}, techs)
    with pytest.warns(Note, match="has no `flow_cap_max`"):
        year = design_for_year(read_model(path).fit(), gap=0)
    assert year.sve.sizing.summary.objective == pytest.approx(2 * 20 + 1.5 * 240 * 15)
    assert year.sve.summary["annual_cost"] == pytest.approx(2 * 20 + 120 * (1.5 * 20 + 1.6 * 10))


@pytest.mark.parametrize("penalised", [False, True])
def test_a_design_that_ignores_the_minimum_load_falls_short(tmp_path, penalised):
    """A 100 kW boiler cannot give 10 kW. With curves a second is built, unless it is barred."""
    demand = np.full(40, 100.0)
    demand[21] = 10
    techs = {"large": boiler(2, part_load_min=0.5), "small": boiler(3, active=not penalised)}
    path = write_model(tmp_path, {("house", "sink_use_equals"): demand}, techs)
    overrides = {"config.build.ensure_feasibility": penalised, "data_definitions.bigM": 1e4}
    with pytest.warns(PartLoadWarning, match="Not every balance"):
        year = design_for_year(read_model(path, overrides=overrides).fit(), gap=0)

    missed = [
        one.summary["unmet_energy"] + one.summary["surplus_energy"] for one in year.designs.values()
    ]
    # The design that is held runs with 40 kW to spare, unless the model has its own penalty.
    assert missed == pytest.approx([6 * 10, 6 * 10] if penalised else [0, 6 * 40])
    if penalised:
        assert year.part_load.summary["annual_cost"] == pytest.approx(200 + 39 * 6 * 150)


@pytest.fixture(scope="module")
def night_store(tmp_path_factory):
    """Gas flows only in each day's last step, so a cyclic store carries heat over midnight."""
    series = {
        ("house", "sink_use_equals"): np.tile([10.0, 10, 10, 10], 10),
        ("mains", "source_use_max"): np.tile([0.0, 0, 0, 1000], 10),
    }
    store = {"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat", "lifetime": 1}
    techs = {"boiler": boiler(2), "tank": store | {"cost_storage_cap": money(36.5)}}
    limit = {"expression": "sum(source_use, over=[nodes, techs, timesteps]) <= 1e6"}
    math = {"constraints": {"yearly_limit": {"equations": [limit]}}}
    return write_model(tmp_path_factory.mktemp("night_store"), series, techs, math)


@pytest.fixture
def short_blocks(monkeypatch):
    """Blocks that end in the night, so that the store's level has to be handed on."""
    monkeypatch.setattr(settings, "DEFAULT", settings.Settings(block_hours=48, block_steps=8))
    monkeypatch.setattr(blocks, "BLOCK_STEPS", 7)


def test_both_designs_take_the_route_of_a_long_horizon(night_store, short_blocks):
    lines = []
    year = design_for_year(read_model(night_store).fit(), gap=0, workers=1, on_message=lines.append)
    cost = 2 * 40 + 180 + 10 * 6 * 1.5 * 40
    for design in year.designs.values():
        assert design.summary["annual_cost"] == pytest.approx(cost, rel=1e-5)
        assert design.summary["true_cost"] == pytest.approx(cost, rel=1e-5)
        assert design.summary["bound"] == pytest.approx(cost, rel=1e-5)
        assert design.summary["unmet_energy"] == design.summary["true_unmet_energy"] == 0
    assert {line.split(":")[0] for line in lines if " split " in line} >= {
        "part_load",
        "sve on the curves",
    }


def test_run_gives_a_long_horizon_all_that_a_week_gets(night_store, short_blocks, tmp_path):
    done = CliRunner().invoke(
        main, ["run", str(night_store), "-o", str(tmp_path), "--workers", "2", "--verbose"]
    )
    assert done.exit_code == 0, done.output
    assert "True cost" in done.output and "split" in done.output
    result = read_result(tmp_path)
    cost = 2 * 40 + 180 + 10 * 6 * 1.5 * 40
    assert (result.summary.objective, result.summary.true_cost) == pytest.approx(
        (cost, cost), rel=2e-3
    )
    assert float(result.model.results.cost.sum()) == pytest.approx(result.summary.objective)
    assert json.loads((tmp_path / "expost.json").read_text())["prices"]["gas"] == pytest.approx(1)


def test_a_model_in_operate_mode_is_refused(hidden_peak):
    fitted = read_model(hidden_peak).fit()
    fitted._definition.data["config"]["init"]["mode"] = "operate"
    with pytest.raises(InputError, match=r"Remove `config\.init\.mode`"):
        design_for_year(fitted)
