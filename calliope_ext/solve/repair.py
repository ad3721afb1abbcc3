"""Putting stray flows back on their fits, with one LP instead of a second search.

Where a surplus can be dumped for nothing, a flow beside its line is a tie and not a gain.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import calliope
import numpy as np
import xarray as xr
from scipy import sparse

from calliope_ext.backend import bridge
from calliope_ext.backend.choice import backend_of
from calliope_ext.backend.columns import columns as columns_of
from calliope_ext.mip.matrix.lp import solve_lp
from calliope_ext.mip.matrix.problem import Floats, Ints
from calliope_ext.mip.outcome import Outcome
from calliope_ext.mip.solve_matrix import tidied
from calliope_ext.model.definitions.multipliers import FLOW
from calliope_ext.results.unit_flows import Schedule

_Terms = list[tuple[Ints, Floats | float]]
"""A row for each timestep, as columns with their coefficients."""


def repair(
    model: calliope.Model, schedules: Sequence[Schedule], outcome: Outcome
) -> tuple[Outcome, Floats] | None:
    """The outcome and the point of the best schedule on the fits, if one is found.

    It keeps every integer decision, and each unit on the piece that it ran on.
    """
    if backend_of(model) != "highs" or model.config.init.mode != "base":
        return None
    problem = bridge.build(model)
    solved = np.nan_to_num(bridge.read(model, model.results))
    problem = problem.fixed(np.flatnonzero(problem.integer), solved).relaxed()
    columns = functools.cache(functools.partial(columns_of, model))
    blocks, upper = [], []
    for schedule in schedules:
        for terms, most in _on_piece(schedule, columns):
            blocks.append(_rows(terms, problem.cost.size))
            upper.append(np.full(problem.hours.size, most))
    problem = problem.with_rows(sparse.vstack(blocks), 0.0, np.concatenate(upper))
    found = solve_lp(problem, near=solved)
    if found is None:
        return None
    x, sense = tidied(problem, found[0]), bridge.sense(model)
    objective, penalty = sense * problem.objective(x), sense * problem.penalty_at(x) + 0.0
    return replace(outcome, objective=objective, penalty=penalty, turnover=problem.turnover(x)), x


def _on_piece(
    schedule: Schedule, columns: Callable[[str], xr.DataArray]
) -> Iterator[tuple[_Terms, float]]:
    """Rows that lie between 0 and an upper limit."""
    if schedule.fitted.formulation == "triangles":
        return
    unit, hours = schedule.fitted.unit, schedule.available_hours

    def at(name: str, carrier: str = unit.carrier) -> Ints:
        place = {"nodes": unit.node, "techs": unit.tech, "carriers": unit.slot(carrier)}
        own = columns(schedule.variable(name))
        labels = {**place, "curve_machines": schedule.machine}
        return own.sel({dim: labels[dim] for dim in labels if dim in own.dims}).values

    def flow(carrier: str, times: Floats | float) -> _Terms:
        return [(at(name, of), times * factor) for name, of, factor in schedule.terms(carrier)]

    active, main = at("part_load_active_cap"), unit.carrier
    for carrier, line in schedule.fitted.fits[0].items():
        piece = np.searchsorted(line.load[1:-1], schedule.load)
        factor = schedule.factor(FLOW, carrier)
        slope, intercept = factor * line.slopes[piece], factor * line.intercepts[piece]
        yield [*flow(carrier, -1.0), *flow(main, slope), (active, intercept * hours)], 0.0
        yield [*flow(main, 1.0), (active, -line.load[piece] * hours)], np.inf
        yield [*flow(main, -1.0), (active, line.load[piece + 1] * hours)], np.inf


def _rows(terms: _Terms, width: int) -> sparse.csr_array:
    count = terms[0][0].size
    values = np.concatenate([np.broadcast_to(factor, count) for _, factor in terms])
    index = np.tile(np.arange(count), len(terms)), np.concatenate([column for column, _ in terms])
    return sparse.csr_array((values, index), shape=(count, width))
