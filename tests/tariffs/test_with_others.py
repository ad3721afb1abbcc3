"""A tariff beside the other features: curves, held designs, fronts, operate mode, the report."""

import calliope
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext import (
    InputError,
    PartLoadWarning,
    cost_front,
    read_model,
    read_prepared,
    read_result,
)
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.cli import main
from tests.cases import cost, of, sized, supply
from tests.tariffs.sites import Sites, battery, costs, every_part, generator, hours

WEEKS, WEEK = hours("2030-02-01", 4, "168h"), 168
LOADS = np.linspace(0.2, 1, 17)
TARIFF = {
    "name": "=Rate <b>7</b>",
    "standing": 30,
    "energy": {"tiers": [{"up_to": 5000, "price": 0.1}, {"price": 0.08}]},
    "demand": {"price": 20, "ratchet": 0.5},
}


def power_for(cooling):
    """What the chiller of 100 kW truly takes."""
    load = np.asarray(cooling) / 100
    return 100 * np.interp(load, LOADS, 0.1 + 0.3 * LOADS**2)


def bill(power):
    return 30 + 100 + 0.08 * WEEK * np.sum(power) + 20 * np.max(power)


def chilled(folder):
    """A chiller on a curve, and a generator that may be bought for 10 a kW and month."""
    curve = pd.DataFrame({"load": LOADS, "power": 0.1 + 0.3 * LOADS**2})
    curve.to_csv(folder / "chiller.csv", index=False)
    sites = Sites(folder, WEEKS)
    classes = {"index": ["monetary", "co2"], "dims": "costs"}
    sites.model["data_definitions"]["objective_cost_weights"] = classes | {"data": [1, 0]}
    chiller = {
        **{"base_tech": "conversion", "carrier_in": "power", "carrier_out": "cold"},
        **{"part_load_curve": "chiller.csv", "part_load_carrier": "cold"},
        **{"flow_cap_min": of("cold", 100), "flow_cap_max": of("cold", 100)},
    }
    engine = generator(50, 0.11, lifetime=1, cost_flow_cap=cost(10 * 8760 / (4 * WEEK)))
    grid = {"cost_flow_out": {"data": 0.4, "index": "co2", "dims": "costs"}, "tariff": TARIFF}
    rooms = {"base_tech": "demand", "carrier_in": "cold"}
    sites.add("site", {}, 0, grid=grid, chiller=chiller, engine=engine, rooms=rooms)
    sites.columns["sink_use_equals", "site", "site_rooms"] = WEEK * COOLING
    return sites.write()


def least_cost(size):
    """With a generator of this size, which cuts the peak."""
    power = power_for(COOLING)
    bought = np.minimum(power, power.max() - size)
    return bill(bought) + 0.11 * WEEK * (power - bought).sum() + 10 * size


COOLING = np.array([42, 93, 58, 71])
BEST = min(map(least_cost, power_for(93) - power_for(COOLING)))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return chilled(tmp_path_factory.mktemp("chilled"))


@pytest.fixture(scope="module")
def fitted(path):
    return read_model(path).fit(breakpoints=2)


@pytest.fixture(scope="module")
def held(fitted):
    return fitted.solve(gap=0, design=pd.DataFrame({"tech": ["site_engine"], "capacity": [4]}))


def test_a_true_gap_brackets_the_least_bill_on_the_true_curve(fitted):
    summary = fitted.solve(true_gap=1e-4).summary
    assert summary.true_bound <= BEST + 1e-6 <= summary.true_cost + 2e-6 <= BEST * 1.0002


def test_a_held_design_is_billed_again_for_its_true_peak(held):
    assert held.summary.objective != pytest.approx(least_cost(4), rel=1e-3)
    assert held.expost().true_cost == pytest.approx(least_cost(4))


