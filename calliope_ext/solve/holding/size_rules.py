"""A design against the model's rules on sizes, which are its rows that have no timesteps.

Sizes that were typed are rounded, so they may miss a fixed ratio or N+1 by their last digit. And
a design may fail N+1 outright. A tiny problem without timesteps settles both before the solve.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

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
from calliope_ext.mip.matrix.problem import DESIGN, Bools, Floats, Problem
from calliope_ext.mip.matrix.scaling import scale
from calliope_ext.model.definitions.amendment import Amendment, minimising
from calliope_ext.solve.holding.size_math import departure_math, holding_math
from calliope_ext.solve.holding.sizes import HeldSize

Shortfalls = dict[tuple[str, str], float]
"""By node and carrier, how much of the `firm_demand` is missing with one machine out."""

Read = Callable[[Sequence[HeldSize], Sequence[Amendment]], calliope.Model]
"""Reads the model with its units within these sizes, and with these changes."""

_UNMOVED = 1e-11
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
    rules = _Rules.of(sizes, model, read)
    nearest = _optimum(rules.with_round_sizes_exact())
    if nearest is not None:
        return rules.sizes_at(nearest), {}
    nearest = _optimum(rules.with_shortfalls(rules.problem, cost=0.0))
    if nearest is None:
        return list(sizes), {}
    return rules.sizes_at(nearest), rules.least_shortfalls(nearest)


@dataclass(frozen=True)
class _Rules:
    """The problem of the least departure from the typed sizes, over the design's columns."""

    problem: Problem
    sizes: Sequence[HeldSize]
    rounded: Mapping[int, int]
    """The column of each size that may be rounded, by its position in `sizes`."""
    firm_rows: Mapping[tuple[str, str], int]
    """The row of each `firm_demand`, by node and carrier."""

    @classmethod
    def of(cls, sizes: Sequence[HeldSize], model: calliope.Model, read: Read) -> Self:
        departure, distance = departure_math(sizes)
        amendments = [holding_math(sizes), _without_timed_rows(model)]
        if distance:
            amendments += [departure, minimising(model.config.build.objective, distance)]
        built = read(sizes, amendments)
        with calliope_errors("build", (ModelError, BackendError)):
            whole = bridge.build(built)
        is_rule = whole.row_steps[1] == DESIGN
        new_column, new_row = np.cumsum(whole.design) - 1, np.cumsum(is_rule) - 1

        numbers = {name: columns(built, name) for name in {one.variable for one in sizes}}
        rounded = {}
        for at, one in enumerate(sizes):
            column = _column(numbers[one.variable], one)
            if one.rounding and column != NO_COLUMN:
                rounded[at] = int(new_column[column])

        firm, firm_rows = rows(built, "firm_demand_met"), {}
        if firm.dims:
            by_place = firm.transpose("nodes", "carriers").to_series()
            firm_rows = {at: int(new_row[n]) for at, n in by_place.items() if n != NO_COLUMN}
        return cls(_part(whole, is_rule, has_cost=bool(distance)), sizes, rounded, firm_rows)

    def with_round_sizes_exact(self) -> Problem:
        """The problem in which only the sizes that look rounded may move."""
        exact = [at for at in self.rounded if not self.sizes[at].looks_rounded]
        typed = [self.sizes[at].size for at in exact]
        return self.problem.bounded([self.rounded[at] for at in exact], typed, typed)

    def with_shortfalls(self, problem: Problem, cost: float | Floats) -> Problem:
        """The problem with a further column by which each firm demand may be missed."""
        count = len(self.firm_rows)
        entries = np.ones(count), (list(self.firm_rows.values()), np.arange(count))
        shape = problem.row_lower.size, count
        return problem.with_columns(sparse.csr_array(entries, shape=shape), cost, DESIGN)

    def least_shortfalls(self, x: Floats) -> Shortfalls:
        """The shortfalls with the sizes of `x`, and the best use of what the design leaves free."""
        held = self.problem.fixed(list(self.rounded.values()), x[: self.problem.cost.size])
        demands = held.row_lower[list(self.firm_rows.values())]
        shares = 1 / np.where(demands > 0, demands, 1.0)
        least = _optimum(self.with_shortfalls(replace(held, cost=0 * held.cost), shares))
        missed = (x if least is None else least)[held.cost.size :]
        return {at: float(own) for at, own in zip(self.firm_rows, missed, strict=True) if own > 0}

    def sizes_at(self, x: Floats) -> list[HeldSize]:
        """The sizes, with those that `x` has moved as exact ones."""
        sizes = list(self.sizes)
        for at, column in self.rounded.items():
            if not math.isclose(x[column], sizes[at].size, rel_tol=_UNMOVED):
                sizes[at] = sizes[at].taken_as(float(x[column]), "meets the model's rules on sizes")
        return sizes


def _optimum(problem: Problem) -> Floats | None:
    scaled = scale(problem)
    x = Solver(scaled.problem, Clock(), _EXACT).run().optimum
    return None if x is None else x * scaled.columns


def _without_timed_rows(model: calliope.Model) -> Amendment:
    """Leaves out the rows that would take long to build for a long horizon."""
    own = model.math.build
    timed = [name for name, row in own.constraints.root.items() if "timesteps" in row.foreach]
    off = {
        "constraints": {name: {"active": False} for name in timed},
        "piecewise_constraints": {
            name: {"active": False} for name in own.piecewise_constraints.root
        },
    }
    return Amendment({"part_load_size_rules": off})


def _part(whole: Problem, kept_rows: Bools, has_cost: bool) -> Problem:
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
