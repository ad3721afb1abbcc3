"""A design against the model's rules on sizes, which are its rows that have no timesteps.

Sizes that were typed are rounded, so they may miss a fixed ratio or N+1 by their last digit. And
a design may fail N+1 outright. A tiny problem without timesteps settles both before the solve.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import calliope
import numpy as np
import xarray as xr
from calliope.exceptions import BackendError, ModelError
from scipy import sparse

from calliope_ext.backend import bridge
from calliope_ext.backend.columns import NO_COLUMN, columns, rows
from calliope_ext.errors import calliope_errors
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.problem import DESIGN, Floats, Ints, Problem
from calliope_ext.mip.matrix.scaling import scale
from calliope_ext.model.definitions.amendment import Amendment, minimising
from calliope_ext.solve.holding.size_math import departure_math, holding_math
from calliope_ext.solve.holding.sizes import HeldSize

Shortfalls = dict[tuple[str, str], float]
"""By node and carrier, how much of the `firm_demand` is missing with one machine out."""

Read = Callable[[Sequence[HeldSize], Sequence[Amendment]], calliope.Model]
"""Reads the model with its units within these sizes, and with these changes."""

_EXACT = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": 1e-9,
    "primal_feasibility_tolerance": 1e-9,
}


def settle(
    sizes: Sequence[HeldSize], model: calliope.Model, read: Read
) -> tuple[list[HeldSize], Shortfalls]:
    """The sizes nearest to those typed that meet the rules, and the least shortfall of N+1.

    Sizes that no rounding reconciles with the rules come back as they are, for the solve to say
    which rule they break.
    """
    rules = _Rules(sizes, model, read)
    nearest = rules.optimum(rules.holding([not one.looks_rounded for one in sizes]))
    if nearest is not None:
        return rules.sizes_at(nearest), {}
    without_firm = rules.with_shortfalls(rules.problem, cost=0.0)
    nearest = rules.optimum(without_firm)
    if nearest is None:
        return list(sizes), {}
    return rules.sizes_at(nearest), rules.least_shortfalls(nearest)


class _Rules:
    """The problem of the least departure from the typed sizes, over the design's columns."""

    def __init__(self, sizes: Sequence[HeldSize], model: calliope.Model, read: Read) -> None:
        amendments = [holding_math(sizes), _without_timed_rows(model)]
        departure, expression = departure_math(sizes)
        if expression:
            amendments += [departure, minimising(model.config.build.objective, expression)]
        built = read(sizes, amendments)
        with calliope_errors("build", (ModelError, BackendError)):
            whole = bridge.build(built)
        kept_rows = whole.row_steps[1] == DESIGN
        self.problem = _part(whole, kept_rows, has_cost=bool(expression))
        self._sizes = sizes

        position = np.cumsum(whole.design) - 1
        numbers = {name: columns(built, name) for name in {one.variable for one in sizes}}
        self._columns: Ints = np.array([_column(numbers[s.variable], s) for s in sizes], dtype=int)
        self._exists = self._columns != NO_COLUMN
        self._columns = position[self._columns]

        firm = rows(built, "firm_demand_met")
        self._firm: dict[tuple[str, str], int] = {}
        if firm.dims:
            numbered = firm.transpose("nodes", "carriers").to_series()
            row_position = np.cumsum(kept_rows) - 1
            self._firm = {at: row_position[n] for at, n in numbered.items() if n != NO_COLUMN}

    def holding(self, chosen: Sequence[bool]) -> Problem:
        """The problem in which the chosen sizes have no rounding."""
        is_exact = self._exists & np.array(chosen, dtype=bool) & self._rounded
        typed = np.array([one.size for one in self._sizes])[is_exact]
        return self.problem.bounded(self._columns[is_exact], typed, typed)

    @property
    def _rounded(self) -> np.ndarray:
        return self._exists & np.array([one.rounding > 0 for one in self._sizes], dtype=bool)

    def with_shortfalls(self, problem: Problem, cost: float | Floats) -> Problem:
        """The problem with a further column by which each firm demand may be missed."""
        count = len(self._firm)
        entries = np.ones(count), (list(self._firm.values()), np.arange(count))
        shape = problem.row_lower.size, count
        return problem.with_columns(sparse.csr_array(entries, shape=shape), cost, DESIGN)

    def least_shortfalls(self, x: Floats) -> Shortfalls:
        """With the sizes of `x`, and the best use of what the design leaves free."""
        held = self.problem.fixed(self._columns[self._rounded], x[: self.problem.cost.size])
        demands = held.row_lower[list(self._firm.values())]
        shares = 1 / np.where(demands > 0, demands, 1.0)
        least = self.optimum(self.with_shortfalls(replace(held, cost=0 * held.cost), shares))
        missed = (x if least is None else least)[held.cost.size :]
        return {at: float(own) for at, own in zip(self._firm, missed, strict=True) if own > 0}

    def sizes_at(self, x: Floats) -> list[HeldSize]:
        sizes = list(self._sizes)
        for at in np.flatnonzero(self._rounded):
            found = float(x[self._columns[at]])
            if not np.isclose(found, sizes[at].size, rtol=1e-11, atol=0):
                sizes[at] = sizes[at].taken_as(found, "meets the model's rules on sizes")
        return sizes

    @staticmethod
    def optimum(problem: Problem) -> Floats | None:
        scaled = scale(problem)
        x = Solver(scaled.problem, Clock(), _EXACT).run().optimum
        return None if x is None else x * scaled.columns


def _without_timed_rows(model: calliope.Model) -> Amendment:
    """Leaves out the rows that would take long to build for a long horizon."""
    math = model.math.build
    timed = [name for name, row in math.constraints.root.items() if "timesteps" in row.foreach]
    off = {
        "constraints": {name: {"active": False} for name in timed},
        "piecewise_constraints": {
            name: {"active": False} for name in math.piecewise_constraints.root
        },
    }
    return Amendment({"part_load_size_rules": off})


def _part(whole: Problem, kept_rows: np.ndarray, has_cost: bool) -> Problem:
    """These rows, over the columns that have no timestep."""
    kept = whole.design
    return Problem(
        matrix=whole.matrix[kept_rows][:, kept],
        row_lower=whole.row_lower[kept_rows],
        row_upper=whole.row_upper[kept_rows],
        cost=whole.cost[kept] if has_cost else np.zeros(kept.sum()),
        offset=0.0,
        lower=whole.lower[kept],
        upper=whole.upper[kept],
        integer=whole.integer[kept],
        step=whole.step[kept],
        hours=whole.hours,
    )


def _column(numbers: xr.DataArray, held: HeldSize) -> int:
    return int(numbers.sel(held.index)) if numbers.dims else NO_COLUMN
