"""Successive linear programming in a trust region, which finds a local optimum on true curves.

Each step replaces every curve by a line through the present point, and lets each load or size move
only within its radius. A radius halves where its load turns back, and the ceiling on all of them
falls with every step, so the lines end up where the curves are. Once the cost stands still, the
ceiling falls faster.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from calliope_ext.mip.matrix.problem import Floats

MOST_STEPS = 80
_FIRST_CEILING = 2.5  # times the first radius
_SLOW, _FAST = 0.75, 0.3  # what is left of the ceiling after a step, and once the cost stands still
_STILL = 1e-5  # the share by which a cost that stands still may change
_AT_RADIUS = 0.9  # a move of this share of its radius was held back by it
_WIDENING = 16  # the factor on the radii after a program that has no solution
_NARROWEST = 1e-9


@dataclass(frozen=True)
class LinearStep:
    """The optimum of one linear program."""

    x: Floats
    cost: float
    scale: float
    """The amount of money against which a change in `cost` is measured."""
    on_curves: bool
    """Whether `x` lies on the true curves, as it does once the lines are close to them."""
    missed_lines: bool = False
    """Whether the program could not even keep to its lines, so that it cannot to the curves."""


class Linearisation(Protocol):
    """A problem with curves in it, which can be solved with lines in their place."""

    first_radius: float
    """How far a coordinate may move in the first step, on a range of 1."""
    tolerance: float
    """The search has settled once a step changes the cost by less than this share."""

    def position(self, x: Floats) -> Floats:
        """The coordinates of a point that have a trust region, such as its loads."""

    def step(self, x: Floats, radius: Floats, width: Floats) -> LinearStep | None:
        """The best point within `radius` of `x` on lines through it, or None if there is none.

        `width` is how far each coordinate is expected to move. A secant over that width is misled
        less by the noise in a table than a tangent is.
        """


def descend(problem: Linearisation, x: Floats, most_steps: int = MOST_STEPS) -> LinearStep | None:
    """The last step from `x` towards a local optimum, or None if no program had a solution.

    The caller must check that the step is `on_curves`.
    """
    position = problem.position(x)
    radius, last_move = np.full(position.size, problem.first_radius), np.zeros(position.size)
    width, ceiling = radius, _FIRST_CEILING * problem.first_radius
    last: LinearStep | None = None
    for _ in range(most_steps):
        step = problem.step(x, radius, width)
        if step is None:
            if (radius >= 1).all():
                break
            radius = np.minimum(radius * _WIDENING, 1.0)
            continue

        change = math.inf if last is None else abs(step.cost - last.cost)
        last, x = step, step.x
        move = problem.position(x) - position
        held_back = abs(move) > _AT_RADIUS * radius
        has_settled = not held_back.any() or change <= problem.tolerance * step.scale
        if has_settled and (step.on_curves or step.missed_lines):
            break

        turned = (move * last_move < 0) & (abs(move) > radius / 2)
        onward = (move * last_move > 0) & held_back
        radius = np.minimum(radius * np.select([turned, onward], [0.5, 1.5], 1.0), ceiling)
        shrink = _FAST if change <= _STILL * step.scale else _SLOW
        ceiling = max(ceiling * shrink, _NARROWEST)
        width = np.maximum(np.minimum(abs(move), radius), _NARROWEST)
        position, last_move = position + move, move
    return last
