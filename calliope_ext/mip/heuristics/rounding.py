"""Rounding a design: up, or to the nearest one that meets the design's own rows."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.mip.matrix.problem import DESIGN, TOLERANCE, Floats, Problem

_STRICT = {**LEAN_SEARCH, "mip_feasibility_tolerance": 1e-8, "mip_rel_gap": 0.0}


def rounded_up(problem: Problem, x: Floats) -> Floats:
    """`x` with the whole of each purchase that it has a part of."""
    x = x.copy()
    x[problem.purchases] = np.ceil(x[problem.purchases] - TOLERANCE)
    return x


def nearest(box: Problem, point: Floats, weights: Floats, clock: Clock) -> Floats | None:
    """The point of the box that is nearest, with the cheapest purchases that it needs.

    Going below `point` costs `weights` for each unit, and going above it a tenth of that.
    """
    eye, empty = sparse.eye_array(point.size), (box.row_lower.size, 2 * point.size)
    problem = replace(box, cost=box.cost * box.integer, offset=0.0, penalty=None)
    problem = problem.with_columns(
        sparse.csr_array(empty), np.append(weights, weights / 10), DESIGN
    )
    problem = problem.with_rows(sparse.hstack([eye, eye, -eye]), point, point)
    x = Solver(problem, clock, _STRICT).run().x
    if x is None:
        return None
    x = np.clip(x[: point.size], box.lower, box.upper)
    return np.where(box.integer, np.round(x), x)
