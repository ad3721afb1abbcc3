"""The re-dispatch: a schedule's design and on/off, with every unit on its true curves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from calliope_ext.expost.layout import Key, Layout, flatten
from calliope_ext.expost.running import Running, flow_key
from calliope_ext.expost.slack import Slack
from calliope_ext.solving.matrix.problem import Bools, Floats, Ints, Problem
from calliope_ext.solving.matrix.redispatch import CurvedUnit, Tie, redispatch
from calliope_ext.units.unit import Unit


@dataclass(frozen=True)
class Rebalanced:
    x: Floats
    cost: float
    shortfalls: pd.DataFrame


def rebalance(slack: Slack, units: Sequence[Unit], x: Floats) -> Rebalanced | None:
    """`x` is a schedule of `slack.problem`, which has the design imposed already.

    None if the model's other constraints leave no point on the curves.
    """
    layout, problem = slack.layout, slack.problem
    runs = [Running.of(unit, layout.inputs, partial(layout.values, x)) for unit in units]
    curved = [_curved(layout, run) for run in runs]
    problem = problem.fixed(
        np.union1d(problem.switches, layout.columns_of("part_load_active_cap")), x
    )
    replaced = _ratio_rows(problem, curved)
    replaced[_formulation_rows(layout, units)] = True
    point = redispatch(problem.only_rows(~replaced), curved, x)
    return None if point is None else Rebalanced(point, slack.cost(point), slack.shortfalls(point))


def _curved(layout: Layout, run: Running) -> CurvedUnit:
    unit = run.unit
    ties = tuple(
        Tie(
            layout.columns[flow_key(unit, carrier)],
            run.scale(carrier),
            partial(_flow_at, run, carrier),
        )
        for carrier in unit.flows
    )
    return CurvedUnit(layout.columns[flow_key(unit, unit.carrier)], run.full, unit.min_load, ties)


def _flow_at(run: Running, carrier: str, load: Floats, steps: Ints) -> Floats:
    return run.curve(carrier, load)


def _formulation_rows(layout: Layout, units: Sequence[Unit]) -> Ints:
    """The rows that held the units on their fitted curves, or at their constant efficiency."""
    constant = {Key("balance_conversion", unit.node, unit.tech) for unit in units}
    return flatten(
        [
            rows
            for key, rows in layout.rows.items()
            if key in constant or key.name.startswith("part_load_")
        ]
    )


def _ratio_rows(problem: Problem, units: Sequence[CurvedUnit]) -> Bools:
    """The rows between one unit's flows in one timestep, such as a CHP's heat-to-power ratio."""
    matrix = problem.matrix
    group = np.full(matrix.shape[1], -1)
    for number, unit in enumerate(units):
        for columns in (unit.columns, *(tie.columns for tie in unit.ties)):
            group[columns] = number * columns.size + np.arange(columns.size)
    lengths = np.diff(matrix.indptr)
    row = np.repeat(np.arange(lengths.size), lengths)
    groups = group[matrix.indices]
    foreign = (groups < 0) | (groups != groups[matrix.indptr[row]])
    return (lengths > 1) & (np.bincount(row[foreign], minlength=lengths.size) == 0)
