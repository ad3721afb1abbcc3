"""Putting off-fit flows back on their fits, with one LP instead of a second search.

Where a surplus can be dumped for nothing, a flow beside its line is a tie and not a gain.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import calliope
import numpy as np
from scipy import sparse

from calliope_ext.backend import bridge
from calliope_ext.backend.choice import backend_of
from calliope_ext.backend.layout import Layout
from calliope_ext.mip.matrix.lp import solve_lp
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.outcome import Outcome
from calliope_ext.mip.solve_matrix import tidied
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.unit_flows import (
    UnitFlows,
    flow_rows,
    full_load_hours,
    unit_flows,
    unit_key,
)


def repair(
    model: calliope.Model, units: Sequence[FittedUnit], outcome: Outcome
) -> tuple[Outcome, Floats] | None:
    """The outcome and the point of the best schedule on the fits, if one is found.

    It keeps every integer decision, and each unit on the piece that it ran on.
    """
    if backend_of(model) != "highs" or model.config.init.mode != "base":
        return None
    layout = Layout.of(model)
    solved = np.nan_to_num(bridge.read(model, model.results))
    problem = layout.problem.fixed(np.flatnonzero(layout.problem.integer), solved).relaxed()
    on_lines = [fitted for fitted in units if fitted.formulation in ("bounds", "sos2")]
    blocks, upper = [], []
    for fitted, flows in zip(
        on_lines, unit_flows(model.inputs, model.results, on_lines), strict=True
    ):
        for machine in flows.scheduled_machines:
            for rows, most in _on_piece(layout, fitted, machine):
                blocks.append(rows)
                upper.append(np.full(problem.hours.size, most))
    problem = problem.with_rows(sparse.vstack(blocks), 0.0, np.concatenate(upper))
    found = solve_lp(problem, near=solved)
    if found is None:
        return None
    x, sense = tidied(problem, found[0]), layout.sense
    objective, penalty = sense * problem.objective(x), sense * problem.penalty_at(x) + 0.0
    return replace(outcome, objective=objective, penalty=penalty, turnover=problem.turnover(x)), x


def _on_piece(
    layout: Layout, fitted: FittedUnit, machine: UnitFlows
) -> Iterator[tuple[sparse.csr_array, float]]:
    """Rows that lie between 0 and an upper limit while the flows are on the fit."""
    unit = fitted.unit
    main = flow_rows(layout, unit, unit.carrier, machine.machine)
    active = layout.columns[unit_key(unit, "part_load_active_cap", None, machine.machine)]
    hours = full_load_hours(layout.inputs, unit)
    full = sparse.csr_array((hours, (np.arange(active.size), active)), shape=main.shape)
    times = sparse.diags_array
    for carrier, line in fitted.fits[0].items():
        piece = np.searchsorted(line.load[1:-1], machine.load)
        on_line = times(line.slopes[piece]) @ main + times(line.intercepts[piece]) @ full
        flow = flow_rows(layout, unit, carrier, machine.machine)
        yield times(machine.multipliers[carrier]) @ on_line - flow, 0.0
        yield main - times(line.load[piece]) @ full, np.inf
        yield times(line.load[piece + 1]) @ full - main, np.inf
