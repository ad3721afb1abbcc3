"""A store makes no energy out of weights or typical days."""

import calliope
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from calliope_ext import PartLoadWarning, read_model, read_result
from calliope_ext.errors import Note
from tests.cases import CONVEX, Cases, cost, cost_at, during, sized, solved, supply
from tests.marks import slow

pytestmark = pytest.mark.filterwarnings("ignore:.*no active tech has a `part_load_curve`")

STORE = {"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat"}


def tank(size, **keys):
    return STORE | {"storage_cap_min": size, "storage_cap_max": size, **keys}


def priced(prices, step="1h"):
    """A supply of heat with a price for each timestep."""
    series = during([float(price) for price in prices], step)
    index = [[time, "monetary"] for time in series["index"]]
    by_time = series | {"index": index, "dims": ["timesteps", "costs"]}
    return supply("heat", 0) | {"cost_flow_out": by_time}


def weighted(folder, weights, prices):
    cases = Cases(folder)
    cases.model["data_definitions"] = {"timestep_weights": during(list(map(float, weights)))}
    cases.model["techs"]["main"] = priced(prices)
    return cases


def period_cost(prices, demand, keys):
    """The least bill of one period, as an LP of what is bought, charged, discharged and stored."""
    one, size = np.eye(len(prices)), keys["storage_cap_max"]
    kept = 1 - keys["storage_loss"]
    before = kept * np.roll(one, 1, axis=0)
    initial, start = size * keys.get("storage_initial", 0), np.zeros(len(prices))
    if not keys["cyclic_storage"]:
        before[0], start[0] = 0, initial
    rows = [
        np.hstack([one, -one, one, 0 * one]),
        np.hstack([0 * one, -one, one / keys["flow_out_eff"], one - before]),
    ]
    sides = [demand, start]
    if keys["cyclic_storage"] and initial:
        rows.append(np.r_[np.zeros(4 * len(prices) - 1), kept][None])
        sides.append([initial])
    bounds = [(0, None)] * 3 * len(prices) + [(0, size)] * len(prices)
    bill = np.r_[prices, np.zeros(3 * len(prices))]
    return linprog(bill, A_eq=np.vstack(rows), b_eq=np.concatenate(sides), bounds=bounds).fun


@pytest.mark.filterwarnings("ignore:.*a charge that it never pays for")
@pytest.mark.parametrize("seed", [0, *slow(*range(1, 10))])
def test_with_any_weights_no_store_gives_more_than_it_takes(seed, tmp_path):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, 6, size=6)
    levels = rng.permutation([0, 0.5, 1, 65, 300, 7])
    weights = np.repeat(levels, lengths)
    prices = rng.uniform(1, 9, weights.size)
    periods = np.split(np.arange(weights.size), np.cumsum(lengths)[:-1])
    cases, stores = weighted(tmp_path, weights, prices), {}
    for number in range(12):
        keys = tank(float(rng.uniform(5, 50)), cyclic_storage=bool(number % 2))
        keys["flow_out_eff"] = float(rng.choice([1, 0.9]))
        keys["storage_loss"] = float(rng.choice([0, 0.05]))
        if number % 3 == 0:
            keys["storage_initial"] = float(rng.uniform(0.1, 0.9))
        if number >= 8:
            keys |= {"base_tech": "conversion", "include_storage": True}
        stores[f"s{number}"] = keys, rng.uniform(0, 20, weights.size)
        cases.add(f"s{number}", None, stores[f"s{number}"][1], {"main": None}, **keys)
    result = read_model(cases.write()).fit().solve(gap=0)

    for name, (keys, demand) in stores.items():
        taken = np.array(solved(result, "flow_in", name, carriers="heat"))
        given = np.array(solved(result, "flow_out", name, carriers="heat"))
        gift = 0 if keys["cyclic_storage"] else keys.get("storage_initial", 0)
        for steps in periods:
            assert given[steps].sum() <= taken[steps].sum() + gift * keys["storage_cap_max"] + 1e-6
        bills = [period_cost(prices[steps], demand[steps], keys) for steps in periods]
        assert cost_at(result, name) == pytest.approx(levels @ bills)


