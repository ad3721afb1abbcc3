"""The hull cuts in a block's LP, for one box of capacities at a time."""

import numpy as np
from highspy import HighsBasisStatus

from calliope_ext.solving.benders.elastic import Elastic
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.cuts.lift_and_project import VIOLATION, lift_and_project
from calliope_ext.solving.cuts.pool import mccormick
from calliope_ext.solving.matrix.problem import Floats

_IDLE_ROUNDS = 2


class BlockCuts:
    """McCormick's rows for the upper limits stay for good; others go when they have been idle."""

    def __init__(self, lp: Elastic, clock: Clock) -> None:
        self.lp, self.clock, self.box = lp, clock, lp.base
        self._held, self._waiting = mccormick(lp.base, upper=True), mccormick(lp.base, upper=False)
        self._lasting = len(self._held)
        self._idle = np.zeros(self._lasting)
        self._height = lp.base.row_lower.size

    def confine(self, least: Floats, most: Floats) -> None:
        """Write all cuts for these limits of the units' capacities."""
        solver, self.box = self.lp.solver, self.box.bounded(self.box.capacities, least, most)
        basis, before = solver.highs.getBasis(), solver.highs.getNumRow()
        solver.delete_rows(np.arange(self._height, before))
        self.lp.add_rows(*self._held.within(self.box), np.inf)
        if basis.valid and solver.highs.getNumRow() == before:
            solver.restart_from(basis)

    def add(self, x: Floats) -> bool:
        """Add cuts against the LP's last optimum `x`. False if there are none."""
        missed = np.flatnonzero(self._waiting.misses(self.box, x) > VIOLATION)
        found = lift_and_project(self.box, x, self.clock) + self._waiting[missed]
        if not len(found):
            return False
        self._shed()
        self.lp.add_rows(*found.within(self.box), np.inf)
        self._held += found
        self._idle = np.append(self._idle, np.zeros(len(found)))
        return True

    def sensitivities(self, x: Floats) -> Floats:
        """Of the units' capacities, at the LP's last optimum `x`."""
        duals = self.lp.solver.duals()[self._height :]
        return self._held.sensitivities(self.box, x, duals)[self.box.capacities]

    def _shed(self) -> None:
        solver = self.lp.solver
        self._idle = np.where(solver.duals()[self._height :] == 0, self._idle + 1, 0)
        old = self._idle > _IDLE_ROUNDS
        old[: self._lasting] = False
        if old.any():
            status = np.array(solver.highs.getBasis().row_status[self._height :])
            old &= status == HighsBasisStatus.kBasic  # or the basis would be lost
            solver.delete_rows(self._height + np.flatnonzero(old))
            self._held, self._idle = self._held[np.flatnonzero(~old)], self._idle[~old]
