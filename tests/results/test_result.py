"""A result's public tables, on a site worked out by hand.

There are three steps of two hours with a weight of 3, and a load case of weight 0.

- `plant`: a held boiler of 100 kW, on 1.25 kWh of fuel, is asked for 50, 100, 0 and 130 kW.
- `stored`: 20 kW of free heat in the first step are kept in a tank for the second.
- `dumped`: 10 kW of heat must be made, and only half of that is wanted.
- `ample` and `starved`: two idle boilers of 100 kW, with fuel for both or for 120 kW of heat.
"""

import re
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import calliope
import pandas as pd
import pytest

from calliope_ext import InputError, PartLoadWarning, Result, Summary, read_model, read_result
from calliope_ext.errors import Note, recording_warnings
from tests.cases import Cases, cost, during, of, sized, supply

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs/results.md").read_text(encoding="utf-8")
TABLES = (
    *("design", "capacities", "techs", "variable_costs", "bill", "timesteps", "flows", "energy"),
    *("levels", "operation", "loads", "machines_on", "efficiencies", "unmet", "unmet_by_timestep"),
    *("true_unmet", "reserve", "progress"),
)
LINE, CARRIERS = "load,fuel\n0.2,0.25\n1,1.25\n", ["heat", "fuel"]
SCALE = 8760 / 18


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("tables"), "2h")
    cases.model["data_definitions"] = {
        "timestep_weights": during([3, 3, 3, 0], "2h"),
        "unit_of_power": "kW",
    }
    cases.add("plant", LINE, [100, 200, 0, 260], **sized(100))
    techs = cases.model["techs"]
    techs["sun"] = supply("heat", 0) | {"source_use_equals": during([40, 0, 0, 0], "2h")}
    techs["tank"] = {"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat"}
    techs["tank"] |= {"cost_storage_cap": cost(1), "lifetime": 10}
    cases.node("stored", [0, 40, 0, 0], sun=None, tank=None)
    techs["waste"] = supply("heat", 0) | {"source_use_equals": during([20, 20, 20, 10], "2h")}
    cases.node("dumped", [10] * 4, waste=None)
    two = {"part_load_machines": 2, **sized(200)}
    for name, fuel in [("ample", 500), ("starved", 150)]:
        cases.add(name, LINE, [0] * 4, **two)
        techs[name]["flow_cap_max"] = {"data": [200, fuel], "index": CARRIERS, "dims": "carriers"}
        cases.model["nodes"][name]["firm_demand"] = of("heat", 90)
    fitted = read_model(cases.write()).fit()
    design = pd.DataFrame({"tech": ["plant"], "capacity": [100]})
    with pytest.warns(PartLoadWarning, match="Not every balance"):
        return fitted.solve(gap=0, design=design, folder=cases.folder / "out"), cases


@pytest.fixture(scope="module")
def result(solved):
    return read_result(solved[1].folder / "out")


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_the_same_from_a_solve_and_from_its_folder(solved, result, name):
    assert getattr(result, name).to_csv() == getattr(solved[0], name).to_csv()


def test_flows_are_mean_power_and_balance_at_each_node(result):
    assert result.flows["plant", "plant", "fuel"][:3].tolist() == pytest.approx([-62.5, -125, 0])
    assert result.flows["dumped", "Unused supply", "heat"][:3].tolist() == pytest.approx([-5] * 3)
    sums = result.flows.T.groupby(["node", "carrier"]).sum()
    assert sums.abs().max(axis=None) == pytest.approx(0, abs=1e-6)


def test_totals_count_with_the_weights(result):
    assert result.energy.takes["fuel", "plant"] == pytest.approx(1.25 * 300 * 3)
    assert result.variable_costs.monetary.tolist() == pytest.approx([375, 750, 0, 0])
    assert result.costs.by_kind["energy"] == pytest.approx(1125 * SCALE)
    assert result.costs.capex == pytest.approx(40)
    assert [asset[:3] for asset in result.assets] == [pytest.approx((40, 10, 0))]


def test_a_units_operation(result):
    assert result.loads["plant", "plant", 0][:3].tolist() == pytest.approx([0.5, 1, 0])
    assert result.machines_on["plant", "plant", 0][:3].tolist() == [1, 1, 0]
    row = result.operation.loc["plant", "plant", 0]
    assert (row["size"], row.hours_run, row.mean_load) == pytest.approx((100, 12, 0.75))
    assert result.efficiencies.seasonal["plant", "plant", "heat", "fuel"] == pytest.approx(0.8)


def test_a_stores_levels(result):
    assert result.levels["stored", "tank"][:2].tolist() == pytest.approx([40, 0], abs=1e-6)


