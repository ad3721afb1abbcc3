"""All that is asked of one block. It lives in a worker, and remembers its LPs."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from calliope_ext.mip.benders.elastic import BendersCut, BlockTerms, Elastic
from calliope_ext.mip.benders.partition import Block
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.cuts.box_cuts import mccormick
from calliope_ext.mip.cuts.pool import CutPool, CutRows
from calliope_ext.mip.heuristics.windows import Span, Windows
from calliope_ext.mip.matrix.highs import NO_HEURISTICS, Solver
from calliope_ext.mip.matrix.linking import linked, with_schedule
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats, Ints, Problem
from calliope_ext.mip.settings import Settings

Kind = Literal["plain", "tight", "held"]
"""A block's LPs: with on/off relaxed, the same with cutting planes, and with on/off held."""


@dataclass(frozen=True)
class BlockSchedule:
    """A block with whole on/off in some or all of its timesteps."""

    x: Floats | None
    """None if the design has no schedule that could be found."""
    integrality_cost: float
    """What its flows cost beyond the relaxation's."""
    failures: Ints
    """The timesteps at which it got stuck, or left most unmet that the relaxation meets."""
    at_once: bool = False
    """Whether each span was solved as one MILP."""


class Subproblem:
    def __init__(self, block: Block, clock: Clock, settings: Settings) -> None:
        self.problem, self.clock, self.settings = block.problem, clock, settings
        self._plain = Elastic(block.problem, block.shared.size, clock)
        self._lps: dict[Kind, Elastic] = {"plain": self._plain}
        self._pool: CutPool
        self._rows: CutRows

    def rest(self) -> None:
        for lp in self._lps.values():
            lp.solver.rest()
            lp.x = None

    def cut(self, terms: BlockTerms, kind: Kind, separations: int = 0) -> BendersCut | None:
        """After this many rounds of new cutting planes. None if the LP was not solved."""
        if kind != "tight":
            return self._lps.get(kind, self._plain).cut(terms)
        self._lps.pop("held", None)  # its turn is over, and it takes a quarter of the memory
        lp, box = self._tight(terms), self._box(terms)
        cut = lp.cut(terms)
        for number in range(separations + 1):
            if lp.x is None:
                break
            x = lp.merged(lp.x)
            cuts = self._pool.violated(box, x)
            if number < separations:
                self._rows.purge(x)
                cuts += self._pool.separate(box, x)
            if not self._rows.add(cuts):
                break
            cut = lp.cut(terms)
        return cut

    def sensitivities(self, terms: BlockTerms) -> Floats:
        """What its cost would rise by, to first order, if each shared column had no range."""
        lp = self._tight(terms)
        if lp.cut(terms) is None or lp.x is None:
            return np.zeros(lp.shared.size)
        return self._rows.sensitivities(lp.merged(lp.x))[lp.shared]

    def lagrangian_bound(self, terms: BlockTerms, slope: Floats) -> float:
        """The least of its cost less `slope` times the shared columns, with whole on/off."""
        self._tight(terms)
        shared = self._plain.shared
        box = self.problem.bounded(shared, terms.lower, terms.upper)
        mip = linked(box).with_rows(*self._rows.held.within(box), np.inf).relaxed(shared)
        mip = replace(mip, cost=mip.cost - np.bincount(shared, slope, mip.cost.size))
        options = {"mip_max_nodes": self.settings.lagrangian_nodes, "mip_pscost_minreliable": 0}
        return Solver(mip, self.clock, NO_HEURISTICS | options).run().bound

    def hold(self, x: Floats) -> None:
        """Take the on/off of `x` for the LP that holds it."""
        if self.problem.switches.size:
            held = with_schedule(self.problem, x)
            self._lps["held"] = Elastic(held, self._plain.shared.size, self.clock)

    def flows(self, terms: BlockTerms) -> Floats | None:
        """The best flows for the on/off that is held."""
        lp = self._lps.get("held", self._plain)
        return None if lp.cut(terms) is None or lp.x is None else lp.merged(lp.x)

    def operate(
        self, terms: BlockTerms, spans: list[Span], precision: float, greedy: bool, at_once: bool
    ) -> BlockSchedule | None:
        """Make on/off whole in the `spans`, at the terms' design. None if the time is up.

        It first tries each span as one MILP if `at_once`, and else a few timesteps at a time.
        """
        lp, problem, nowhere = self._plain, self.problem, np.zeros(0, dtype=int)
        if lp.cut(terms) is None or lp.x is None:
            return None if self.clock.left <= 0 else BlockSchedule(None, np.inf, nowhere)
        relaxed, elastic = lp.x, lp.at(terms)
        x, integrality_cost, unmet = relaxed, 0.0, np.zeros(problem.hours.size + 1)
        for span in spans if problem.switches.size else ():
            windows = Windows(elastic, relaxed, self.clock, precision, self.settings, span)
            is_linked = span != (0, problem.hours.size) or not at_once
            if is_linked:
                windows.link()
            # What a relaxed on/off costs beside the span is not the span's.
            beside = (elastic.step < span[0]) | (elastic.step >= span[1])
            before = np.where(beside & ~elastic.design, windows.x, relaxed)
            if not (at_once := at_once and windows.at_once()):
                if not is_linked:
                    windows.link()
                if stuck := windows.relax_and_fix(greedy=greedy):
                    failed = BlockSchedule(None, np.inf, np.arange(*stuck))
                    return None if self.clock.left <= 0 else failed
                windows.settle()
            change = lp.merged(windows.x) - lp.merged(before)
            integrality_cost += float(problem.cost @ change)
            np.add.at(unmet, problem.step, (problem.cost - problem.prices) * change)
            x = np.where(elastic.design, np.maximum(x, windows.x), windows.x)
        worst = unmet[:-1].argmax(keepdims=True)
        failures = worst if unmet.sum() > precision + TOLERANCE else nowhere
        return BlockSchedule(lp.merged(x), integrality_cost, failures, at_once)

    def improve(self, terms: BlockTerms, x: Floats, turn: int, precision: float) -> Floats:
        """Fix-and-optimise, in windows that straddle those of the turn before."""
        lp = self._plain
        x = np.append(x, np.zeros(2 * lp.shared.size))
        windows = Windows(lp.at(terms), x, self.clock, precision, self.settings)
        windows.fix_and_optimise(turn, margin=self.problem.reach)  # which spares the boundaries
        windows.settle()
        return lp.merged(windows.x)

    def _box(self, terms: BlockTerms) -> Problem:
        return self.problem.bounded(self._plain.shared, terms.lower, terms.upper)

    def _tight(self, terms: BlockTerms) -> Elastic:
        """The LP with cutting planes, written for the terms' limits."""
        box = self._box(terms)
        if "tight" not in self._lps:
            lp = self._lps["tight"] = Elastic(self.problem, self._plain.shared.size, self.clock)
            lp.solver.restart_from(self._plain.solver.basis())
            self._pool = CutPool(self.problem, self.clock, self.settings)
            self._rows = CutRows(lp.solver, box, lp.widened)
            self._rows.add(mccormick(box, upper=True))
        self._rows.move_to(box)
        return self._lps["tight"]
