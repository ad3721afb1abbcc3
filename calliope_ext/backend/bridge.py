"""Between a Calliope model on the HiGHS backend and a `Problem`."""

import calliope
import numpy as np
import xarray as xr
from calliope.backend.backend_model import BackendModel
from scipy import sparse

from calliope_ext.backend.arrays.backend import ArrayBackend, arrays_of, set_solution
from calliope_ext.backend.columns import NO_COLUMN, columns, variables
from calliope_ext.backend.numbers import check_numbers
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.backend.unit_columns import big_m_rows, unit_columns
from calliope_ext.mip.matrix.problem import DESIGN, Floats, Penalty, Problem

OWN_SLACK = ("unmet_demand", "unused_supply")
"""Calliope's variables under `ensure_feasibility`."""


@quick_calliope()
def build(model: calliope.Model) -> Problem:
    """Build the model on HiGHS, unless it is built already, and copy out its matrix.

    A maximisation comes back as the minimisation of its negative; see `sense`.
    """
    if not model.is_built:
        model.build(backend="highs")
    matrix, row_lower, row_upper, cost, offset, lower, upper = _numbers(model.backend)
    integer, slack = np.zeros((2, cost.size), dtype=bool)
    step = np.full(cost.size, DESIGN)
    for name in variables(model):
        index = columns(model, name)
        exists = index.values != NO_COLUMN
        own = index.values[exists]
        integer[own] = model.backend.math.variables[name].domain == "integer"
        slack[own] = name in OWN_SLACK
        if "timesteps" in index.dims:
            step[own] = np.nonzero(exists)[index.dims.index("timesteps")]
    problem = Problem(
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        cost=sense(model) * cost,
        offset=sense(model) * offset,
        lower=lower,
        upper=upper,
        integer=integer,
        step=step,
        hours=model.backend.inputs.timestep_resolution.values.astype(float),
        penalty=Penalty(np.where(slack, sense(model) * cost, 0.0)),
        units=tuple(unit_columns(model)),
        big_m_rows=tuple(big_m_rows(model)),
    )
    check_numbers(model, problem)
    return problem


def _numbers(
    backend: BackendModel,
) -> tuple[sparse.csr_array, Floats, Floats, Floats, float, Floats, Floats]:
    """Return the matrix, its rows' bounds, the cost, its constant, and the columns' bounds."""
    if built := arrays_of(backend):
        rows = built.matrix.copy(), built.row_lower.copy(), built.row_upper.copy()
        return *rows, *built.objective(backend.objective), built.lower.copy(), built.upper.copy()
    backend._instance.ensureColwise()
    lp = backend._instance.getLp()
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    matrix = sparse.csc_array(entries, shape=(lp.num_row_, lp.num_col_)).tocsr()
    rows = matrix, np.array(lp.row_lower_), np.array(lp.row_upper_)
    cost = np.array(lp.col_cost_), lp.offset_
    return *rows, *cost, np.array(lp.col_lower_), np.array(lp.col_upper_)


def sense(model: calliope.Model) -> int:
    """Return 1 if the built model minimises, and −1 if it maximises."""
    objective = model.backend.math.objectives[model.backend.objective]
    return 1 if objective.sense.startswith("min") else -1


def read(model: calliope.Model, results: xr.Dataset) -> Floats:
    """Return earlier results as a vector over this model's columns; NaN where they have none."""
    built = arrays_of(model.backend)
    x = np.full(built.lower.size if built else model.backend._instance.getNumCol(), np.nan)
    for name in set(variables(model)) & set(results):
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
    """Return the results at `x` as Calliope would give them, and leave the model as it is."""
    settings = model.config.solve.postprocessing_active, model.config.solve.zero_threshold
    if isinstance(model.backend, ArrayBackend):
        return model.backend.results_at(x, *settings)
    set_solution(model.backend, x)
    return model.backend.load_results(*settings)


def set_results(model: calliope.Model, results: xr.Dataset, termination: str) -> None:
    """Leave the model as its own `solve` would."""
    model.results = results
    model.runtime = model.runtime.update({"termination_condition": termination})
    model._is_solved = True
