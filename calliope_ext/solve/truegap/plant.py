"""A model's matrix without its curves and cost tables, and where those belong in it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self, get_args

import calliope
import numpy as np
from scipy import sparse

from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.backend.layout import Layout, flatten
from calliope_ext.errors import InputError
from calliope_ext.fitting.bands import Surface
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.mip.solve_matrix import tidied
from calliope_ext.model.math_library import library, names_in
from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import Formulation, Unit, cycling_curve
from calliope_ext.results.expost.costs import CostTable, cost_tables
from calliope_ext.results.unit_flows import (
    flow_multiplier,
    flow_per_capacity,
    flow_rows,
    full_load_hours,
    machine_numbers,
    unit_key,
)

_PIECES = re.compile(r"\bcost_curve_(chosen|size)\b")


@dataclass(frozen=True, eq=False)
class TrueSize:
    """A capacity on which a cost table or a curve depends."""

    column: int
    least: float
    """The least that can be built. With a `table`, the size may also be 0."""
    most: float
    table: CostTable | None = None

    def of(self, x: Floats) -> float:
        """The size at the point `x`, without a solver's rounding."""
        value = float(x[self.column])
        if self.table and value <= max(self.least / 2, TOLERANCE * self.most):
            return 0.0
        return min(max(value, self.least), self.most)


@dataclass(frozen=True, eq=False)
class TrueMachine:
    """One machine, or equal ones that share their load. All arrays begin with the timesteps."""

    unit: Unit
    surface: Surface
    """Its sizes are those of `size`, and so of equal machines together."""
    size: TrueSize | None
    count: int
    """The equal machines that share `size`."""
    most: float
    """The most capacity that can run."""
    on: Ints
    active: Ints
    load_flow: sparse.csr_array
    hours: Floats
    """`load_flow` at full load, for each unit of active capacity."""
    flows: tuple[sparse.csr_array, ...]
    scales: Floats
    """For each of `flows`, the factor on the surface and the active capacity."""

    def during(self, steps: slice) -> Self:
        timed = {
            n: getattr(self, n)[steps] for n in ("on", "active", "load_flow", "hours", "scales")
        }
        flows = tuple(flow[steps] for flow in self.flows)
        return replace(self, **timed, flows=flows, surface=self.surface.during(steps))

    def size_at(self, x: Floats) -> float:
        return self.size.of(x) if self.size else float(self.surface.sizes[0])

    def load_at(self, x: Floats) -> Floats:
        full = self.hours * x[self.active]
        load = np.divide(self.load_flow @ x, full, out=np.ones(full.size), where=full > 0)
        return load.clip(self.surface.loads[0], 1.0)

    def flows_at(self, x: Floats) -> Floats:
        return np.column_stack([flow @ x for flow in self.flows])

    def true_flows(self, x: Floats) -> Floats:
        """What `flows_at` would be on the true curves."""
        flows = self.surface.at(self.size_at(x), self.load_at(x))
        return self.scales * x[self.active, None] * flows


@dataclass(frozen=True)
class TruePlant:
    """A model's matrix, and the true curves and cost tables that belong in it.

    In `problem` no row says what a machine takes or a size costs, and no balance may be missed.
    """

    problem: Problem
    machines: tuple[TrueMachine, ...]
    sizes: tuple[TrueSize, ...]
    sense: int
    cases: tuple["TruePlant", ...] = ()
    """Of a project: the plant of each case, in that case's own columns."""

    @classmethod
    def of(cls, layout: Layout, units: Sequence[Unit]) -> Self:
        """The plant of a built model, in which `units` have any formulation with on and off."""
        tables = list(cost_tables(layout))
        problem = _without_fits(layout).bounded(layout.columns_of(*OWN_SLACK), 0.0, 0.0)
        sizes = {one.size: _priced(one, problem) for one in tables}
        machines = [one for unit in units for one in _machines(layout, unit, sizes) if one.flows]
        sizes |= {one.size.column: one.size for one in machines if one.size}
        # A table's whole cost goes into `cost_curve_error`, and the pieces of its fit stay empty.
        pieces = flatten([np.r_[one.chosen, one.piece_sizes] for one in tables])
        if tables:
            _check_own_math(layout.model)
        problem = problem.bounded(pieces, 0.0, 0.0).relaxed(pieces)
        problem = problem.bounded(flatten([one.errors for one in tables]), -np.inf, np.inf)
        problem = _without_rows(problem, flatten([one.rows for one in tables]))
        problem = replace(problem, cost=layout.problem.prices, penalty=None)
        return cls(problem, tuple(machines), tuple(sizes.values()), layout.sense)

    @property
    def priced(self) -> list[tuple[TrueSize, CostTable]]:
        return [(size, size.table) for size in self.sizes if size.table]

    @property
    def errors(self) -> Ints:
        """The columns that hold the cost tables' costs."""
        return np.unique(flatten([table.errors for _, table in self.priced]))

    def tidied(self, x: Floats) -> Floats:
        """A true schedule, with what costs nothing brought down to what it needs."""
        held = np.r_[[size.column for size in self.sizes], self.errors].astype(int)
        return tidied(self.problem.fixed(held, x), x)

    def as_built(self, x: Floats) -> Floats:
        """A point of `problem` with each priced size on its piece, as the model's math has it."""
        x = x.copy()
        for size, table in self.priced:
            value = size.of(x)
            if value:
                piece = min(int(np.searchsorted(table.highs, value)), table.highs.size - 1)
                x[table.chosen[piece]], x[table.piece_sizes[piece]] = 1.0, value
                x[table.errors] -= table.fitted(piece, value)
        return x


