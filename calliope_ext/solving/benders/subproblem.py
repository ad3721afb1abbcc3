"""All that is asked of one block. It lives in a worker, and remembers its LPs."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from calliope_ext.solving.benders.block_cuts import BlockCuts
from calliope_ext.solving.benders.elastic import BendersCut, Elastic, Terms
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.heuristics.windows import fix_and_optimise, relax_and_fix, window_steps
from calliope_ext.solving.matrix.linking import with_schedule, with_shares
from calliope_ext.solving.matrix.problem import TOLERANCE, Floats, Ints, Problem

INFEASIBLE = "infeasible"


@dataclass(frozen=True)
class Operation:
    """A block with whole on/off in some or all of its timesteps."""

    x: Floats
    excess: float
    """What its flows cost beyond the relaxation's, with the price of any `undersized`."""
    undersized: Ints
    """The timesteps in which a unit had to run as a smaller one: the design has no schedule."""


class Subproblem:
    def __init__(self, problem: Problem, shared: int, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.relaxed = Elastic(problem, shared, clock)
        self.held: Elastic | None = None
        self._cuts: BlockCuts | None = None
        self.steps = window_steps(problem)

    def rest(self) -> None:
        for lp in filter(None, (self.relaxed, self.held)):
            lp.solver.rest()

    def cut(self, terms: Terms, held: bool) -> BendersCut | str | None:
        """Of the relaxation, or with on/off `held`. None if the LP was not solved."""
        lp = self.held if held and self.held else self.relaxed
        return lp.cut(terms) or (INFEASIBLE if lp.infeasible else None)

    def confine(self, least: Floats, most: Floats) -> None:
        """Prepare for hull cuts that hold while the units' capacities are within these limits."""
        self._cuts = self._cuts or BlockCuts(self.relaxed, self.clock)
        self._cuts.confine(least, most)

    def tighten(self, terms: Terms, turns: int) -> BendersCut | str | None:
        """The relaxation's cut, after this many turns of adding the hull cuts that it violates."""
        lp, cut = self.relaxed, self.cut(terms, held=False)
        assert self._cuts
        for _ in range(turns):
            if (
                not isinstance(cut, BendersCut)
                or lp.x is None
                or not self._cuts.add(lp.merged(lp.x))
            ):
                break
            cut = self.cut(terms, held=False)
        return cut

    def sensitivities(self, terms: Terms) -> Floats:
        """What its cost would rise by, to first order, if each unit's capacity had no range."""
        lp = self.relaxed
        assert self._cuts
        if lp.cut(terms) is None or lp.x is None:
            return np.zeros(self.problem.capacities.size)
        return self._cuts.sensitivities(lp.merged(lp.x))

    def hold(self, x: Floats) -> None:
        """Take the on/off of `x` for the cuts that hold it."""
        if self.problem.switches.size:
            fixed = with_schedule(self.problem, x)
            self.held = Elastic(fixed, self.relaxed.shared.size, self.clock)

    def flows(self, terms: Terms) -> Floats | None:
        """The best flows for the on/off that is held."""
        lp = self.held or self.relaxed
        return None if lp.cut(terms) is None or lp.x is None else lp.merged(lp.x)

    def operate(
        self, terms: Terms, spans: list[tuple[int, int]], precision: float
    ) -> Operation | None:
        """Make on/off whole in the `spans` of timesteps, at the terms' capacities."""
        lp = self.relaxed
        if lp.cut(terms) is None or lp.x is None:
            return None
        problem, relaxed = lp.at(terms), self.problem.objective(lp.merged(lp.x))
        x, idle_capacity = with_shares(problem, lp.x, self.clock), np.zeros(problem.hours.size)
        if x is None:
            return None
        settled = np.zeros(problem.cost.size, dtype=bool)
        for span in spans if problem.switches.size else ():
            swept = relax_and_fix(problem, x, self.clock, precision, steps=self.steps, span=span)
            if swept is None:
                swept = self._with_idle_capacity(
                    problem, x, span, precision, terms.prices.max(), idle_capacity
                )
            if swept is None:
                return None
            x = swept
            settled |= (problem.step >= span[0]) & (problem.step < span[1])
        x = self._settle(problem, x, settled)
        x = lp.merged(x)
        excess = (
            self.problem.objective(x)
            - relaxed
            + terms.prices.max(initial=0.0) * idle_capacity.sum()
        )
        return Operation(x, excess, np.flatnonzero(idle_capacity > TOLERANCE))

    def polish(self, terms: Terms, x: Floats, turn: int, precision: float) -> Floats:
        """Schedule again, in windows that straddle those of the turn before."""
        lp = self.relaxed
        problem, x = lp.at(terms), np.append(x, np.zeros(2 * lp.shared.size))
        swept = fix_and_optimise(
            problem,
            x,
            self.clock,
            precision,
            steps=self.steps,
            shift=(turn * (self.steps // 2) + (turn - 1) // 2) % self.steps,
        )
        if swept is not None and lp.cut(terms) is not None:
            x = self._settle(problem, swept, ~problem.design)
        return lp.merged(x)

    def _settle(self, problem: Problem, x: Floats, where: np.ndarray) -> Floats:
        """The best flows, by the warm LP, with the on/off and active capacity of `x` there."""
        columns, solver = np.flatnonzero(problem.switching & where), self.relaxed.solver
        basis = solver.highs.getBasis()
        solver.set_bounds(columns, x[columns], x[columns])
        answer = solver.run()
        solver.set_bounds(columns, problem.lower[columns], problem.upper[columns])
        solver.restart_from(basis)
        return answer.x if answer.x is not None and answer.finished else x

    def _with_idle_capacity(
        self,
        problem: Problem,
        x: Floats,
        span: tuple[int, int],
        precision: float,
        price: float,
        idle_capacity: Floats,
    ) -> Floats | None:
        """Relax-and-fix where a running unit may leave a part idle, added to `idle_capacity`."""
        steps, size = problem.hours.size, problem.cost.size
        units, count = [], len(problem.sized_units) * problem.hours.size
        if not count:
            return None
        # A unit's active capacity becomes a new column, of which the old one is a part.
        nominal, idle = size + np.arange(2 * count).reshape(2, count)
        active = np.concatenate([unit.active for unit in problem.sized_units])
        for number, unit in enumerate(problem.sized_units):
            units.append(replace(unit, active=nominal[number * steps : (number + 1) * steps]))
        empty = sparse.csr_array((problem.matrix.shape[0], 2 * count))
        loose = problem.with_columns(
            empty, np.repeat([0.0, price], count), np.tile(problem.step[active], 2)
        )
        parts = sparse.csr_array(
            (
                np.repeat([1.0, 1.0, -1.0], count),
                (np.tile(np.arange(count), 3), np.concatenate([active, idle, nominal])),
            )
        )
        loose = replace(loose.with_rows(parts, 0.0, 0.0), units=tuple(units))
        x = np.concatenate([x, x[active], np.zeros(count)])
        swept = relax_and_fix(loose, x, self.clock, precision, steps=self.steps, span=span)
        if swept is None:
            return None
        idle_capacity += swept[idle].reshape(-1, steps).sum(axis=0)
        return swept[:size]
