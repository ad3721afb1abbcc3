"""A true gap with the plant keys, on a long horizon, when stopped, and in a run folder."""

import json
import signal
from contextlib import suppress

import numpy as np
import pytest
from click.testing import CliRunner

from calliope_ext import InputError, PartLoadWarning, read_model, read_result
from calliope_ext.backend import bridge
from calliope_ext.backend.layout import Layout
from calliope_ext.cli import main
from calliope_ext.errors import Note
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.settings import Settings
from calliope_ext.results import checkpoint
from calliope_ext.results.unit_flows import unit_flows
from calliope_ext.solve.driver import solve_run
from calliope_ext.solve.truegap.plant import TruePlant
from calliope_ext.solve.truegap.relaxation import BandPartition, BandRelaxation
from calliope_ext.solve.truegap.rounds import Rounds
from tests.cases import (
    CONVEX,
    WAVY,
    Cases,
    cost,
    cost_at,
    during,
    of,
    sink,
    sized,
    solved_apart,
    supply,
)

pytestmark = pytest.mark.filterwarnings("ignore::calliope_ext.errors.Note")

LOADS = np.linspace(0.2, 1, 41)
PARABOLA = "load,fuel\n" + "".join(f"{p:.2f},{0.3 + p * p:.6f}\n" for p in LOADS)
LATE_STEAM = "load,fuel,steam\n0.2,0.9,0\n0.6,1.3,0\n1,2.6,0.9\n"
PRICED = {"cost_flow_cap": cost(500, "heat"), "lifetime": 1, "flow_cap_max": of("heat", 120)}


def assert_on_true_curves(result):
    for run in unit_flows(result.inputs, result.model.results, result.units):
        at = result.model.results.sel(nodes=run.unit.node, techs=run.unit.tech)
        for carrier in run.carriers:
            flow = at.flow_in if carrier not in run.unit.outputs else at.flow_out
            flow = at.source_use if carrier == "source_use" else flow.sel(carriers=carrier)
            assert flow.values == pytest.approx(run.true_flow(carrier), abs=1e-4), run.unit.name


@pytest.fixture(scope="module")
def plant_keys(tmp_path_factory):
    """A model with a node for each key, and its result."""
    cases, demand = Cases(tmp_path_factory.mktemp("keys")), [30, 95, 0]
    cases.model["techs"] |= {"dump": sink("steam"), "oil_supply": supply("oil", 0.7)}
    backup = {"backup": None}
    cases.model["techs"]["backup"] = supply("heat", 3)
    for name, keys in {
        "equal": {"part_load_machines": 2, "part_load_standby": of("fuel", 0.02)},
        "own": {"part_load_machines_max": 2, "part_load_standby": of("fuel", 0.02)},
        "starts": {"cost_part_load_start": cost(0.2), "part_load_min_up": 2},
        "cycles": {"part_load_cycling": 0.25, "part_load_min": 0.4},
        "out": {"part_load_available": during([0, 1, 1]), "cost_part_load_running": cost(0.1)},
        "ramps": {"flow_ramping": 0.3},
    }.items():
        cases.add(name, WAVY, demand, backup, **PRICED, **keys)
    catalogue = {"cap_method": "integer", "flow_cap_per_unit": of("heat", 40)}
    cases.add("catalogue", WAVY, demand, backup, purchased_units_max=3, **catalogue)
    cases.add("chp", LATE_STEAM, demand, {"dump": None}, carrier_out=["heat", "steam"], **PRICED)
    cases.add("mix", WAVY, demand, {"oil_supply": None}, carrier_in=["fuel", "oil"], **PRICED)
    cases.model["techs"]["chp"]["part_load_carrier"] = "heat"
    model = read_model(cases.write())
    return model, model.fit(breakpoints=2).solve(true_gap=0, strategy="plain")


def test_every_plant_key_costs_what_an_exact_fit_does(plant_keys):
    model, true = plant_keys
    exact = solved_apart(model.fit(method="exact", breakpoints=6, formulation="sos2").to_calliope())

    assert true.summary.status == "solved"
    assert true.true_bound == pytest.approx(sum(exact.values()), rel=1e-5)
    assert {node: cost_at(true, node) for node in exact} == pytest.approx(exact, rel=1e-4)
    assert_on_true_curves(true)


@pytest.mark.parametrize("split", [None, 0.3, 0.7])
def test_a_true_schedule_is_a_point_of_the_coarsest_relaxation(plant_keys, split):
    model, true = plant_keys
    plant = TruePlant.of(Layout.of(true.model), model.units)
    ends = {one: (one.surface.sizes, one.surface.loads[[0, -1]]) for one in plant.machines}
    partition = BandPartition(ends, {})
    for machine in plant.machines if split else ():
        partition.loads[machine][split] = np.array([True, True, False])
    relaxation = BandRelaxation(plant, partition, bridge.read(true.model, true.model.results))
    assert relaxation.problem.violation(relaxation.start) < 1e-6


