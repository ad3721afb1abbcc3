"""A model's constant-efficiency laws: the equalities between one tech's flows in one timestep.

Users write these in many ways, so they are told by the rows that they make, not by their text.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import calliope
import numpy as np
import pandas as pd
import xarray as xr
from calliope.backend import HighsBackendModel
from calliope.exceptions import BackendError, ModelError
from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.errors import calliope_errors
from calliope_ext.solving.backends.patches import quick_calliope

BALANCE = "balance_conversion"
_FLOWS = ("flow_in", "flow_out")
_PARTS = {
    "parameters": "add_parameter",
    "lookups": "add_lookup",
    "variables": "add_variable",
    "global_expressions": "add_global_expression",
}


@dataclass(frozen=True)
class Law:
    """One row of a constraint, which says that the flows times their factors sum to zero."""

    constraint: str
    carrier: str | None
    """The row's own carrier, if the constraint has a row for each."""
    factors: Mapping[str, float]
    parameters: frozenset[str]
    """The parameters that the constraint is written with."""


def users_own(model: calliope.Model, group: str) -> set[str]:
    """The active parts of a group of the math that the user's files add or change."""
    files = set(model.config.init.math_paths.root) & set(model.runtime.math_priority)
    names = {name for file in files for name in model.math.init[file].root.get(group) or ()}
    return {name for name in names if model.math.build[group][name].active}


@quick_calliope()
def find_laws(model: calliope.Model) -> dict[tuple[str, str], list[Law]]:
    """The laws of each node and tech, from a build of two timesteps of the likely constraints."""
    math = model.math.build
    inputs = model.inputs.isel(timesteps=slice(2))
    with calliope_errors("build", (ModelError,)):
        backend = HighsBackendModel(inputs, math, model.config.build)
    flows = _names_behind([math.variables[side] for side in _FLOWS], math).union(_FLOWS)
    laws = defaultdict(list)
    for name in sorted({BALANCE} | users_own(model, "constraints")):
        constraint = math.constraints[name]
        equality = any("==" in equation.expression for equation in constraint.equations)
        if not (constraint.active and equality and "timesteps" in constraint.foreach):
            continue
        needed = _names_behind([constraint], math)
        try:
            _add(backend, needed | flows)
            backend.add_constraint(name, constraint)
        except (BackendError, KeyError, IndexError):
            continue  # It reaches beyond these timesteps, so it is no law of one.
        parameters = frozenset(needed & set(math.parameters.root))
        for place, carrier, factors in _ties(backend, name):
            laws[place].append(Law(name, carrier, factors, parameters))
    return laws


def settle(laws: Iterable[Law], unknown: Sequence[str]) -> bool:
    """Whether the laws leave each `unknown` flow one value, given all other flows."""
    factors = _matrix(laws, unknown)
    return bool(factors.size) and np.linalg.matrix_rank(factors) == len(unknown)


def ratios(laws: Sequence[Law], carrier: str, others: Sequence[str]) -> dict[str, float]:
    """The flow of each of `others` per unit of `carrier`; empty if the laws leave any open."""
    if not settle(laws, others):
        return {}
    solution = np.linalg.lstsq(_matrix(laws, others), -_matrix(laws, [carrier]))[0]
    return dict(zip(others, solution.ravel().tolist(), strict=True))


def _matrix(laws: Iterable[Law], carriers: Sequence[str]) -> np.ndarray:
    return np.array([[law.factors.get(carrier, 0.0) for carrier in carriers] for law in laws])


def _names_behind(components: Iterable[Any], math: CalliopeBuildMath) -> set[str]:
    """The parts of the math that the components use, directly or through others."""
    parts = {name: part for group in _PARTS for name, part in math[group].root.items()}
    found: set[str] = set()
    waiting = list(components)
    while waiting:
        text = str(waiting.pop().model_dump(exclude={"description", "title", "unit"}))
        new = (set(re.findall(r"\w+", text.replace("\\n", " "))) & set(parts)) - found
        found |= new
        waiting += [parts[name] for name in new]
    return found


def _add(backend: HighsBackendModel, names: set[str]) -> None:
    for group, method in _PARTS.items():
        built = getattr(backend, group)
        parts = sorted(backend.math[group].root.items(), key=lambda p: getattr(p[1], "order", 0))
        for name, part in parts:
            if name in names and name not in built and part.active:
                values = [backend.inputs[name]] if group in ("parameters", "lookups") else []
                getattr(backend, method)(name, *values, part)


def _ties(
    backend: HighsBackendModel, name: str
) -> Iterator[tuple[tuple[str, str], str | None, dict[str, float]]]:
    """The constraint's rows, in the first timestep, that tie one tech's flows and nothing else."""
    flows = {
        variable.index: at
        for side in _FLOWS
        for at, variable in _first_step(backend.get_variable(side))
    }
    for at, row in _first_step(backend.get_constraint(name)):
        expression = row.expr()
        terms = [flows.get(column) for column in expression.idxs]
        places = {term and (term["nodes"], term["techs"]) for term in terms}
        place = places.pop() if len(places) == 1 else None
        if place and expression.bounds == (0, 0) and len(terms) > 1:
            carriers = [term["carriers"] for term in terms if term]
            yield place, at.get("carriers"), dict(zip(carriers, expression.vals, strict=True))


def _first_step(array: xr.DataArray) -> Iterator[tuple[dict[str, str], Any]]:
    if "timesteps" not in array.dims:
        return
    array = array.isel(timesteps=0)
    labels = {str(dim): array[dim].values.tolist() for dim in array.dims}
    for position in np.argwhere(pd.notna(array.values)):
        at = {dim: labels[dim][i] for dim, i in zip(labels, position, strict=True)}
        yield at, array.values[tuple(position)]
