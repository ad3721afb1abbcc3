"""Moves a schedule onto nonlinear curves, by successive linear programs.

Each round replaces every curve by a line through the present load, and lets the load move within
a trust region. The region halves where a load turns back, and its ceiling falls every round, so
the lines end up where the curves are. Once the cost stands still, the ceiling falls faster. The
result is a local optimum.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.blocks import Blocks, OnBlock, counted, spans
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.presolve import presolve
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem, UnitColumns
from calliope_ext.mip.matrix.scaling import scale

_ON_CURVE = 1e-7  # as a share of capacity
_FIRST_RADIUS, _FIRST_CEILING = 0.2, 0.5
_SLOW, _FAST = 0.75, 0.3  # what is left of the ceiling after a round
_ROUNDS = 80
_NARROWEST = 1e-9
_STILL = 1e-5  # the share by which a cost that stands still may change


@dataclass(frozen=True)
class Tie:
    """One flow that follows a load: `flow = scale × curve(load)`, with an entry a timestep."""

    columns: Ints
    scale: Floats
    curve: Callable[[Floats, Ints], Floats]
    """Of loads, and of the timesteps that they are in."""


@dataclass(frozen=True)
class CurvedUnit:
    """A unit's load is `x[columns] / full`. It is off in the timesteps where `full` is 0."""

    columns: Ints
    full: Floats
    min_load: float
    ties: tuple[Tie, ...]


def redispatch(
    problem: Problem, units: Sequence[CurvedUnit], x: Floats, on_block: OnBlock | None = None
) -> Floats | None:
    """The cheapest point near `x` with every unit on its curves, or None if none is found.

    `problem` is taken as an LP, and must have no rows of its own between a unit's flows.
    """
    off = [
        columns[unit.full == 0]
        for unit in units
        for columns in (unit.columns, *(tie.columns for tie in unit.ties))
    ]
    problem = problem.bounded(np.concatenate([np.empty(0, int), *off]), 0.0, 0.0)
    scaled = scale(problem.relaxed())
    units = [_divided(unit, scaled.columns) for unit in units]
    blocks = Blocks(scaled.problem, x / scaled.columns)
    parts = spans(problem.hours.size)
    if len(parts) > 1:
        blocks.settle_design()
    for first, stop in counted(parts, on_block):
        block, columns = blocks.cut(first, stop)
        values = _solve_block(block, columns, units, slice(first, stop), blocks.x[columns])
        if values is None:
            return None
        blocks.keep(columns, values)
    return blocks.x * scaled.columns


def _divided(unit: CurvedUnit, factors: Floats) -> CurvedUnit:
    ties = tuple(replace(tie, scale=tie.scale / factors[tie.columns]) for tie in unit.ties)
    return replace(unit, full=unit.full / factors[unit.columns], ties=ties)


def _solve_block(
    block: Problem, columns: Ints, units: Sequence[CurvedUnit], steps: slice, x: Floats
) -> Floats | None:
    """Descend on a presolved copy, which is several times smaller."""
    loads = _Loads(units, steps, columns)
    curved = np.append(loads.columns, loads.flow_columns)
    untouched = UnitColumns(name="", carrier="", on=curved, active=curved, capacity=None)
    small = presolve(replace(block, units=(untouched,)))
    found = _descend(small.problem, _Loads(units, steps, columns[small.kept]), x[small.kept])
    point = None if found is None else loads.on_curves(small.postsolve(found))
    # The descent ends only near a kink, on which the schedule may have lain exactly.
    start = loads.on_curves(x)
    is_cheaper = point is None or block.objective(start) < block.objective(point)
    return start if is_cheaper and block.violation(start) <= _NARROWEST else point


