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
from calliope_ext.files import WriteError
from calliope_ext.mip import settings
from calliope_ext.mip.matrix import blocks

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


def test_the_command_writes_three_runs_and_their_tables(hidden_peak, tmp_path):
    """The day that sizes the plant is not that of the peak demand."""
    done = CliRunner().invoke(main, ["annual", str(hidden_peak), "-o", str(tmp_path), "--gap", "0"])
    assert done.exit_code == 0, done.output
    assert "That is not proven." in done.output

    heat = 24 * (8 * 20 + 40 + 50)
    on_curves = 2 * 50 + heat + 240 * 0.5 * 50
    runs = ("sizing/part_load", "sizing/sve", "operation/sve")
    objectives = [read_result(tmp_path / name).summary.objective for name in runs]
    assert objectives == pytest.approx([on_curves, 2 * 50 + 1.5 * heat, on_curves])
    for design in json.loads((tmp_path / "summary.json").read_text())["designs"].values():
        costs = [design[key] for key in ("annual_cost", "bound", "true_cost")]
        assert costs == pytest.approx([on_curves] * 3, rel=1e-5)
        assert design["unmet_energy"] == design["true_unmet_energy"] == 0

    daily = pd.read_csv(tmp_path / "daily_costs.csv").query("design == 'sve'")
    assert daily.operating_cost.iloc[7] == pytest.approx(24 * (50 + 25))
    loads = pd.read_csv(tmp_path / "loads.csv").query("design == 'part_load'").load
    assert loads.iloc[[0, 8, 28]].tolist() == pytest.approx([0.4, 0.8, 1])
    sizes = pd.read_csv(tmp_path / "capacities.csv").query("tech == 'boiler' and carrier == 'heat'")
    assert sizes.value.tolist() == pytest.approx([50, 50])
    assert pd.read_csv(tmp_path / "shortfalls.csv").empty

    with pytest.raises(InputError, match="holds a run"):
        design_for_year(read_model(hidden_peak).fit(), folder=tmp_path / runs[0])


def test_what_ignoring_part_load_costs(tmp_path):
    """Demand is 10 kW, and 100 kW in one step. A second, dearer boiler pays only with curves."""
    demand = np.full(40, 10.0)
    demand[21] = 100
    techs = {"large": boiler(2), "small": boiler(3)}
    path = write_model(tmp_path, {("house", "sink_use_equals"): demand}, techs)
    year = design_for_year(read_model(path).fit(), gap=0)

    part_load = 2 * 90 + 3 * 10 + 1.5 * 6 * (39 * 10 + 100)
    sve = 2 * 100 + 6 * (39 * (50 + 10) + 150)
    objectives = [run.summary.objective for run in (year.part_load, year.sve)]
    assert objectives == pytest.approx([part_load, sve])
    assert year.sve_extra_cost == pytest.approx(sve - part_load)
    assert year.proven_extra_cost == pytest.approx(sve - part_load, rel=1e-4)
    assert "At least 10,520 of that is proven" in year.describe()

    (mine := tmp_path / "out" / "loads.csv").parent.mkdir()
    mine.write_text("mine")
    with pytest.raises(WriteError, match=r"loads\.csv"):
        year.save(mine.parent)
    assert mine.read_text() == "mine" and not (mine.parent / "sizing").exists()
    mine.unlink()
    year.save(mine.parent)
    assert read_result(mine.parent / "operation/sve").summary.objective == pytest.approx(sve)


@pytest.mark.slow
def test_both_designs_are_found_without_a_flow_cap_max(tmp_path):
    """At constant efficiency the boiler gets 20 kW, which is too large to give 10."""
    demand = np.tile([10.0, 20], 20)
    grid = {"base_tech": "supply", "carrier_out": "heat", "cost_flow_out": money(1.6)}
    techs = {"boiler": boiler(2, part_load_min=0.9), "grid": grid}
    del techs["boiler"]["flow_cap_max"]
    path = write_model(tmp_path, {("house", "sink_use_equals"): demand}, techs)
    with pytest.warns(Note, match="has no `flow_cap_max`"):
        year = design_for_year(read_model(path).fit(), gap=0)
    assert year.sve_sizing.summary.objective == pytest.approx(2 * 20 + 1.5 * 240 * 15)
    assert year.sve.summary.objective == pytest.approx(2 * 20 + 120 * (1.5 * 20 + 1.6 * 10))


def test_a_design_that_misses_demand_proves_nothing(tmp_path):
    """On its curve, the boiler needs more gas at half load than the mains have then."""
    demand, gas = np.full(40, 100.0), np.full(40, 1000.0)
    demand[21], gas[21] = 50, 80
    series = {("house", "sink_use_equals"): demand, ("mains", "source_use_max"): gas}
    path = write_model(tmp_path, series, {"large": boiler(2), "small": boiler(3)})
    with pytest.warns(PartLoadWarning, match="120 of `heat` goes unmet"):
        year = design_for_year(read_model(path).fit(), gap=0, folder=tmp_path / "out")
    assert year.part_load.meets_demand and year.proven_extra_cost == 0
    assert "That proves nothing" in year.describe()
    missed = pd.read_csv(tmp_path / "out/shortfalls.csv")
    assert missed[["design", "curves"]].values.tolist() == [["sve", "fitted"], ["sve", "true"]]
    assert missed.unmet.tolist() == pytest.approx([6 * (50 - 30)] * 2)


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


@pytest.mark.slow
def test_both_designs_take_the_route_of_a_long_horizon(night_store, short_blocks):
    lines = []
    year = design_for_year(read_model(night_store).fit(), gap=0, workers=1, on_message=lines.append)
    cost = 2 * 40 + 180 + 10 * 6 * 1.5 * 40
    for run in year.designs.values():
        figures = [run.summary.objective, run.summary.bound, run.summary.true_cost]
        assert figures == pytest.approx([cost] * 3, rel=1e-5) and run.meets_demand
    in_blocks = {line.split(":")[0] for line in lines if " split " in line}
    assert in_blocks >= {"sizing/part_load", "operation/sve"}


@pytest.mark.slow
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
