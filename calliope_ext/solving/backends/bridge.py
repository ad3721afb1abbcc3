"""Between a Calliope model on the HiGHS backend and a `Problem`."""

import calliope
import highspy
import numpy as np
import xarray as xr
from scipy import sparse

from calliope_ext.solving.backends.columns import NO_COLUMN, columns
from calliope_ext.solving.backends.patches import quick_calliope
from calliope_ext.solving.backends.unit_columns import big_m_rows, unit_columns
from calliope_ext.solving.matrix.problem import DESIGN, Floats, Penalty, Problem

OWN_SLACK = ("unmet_demand", "unused_supply")
"""Calliope's variables under `ensure_feasibility`."""


@quick_calliope()
def build(model: calliope.Model) -> Problem:
    """Build the model on HiGHS, unless it is built already, and copy out its matrix.

    A maximisation comes back as the minimisation of its negative; see `sense`.
    """
    if not model.is_built:
        model.build(backend="highs")
    highs = model.backend._instance
    highs.ensureColwise()
    lp = highs.getLp()
    entries = lp.a_matrix_
    matrix = sparse.csc_array(
        (entries.value_, entries.index_, entries.start_), shape=(lp.num_row_, lp.num_col_)
    )
    integer, slack = np.zeros((2, lp.num_col_), dtype=bool)
    step = np.full(lp.num_col_, DESIGN)
    for name in model.backend.variables:
        index = columns(model, name)
        integer[index.values[index.values != NO_COLUMN]] = (
            model.backend.math.variables[name].domain == "integer"
        )
        slack[index.values[index.values != NO_COLUMN]] = name in OWN_SLACK
        if "timesteps" in index.dims:
            by_step = index.transpose(..., "timesteps").values
            step[by_step[by_step != NO_COLUMN]] = np.nonzero(by_step != NO_COLUMN)[-1]
    return Problem(
        matrix=matrix.tocsr(),
        row_lower=np.array(lp.row_lower_),
        row_upper=np.array(lp.row_upper_),
        cost=sense(model) * np.array(lp.col_cost_),
        offset=sense(model) * lp.offset_,
        lower=np.array(lp.col_lower_),
        upper=np.array(lp.col_upper_),
        integer=integer,
        step=step,
        hours=model.backend.inputs.timestep_resolution.values.astype(float),
        penalty=Penalty(np.where(slack, sense(model) * np.array(lp.col_cost_), 0.0)),
        units=tuple(unit_columns(model)),
        big_m_rows=tuple(big_m_rows(model)),
    )


def sense(model: calliope.Model) -> int:
    """1 if the built model minimises, and −1 if it maximises."""
    return 1 if model.backend.math.objectives[model.backend.objective].sense[:3] == "min" else -1


def read(model: calliope.Model, results: xr.Dataset) -> Floats:
    """Earlier results as a vector over this model's columns; NaN where they have no value."""
    x = np.full(model.backend._instance.getNumCol(), np.nan)
    for name in set(model.backend.variables) & set(results):
        index = columns(model, name)
        if set(index.dims) == set(results[name].dims):
            values = results[name].reindex_like(index).transpose(*index.dims).values
            x[index.values[index.values != NO_COLUMN]] = values[index.values != NO_COLUMN]
    return x


def load(model: calliope.Model, x: Floats, termination: str = "feasible") -> None:
    """Make `x` the model's results, with Calliope's own expressions and post-processing."""
    set_results(model, results_at(model, x), termination)


@quick_calliope()
def results_at(model: calliope.Model, x: Floats) -> xr.Dataset:
    solution = highspy.HighsSolution()
    solution.col_value = x
    solution.value_valid = True
    model.backend._instance.setSolution(solution)
    settings = model.config.solve
    return model.backend.load_results(settings.postprocessing_active, settings.zero_threshold)


def set_results(model: calliope.Model, results: xr.Dataset, termination: str) -> None:
    """Leave the model as its own `solve` would."""
    model.results = results
    model.runtime = model.runtime.update({"termination_condition": termination})
    model._is_solved = True