class _Loads:
    """The running units of one block as flat arrays: an entry a load, and an entry a tied flow."""

    def __init__(self, units: Sequence[CurvedUnit], steps: slice, columns: Ints) -> None:
        loads, ties, self._curves = [np.empty((3, 0))], [np.empty((3, 0))], []
        count = 0
        for unit in units:
            on = steps.start + np.flatnonzero(unit.full[steps])
            if not on.size:
                continue
            own = count + np.arange(on.size)
            count += on.size
            loads.append(
                np.stack([unit.columns[on], unit.full[on], np.full(on.size, unit.min_load)])
            )
            for tie in unit.ties:
                ties.append(np.stack([tie.columns[on], tie.scale[on], own]))
                self._curves.append((tie.curve, own, on))
        load_columns, self.full, self.lowest = np.hstack(loads)
        flow_columns, self.scale, owner = np.hstack(ties)
        self.columns = np.searchsorted(columns, load_columns)
        self.flow_columns = np.searchsorted(columns, flow_columns)
        self.owner = owner.astype(int)

    def of(self, x: Floats) -> Floats:
        return np.clip(x[self.columns] / self.full, self.lowest, 1.0)

    def at(self, load: Floats) -> Floats:
        """Each tied flow per unit of its scale."""
        return np.concatenate(
            [[], *(curve(load[own], steps) for curve, own, steps in self._curves)]
        )

    def on_curves(self, x: Floats) -> Floats:
        x, load = x.copy(), self.of(x)
        x[self.columns], x[self.flow_columns] = load * self.full, self.at(load) * self.scale
        return x

    def slopes(self, load: Floats, width: Floats) -> Floats:
        """Secants rather than tangents, so that a long step is not misled by a table's noise."""
        low, high = np.maximum(load - width, self.lowest), np.minimum(load + width, 1.0)
        return (self.at(high) - self.at(low)) / np.maximum(high - low, 1e-300)[self.owner]

    def linearised(self, block: Problem, load: Floats, slopes: Floats, radius: Floats) -> Problem:
        count = self.owner.size
        entries = np.concatenate([np.ones(count), -slopes * self.scale / self.full[self.owner]])
        columns = np.concatenate([self.flow_columns, self.columns[self.owner]])
        lines = sparse.csr_array(
            (entries, (np.tile(np.arange(count), 2), columns)), shape=(count, block.cost.size)
        )
        intercepts = self.scale * (self.at(load) - slopes * load[self.owner])
        low, high = np.maximum(load - radius, self.lowest), np.minimum(load + radius, 1.0)
        return block.with_rows(lines, intercepts, intercepts).bounded(
            self.columns,
            np.maximum(low * self.full, block.lower[self.columns]),
            np.minimum(high * self.full, block.upper[self.columns]),
        )


def _descend(block: Problem, loads: _Loads, x: Floats) -> Floats | None:
    load = loads.of(x)
    radius, last_move = np.full(load.size, _FIRST_RADIUS), np.zeros(load.size)
    width, ceiling, last_cost, basis = radius, _FIRST_CEILING, math.inf, None
    for _ in range(_ROUNDS):
        slopes = loads.slopes(load, width)
        solver = Solver(loads.linearised(block, load, slopes, radius), Clock())
        if basis is not None:
            solver.highs.setBasis(basis)
        answer = solver.run()
        if answer.x is None:
            if (radius >= 1).all():
                return None
            radius, basis = np.minimum(radius * 16, 1.0), None
            continue
        x, basis = answer.x, solver.highs.getBasis()
        move = loads.of(x) - load
        expected = loads.at(load) + slopes * move[loads.owner]
        load = load + move
        held_back = np.abs(move) > 0.99 * radius
        settled = not held_back.any() or math.isclose(answer.objective, last_cost, rel_tol=1e-7)
        if settled and np.abs(loads.at(load) - expected).max(initial=0.0) <= _ON_CURVE:
            return x
        turned = (move * last_move < 0) & (np.abs(move) > radius / 2)
        onward = (move * last_move > 0) & held_back
        still = math.isclose(answer.objective, last_cost, rel_tol=_STILL)
        radius = np.minimum(radius * np.select([turned, onward], [0.5, 1.5], 1.0), ceiling)
        ceiling = max(ceiling * (_FAST if still else _SLOW), _NARROWEST)
        width = np.maximum(np.minimum(np.abs(move), radius), _NARROWEST)
        last_move, last_cost = move, answer.objective
    return None
