"""A schedule for every timestep: operate a design, size it for that on/off, and improve it."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from calliope_ext.mip.benders.boundaries import fitted_to_use, joined, mended, polished
from calliope_ext.mip.benders.elastic import BlockTerms
from calliope_ext.mip.benders.loop import BendersLoop, Iterate
from calliope_ext.mip.benders.subproblem import BlockSchedule, Subproblem
from calliope_ext.mip.heuristics.windows import Span
from calliope_ext.mip.matrix.presolve import Presolved, drop_simple_rows
from calliope_ext.mip.matrix.problem import Floats, Ints, Problem
from calliope_ext.mip.search import Search


class BlockScheduler:
    """Offers the search schedules. `inner` is the form of its problem that was split.

    `precision` is the cost that a pass over the horizon may overlook.
    """

    def __init__(self, search: Search, inner: Presolved, loop: BendersLoop, precision: float):
        self.search, self.inner, self.loop, self.precision = search, inner, loop, precision
        self.partition, self.blocks = loop.partition, loop.partition.blocks
        self.best: Floats | None = None
        """The schedule to improve, as the blocks have it: the incumbent, or one that should be."""
        self._cost = self._fresh_cost = np.inf
        """Of that schedule; and of the best before any was improved."""
        self.resized = True
        """Whether its design has been sized for its on/off."""
        self._waves: list[list[int]] = []
        self._turn, self._at_turn = 0, np.inf
        switches = max(block.problem.switches.size for block in self.blocks)
        is_small = 0 < switches <= search.settings.easy_switches
        # A budget's long row makes each round of HiGHS's cuts many times slower.
        self._at_once = None if is_small and not self.partition.caps.size else False
        """Whether HiGHS solves most blocks at its root; None until that is known."""

    def operate(
        self, design: Floats, spans: Mapping[int, list[Span]], greedy: bool = False
    ) -> dict[int, BlockSchedule] | None:
        """The design in some blocks' `spans` of their own timesteps. None if the time is up."""
        terms, share = self._firm_terms(design), self.precision / len(self.blocks)
        answers: dict[int, BlockSchedule] = {}
        # Until one block has shown that it is solved at once, the others do not try.
        alone = int(self._at_once is None)
        for numbers in list(spans)[:alone], list(spans)[alone:]:
            how = share, greedy, self._at_once is not False
            asked = {n: (terms.of(self.blocks[n].shared), spans[n], *how) for n in numbers}
            show = self._progress(len(spans), len(answers))
            new = self.loop.workers.ask(Subproblem.operate, asked, show)
            if None in new.values():
                return None
            answers |= new
            if easy := [one.at_once for one in new.values() if one.x is not None]:
                self._at_once = 2 * sum(easy) >= len(easy)
        return answers

    def schedule(self, design: Floats, greedy: bool = False) -> tuple[float, Ints]:
        """Offer a schedule for a design; its cost, and the timesteps at which the design fails."""
        self.search.enter("schedule")
        operations: dict[int, BlockSchedule] = {}
        first = self._in_waves()[0]
        for wave in first, [number for number in range(len(self.blocks)) if number not in first]:
            answers = self.operate(design, {n: [(0, self.blocks[n].steps)] for n in wave}, greedy)
            if answers is None:
                return np.inf, np.zeros(0, dtype=int)
            operations |= answers
            if any(one.x is None for one in answers.values()):
                break
        return self.offer(design, operations)

    def offer(
        self, design: Floats, operations: Mapping[int, BlockSchedule], to_beat: float | None = None
    ) -> tuple[float, Ints]:
        """The same for a design that the blocks have operated through all their timesteps.

        It is sized again if it fails, or if there is a cost `to_beat`.
        """
        failed = sorted(operations, key=lambda number: -operations[number].integrality_cost)
        failed = [number for number in failed if operations[number].failures.size]
        failed = failed[: self.search.settings.wave_blocks // 2]
        steps = [self.blocks[number].first + operations[number].failures for number in failed]
        failures = np.concatenate([np.zeros(0, dtype=int), *steps])
        parts = [one.x for _, one in sorted(operations.items()) if one.x is not None]
        if len(parts) < len(self.blocks):
            return np.inf, failures
        x, boundaries = self._mended(joined(self.partition, self._firm_terms(design).point, parts))
        cost = self._update(x)
        if to_beat is not None:
            cost = min(cost, self.resize(x, to_beat)) if self.search.clock.left > 0 else cost
        elif cost < self._fresh_cost - self.precision:  # it will gain as the last did
            self.best, self._cost, self._fresh_cost = x, cost, cost
            self.resized, self._waves, self._at_turn = False, [], np.inf
        elif cost == np.inf and not self.search.over:
            cost = self.resize(x)
        return cost, failures if cost < np.inf else np.append(failures, boundaries)

    def adopt(self, x: Floats) -> None:
        """Take an earlier schedule of the search's problem, or at least its on/off."""
        whole = self.partition.with_budgets(np.nan_to_num(x[self.inner.kept]))
        if self._update(whole) == np.inf:
            self.resize(whole)

    def resize(self, x: Floats, cutoff: float = np.inf) -> float:
        """Offer the best design, levels and budgets for the on/off of `x`; its cost.

        It gives up early where they cannot beat `cutoff`.
        """
        self.search.enter("resize")
        partition, loop, rounds = self.partition, self.loop, self.search.settings.resizing_rounds
        if partition.problem.switches.size:
            held = {number: (x[block.columns],) for number, block in enumerate(self.blocks)}
            loop.workers.ask(Subproblem.hold, held)
            loop = loop.of_kind("held")
        box = partition.master.fixed(partition.master.purchases, x[partition.shared])
        iterate = loop.converge(box, x[partition.shared], self.precision / 2, rounds, cutoff)
        cost = np.inf
        if iterate and (lean_box := loop.without_traces(box, iterate, self.precision)):
            cost = self._flows(iterate, within=lean_box)
        if iterate and cost > iterate.cost + self.precision:
            cost = min(cost, self._flows(iterate))
        if iterate and cost == np.inf:
            cost = self._flows(loop.with_firm_prices().firm(box))
        # A unit that has shrunk to nothing need not be bought.
        purchases = partition.master.purchases
        lean = loop.rounded(iterate.needs) if iterate and purchases.size else None
        if (
            lean is not None
            and box.cost[purchases] @ (box.lower - lean)[purchases] > self.precision
        ):
            box = partition.master.fixed(purchases, lean)
            cost = min(cost, self._flows(loop.converge(box, lean, self.precision / 2, rounds)))
        self.resized |= x is self.best or cost <= self._cost
        return cost

    @property
    def can_improve(self) -> bool:
        """Whether `improve` has work left: the last pass over the incumbent paid, or was none."""
        if self.best is None or not self.partition.problem.switches.size:
            return not self.resized
        paid = self._cost < self._at_turn - self.precision
        return paid or bool(self._waves) or not self.resized

    def improve(self) -> None:
        """Size the incumbent again or, if that is done, schedule a few more of its blocks again."""
        x, search = self.best, self.search
        assert x is not None
        if not self.resized:
            self.resize(x)
            return
        if not self._waves:
            self._waves, self._at_turn = self._in_waves(), self._cost
            self._turn += 1
        search.enter("polish")
        terms, share = self._firm_terms(x[self.partition.shared]), self.precision / len(self.blocks)
        parts = [x[block.columns] for block in self.blocks]
        wave = self._waves.pop(0)
        asked = {n: (terms.of(self.blocks[n].shared), parts[n], self._turn, share) for n in wave}
        for number, new in self.loop.workers.ask(
            Subproblem.improve, asked, self._progress(len(wave))
        ).items():
            parts[number] = parts[number] if new is None else new
        x = self._mended(joined(self.partition, terms.point, parts))[0]
        starts = np.array([self.blocks[number].first for number in wave])
        problem, own = self.inner.problem, x[: self.partition.width]
        own = polished(problem, self.partition, own, starts, search.clock, search.settings)
        self._update(self.partition.moved_to(x, own))
        self.resized = bool(self._waves) or self._cost >= self._at_turn - self.precision

    def _in_waves(self) -> list[list[int]]:
        """All blocks, in groups that are each spread over the horizon."""
        count = -(-len(self.blocks) // self.search.settings.wave_blocks)
        count += count > 1 and count % 2 == 0  # or one worker of two would get a whole wave
        return [list(range(first, len(self.blocks), count)) for first in range(count)]

    def _firm_terms(self, design: Floats) -> BlockTerms:
        """Terms under which all blocks have the same design, but for limits that they may raise."""
        partition, master = self.partition, self.partition.master
        permitted = drop_simple_rows(master.fixed(master.purchases, design)).upper
        design = np.where(master.integer, np.round(design), design)
        design = np.clip(design, master.lower, np.maximum(master.lower, permitted))
        firm = partition.design & ~partition.limits
        # A dive that had to spare a limit at any price would empty its stores, and then need more.
        prices = np.where(partition.limits, self.loop.prices, self.loop.at_least_firm)
        prices = np.where(np.isnan(partition.start_prices), prices, partition.start_prices)
        lower = np.where(partition.design, design, master.lower)
        return BlockTerms(design, prices, lower, np.where(firm, design, permitted))

    def _flows(self, iterate: Iterate | None, within: Problem | None = None) -> float:
        """Offer the flows of an iterate with its on/off held; their cost.

        The design is first moved into the box `within`, past which no block may raise a limit.
        """
        design = None if iterate is None else iterate.needs
        if within is not None and design is not None:
            design = self.loop.nearest(within, design)
        if design is None:
            return np.inf
        terms = replace(self._firm_terms(design), prices=self.loop.at_least_firm)
        if within is not None:
            terms = replace(terms, upper=np.minimum(terms.upper, within.upper))
        asked = {number: (terms.of(block.shared),) for number, block in enumerate(self.blocks)}
        parts = list(self.loop.workers.ask(Subproblem.flows, asked).values())
        if any(part is None for part in parts):
            return np.inf
        return self._update(self._mended(joined(self.partition, terms.point, parts))[0])

    def _mended(self, x: Floats) -> tuple[Floats, Ints]:
        width, search = self.partition.width, self.search
        own, boundaries = mended(
            self.inner.problem, self.partition, x[:width], search.clock, search.settings
        )
        return self.partition.moved_to(x, own), boundaries

    def _update(self, x: Floats) -> float:
        """Offer a point of the whole. Its cost is infinite if it is no schedule."""
        search = self.search
        full = self.inner.postsolve(x[: self.partition.width])
        checked = fitted_to_use(search.problem, full, search.clock.endless())
        cost = np.inf if checked is None else search.problem.objective(checked)
        if checked is not None and cost <= self._cost + search.noise:
            self.best, self._cost, self.resized = x, cost, False
            search.update_incumbent(checked)
        return cost

    def _progress(self, count: int, before: int = 0) -> Callable[[int], None]:
        return lambda done: self.search.report(f"block {before + done} of {count}")
