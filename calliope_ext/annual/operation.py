"""Runs one design through a year, in rolling windows that carry every state over."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from calliope_ext.errors import InputError
from calliope_ext.expost.design import Design
from calliope_ext.expost.layout import Key, Layout
from calliope_ext.expost.rebalance import rebalance
from calliope_ext.expost.running import Running
from calliope_ext.expost.slack import Slack
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.blocks import Blocks
from calliope_ext.solving.matrix.highs import Solver
from calliope_ext.solving.matrix.problem import Floats, Ints, Problem
from calliope_ext.solving.stages.windows import WINDOW_OPTIONS, window_steps
from calliope_ext.units.unit import Unit

WINDOW_GAP = 0.001
"""A window is solved to within this share of an average window's turnover."""

_STORE_BALANCES = ("balance_storage", "balance_supply_with_storage")


@dataclass(frozen=True, eq=False)
class Operation:
    """A design's year on the fitted curves, and that schedule re-dispatched on the true ones."""

    cost: float
    shortfalls: pd.DataFrame
    true_cost: float | None
    true_shortfalls: pd.DataFrame | None
    daily_costs: Floats
    """Each day's operating cost."""
    loads: pd.DataFrame


class Plant:
    """A design in the year's matrix. `levels` are what cyclic stores hold as the year begins."""

    def __init__(
        self,
        year: Layout,
        steps_a_day: int,
        units: Sequence[Unit],
        design: Design,
        levels: dict[Key, float],
    ) -> None:
        self._year, self._day, self._units = year, steps_a_day, units
        self._slack = Slack.add(
            year, _charged(year, _sized(year, design.impose(year), units), levels)
        )
        self._is_slack = self._slack.columns
        self._gap = WINDOW_GAP * design.turnover / year.problem.hours.size

    def screen(self) -> pd.DataFrame:
        """The shortfalls that remain even if units may be partly on: an LP a week."""
        return self.shortfalls(self._roll(self._slack.problem.relaxed(), 7 * self._day))

    def schedule(self) -> Floats:
        return self._roll(self._slack.problem, window_steps(self._slack.problem))

    def shortfalls(self, x: Floats) -> pd.DataFrame:
        return self._slack.shortfalls(x)

    def account(self, x: Floats) -> Operation:
        year, units = self._year, self._units
        true = rebalance(self._slack, units, x)
        timed = np.flatnonzero(~year.problem.design)
        spent = year.sense * year.problem.cost[timed] * x[timed]
        runs = [Running.of(unit, year.inputs, partial(year.values, x)) for unit in units]
        loads = pd.DataFrame(
            [
                (run.unit.node, run.unit.tech, time, load)
                for run in runs
                for time, load in zip(year.inputs.timesteps.values, run.load, strict=True)
            ],
            columns=["node", "tech", "timestep", "load"],
        )
        return Operation(
            cost=self._slack.cost(x),
            shortfalls=self.shortfalls(x),
            true_cost=true.cost if true else None,
            true_shortfalls=true.shortfalls if true else None,
            daily_costs=np.bincount(year.problem.step[timed] // self._day, spent),
            loads=loads,
        )

    def _roll(self, problem: Problem, window: int) -> Floats:
        blocks, steps = Blocks(problem, np.zeros(problem.cost.size)), problem.hours.size
        for first in range(0, steps, window):
            for block, columns, options in self._attempts(blocks, first, first + window):
                x = Solver(block, Clock(), options | {"mip_abs_gap": self._gap * window}).run().x
                if x is not None:
                    blocks.keep(columns, np.where(block.integer, np.round(x), x))
                    break
            else:
                when = pd.Timestamp(self._year.inputs.timesteps.values[first])
                raise InputError(
                    f"The design cannot be operated from {when:%Y-%m-%d %H:%M} on, even with "
                    "demand unmet. Look for a constraint that the typical days meet and that day "
                    "cannot, such as a minimum flow above the capacity built."
                )
        return blocks.x

    def _attempts(
        self, blocks: Blocks, first: int, stop: int
    ) -> Iterator[tuple[Problem, Ints, dict[str, Any]]]:
        """Ways to schedule a window, with half a day in sight in which units may be partly on.

        Shortfalls are ruled out at first, as no penalty is so high that a small one could not
        undercut a unit's start. If that fails, earlier steps may still fill the stores.
        """
        end = min(stop + math.ceil(self._day / 2), blocks.problem.hours.size)

        def from_step(start: int) -> tuple[Problem, Ints]:
            block, columns = blocks.cut(start, end, open_end=True)
            return block.relaxed(np.flatnonzero(block.step >= stop - start)), columns

        for start in sorted({max(0, first - back) for back in (0, stop - first, self._day)})[::-1]:
            block, columns = from_step(start)
            slack = np.flatnonzero(self._is_slack[columns] & (block.step < stop - start))
            allowed = np.where(block.step[slack] < first - start, blocks.x[columns[slack]], 0.0)
            yield block.bounded(slack, 0.0, allowed), columns, WINDOW_OPTIONS
        yield *from_step(first), WINDOW_OPTIONS
        yield *from_step(first), {}


def _sized(year: Layout, problem: Problem, units: Sequence[Unit]) -> Problem:
    """With its capacity known, a unit's active capacity is on × that, and no big-M can leak."""
    for unit in units:
        on = year.columns.get(Key("part_load_on", unit.node, unit.tech))
        if on is not None and unit.unit_size is None:
            active = year.columns[Key("part_load_active_cap", unit.node, unit.tech)]
            (capacity,) = problem.lower[
                year.columns[Key("flow_cap", unit.node, unit.tech, unit.carrier)]
            ]
            entries = np.repeat([1.0, -capacity], on.size)
            places = np.tile(np.arange(on.size), 2), np.append(active, on)
            rows = sparse.csr_array((entries, places), shape=(on.size, problem.cost.size))
            problem = problem.with_rows(rows, 0.0, 0.0).bounded(on, 0.0, float(capacity > 0))
    return problem


def _charged(year: Layout, problem: Problem, levels: dict[Key, float]) -> Problem:
    shift = np.zeros(problem.row_lower.size)
    for key, (row, *_) in year.rows.items():
        store = Key("storage", key.node, key.tech)
        if key.name in _STORE_BALANCES and store in levels:
            shift[row] = problem.matrix[row, year.columns[store][0]] * levels[store]
    return replace(
        problem, row_lower=problem.row_lower + shift, row_upper=problem.row_upper + shift
    )
