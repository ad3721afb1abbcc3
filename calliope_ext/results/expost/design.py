"""Which of a solution's capacities are decisions to keep, and which only follow from its flows.

Calliope gives every carrier of every tech a `flow_cap`. Where that costs nothing, or next to
nothing, a solver leaves it at the schedule's peak flow, which says nothing about the plant.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from calliope_ext.mip.matrix.cheap_limits import cheap_limits
from calliope_ext.mip.matrix.problem import DESIGN, Floats, Problem
from calliope_ext.model.units.unit import Unit
from calliope_ext.results.expost.layout import Key, Layout

_POWER = ("flow_cap", "source_cap")
CAPACITIES = (*_POWER, "storage_cap", "area_use")
_SIZES = ("part_load_each_flow_cap", "cost_curve_size")
"""The parts that a capacity is made of."""


class Choice(NamedTuple):
    value: float
    price: float
    """In the objective, for one unit of it over the whole horizon."""
    kept: bool
    """False for a variable of the user's own math that sums up operation, such as a peak."""
    may_grow: bool


@dataclass(frozen=True)
class Design:
    """A solution's variables that have no timesteps."""

    choices: dict[Key, Choice]
    offset: float

    @classmethod
    def of(cls, layout: Layout, x: Floats, units: Iterable[Unit]) -> Self:
        problem = layout.problem
        x = np.where(problem.integer, np.round(x), np.clip(x, problem.lower, problem.upper))
        turnover = problem.turnover(x)
        flows = layout.columns_of("flow_in", "flow_out")
        largest_flow = (x[flows] / problem.hours[problem.step[flows]]).max(initial=0.0)
        ratings = {Key("flow_cap", unit.node, unit.tech, unit.carrier) for unit in units}
        tokens = cheap_limits(problem, largest_flow, turnover)
        choices = {}
        for key, (column, *_) in layout.columns.items():
            if problem.design[column] and layout.columns[key].size == 1:
                price = problem.cost[column]
                capacity = key.name in CAPACITIES
                loose = (
                    capacity
                    and key not in ratings
                    and tokens[column]
                    and (key.name in _POWER or not price)
                )
                kept = capacity or key.name in _SIZES or problem.integer[column]
                choices[key] = Choice(x[column], price, kept, loose)
        return cls(choices, problem.offset)

    def impose(self, layout: Layout) -> Problem:
        """The layout's problem with this design, which may come from another horizon's model."""
        problem = layout.problem
        lower, upper, cost = problem.lower.copy(), problem.upper.copy(), problem.cost.copy()
        built = np.full(cost.size, np.nan)
        for key in self.choices.keys() & layout.columns.keys():
            choice, column = self.choices[key], layout.columns[key]
            cost[column] = choice.price
            if choice.kept:
                built[column] = lower[column] = choice.value
                upper[column] = upper[column] if choice.may_grow else choice.value
        # The design met its own rows only within the solver's tolerance.
        level = np.where(problem.row_steps[1] == DESIGN, problem.matrix @ built, np.nan)
        return replace(
            problem,
            row_lower=np.fmin(problem.row_lower, level),
            row_upper=np.fmax(problem.row_upper, level),
            cost=cost,
            offset=self.offset,
            lower=lower,
            upper=upper,
        )
