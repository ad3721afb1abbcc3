"""A design that works in the few timesteps at which others have failed."""

import logging
from dataclasses import replace

import numpy as np

from calliope_ext.mip.benders.partition import steps_in
from calliope_ext.mip.matrix.highs import Solver
from calliope_ext.mip.matrix.linking import linked
from calliope_ext.mip.matrix.parts import sample
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem
from calliope_ext.mip.monolithic.route import solve_monolithic
from calliope_ext.mip.search import Search

LOGGER = logging.getLogger(__name__)


class CriticalSteps:
    """Constraint generation: the timesteps at which designs have failed, and one that does not.

    Their problem is a relaxation. So if it has no schedule, the whole is infeasible.
    """

    def __init__(self, search: Search, problem: Problem) -> None:
        self.search, self.problem = search, problem
        self._taken = np.zeros(problem.hours.size, dtype=bool)
        self._radius = max(min(steps_in(problem, 12), problem.hours.size // 20), problem.reach, 1)

    def design_for(self, failures: Ints, peaks: Ints) -> Floats | None:
        """A point of the problem whose design works around these timesteps and all earlier ones.

        None if there is none, or nothing is left to add.
        """
        search, problem, before = self.search, self.problem, self._taken.sum()
        if not failures.size or self._is_conflict(np.union1d(failures, peaks)):
            return None
        if self._taken[failures].all():  # what a store or a minimum time carries in matters too
            self._radius *= 2
        for steps, radius in ((failures, self._radius), (peaks, self._radius // 4)):
            for step in steps:
                self._taken[max(step - radius, 0) : step + radius + 1] = True
        if self._taken.sum() == before and self._taken.all():
            return None
        search.enter("repair")
        steps = np.flatnonzero(self._taken)
        LOGGER.info("The design fails, so one is sought for the %d hardest timesteps.", steps.size)
        small, columns = sample(problem, steps)
        options = replace(search.options, on_progress=None, gap=search.settings.far_gap)
        part = Search(small, options, search.clock.for_work(search.settings.repair_work))
        solve_monolithic(part)
        if part.x is None:
            self._prove(steps, part.bound)
            return None
        x = np.full(problem.cost.size, np.nan)
        x[columns] = np.where(small.design, part.x, np.nan)
        return x

    def _is_conflict(self, steps: Ints) -> bool:
        """Whether these few timesteps rule out every design, which is far quicker to prove."""
        if self.search.x is not None:
            return False
        small = linked(sample(self.problem, steps)[0])
        options = {"mip_max_nodes": self.search.settings.few_nodes}
        solver = Solver(replace(small, cost=0 * small.cost), self.search.clock, options)
        return self._prove(steps, solver.run().bound)

    def _prove(self, steps: Ints, bound: float) -> bool:
        if bound < np.inf or self.search.x is not None:
            return False
        self.search.conflict = tuple(steps.tolist())
        self.search.update_bound(np.inf)
        return True
