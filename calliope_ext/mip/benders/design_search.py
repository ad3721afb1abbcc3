"""Searching for the design that is best with whole on/off.

A relaxed unit has no minimum load, so the relaxation builds large units and no small ones, and
sees little use in stores. Here a design costs what the relaxation says of the whole horizon, plus
what whole on/off adds on a sample of spans. Designs come from the branch-and-bound's nodes, from
the timesteps at which others failed, and from local search.
"""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from calliope_ext.mip.benders.critical_steps import CriticalSteps
from calliope_ext.mip.benders.loop import Iterate
from calliope_ext.mip.benders.partition import steps_in
from calliope_ext.mip.benders.scheduler import BlockScheduler
from calliope_ext.mip.benders.subproblem import BlockSchedule
from calliope_ext.mip.heuristics.local_search import LocalSearch, Move, peers
from calliope_ext.mip.heuristics.trust_region import trust_region_search
from calliope_ext.mip.heuristics.windows import Span
from calliope_ext.mip.matrix.presolve import large_purchases
from calliope_ext.mip.matrix.problem import DESIGN, TOLERANCE, Floats, Ints, Problem

LOGGER = logging.getLogger(__name__)

_LEAST_GAIN = 1 / 16  # of the precision: much of a sample's error is the same for two designs


@dataclass(frozen=True)
class EstimatedDesign:
    """A design with its estimated cost: the relaxation's, plus what whole on/off adds."""

    box: Problem
    """The master's problem, with the units' capacities fixed and floors under the stores."""
    iterate: Iterate
    integrality_costs: dict[int, float]
    """By block, what whole on/off adds, times the weight of its sample."""
    growth: float
    """The price of the limits that the samples had to raise; or what a whole schedule added."""

    @property
    def fresh_cost(self) -> float:
        return self.iterate.cost + sum(self.integrality_costs.values())

    @property
    def cost(self) -> float:
        return self.fresh_cost + self.growth


