"""A model's constant-efficiency laws, and which of them a part-load curve replaces.

A law is an equality between one tech's flows in one timestep. Users write these in many ways, so
they are recognised by the rows that they make, not by their text.
"""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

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
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import ON_OFF, SOURCE

BALANCE, SUPPLY_BALANCE = "balance_conversion", "balance_supply_no_storage"
_FLOWS = ("flow_in", "flow_out", SOURCE)
_PARTS = {
    "parameters": "add_parameter",
    "lookups": "add_lookup",
    "variables": "add_variable",
    "global_expressions": "add_global_expression",
}

EFFICIENCIES = ("flow_in_eff", "flow_out_eff", "flow_out_parasitic_eff", "source_eff")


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
    """Name the active parts of a group of the math that the user's files add or change."""
    files = set(model.config.init.math_paths.root) & set(model.runtime.math_priority)
    names = {name for file in files for name in model.math.init[file].root.get(group) or ()}
    return {name for name in names if model.math.build[group][name].active}


def find_laws(
    model: calliope.Model, balances: Collection[str] = (BALANCE,), inequalities: bool = False
) -> dict[tuple[str, str], list[Law]]:
    """Find each tech's laws in the first timestep: the user's, and these `balances`."""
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
    """Find the named laws of one tech, with their factors in every timestep."""
    return _laws(model, model.inputs.sel(techs=[tech]), names, model.inputs.sizes["timesteps"])


@quick_calliope()
@calliope_errors("build", (ModelError,))
def _laws(
    model: calliope.Model, inputs: xr.Dataset, names: Collection[str], steps: int
) -> dict[tuple[str, str], list[Law]]:
    """Build the named constraints on `inputs`, and read laws off the first `steps` rows."""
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
    """Say whether the laws leave each `unknown` flow one value, given all other flows."""
    factors = _matrix(list(laws), unknown)
    return bool(factors.size and (np.linalg.matrix_rank(factors) == len(unknown)).all())


def flow_ratios(laws: Sequence[Law], carrier: str, others: Sequence[str]) -> dict[str, np.ndarray]:
    """Solve the laws for `others` per unit of `carrier`; empty if they leave any open."""
    if not settle(laws, others):
        return {}
    solution = np.linalg.pinv(_matrix(laws, others)) @ -_matrix(laws, [carrier])
    return dict(zip(others, solution[..., 0].T, strict=True))


def _matrix(laws: Sequence[Law], carriers: Sequence[str]) -> np.ndarray:
    """Arrange the laws' factors by timestep, law and carrier."""
    steps = max((factor.size for law in laws for factor in law.factors.values()), default=1)
    matrix = np.zeros((steps, len(laws), len(carriers)))
    for row, law in enumerate(laws):
        for column, carrier in enumerate(carriers):
            matrix[:, row, column] = law.factors.get(carrier, 0.0)
    return matrix


def _add(backend: HighsBackendModel, names: set[str]) -> None:
    """Build these parts of the math in a backend, unless it has them already."""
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
    """Yield the constraint's rows that tie one tech's flows in one timestep, and no more."""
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
    """Yield each member that exists in all of the first timesteps, with its labels."""
    if "timesteps" not in array.dims:
        return
    array = array.transpose(..., "timesteps")
    values = array.values[..., :steps]
    labels = {str(dim): array[dim].values.tolist() for dim in array.dims[:-1]}
    for position in np.argwhere(pd.notna(values).all(axis=-1)):
        at = {dim: labels[dim][i] for dim, i in zip(labels, position, strict=True)}
        yield at, values[tuple(position)]


def efficiencies(at: TechAtNode) -> list[str]:
    """Name the efficiencies that a tech states, of those that apply to its kind."""
    unused = "flow_in_eff" if at.value("base_tech") == "supply" else "source_eff"
    return [key for key in EFFICIENCIES if key != unused and at.values(key)]


def varies(at: TechAtNode, name: str) -> bool:
    """Say whether an input of the tech changes with time."""
    if name not in at.inputs or "timesteps" not in at.inputs.variables[name].dims:
        return False
    values = at.array(name)
    some_missing = values.isnull().any("timesteps") & values.notnull().any("timesteps")
    return bool((some_missing | (values.max("timesteps") > values.min("timesteps"))).any())


