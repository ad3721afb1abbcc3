"""The costs that a solve only comes near: cost curves, and running hours at constant efficiency."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from calliope_ext.expost.layout import ABSENT, Key, Layout
from calliope_ext.expost.running import Running
from calliope_ext.solving.matrix.problem import DESIGN, Floats, Problem


def with_true_costs(
    layout: Layout, problem: Problem, runs: Sequence[Running], x: Floats
) -> tuple[Problem, Floats]:
    """The problem and its point `x`, with these costs fixed at their true values."""
    true, fixed = x.copy(), [np.empty(0, int)]
    for key, values in (*_table_errors(layout, x), *_running(layout, runs)):
        columns = layout.columns[key]
        true[columns[columns != ABSENT]] = values[columns != ABSENT]
        fixed.append(columns[columns != ABSENT])
    # The design stands, even if it turns out to exceed a budget.
    shift = np.where(problem.row_steps[1] == DESIGN, problem.matrix @ (true - x), 0.0)
    problem = replace(
        problem, row_lower=problem.row_lower + shift, row_upper=problem.row_upper + shift
    )
    columns = np.concatenate(fixed)
    return problem.bounded(columns, true[columns], true[columns]), true


def _running(layout: Layout, runs: Sequence[Running]) -> Iterator[tuple[Key, Floats]]:
    for run in runs:
        if (key := Key("part_load_running", run.unit.node, run.unit.tech)) in layout.columns:
            yield key, run.active * layout.problem.hours


def _table_errors(layout: Layout, x: Floats) -> Iterator[tuple[Key, Floats]]:
    """For each tech and cost class, the investment by its tables less that by their fits."""
    for key in (key for key in layout.columns if key.name == "cost_curve_error"):
        error = 0.0
        for piece, (column,) in _pieces(layout, key):
            at = dict(
                zip(("cost_curves", "cost_pieces", "curve_machines"), piece.other, strict=True)
            )
            at |= {"nodes": key.node, "techs": key.tech, "costs": key.other[0]}
            sizes, costs, slope, intercept = (
                _selected(layout.inputs[f"part_load_cost_{name}"], at)
                for name in ("table_size", "table", "slope", "intercept")
            )
            if x[column] > 0.5 and (rows := np.isfinite(costs)).any():
                size = x[layout.columns[piece._replace(name="cost_curve_size")][0]]
                error += np.interp(size, sizes[rows], costs[rows]) - slope * size - intercept
        yield key, np.array([error])


def _pieces(layout: Layout, of: Key) -> Iterator[tuple[Key, np.ndarray]]:
    place = ("cost_curve_chosen", of.node, of.tech)
    return ((key, columns) for key, columns in layout.columns.items() if key[:3] == place)


def _selected(values: xr.DataArray, at: dict[str, Any]) -> Floats:
    return values.sel({dim: at[dim] for dim in at if dim in values.dims}).values
