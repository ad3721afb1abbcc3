"""The cut pool of a problem, and the cuts from it that an LP holds."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.cuts.box_cuts import Cuts, mccormick
from calliope_ext.mip.cuts.lift_and_project import VIOLATION, lift_and_project
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.problem import Floats, Problem
from calliope_ext.mip.settings import Settings

_SLACK = 10 * VIOLATION
"""A cut with this much room leaves the LP."""


class CutPool:
    """McCormick's rows, and the lift-and-project cuts that were last of use. They serve any box."""

    def __init__(self, problem: Problem, clock: Clock, settings: Settings) -> None:
        self._clock, self._settings = clock, settings
        self.cuts = mccormick(problem, upper=True) + mccormick(problem, upper=False)
        self._last_use = np.full(len(self.cuts), np.inf)
        self._room = len(self.cuts) + settings.pool_cuts * problem.switches.size
        self._round = 0

    def __len__(self) -> int:
        return len(self.cuts)

    def separate(self, box: Problem, x: Floats) -> Cuts:
        """New cuts that a relaxed point violates."""
        found = lift_and_project(
            box, x, self._clock, self._settings.separation_rows, self._settings.solved_share
        )
        self._round += 1
        self.cuts += found
        self._last_use = np.append(self._last_use, np.full(len(found), self._round))
        if len(self) > self._room:
            kept = np.sort(np.argsort(-self._last_use, stable=True)[: self._room])
            self.cuts, self._last_use = self.cuts[kept], self._last_use[kept]
        return found

    def violated(self, box: Problem, x: Floats) -> Cuts:
        """For each switch, the known cut that `x` violates most."""
        misses = self.cuts.misses(box, x)
        missed = np.flatnonzero(misses > VIOLATION)
        missed = missed[np.argsort(-misses[missed], stable=True)]
        worst = missed[np.unique(self.cuts.switch[missed], return_index=True)[1]]
        self._last_use[worst] = np.maximum(self._last_use[worst], self._round)
        return self.cuts[worst]


class CutRows:
    """The cuts that an LP holds after the box's own rows.

    `widen` turns rows in the box's columns into rows in the LP's, where those differ.
    """

    def __init__(
        self,
        lp: Solver,
        box: Problem,
        widen: Callable[[sparse.csr_array], sparse.csr_array] = lambda rows: rows,
    ) -> None:
        self.lp, self.box, self._widen = lp, box, widen
        self.held = Cuts.none(box.cost.size)
        self._first = box.row_lower.size

    def add(self, cuts: Cuts) -> bool:
        """False if there are none."""
        if len(cuts):
            rows, lower = cuts.within(self.box)
            self.lp.add_rows(self._widen(rows), lower, np.inf)
            self.held += cuts
        return bool(len(cuts))

    def move_to(self, box: Problem) -> None:
        """Write the cuts anew for other limits of the design."""
        if np.array_equal((box.lower, box.upper), (self.box.lower, self.box.upper)):
            return
        basis, held = self.lp.basis(), self.held
        self.lp.delete_rows(self._first + np.arange(len(held)))
        self.box, self.held = box, Cuts.none(box.cost.size)
        self.add(held)
        self.lp.restart_from(basis)

    def purge(self, x: Floats) -> None:
        """Take out the cuts that have room at the LP's optimum `x`."""
        idle = self.held.misses(self.box, x) < -_SLACK
        self.lp.delete_rows(self._first + np.flatnonzero(idle))
        self.held = self.held[np.flatnonzero(~idle)]

    def sensitivities(self, x: Floats) -> Floats:
        """For each column, at the LP's last optimum `x`; see `Cuts.sensitivities`."""
        return self.held.sensitivities(self.box, x, self.lp.duals()[self._first :])