def test_a_miss_in_a_step_of_weight_0_is_a_shortfall(result):
    row = result.unmet.set_index(["kind", "node"]).loc["unmet", "plant"]
    assert (row.energy, row.timesteps, row.unweighted) == (0, 1, 1)
    assert row.peak >= 30 - 1e-6
    assert not result.meets_demand
    assert "goes unmet at `plant` at 2030-01-01 06:00, of weight 0" in result.shortfalls[0]
    assert "dumped" not in result.shortfalls[0]


def test_unused_supply_is_told_from_unmet_demand(result):
    row = result.unmet.set_index(["kind", "node"]).loc["unused", "dumped"]
    assert (row.energy, row.peak) == pytest.approx((90, 5))


def test_the_reserve_counts_what_a_techs_input_lets_it_give(result):
    columns = ["firm_output", "largest_machine", "left", "firm_demand", "shortfall"]
    rows = result.reserve[columns].droplevel("carrier")
    assert rows.loc["ample"].tolist() == pytest.approx([200, 100, 100, 90, 0])
    assert rows.loc["starved"].tolist() == pytest.approx([120, 20, 100, 90, 0])


def test_the_brackets_are_yearly_and_leave_out_the_penalty(result):
    cost = result.costs.annual_cost
    assert cost == pytest.approx(1125 * SCALE + 4)
    summary = replace(result.summary, bound=result.summary.objective - 10, true_cost=1200.0)
    proof = replace(result, summary=summary).proof
    assert proof.minimised_money
    assert proof.fitted == pytest.approx((cost - 10 * SCALE, cost))
    assert proof.true == pytest.approx((-float("inf"), 1200 * SCALE))


def test_the_tables_need_neither_the_folder_nor_a_calliope_model(solved, tmp_path, monkeypatch):
    folder = shutil.copytree(solved[1].folder / "out", tmp_path / "copy")
    result = read_result(folder).named("mine").with_warnings(["More."])
    shutil.rmtree(folder)
    with monkeypatch.context() as patch:
        patch.delattr(calliope, "read_netcdf")
        assert all(isinstance(getattr(result, name), pd.DataFrame) for name in TABLES)
        assert result.proof.minimised_money and result.shortfalls
    assert result.model.results.flow_out.equals(result.outputs.flow_out)


def test_a_damaged_file_is_named(solved, tmp_path):
    folder = shutil.copytree(solved[1].folder / "out", tmp_path / "copy")
    (folder / "results.nc").write_bytes((folder / "results.nc").read_bytes()[:2000])
    with pytest.raises(InputError, match=r"results\.nc is damaged"):
        read_result(folder).design  # noqa: B018


def test_a_run_without_a_schedule_has_only_its_summary_and_warnings(tmp_path):
    Result(None, (), Summary("infeasible")).with_warnings(["Odd.", "Odd."]).save(tmp_path / "none")
    result = read_result(tmp_path / "none")
    assert (result.has_schedule, result.meets_demand, result.warnings) == (False, False, ("Odd.",))
    with pytest.raises(InputError, match="`none` ended as `infeasible`"):
        result.costs  # noqa: B018


@pytest.mark.parametrize(("action", "shown"), [("always", 3), ("ignore", 0)])
def test_warnings_are_recorded_whether_they_are_shown_or_not(action, shown):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter(action)
        with recording_warnings() as outer, recording_warnings() as inner:
            warnings.warn("Odd.", PartLoadWarning, stacklevel=1)
            warnings.warn("Fine.", Note, stacklevel=1)
            warnings.warn("Another library's.", RuntimeWarning, stacklevel=1)
    assert outer == inner == ["Odd.", "Note: Fine."]
    assert len(caught) == shown


def test_a_recorded_warning_names_no_folder_of_the_users(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings(action="ignore"), recording_warnings() as texts:
        warnings.warn(f"{tmp_path / 'a.csv'}, {Path.home() / 'b.csv'}", Note, stacklevel=1)
    assert texts == [f"Note: a.csv, {Path('~/b.csv')}"]


def test_a_warning_that_is_an_error_is_still_raised():
    with warnings.catch_warnings(action="error"), pytest.raises(PartLoadWarning):  # noqa: SIM117
        with recording_warnings():
            warnings.warn("Odd.", PartLoadWarning, stacklevel=1)


@pytest.mark.parametrize("name", TABLES)
def test_the_manual_names_each_table_and_its_columns(result, name):
    *_, line = re.findall(rf"^\| (?:`\w+`, )?`{name}`.*", MANUAL, re.MULTILINE)
    table = getattr(result, name)
    if name not in ("design", "true_unmet", "variable_costs") and table.columns.nlevels == 1:
        assert [column for column in table if f"`{column}`" not in line] == []


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples/chiller", tmp_path / "examples/chiller")
    monkeypatch.chdir(tmp_path)
    (code,) = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    names = {}
    exec(code, names)
    result = names["result"]
    assert result.summary.true_cost == result.findings.true_cost
    assert result.horizon.describe() in capsys.readouterr().out
    assert names["daily_peaks"].max(axis=None) == result.energy.peak.max()
