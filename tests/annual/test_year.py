"""Ten days of four 6-hour steps, small enough to work out by hand.

The boiler burns 0.5 × capacity + heat while it is on, or 1.5 × heat at constant efficiency. Gas
costs 1, and a kW of anything is priced for the ten days.
"""

import json
import warnings

import calliope
import numpy as np
import pandas as pd
import pytest
import yaml
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, read_model
from calliope_ext.annual import design_for_year, operation, stitching
from calliope_ext.annual.models import steps_a_day, stretch_model
from calliope_ext.cli import main
from calliope_ext.expost.layout import Layout
from calliope_ext.solving.matrix import redispatch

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
    (folder / "boiler.csv").write_text("load,gas\n0,0.5\n1,1.5\n")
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
        "boiler": boiler(2, part_load_min=0.01),
        "waste": {"base_tech": "supply", "carrier_out": "heat"},
    }
    return write_model(tmp_path_factory.mktemp("hidden_peak"), series, techs)


def test_a_day_that_falls_short_is_added(hidden_peak, tmp_path):
    done = CliRunner().invoke(
        main, ["annual", str(hidden_peak), "-o", str(tmp_path), "--typical-days", "1", "--gap", "0"]
    )
    assert done.exit_code == 0, done.output
    assert "of the typical-day problem" in done.output

    days = pd.read_csv(tmp_path / "days.csv").dropna()
    assert days.weight.to_dict() == {0: 8, 2: 1, 7: 1}
    assert days.reason.tolist() == ["typical", "peak of heat", "shortfall"]
    assert pd.read_csv(tmp_path / "rounds.csv").unmet_energy[0] == pytest.approx(24 * (50 - 40))

    heat = 24 * (8 * 20 + 40 + 50)
    designs = json.loads((tmp_path / "summary.json").read_text())["designs"]
    assert designs["sve"]["typical_day_objective"] == pytest.approx(2 * 50 + 1.5 * heat)
    for design in designs.values():
        assert design["annual_cost"] == pytest.approx(2 * 50 + heat + 240 * 0.5 * 50)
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
    year = design_for_year(read_model(path).fit(), typical_days=1, gap=0)

    part_load = 2 * 90 + 3 * 10 + 1.5 * 6 * (39 * 10 + 100)
    sve = 2 * 100 + 6 * (39 * (50 + 10) + 150)
    assert year.part_load.summary["annual_cost"] == pytest.approx(part_load)
    assert year.sve.summary["annual_cost"] == pytest.approx(sve)
    assert year.sve_extra_cost == pytest.approx(sve - part_load)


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


def test_a_store_is_carried_over_windows_and_builds(night_store, monkeypatch):
    """With windows of one step, the evening cannot see all of the next day, and is reopened."""
    monkeypatch.setattr(stitching, "CELLS_A_BUILD", 160)
    monkeypatch.setattr(operation, "window_steps", lambda _: 1)
    monkeypatch.setattr(redispatch, "BLOCK_STEPS", 7)
    with pytest.warns(PartLoadWarning, match="`yearly_limit` span more than a day"):
        year = design_for_year(read_model(night_store).fit(), typical_days=1, gap=0)
    summary = year.part_load.summary
    investment, day = 2 * 40 + 180, 6 * 1.5 * 40
    assert summary["typical_day_objective"] == pytest.approx(investment + 10 * day)
    assert summary["unmet_energy"] == 0
    # The store starts the year full, and the last evening needs only its own 10 kW.
    assert summary["annual_cost"] == pytest.approx(investment + 9 * day + 6 * (20 + 10))
    assert summary["true_cost"] == pytest.approx(summary["annual_cost"])
    assert summary["true_unmet_energy"] == 0


def test_the_stitched_matrix_is_that_of_one_build(night_store, monkeypatch):
    monkeypatch.setattr(stitching, "CELLS_A_BUILD", 1)
    overrides = {"techs.tank.storage_initial": 1, "techs.boiler.flow_ramping": 0.9}
    overrides |= {"techs.tank.storage_loss": 0.01, "config.init.extra_math": []}
    model = read_model(night_store, overrides=overrides).fit().to_calliope()
    with warnings.catch_warnings():
        warnings.simplefilter("error", PartLoadWarning)
        stitched = stitching.stitch(model, 4)
    whole = Layout.of(stretch_model(model, 0, 40))

    def in_order(layout):
        rows = np.concatenate([layout.rows[key] for key in whole.rows])
        columns = np.concatenate([layout.columns[key] for key in whole.columns])
        rows, problem = rows[rows >= 0], layout.problem
        timed = columns[~problem.design[columns]]
        matrix = problem.matrix[rows][:, columns].toarray().ravel()
        sides = problem.row_lower[rows], problem.row_upper[rows]
        return np.concatenate([matrix, *sides, problem.cost[timed], problem.step[columns]])

    assert stitched.problem.matrix.shape == whole.problem.matrix.shape
    np.testing.assert_allclose(in_order(stitched), in_order(whole))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"subset": {"timesteps": ["2030-01-01", "2030-01-02"]}}, "three or more whole days"),
        ({"subset": {"timesteps": ["2030-01-01", "2030-01-05 06:00"]}}, "whole days.*4.5"),
    ],
)
def test_a_model_without_whole_days_is_refused(hidden_peak, change, message):
    with pytest.raises(InputError, match=message):
        steps_a_day(calliope.read_yaml(hidden_peak, **change))