@dataclass(frozen=True)
class OwnEfficiency:
    """The laws of one tech at one node. `given` are always the flows that its curve gives."""

    at: TechAtNode
    carrier: str
    traded: Sequence[str]
    """The outputs that have a loss factor."""
    laws: list[Law]
    over_time: Callable[[], list[Law]]

    @property
    def is_supply(self) -> bool:
        return self.at.carriers("carrier_in") == [SOURCE]

    def of_mix(self, mixed: str, others: Collection[str]) -> Self:
        """Take a mix of fuels as one input. A law of the mix alone stays the user's."""

        def folded(laws: list[Law]) -> list[Law]:
            return [
                replace(law, factors={c: k for c, k in law.factors.items() if c not in others})
                for law in laws
                if set(law.factors) - {mixed, *others}
            ]

        at = replace(self.at, without=tuple(others))
        return replace(
            self, at=at, laws=folded(self.laws), over_time=lambda: folded(self.over_time())
        )

    def settling(self) -> list[Law]:
        """Return the laws by which a flow may be left out of the curve."""
        free = [Law("", None, {name: np.ones(1)}, frozenset()) for name in self.traded]
        own = [law for law in self._users() if law.equality and not self._trades(law)]
        return own + free

    def replaced(self, given: Sequence[str]) -> dict[str, list[str]]:
        """Name the constraints that the curve stands in for, with their rows' carriers."""
        found: dict[str, list[str]] = {BALANCE: []}
        if self.is_supply:
            found = {SUPPLY_BALANCE: [self.carrier]}
        for law in self._users():
            if self._within(law, given):
                rows = found.setdefault(law.constraint, [])
                if law.carrier:
                    rows.append(law.carrier)
        return found

    def constant_ratios(self, given: Sequence[str]) -> dict[str, float] | None:
        """Return the ratios: None if the tech states no efficiency, and empty if it varies."""
        if not efficiencies(self.at):
            return None
        ratios = {} if self._varies() else self._ratios(self.laws, given)
        return {name: float(ratio[0]) for name, ratio in ratios.items()}

    def ratios(self, given: Sequence[str]) -> dict[str, np.ndarray] | None:
        """Return each flow per unit of the load carrier's: one value, or one a timestep."""
        if not efficiencies(self.at):
            return None
        return self._ratios(self.laws_in_every_timestep(), given)

    def _ratios(self, laws: list[Law], given: Sequence[str]) -> dict[str, np.ndarray]:
        """Solve the laws without any traded output, taking a limit on fuel as an equality."""
        if self.traded:
            laws = [law for law in laws if set(law.factors) - {self.carrier, *self.traded}]
        laws = [law for law in laws if law.equality or self._within(law, given)]
        carriers = self.at.carriers("carrier_in") + self.at.carriers("carrier_out")
        others = [name for name in carriers if name not in (self.carrier, *self.traded)]
        return flow_ratios(laws, self.carrier, others)

    def _users(self) -> list[Law]:
        return [law for law in self.laws if law.constraint not in (BALANCE, SUPPLY_BALANCE)]

    def _trades(self, law: Law) -> bool:
        return bool(set(law.factors) & set(self.traded))

    def _within(self, law: Law, given: Sequence[str]) -> bool:
        """Say whether the curve says what the law says. A back-pressure line says more."""
        rest = set(law.factors) - {self.carrier, *self.traded}
        return bool(rest) and rest <= set(given) and (law.equality or self._trades(law))

    def laws_in_every_timestep(self) -> list[Law]:
        """Return the laws with a factor for each timestep, or with one if that never changes."""
        return self.over_time() if self._varies() else self.laws

    def _varies(self) -> bool:
        return any(varies(self.at, name) for law in self.laws for name in law.parameters)


def stated_balances(places: Sequence[TechAtNode]) -> list[str]:
    """Name those of Calliope's balances through which these techs' own efficiencies count."""
    if not any(map(efficiencies, places)):
        return []
    if any(at.value("base_tech") == "supply" for at in places):
        return [BALANCE, SUPPLY_BALANCE]
    return [BALANCE]


class OwnLaws:
    """A model's laws, found once for all techs: the user's own, and Calliope's `balances`."""

    def __init__(self, model: calliope.Model, balances: Collection[str]) -> None:
        self._laws = find_laws(
            model, balances, inequalities="part_load_loss_factor" in model.inputs
        )
        self._over_time = functools.cache(functools.partial(laws_over_time, model))

    def of(self, at: TechAtNode, carrier: str, traded: Sequence[str]) -> OwnEfficiency:
        """Return the laws of one tech, whose load is on `carrier`."""
        place = at.node, at.tech
        laws = [law for law in self._laws.get(place, []) if law.equality or traded]
        names = frozenset(law.constraint for law in laws)
        return OwnEfficiency(
            at, carrier, traded, laws, lambda: self._over_time(at.tech, names).get(place, [])
        )
