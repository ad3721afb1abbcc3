"""The rule for the gap, the guard that keeps an incumbent, and stopping a part of a clock."""

import pytest

from calliope_ext import InputError, PartLoadWarning
from calliope_ext.mip.clock import INTERRUPTED, Clock
from calliope_ext.mip.outcome import KeepIncumbent, SolveOptions, SolverError


@pytest.mark.parametrize(
    ("options", "figures", "widest"),
    [
        ({"gap": 0.03}, {"objective": 200}, 6),
        ({"gap": 0.03}, {"objective": -200}, 6),
        ({"gap": 0.03}, {"objective": 1e6 + 200, "penalty": 1e6}, 6),
        ({"gap": 0.03, "absolute_gap": 10}, {"objective": 200}, 10),
        ({"gap": 0, "absolute_gap": 10}, {"objective": 200, "unit": -4}, 2.5),
        ({"gap": 0}, {"objective": 200, "tolerance": 0.5}, 0.5),
    ],
)
def test_the_gap_is_met_up_to_the_widest_that_is_allowed(options, figures, widest):
    is_met = SolveOptions(**options).gap_is_met
    assert is_met(bound=figures["objective"] - 0.99 * widest, **figures)
    assert not is_met(bound=figures["objective"] - 1.01 * widest, **figures)


@pytest.mark.parametrize(
    ("error", "also", "cause"),
    [
        (KeyError("x"), (), "The solver failed: KeyError('x')."),
        (SolverError("A worker died."), (), "A worker died."),
        (InputError("It leaks."), (InputError,), "It leaks."),
    ],
)
def test_an_error_ends_only_the_block_if_there_is_an_incumbent(error, also, cause):
    with pytest.warns(PartLoadWarning), KeepIncumbent(lambda: True, also) as guard:
        raise error
    assert guard.failure == f"{cause} This is the best schedule found until then."
    with pytest.raises(type(error)), KeepIncumbent(lambda: False, also):
        raise error


@pytest.mark.parametrize("kind", [InputError, PartLoadWarning, KeyboardInterrupt, SystemExit])
def test_what_the_user_must_see_is_raised_all_the_same(kind):
    with pytest.raises(kind), KeepIncumbent(lambda: True):
        raise kind


def test_a_stop_ends_a_part_with_its_own_parts_and_an_interruption_ends_all():
    whole = Clock(100, now=lambda: 0.0)
    part, other = whole.share(0.5), whole.without_limit()
    inner, endless = part.within(10), part.endless()
    assert (part.left, inner.left) == (50, 10)

    part.stop("Waste pays.")
    assert (part.left, inner.left, whole.left) == (0, 0, 100)
    assert (inner.stop_reason, whole.stop_reason, inner.interrupted) == ("Waste pays.", None, False)

    inner.stop(INTERRUPTED)
    assert (whole.interrupted, part.interrupted, other.left) == (True, True, 0)
    assert endless.left == float("inf")
