"""One LP in the model's own units: solved whole or, if it is long, block by block."""

import numpy as np

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.blocks import Blocks, OnBlock, counted, spans
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.matrix.scaling import scale


def solve_lp(
    problem: Problem,
    near: Floats | None = None,
    *,
    keep_design: bool = False,
    on_block: OnBlock | None = None,
) -> tuple[Floats, Floats] | None:
    """The optimum and its rows' duals; None if there is none.

    Given a schedule that is `near`, a long problem keeps that one's design, though limits may grow,
    and its stores' levels between blocks. With `keep_design`, so does a short one.
    """
    scaled = scale(problem)
    if near is None or not (keep_design or len(spans(problem.hours.size)) > 1):
        solver = Solver(scaled.problem, Clock())
        x, duals = solver.run().x, solver.duals()
    else:
        x, duals = _in_blocks(scaled.problem, near / scaled.columns, on_block)
    return None if x is None else (x * scaled.columns, duals * scaled.money / scaled.rows)


def _in_blocks(
    problem: Problem, near: Floats, on_block: OnBlock | None
) -> tuple[Floats | None, Floats]:
    blocks, duals = Blocks(problem, near), np.zeros(problem.row_lower.size)
    blocks.settle_design()
    for first, stop in counted(spans(problem.hours.size), on_block):
        block, columns = blocks.cut(first, stop)
        solver = Solver(block, Clock())
        values = solver.run().x
        if values is None:
            return None, duals
        duals[blocks.rows] = solver.duals()
        blocks.keep(columns, values)
    return blocks.x, duals
