"""The time ends, or a stop is sent, at moments all through a solve."""

import numpy as np
import pytest

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.solve_matrix import solve_problem
from tests.marks import slow
from tests.mip.random_problems import optimum, random_plant, short_blocks

LIMIT = 100.0
SHORT = {"block_steps": 99, "few_switches": 0, "tiny_entries": 0, "branching_entries": 1}
ROUTES = {
    "monolithic": (random_plant(2, steps=5), short_blocks(**SHORT, max_depth=2)),
    "benders": (
        random_plant(2, steps=12, rules=("min_up",)),
        short_blocks(
            block_reaches=1, max_depth=1, monolithic_rows=0, move_sizes=(0.2,), scan_shares=()
        ),
    ),
}


class Script:
    """A time source that stands still until it is asked for the `last` time."""

    def __init__(self, last=np.inf, stop=False):
        self.last, self.stop, self.asked = last, stop, 0
        self.clock = Clock(LIMIT, started=0.0, now=self)

    def __call__(self):
        self.asked += 1
        if self.asked >= self.last and self.stop:
            self.clock.stop()
        return LIMIT if self.asked >= self.last and not self.stop else 0.0


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("moments", [8, *slow(40)])
def test_wherever_it_ends_the_status_is_true_and_the_best_schedule_is_kept(route, moments):
    problem, settings = ROUTES[route]
    options, best = SolveOptions(gap=0.02, workers=1, settings=settings), optimum(problem)
    whole = Script()
    assert solve_problem(problem, options, whole.clock)[0].trace[0].stage == {
        "benders": "split"
    }.get(route, "relax")
    objectives = []
    for number, last in enumerate(np.unique(np.geomspace(2, whole.asked - 1, moments).astype(int))):
        script = Script(last, stop=number % 2 == 0)

        outcome, x = solve_problem(problem, options, script.clock)

        shown = [step.objective for step in outcome.trace if step.objective is not None]
        assert outcome.interrupted == script.stop
        assert all(step.bound is None or step.bound <= best + 1e-4 for step in outcome.trace)
        if x is None:
            assert (outcome.status, shown, objectives) == ("no_solution", [], [])
            continue
        assert problem.violation(x) < 1e-5
        assert outcome.objective == pytest.approx(problem.objective(x))
        assert best - 1e-4 <= outcome.objective <= min(shown) + 1e-4
        is_met = outcome.gap is not None and outcome.gap <= options.gap
        assert outcome.status == ("solved" if is_met else "time_limit")
        objectives.append(outcome.objective)
    if route == "benders":  # more time never gives a worse result
        assert np.diff(objectives).max() <= 1e-4 < objectives[0] - objectives[-1]
