"""A design's year on the fitted curves, and that schedule on the true ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.model.units.unit import Unit
from calliope_ext.results.expost.design import Design
from calliope_ext.results.expost.layout import Layout
from calliope_ext.results.expost.rebalance import rebalance
from calliope_ext.results.expost.running import Running
from calliope_ext.results.expost.slack import Slack
from calliope_ext.results.summary import Summary


@dataclass(frozen=True, eq=False)
class Operation:
    """Costs hold no price for what goes unmet."""

    cost: float
    shortfalls: pd.DataFrame
    true_cost: float | None
    true_shortfalls: pd.DataFrame | None
    daily_costs: pd.Series
    """Each day's operating cost."""
    loads: pd.DataFrame
    bound: float | None = None
    """Proven for `cost`, among schedules that leave no more unmet."""
    sense: int = 1
    """−1 where the objective is maximised."""


def as_scheduled(year: Layout, units: Sequence[Unit], x: Floats, summary: Summary) -> Operation:
    """The year of a solve that had the curves in it."""
    slack = Slack.add(year, Design.of(year, x, units).impose(year))
    unmet, unused = (
        np.nan_to_num([year.values(x, key._replace(name=name)) for key in slack.balances]).ravel()
        for name in OWN_SLACK
    )
    x = np.concatenate([x, -unused, unmet, np.zeros(unmet.size)])
    x[year.columns_of(*OWN_SLACK)] = 0
    true = rebalance(slack, units, x)
    times, timed = year.inputs.indexes["timesteps"], np.flatnonzero(~year.problem.design)
    day, days = pd.factorize(times.normalize())
    costs = year.sense * year.problem.cost[timed] * x[timed]
    runs = [Running.of(unit, year.inputs, partial(year.values, x)) for unit in units]
    loads = pd.DataFrame(
        {
            "node": np.repeat([unit.node for unit in units], times.size),
            "tech": np.repeat([unit.tech for unit in units], times.size),
            "timestep": np.tile(times, len(units)),
            "load": np.ravel([run.load for run in runs]),
        }
    )
    return Operation(
        cost=slack.cost(x),
        shortfalls=slack.shortfalls(x),
        true_cost=true.cost if true else None,
        true_shortfalls=true.shortfalls if true else None,
        daily_costs=pd.Series(np.bincount(day[year.problem.step[timed]], costs, days.size), days),
        loads=loads,
        bound=None if summary.bound is None else summary.bound - (summary.penalty or 0.0),
        sense=year.sense,
    )
