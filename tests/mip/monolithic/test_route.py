"""The stages against the plain solver's optimum, on problems small enough for it."""

import math
import os
import signal

import numpy as np
import pytest

from calliope_ext.errors import InputError
from calliope_ext.mip.branching.bound_tightening import with_tight_bounds
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import linked, unlinked
from calliope_ext.mip.matrix.presolve import presolve
from calliope_ext.mip.matrix.problem import TOLERANCE
from calliope_ext.mip.monolithic import route
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.settings import Settings
from calliope_ext.mip.signals import stopping_on_interrupt
from calliope_ext.mip.solve_matrix import solve_problem
from tests.marks import slow
from tests.mip.random_problems import Builder, one_unit, random_plant, shifted, with_starts
from tests.mip.random_problems import optimum as by_scipy

EXACT = SolveOptions(gap=0, strategy="plain")


STAGED = {"few_switches": 0, "branching_entries": 1, "max_depth": 4, "extra_work": 0}
"""Treat a small problem as a large one: no short try, splits, and few nodes at a time."""


def solved(problem, settings=None, **options):
    return solve_problem(
        problem, SolveOptions(settings=Settings(**settings or {}), **options), Clock()
    )


def optimum_of(problem):
    return solve_problem(problem, EXACT, Clock())


@pytest.mark.parametrize("seed", [*range(16), *slow(*range(16, 36))])
def test_bound_and_objective_enclose_the_optimum(seed):
    settings = STAGED | {"tiny_entries": (0, 1000)[seed % 5 == 0]}
    settings |= {"slow_branching": 0.0} if seed % 7 < 3 else {}
    problem = random_plant(seed, units=2 + seed % 2)
    best, _ = optimum_of(problem)
    if best.status == "infeasible":
        assert solved(problem, settings)[0].status == "infeasible"
        return
    # By turns: the objective as it is, far below zero, and near zero.
    optimum = (best.objective, -500.0, 1e-3)[seed % 3]
    problem = shifted(problem, optimum - best.objective)
    gap = (0.05, 0.01, 0.002, 0.0)[seed % 4]

    outcome, x = solved(problem, settings, gap=gap)

    slack = 1e-4
    assert outcome.status == "solved"
    assert problem.violation(x) < 1e-6
    assert outcome.objective == pytest.approx(problem.objective(x))
    closest = max(gap, TOLERANCE)  # a gap of 0 is met up to the solver's tolerance
    assert outcome.objective - outcome.bound <= closest * abs(outcome.objective) + slack
    assert {"relax", "schedule"} <= {step.stage for step in outcome.trace}
    for step in outcome.trace:
        assert step.bound is None or step.bound <= optimum + slack
        assert step.objective is None or step.objective >= optimum - slack


def test_a_design_in_quite_the_wrong_place_is_left_before_the_proof_begins():
    """The relaxation builds 200, which cannot turn down to 20 and so never runs. 50 is best."""
    problem = with_starts([20, 200, 200, 200] * 4, min_up=4)

    trace = solved(problem, STAGED)[0].trace

    first = next(step.objective for step in trace if step.objective is not None)
    at_the_proof = next(step.objective for step in trace if step.stage == "prove")
    assert first > at_the_proof == pytest.approx(by_scipy(problem))


def test_a_proof_with_many_purchases_does_not_keep_the_polish_waiting():
    problem = random_plant(0, units=4)

    outcome, _ = solved(problem, STAGED, gap=1e-4)

    stages = [step.stage for step in outcome.trace]
    assert "prove" in stages[stages.index("polish") :]
    assert (outcome.objective, outcome.bound) == pytest.approx([by_scipy(problem)] * 2, rel=2e-4)


@pytest.mark.parametrize("strategy", ["staged", "plain"])
def test_without_a_time_limit_a_gap_that_has_ceased_to_close_ends_the_search(strategy):
    problem = random_plant(5, steps=48, units=3, rules=("min_up",), machines=2)

    outcome, x = solved(problem, {"tail_work": 0.5, "tail_gain": 1.0}, gap=0, strategy=strategy)

    assert outcome.status == "stalled"
    assert outcome.bound < outcome.objective == pytest.approx(problem.objective(x))
    assert problem.violation(x) < 1e-5


def test_under_a_time_limit_the_search_does_not_tail_off():
    problem = random_plant(0, units=3)
    settings = Settings(**STAGED, tail_work=0.0, tail_gain=1e9)

    ended = [
        solve_problem(problem, SolveOptions(gap=1e-4, settings=settings), clock)[0]
        for clock in (Clock(), Clock(1e6))
    ]

    assert [outcome.status for outcome in ended] == ["stalled", "solved"]
    assert ended[0].bound <= by_scipy(problem) == pytest.approx(ended[1].objective, rel=2e-4)


