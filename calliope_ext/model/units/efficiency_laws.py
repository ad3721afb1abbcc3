"""A model's constant-efficiency laws: the equalities between one tech's flows in one timestep.

Users write these in many ways, so they are told by the rows that they make, not by their text.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import calliope
import numpy as np
import pandas as pd
import xarray as xr
from calliope.backend import HighsBackendModel
from calliope.exceptions import BackendError, ModelError

from calliope_ext.backend.arrays.backend import ArrayBackend, Stock
from calliope_ext.backend.patches import quick_calliope
from calliope_ext.errors import calliope_errors
from calliope_ext.model.reading.own_math import names_behind
from calliope_ext.model.units.plant import ON_OFF, SOURCE

BALANCE, SUPPLY_BALANCE = "balance_conversion", "balance_supply_no_storage"
_FLOWS = ("flow_in", "flow_out", SOURCE)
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
    factors: Mapping[str, np.ndarray]
    """By carrier, with an entry for each timestep that was looked at."""
    parameters: frozenset[str]
    """The parameters that the constraint is written with."""
    equality: bool = True
    """False if the sum is only kept to one side of zero."""


def users_own(model: calliope.Model, group: str) -> set[str]:
    """The active parts of a group of the math that the user's files add or change."""
    files = set(model.config.init.math_paths.root) & set(model.runtime.math_priority)
    names = {name for file in files for name in model.math.init[file].root.get(group) or ()}
    return {name for name in names if model.math.build[group][name].active}


def find_laws(
    model: calliope.Model, balances: Collection[str] = (BALANCE,), inequalities: bool = False
) -> dict[tuple[str, str], list[Law]]:
    """The laws of each node and tech in the first timestep: the user's, and these `balances`."""
    signs = ("==", "<=", ">=") if inequalities else ("==",)
    constraints = model.math.build.constraints  # without ours, so none with on/off can be built
    names = [
        name
        for name in set(balances) | users_own(model, "constraints")
        if constraints[name].active and "timesteps" in constraints[name].foreach
        if not any(key in str(constraints[name].model_dump()) for key in ON_OFF)
        if any(sign in one.expression for one in constraints[name].equations for sign in signs)
    ]
    return _laws(model, model.inputs.isel(timesteps=slice(2)), names, steps=1)


def laws_over_time(
    model: calliope.Model, tech: str, names: Collection[str]
) -> dict[tuple[str, str], list[Law]]:
    """The named laws of one tech, with their factors in every timestep."""
    return _laws(model, model.inputs.sel(techs=[tech]), names, model.inputs.sizes["timesteps"])


@quick_calliope()
@calliope_errors("build", (ModelError,))
def _laws(
    model: calliope.Model, inputs: xr.Dataset, names: Collection[str], steps: int
) -> dict[tuple[str, str], list[Law]]:
    math = model.math.build
    # Our math for typical days lifts this check, and is not yet in the model.
    lifted = math.update({"checks.cyclic_storage_needs_inter_cluster.active": False})
    checked = ArrayBackend(inputs, lifted, model.config.build)
    if not names:
        return {}
    backend = Stock(checked.inputs, math, model.config.build)
    flows = names_behind([math.variables[side] for side in _FLOWS], math).union(_FLOWS)
    laws = defaultdict(list)
    for name in sorted(names):
        constraint = math.constraints[name]
        needed = names_behind([constraint], math)
        try:
            _add(backend, needed | flows)
            backend.add_constraint(name, constraint)
        except (BackendError, KeyError, IndexError):
            continue  # It reaches beyond these timesteps, so it is no law of one.
        parameters = frozenset(needed & set(math.parameters.root))
        for place, law in _ties(backend, name, parameters, steps):
            laws[place].append(law)
    return laws


def settle(laws: Iterable[Law], unknown: Sequence[str]) -> bool:
    """Whether the laws leave each `unknown` flow one value, given all other flows."""
    factors = _matrix(list(laws), unknown)
    return bool(factors.size and (np.linalg.matrix_rank(factors) == len(unknown)).all())


def ratios(laws: Sequence[Law], carrier: str, others: Sequence[str]) -> dict[str, np.ndarray]:
    """The flow of each of `others` per unit of `carrier`; empty if the laws leave any open."""
    if not settle(laws, others):
        return {}
    solution = np.linalg.pinv(_matrix(laws, others)) @ -_matrix(laws, [carrier])
    return dict(zip(others, solution[..., 0].T, strict=True))


def _matrix(laws: Sequence[Law], carriers: Sequence[str]) -> np.ndarray:
    """By timestep, law and carrier."""
    steps = max((factor.size for law in laws for factor in law.factors.values()), default=1)
    matrix = np.zeros((steps, len(laws), len(carriers)))
    for row, law in enumerate(laws):
        for column, carrier in enumerate(carriers):
            matrix[:, row, column] = law.factors.get(carrier, 0.0)
    return matrix


def _add(backend: HighsBackendModel, names: set[str]) -> None:
    for group, method in _PARTS.items():
        built = getattr(backend, group)
        parts = sorted(backend.math[group].root.items(), key=lambda p: getattr(p[1], "order", 0))
        for name, part in parts:
            if name in names and name not in built and part.active:
                values = [backend.inputs[name]] if group in ("parameters", "lookups") else []
                getattr(backend, method)(name, *values, part)


def _ties(
    backend: HighsBackendModel, name: str, parameters: frozenset[str], steps: int
) -> Iterator[tuple[tuple[str, str], Law]]:
    """The constraint's rows that tie one tech's flows in one timestep, and nothing else."""
    flows = {
        variable.index: ((at["nodes"], at["techs"]), at.get("carriers", SOURCE), step)
        for side in _FLOWS
        for at, members in _members(backend.get_variable(side), steps)
        for step, variable in enumerate(members)
    }
    for at, members in _members(backend.get_constraint(name), steps):
        rows = [row.expr() for row in members]
        factors: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(steps))
        places = set()
        for step, row in enumerate(rows):
            for column, value in zip(row.idxs, row.vals, strict=True):
                place, carrier, when = flows.get(column, (None, SOURCE, None))
                places.add(place if when == step else None)
                factors[carrier][step] = value
        sides = {side for row in rows for side in row.bounds}
        place = places.pop() if len(places) == 1 else None
        if place and sides <= {-np.inf, 0, np.inf} and len(rows[0].idxs) > 1:
            yield place, Law(name, at.get("carriers"), dict(factors), parameters, sides == {0})


def _members(array: xr.DataArray, steps: int) -> Iterator[tuple[dict[str, str], np.ndarray]]:
    """Each member that exists in all of the first timesteps, with its labels."""
    if "timesteps" not in array.dims:
        return
    array = array.transpose(..., "timesteps")
    values = array.values[..., :steps]
    labels = {str(dim): array[dim].values.tolist() for dim in array.dims[:-1]}
    for position in np.argwhere(pd.notna(values).all(axis=-1)):
        at = {dim: labels[dim][i] for dim, i in zip(labels, position, strict=True)}
        yield at, values[tuple(position)]