def test_a_curve_that_changes_with_size_bears_a_huge_limit(tmp_path):
    sizes = [(50, [0.5, 1.6]), (100, [0.4, 1.2])]
    curve = {"sizes": [{"size": s, "points": {"load": [0.2, 1], "fuel": f}} for s, f in sizes]}
    cases = Cases(tmp_path)
    keys = {"cost_flow_cap": cost(8760, "heat"), "lifetime": 1, "flow_cap_max": of("heat", 1e7)}
    cases.add("boiler", json.dumps(curve), [75, 75], **keys)
    result = read_model(cases.write()).fit().solve(true_gap=1e-3)
    # At full load and halfway between the sizes, it takes the mean of 80 and 120.
    assert result.summary.true_cost == pytest.approx(2 * 100 + 2 * 75)
    assert 350 * 0.999 <= result.true_bound <= 350 * (1 + 1e-9)


def test_a_shape_that_changes_with_temperature_is_followed(tmp_path):
    (tmp_path / "table.csv").write_text(
        "Load (%),COP at -7 °C,COP at 7 °C\n30,2.0,5.0\n60,2.8,4.8\n100,2.6,3.6\n", "utf-8"
    )
    (tmp_path / "weather.csv").write_text(
        "time,outdoor temperature (°C)\n2030-01-01 00:00,-7\n2030-01-01 01:00,7\n", "utf-8"
    )
    cases = Cases(tmp_path)
    cases.add("pump", "table: table.csv\nconditions: weather.csv\n", [30, 60], **sized(100))
    with pytest.warns(match="one shape|not physical"):
        result = read_model(cases.write()).fit().solve(true_gap=1e-5)
    assert result.summary.true_cost == pytest.approx(30 / 2.0 + 60 / 4.8)
    assert result.true_bound == pytest.approx(result.summary.true_cost, rel=1e-5)


def fed_by_a_reformer(folder, demand):
    """The relaxation understates the boiler's fuel, so it builds too small a reformer."""
    cases = Cases(folder)
    cases.model["techs"]["grid"] = supply("gas", 1)
    price = {"cost_flow_cap": cost(100, "fuel"), "lifetime": 1}
    cases.tech("reformer", None, carrier_in="gas", carrier_out="fuel", **price)
    cases.add("boiler", PARABOLA, demand, {"reformer": None}, **sized(100))
    return cases.write()


@pytest.mark.parametrize("steps", [2, 24 * 26])
def test_the_repair_builds_what_the_true_curves_need_on_either_route(tmp_path, steps):
    demand = np.resize([34.0, 46.0], steps)
    demand[-1] = 74
    result = read_model(fed_by_a_reformer(tmp_path, demand)).fit().solve(true_gap=0.03, workers=1)

    fuel = 100 * (0.3 + (demand / 100) ** 2)
    reformer = result.model.results.flow_cap.sel(techs="reformer", carriers="fuel").item()
    assert reformer == pytest.approx(fuel.max())
    assert result.summary.true_cost == pytest.approx(fuel.sum() + 100 * reformer * steps / 8760)
    assert 0.97 <= result.true_bound / result.summary.true_cost <= 1
    assert ("split" in {step.stage for step in result.trace}) == (steps > 2)


@pytest.fixture(scope="module")
def unlimited(tmp_path_factory):
    """A boiler at constant efficiency and without a `flow_cap_max`, beside a dear supply."""
    cases = Cases(tmp_path_factory.mktemp("unlimited"))
    cases.model["techs"]["backup"] = supply("heat", 5)
    keys = {"cost_flow_cap": cost(876, "heat"), "lifetime": 1, "part_load_method": "sve"}
    cases.add("boiler", CONVEX, [60, 60], {"backup": None}, **keys)
    return cases.write()


def test_the_command_writes_the_true_figures_and_the_design(unlimited, tmp_path):
    arguments = ["run", unlimited, "-o", tmp_path, "--true-gap", 0.001, "--gap", 0.1, "--refine"]
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    assert done.exit_code == 0
    assert "no use for `--gap`, `--refine`" in done.stderr and "`sve` for `boiler`" in done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text())
    # It runs at the kink, at 0.6: 2 hours of 70 fuel, and 0.2 for each unit of size.
    assert summary["true_cost"] == pytest.approx(160) and summary["unmet_energy"] == 0
    assert 160 * 0.999 <= summary["true_bound"] <= 160 * (1 + 1e-9)
    result = read_result(tmp_path)
    assert result.design.set_index("tech").capacity["boiler"] == pytest.approx(100, rel=1e-4)
    findings = result.expost(redispatch=False)
    assert (findings.true_cost, findings.nonlinear_extra) == (summary["true_cost"], 0)


