"""A design's year on the fitted curves, and that schedule on the true ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from calliope_ext.errors import InputError
from calliope_ext.expost.design import Design
from calliope_ext.expost.layout import Layout
from calliope_ext.expost.rebalance import rebalance
from calliope_ext.expost.running import Running
from calliope_ext.expost.slack import Slack
from calliope_ext.runs.folder import Summary
from calliope_ext.solving.backends.bridge import OWN_SLACK
from calliope_ext.solving.clock import Clock
from calliope_ext.solving.matrix.problem import Floats, Penalty
from calliope_ext.solving.outcome import Outcome, SolveOptions
from calliope_ext.solving.signals import stopping_on_interrupt
from calliope_ext.solving.solve_matrix import solve_problem
from calliope_ext.units.unit import Unit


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
    return _account(slack, units, x, summary)


def operate(
    year: Layout, units: Sequence[Unit], design: Design, options: SolveOptions
) -> Operation | None:
    """The best year of a design from another model; None if a signal comes before a schedule.

    Balances are missed only where they must be.
    """
    slack = Slack.add(year, design.impose(year))
    problem = replace(slack.problem, penalty=Penalty(slack.problem.cost * slack.columns))
    clock = Clock(options.time_limit, patient=options.until_schedule)
    with stopping_on_interrupt(clock):
        outcome, x = solve_problem(problem, options, clock, sense=year.sense)
    if outcome.interrupted and x is None:
        return None
    if x is None:
        raise InputError(
            "The constant-efficiency design cannot be operated on the curves, even with demand "
            "unmet. Look for a rule that only the curves break, such as a quota or a minimum flow."
        )
    return _account(slack, units, x, outcome)


def _account(slack: Slack, units: Sequence[Unit], x: Floats, of: Summary | Outcome) -> Operation:
    year = slack.layout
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
        bound=None if of.bound is None else of.bound - (of.penalty or 0.0),
        sense=year.sense,
    )