def test_a_lossy_battery_is_not_bought_to_move_energy_between_two_weighted_days(tmp_path):
    cases = weighted(tmp_path, [300] * 24 + [65] * 24, [0.2] * 48)
    keys = {"flow_out_eff": 0.9, "cost_storage_cap": cost(300), "lifetime": 15}
    cases.add("battery", None, [100] * 48, {"main": None}, **STORE, **keys)
    result = read_model(cases.write()).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(175_200)
    assert solved(result, "storage_cap", "battery") == pytest.approx(0)


def test_a_supply_with_a_store_keeps_nothing_for_another_weight(tmp_path):
    cases = weighted(tmp_path, [1, 1, 100, 100], [1] * 4)
    lake = {"include_storage": True, "source_use_max": during([50, 0, 0, 0])}
    cases.model["techs"]["lake"] = supply("heat", 0) | lake
    cases.node("site", [10] * 4, main=None, lake=None)
    assert read_model(cases.write()).fit().solve().summary.objective == pytest.approx(2000)


def test_the_periods_hold_under_a_true_gap_and_ex_post_of_a_stored_run(tmp_path):
    """A boiler is best at a load of 0.6, so in each period it fills the tank and then rests."""
    cases = weighted(tmp_path, [10, 10, 500, 500], [99] * 4)
    cases.model["techs"]["tank"] = tank(500)
    cases.add("boiler", CONVEX, [30] * 4, {"tank": None}, **sized(100))
    fitted = read_model(cases.write()).fit()
    assert fitted.solve(true_gap=1e-6).summary.true_cost == pytest.approx(510 * 70)
    fitted.solve(gap=0).save(tmp_path / "run")
    assert read_result(tmp_path / "run").expost().true_cost == pytest.approx(510 * 70)


def test_the_periods_hold_where_a_long_horizon_is_solved_in_blocks(tmp_path):
    levels, lengths = [1, 20, 3], [250, 400, 70]
    cases = weighted(tmp_path, np.repeat(levels, lengths), [99] * 720)
    cases.model["techs"]["tank"] = tank(500)
    cases.add("boiler", CONVEX, [30] * 720, {"tank": None}, **sized(100))
    result = read_model(cases.write()).fit().solve(gap=0.01, workers=1)
    best = np.dot(levels, lengths) * 35
    assert result.summary.bound <= best * (1 + 1e-9)
    assert best * (1 - 1e-9) <= result.summary.objective <= best * 1.011
    made = np.array(solved(result, "flow_out", "boiler", carriers="heat"))
    assert [part.mean() for part in np.split(made, [250, 650])] == pytest.approx([30] * 3)


def test_operate_mode_carries_a_level_between_windows_but_not_between_weights(tmp_path):
    cases = weighted(tmp_path, [1] * 4 + [9] * 2, [1] * 6)
    cases.model["config"]["init"]["mode"] = "operate"
    cases.model["config"]["build"] = {"operate": {"window": "2h", "horizon": "2h"}}
    keys = {"storage_cap": 60, "storage_initial": 0.5, "cyclic_storage": False}
    cases.add("tank", None, [10] * 6, {"main": None}, **STORE, **keys)
    with pytest.warns(PartLoadWarning, match="`tank` begins each of the 2 stretches"):
        model = read_model(cases.write())
    assert model.fit().solve().summary.objective == pytest.approx(10)


def test_own_math_on_a_level_is_kept_within_a_period_and_named_if_it_crosses_one(tmp_path):
    cases = weighted(tmp_path, [1, 1, 9, 9], [1, 5, 5, 5])
    cases.add("tank", None, [10] * 4, {"main": None}, **tank(100))
    leaky = [{"expression": "0.5 * roll(storage, timesteps=1)"}]
    slow_fall = {
        "foreach": ["nodes", "techs", "timesteps"],
        "where": "storage",
        "equations": [{"expression": "roll(storage, timesteps=1) - storage <= 999"}],
    }
    own = {"balance_storage": {"sub_expressions": {"storage_previous_step": leaky}}}
    cases.math({"constraints": own | {"slow_fall": slow_fall}})
    with pytest.warns(PartLoadWarning, match="math's `slow_fall` takes a store's level"):
        model = read_model(cases.write())
    assert model.fit().solve().summary.objective == pytest.approx(10 + 20 + 9 * 100)