def test_a_failure_after_guessed_limits_keeps_their_true_schedule(tmp_path, monkeypatch):
    """The guess, of twice the demand, is too small for the best load, of 0.25."""
    cases, run = Cases(tmp_path), Rounds.run
    rent = {"cost_flow_cap": cost(43.8, "heat"), "lifetime": 1}
    cases.add("priced", "load,fuel\n0,0\n0.25,0.25\n1,1.75\n", [60, 60], **rent)

    def only_from_nothing(rounds, start):
        return run(rounds, start) if start is None else 1 / 0

    monkeypatch.setattr(Rounds, "run", only_from_nothing)
    with pytest.warns(PartLoadWarning, match="The solver failed"):
        summary = read_model(cases.write()).fit().solve(true_gap=1e-4).summary
    assert summary.status == "stalled" and "ZeroDivisionError" in summary.reason
    assert summary.true_cost >= 2 * 90 + 1.2 - 1e-6 and summary.true_bound is None


def test_a_held_design_gets_a_true_bound_of_its_own(unlimited, tmp_path):
    (tmp_path / "design.csv").write_text("node,tech,capacity\nboiler,boiler,60\n")
    fitted = read_model(unlimited).fit()
    with pytest.warns(Note, match="puts every unit on its curve"):
        result = fitted.solve(true_gap=1e-4, design=tmp_path / "design.csv")
    assert result.true_bound == pytest.approx(2 * 90 + 0.2 * 60, rel=1e-4)


def test_a_stop_keeps_the_true_schedule_and_a_checkpoint_opens(tmp_path):
    fitted, kept = read_model(fed_by_a_reformer(tmp_path, [34, 74])).fit(), []

    def keep_and_stop(incumbent):
        with suppress(EOFError), checkpoint.Checkpoints(tmp_path / "out") as checkpoints:
            checkpoints.offer(incumbent)
            raise EOFError  # on which it is written at once
        kept.append(read_result(tmp_path / "out"))
        signal.raise_signal(signal.SIGTERM)

    with pytest.warns(PartLoadWarning, match="The best schedule is in"):
        stopped = solve_run(
            fitted._read,
            fitted.units,
            SolveOptions(gap=1e-6),
            Clock(),
            on_incumbent=keep_and_stop,
            true_gap=True,
        )

    assert stopped.summary.reason.startswith("The solve was interrupted")
    assert kept[0].summary.true_cost == stopped.summary.true_cost
    assert "its curve says" not in kept[0].summary.reason
    assert_on_true_curves(kept[0])
    assert_on_true_curves(stopped)


def test_without_a_time_limit_the_rounds_end_once_they_gain_little(tmp_path):
    """Two boilers on a rough curve take many rounds to prove. Here any gain counts as little."""
    fuel = 0.2 + LOADS + 0.05 * np.random.default_rng(0).random(LOADS.size)
    rough = "load,fuel\n" + "".join(f"{p:.2f},{f:.4f}\n" for p, f in zip(LOADS, fuel, strict=True))
    cases = Cases(tmp_path)
    for name in ("one", "other"):
        cases.tech(name, rough, **PRICED)
    cases.node("site", [47, 83, 131, 169], one=None, other=None)
    fitted = read_model(cases.write()).fit()
    options = SolveOptions(gap=0, settings=Settings(tail_work=0, tail_gain=1e9), strategy="plain")

    result = solve_run(fitted._read, fitted.units, options, Clock(), true_gap=True)

    assert result.summary.status == "stalled"
    assert "Finer bands have stopped closing the gap" in result.summary.reason
    assert result.trace[-1].detail == "round 2" and result.true_bound < result.summary.true_cost
    assert_on_true_curves(result)


def test_demand_that_only_a_fit_can_meet_is_infeasible(tmp_path):
    cases = Cases(tmp_path)
    cases.model["techs"]["grid"]["flow_cap_max"] = 85  # the curve needs 90, and its hull 72.5
    cases.model["config"]["build"] = {"ensure_feasibility": True}
    cases.add("boiler", WAVY, [40, 40], **sized(100))
    summary = read_model(cases.write()).fit().solve(true_gap=0.01).summary
    assert (summary.status, summary.true_bound) == ("infeasible", None)
    assert "allows no balance to be missed" in summary.reason


def test_what_cannot_be_covered_is_refused_by_name(tmp_path):
    cases = Cases(tmp_path)
    rows = "".join(f"{size},{100 + size + 1e-4 * size**2}\n" for size in (10, 50, 100))
    (tmp_path / "cost.csv").write_text(f"size,monetary\n{rows}")
    cases.add("boiler", CONVEX, [30, 80], cost_flow_cap_curve="cost.csv", lifetime=1)
    bought = "sum(cost_curve_chosen, over=[nodes, techs, cost_curves, curve_machines, cost_pieces])"
    cases.math({"constraints": {"just_one": {"equations": [{"expression": f"{bought} <= 1"}]}}})
    fitted = read_model(cases.write()).fit()
    with pytest.raises(InputError, match="cannot cover `just_one`"):
        fitted.solve(true_gap=0.01)
    with pytest.raises(InputError, match="fraction from 0 up to 1"):
        fitted.solve(true_gap=5)
    spores = fitted._with_config({"init": {"mode": "spores"}})
    with pytest.raises(InputError, match="the mode `spores`"):
        spores.solve(true_gap=0.01)
