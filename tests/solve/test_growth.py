"""A design that the true curves find too small is grown until it meets its demand.

The boiler's fit is the chord of its curve. For 60 of heat it takes 80 of fuel, and truly 100. Each
node has another kind of plant to supply that fuel. Capacity costs 0.01 over the horizon.
"""

import json
import signal
import warnings

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from calliope_ext import PartLoadWarning, read_model, read_result
from calliope_ext.cli import main
from calliope_ext.errors import Note
from tests.cases import Cases, cost, cost_at, of, sized, solved, supply
from tests.marks import slow

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")

BULGING = "load,fuel\n0.2,0.4\n0.6,1.0\n1,1.2\n"
ONE_FOR_ONE = "load,gas\n0.1,0.1\n1,1\n"
FROM_GAS = {"carrier_in": "gas", "carrier_out": "fuel"}
CATALOGUE = {"cap_method": "integer", "flow_cap_per_unit": of("fuel", 45), "purchased_units_max": 4}


def rent(steps, price=0.01, key="cost_flow_cap", carrier="fuel"):
    return {key: cost(price * 8760 / steps, carrier), "lifetime": 1}


def site(folder):
    cases = Cases(folder)
    cases.model["config"]["init"]["extra_math"] = ["milp"]
    cases.model["techs"]["grid"] = supply("gas", 1)
    chord = {"part_load_method": "equidistant", "part_load_breakpoints": 2}
    cases.tech("boiler", BULGING, **sized(100), **chord)
    return cases


def fed_by(cases, name, curve=None, demand=(20, 60), beside=(), **keys):
    cases.tech(name, curve, **FROM_GAS, **keys)
    cases.node(name, demand, boiler=None, **dict.fromkeys([name, *beside]))


def sizes(result, column="capacity"):
    return result.design.query("tech != 'boiler'").groupby("tech")[column].sum().to_dict()


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    cases = site(tmp_path_factory.mktemp("priced"))
    fed_by(cases, "reformer", **rent(2))
    return cases.write()


@pytest.fixture(scope="module")
def fitted(priced):
    return read_model(priced).fit()


@pytest.fixture(scope="module")
def folder(priced, tmp_path_factory):
    out = tmp_path_factory.mktemp("grown")
    done = CliRunner().invoke(main, ["run", str(priced), "--gap", "0", "-o", str(out)])
    assert done.exit_code == 0, done.output
    return out