@pytest.mark.parametrize("seed", range(100, 112))
def test_the_proof_does_not_lean_on_a_good_schedule(seed, monkeypatch):
    monkeypatch.setattr(route.Scheduler, "schedule", lambda *_: None)
    monkeypatch.setattr(route.Scheduler, "schedule_near", lambda *_: None)
    problem = random_plant(seed, units=3)
    optimum = optimum_of(problem)[0].objective
    no_local_search = {"move_sizes": (), "scan_shares": ()}
    outcome, _ = solved(problem, STAGED | no_local_search | {"tiny_entries": 0}, gap=0.01)
    assert outcome.bound <= optimum + 1e-4
    assert optimum - 1e-4 <= outcome.objective <= optimum + 0.0102 * abs(optimum)


@pytest.mark.parametrize("seed", range(300, 312))
def test_the_bound_holds_where_cheap_limits_are_left_out(seed):
    problem = random_plant(seed, steps=4, units=3)
    optimum = optimum_of(problem)[0].objective
    even_dear_stores = STAGED | {"large_entries": 0, "cheap_share": 1e9}
    outcome, _ = solved(problem, even_dear_stores, gap=0.01)
    assert all(step.bound is None or step.bound <= optimum + 1e-4 for step in outcome.trace)
    assert optimum - 1e-4 <= outcome.objective <= optimum + 0.0102 * abs(optimum)


@pytest.mark.parametrize("seed", range(200, 212))
def test_plain_and_the_reduced_problem_agree_with_scipy(seed):
    problem = random_plant(seed, steps=4)
    expected = by_scipy(problem)
    smaller = linked(presolve(unlinked(problem)).problem)
    assert optimum_of(problem)[0].objective == pytest.approx(expected, abs=1e-3)
    assert Solver(smaller, Clock(), {"mip_rel_gap": 0}).run().objective == pytest.approx(
        expected, abs=1e-3
    )


def test_a_finer_gap_takes_the_same_steps_on_the_way():
    problem = random_plant(4, steps=24, units=3)

    def steps(gap):
        """Those until the coarser gap is met."""
        trace = solved(problem, STAGED | {"tiny_entries": 0, "report_seconds": -1}, gap=gap)[
            0
        ].trace
        met = next(n for n, step in enumerate(trace) if step.gap is not None and step.gap <= 0.008)
        return np.array([(step.objective or 0, step.bound or 0) for step in trace[:met]])

    coarse = steps(0.008)
    assert len(coarse) > 8
    assert steps(0.005) == pytest.approx(coarse)


def test_a_limit_that_two_others_imply_is_dropped():
    plant = Builder(steps=1)
    capacity = plant.column(cost=1, upper=50)
    output = plant.unit(capacity, 50, 1.0, [(1.0, 0.5)])[0]
    plant.row({output: 1, plant.series(cost=9)[0]: 1, plant.series(cost=8)[0]: 1}, 10, 10)
    heights = []
    for share in (None, 1.0, 0.5):  # only the last says more than output <= active <= capacity
        if share:
            plant.row({output: 2, capacity: -2 * share}, upper=0)
        heights.append(presolve(unlinked(plant.problem())).problem.row_lower.size)
    assert np.diff(heights).tolist() == [0, 1]


def test_tightening_finds_the_range_that_a_cutoff_allows():
    # LPState, the cost is capacity + 1.5 × 14, and the capacity must cover the peak of 10.
    problem = unlinked(one_unit([10, 4], limit=1000))
    narrow = with_tight_bounds(problem, 50, Clock())
    assert narrow.lower[narrow.capacities] == pytest.approx([10], abs=1e-3)
    assert narrow.upper[narrow.capacities] == pytest.approx([29], abs=1e-3)
    assert with_tight_bounds(problem, 30, Clock()) is None


def test_a_small_problem_skips_the_stages():
    outcome, _ = solved(one_unit([10, 4, 0], limit=50))
    assert outcome.objective == pytest.approx(10 + 15 + 9)
    assert {step.stage for step in outcome.trace} == {"solve", "done"}


def test_a_solve_repeats():
    first, second = (solved(random_plant(3, steps=12), STAGED, gap=0.05)[1] for _ in range(2))
    assert np.array_equal(first, second)


@pytest.mark.parametrize("strategy", ["staged", "plain"])
def test_infeasible_only_for_whole_numbers(strategy):
    outcome, x = solved(one_unit([10, 1], limit=50, min_load=0.5), STAGED, strategy=strategy)
    assert (outcome.status, outcome.objective, x) == ("infeasible", None, None)


@pytest.mark.parametrize("strategy", ["staged", "plain"])
@pytest.mark.parametrize("limit", [1e6, 1e9, 1e12])
def test_a_huge_limit_lets_nothing_leak(strategy, limit):
    outcome, _ = solved(one_unit([10, 4, 0], limit), strategy=strategy, gap=0)
    assert outcome.objective == pytest.approx(34)
    assert outcome.bound == pytest.approx(34, abs=1e-3)