def _without_fits(layout: Layout) -> Problem:
    """The layout's problem without the rows and variables that hold flows on fitted curves."""
    files = [library()[formulation] for formulation in get_args(Formulation)]

    def names(group: str) -> list[str]:
        own = [name for file in files for name in names_in(file, group)]
        return [*own, *map(each, own)]

    columns = layout.columns_of(*names("variables"))
    problem = layout.problem.bounded(columns, 0.0, 0.0).relaxed(columns)
    return _without_rows(problem, layout.rows_of(*names("constraints")))


def _without_rows(problem: Problem, rows: Ints) -> Problem:
    """The problem with these rows left open on both sides, so that the others keep their places."""
    lower, upper = problem.row_lower.copy(), problem.row_upper.copy()
    lower[rows], upper[rows] = -np.inf, np.inf
    is_kept = np.ones(lower.size)
    is_kept[rows] = 0.0
    matrix = sparse.csr_array(sparse.diags_array(is_kept) @ problem.matrix)
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return replace(problem, matrix=matrix, row_lower=lower, row_upper=upper)


def _check_own_math(model: calliope.Model) -> None:
    """The pieces of a cost table's fit are not there for other math to build on."""
    for group in ("constraints", "global_expressions", "objectives"):
        for name, part in getattr(model.math.build, group).root.items():
            is_ours = name.startswith(("cost_curve_", "cost_investment_curve"))
            if is_ours or not part.active:
                continue
            used = _PIECES.search(str(part.model_dump()))
            if used:
                raise InputError(
                    f"a true gap cannot cover `{name}`, which uses `{used[0]}`: that belongs to "
                    "the fit of a cost table. Write it with `flow_cap` or `storage_cap`."
                )


def _priced(table: CostTable, problem: Problem) -> TrueSize:
    most = min(table.highs[-1], problem.upper[table.size])
    least, most = (table.sizes[0], most) if most >= table.sizes[0] else (0.0, 0.0)
    return TrueSize(table.size, least, most, table)


def _machines(layout: Layout, unit: Unit, priced: dict[int, TrueSize]) -> Iterator[TrueMachine]:
    problem, count = layout.problem, 1 if unit.plant.own_sizes else unit.plant.machines
    hours = full_load_hours(layout.inputs, unit)
    scales = np.array([hours * flow_multiplier(layout.inputs, unit, c) for c in unit.flows]).T
    for number in machine_numbers(unit):
        on = layout.columns[unit_key(unit, "part_load_on", None, number)]
        sizes, size = np.array([count * (unit.unit_size or 1.0)]), None
        most = problem.upper[on].max() * sizes[0]
        if not unit.unit_size:
            column = int(layout.columns[unit_key(unit, "flow_cap", unit.carrier, number)][0])
            most, size = problem.upper[column], priced.get(column)
            if len(unit.curve.curves) > 1:
                size = size or TrueSize(column, min(problem.lower[column], most), most)
                sizes = np.r_[size.least, count * np.array(unit.curve.sizes), size.most]
                sizes = np.unique(sizes[np.isfinite(sizes)].clip(size.least, size.most))
        yield TrueMachine(
            unit,
            _surface(layout, unit, sizes, count),
            size,
            count,
            most,
            on,
            layout.columns[unit_key(unit, "part_load_active_cap", None, number)],
            flow_rows(layout, unit, unit.carrier, number),
            hours,
            tuple(flow_rows(layout, unit, carrier, number) for carrier in unit.flows),
            scales,
        )


def _surface(layout: Layout, unit: Unit, sizes: Floats, count: int) -> Surface:
    """On every load at which the flows bend, so that nothing is lost."""
    loads = np.concatenate([curve.load for curve in unit.curve.curves])
    loads = np.unique(np.r_[unit.min_load, loads[loads > unit.min_load]])
    if unit.plant.cycling is not None:
        loads = np.r_[cycling_curve(unit, unit.carrier)[0][:-1], loads]
    starts, hours = layout.inputs.timesteps.values, layout.problem.hours
    flows = []
    for carrier in unit.flows:
        flow = np.array([[flow_per_capacity(unit, carrier, loads, size / count) for size in sizes]])
        if unit.curve.table is not None:
            deviation, steady = (
                unit.curve.deviation(carrier, starts, hours),
                loads.clip(unit.min_load),
            )
            flow = flow * np.array([deviation(np.full(hours.size, at)) for at in steady]).T[:, None]
        flows.append(flow)
    return Surface(
        sizes,
        loads,
        np.moveaxis(np.array(flows).reshape(len(flows), -1, sizes.size, loads.size), 0, -1),
    )
