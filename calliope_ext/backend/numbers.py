"""Numbers that HiGHS cannot take, traced from the matrix back to the model."""

import re
from collections.abc import Iterator
from typing import Any

import calliope
import numpy as np
import xarray as xr

from calliope_ext.backend.columns import columns, constraints, rows, variables
from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.problem import Problem
from calliope_ext.mip.matrix.scaling import scale
from calliope_ext.tables.names import listed

_Labels = dict[str, Any]

_TOO_LARGE = 1e15
"""HiGHS rejects a matrix with such an entry."""
_SUSPECT = 1e9
"""Scaling makes no entry too large that is less than this many times the largest demand."""


def check_numbers(model: calliope.Model, problem: Problem) -> None:
    """Refuse a blank or infinite number, and a factor that is too large even when scaled."""
    matrix = problem.matrix
    owner = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    for column in np.flatnonzero(~((problem.lower < np.inf) & (problem.upper > -np.inf)))[:1]:
        name, place = _member(model, "variables", column)
        raise InputError(
            f"a bound of {_named(name, place)} is blank, or infinite on the wrong side. "
            + _values(model, model.math.build.variables[name].bounds, place)
        )
    for column in np.flatnonzero(~np.isfinite(problem.cost))[:1]:
        name, place = _member(model, "variables", column)
        raise InputError(
            f"the cost of {_named(name, place)} is not a finite number. Look for a cost of `.inf`, "
            "or a `lifetime` of 0."
        )
    if not np.isfinite(problem.offset):
        objective = model.math.build.objectives[model.config.build.objective]
        raise InputError(
            "the objective has a term that is blank or infinite. " + _causes(model, objective, {})
        )
    unreachable = np.flatnonzero(~((problem.row_lower < np.inf) & (problem.row_upper > -np.inf)))
    for row in np.r_[owner[~np.isfinite(matrix.data)], unreachable][:1]:
        name, place = _member(model, "constraints", row)
        raise InputError(
            f"the constraint {_named(name, place)} has a blank or infinite number, or divides "
            "by 0. " + _causes(model, model.math.build.constraints[name], place)
        )
    demands = np.abs(problem.row_lower[problem.row_lower == problem.row_upper]).max(initial=0.0)
    if np.abs(matrix.data).max(initial=0.0) >= _SUSPECT * demands:
        scaled = np.abs(scale(problem).problem.matrix.data)
        if scaled.max(initial=0.0) >= _TOO_LARGE:
            name, place = _member(model, "constraints", owner[scaled.argmax()])
            given = dict(_parameters(model, model.math.build.constraints[name], place))
            sizes = {key: abs(value) for key, value in given.items() if np.isfinite(value)}
            key = max(sizes, key=lambda key: sizes[key], default=None)
            factor = f"`{key}` of {given[key]:g}" if key else "a factor"
            raise InputError(
                f"{factor} in the constraint {_named(name, place)} is so far above the model's "
                "flows that HiGHS rejects it. Set it to the most that could really be built."
            )


def _member(model: calliope.Model, group: str, number: int) -> tuple[str, _Labels]:
    """Return the name and the labels of a column or a row."""
    names, numbers = (variables, columns) if group == "variables" else (constraints, rows)
    return next(
        (name, {str(dim): index.indexes[dim][i] for dim, i in zip(index.dims, at, strict=True)})
        for name in names(model)
        for index in [numbers(model, name)]
        for at in np.argwhere(index.values == number)
    )


def _named(name: str, place: _Labels) -> str:
    labels = ", ".join(f"{dim}: {label}" for dim, label in place.items())
    return f"`{name}` ({labels})" if place else f"`{name}`"


def _causes(model: calliope.Model, part: Any, place: _Labels) -> str:
    """Name what may leave a constraint or an objective without a finite value."""
    math = model.math.build
    blank = [
        name
        for name in _names_used(model, part)
        if name in math.variables._active or name in math.global_expressions._active
        if not np.isfinite(float(math.find(name)["default"]))
    ]
    if not blank:
        return _values(model, part, place)
    return (
        f"It uses {listed(blank)}, which has no finite `default` to count as outside its own "
        "`where`. Give it `default: 0` in your math."
    )


def _values(model: calliope.Model, part: Any, place: _Labels) -> str:
    found = []
    for name, value in _parameters(model, part, place):
        if np.isnan(value):
            found.append(f"`{name}` is not given")
        elif np.isinf(value) or (value == 0 and place):
            found.append(f"`{name}` is {value:g}")
    return f"There, {', '.join(found)}." if found else "Give its parameters values there."


def _parameters(model: calliope.Model, part: Any, place: _Labels) -> Iterator[tuple[str, float]]:
    """Yield each parameter that a part of the math uses, with its largest value at `place`."""
    parameters = model.math.build.parameters
    for name in _names_used(model, part):
        if name in parameters._active:
            array = model.inputs.get(name, xr.DataArray(np.nan))
            array = array.sel({dim: place[dim] for dim in place if dim in array.dims})
            values = array.fillna(parameters[name].default).values.ravel()
            yield name, float(values[np.abs(values).argmax()])


def _names_used(model: calliope.Model, part: Any) -> Iterator[str]:
    """Yield the words of a part's expressions, and those of the global expressions among them."""
    expressions = model.math.build.global_expressions
    waiting, seen = [part], set[str]()
    while waiting:
        text = str(waiting.pop().model_dump(include={"equations", "sub_expressions", "min", "max"}))
        text = re.sub(r"'where': '[^']*'|\\n", " ", text)
        for name in sorted(set(re.findall(r"\w+", text)) - seen):
            seen.add(name)
            yield name
            if name in expressions._active:
                waiting.append(expressions[name])
