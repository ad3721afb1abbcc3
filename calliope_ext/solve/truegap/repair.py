"""Moves a relaxed schedule onto the true curves and cost tables, with its capacities free.

The integers stay. Each linear program has tangents in place of the curves, which it may miss at a
high price, and a trust region around each load and size. The result is a local optimum.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from highspy import HighsBasis
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.blocks import Blocks, spans
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import unlinked, with_schedule
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.mip.matrix.scaling import TYPICAL_FLOW, scale
from calliope_ext.mip.matrix.successive_lp import MOST_STEPS, LinearStep, descend
from calliope_ext.solve.truegap.extension import Extension, Term
from calliope_ext.solve.truegap.plant import TrueMachine, TruePlant, TrueSize

_ON_CURVE = 1e-8  # of a machine's peak flow, or of a table's highest cost
_SECANT_SHARE = 0.1  # of the move that is expected
_MISS_PRICE = 1e3  # times the dearest price
_GROWTHS = 4

_Spans = dict[TrueSize, tuple[float, float]]
"""For each size, the ends of the secants that stand for its tangents."""


@dataclass(frozen=True)
class Repaired:
    """Where a repair ended, which is a true schedule only if it is `on_curves`."""

    x: Floats
    on_curves: bool
    prices: dict[TrueMachine, Floats]
    """By timestep and flow: what it is worth to be one unit off the curve."""


def repair(plant: TruePlant, x: Floats, clock: Clock) -> Repaired:
    """Put `x`, which is a point of `plant.problem`, on the true curves and cost tables."""
    x = np.where(plant.problem.integer, np.round(x), x)
    problem = with_schedule(unlinked(plant.problem), x)
    problem = problem.fixed(problem.purchases, x).relaxed()
    for size in plant.sizes:
        x[size.column] = size.of(x)
        least, most = size.least, size.most
        if size.table and not x[size.column]:  # what is not bought stays so
            least = most = 0.0
        problem = problem.bounded([size.column], max(least, problem.lower[size.column]), most)
    if len(spans(problem.hours.size)) == 1:
        found = _Tangents(plant, problem, np.arange(x.size), slice(None), clock).run(x)
    else:
        found = _in_blocks(plant, problem, x, clock)
    return replace(found, on_curves=found.on_curves and _meets(problem, found.x))


def with_more_running(
    plant: TruePlant, x: Floats, windows: Iterable[tuple[int, int]], sizes: Ints, clock: Clock
) -> Floats | None:
    """A point to repair, in which machines are bought and started where `x` falls short.

    Each window is a small MILP on the tangents. No machine stops, and no size shrinks.

    Args:
        plant: The model on its true curves.
        x: A point of its problem.
        windows: The first timestep of each run that falls short, and the one after its last.
        sizes: The columns of the design's sizes.
        clock: The time limit.

    Returns:
        None if some window falls short all the same.
    """
    kept = np.concatenate([sizes, *(machine.on for machine in plant.machines)])
    for first, stop in windows:
        least = np.where(plant.problem.integer, np.round(x), x)[kept]
        problem = plant.problem.bounded(kept, least, np.maximum(plant.problem.upper[kept], least))
        blocks = Blocks(problem, x)
        tangents = _Tangents(plant, *blocks.cut(first, stop), slice(first, stop), clock)
        anywhere = np.ones(tangents.position(x).size)
        step = tangents.step(blocks.x, anywhere, tangents.first_radius * anywhere)
        if step is None or step.missed_lines:
            return None
        x = step.x
    return x


def _meets(problem: Problem, x: Floats) -> bool:
    scaled = scale(problem)
    return scaled.problem.violation(x / scaled.columns) <= 10 * TOLERANCE


def _in_blocks(plant: TruePlant, problem: Problem, x: Floats, clock: Clock) -> Repaired:
    """Repair block by block with the design held. Where it has to grow, all are done again."""
    design = np.flatnonzero(problem.design)
    held = np.setdiff1d(design, plant.errors)
    prices = {machine: np.zeros(machine.scales.shape) for machine in plant.machines}

    def repair_block(blocks: Blocks, first: int, stop: int) -> Repaired:
        tangents = _Tangents(plant, *blocks.cut(first, stop), slice(first, stop), clock)
        found = tangents.run(blocks.x)
        for machine, own in found.prices.items():
            prices[machine][first:stop] = own
        return found

    for _ in range(_GROWTHS):
        most = np.where(problem.pure_limits, problem.upper, x)
        blocks, grown = Blocks(problem.bounded(held, x[held], most[held]), x), None
        for first, stop in spans(problem.hours.size):
            found = repair_block(blocks, first, stop)
            if found.on_curves:
                blocks.keep(np.arange(x.size), found.x)
                continue
            least = np.fmax(blocks.x, np.nan if grown is None else grown)[held]
            growing = Blocks(problem.bounded(held, least, problem.upper[held]), blocks.x)
            found = repair_block(growing, first, stop)
            if not found.on_curves:
                return Repaired(x, False, prices)
            grown = found.x
        if grown is None:
            return Repaired(blocks.x, True, prices)
        x = np.where(problem.design, np.fmax(grown, blocks.x), blocks.x)
        whole = _Tangents(plant, problem.fixed(held, x), np.arange(x.size), slice(None), clock)
        x = whole.run(x, most_steps=1).x
    return Repaired(x, False, prices)


class _Tangents:
    """A block of the plant's problem, with tangents in place of its curves and cost tables.

    Args:
        plant: The whole plant.
        block: The problem of some of its timesteps.
        columns: The block's columns, as those of the plant's problem.
        steps: The block's timesteps.
        clock: The time limit.
    """

    first_radius, tolerance = 0.1, 2e-6

    def __init__(
        self, plant: TruePlant, block: Problem, columns: Ints, steps: slice, clock: Clock
    ) -> None:
        self.plant, self.block, self.columns, self.clock = plant, block, columns, clock
        self._prices: dict[TrueMachine, Floats] = {}
        self.machines = [machine.during(steps) for machine in plant.machines]
        self._factors: tuple[Floats, Floats, float] | None = None
        self._basis: HighsBasis | None = None

    def run(self, x: Floats, most_steps: int = MOST_STEPS) -> Repaired:
        last = descend(self, x, most_steps)
        if last is None:
            return Repaired(x, False, {})
        return Repaired(last.x, last.on_curves, self._prices)

    def position(self, x: Floats) -> Floats:
        """Each load, and then the logarithm of each size."""
        sizes = [np.log(size.of(x) + _near_zero(size)) for size in self.plant.sizes]
        return np.concatenate([*(machine.load_at(x) for machine in self.machines), sizes])

    def _is_on_curves(self, x: Floats) -> bool:
        for machine in self.machines:
            peaks = machine.surface.peaks * machine.scales.max(axis=0) * x[machine.active].max()
            noise = _ON_CURVE * (peaks + self._typical_flow)
            if (abs(machine.flows_at(x) - machine.true_flows(x)) > noise).any():
                return False
        costs, noise = np.zeros((2, x.size))
        for size, table in self.plant.priced:
            costs[table.errors] += table.cost_of(size.of(x))
            noise[table.errors] += _ON_CURVE * abs(table.costs).max(axis=0)
        return bool((abs(x - costs) <= noise)[self.plant.errors].all())

    @property
    def _typical_flow(self) -> float:
        assert self._factors
        return TYPICAL_FLOW * float(np.median(self._factors[0]))

    def step(self, x: Floats, radius: Floats, width: Floats) -> LinearStep | None:
        """Solve one linear program, in which a tangent may be missed at a high price."""
        if self.clock.left <= 0:
            return None
        new, tangents, elastic = self._rows(x, radius, _SECANT_SHARE * width.clip(1e-7))
        wide, lower, upper = new.new_rows()
        rows = sparse.csr_array(wide[:, self.columns])
        outside = wide @ x - rows @ x[self.columns]
        problem = self._scaled(self.block.with_rows(rows, lower - outside, upper - outside))
        assert self._factors
        columns, heights, money = self._factors
        first = self.block.row_lower.size
        misses = sparse.eye_array(first + new.height, elastic, k=-first)
        dearest = abs(problem.cost[problem.lower < problem.upper]).max(initial=0.0) or 1.0
        problem = problem.with_columns(sparse.hstack([misses, -misses]), _MISS_PRICE * dearest, 0)

        solver = Solver(problem, self.clock)
        if self._basis is not None:
            solver.restart_from(self._basis)
        answer = solver.run()
        if answer.optimum is None:
            return None
        self._basis, x = solver.basis(), x.copy()
        x[self.columns] = answer.optimum[: columns.size] * columns
        missed = bool(answer.optimum[columns.size :].max(initial=0.0) > TOLERANCE)
        turnover = self.plant.problem.turnover(x)
        step = LinearStep(x, answer.objective * money, turnover, self._is_on_curves(x), missed)
        if solver.is_mip:  # which has no prices
            return step

        duals = abs(solver.duals())
        dearest_tangent = duals[first : first + elastic].max(initial=0.0)
        if not missed and dearest_tangent > _MISS_PRICE * dearest / 2:
            unused = np.arange(columns.size, problem.cost.size)  # whose price is no real one
            solver.set_costs(unused, np.zeros(unused.size))
            solver.set_bounds(unused, 0.0, 0.0)
            if solver.run().optimum is not None:
                duals = abs(solver.duals())
        duals = (duals * money / heights)[first:]
        self._prices = {m: duals[at] for m, at in zip(self.plant.machines, tangents, strict=True)}
        return step

    def _rows(self, x: Floats, radius: Floats, width: Floats) -> tuple[Extension, list[Ints], int]:
        """The rows of the tangents, and then those of the trust region.

        It also gives the rows of each machine's tangents, and the number of all tangents.
        """
        new, count = Extension(self.plant.problem), self.block.hours.size
        ends = count * np.arange(1, len(self.machines) + 1)
        (*radii, size_radii), (*widths, size_widths) = np.split(radius, ends), np.split(width, ends)
        spans = {
            size: _around(size, x, share)
            for size, share in zip(self.plant.sizes, size_widths, strict=True)
        }
        tangents = [
            _tangents(new, machine, x, own, spans)
            for machine, own in zip(self.machines, widths, strict=True)
        ]
        _cost_tangents(new, self.plant, x, spans)
        elastic = new.height
        for machine, own in zip(self.machines, radii, strict=True):
            load = machine.load_at(x)
            new.rows(machine.load_flow, (machine.active, -machine.hours * (load + own)), upper=0.0)
            new.rows(machine.load_flow, (machine.active, -machine.hours * (load - own)), lower=0.0)
        for size, share in zip(self.plant.sizes, size_radii, strict=True):
            low, high = _around(size, x, share)
            new.rows(([size.column], 1.0), lower=min(low, x[size.column]), upper=high)
        return new, tangents, elastic

    def _scaled(self, problem: Problem) -> Problem:
        """The problem scaled by the factors of the first program, which suit the later ones."""
        if self._factors is None:
            first = scale(replace(problem, units=()))
            self._factors = first.columns, first.rows, first.money
        columns, rows, money = self._factors
        matrix = problem.matrix.copy()
        matrix.data *= columns[matrix.indices] / np.repeat(rows, np.diff(matrix.indptr))
        return replace(
            problem,
            matrix=matrix,
            row_lower=problem.row_lower / rows,
            row_upper=problem.row_upper / rows,
            cost=problem.cost * columns / money,
            offset=0.0,
            lower=problem.lower / columns,
            upper=problem.upper / columns,
        )


def _near_zero(size: TrueSize) -> float:
    """A small amount to add to a size, so that one of 0 can grow by a share too."""
    return 0.01 * size.most or 1.0


def _around(size: TrueSize, x: Floats, share: float) -> tuple[float, float]:
    value = size.of(x)
    if size.table and not value:
        return 0.0, 0.0
    reach = share * (value + _near_zero(size))
    return max(value - reach, size.least), min(value + reach, size.most)


def _slopes(rise: Floats, run: Floats | float) -> Floats:
    """The slopes of secants, which a table's noise misleads less than it does tangents."""
    return np.divide(rise, run, out=np.zeros(rise.shape), where=np.asarray(run) > 0)


