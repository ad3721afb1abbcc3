"""Bounding lines let a unit burn surplus input or withhold a by-product; `auto` must not."""

from dataclasses import replace

import calliope
import pytest

from calliope_ext import PartLoadWarning, read_model
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.backend.solve_model import solve
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.solve import driver
from tests.cases import CHP, CONVEX, Cases, cost, cost_at, formulation, of, sink, sized, solved

DEMAND = [0, 30, 80, 100]


def add_chp(cases, name, venting_cost):
    cases.model["techs"][f"{name}_vent"] = sink("steam", cost_flow_in=cost(venting_cost))
    cases.add(name, CHP, DEMAND, {f"{name}_vent": None}, **sized(100),
              carrier_out=["heat", "steam"], part_load_carrier="heat")  # fmt: skip


@pytest.fixture(scope="module")
def wasteful(tmp_path_factory):
    cases = Cases(tmp_path_factory.mktemp("waste"))
    cases.add("paid", CONVEX, DEMAND, {"grid": {"cost_flow_out": cost(-1)}}, **sized(100))
    add_chp(cases, "hot", venting_cost=2)
    cases.add("honest", CONVEX, DEMAND, **sized(100))
    return read_model(cases.write())


EXACT = {"paid": -315, "hot": 585 + 2 * 210, "honest": 315}


def test_auto_solves_the_offending_techs_exactly(wasteful):
    fitted = wasteful.fit()
    assert {one.formulation for one in fitted.units} == {"bounds"}
    result = fitted.solve(gap=0)
    assert {node: cost_at(result, node) for node in EXACT} == pytest.approx(EXACT)
    assert [formulation(result, tech) for tech in EXACT] == ["sos2", "sos2", "bounds"]
    assert result.summary.bound == pytest.approx(sum(EXACT.values()))
    assert all(step.objective is None or step.objective > 1004.99 for step in result.trace)


def test_an_interrupt_before_the_exact_solve_keeps_the_mended_schedule(wasteful, monkeypatch):
    def first_only(model, options, clock, start, on_incumbent):
        if start is not None:
            raise KeyboardInterrupt
        return solve(model, options, clock, start, on_incumbent)

    monkeypatch.setattr(driver, "solve", first_only)
    result = wasteful.fit().solve(gap=0)
    assert {node: cost_at(result, node) for node in EXACT} == pytest.approx(EXACT)
    assert (result.summary.status, result.summary.reason) == (
        "time_limit",
        "The solve was interrupted.",
    )
    assert result.summary.bound == pytest.approx(-337.5 + (585 + 2 * 202.5) + 315)


def test_explicit_bounds_warns_and_an_off_unit_still_has_no_flows(wasteful):
    with pytest.warns(PartLoadWarning) as caught:
        result = wasteful.fit(formulation="bounds").solve(gap=0)
    hot, paid = (str(warning.message) for warning in caught if warning.category is PartLoadWarning)
    assert "`hot` at `hot` gives less `steam` than its curve says in 2 of 4" in hot
    assert "`paid` at `paid` takes more `fuel`" in paid
    assert paid in result.summary.reason
    # No more than the chord, from (0.2, 0.5) to (1, 1.5).
    assert solved(result, "flow_in", "paid", carriers="fuel") == pytest.approx([0, 62.5, 125, 150])


def test_stock_calliope_gets_the_exact_math_where_waste_can_pay(wasteful, tmp_path):
    wasteful.fit().write(tmp_path / "prepared.yaml")
    with quick_calliope():
        model = calliope.read_yaml(tmp_path / "prepared.yaml")
        model.build()
        model.solve()
    assert model.results.cost.sum() == pytest.approx(sum(EXACT.values()))


def test_waste_can_pay_wherever_less_fuel_might_not_be_allowed(tmp_path):
    cases, engine = Cases(tmp_path), {"base_tech": "supply", "carrier_in": None}
    for name, keys in {
        "plain": {},
        "ramped": {"flow_ramping": 0.5},
        "output_ramped": {"flow_ramping": of("heat", 0.5)},
        "engine": engine,
        "must_burn": engine | {"source_use_min": 1},
        "engine_fed": {"carrier_in": "heat", "carrier_out": "cold", **sized(100, "cold")},
    }.items():
        curve = CONVEX.replace("fuel", keys.get("carrier_in") or "fuel")
        cases.add(name, curve, DEMAND, **sized(100) | keys)
    with pytest.warns(PartLoadWarning, match="never stop"):
        units = read_model(cases.write()).units
    assert {u.tech for u in units if not u.waste_can_pay} == {"plain", "output_ramped", "engine"}


@pytest.mark.filterwarnings("error::calliope_ext.PartLoadWarning")
def test_a_tie_is_mended_without_a_warning(tmp_path):
    """Venting costs too little to matter, but enough to push the by-product off its line."""
    cases = Cases(tmp_path)
    add_chp(cases, "chp", venting_cost=1e-5)
    result = read_model(cases.write()).fit(formulation="bounds").solve(gap=0)
    assert solved(result, "flow_out", "chp", carriers="steam") == pytest.approx([0, 40, 80, 90])
    assert result.summary.objective == pytest.approx(585 + 210e-5, abs=1e-6)
    assert result.summary.bound == pytest.approx(585 + 202.5e-5, abs=1e-6)


@pytest.mark.parametrize(("tech", "cut"), [("paid", True), ("tie", False)])
def test_a_time_limit_leaves_room_for_the_exact_solve(tmp_path, monkeypatch, tech, cut):
    """The first solve goes on after its first schedule for as long as it is let."""
    cases, now, lengths = Cases(tmp_path), [0.0], []
    if tech == "paid":
        cases.add(tech, CONVEX, DEMAND, {"grid": {"cost_flow_out": cost(-1)}}, **sized(100))
    else:
        add_chp(cases, tech, venting_cost=1e-5)

    def dawdling(model, options, clock, start, on_incumbent):
        outcome = solve(model, options, clock, start=start, on_incumbent=on_incumbent)
        while start is None and clock.left > 0:
            now[0] += 10
            options.on_progress(replace(outcome.trace[-1], stage="prove"))
            outcome = replace(outcome, status="time_limit")
        lengths.append(now[0])
        return outcome

    monkeypatch.setattr(driver, "solve", dawdling)
    fitted = read_model(cases.write()).fit()
    clock = Clock(100, now=lambda: now[0])
    run = driver.solve_run(fitted._read, fitted.units, SolveOptions(gap=0.01), clock)
    assert lengths == ([40, 40] if cut else [100])
    assert run.summary.status == "solved"
    assert run.summary.objective == pytest.approx(-315 if cut else 585, abs=0.01)
