"""Smaller problems made from some of a problem's columns."""

from dataclasses import replace

import numpy as np

from calliope_ext.mip.matrix.presolve import activity_range, drop_simple_rows
from calliope_ext.mip.matrix.problem import DESIGN, Bools, Floats, Ints, Penalty, Problem


def selected(problem: Problem, rows: Ints, columns: Ints, steps: Ints | None = None) -> Problem:
    """The problem's `rows` and `columns` as they are. With `steps`, those become its horizon."""
    small = Problem(
        matrix=problem.matrix[rows][:, columns],
        row_lower=problem.row_lower[rows],
        row_upper=problem.row_upper[rows],
        cost=problem.cost[columns],
        offset=0.0,
        lower=problem.lower[columns],
        upper=problem.upper[columns],
        integer=problem.integer[columns],
        step=problem.step[columns],
        hours=problem.hours,
        penalty=Penalty(problem.penalty.cost[columns]) if problem.penalty else None,
    )
    if steps is None:
        return replace(small, case_starts=problem.case_starts)
    position, new_step = np.zeros(problem.cost.size, int), np.zeros(problem.hours.size + 1, int)
    position[columns], new_step[steps], new_step[DESIGN] = (
        np.arange(columns.size),
        np.arange(steps.size),
        DESIGN,
    )
    units = tuple(unit.moved(position, steps) for unit in problem.units)
    return replace(small, step=new_step[small.step], hours=problem.hours[steps], units=units)


def part(
    problem: Problem,
    columns: Ints,
    x: Floats,
    whole: Bools | bool = True,
    rows: Bools | None = None,
) -> Problem:
    """The problem in `columns` alone, with every other column at its value in `x`.

    Of the rows that they are in, it has all or else those among `rows`. Only the integers that
    are `whole` stay so.
    """
    used = np.flatnonzero(np.bincount(problem.by_column[:, columns].indices))
    used = used if rows is None else used[rows[used]]
    others = x.copy()
    others[columns] = 0
    small, held = selected(problem, used, columns), (problem.matrix @ others)[used]
    shifted = replace(small, row_lower=small.row_lower - held, row_upper=small.row_upper - held)
    return drop_simple_rows(replace(shifted, integer=small.integer & whole))


def projected(problem: Problem, rows: Bools, inside: Bools) -> Problem:
    """A relaxation whose `rows` have only the columns `inside`: the others may be anything."""
    matrix, outside = problem.matrix.copy(), problem.matrix.copy()
    leaves = np.repeat(rows, np.diff(matrix.indptr)) & ~inside[matrix.indices]
    matrix.data[leaves], outside.data[~leaves] = 0, 0
    matrix.eliminate_zeros()
    outside.eliminate_zeros()
    least, most = activity_range(outside, problem.lower, problem.upper)
    sides = {"row_lower": problem.row_lower - most, "row_upper": problem.row_upper - least}
    return replace(problem, matrix=matrix, **sides)  # type: ignore[arg-type]


def sample(problem: Problem, steps: Ints) -> tuple[Problem, Ints]:
    """The problem of some timesteps, whose costs stand for the whole horizon; and its columns.

    Every schedule of the whole has one of the sample in it. So if that has none, nor has the whole.
    """
    inside = problem.design | np.isin(problem.step, steps)
    loose = projected(problem, np.ones(problem.row_lower.size, dtype=bool), inside)
    timed = abs(loose.matrix) @ ~problem.design > 0
    rows, columns = np.flatnonzero(timed | (problem.row_steps[1] == DESIGN)), np.flatnonzero(inside)
    small = selected(loose, rows, columns, steps)
    weights = np.where(small.design, 1.0, problem.hours.size / steps.size)
    penalty = Penalty(small.penalty.cost * weights) if small.penalty else None
    big_m_rows = tuple(np.flatnonzero(np.isin(rows, problem.big_m_rows)).tolist())
    return replace(
        small, cost=small.cost * weights, penalty=penalty, big_m_rows=big_m_rows
    ), columns