def _tangents(
    new: Extension, machine: TrueMachine, x: Floats, width: Floats, spans: _Spans
) -> Ints:
    """Add a machine's tangents, and give their rows by timestep and flow."""
    surface, size, load = machine.surface, machine.size_at(x), machine.load_at(x)
    low, high = np.maximum(load - width, surface.loads[0]), np.minimum(load + width, 1.0)
    slopes = _slopes(surface.at(size, high) - surface.at(size, low), (high - low)[:, None])
    intercepts = machine.scales * (surface.at(size, load) - slopes * load[:, None])
    slopes = _slopes(slopes * machine.scales, machine.hours[:, None])
    by_size = np.zeros(slopes.shape)
    if machine.size and surface.sizes.size > 1:
        small, large = spans[machine.size]
        by_size = _slopes(surface.at(large, load) - surface.at(small, load), large - small)
        by_size *= machine.scales * x[machine.active, None]
    sizes = np.full(load.size, machine.size.column if machine.size else 0)
    rows = [
        new.equations(
            flow,
            sparse.csr_array(machine.load_flow * -slopes[:, [k]]),
            (machine.active, -intercepts[:, k]),
            (sizes, -by_size[:, k]),
            to=-by_size[:, k] * size,
        )
        for k, flow in enumerate(machine.flows)
    ]
    return np.column_stack(rows)


def _cost_tangents(new: Extension, plant: TruePlant, x: Floats, spans: _Spans) -> None:
    for error in plant.errors:
        terms: list[Term] = [([error], 1.0)]
        constant = 0.0
        for size, table in plant.priced:
            if not size.of(x):
                continue
            for k in np.flatnonzero(table.errors == error):
                small, large = spans[size]
                below, here, above = table.at([small, size.of(x), large])[:, k]
                slope = (above - below) / ((large - small) or 1.0)
                terms.append(([size.column], -slope))
                constant += here - slope * size.of(x)
        new.equations(*terms, to=constant)
