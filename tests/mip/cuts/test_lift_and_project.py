"""Lift-and-project cuts against every on/off combination of small plants, each solved by SciPy."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.cuts.box_cuts import mccormick
from calliope_ext.mip.cuts.lift_and_project import lift_and_project
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import linked, unlinked
from calliope_ext.mip.monolithic.boxes import CuttingPlaneLP
from calliope_ext.mip.settings import DEFAULT, Settings
from tests.marks import slow
from tests.mip.random_problems import one_unit, optimum, random_plant


def plant(seed):
    """By chance with a store and sales; by turns with two machines or a ramp."""
    kind = [{"units": 2}, {"units": 1, "machines": 2}, {"units": 2, "rules": ("ramp",)}][seed % 3]
    return random_plant(seed, steps=3, **kind)


def narrow(problem):
    """A box of the capacities, and of any store's."""
    sizes = np.flatnonzero(problem.design & ~problem.integer)
    return problem.bounded(sizes, 5, 30).bounded(problem.capacities, 40, 80)


def cut(lp, box, near=None, rounds=8):
    bound, state = lp.solve(unlinked(box), near)
    for _ in range(rounds):
        bound, state = lp.separate(unlinked(box), state) if state else (bound, state)
    return bound, state


@pytest.mark.parametrize("seed", [*range(8), *slow(*range(8, 18))])
def test_no_cut_removes_a_schedule_from_any_box(seed):
    """By turns, the cuts that are found in a narrow box are tried in the wide one, and back."""
    problem = plant(seed)
    first, second = (problem, narrow(problem))[:: 1 if seed % 2 else -1]
    lp = CuttingPlaneLP(unlinked(problem), Clock(), Settings(separation_rows=(200, 12)[seed > 11]))
    known = len(lp.pool)
    bound, _ = cut(lp, second, cut(lp, first, rounds=3)[1], rounds=1)

    costs = [optimum(second.bounded(second.switches, on, on)) for on in product((0, 1), repeat=6)]
    assert bound <= min((cost for cost in costs if cost is not None), default=np.inf) + 1e-5
    rows, levels = lp.pool.cuts.within(second)
    for row, level in zip(rows[known:].toarray(), levels[known:], strict=True):
        least = optimum(replace(second, cost=row))
        assert least is None or least >= level - 1e-4


@pytest.mark.parametrize("seed", [1, *slow(2, 3)])
def test_borrowed_multipliers_give_valid_cuts_and_most_of_the_lift(seed):
    problem = narrow(random_plant(seed, steps=120, units=2))
    problem = problem.bounded(problem.capacities, 40, 120).relaxed(problem.purchases)
    box, lifts, works = unlinked(problem), [], []
    weak = Solver(linked(box).relaxed(), Clock()).run()
    for share in 1, 0.2:
        clock = Clock()
        rows, levels = lift_and_project(box, weak.x, clock, 200, share).within(box)
        lifted = Solver(linked(box).with_rows(rows, levels, np.inf).relaxed(), Clock()).run()
        lifts.append(lifted.objective - weak.objective)
        works.append(clock.work)
    assert lifts[1] > 0.7 * lifts[0] > 0 and works[1] < works[0]
    for row, level in zip(rows[::4].toarray(), levels[::4], strict=True):
        steps = np.flatnonzero(np.isin(problem.step, problem.step[np.flatnonzero(row)]))
        others = np.setdiff1d(problem.switches, steps)
        assert optimum(replace(problem.relaxed(others), cost=row, offset=0)) >= level - 1e-4


def test_cuts_close_much_of_the_gap():
    closed = []
    for seed in range(18):
        problem = narrow(plant(seed)) if seed % 2 else plant(seed)
        best = optimum(problem.relaxed(problem.purchases))
        weak = optimum(linked(unlinked(problem)).relaxed())
        if best is not None and best > weak + 1:
            bound = cut(CuttingPlaneLP(unlinked(problem), Clock(), DEFAULT), problem)[0]
            closed.append((bound - weak) / (best - weak))
    assert len(closed) > 8
    assert np.mean(closed) > 1 / 3


def test_the_pool_keeps_only_the_cuts_that_it_has_room_for():
    problem, sizes = random_plant(4, steps=12, units=3), []
    for room in (0, 1):
        lp = CuttingPlaneLP(unlinked(problem), Clock(), Settings(pool_cuts=room))
        known = len(lp.pool)
        cut(lp, problem)
        sizes.append(len(lp.pool) - known)
    assert sizes[0] == 0 < sizes[1] <= problem.switches.size


def test_a_lone_unit_must_be_wholly_on():
    """Relaxed, it meets 4 with 4 of its capacity of 10. In truth it idles all 10."""
    problem = one_unit([10, 4], limit=1000)
    assert optimum(problem.relaxed()) == pytest.approx(31)
    assert cut(CuttingPlaneLP(unlinked(problem), Clock(), DEFAULT), problem)[0] == pytest.approx(
        34, abs=1e-3
    )


def test_a_known_cut_is_stronger_in_a_narrower_box():
    """`active <= upper × on` is missed by 5 where the upper limit is 10, and met where it is 50."""
    problem = unlinked(one_unit([10], limit=50))
    unit, cuts = problem.units[0], mccormick(problem, upper=True)[np.array([0])]
    x = np.zeros(problem.cost.size)
    x[unit.on], x[unit.active], x[unit.capacity] = 0.5, 10, 10
    assert cuts.misses(problem, x) == pytest.approx([-15])
    assert cuts.misses(problem.bounded([unit.capacity], 0, 10), x) == pytest.approx([5])
    # At a dual of 3, the limit's 40 of room is worth 3 × 0.5 × 40.
    assert cuts.sensitivities(problem, x, np.array([3.0]))[unit.capacity] == pytest.approx(60)


def test_no_capacity_above_its_ceiling_beats_the_cutoff():
    lowered = 0
    for seed in range(18):
        problem = plant(seed)
        if (best := optimum(problem)) is None:
            continue
        lp, cutoff = CuttingPlaneLP(unlinked(problem), Clock(), DEFAULT), best + 5 * (seed % 2)
        ceilings = lp.ceilings(unlinked(problem), cut(lp, problem, rounds=3)[1], cutoff)
        for column in np.flatnonzero(ceilings < problem.upper):
            cost = optimum(problem.bounded([column], ceilings[column], problem.upper[column]))
            assert cost is None or cost >= cutoff - 1e-5
            lowered += 1
    assert lowered > 10


def test_a_ceiling_is_what_the_gap_would_buy():
    """A flat demand of 10 needs a capacity of 10, and each unit more costs 1."""
    problem = unlinked(one_unit([10, 10], limit=1000))
    lp = CuttingPlaneLP(problem, Clock(), DEFAULT)
    _, relaxed = lp.solve(problem)
    ceilings = lp.ceilings(problem, relaxed, relaxed.bound + 7)
    assert 17 <= ceilings[problem.units[0].capacity] <= 17.1
    assert np.array_equal(lp.ceilings(problem, relaxed, relaxed.bound - 1), problem.upper)


def test_a_schedule_gets_no_cuts():
    problem = unlinked(one_unit([10, 4], limit=50))
    assert not len(lift_and_project(problem, Solver(linked(problem), Clock()).run().x, Clock(), 99))
