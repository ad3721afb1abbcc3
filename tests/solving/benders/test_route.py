"""Small problems in short blocks, against the same problems solved whole by SciPy."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest

from calliope_ext.errors import PartLoadWarning
from calliope_ext.solving.benders import route, spatial_branching
from calliope_ext.solving.benders.workers import WorkerError, Workers
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.linking import unlinked
from calliope_ext.solving.outcome import SolveOptions
from calliope_ext.solving.signals import stopping_on_interrupt
from calliope_ext.solving.solve_matrix import solve_problem
from tests.solving.random_problems import Builder, in_other_units, one_unit, optimum, random_plant

RULES = [(), ("cap",), ("quota",), ("ramp",), ("min_up",), ("cap", "ramp", "min_up")]


def solved(problem, clock=None, **options):
    return solve_problem(problem, SolveOptions(**{"workers": 1, **options}), clock or Clock())


def stages(outcome):
    return {step.stage for step in outcome.trace}


@pytest.mark.parametrize("seed", range(24))
def test_bound_and_schedule_enclose_the_optimum(seed):
    problem = random_plant(seed, steps=12, rules=RULES[seed % 6])
    best = optimum(problem)
    money, energy = [(1, 1), (1e-6, 1e3), (1e3, 1e-3), (1, 1)][seed // 6]

    outcome, x = solved(in_other_units(problem, money, energy), gap=0.001)

    assert "split" in stages(outcome)
    assert problem.violation(x / np.where(problem.integer, 1, energy)) < 1e-5
    assert outcome.status == ("solved" if outcome.gap <= 0.001 else "stalled")
    assert all(step.bound is None or step.bound / money <= best + 1e-3 for step in outcome.trace)
    assert best - 1e-3 <= outcome.objective / money <= best + 0.1 * outcome.turnover / money
    if not {"ramp", "min_up"} & {*RULES[seed % 6]}:  # which the bound leaves out between blocks
        relaxed = optimum(unlinked(problem).relaxed(problem.switches))
        assert outcome.bound / money >= relaxed - 1e-3 * abs(relaxed)


@pytest.mark.parametrize(("seed", "machines"), [(0, 1), (2, 1), (7, 2)])
def test_halving_capacities_lifts_the_bound_but_never_past_the_optimum(seed, machines, monkeypatch):
    monkeypatch.setattr(spatial_branching, "IN_REACH", 1e9)
    problem = random_plant(seed, steps=12, machines=machines)
    best, bounds = optimum(problem), []
    for splits in (0, 6):
        monkeypatch.setattr(spatial_branching, "MAX_SPLITS", splits)
        outcome, _ = solved(problem, gap=1e-4)
        assert all(step.bound is None or step.bound <= best + 1e-3 for step in outcome.trace)
        bounds.append(outcome.bound)
    assert best - bounds[1] < (best - bounds[0]) / 2


@pytest.mark.parametrize(("seed", "gap"), [(0, 0.04), (2, 0.14), (22, 0.11)])
def test_a_bound_that_meets_the_gap_does_not_leave_the_first_design_in_place(seed, gap):
    problem = random_plant(seed, steps=12)

    outcome, _ = solved(problem, gap=gap)

    first = next(step.objective for step in outcome.trace if step.objective is not None)
    assert outcome.objective - optimum(problem) < (first - optimum(problem)) / 2


@pytest.mark.parametrize("seed", range(40, 46))
def test_without_on_off_it_finds_the_optimum(seed, monkeypatch):
    monkeypatch.setattr("calliope_ext.solving.matrix.problem.LARGE", 0)
    problem = random_plant(seed, steps=18, rules=RULES[seed % 3])
    problem = replace(unlinked(problem).relaxed(problem.switches), units=())

    outcome, x = solved(problem, gap=1e-4)

    assert {"split", "relax"} <= stages(outcome) and "solve" not in stages(outcome)
    assert (outcome.objective, outcome.bound) == pytest.approx([optimum(problem)] * 2, rel=2e-4)
    assert problem.violation(x) < 1e-5


def test_a_store_carries_energy_through_all_blocks():
    """Sun in the first timestep only, and a demand of 10 in the last."""
    plant = Builder(steps=12)
    size, level, fuel = plant.column(cost=0.5), plant.series(), plant.series(cost=9)
    on = plant.series(upper=1, integer=True)
    sun = plant.column(upper=100, step=0)
    for t in range(12):
        flows = {level[t]: -1, level[t - 1]: 0.9, fuel[t]: 1} | ({} if t else {sun: 1})
        plant.row(flows, 10 * (t == 11), 10 * (t == 11))
        plant.row({level[t]: 1, size: -1}, upper=0)
        plant.row({fuel[t]: 1, on[t]: -20}, upper=0)
        plant.row({fuel[t]: 1, on[t]: -5}, lower=0)

    outcome, _ = solved(plant.problem(), gap=1e-4)

    assert "split" in stages(outcome) and "solve" not in stages(outcome)
    assert outcome.objective == pytest.approx(0.5 * 10 / 0.9**11, rel=1e-4)


def test_a_design_that_the_relaxation_misses_is_found():
    """One large unit suits the relaxation. At a tenth of its load, a second, small one pays."""
    demand = [100, 10, 10] * 6
    plant = Builder(len(demand))
    outputs = [plant.unit(plant.column(price, 200), 200, 1.0, [(0.5, 0.5)]) for price in (1.0, 1.1)]
    for t, value in enumerate(demand):
        plant.row({output[t]: 1 for output in outputs}, value, value)
    problem = plant.problem()

    outcome, x = solved(problem)

    alone = 100 + sum(0.5 * value + 50 for value in demand)
    assert outcome.objective < optimum(problem) * 1.1 < alone
    assert x[problem.capacities].min() > 5


@pytest.mark.parametrize("price", [1e4, 1e11])
def test_unmet_demand_stays_out_of_the_gap(price):
    problem = random_plant(0, steps=12, penalty=price)
    outcome, x = solved(problem)
    assert outcome.penalty == pytest.approx(problem.penalty.at(x)) and outcome.penalty > 0
    least = optimum(replace(problem, cost=problem.penalty.cost / price))
    assert outcome.penalty == pytest.approx(price * least)
    assert outcome.gap < 0.1


def test_an_infeasible_model_is_called_so():
    outcome, x = solved(one_unit([10] * 11 + [60], limit=50))
    assert (outcome.status, x) == ("infeasible", None)


def test_the_number_of_workers_changes_nothing():
    problem = random_plant(3, steps=12, rules=("cap",))
    (one, x), (three, y) = (solved(problem, workers=count) for count in (1, 3))
    assert np.array_equal(x, y) and one.bound == three.bound


@pytest.fixture
def pools(monkeypatch):
    made = []

    def remembered(*arguments):
        made.append(Workers(*arguments))
        return made[-1]

    monkeypatch.setattr(route, "Workers", remembered)
    return made


def test_a_worker_that_dies_loses_no_schedule(pools):
    problem, seen = random_plant(3, steps=12), []

    def kill_after_a_schedule(step):
        if step.objective is not None:
            seen.append(step.objective)
            pools[0].processes[0].process.kill()

    with pytest.warns(PartLoadWarning, match="A worker died"):
        outcome, x = solved(problem, workers=2, gap=0, on_progress=kill_after_a_schedule)

    assert outcome.status == "stalled" and "A worker died" in outcome.doubt
    assert outcome.objective == pytest.approx(seen[0]) and problem.violation(x) < 1e-5
    assert all(one.process.poll() is not None for one in pools[0].processes)


def test_a_worker_that_dies_before_any_schedule_is_an_error(pools):
    def kill(_):
        for one in pools[0].processes if pools else ():
            one.process.kill()

    with pytest.raises(WorkerError, match=r"A worker died .* `--workers 1`"):
        solved(random_plant(3, steps=12), workers=2, on_progress=kill)


def test_ctrl_c_keeps_the_best_schedule():
    problem, clock = random_plant(3, steps=12), Clock()

    def press_once(step):
        if step.objective is not None and not clock.interrupted:
            os.kill(os.getpid(), signal.SIGINT)

    with stopping_on_interrupt(clock):
        outcome, x = solved(problem, clock, gap=0, on_progress=press_once)

    assert (outcome.status, outcome.interrupted) == ("time_limit", True)
    assert outcome.bound <= optimum(problem) and problem.violation(x) < 1e-5
    assert any(step.detail.startswith("round ") for step in outcome.trace)
    assert any(step.detail == "block 4 of 4" for step in outcome.trace)


def test_a_cable_that_was_wide_open_ends_at_the_size_that_is_needed(monkeypatch):
    """Two like sources can share a demand of up to 10, and only one of them needs a cable."""
    monkeypatch.setattr("calliope_ext.solving.matrix.blocks.BLOCK_STEPS", 6)
    plant = Builder(steps=12)
    far, near, dear = plant.series(cost=1), plant.series(cost=1, upper=4), plant.series(cost=9)
    cable, on = plant.column(cost=1e-6, upper=1000), plant.series(upper=1, integer=True)
    for t in range(12):
        plant.row({far[t]: 1, near[t]: 1, dear[t]: 1}, (10, 3)[t % 2], (10, 3)[t % 2])
        plant.row({far[t]: 1, cable: -1}, upper=0)
        plant.row({far[t]: 1, on[t]: -20}, upper=0)
        plant.row({far[t]: 1, on[t]: -2}, lower=0)
    outcome, x = solved(plant.problem())
    assert "trim" in stages(outcome)
    assert x[cable] == pytest.approx(6)
