"""Small problems in short blocks, against the same problems solved whole by SciPy."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest

from calliope_ext.errors import PartLoadWarning
from calliope_ext.mip.benders import route
from calliope_ext.mip.benders.design_search import DesignSearch
from calliope_ext.mip.benders.loop import BendersLoop
from calliope_ext.mip.benders.partition import split
from calliope_ext.mip.benders.requests import WorkerError
from calliope_ext.mip.benders.workers import Workers
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.linking import unlinked
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.mip.solve_matrix import solve_problem
from tests.marks import slow
from tests.mip.random_problems import (
    Builder,
    in_other_units,
    one_unit,
    optimum,
    random_plant,
    shifted,
    short_blocks,
    with_starts,
)
from tests.processes import workers_alive

RULES = [(), ("cap",), ("quota",), ("ramp",), ("min_up",), ("cap", "ramp", "min_up")]


def solved(problem, clock=None, settings=None, start=None, **options):
    options = {"workers": 1, "settings": short_blocks(**settings or {}), **options}
    return solve_problem(problem, SolveOptions(**options), clock or Clock(), start=start)


def stages(outcome):
    return {step.stage for step in outcome.trace}


@pytest.mark.parametrize("seed", [*range(0, 12, 2), 11, *slow(1, 3, 5, 7, 9)])
def test_bound_and_schedule_enclose_the_optimum(seed):
    problem = random_plant(seed, steps=12, rules=RULES[seed % 6])
    best = optimum(problem)
    money, energy = [(1, 1), (1e-6, 1e3), (1e3, 1e-3)][seed // 4]
    in_windows = {"easy_switches": 0} if seed % 4 < 2 else {}

    outcome, x = solved(in_other_units(problem, money, energy), settings=in_windows, gap=0.01)

    assert "split" in stages(outcome)
    assert problem.violation(x / np.where(problem.integer, 1, energy)) < 1e-5
    assert outcome.status == ("solved" if outcome.gap <= 0.01 else "stalled")
    assert all(step.bound is None or step.bound / money <= best + 1e-3 for step in outcome.trace)
    assert -1e-3 <= outcome.objective / money - best <= 0.015 * outcome.turnover / money
    if not {"ramp", "min_up"} & {*RULES[seed % 6]}:  # which the bound leaves out between blocks
        relaxed = optimum(unlinked(problem).relaxed(problem.switches))
        assert outcome.bound / money >= relaxed - 0.01 * abs(relaxed)


@pytest.mark.parametrize(("seed", "machines"), [(2, 1), *slow((0, 1), (7, 2))])
def test_splitting_capacities_lifts_the_bound_but_never_past_the_optimum(seed, machines):
    problem = random_plant(seed, steps=12, machines=machines)
    best, bounds = optimum(problem), []
    for depth in (0, 6):
        outcome, _ = solved(
            problem, settings={"max_depth": depth, "lagrangian_nodes": 0}, gap=0.005
        )
        assert all(step.bound is None or step.bound <= best + 1e-3 for step in outcome.trace)
        bounds.append(outcome.bound)
    assert best - bounds[1] < (best - bounds[0]) / 2


@pytest.mark.parametrize(("seed", "gap"), [(2, 0.14), (22, 0.11)])
def test_a_bound_that_meets_the_gap_does_not_leave_the_first_design_in_place(seed, gap):
    problem = random_plant(seed, steps=12)

    outcome, _ = solved(problem, gap=gap)

    first = next(step.objective for step in outcome.trace if step.objective is not None)
    assert outcome.objective - optimum(problem) < (first - optimum(problem)) / 2


@pytest.mark.parametrize("seed", [2, 14])
def test_where_revenues_cancel_costs_trust_regions_improve_the_first_design(seed, monkeypatch):
    problem = random_plant(seed, steps=12)
    problem = shifted(problem, -0.9 * optimum(problem))
    best, costs, original = optimum(problem), [], DesignSearch.try_trust_regions

    def watched(designs):
        costs.append(designs.search.objective)
        original(designs)
        costs.append(designs.search.objective)

    monkeypatch.setattr(DesignSearch, "try_trust_regions", watched)
    outcome, _ = solved(problem, gap=0.3)

    assert costs[1] < 0.6 * costs[0]
    assert outcome.bound - 1e-3 <= best <= outcome.objective + 1e-3


@pytest.mark.parametrize("seed", range(40, 46))
def test_without_on_off_it_finds_the_optimum(seed):
    problem = random_plant(seed, steps=18, rules=RULES[seed % 3])
    problem = replace(unlinked(problem).relaxed(problem.switches), units=())

    outcome, x = solved(problem, settings={"large_entries": 0}, gap=1e-4)

    assert {"split", "relax"} <= stages(outcome) and "solve" not in stages(outcome)
    assert (outcome.objective, outcome.bound) == pytest.approx([optimum(problem)] * 2, rel=2e-4)
    assert problem.violation(x) < 1e-5


@pytest.mark.parametrize("margin", [1e-3, *slow(0.1, 100)])
def test_departures_that_start_at_any_price_end_at_the_optimum(margin):
    problem = random_plant(41, steps=18)
    problem = replace(unlinked(problem).relaxed(problem.switches), units=())

    outcome, _ = solved(problem, settings={"large_entries": 0, "fair_margin": margin}, gap=1e-4)

    assert "split" in stages(outcome) and "solve" not in stages(outcome)
    assert (outcome.objective, outcome.bound) == pytest.approx([optimum(problem)] * 2, rel=2e-4)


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
    assert outcome.objective < optimum(problem) * 1.01 < alone
    assert x[problem.capacities].min() > 5


@pytest.mark.parametrize("price", [1e4, 1e11])
def test_unmet_demand_stays_out_of_the_gap(price):
    problem = random_plant(0, steps=12, penalty=price)
    outcome, x = solved(problem)
    assert outcome.penalty == pytest.approx(problem.penalty.at(x)) and outcome.penalty > 0
    least = optimum(replace(problem, cost=problem.penalty.cost / price))
    assert outcome.penalty == pytest.approx(price * least)
    assert outcome.gap <= 0.03


def test_an_infeasible_model_is_called_so():
    outcome, x = solved(one_unit([10] * 11 + [60], limit=50))
    assert (outcome.status, x) == ("infeasible", None)


def test_a_cap_that_cannot_be_met_is_infeasible_without_the_other_route():
    plant = Builder(steps=12)
    output = plant.unit(plant.column(1.0, 50), 50, 1.0, [(1.0, 0.5)])
    for t in range(12):
        plant.row({output[t]: 1}, 10, 10)
    plant.row(dict.fromkeys(output, 1), upper=119)
    outcome, _ = solved(plant.problem())
    assert outcome.status == "infeasible" and stages(outcome) == {"split", "relax"}


def test_a_peak_and_a_low_load_that_no_size_serves_are_named():
    demand = [30] * 24
    demand[4], demand[19] = 48, 20
    outcome, _ = solved(
        one_unit(demand, limit=50, min_load=0.5), settings={"first_design_rounds": 3}
    )
    assert outcome.status == "infeasible" and "solve" not in stages(outcome)
    assert {4, 19} <= set(outcome.conflict) and len(outcome.conflict) < 8


def test_a_design_without_backup_is_found_where_the_relaxed_one_has_no_schedule():
    demand = [100, 70, 10, 12, 80, 100] * 3
    plant = Builder(len(demand))
    lines = [(1.0, 0.1)]
    outputs = [plant.unit(plant.column(1.0, 200), 200, price, lines, 0.6) for price in (1.0, 1.1)]
    for t, value in enumerate(demand):
        plant.row({output[t]: 1 for output in outputs}, value, value)

    outcome, _ = solved(plant.problem(), gap=0.01)

    assert "repair" in stages(outcome) and "solve" not in stages(outcome)
    assert outcome.objective == pytest.approx(optimum(plant.problem()), rel=0.01)


def test_a_size_that_a_minimum_time_hides_far_from_the_relaxed_one_is_found():
    """A unit that cannot turn down to 20 never runs for its four steps. So 50 is best."""
    problem = with_starts([20, 200, 200, 200] * 16, min_up=4)

    outcome, x = solved(problem, settings={"block_reaches": 4})

    assert outcome.status == "solved" and "split" in stages(outcome)
    assert x[problem.capacities] == pytest.approx([50], rel=0.01)
    assert outcome.objective == pytest.approx(
        50 + 16 * (20 + 3 * 50 + 4 * 5 + 5 * 3 * 150), rel=1e-3
    )


def test_a_capacity_is_split_where_no_cut_shows_a_gain():
    """While the unit may be tiny, nothing tells the relaxation that it cannot turn down to 20."""
    problem = with_starts([20, 200, 200, 200] * 16, min_up=1)

    outcome, _ = solved(problem, settings={"lagrangian_nodes": 0, "split_gain": 1e9})

    assert outcome.bound == pytest.approx(200 + 16 * (5 * 20 + 3 * 220), rel=0.03)


def test_a_level_that_whole_on_off_cannot_reach_at_a_boundary_is_moved():
    """Two cheap steps give 30 of a block's 32, and the relaxation makes the rest in the last.

    That is below the minimum load of 9. It is best to make 9 there, and carry 7 over the boundary.
    """
    plant = Builder(steps=16)
    output, on = plant.series([1, 1, 9, 2] * 4), plant.series(upper=1, integer=True)
    level, backup = plant.series(upper=14), plant.series(9)
    for t in range(16):
        plant.row({output[t]: 1, backup[t]: 1, level[t - 1]: 1, level[t]: -1}, 8, 8)
        plant.row({output[t]: 1, on[t]: -15}, upper=0)
        plant.row({output[t]: 1, on[t]: -9}, lower=0)

    outcome, _ = solved(plant.problem(), settings={"block_steps": 4}, gap=1e-3)

    assert "split" in stages(outcome) and "solve" not in stages(outcome)
    assert outcome.objective == pytest.approx(optimum(plant.problem()))


def test_a_proof_does_not_tail_off_before_its_cutting_planes_have_shown_their_gain():
    problem = random_plant(2, steps=12)
    relaxed = optimum(unlinked(problem).relaxed(problem.switches))

    outcome, _ = solved(problem, settings={"tail_work": 0}, gap=0.001)

    assert outcome.bound > (relaxed + optimum(problem)) / 2


def test_no_purchase_is_made_for_a_sliver_of_a_unit():
    """Rounds only ever approach a size of 0, and the first leaves a little of the dear unit."""
    plant, lines = Builder(steps=12), [(1.0, 0.0)]
    sizes = [plant.capacity(1.0, 200, 30) for _ in range(2)]
    outputs = [
        plant.unit(size, 200, price, lines) for size, price in zip(sizes, (1, 2), strict=True)
    ]
    for t in range(12):
        plant.row({output[t]: 1 for output in outputs}, 100, 100)
    problem = unlinked(plant.problem())
    partition, point = split(problem, 3, np.inf), np.array([100, 1, 0.01, 5e-5])

    with Workers(partition.blocks, 1, Clock(), short_blocks()) as workers:
        rounded = BendersLoop(partition, workers, print).rounded(point)

    assert rounded == pytest.approx([100, 1, 0, 0])


def test_a_block_that_leans_on_unbought_plant_is_made_to_grow_a_unit():
    """A unit of 100 and a backup that is not bought, for a peak of 101."""
    plant = Builder(steps=12)
    size, backup = plant.capacity(1.0, 200, 0), plant.capacity(0.5, 100, 1000)
    output, spare = plant.unit(size, 200, 1.0, [(1.0, 0.0)]), plant.series(cost=1.0)
    for t in range(12):
        plant.row({spare[t]: 1, backup: -1}, upper=0)
        plant.row({output[t]: 1, spare[t]: 1}, 100 + (t == 7), 100 + (t == 7))
    partition, point = split(unlinked(plant.problem()), 3, np.inf), np.array([100.0, 0, 0])
    box = partition.master.fixed(partition.master.purchases, point)

    with Workers(partition.blocks, 1, Clock(), short_blocks()) as workers:
        loop = BendersLoop(partition, workers, print).with_firm_capacities()
        before = loop.evaluate(box, point)
        assert loop.forbid_unbought(box, before)
        after = loop.evaluate(box, point)
        assert not loop.forbid_unbought(box, after)

    assert before.needs == pytest.approx([100, 1, 0])
    assert after.needs == pytest.approx([101, 0, 0])


@pytest.mark.parametrize(("surplus", "size"), [(0.02, 0), (20, 20)])
def test_sizing_again_keeps_no_sliver_of_a_store(surplus, size):
    """The store pays for itself by taking a free surplus across each boundary between blocks."""
    plant = Builder(steps=12)
    capacity, store = plant.capacity(1.0, 200, 0), plant.capacity(0.5, 100, 0)
    output = plant.unit(capacity, 200, 1.0, [(1.0, 0.0)], min_load=0.3)
    level, charge, discharge = plant.series(), plant.series(), plant.series()
    for t in range(12):
        plant.row({level[t]: 1, level[t - 1]: -1, charge[t]: -1, discharge[t]: 1}, 0, 0)
        plant.row({level[t]: 1, store: -1}, upper=0)
        plant.row({charge[t]: 1}, upper=surplus * (t % 3 == 2))
        plant.row({discharge[t]: 1}, upper=100 * (t % 3 == 0))
        plant.row({output[t]: 1, discharge[t]: 1}, 100, 100)
    problem = plant.problem()
    oversized = problem.bounded([capacity, store], [150, surplus], [150, surplus])

    outcome, x = solved(problem, start=solved(oversized)[1], gap=0.001)

    assert "resize" in stages(outcome)
    assert x[store] == pytest.approx(size, rel=0.02, abs=1e-9)
    assert outcome.objective == pytest.approx(100 + 12 * 100 - (4 - 0.5) * size, rel=5e-4)


def test_the_bound_pays_for_a_dear_start_at_a_boundary():
    """The unit runs in every second block, so each of its starts is at a boundary."""
    problem = with_starts(([1] * 4 + [100] * 4) * 2, start_cost=3)
    best = 100 + 8 * 5 + 8 * 110 + 2 * 300
    bounds = [
        solved(problem, settings={"block_steps": 4, "start_share": share}, gap=0.005)[0].bound
        for share in (0.003, 1e9)
    ]
    assert bounds == pytest.approx([best, best - 2 * 300], rel=0.01)


def test_a_wide_gap_says_what_holds_it_open():
    problem = with_starts([20, 200, 200, 200] * 16, min_up=4)
    outcome, _ = solved(problem, settings={"max_depth": 0, "lagrangian_nodes": 0}, gap=0.001)
    assert outcome.status == "stalled"
    assert "open size of unit 0" in outcome.reason and "`--time-limit`" in outcome.reason


def test_an_earlier_schedule_counts_even_if_the_time_is_up():
    problem = random_plant(3, steps=12)
    first, x = solved(problem)
    again, _ = solved(problem, Clock(limit=0), start=x)
    assert (again.status, again.objective) == ("time_limit", pytest.approx(first.objective))


def test_an_error_in_the_solver_loses_no_schedule(monkeypatch):
    problem = random_plant(3, steps=12)
    monkeypatch.setattr(DesignSearch, "step", lambda _: 1 / 0)
    with pytest.warns(PartLoadWarning, match="The solver failed: ZeroDivisionError"):
        outcome, x = solved(problem, gap=0)
    assert outcome.status == "stalled" and problem.violation(x) < 1e-5


def test_the_number_of_workers_changes_nothing():
    problem = random_plant(3, steps=12, rules=("cap",))
    (one, x), (three, y) = (solved(problem, workers=count) for count in (1, 3))
    assert np.array_equal(x, y) and one.bound == three.bound


def test_a_worker_that_dies_loses_no_schedule():
    problem, seen = random_plant(3, steps=12), []

    def kill_after_a_schedule(step):
        if step.objective is not None and not seen:
            seen.append(step.objective)
            workers_alive()[0].kill()

    with pytest.warns(PartLoadWarning, match="A worker died"):
        outcome, x = solved(problem, workers=2, gap=0, on_progress=kill_after_a_schedule)

    assert outcome.status == "stalled" and "A worker died" in outcome.reason
    assert outcome.objective == pytest.approx(seen[0]) and problem.violation(x) < 1e-5
    assert not workers_alive()


def test_a_worker_that_dies_before_any_schedule_is_an_error():
    def kill(_):
        for worker in workers_alive():
            worker.kill()

    with pytest.raises(WorkerError, match=r"A worker died.* `--workers 1`"):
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
    monkeypatch.setattr("calliope_ext.mip.matrix.blocks.BLOCK_STEPS", 6)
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


@pytest.mark.parametrize(("week", "expected"), [(12, False), (6, True)])
def test_a_coupled_week_is_not_split_however_many_rows_it_has(week, expected):
    problem = random_plant(0, steps=12, rules=("ramp",))
    assert route.is_long(problem, short_blocks(block_steps=week, block_rows=1)) == expected
