"""The re-dispatch: a schedule's design and on/off, with every unit on its true curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from calliope_ext.backend.layout import Key, Layout, flatten
from calliope_ext.mip.matrix.blocks import OnBlock
from calliope_ext.mip.matrix.problem import Bools, Floats, Ints, Problem
from calliope_ext.mip.matrix.redispatch import CurvedUnit, Tie, redispatch
from calliope_ext.model.math_library import library, names_in
from calliope_ext.model.units.plant import ON_OFF, each
from calliope_ext.model.units.unit import Unit, lowest_load
from calliope_ext.results.expost.costs import with_true_costs
from calliope_ext.results.expost.held import HeldProblem
from calliope_ext.results.unit_flows import UnitFlows, flow_key, flow_terms, standby_in

_DECIDED = (*ON_OFF, *map(each, ON_OFF), "cost_curve_size")


@dataclass(frozen=True)
class Rebalanced:
    """A schedule on the true curves."""

    layout: Layout
    x: Floats
    """A point of the layout's problem."""
    cost: float
    """The model's objective, without any price on what is missed."""
    shortfalls: pd.DataFrame


def rebalance(
    layout: Layout, units: Sequence[Unit], x: Floats, on_block: OnBlock | None = None
) -> Rebalanced | None:
    """Choose the loads of the schedule `x` again, on the true curves.

    It gives None if the model's other constraints leave no point on the curves.
    """
    held = HeldProblem.of(layout, x, units)
    problem, x = held.problem, np.append(x, np.zeros(held.is_slack.sum()))
    runs = [UnitFlows.of(unit, layout.inputs, partial(layout.values, x)) for unit in units]
    problem = problem.fixed(np.union1d(problem.switches, layout.columns_of(*_DECIDED)), x)
    problem, x = with_true_costs(layout, problem, runs, x)
    replaced = _ratio_rows(layout, problem, units)
    replaced[_formulation_rows(layout, units)] = True
    extended = _Extended(layout, problem.only_rows(~replaced), x)
    curved = [extended.curved(one) for run in runs for one in run.scheduled_machines]
    point = redispatch(extended.problem, curved, extended.x, on_block)
    if point is None:
        return None
    point = point[: x.size]
    return Rebalanced(layout, point[~held.is_slack], held.cost(point), held.shortfalls(point))


@dataclass
class _Extended:
    """A problem that gains a column wherever a curve's flow is not simply one of the model's."""

    layout: Layout
    problem: Problem
    x: Floats

    def curved(self, run: UnitFlows) -> CurvedUnit:
        unit = run.unit
        ties = tuple(
            Tie(self._columns(run, carrier), run.scale(carrier), partial(run.curve, carrier))
            for carrier in unit.flows
        )
        return CurvedUnit(self._columns(run, unit.carrier), run.full, lowest_load(unit), ties)

    def _columns(self, run: UnitFlows, carrier: str) -> Ints:
        parts = flow_terms(run.unit, carrier, run.machine)
        terms = [(self.layout.columns[key], factor) for key, factor in parts]
        if len(terms) == 1 and carrier not in run.standby:
            return terms[0][0]
        steps = np.arange(run.full.size)
        standby = standby_in(run.unit, carrier, run.standby)
        new, height = self.x.size + steps, self.problem.row_lower.size
        values = sum(factor * self.x[columns] for columns, factor in terms) - standby
        self.x = np.append(self.x, np.maximum(values, 0.0))
        columns, factors = zip(*terms, (new, -1.0), strict=True)
        rows = sparse.csr_array(
            (np.repeat(factors, steps.size), (np.tile(steps, len(columns)), np.hstack(columns))),
            shape=(steps.size, self.x.size),
        )
        empty = sparse.csr_array((height, steps.size))
        wider = self.problem.with_columns(empty, np.zeros(steps.size), steps)
        self.problem = wider.with_rows(rows, standby, standby)
        return new


def _formulation_rows(layout: Layout, units: Sequence[Unit]) -> Ints:
    """The rows that held the units on their fitted curves, or at their constant efficiency."""
    constant = set()
    for unit in units:
        for name, carriers in unit.replaces.items():
            constant.add(Key(name, unit.node, unit.tech))
            constant |= {Key(name, unit.node, unit.tech, carrier) for carrier in carriers}
    files = [file for file in library().values() if not file.holds_ex_post]
    lifted = {name for file in files for name in names_in(file, "constraints")}
    lifted |= set(map(each, lifted))
    return flatten([at for key, at in layout.rows.items() if key in constant or key.name in lifted])


def _ratio_rows(layout: Layout, problem: Problem, units: Sequence[Unit]) -> Bools:
    """The rows between one unit's flows in one timestep, such as a CHP's heat-to-power ratio."""
    matrix = problem.matrix
    group = np.full(matrix.shape[1], -1)
    for number, unit in enumerate(units):
        for carrier in (unit.carrier, *unit.flows):
            columns = layout.columns[flow_key(unit, carrier)]
            group[columns] = number * columns.size + np.arange(columns.size)
    lengths = np.diff(matrix.indptr)
    row = np.repeat(np.arange(lengths.size), lengths)
    groups = group[matrix.indices]
    foreign = (groups < 0) | (groups != groups[matrix.indptr[row]])
    return (lengths > 1) & (np.bincount(row[foreign], minlength=lengths.size) == 0)
