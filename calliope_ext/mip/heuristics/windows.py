"""Relax-and-fix and fix-and-optimise: scheduling a given design a few timesteps at a time."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from calliope_ext.mip.clock import Clock
from calliope_ext.mip.heuristics.diving import Diver
from calliope_ext.mip.matrix.highs import LEAN_SEARCH, Solver
from calliope_ext.mip.matrix.linking import linked
from calliope_ext.mip.matrix.parts import part, projected
from calliope_ext.mip.matrix.problem import DESIGN, TOLERANCE, Bools, Floats, Ints, Problem
from calliope_ext.mip.settings import Settings

WINDOW_OPTIONS = {
    **LEAN_SEARCH,
    "mip_allow_restart": False,
    "mip_root_presolve_only": True,
    "mip_rel_gap": 0.0,
}

Span = tuple[int, int]
"""A first timestep, and the one after the last."""


def with_soft_caps(problem: Problem, times_dearest: float) -> Problem:
    """The problem with a dear column for missing each cap or quota over a long stretch of time.

    A relaxation spends all of a cap. That leaves a window nothing for what whole on/off adds,
    though later windows or other sizes could make up for it.
    """
    (first, last), is_cap = problem.row_steps, np.isinf(problem.row_lower)
    long = (last - first > 2) & (np.diff(problem.matrix.indptr) > (last - first) / 2)
    rows = np.flatnonzero(long & ~problem.sliding & (is_cap | np.isinf(problem.row_upper)))
    if not rows.size:
        return problem
    sizes = abs(problem.matrix[rows]).max(axis=1).toarray() * np.where(is_cap[rows], -1, 1)
    misses = sparse.csr_array((sizes, (rows, np.arange(rows.size))), (first.size, rows.size))
    dearest = abs(problem.prices[~problem.integer]).max(initial=1.0)
    return problem.with_columns(misses, times_dearest * dearest, DESIGN)


class Windows:
    """Works on `x`, a schedule of an unlinked problem, whose purchases and unit sizes stay.

    Other capacities may change. `precision` is the cost that a pass over the whole horizon may
    overlook. Integers outside the `span` are left alone, and those before it bind no minimum time.
    """

    def __init__(
        self,
        problem: Problem,
        x: Floats,
        clock: Clock,
        precision: float,
        settings: Settings,
        span: Span | None = None,
    ) -> None:
        self.clock, self.settings, horizon = clock, settings, problem.hours.size
        self.start, self.stop = span or (0, horizon)
        self._reach, self._gap, sliding = problem.reach, precision / horizon, problem.sliding
        first, last = problem.row_steps
        self._margin = settings.margin_steps if (first < last).any() else 0
        per_step = max(problem.switches.size, 1) / horizon
        self._steps = int(np.clip(round(settings.window_integers / per_step), 2, 12))
        if self.start:
            problem = projected(problem, sliding, problem.design | (problem.step >= self.start))
        self.problem = linked(problem.fixed(np.append(problem.purchases, problem.capacities), x))
        self.x = np.clip(x, self.problem.lower, self.problem.upper)
        self._ends = np.zeros(self.problem.row_lower.size, dtype=int)
        self._ends[: sliding.size] = last * sliding
        self._is_equation = self.problem.row_lower == self.problem.row_upper

    def link(self) -> None:
        """Give the span and all that its windows see a relaxed on/off that fits the capacities."""
        window, columns = self._window((self.start, self.stop + 1), looking_ahead=True, loose=True)
        self._relax(window, columns)

    def settle(self) -> None:
        """Give the span the best flows for its whole on/off."""
        window, columns = self._window((self.start, self.stop), looking_ahead=True)
        self._relax(window.fixed(np.flatnonzero(window.integer), self.x[columns]), columns)

    def _relax(self, window: Problem, columns: Ints) -> None:
        if (found := Solver(window.relaxed(), self.clock).run().optimum) is not None:
            self.x[columns] = found

    def at_once(self) -> bool:
        """Make the span whole as one MILP, if a few rounds of HiGHS's cuts solve that."""
        rounds = itertools.count(1)
        span = self.start, self.stop
        return self._at_root(span, lambda _: next(rounds) > self.settings.easy_rounds)

    def relax_and_fix(self, *, greedy: bool = False) -> Span | None:
        """Make a relaxed `x` whole from the span's start on. Returns where it got stuck, if it did.

        A `greedy` pass takes each timestep's first whole point that is not unusually dear.
        """
        settings = self.settings
        stride = max(settings.dive_steps, self._reach // 2) if self._margin else self._steps
        diver = Diver(self._gap, self.clock, settings, greedy)
        is_slow = self._reach > settings.dive_steps
        for first in range(self._while_easy() if is_slow else self.start, self.stop, stride):
            span = first, min(first + stride, self.stop)
            window, columns = self._window(span, looking_ahead=True)
            if (found := diver.dive(window)) is not None:
                rise = window.penalty_at(found - self.x[columns])
                if rise <= self._gap + TOLERANCE:
                    self.x[columns] = np.where(window.integer, np.round(found), found)
                    continue
            # Where a dive is stuck or leaves demand unmet, a full search may well find a way.
            if stuck := self._search(span):
                return stuck
        return None

    def fix_and_optimise(self, turn: int, margin: int = 0) -> None:
        """Improve a whole `x`, in windows that straddle those of the `turn` before.

        On/off stays for `margin` timesteps at each end of the span.
        """
        start, stop = self.start + margin, self.stop - margin
        steps = max(self._steps, 2 * self._reach)
        shift = (turn * (steps // 2) + max(turn - 1, 0) // 2) % steps
        for first in range(start - shift, stop, steps):
            span = max(first, start), min(first + steps, stop)
            for held in self._groups(steps, turn):
                if self.clock.left <= 0:
                    return
                window, columns = self._window(span, held=held)
                before = self.x[columns]
                found = self._solve(window, self._gap * steps, before)
                if found is not None and window.objective(found) <= window.objective(before):
                    self.x[columns] = found

    def _groups(self, steps: int, turn: int) -> Iterator[Bools]:
        """For each group of units that is freed together, the on/off columns of all others."""
        units = sorted(self.problem.units, key=lambda unit: unit.carrier)
        size = max(3, self.settings.group_integers // steps)
        shift = turn * size // 2 % max(len(units), 1)
        units = units[shift:] + units[:shift]
        for first in range(0, max(len(units), 1), size):
            held = np.zeros(self.x.size, dtype=bool)
            for unit in units[:first] + units[first + size :]:
                held[unit.on] = True
            yield held

    def _while_easy(self) -> int:
        """Make whole the windows that HiGHS solves at its root; the timestep after the last.

        A long minimum time often leaves so few choices that this is far quicker than a dive.
        """
        steps = 3 * self._reach
        for first in range(self.start, self.stop, steps):
            if not self._at_root((first, min(first + steps, self.stop))):
                return first
        return self.stop

    def _at_root(self, span: Span, stop: Callable[[float], bool] | None = None) -> bool:
        window, columns = self._window(span, looking_ahead=True)
        gap = self._gap * (span[1] - span[0])
        options = {**WINDOW_OPTIONS, "mip_abs_gap": gap, "mip_max_nodes": 1}
        found = Solver(window, self.clock, options).run(stop=stop).optimum
        if found is not None:
            self.x[columns] = np.where(window.integer, np.round(found), found)
        return found is not None

    def _search(self, span: Span) -> Span | None:
        """Make the span whole by branch-and-bound. Returns where it got stuck, if it did."""
        steps = max(self._steps, self._reach // 2)
        for first in range(*span, steps):
            end = min(first + steps, span[1])
            # A window can be stuck with what earlier ones chose; then reopen more and more of them.
            for back in (0, steps, 4 * steps):
                ends = max(first - back, self.start), end
                window, columns = self._window(ends, looking_ahead=True)
                if (found := self._solve(window, self._gap * steps)) is not None:
                    self.x[columns] = found
                    break
            else:
                return first, end
        return None

    def _window(
        self,
        span: Span,
        *,
        looking_ahead: bool = False,
        loose: bool = False,
        held: Bools | None = None,
    ) -> tuple[Problem, Ints]:
        """The problem of some timesteps, with flows free beside them; and its columns.

        `looking_ahead`, later on/off is relaxed for a minimum time on, and none binds beyond.
        Unless it is `loose`, the end keeps its state, or a unit would stop with no start to pay.
        """
        problem, (first, end) = self.problem, span
        step, margin = problem.step, self._margin
        if margin and not looking_ahead:
            margin = max(margin, (end - first) // 2)
        stop = end + max(margin, self._reach + 1 if looking_ahead and self._reach else 0)
        inside = (step >= first) & (step < end)
        free = problem.design | ((step >= first - margin) & (step < stop))
        free &= ~problem.integer | inside | (looking_ahead & ((step >= end) | (step < self.start)))
        if held is not None:
            free &= ~held
        columns = np.flatnonzero(free & (problem.lower < problem.upper))
        rows = (self._ends < stop) | (self._is_equation & (not loose)) if looking_ahead else None
        return part(problem, columns, self.x, inside[columns], rows), columns

    def _solve(self, window: Problem, gap: float, start: Floats | None = None) -> Floats | None:
        options = {
            **WINDOW_OPTIONS,
            "mip_abs_gap": gap,
            "mip_max_nodes": self.settings.window_nodes,
        }
        found = Solver(window, self.clock, options).run(start).x
        return None if found is None else np.where(window.integer, np.round(found), found)
