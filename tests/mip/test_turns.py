"""The rule for taking turns, with sides whose work and gains are given."""

import numpy as np
import pytest

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.search import Search
from calliope_ext.mip.settings import Settings
from calliope_ext.mip.turns import Side, Turns
from tests.mip.random_problems import one_unit


class Race:
    """A search with a schedule of 1000, whose sides note their turns."""

    def __init__(self, bound, gap=0.03):
        problem = one_unit([1], limit=5)
        options = SolveOptions(gap=gap, settings=Settings(extra_work=10.0))
        self.search = Search(problem, options, Clock())
        self.search.x = np.zeros(problem.cost.size)
        self.search.objective, self.search.bound = 1000.0, bound
        self.taken, self.work = [], 0.0

    def side(self, name, least_share=0.25, *, saves=0.0, proves=0.0, work=1.0, steps=1000, **more):
        def step():
            self.taken.append(name)
            self.work += work
            self.search.objective -= saves
            self.search.bound += proves

        def ready():
            return self.taken.count(name) < steps and len(self.taken) < 100

        return Side(step, ready, least_share, **more)

    def turns(self, proof, *heuristics):
        return Turns(self.search, proof, heuristics, work=lambda: self.work)


def test_sides_that_gain_nothing_share_the_work_by_their_least_shares():
    race = Race(bound=0.0)
    race.turns(race.side("proof", 0.3), race.side("polish", 0.1)).close_the_gap()
    assert race.taken.count("proof") == pytest.approx(75, abs=1)


def test_work_is_shared_and_not_steps():
    race = Race(bound=0.0)
    race.turns(race.side("proof", work=9.0), race.side("polish")).close_the_gap()
    assert race.taken.count("proof") == pytest.approx(10, abs=1)


@pytest.mark.parametrize(("most", "steps"), [(1.0, 80), (0.25, 50)])
def test_a_gain_in_sight_earns_a_full_share_up_to_the_sides_most(most, steps):
    race = Race(bound=0.0)
    proof = race.side("proof", in_sight=lambda: 500.0, most_share=lambda: most)
    race.turns(proof, race.side("polish")).close_the_gap()
    assert race.taken.count("proof") == pytest.approx(steps, abs=1)


def test_the_side_that_gains_gets_more_work_until_the_gap_is_met():
    race = Race(bound=0.0)
    race.turns(race.side("proof", proves=25.0), race.side("polish")).close_the_gap()
    assert race.search.bound == 975.0
    assert 0 < race.taken.count("polish") < 39 / 3


def test_a_step_without_work_still_ends_its_turn():
    race = Race(bound=0.0)
    race.turns(race.side("proof", work=0.0), race.side("polish", work=0.0)).close_the_gap()
    assert race.taken.count("proof") == 50


def test_the_turns_end_when_no_side_has_work():
    race = Race(bound=0.0)
    race.turns(race.side("proof", steps=2), race.side("polish", steps=5)).close_the_gap()
    assert sorted(race.taken) == ["polish"] * 5 + ["proof"] * 2


@pytest.mark.parametrize(("bound", "steps"), [(995.0, 0), (980.0, 10), (960.0, 30), (900.0, 0)])
def test_inside_the_gap_a_vain_search_gets_more_work_in_a_wider_one(bound, steps):
    race = Race(bound, gap=0.05)
    race.turns(race.side("proof"), race.side("polish")).look_inside_the_gap()
    assert race.taken == ["polish"] * steps


def test_inside_the_gap_a_search_that_pays_goes_on_until_the_gap_is_close():
    race = Race(bound=960.0, gap=0.05)
    polish = race.side("polish", saves=6.0, work=25.0)
    race.turns(race.side("proof"), polish).look_inside_the_gap()
    assert race.search.objective == 964.0
