"""With a design held, a run misses as little as possible, and then costs as little as possible."""

import itertools
import signal
import time

import numpy as np
import pandas as pd
import pytest

from calliope_ext import read_model, read_result
from calliope_ext.mip import settings
from calliope_ext.solve.holding.last_resort import NOT_LEAST
from tests.cases import Cases, cost, cost_at, during, of, sink, supply

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.PartLoadWarning")

HALF_LOAD_UP = "load,fuel\n0.5,0.5\n1,1\n"
WEIGHTS = [8759, 1, 0]


def missed(run, kind):
    """By node and carrier, the missed energy in each timestep."""
    times = run.timesteps.index
    rows = run.unmet_by_timestep.set_index("timestep")
    return {
        place: own[kind].reindex(times, fill_value=0).tolist()
        for place, own in rows[rows[kind] > 0].groupby(["node", "carrier"])
    }


def weighted_site(folder, kw=1, money=1):
    """Three hours of the weights 8759, 1 and 0. `kw` and `money` are the model's units."""
    cases, price = Cases(folder), money / kw
    techs = cases.model["techs"]
    techs["grid"] = supply("fuel", price)
    cases.model["data_definitions"] = {"timestep_weights": during(WEIGHTS)}
    (folder / "dear.csv").write_text(
        f"size,monetary\n{200 * kw},{4e8 * money}\n{500 * kw},{7e8 * money}\n"
    )
    cases.tech("old", None)
    cases.tech("lumpy", None, lifetime=20, cost_flow_cap_curve="dear.csv")
    cases.tech("spare", None, lifetime=10, cost_flow_cap=cost(1000 * price, "heat"))
    cases.tech("stiff", HALF_LOAD_UP)
    cases.tech("pump", None, flow_out_eff=3)
    techs["lights"] = sink("fuel", sink_use_equals=during([0, 5 * kw, 0]))

    def node(name, demand, **own):
        cases.node(name, [kw * one for one in demand], **own)

    node("one_more", [100, 101, 0], old=None, lumpy=None)
    node("design_day", [100, 100, 300], old=None, spare=None)
    node("min_load", [100, 2, 0], stiff=None)
    node("short", [150, 100, 0], old=None)
    node("weak_grid", [60, 30, 0], pump=None, lights=None, grid={"flow_cap_max": 10 * kw})
    held = [(name, "old") for name in ("one_more", "design_day", "short")]
    design = pd.DataFrame([*held, ("min_load", "stiff"), ("weak_grid", "pump")])
    return cases, design.set_axis(["node", "tech"], axis=1).assign(capacity=100 * kw)


@pytest.mark.parametrize(
    ("kw", "money", "own_penalty"),
    [
        (1, 1, None),
        (1000, 1e-3, 1e-9),
        pytest.param(1, 1, 0.5, marks=pytest.mark.slow),
        pytest.param(1, 1, 1e9, marks=pytest.mark.slow),
        pytest.param(1e-3, 1e3, None, marks=pytest.mark.slow),
        pytest.param(1000, 1e-6, None, marks=pytest.mark.slow),
    ],
)
def test_nothing_is_missed_to_save_cost_in_any_units(tmp_path, kw, money, own_penalty):
    cases, design = weighted_site(tmp_path, kw, money)
    if own_penalty:
        cases.model["config"]["build"] = {"ensure_feasibility": True}
        cases.model["data_definitions"]["bigM"] = own_penalty
    run = read_model(cases.write()).fit().solve(gap=0, design=design, folder=tmp_path / "out")

    # The pump gets no fuel from nowhere, but the lights go out so that it can give thrice as much.
    unmet = {
        ("short", "heat"): [50, 0, 0],
        ("weak_grid", "heat"): [30, 0, 0],
        ("weak_grid", "fuel"): [0, 5, 0],
    }
    assert missed(run, "unmet") == {
        k: pytest.approx(kw * np.array(v), rel=1e-4) for k, v in unmet.items()
    }
    assert missed(run, "surplus") == {("min_load", "heat"): pytest.approx([0, 48 * kw, 0])}
    costs = {
        "one_more": 4e8 / 20 + 875_900 + 101,
        "design_day": 200 * 100 + 876_000,
        "min_load": 875_900 + 50,
        "short": 876_000,
        "weak_grid": 87_600,
    }
    assert {node: cost_at(run, node) / money for node in costs} == pytest.approx(costs)

    summary = read_result(tmp_path / "out").summary
    assert summary.status == "solved" and NOT_LEAST not in summary.reason
    assert summary.objective - summary.penalty == pytest.approx(
        money * sum(costs.values()), rel=1e-4
    )
    assert summary.bound == pytest.approx(summary.objective, rel=1e-9)
    if own_penalty:
        assert summary.penalty == pytest.approx(own_penalty * kw * (80 * 8759 + 5 + 48))


def test_a_price_that_only_breaks_ties_does_not_set_the_penalty(tmp_path):
    """The sun shines in one of two hours, at 0.3 of the panels' capacity."""
    cases = Cases(tmp_path)
    cases.model["data_definitions"] = {"timestep_weights": 4380}
    cases.model["techs"] |= {
        "grid": {"base_tech": "supply", "carrier_out": "heat", "lifetime": 20}
        | {
            "source_unit": "per_cap",
            "source_use_max": during([0.3, 0]),
            "cost_flow_cap": cost(900),
        },
        "tank": {"base_tech": "storage", "carrier_in": "heat", "carrier_out": "heat"}
        | {"lifetime": 10, "cost_storage_cap": cost(400), "cost_flow_out": cost(1e-7)},
    }
    cases.node("site", [100, 100], tank=None)
    stages = []
    design = pd.DataFrame({"tech": ["tank"], "storage": [100]})
    fitted = read_model(cases.write()).fit()
    run = fitted.solve(gap=0, design=design, on_progress=lambda step: stages.append(step.stage))
    assert run.summary.objective == pytest.approx(200 / 0.3 * 45 + 100 * 40, rel=1e-5)
    assert run.unmet.empty and "least miss" not in stages


