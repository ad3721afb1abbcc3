"""A unit without a limit on its capacity, and how large a relaxation lets it be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import ROUND_CEILING, Context
from typing import Self

import calliope
import numpy as np
from scipy import sparse

from calliope_ext.backend.columns import columns, constraints, rows
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem
from calliope_ext.mip.matrix.scaling import scale
from calliope_ext.mip.outcome import SolveOptions
from calliope_ext.mip.solve_matrix import relaxed_bound
from calliope_ext.model.units.efficiency_laws import users_own
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.unit import Unit

LOOSE_GAP = 0.1
"""The gap for the schedule and the bound that a limit is derived from."""

_BOUND_SHARE = 0.2  # of the time left
_SAFETY = 1e-6
_NEED_NO_SIZE = (
    *("part_load_", "flow_in_max", "flow_out_max", "ramping_", "available_flow_cap"),
    *("flow_capacity_minimum", "source_availability_supply"),
)
"""The rows that a unit which never runs meets at its least capacity."""


@dataclass(frozen=True)
class UnlimitedUnit:
    """A unit without a limit on its capacity, and its columns in the relaxation."""

    unit: Unit
    capacity: int
    active: Ints
    least: float
    """A capacity that will do if the unit never runs; infinite if a larger one may pay."""

    @property
    def name(self) -> str:
        return self.unit.name

    @classmethod
    def of(cls, model: calliope.Model, problem: Problem, unit: Unit) -> Self:
        place = {"nodes": unit.node, "techs": unit.tech}
        capacity = int(columns(model, "flow_cap").sel(place).sel(carriers=unit.carrier))
        entries = problem.by_column[:, [capacity]].tocoo()
        side = np.where(
            entries.data > 0, problem.row_lower[entries.row], problem.row_upper[entries.row]
        )
        names = set(constraints(model)) - users_own(model, "constraints")
        harmless = [rows(model, n).values.ravel() for n in names if n.startswith(_NEED_NO_SIZE)]
        may_pay = (
            problem.cost[capacity] < 0
            or not np.isin(entries.row[np.isfinite(side)], np.concatenate(harmless)).all()
            or (unit.plant.standby and unit.waste_can_pay)
        )
        at = TechAtNode(model.inputs, unit.node, unit.tech)
        bought = [at.number(f"purchased_units_min{of}") or 1 for of in ("", "_systemwide")]
        least = (at.number("flow_cap_min", unit.carrier) or 0.0) * max(bought)
        active = columns(model, "part_load_active_cap").sel(place).values
        return cls(unit, capacity, active, math.inf if may_pay else least)

    def limit(self, capacity: float, active: float) -> float:
        """The limit that follows from those on the capacity and on its running part, rounded up."""
        most = min(capacity, max(self.least, self.unit.plant.machines * active)) * (1 + _SAFETY)
        return float(Context(3, ROUND_CEILING).create_decimal(max(float(most), 0.0)))


def affordable_by_price(
    problem: Problem, unlimited: Sequence[UnlimitedUnit], cost: float, clock: Clock
) -> dict[str, float]:
    """The sizes that `cost` can buy with all else at its least, for a horizon too long for one LP.

    Any bound on the rest will do, so the relaxation gets little time if the columns give one.
    """
    priced = [one for one in unlimited if problem.cost[one.capacity] > 0]
    if not priced:
        return {}
    others = problem.cost.copy()
    others[[one.capacity for one in priced]] = 0.0
    cheapest = np.where(others > 0, problem.lower, problem.upper)
    least = problem.offset + others[others != 0] @ cheapest[others != 0]
    rest = replace(problem, cost=others, units=(), big_m_rows=())
    brief = clock.share(_BOUND_SHARE if math.isfinite(least) else 1.0)
    if math.isfinite(least):  # and no longer than the schedule took
        brief.end_by(2 * clock.elapsed)
    bound = relaxed_bound(rest, SolveOptions(gap=LOOSE_GAP), brief)
    left = cost - (least if bound is None else max(least, bound))
    return {one.name: one.limit(left / problem.cost[one.capacity], math.inf) for one in priced}


def affordable(
    problem: Problem, unlimited: Sequence[UnlimitedUnit], cost: float, clock: Clock
) -> dict[str, float]:
    """The limits within which the relaxation can still cost as little as `cost`."""
    scaled = scale(problem)
    own, cutoff = scaled.problem, (cost - problem.offset) / scaled.money
    costs = sparse.csr_array(own.cost[np.newaxis])
    solver = Solver(own.with_rows(costs, -np.inf, cutoff + _SAFETY * (1 + abs(cutoff))), clock)

    def most(summed: Ints) -> float:
        direction: Floats = np.zeros(own.cost.size)
        direction[summed] = -scaled.columns[summed] / scaled.columns[summed].max()
        solver.set_cost(direction)
        answer = solver.run()
        if answer.x is None or not answer.finished:
            return math.inf
        return float(answer.x[summed] @ scaled.columns[summed])

    return {
        one.name: one.limit(most(np.array([one.capacity])), most(one.active)) for one in unlimited
    }
