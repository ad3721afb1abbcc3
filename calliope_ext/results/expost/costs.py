"""The costs that a solve only comes near: cost curves, and running hours at constant efficiency."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from calliope_ext.backend.layout import ABSENT, Key, Layout, flatten
from calliope_ext.fitting.bands import hats
from calliope_ext.mip.matrix.problem import DESIGN, Floats, Ints, Problem
from calliope_ext.results.unit_flows import UnitFlows


@dataclass(frozen=True, eq=False)
class CostTable:
    """One machine's or store's table, which its fit only comes near, in a model's matrix."""

    sizes: Floats
    costs: Floats
    """The table's costs, by size and cost class."""
    errors: Ints
    """For each cost class, the column of the tech's true cost less its fitted one."""
    size: int
    """The column of the capacity."""
    rows: Ints
    """The rows that make the capacity the sum of `piece_sizes`."""
    piece_sizes: Ints
    chosen: Ints
    highs: Floats
    slopes: Floats
    intercepts: Floats

    def at(self, sizes: ArrayLike) -> Floats:
        """The costs of something that is built, by size and cost class."""
        return hats(self.sizes, sizes) @ self.costs

    def cost_of(self, size: float) -> Floats:
        """The cost of one size by cost class, which is nothing if the size is 0."""
        return self.at(size)[0] if size else np.zeros(self.costs.shape[1])

    def fitted(self, piece: int, size: float) -> Floats:
        """The cost of a size on one piece of the fit, by cost class."""
        return self.slopes[piece] * size + self.intercepts[piece]


def cost_tables(layout: Layout) -> Iterator[CostTable]:
    """The cost table of each machine and store that has one."""
    if "part_load_cost_table" not in layout.inputs:
        return
    pieces: dict[Key, list[Key]] = defaultdict(list)
    for key in (key for key in layout.columns if key.name == "cost_curve_chosen"):
        curve, _, machine = key.other
        pieces[key._replace(other=(curve, machine))].append(key)
    for key, own in pieces.items():
        table = _table(layout, key, own)
        if table:
            yield table


def _table(layout: Layout, key: Key, pieces: list[Key]) -> CostTable | None:
    curve, machine = key.other
    at = {"nodes": key.node, "techs": key.tech, "cost_curves": curve, "curve_machines": machine}

    def given(name: str, **more: Any) -> Floats:
        return _selected(layout.inputs[f"part_load_cost_{name}"], at | more)

    def columns(name: str, keys: Iterable[Key]) -> Ints:
        return flatten([layout.columns[one._replace(name=name)] for one in keys])

    classes = [c for c in layout.inputs.costs.values if np.isfinite(given("table", costs=c)).any()]
    if not classes:
        return None
    pieces = sorted(pieces, key=lambda one: float(given("high", cost_pieces=one.other[1])))
    costs = np.column_stack([given("table", costs=name) for name in classes])
    listed = np.isfinite(costs[:, 0])
    highs = np.array([given("high", cost_pieces=one.other[1]) for one in pieces])
    slopes, intercepts = (
        np.array([[given(name, cost_pieces=p.other[1], costs=c) for c in classes] for p in pieces])
        for name in ("slope", "intercept")
    )
    rows = layout.rows.get(key._replace(name="cost_curve_machine"))
    if rows is None:
        rows = layout.rows[key._replace(name="cost_curve_capacity", other=(curve,))]
    piece_sizes = columns("cost_curve_size", pieces)
    (size,) = np.setdiff1d(layout.problem.matrix[rows].indices, piece_sizes)
    return CostTable(
        given("table_size")[listed],
        costs[listed],
        columns("cost_curve_error", (key._replace(other=(name,)) for name in classes)),
        int(size),
        rows,
        piece_sizes,
        columns("cost_curve_chosen", pieces),
        highs,
        slopes,
        intercepts,
    )


def with_true_costs(
    layout: Layout, problem: Problem, runs: Sequence[UnitFlows], x: Floats
) -> tuple[Problem, Floats]:
    """The problem and its point `x`, with these costs fixed at their true values."""
    true, fixed = x.copy(), [np.empty(0, int)]
    true[layout.columns_of("cost_curve_error")] = 0.0
    for table in cost_tables(layout):
        for piece in np.flatnonzero(x[table.chosen] > 0.5).tolist():
            size = x[table.piece_sizes[piece]]
            true[table.errors] += table.at(size)[0] - table.fitted(piece, size)
        fixed.append(table.errors)
    for key, values in _running(layout, runs):
        columns = layout.columns[key]
        true[columns[columns != ABSENT]] = values[columns != ABSENT]
        fixed.append(columns[columns != ABSENT])
    # The design stands, even if it turns out to exceed a budget.
    shift = np.where(problem.row_steps[1] == DESIGN, problem.matrix @ (true - x), 0.0)
    problem = replace(
        problem, row_lower=problem.row_lower + shift, row_upper=problem.row_upper + shift
    )
    columns = np.concatenate(fixed)
    return problem.bounded(columns, true[columns], true[columns]), true


def _running(layout: Layout, runs: Sequence[UnitFlows]) -> Iterator[tuple[Key, Floats]]:
    for run in runs:
        key = Key("part_load_running", run.unit.node, run.unit.tech)
        if key in layout.columns:
            yield key, run.active * layout.problem.hours


def _selected(values: xr.DataArray, at: dict[str, Any]) -> Floats:
    return values.sel({dim: at[dim] for dim in at if dim in values.dims}).values