def best_by_enumeration(demand, weights, size, extra, price):
    """The least (unmet, surplus, cost) of a held machine and one that may be bought.

    Each gives from half its size up, for as much fuel.
    """
    outcomes = []
    for machines in ([size], [size, extra]):
        totals = np.array([0.0, 0.0, price * (len(machines) - 1)])
        for wanted, weight in zip(demand, weights, strict=True):
            ways = []
            for on in itertools.product([0, 1], repeat=len(machines)):
                most = np.dot(on, machines)
                given = min(max(wanted, most / 2), most)
                ways.append((max(wanted - given, 0), max(given - wanted, 0), given))
            totals += weight * np.array(min(ways))
        outcomes.append(tuple(totals.round(6)))
    return min(outcomes)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_random_plants_miss_and_cost_what_enumeration_gives(tmp_path, seed):
    random, cases = np.random.default_rng(seed), Cases(tmp_path)
    weights = random.choice([1, 30, 2000], 3).tolist()
    cases.model["data_definitions"] = {"timestep_weights": during(weights)}
    expected, sizes = {}, {}
    for node in ("a", "b", "c", "d"):
        demand, size, extra = random.integers(1, 200, 3), *random.integers(3, 12, 2) * 10
        price = 10 ** int(random.integers(2, 10))
        bought = {"cap_method": "integer", "purchased_units_max": 1, "lifetime": 1}
        bought |= {"flow_cap_per_unit": of("heat", int(extra))}
        cases.tech(f"extra_{node}", HALF_LOAD_UP, **bought, cost_purchase=cost(price))
        cases.add(node, HALF_LOAD_UP, demand.tolist(), {f"extra_{node}": None})
        expected[node] = best_by_enumeration(
            demand, weights, size, extra, price * sum(weights) / 8760
        )
        sizes[node] = size
    design = pd.DataFrame({"tech": list(sizes), "capacity": list(sizes.values())})
    run = read_model(cases.write()).fit().solve(gap=0, design=design)
    energy = run.unmet.set_index(["kind", "node"]).energy
    for node, best in expected.items():
        found = [energy.get((kind, node), 0) for kind in ("unmet", "unused")]
        assert [*found, cost_at(run, node)] == pytest.approx(best, rel=1e-5), node


@pytest.fixture(scope="module")
def one_more(tmp_path_factory):
    """The last kW of one hour needs a unit without a limit, which the penalty does not pay for."""
    cases = Cases(tmp_path_factory.mktemp("one_more"))
    cases.tech("old", None)
    cases.tech("new", HALF_LOAD_UP, lifetime=1, cost_flow_cap=cost(4380 * 500, "heat"))
    cases.model["config"]["build"] = {"ensure_feasibility": True}
    cases.model["data_definitions"] = {"bigM": 2}
    cases.node("site", [100, 101], old=None, new=None)
    design = pd.DataFrame({"tech": ["old"], "capacity": [100]})
    return read_model(cases.write()).fit(), design


def test_the_first_solve_leaves_time_for_the_others(one_more):
    fitted, design = one_more
    late = time.monotonic() - 6000
    run = fitted.solve(design=design, gap=0, time_limit=10_000, started=late)
    assert run.summary.status == "solved" and run.unmet.empty
    assert (run.summary.objective, run.summary.bound) == pytest.approx([500 + 201] * 2)


def test_a_run_that_is_stopped_says_that_it_may_miss_more_than_it_must(one_more, tmp_path):
    fitted, design = one_more
    signals = [signal.SIGTERM]

    def stop(step):
        if step.stage == "least miss" and signals:
            signal.raise_signal(signals.pop())

    fitted.solve(design=design, on_progress=stop, folder=tmp_path)
    run = read_result(tmp_path)
    assert run.summary.status == "time_limit" and NOT_LEAST in run.summary.reason
    assert run.summary.objective - run.summary.penalty == pytest.approx(200)
    assert missed(run, "unmet") == {("site", "heat"): pytest.approx([0, 1])}


def test_a_long_horizon_buys_what_helps_and_misses_only_the_rest(tmp_path, monkeypatch):
    """One hour wants 1 kW more than the boiler gives, and one 20 more than can be had at all."""
    monkeypatch.setattr(settings, "DEFAULT", settings.Settings(block_hours=8, block_steps=8))
    cases, demand = Cases(tmp_path), np.tile([60.0, 100], 24)
    demand[13], demand[30] = 101, 130
    cases.tech("old", HALF_LOAD_UP)
    bought = {"cap_method": "integer", "purchased_units_max": 1, "lifetime": 1}
    price = cost(1e8 * 8760 / 48)
    cases.tech("new", None, **bought, flow_cap_per_unit=of("heat", 10), cost_purchase=price)
    cases.node("site", demand, old=None, new=None)
    cases.model["config"]["init"]["extra_math"] = ["milp"]
    stages = []
    run = (
        read_model(cases.write())
        .fit()
        .solve(
            design=pd.DataFrame({"tech": ["old"], "capacity": [100]}),
            gap=1e-7,
            workers=1,
            on_progress=lambda step: stages.append(
                step.detail if step.stage == "least miss" else ""
            ),
        )
    )
    assert "split" in stages
    assert run.unmet.energy.tolist() == pytest.approx([20])
    summary = run.summary
    assert summary.objective - summary.penalty == pytest.approx(1e8 + demand.sum() - 20, abs=1)
    assert summary.bound <= summary.objective and summary.status == "solved"
