"""Moves a schedule onto nonlinear curves, with its design and its on/off as they are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from highspy import HighsBasis
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.blocks import Blocks, OnBlock, counted, spans
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.presolve import presolve
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem, UnitColumns
from calliope_ext.mip.matrix.scaling import scale
from calliope_ext.mip.matrix.successive_lp import LinearStep, descend

_ON_CURVE = 1e-7  # as a share of capacity
_FEASIBLE = 1e-9


@dataclass(frozen=True)
class Tie:
    """One flow that follows a load: `flow = scale × curve(load)`, with an entry a timestep."""

    columns: Ints
    scale: Floats
    curve: Callable[[Floats, Ints], Floats]
    """Gives the flow for each unit of `scale`, from loads and the timesteps that they are in."""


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
    lines = _LoadLines(small.problem, _Loads(units, steps, columns[small.kept]))
    last, point = descend(lines, x[small.kept]), None
    if last is not None and last.on_curves:
        point = loads.on_curves(small.postsolve(last.x))
    # The descent ends only near a kink, on which the schedule may have lain exactly.
    start = loads.on_curves(x)
    is_cheaper = point is None or block.objective(start) < block.objective(point)
    return start if is_cheaper and block.violation(start) <= _FEASIBLE else point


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
        """The slope of each tied flow's secant, from `width` below its load to `width` above."""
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


class _LoadLines:
    """A block's problem, with each tied flow on a line through the present load."""

    first_radius, tolerance = 0.2, 1e-7

    def __init__(self, block: Problem, loads: _Loads) -> None:
        self._block, self._loads = block, loads
        self._basis: HighsBasis | None = None

    def position(self, x: Floats) -> Floats:
        return self._loads.of(x)

    def step(self, x: Floats, radius: Floats, width: Floats) -> LinearStep | None:
        loads, load = self._loads, self._loads.of(x)
        slopes = loads.slopes(load, width)
        solver = Solver(loads.linearised(self._block, load, slopes, radius), Clock())
        if self._basis is not None:
            solver.highs.setBasis(self._basis)
        answer = solver.run()
        if answer.x is None:
            self._basis = None
            return None
        self._basis, moved = solver.highs.getBasis(), loads.of(answer.x)
        on_lines = loads.at(load) + slopes * (moved - load)[loads.owner]
        on_curves = abs(loads.at(moved) - on_lines).max(initial=0.0) <= _ON_CURVE
        return LinearStep(answer.x, answer.objective, abs(answer.objective), bool(on_curves))
