"""The three sides that close a long horizon's gap, and when each is worth a turn."""

import math

from calliope_ext.mip.benders.branch_and_bound import MasterTree
from calliope_ext.mip.benders.design_search import DesignSearch
from calliope_ext.mip.turns import Side, Turns


class Sides:
    """The proof, the search for a design, and the polish of the incumbent."""

    def __init__(self, tree: MasterTree, designs: DesignSearch) -> None:
        self.tree, self.designs, self.scheduler = tree, designs, designs.scheduler
        self.search, self.settings = tree.search, tree.settings
        idle = self.settings.idle_share
        self.proof = Side(self._prove, self._can_prove, idle, self._most_for_proof, self._pending)
        self.sizing = Side(designs.step, self._can_size, idle)
        self.polish = Side(self.scheduler.improve, self._can_polish, self.settings.idle_polish)
        if not designs.is_far_off:  # so the first design may be good, and the proof goes first
            self.sizing.headway.note(idle * designs.work_on_schedules, 0.0)

    def turns(self) -> Turns:
        return Turns(self.search, self.proof, (self.sizing, self.polish), self._gap, self._work)

    def _work(self) -> float:
        """Scheduling a design only collects a gain that was counted when the design was found."""
        return self.search.clock.work - self.designs.work_on_schedules

    def _gap(self) -> float:
        gap = self.search.objective - self.designs.predicted_saving - self.search.bound
        return min(gap, self.designs.relaxed.turnover)

    def _prove(self) -> None:
        self.search.stay("prove")
        self.tree.step()

    def _pending(self) -> float:
        """After new cutting planes, the blocks show a gain many rounds before the master does."""
        return self.tree.latest.cost - self.search.bound if self.tree.latest else 0.0

    def _most_for_proof(self) -> float:
        """A very wide gap is first blamed on the design, for as long as better ones turn up."""
        designs = self.designs
        is_promising = designs.has_tried_few or self.sizing.headway.recent_gain() > 0
        is_waiting = designs.is_far_off and designs.has_work and is_promising
        return self.settings.idle_polish if is_waiting else 1.0

    def _can_prove(self) -> bool:
        """Without a time limit, a proof that has tailed off ends. Its MILPs wait for designs."""
        if not self.tree.queue or self.search.proven or self._has_tailed_off():
            return False
        return not (self.tree.at_milps and self.designs.has_tried_few)

    def _has_tailed_off(self) -> bool:
        """A proof tails off only after it has tried cutting planes and their gain has shown."""
        search, loop = self.search, self.tree.loop
        if search.clock.limit < math.inf:
            return False
        if loop.kind == "plain" and loop.partition.problem.switches.size:
            return False
        left = search.cutoff - search.bound
        return self.proof.headway.has_tailed_off(left, self.settings, self._pending())

    def _can_size(self) -> bool:
        """Inside the gap, sampling is not begun: it takes two estimates to show any saving."""
        designs = self.designs
        has_begun = designs.is_exact or designs.count > 0
        return designs.has_work and (has_begun or not self.search.proven)

    def _can_polish(self) -> bool:
        """A design that will soon give way is not worth it."""
        settled = self.designs.best is not None or not self._can_prove()
        return self.scheduler.can_improve and settled and not self.designs.predicted_saving