def test_a_run_has_the_grown_design_and_the_objective_on_the_fits(folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert (summary["objective"], summary["bound"]) == pytest.approx((40 + 80 + 0.8,) * 2)
    assert (summary["true_cost"], summary["unmet_energy"]) == pytest.approx((40 + 100 + 1, 0))
    assert summary["nonlinear_extra"] == pytest.approx(20 * 1.01)
    assert pd.read_csv(folder / "design.csv").set_index("tech").capacity["reformer"] == 100
    assert "from 80 to 100" in (folder / "report.html").read_text(encoding="utf-8")


def test_it_reads_back_as_grown(folder):
    result = read_result(folder)
    assert sizes(result) == {"reformer": 100} and result.meets_demand
    assert result.costs.capex == pytest.approx(100 * 0.01 * 8760 / 2)
    findings = result.expost({"fuel": 2})
    assert (findings.true_cost, findings.nonlinear_extra) == pytest.approx((141, 40))
    assert findings.flows.modelled.tolist() == pytest.approx([40, 80])
    assert findings.flows.redispatched.tolist() == pytest.approx([40, 100])


def test_the_grown_design_can_be_held_and_started_from(fitted, folder):
    result = fitted.solve(gap=0, design=folder, start=folder)
    assert not result.is_grown and result.summary.objective == pytest.approx(121)
    findings = result.expost()
    assert (findings.true_cost, findings.unmet_energy) == pytest.approx((141, 0))


def test_a_held_size_does_not_grow_and_a_free_one_does(fitted):
    boiler = pd.DataFrame({"node": ["reformer"], "tech": ["boiler"], "capacity": [100]})
    assert sizes(fitted.solve(gap=0, design=boiler)) == pytest.approx({"reformer": 100})

    with pytest.warns(PartLoadWarning, match="no larger one within the model's limits and any"):
        result = fitted.solve(gap=0, design=boiler.assign(tech="reformer", capacity=85))
    assert sizes(result) == {"reformer": 85}
    assert result.expost().unmet_energy == pytest.approx(60 - 50)  # 85 of fuel gives 50


def test_nothing_grows_under_sve_or_when_it_is_turned_off(priced, fitted):
    assert sizes(fitted.solve(gap=0, grow=False)) == pytest.approx({"reformer": 80})
    constant = read_model(priced, overrides={"techs.boiler.part_load_method": "sve"}).fit()
    assert sizes(constant.solve(gap=0)) == pytest.approx({"reformer": 72})


def test_capacities_of_every_kind_grow_with_the_on_off_kept(tmp_path):
    cases = site(tmp_path)
    (tmp_path / "cost.csv").write_text("size,monetary\n10,1\n90,2\n120,5\n")
    table = {"cost_flow_cap_curve": "cost.csv", "cost_depreciation_rate": cost(8760 / 2)}
    fed_by(cases, "table", ONE_FOR_ONE, **table)
    limit = {"flow_cap_max": of("fuel", 300)}
    fed_by(cases, "equal", ONE_FOR_ONE, part_load_machines=2, **limit, **rent(2))
    fed_by(cases, "own", ONE_FOR_ONE, part_load_machines_max=2, **limit, **rent(2))
    fed_by(cases, "enough", demand=(20, 100), **rent(2))
    fed_by(cases, "limited", beside=["tank"], flow_cap_max=of("fuel", 75))
    store = {"base_tech": "storage", "carrier_in": "fuel", "carrier_out": "fuel"}
    cases.model["techs"]["tank"] = store | rent(2, key="cost_storage_cap", carrier=None)

    with pytest.warns(Note, match="`tank` at `limited` from 5 to 25"):
        result = read_model(cases.write()).fit().solve(gap=0)

    grown = {"table": 100, "equal": 100, "own": 100, "enough": 120}
    assert {tech: sizes(result)[tech] for tech in grown} == pytest.approx(grown)
    assert sizes(result, "storage")["tank"] == pytest.approx(25)
    true = {"table": 140 + 3, "equal": 141, "own": 141, "enough": 161.2, "limited": 140.25}
    assert {node: cost_at(result, node) for node in true} == pytest.approx(true)
    findings = result.expost()
    assert (findings.true_cost, findings.unmet_energy) == pytest.approx((sum(true.values()), 0))


def test_machines_are_bought_and_started_where_that_takes_it(tmp_path):
    cases = site(tmp_path)
    fed_by(cases, "plain", **CATALOGUE, **rent(2))
    fed_by(cases, "curved", ONE_FOR_ONE, **CATALOGUE, **rent(2), cost_part_load_running=cost(0.1))
    # With one of these out, the others must give 90. The spare one then has to start.
    fed_by(cases, "firm", ONE_FOR_ONE, **CATALOGUE, **rent(2), cost_part_load_running=cost(0.1))
    cases.model["nodes"]["firm"]["firm_demand"] = of("fuel", 90)

    result = read_model(cases.write()).fit().solve(gap=0)

    assert sizes(result) == pytest.approx({"plain": 135, "curved": 135, "firm": 135})
    assert solved(result, "part_load_on", "firm") == pytest.approx([1, 3])
    assert result.summary.objective == pytest.approx(3 * 120 + 0.9 + 0.9 + 1.35 + 2 * 13.5)
    assert result.summary.true_cost == pytest.approx(3 * 141.35 + 2 * 18)


@pytest.mark.parametrize(
    ("steps", "price", "keys"),
    [(340, 0.01, {}), (340, 1, CATALOGUE), *slow((700, 1, {}), (700, 1, CATALOGUE))],
)
def test_a_long_horizon_grows_for_its_last_block(tmp_path, steps, price, keys):
    """At 0.01 the reformer is so cheap that the re-dispatch alone would take more of it unsaid."""
    demand = np.r_[np.full(steps - 1, 20), 60]
    cases = site(tmp_path)
    fed_by(cases, "reformer", demand=demand, **keys, **rent(demand.size, price))
    result = read_model(cases.write()).fit().solve(gap=0, workers=1)
    size = 135 if keys else 100
    assert sizes(result) == pytest.approx({"reformer": size})
    assert result.summary.true_cost == pytest.approx((steps - 1) * 40 + 100 + price * size)


def test_beside_a_miss_on_the_fits_and_a_tech_at_constant_efficiency(tmp_path):
    cases = site(tmp_path)
    cases.model["config"]["build"] = {"ensure_feasibility": True}
    fed_by(cases, "reformer", **rent(2))
    fed_by(cases, "overloaded", demand=(20, 130), **rent(2))
    cases.tech("constant", BULGING, **sized(100), part_load_method="sve")
    cases.node("other", (20, 60), constant=None, reformer=None)

    with pytest.warns(PartLoadWarning, match="30 of `heat` goes unmet at `overloaded`"):
        result = read_model(cases.write()).fit().solve(gap=0)

    capacity = result.design.set_index(["node", "tech"]).capacity
    assert capacity["reformer", "reformer"] == pytest.approx(100)
    assert capacity["other", "reformer"] == pytest.approx(72)
    missed = result.expost().shortfalls.groupby("node").unmet.sum().to_dict()
    assert missed == pytest.approx({"overloaded": 30, "other": 60 - (20 + 32 / 1.5)})


def test_an_interruption_during_growth_keeps_the_design_on_the_fits(fitted):
    def interrupt(step):
        if step.stage == "true curves":
            signal.raise_signal(signal.SIGINT)

    with warnings.catch_warnings(action="error", category=PartLoadWarning):
        result = fitted.solve(gap=0, on_progress=interrupt)
    assert sizes(result) == pytest.approx({"reformer": 80})
    assert result.expost().unmet_energy == pytest.approx(60 - (20 + 40 / 1.5))


def test_a_result_of_another_solver_grows_too(fitted, tmp_path):
    fitted.solve(gap=0, solver="gurobi", folder=tmp_path)
    result = read_result(tmp_path)
    assert sizes(result) == pytest.approx({"reformer": 100})
    assert result.expost().true_cost == pytest.approx(141)


def test_a_plant_that_must_stop_a_machine_is_scheduled_afresh(tmp_path):
    """The small one gives 80 and no more. The large one cannot run beside it, under its 90."""
    cases = site(tmp_path)
    cases.tech("small", "load,gas\n0.5,0.5\n1,1\n", **FROM_GAS, **sized(80, "fuel"))
    cases.tech("large", "load,gas\n0.9,1.8\n1,2\n", **FROM_GAS, **sized(100, "fuel"))
    cases.node("site", (20, 60), boiler=None, small=None, large=None)
    with pytest.warns(Note, match="the same plant is run differently"):
        result = read_model(cases.write()).fit().solve(gap=0)
    assert (result.summary.objective, result.summary.true_cost) == pytest.approx((120, 40 + 200))


def test_a_tariffs_peak_and_tier_follow_the_grown_design_through_the_blocks(tmp_path):
    demand = np.resize([20.0, 60.0], 24 * 31)
    cases = site(tmp_path)
    tiers = "[{up_to: 46000, price: 1}, {price: 2}]"
    (tmp_path / "tariff.yaml").write_text(
        f"energy: [{{tiers: {tiers}}}]\ndemand: [{{price: 10}}]\n"
    )
    cases.model["techs"]["grid"] = {
        "base_tech": "supply",
        "carrier_out": "gas",
        "tariff": "tariff.yaml",
    }
    fed_by(cases, "reformer", demand=demand, **rent(demand.size, 1))
    result = read_model(cases.write()).fit().solve(gap=0, workers=1)
    gas = 12 * 31 * (40 + 100)
    assert sizes(result) == pytest.approx({"reformer": 100})
    assert result.summary.true_cost == pytest.approx(46000 + 2 * (gas - 46000) + 10 * 100 + 100)
