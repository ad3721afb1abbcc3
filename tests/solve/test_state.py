"""How the schedules and bounds of several solves add up to one run's outcome."""

import pytest

from calliope_ext import PartLoadWarning
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.outcome import Progress, SolveOptions
from calliope_ext.solve.state import Solution, SolveState


@pytest.fixture(params=[1, -1], ids=["minimise", "maximise"])
def state(request):
    state = SolveState(SolveOptions(gap=0.05), Clock())
    state.sense = request.param
    return state


def solve(state, status, cost=None, bound=None, off_fit=()):
    """Record a solve. Its figures are those of a minimisation."""
    state.note_ending(status)
    if cost is not None:
        state.offer(Solution(None, state.sense * cost, 0.0, abs(cost), off_fit))
    if bound is not None:
        state.raise_bound(bound)


def ending(state):
    outcome = state.outcome()
    figures = outcome.objective, outcome.bound
    return outcome.status, *(None if one is None else state.sense * one for one in figures)


def test_one_solves_schedule_and_anothers_bound_meet_the_gap(state):
    solve(state, "time_limit", 100, 80)
    assert ending(state) == ("time_limit", 100, 80)
    solve(state, "time_limit", 120, 96)
    assert ending(state) == ("solved", 100, 96)


def test_a_schedule_on_the_fits_beats_a_cheaper_one_off_them(state):
    solve(state, "solved", 90, 89, off_fit=("boiler",))
    assert not state.gap_is_met
    solve(state, "time_limit", 100)
    solve(state, "solved", 91, 90, off_fit=("boiler",))
    assert ending(state) == ("stalled", 100, 90)


def test_guessed_limits_prove_nothing(state):
    with state.under_guessed_limits():
        solve(state, "solved", 100, 100)
        assert state.show("prove").bound is None
    solve(state, "no_solution")
    assert ending(state) == ("time_limit", 100, None)


def test_progress_never_shows_less_than_an_earlier_solve_had(state):
    solve(state, "stalled", 100, 80)
    shown = state.report(Progress(1.0, "relax", state.sense * 130, state.sense * 70))
    assert (shown.objective, shown.bound) == (state.sense * 100, state.sense * 80)


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (("solved", 110, 109), ("solved", 110, 109)),
        (("no_solution", None, 105), ("time_limit", 100, 90)),
        (("infeasible",), ("infeasible", None, None)),
    ],
)
def test_figures_on_other_fits_are_not_mixed(state, later, expected):
    solve(state, "solved", 100, 90)
    state.set_aside()
    solve(state, *later)
    state.fall_back()
    assert ending(state) == expected


def test_a_bound_past_a_checked_schedule_is_dropped_for_good(state):
    solve(state, "time_limit", 100, 80)
    with pytest.warns(PartLoadWarning, match="A bound lay above a schedule"):
        state.raise_bound(101)
    state.raise_bound(99)
    assert ending(state) == ("stalled", 100, None)


def test_an_error_stops_the_run_with_its_schedule(state):
    solve(state, "time_limit", 100, 80)
    with pytest.warns(PartLoadWarning), state.keeping_incumbent():
        raise MemoryError
    assert ending(state) == ("stalled", 100, 80)
    assert state.stopped and "MemoryError" in state.reason