class DesignSearch:
    """`candidates` is a list to which others add relaxed designs."""

    def __init__(
        self, scheduler: BlockScheduler, candidates: list[Iterate], relaxed: Iterate
    ) -> None:
        self.scheduler, self.search = scheduler, scheduler.search
        self.loop = scheduler.loop.with_firm_capacities()
        self.partition, self.settings = scheduler.partition, scheduler.search.settings
        self.candidates, self.master, self.relaxed = candidates, self.partition.master, relaxed
        self.best: EstimatedDesign | None = None
        self.count = 0
        self._scheduled = math.inf
        """The estimate of the last design that was scheduled."""
        self._incumbent = -math.inf
        """The incumbent's cost when it was last scheduled or estimated here."""
        self.work_on_schedules = self._one_schedule = 0.0
        self._work_on_estimates = 0.0
        """The work on designs since the last schedule."""
        self._critical = CriticalSteps(self.search, scheduler.inner.problem)
        self._trials: Iterator[bool] | None = None
        self._seen: list[Floats] = []
        self._spans: dict[int, list[Span]] = {}
        problem, horizon = scheduler.inner.problem, self.partition.problem.hours.size
        self._is_quick = problem.reach <= self.settings.dive_steps
        """Whether a greedy dive does nearly as well, as it mostly does with short minimum times."""
        day = steps_in(problem, 24)
        self._length = day * math.ceil(max(self.settings.sample_reaches * problem.reach, 8) / day)
        count = horizon // self._length
        stride = count // max(
            self.settings.sample_days * day // self._length, self.settings.wave_blocks
        )
        stride -= stride * self._length % (7 * day) == 0  # which would sample one day of the week
        self.is_exact, self._weight = stride < 2 or not problem.switches.size, 1.0
        if self.is_exact:
            self._spans = {n: [(0, block.steps)] for n, block in enumerate(self.partition.blocks)}
        else:
            self._watch(self._length * np.arange(stride // 2, count, stride))
            self._weight = horizon / sum(b - a for own in self._spans.values() for a, b in own)

    @property
    def predicted_saving(self) -> float:
        """What the best design seems to save against the last that was scheduled."""
        if self.best is None or self.is_exact:
            return 0.0
        reference = self._scheduled if self._scheduled < math.inf else self.search.objective
        gain = reference - self.best.cost
        return gain if gain > self.scheduler.precision else 0.0

    @property
    def _is_far_better(self) -> bool:
        return self.predicted_saving > self.settings.far_gap * self.relaxed.turnover

    @property
    def is_far_off(self) -> bool:
        """Whether the gap is so wide that a relaxed design says little of the best one."""
        gap = self.search.objective - self.predicted_saving - self.search.bound
        return gap > self.settings.scan_gap * self.relaxed.turnover

    @property
    def has_tried_few(self) -> bool:
        """A design that is estimated on all timesteps counts for several that are sampled."""
        worth = self.settings.whole_design if self.is_exact else 1
        return self.has_work and self.count * worth < self.settings.designs_before_milps

    @property
    def has_work(self) -> bool:
        return bool(self.candidates or self._trials or self.predicted_saving)

    def first_schedule(self, point: Floats) -> None:
        """Any design will do. One that fails somewhere gives way to one that does not."""
        while not self.search.over:
            before, found = self.search.objective, self._completed(point, rounds=0)
            if found is None:
                return
            _, failures = self._schedule(found[1], greedy=self._is_quick or not self.is_exact)
            if self.search.x is not None and (self.search.objective >= before or not failures.size):
                return
            if (repaired := self._repaired(failures, found[1])) is None:
                return
            point = repaired

    def try_trust_regions(self) -> None:
        """Size a design with cuts in narrow boxes, and schedule it if it seems better."""
        settings, master = self.settings, self.master
        if not (master.capacities.size and self.partition.problem.switches.size):
            return
        loop, precision = self.scheduler.loop.of_kind("tight"), self.scheduler.precision
        if (near := loop.rounded(self.relaxed.needs)) is None:
            return

        def solve(region: Problem, x: Floats) -> Floats | None:
            found = loop.converge(
                region, x, precision, settings.region_rounds, separations=settings.trust_rounds
            )
            return None if found is None else found.needs

        self.search.stay("size")
        before = self.search.clock.work
        large = large_purchases(master, settings.large_purchase * self.relaxed.turnover)
        bought = master.fixed(large, near)
        widths = [width for width in settings.trust_widths if width]  # the estimate fixes the sizes
        point = trust_region_search(bought, near, widths, solve)
        if not self.is_exact:
            self._estimate_incumbent()
        self._offer_design(point)
        self._work_on_estimates += self.search.clock.work - before
        if self.predicted_saving:
            self.schedule_best()

    def step(self) -> None:
        """Schedule the best design if it is due, or else estimate another."""
        search, before = self.search, self.search.clock.work
        if search.objective < self._incumbent - self.settings.far_gap * self.relaxed.turnover:
            self._estimate_incumbent()  # which has been resized and polished into another design
            return
        if not (self.count or self._seen or self.is_exact or self.is_far_off):
            self._estimate_incumbent()  # which may be as good as any, so a sample's error counts
            if self._seen:
                return
        closes = search.objective - self.predicted_saving - search.bound <= search.allowance
        due = self._work_on_estimates >= max(self._one_schedule, self.work_on_schedules / 2)
        urgent = self._is_far_better or (closes and not search.proven)
        if self.predicted_saving and (due or urgent or not (self.candidates or self._trials)):
            self.schedule_best()
            return
        search.stay("size")
        if self.candidates:
            self._estimate_candidate()
        elif self._trials and next(self._trials, None) is None:
            self._trials = None
        self._work_on_estimates += search.clock.work - before

    def _estimate_candidate(self) -> None:
        # A relaxed cost below the bound is out of date, and one far above it is poor.
        self.candidates.sort(key=lambda one: -abs(one.cost - self.search.bound))
        self._offer_design(self.candidates.pop().needs)
        if self._scheduled == math.inf and not self.predicted_saving:
            self._estimate_incumbent()

    def schedule_best(self) -> None:
        """Where the design then fails, the sample grows, and other designs are sought."""
        best = self.best
        assert best
        LOGGER.info(
            "A sample predicts that a new design saves %s, so it is scheduled.",
            self.search.in_money(self.predicted_saving),
        )
        greedy = self._is_far_better and self._is_quick  # such a design gives way in its turn
        cost, failures = self._schedule(best.iterate, greedy)
        self._scheduled = best.cost
        if self._watch(failures) or cost == math.inf:
            self.best, self._scheduled, self._seen, self._trials = None, math.inf, [], None
            self._estimate_incumbent()
            if (point := self._repaired(failures, best.iterate)) is not None:
                self._offer_design(point)

    def _estimate_incumbent(self) -> None:
        """Others are measured against its estimate, which shares their error, not its cost."""
        self._incumbent = -math.inf if self.is_exact else self.search.objective
        if self.scheduler.best is None or (self.is_exact and self.best):
            return
        rival, self.best = self.best, None
        self._offer_design(self.scheduler.best[self.partition.shared])
        own: EstimatedDesign | None = self.best
        if rival and not (own and own.cost < rival.cost):
            self.best = rival
        if design := own or rival:
            self._scheduled = design.cost
        if own and self._is_quick and not (self.is_exact or self.search.penalty):
            lost = self.search.objective - own.cost
            largest_sample_error = sum(own.integrality_costs.values()) / 2
            if lost > largest_sample_error:
                LOGGER.info("The greedy dive lost about %s.", self.search.in_money(lost))
                self._is_quick, self._scheduled = False, self.search.objective

    def _schedule(self, iterate: Iterate, greedy: bool = False) -> tuple[float, Ints]:
        before = self.search.clock.work
        found = self.scheduler.schedule(self._covering(iterate), greedy)
        work, self._work_on_estimates = self.search.clock.work - before, 0.0
        self._one_schedule = max(self._one_schedule, work / 2 if greedy else work)
        self.work_on_schedules += work
        if self.search.x is not None and not self.is_exact:
            self._incumbent = self.search.objective
        return found

    def _covering(self, iterate: Iterate) -> Floats:
        """The iterate's design with all that its blocks needed, but for slivers.

        A block that cannot do without one raises that limit again.
        """
        master, slivers = self.master, self.loop.slivers(iterate.needs, self.scheduler.precision)
        if not slivers.size and np.array_equal(iterate.needs, iterate.point):
            return iterate.point
        point = self.loop.nearest(master.fixed(slivers, master.lower), iterate.needs)
        return iterate.needs if point is None else point

    def _repaired(self, failures: Ints, failed: Iterate) -> Floats | None:
        if (
            self.search.x is not None
            and not self.master.capacities.size + self.master.purchases.size
        ):
            return None
        x = self._critical.design_for(failures, self.loop.peaks[self.loop.peaks != DESIGN])
        if x is None:
            return None
        point = np.append(x, np.full(self.partition.uses.shape[0], np.nan))[self.partition.shared]
        return np.where(np.isnan(point), failed.point, point)

    def _completed(self, point: Floats, rounds: int) -> tuple[Problem, Iterate] | None:
        """A design with whole purchases, the point's units and at least its stores; and its box."""
        master, rounded = self.master, self.loop.rounded(point)
        if rounded is None:
            return None
        stores = np.concatenate([master.purchases[:0], *self.partition.stores])
        box = master.fixed(master.capacities, rounded)
        box = box.bounded(stores, rounded[stores], master.upper[stores])
        iterate = self._converged(box, rounded, rounds)
        return None if iterate is None else (box, iterate)

    def _converged(
        self, box: Problem, point: Floats, rounds: int, cutoff: float = math.inf
    ) -> Iterate | None:
        """The best of the box with the point's purchases. Its units grow only if they must."""
        loop, units, precision = self.loop, box.capacities, self.scheduler.precision
        bought = box.fixed(box.purchases, point)
        iterate = loop.converge(bought, point, precision, rounds, cutoff)
        if rounds and iterate and loop.forbid_unbought(bought, iterate):
            iterate = loop.converge(bought, iterate.point, precision, rounds, cutoff)
        if iterate is None or (iterate.departures[units] <= TOLERANCE).all():
            return iterate
        point = self._covering(iterate)
        box = box.fixed(np.append(box.purchases, units), point)
        return loop.converge(box, point, precision, rounds, cutoff)

    def _offer_design(self, point: Floats) -> None:
        """Estimate a design from elsewhere. If it is the best, the local search starts there."""
        cutoff = self.best.cost if self.best else math.inf
        found = self._is_new(point) and self._completed(point, self.settings.move_rounds // 2)
        design = self._estimated(*found) if found and found[1].cost < cutoff else None
        if design and design.cost < cutoff:
            self.best, self._trials = design, self._local_search()

    def _local_search(self) -> Iterator[bool]:
        search, settings = self.search, self.settings
        if not self.partition.problem.switches.size:
            return
        moves = LocalSearch(
            self.master,
            self._sizes,
            self._try_move,
            self.relaxed.turnover,
            settings,
            self.partition.stores,
        )
        turnover, scan = self.relaxed.turnover, moves.scan(self.relaxed.needs)
        # The wider the gap, the likelier that the design is in quite the wrong place.
        gaps = (settings.scan_gap, *[settings.far_gap] * len(settings.move_sizes))
        for size, gap in zip((*settings.move_sizes, settings.alike * 2), gaps, strict=True):
            if search.objective - search.bound > gap * turnover:
                yield from scan
            yield from moves.steps(size)
        yield from scan

    def _sizes(self) -> Floats:
        assert self.best
        return self.best.iterate.needs

    def _try_move(self, move: Move) -> bool | None:
        best, master, column = self.best, self.master, move.columns[0]
        assert best
        is_store = self.partition.limits[column]
        upper = master.upper[move.columns] if is_store else move.values
        boxes = [best.box.bounded(move.columns, move.values, upper)]
        sizes = best.iterate.needs
        if column in master.capacities and move.values[0] < sizes[column]:
            others = peers(master, column)  # which may grow to make up for it
            others = others[(others != column) & (sizes[others] < master.upper[others])]
            others = others[(sizes[others] > TOLERANCE) | move.far]
            if others.size:
                boxes.append(boxes[0].bounded(others, sizes[others], master.upper[others]))
        count = self.count
        for box in boxes:
            design = self._best_in(box)
            if design and design.cost < self._cutoff():
                self.best = design
                return True
        return None if count == self.count else False

    def _cutoff(self) -> float:
        assert self.best
        return self.best.cost - _LEAST_GAIN * self.scheduler.precision

    def _best_in(self, box: Problem) -> EstimatedDesign | None:
        """The box's best design by the relaxation, unless that already shows it to be too dear."""
        best, cutoff = self.best, self._cutoff()
        assert best
        if self.loop.master.lowest(box).bound >= cutoff:
            return None
        point = self.loop.nearest(box, np.clip(best.iterate.needs, box.lower, box.upper))
        if point is None:
            return None
        iterate = self._converged(box, point, self.settings.move_rounds, cutoff)
        if iterate is None or iterate.cost >= cutoff or not self._is_new(iterate.needs):
            return None
        return self._estimated(box, iterate)

    def _is_new(self, point: Floats) -> bool:
        sized = self.partition.design & ((self.master.size_prices > 0) | self.master.integer)
        sized[self.master.capacities] = True
        if any(
            np.allclose(point[sized], other, rtol=self.settings.alike / 4, atol=TOLERANCE)
            for other in self._seen
        ):
            return False
        self._seen.append(point[sized])
        return True

    def _estimated(self, box: Problem, iterate: Iterate) -> EstimatedDesign | None:
        """None if it has no schedule, or half of the sample shows that it loses to the best."""
        self.count += 1
        self.search.report(f"design {self.count}")
        point, rival, blocks = self._covering(iterate), self.best, sorted(self._spans)
        operations: dict[int, BlockSchedule] = {}
        growth = np.zeros(point.size)
        # In pairs, so that each half has work for two workers.
        for half in ([n for i, n in enumerate(blocks) if i // 2 % 2 == side] for side in (0, 1)):
            answers = self.scheduler.operate(
                point, {number: self._spans[number] for number in half}
            )
            if answers is None:
                return None
            operations |= answers
            for number, operation in answers.items():
                shared = self.partition.blocks[number].shared
                if operation.x is None:
                    return None
                moved = abs(operation.x[operation.x.size - shared.size :] - point[shared])
                growth[shared] = np.maximum(growth[shared], moved)
            integrality_costs = {
                number: self._weight * one.integrality_cost for number, one in operations.items()
            }
            if rival and len(operations) < len(blocks):
                gain = sum(
                    rival.integrality_costs[number] - integrality_costs[number] for number in half
                )
                rest = sum(rival.integrality_costs.values()) - sum(
                    rival.integrality_costs[number] for number in half
                )
                most_to_come = max(2 * gain, rest / 4) if self.is_exact else gain + abs(gain)
                if (
                    iterate.cost - (gain + most_to_come) - max(rival.growth, 0.0)
                    > rival.iterate.cost
                ):
                    return None
        box = box.fixed(self.master.capacities, point)
        # Boundaries mend a level that was missed, and starts are paid for already.
        caps = (self.partition.shared >= self.partition.width) & np.isnan(
            self.partition.start_prices
        )
        prices = (
            self.partition.design * self.master.size_prices.clip(0) + caps * self.loop.firm_prices
        )
        design = EstimatedDesign(box, iterate, integrality_costs, float(growth @ prices))
        # A design that is a little too small has a dear schedule, which sizing it again mends.
        if self.is_exact:
            cost = self.scheduler.offer(point, operations, rival.cost if rival else math.inf)[0]
            return replace(design, growth=cost - design.fresh_cost) if cost < math.inf else None
        return design

    def _watch(self, steps: Ints) -> bool:
        """Add to the sample the spans of these timesteps. False if it has them all."""
        blocks, before = self.partition.blocks, dict(self._spans)
        starts = [block.first for block in blocks]
        for step in steps:
            number = int(np.searchsorted(starts, step, side="right")) - 1
            own, spans = int(step - starts[number]), self._spans.get(number, [])
            if not any(first <= own < end for first, end in spans):
                end = min((own // self._length + 1) * self._length, blocks[number].steps)
                self._spans[number] = sorted([*spans, (max(end - self._length, 0), end)])
        return self._spans != before