def test_a_huge_limit_on_free_capacity_is_refused():
    with pytest.raises(InputError, match="`flow_cap_max` of unit 0"):
        solved(one_unit([10, 4], limit=1e9, capacity_cost=0))


def test_an_unbounded_problem_is_refused():
    plant = Builder(1)
    plant.row({plant.column(cost=-1): 1, plant.column(upper=1, integer=True): -1}, lower=0)
    with pytest.raises(InputError, match="unbounded"):
        solved(plant.problem())


def test_a_misspelt_solver_option_is_refused():
    with pytest.raises(InputError, match="mip_gap"):
        solve_problem(one_unit([1], 5), SolveOptions(), Clock(), solver_options={"mip_gap": 0.1})


def test_no_time_gives_no_solution():
    outcome, x = solve_problem(random_plant(1), SolveOptions(), Clock(limit=0))
    assert (outcome.status, x) == ("no_solution", None)


@pytest.mark.parametrize("strategy", ["staged", "plain"])
def test_ctrl_c_keeps_the_best_schedule_with_its_true_gap(strategy):
    problem, clock = random_plant(5, steps=48, units=4), Clock()
    handler = signal.getsignal(signal.SIGINT)

    def press_once(progress):
        if progress.objective is not None and not clock.interrupted:
            os.kill(os.getpid(), signal.SIGINT)

    options = SolveOptions(gap=0, strategy=strategy, on_progress=press_once)
    with stopping_on_interrupt(clock):
        outcome, x = solve_problem(problem, options, clock)

    assert (outcome.status, outcome.interrupted) == ("time_limit", True)
    assert problem.violation(x) < 1e-6
    assert outcome.bound is None or outcome.bound < outcome.objective
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize(
    "options", [{"gap": 3}, {"gap": math.nan}, {"time_limit": 0}, {"strategy": "fast"}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        SolveOptions(**options)


def test_an_entry_that_highs_would_drop_still_counts():
    plant = Builder(steps=1)
    plant.row({plant.column(cost=1e-6): 1e-10}, lower=1e-3)
    assert Solver(plant.problem(), Clock()).run().objective == pytest.approx(10)


@pytest.mark.parametrize("seed", range(6))
def test_a_large_model_without_on_off_is_solved_by_the_stages(seed):
    fixed, sized, running = np.random.default_rng(seed).uniform(1, [[90], [2], [3]], (3, 4))
    plant = Builder(steps=1)
    flows = [plant.series(cost)[0] for cost in running]
    for flow, per_size, once in zip(flows, sized, fixed, strict=True):
        plant.row({flow: 1, plant.capacity(per_size, 100, once): -1}, upper=0)
    plant.row(dict.fromkeys(flows, 1), 40, 40)

    outcome, _ = solved(plant.problem(), {"large_entries": 0}, gap=0)

    assert outcome.trace[0].stage == "relax"
    assert "solve" not in {step.stage for step in outcome.trace}
    cheapest = min(fixed + 40 * (sized + running))
    assert (outcome.objective, outcome.bound) == pytest.approx((cheapest, cheapest))


def test_a_design_without_a_schedule_is_repaired_where_it_got_stuck():
    demand = [100, 70, 10, 12, 80, 100] * 3
    plant, lines = Builder(len(demand)), [(1.0, 0.1)]
    outputs = [plant.unit(plant.column(1.0, 200), 200, price, lines, 0.6) for price in (1.0, 1.1)]
    for t, value in enumerate(demand):
        plant.row({output[t]: 1 for output in outputs}, value, value)

    outcome, _ = solved(plant.problem(), STAGED, gap=0.01)

    stages = {step.stage for step in outcome.trace}
    assert "repair" in stages and "solve" not in stages
    assert outcome.objective == pytest.approx(by_scipy(plant.problem()), rel=0.01)


def test_a_cap_that_the_relaxation_spends_leaves_the_first_windows_a_schedule():
    """Part load needs more fuel in the first steps. A dear source saves that in the last ones."""
    plant = Builder(steps=30)
    output = plant.unit(plant.column(0.1, 100), 100, 1.0, [(1.0, 0.5)])
    clean, active = plant.series(9), plant.units[0].active
    for t in range(30):
        demand = 100 if t >= 24 else 50
        plant.row({output[t]: 1, clean[t]: t >= 24}, demand, demand)
    plant.row(dict.fromkeys(active, 1), upper=1700)

    outcome, _ = solved(plant.problem(), STAGED, gap=0.01)

    assert not {"repair", "solve"} & {step.stage for step in outcome.trace}
    assert outcome.objective == pytest.approx(by_scipy(plant.problem()), rel=0.01)
