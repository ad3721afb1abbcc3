"""Putting off-fit flows back on their fits, with one LP instead of a second search.

Where a surplus can be dumped for nothing, a flow beside its line is a tie and not a gain.
"""

from collections.abc import Callable, Iterator, Sequence

import calliope
import numpy as np
from scipy import sparse

from calliope_ext.backend.choice import backend_of
from calliope_ext.backend.layout import Layout
from calliope_ext.mip.matrix.lp import solve_lp
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.outcome import Progress, SolveOptions
from calliope_ext.mip.solve_matrix import tidied
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.caveats import off_fit_flows
from calliope_ext.results.unit_flows import (
    UnitFlows,
    flow_rows,
    full_load_hours,
    unit_flows,
    unit_key,
)
from calliope_ext.solve.state import Solution


def put_on_fits(solution: Solution) -> tuple[Solution, Floats] | None:
    """The figures and the point of the best schedule on the fits, if one is found.

    It keeps every integer decision, and each unit on the piece that it ran on. The model's results
    stay as they are until the caller loads the point.
    """
    joined = solution.joined
    if backend_of(joined.models[0]) != "highs" or joined.models[0].config.init.mode != "base":
        return None
    layouts = [Layout.of(model) for model in joined.models]
    solved = np.nan_to_num(joined.point(joined.results))
    problem = joined.problem(list(map(_with_pieces_kept, layouts, joined.case_units)))
    problem = problem.fixed(np.flatnonzero(problem.integer), solved).relaxed()
    found = solve_lp(problem, near=solved)
    if found is None:
        return None
    again = joined.rescheduling(problem, found[0])
    if again is not None:
        found = solve_lp(again, near=found[0]) or found
    x, sense = tidied(problem, found[0]), joined.sense
    objective, penalty = sense * problem.objective(x), sense * problem.penalty_at(x) + 0.0
    return Solution(joined, objective, penalty, problem.turnover(x)), x


def _with_pieces_kept(layout: Layout, units: Sequence[FittedUnit]) -> Problem:
    """A solved model's problem, with rows that hold each unit on the piece that it ran on."""
    model, problem = layout.model, layout.problem
    on_lines = [fitted for fitted in units if fitted.formulation in ("bounds", "sos2")]
    blocks, upper = [], []
    for fitted, flows in zip(
        on_lines, unit_flows(model.inputs, model.results, on_lines), strict=True
    ):
        for machine in flows.scheduled_machines:
            for rows, most in _on_piece(layout, fitted, machine):
                blocks.append(rows)
                upper.append(np.full(problem.hours.size, most))
    if not blocks:
        return problem
    return problem.with_rows(sparse.vstack(blocks), 0.0, np.concatenate(upper))


def waste_pays(
    joined: JoinedModel,
    step: Progress,
    schedule: Callable[[], Floats | calliope.Model],
    options: SolveOptions,
) -> bool:
    """Whether putting a running solve's schedule on its fits would use up the whole gap."""
    if joined.models[0].config.init.mode != "base" or step.objective is None:
        return False
    x = schedule()
    if not isinstance(x, np.ndarray):
        return False
    joined = joined.copy()
    joined.load(x)
    if not any(one.fitted.automatic for case in joined.cases for one in off_fit_flows(*case)):
        return False
    repaired = put_on_fits(Solution(joined, step.objective, None, None))
    if repaired is None:
        return True
    mended, sense = repaired[0], joined.sense
    penalty = sense * (mended.penalty or 0.0)
    return not options.gap_is_met(sense * mended.objective, sense * step.objective, penalty=penalty)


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