def test_a_design_held_beyond_its_limit_exports_all_its_surplus(tmp_path):
    tiers = [{"up_to": 100, "price": 0.1}, {"price": 0.05}]
    sites = Sites(tmp_path, WEEKS).add(
        "a", {"energy": {"tiers": tiers}, "export": 0.2}, 300, pv=[100, 0, 0, 0]
    )
    sites.add("b", {"energy": 0.1}, 10)
    sized_pv = {
        "source_unit": "per_cap",
        "flow_cap_max": 2,
        "cost_flow_cap": cost(1e-9),
        "lifetime": 1,
    }
    sites.model["techs"]["pv"] |= sized_pv
    with pytest.warns(PartLoadWarning, match="flow_cap_max"):
        result = sites.solve(design=pd.DataFrame({"tech": ["pv"], "capacity": [10]}))
    assert costs(result) == pytest.approx({"a": 10 + 0.05 * 800 - 0.2 * 700, "b": 4}, rel=1e-6)


def test_the_run_folder_has_the_bill_in_each_form(held, tmp_path):
    held.save(tmp_path, report=True)
    bought = held.meter_readings[0].imports / WEEK
    table = pd.read_csv(tmp_path / "bill.csv")
    assert list(table) == ["node", "tech", "month", "charge", "quantity", "cost"]
    assert table.charge.tolist() == ["standing", "energy", "demand"]
    assert table.quantity.tolist() == pytest.approx([1, WEEK * bought.sum(), bought.max()])
    assert table.cost.sum() == pytest.approx(bill(bought))
    pd.testing.assert_frame_equal(read_result(tmp_path).bill, held.bill)
    assert held.costs.by_kind["other"] == 0

    sheets = pd.read_excel(tmp_path / "results.xlsx", sheet_name=None)
    month = sheets["Bill"].iloc[0]
    assert (month["Month"], month["Peak at"]) == ("2030-02", "Fri 08 Feb 00:00")
    assert [month["Peak (kW)"], month["Total ($)"]] == pytest.approx([bought.max(), bill(bought)])
    assert sheets["Tariff"].Terms[0] == TARIFF["name"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert f"{bill(bought):,.2f}" in page and "Rate &lt;b&gt;7" in page


def test_a_front_bills_each_point(fitted):
    front = cost_front(fitted, "co2", points=2, gap=0)
    bought = [run.meter_readings[0].imports.sum() for run in front.results.values()]
    assert sorted(bought) == pytest.approx([0, max(bought)], abs=0.1)
    for run in front.results.values():
        on_meter = float(run.outputs.cost.sel(techs="grid", costs="monetary").sum())
        assert on_meter == pytest.approx(run.bill.cost.sum(), abs=0.01)


def test_check_says_how_the_tariff_was_read(path):
    printed = CliRunner().invoke(main, ["check", str(path)], catch_exceptions=False).stdout
    assert "0.08 to 0.1, with falling tiers" in printed and "a ratchet of 50%" in printed


def test_a_prepared_model_is_solved_by_calliope_without_the_tariffs_files(tmp_path):
    path = every_part(tmp_path)
    for name in ("floor", "net", "sold"):
        (tmp_path / f"{name}.yaml").unlink()
    with quick_calliope():  # test_against_stock.py shows that this changes nothing
        stock = calliope.read_yaml(path)
        stock.build()
        stock.solve(solver_options={"mip_rel_gap": 0})
        calliope.read_yaml(path).build(backend="pyomo")  # which takes no parameter for a condition
    share = 0.5 / 31 + 0.5 / 28
    expected = {
        "floor": 9e5 / 12 * share,
        "net": 0.3 * 80,
        "sold": 20 + 0.1 * 100 * 50 / 6 * share - 6,
    }
    by_node = stock.results.cost.sum(["techs", "costs"]).to_series().to_dict()
    assert by_node == pytest.approx(expected)
    again = read_prepared(path).solve(gap=0)
    assert again.bill.groupby("node").cost.sum().to_dict() == pytest.approx(expected)


def test_operate_mode_carries_peaks_and_tiers_from_window_to_window(tmp_path):
    """Windows of a week, with one more in view. February is whole, and March has a week."""
    sites = Sites(tmp_path, hours("2030-02-01", 5, "168h"), mode="operate")
    sites.model["config"]["build"] = {"operate": {"window": "168h", "horizon": "336h"}}
    tiers = [{"up_to": 25 * WEEK, "price": 0.1}, {"price": 0.3}]
    for name, tariff, load, price in [
        ("peak", {"energy": 0.1, "demand": 50, "standing": 31}, [30, 10, 18, 25, 4], 0.2),
        ("tiers", {"energy": {"tiers": tiers}}, [10, 10, 10, 10, 1], 0.2),
        ("export", {"energy": 0.1, "export": 0.3, "minimum": 62}, [8, 8, 8, 8, 8], 0.4),
    ]:
        engine = generator(10, price, flow_cap=10)
        sites.add(name, tariff, WEEK * np.array(load, float), engine=engine)
    result = sites.solve()
    bought = {r.site.meter.node: r.imports / WEEK for r in result.meter_readings}
    # The first week sets a peak of 20, up to which the later ones buy. March's is cheap.
    assert bought["peak"] == pytest.approx([20, 10, 18, 20, 4])
    assert [bought["tiers"][:4].sum(), bought["tiers"][4]] == pytest.approx([25, 1])
    expected = {
        "peak": WEEK * (7.2 + 3) + 50 * (20 + 4 * 7 / 31) + 31 + 7,
        "tiers": WEEK * (2.6 + 3),
        "export": WEEK * 4,
    }
    assert costs(result) == pytest.approx(expected)
    assert result.summary.objective == pytest.approx(sum(expected.values()))
    assert result.costs.annual_cost == pytest.approx(sum(expected.values()) * result.horizon.scale)
    assert result.bill.cost.sum() == pytest.approx(sum(expected.values()) - 6 * WEEK)
    with pytest.raises(InputError, match="would bill a tariff's peaks"):
        read_model(sites.write()).fit().write(tmp_path / "prepared.yaml")


def test_a_long_horizon_is_solved_in_blocks_to_its_least_cost(tmp_path):
    """An engine that runs at 30 kW or not at all, and is dearer than any tier, cuts the peaks."""
    times = hours("2030-01-01", 59 * 12, "2h")
    load = np.random.default_rng(0).uniform(40, 100, len(times))
    tiers = [{"up_to": 30_000, "price": 0.12}, {"price": 0.1}]
    tariff = {"energy": {"tiers": tiers}, "demand": 15}
    (tmp_path / "engine.csv").write_text("load,gas\n0.999,1.998\n1,2\n")
    engine = {"base_tech": "conversion", "carrier_in": "gas", "carrier_out": "power"}
    engine |= {"part_load_curve": "engine.csv", **sized(30, "power")}
    sites = Sites(tmp_path, times).add(
        "site", tariff, 2 * load, engine=engine, gas=supply("gas", 0.06)
    )
    result = sites.solve(gap=0.002, workers=1)
    best = 0
    for _, own in pd.Series(load).groupby(times.month):
        running = own.to_numpy() > own.to_numpy()[:, None]  # above each step's load in turn
        bought = own.to_numpy() - 30 * running
        energy = 600 + 0.1 * 2 * bought.sum(axis=1) + 0.12 * 60 * running.sum(axis=1)
        best += (energy + 15 * bought.max(axis=1)).min()
    assert "split" in {step.stage for step in result.trace}
    assert result.summary.bound <= best + 1e-6
    assert result.summary.objective == pytest.approx(best, rel=0.002)


def test_faults_of_all_tariffs_come_in_one_refusal(tmp_path):
    sites = Sites(tmp_path, WEEKS).add("a", {"energy": "cheap"}, 1)
    sites.add("b", {}, 1, grid={"tariff": "missing.yaml"}, store=battery(1, 1, tariff="a.yaml"))
    with pytest.raises(InputError, match=r"(?s)3 faults.*only a supply tech.*cheap.*missing.yaml"):
        read_model(sites.write())


def test_an_override_reaches_into_a_tariff_and_its_file_is_known(tmp_path):
    sites = Sites(tmp_path, WEEKS).add("a", {"energy": 1}, 1).add("b", {}, 1)
    sites.model["nodes"]["b"]["techs"]["grid"] = None
    sites.model["techs"]["grid"]["tariff"] = {"energy": 2, "standing": 5}
    model = read_model(sites.write(), overrides={"techs.grid.tariff.standing": 7})
    assert costs(model.fit().solve()) == pytest.approx({"a": 4, "b": 15})
    assert tmp_path / "a.yaml" in model._definition.files()