def test_a_store_that_loses_calliopes_default_to_another_is_named(tmp_path):
    cases = weighted(tmp_path, [1, 1], [1, 1])
    cases.add("stated", None, [1, 1], {"main": None}, **tank(9, cyclic_storage=True))
    cases.add("silent", None, [1, 1], {"main": None}, **tank(9))
    with pytest.warns(PartLoadWarning, match="takes that key as false for `silent`, which"):
        read_model(cases.write())


def typical_days(folder, *extra_math):
    """Four days of two steps. The first stands for three, and is the dearer."""
    cases = Cases(folder, step="12h")
    days = [f"2030-01-0{day}" for day in (1, 2, 3, 4)]
    like = {"data": [days[0]] * 3 + [days[3]], "index": days, "dims": "datesteps"}
    cases.model["data_definitions"] = {"like": like}
    cases.model["config"]["init"] |= {"time_cluster": "like", "extra_math": list(extra_math)}
    cases.model["techs"]["main"] = priced([4, 6] * 3 + [1, 1], "12h")
    return cases


def test_typical_days_need_no_word_on_storage_where_there_is_none(tmp_path, recwarn):
    cases = typical_days(tmp_path)
    cases.add("boiler", CONVEX, [720] * 8, **sized(100), flow_out_eff=1 / 1.5)
    result = read_model(cases.write()).fit().solve(gap=0)
    assert result.summary.objective == pytest.approx(8 * 12 * 70)
    assert not [one for one in recwarn if "storage" in str(one.message)]


def test_each_typical_day_is_a_period_here_and_in_stock_calliope(tmp_path):
    cases = typical_days(tmp_path)
    cases.add("free", None, [10] * 8, {"main": None}, **tank(100))
    cases.add("full", None, [10] * 8, {"main": None}, **tank(100, storage_initial=1))
    with pytest.warns(Note, match="add `storage_inter_cluster` to `config.init.extra_math`"):
        fitted = read_model(cases.write()).fit()
    expected = {"free": 3 * 80 + 20, "full": 3 * 100 + 20}
    result = fitted.solve()
    assert {name: cost_at(result, name) for name in expected} == pytest.approx(expected)

    fitted.write(tmp_path / "prepared.yaml")
    stock = calliope.read_yaml(tmp_path / "prepared.yaml")
    stock.build()
    stock.solve()
    assert float(stock.results.cost.sum()) == pytest.approx(sum(expected.values()))


def test_between_typical_days_a_store_has_its_first_charge_once(tmp_path):
    cases = typical_days(tmp_path, "storage_inter_cluster")
    cases.add("cyclic", None, [10] * 8, {"main": None}, **tank(100, cyclic_storage=True))
    once = tank(100, storage_initial=0.15, cyclic_storage=False)
    cases.add("once", None, [10] * 8, {"main": None}, **once)
    result = read_model(cases.write()).fit().solve()
    assert cost_at(result, "cyclic") == pytest.approx(80)
    assert cost_at(result, "once") == pytest.approx((60 - 15) * 4 + 20)


@pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")
def test_a_typical_day_need_not_begin_at_midnight(tmp_path):
    cases = typical_days(tmp_path)
    cases.times = pd.to_timedelta(6 + 12 * np.arange(8), "h")
    prices = cases.model["techs"]["main"]["cost_flow_out"]
    for label in prices["index"]:
        label[0] = str(pd.Timestamp(label[0]) + pd.Timedelta(hours=6))
    cases.add("tank", None, [10] * 8, {"main": None}, **tank(100))
    assert read_model(cases.write()).fit().solve().summary.objective == pytest.approx(3 * 80 + 20)
