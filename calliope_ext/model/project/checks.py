"""A project against the models of its scenarios: the names that it uses, and one design for all."""

import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import calliope
import numpy as np
import xarray as xr

from calliope_ext import words
from calliope_ext.errors import Note, PartLoadWarning
from calliope_ext.model.joined import own_variables
from calliope_ext.model.project.case_inputs import operating_costs
from calliope_ext.model.project.life import Life, describe_years
from calliope_ext.model.project.service import Place
from calliope_ext.model.units.keys import YEAR_KEYS, TechAtNode, active_places
from calliope_ext.tables.names import listed
from calliope_ext.tables.settings import unknown

type Models = Mapping[str | None, calliope.Model]
"""The model of each scenario, with all the plant of the project's life."""

_SIZES = ("flow_cap", "storage_cap", "source_cap", "area_use", "purchased_units")
_SIZE_TERMS = (
    *(f"{size}_{end}" for size in _SIZES for end in ("min", "max")),
    *(f"{size}_{end}_systemwide" for size in _SIZES for end in ("min", "max")),
    *("flow_cap_per_unit", "storage_cap_per_unit", "area_use_per_flow_cap", "cap_method"),
    *("flow_cap_per_storage_cap_min", "flow_cap_per_storage_cap_max", "base_tech"),
    *("part_load_machines", "part_load_own_size", "part_load_carrier", "part_load_mode_size"),
)
"""The inputs that say which sizes can be built. One design needs them alike in all scenarios."""
_COST_CURVE = "part_load_cost_"
_SIZE_PRICES = (
    *("cost_flow_cap", "cost_storage_cap", "cost_source_cap", "cost_area_use", "cost_purchase"),
    *("cost_flow_cap_per_distance", "cost_purchase_per_distance", "cost_om_annual"),
)
_FINANCE = ("lifetime", "cost_interest_rate", "cost_depreciation_rate")
_SAME_HOURS = 0.01
"""Horizons that differ by this share, as a leap year does, may be added up."""


def path_faults(life: Life, models: Models) -> Iterator[str]:
    """A refusal for each unknown cost class or tech. A path that scales nothing gets a warning."""
    techs = {str(tech) for model in models.values() for tech in model.inputs.indexes["techs"]}
    classes = {str(c) for model in models.values() for c in model.inputs.indexes.get("costs", ())}
    for path in life.terms.paths:
        if path.cost_class not in classes:
            yield f"in `paths`, the cost class {unknown(path.cost_class, classes)}"
        if path.tech not in techs:
            yield f"in `paths.{path.cost_class}`, the tech {unknown(path.tech, techs)}"
        elif path.cost_class in classes and not any(
            _has_operating_cost(model, path.tech, path.cost_class) for model in models.values()
        ):
            message = (
                f"`paths.{path.cost_class}.{path.tech}` has no effect, as `{path.tech}` has no "
                f"operating cost in `{path.cost_class}`. A path does not change a capex."
            )
            warnings.warn(message, PartLoadWarning, stacklevel=2)


def _has_operating_cost(model: calliope.Model, tech: str, cost_class: str) -> bool:
    at = {"techs": [tech], "costs": [cost_class]}
    inputs = model.inputs[operating_costs(model)]
    inputs = inputs.reindex({dim: labels for dim, labels in at.items() if dim in inputs.dims})
    return any(prices.fillna(0).any() for prices in inputs.data_vars.values())


def year_faults(life: Life) -> Iterator[str]:
    """A refusal for plant that retires before it is built. What never stands gets a warning."""
    for (_, tech), own in life.service.items():
        if own.build_year and own.retire_year and own.retire_year <= own.build_year:
            yield (
                f"the years of `{tech}` are out of order: its `retire_year`, {own.retire_year}, "
                f"must come after its `build_year`, {own.build_year}."
            )
        elif life.years and not any(map(own.covers, life.years)):
            message = f"`{tech}` stands in none of the years {describe_years(life.years)}."
            warnings.warn(message, PartLoadWarning, stacklevel=2)


def reserve_faults(life: Life, models: Models) -> Iterator[str]:
    """A refusal for each period in which nothing that stands counts towards a firm demand."""
    for case in life.cases if life.service else ():
        inputs = models[case.scenario].inputs
        if "part_load_firm_rate" not in inputs:
            continue
        rates = inputs.part_load_firm_rate.where(inputs.active & (inputs.firm_demand > 0))
        counting = rates.transpose("nodes", "carriers", "techs").to_series().dropna()
        for (node, carrier), own in counting.groupby(["nodes", "carriers"]):
            if not any(life.stands((node, tech), case) for *_, tech in own.index):
                yield (
                    f"`{node}` has a `firm_demand` for `{carrier}`, and nothing that counts "
                    f"towards it stands in {describe_years(case.years)}. Add plant for those years."
                )


def horizon_faults(life: Life, models: Models) -> Iterator[str]:
    """A refusal if the scenarios that count stand for different lengths of time."""
    hours = {
        name: float((model.inputs.timestep_resolution * model.inputs.timestep_weights).sum())
        for name, model in models.items()
        if life.scenarios[name] > 0
    }
    if hours and max(hours.values()) > (1 + _SAME_HOURS) * min(hours.values()):
        lengths = words.listed(f"`{name}` for {words.span(own)}" for name, own in hours.items())
        yield (
            f"the scenarios stand for different lengths of time, so their costs cannot be added "
            f"up: {lengths}. Make them alike, as with `timestep_weights`. A scenario of "
            "probability 0 may have any length."
        )


class Agreement:
    """Where scenarios differ on the terms of the design.

    Prices of sizes are weighted. Limits on the sizes of plant that is neither priced nor on a
    curve, such as a grid's, hold in their own scenarios. Anything else is refused.
    """

    def __init__(self, models: Models, on_curves: set[Place]) -> None:
        self.faults: list[str] = []
        self.apart: set[Place] = set()
        """The techs whose sizes each scenario has for itself."""
        self._weighted: dict[str, set[str]] = defaultdict(set)
        by_place: dict[Place, dict[str | None, TechAtNode]] = defaultdict(dict)
        for name, model in models.items() if len(models) > 1 else ():
            for at in active_places(model.inputs):
                by_place[at.node, at.tech][name] = at
        for place, found in by_place.items():
            self._compare(place, found, list(models), place in on_curves)
        if self._weighted:
            terms = (f"the `{key}` of {listed(sorted(own))}" for key, own in self._weighted.items())
            message = (
                f"The scenarios differ in {words.listed(terms)}. The design is priced by their "
                "probabilities."
            )
            warnings.warn(message, Note, stacklevel=2)

    def _compare(
        self,
        place: Place,
        found: Mapping[str | None, TechAtNode],
        scenarios: Sequence[str | None],
        has_curve: bool,
    ) -> None:
        (first, at), *others = found.items()
        keys = {str(key) for own in found.values() for key in own.inputs}
        curves = sorted(key for key in keys if key.startswith(_COST_CURVE))
        prices = (*_SIZE_PRICES, f"{_COST_CURVE}slope")
        is_priced = any(any(own.values(key)) for own in found.values() for key in prices)
        lacking = [name for name in scenarios if name not in found]
        if lacking and is_priced:
            self.faults.append(
                f"`{at.tech}` is in the scenario `{first}` and not in `{lacking[0]}`, though one "
                "design pays for it in all. Have it in both, and give it a `part_load_available` "
                "or a `source_use_max` of 0 where it is not to run."
            )

        for name, other in others:
            sizes = [key for key in (*_SIZE_TERMS, *curves) if _differs(at, other, key)]
            if sizes and not (is_priced or has_curve):
                self.apart.add(place)
                sizes = []
            terms = [*(key for key in YEAR_KEYS if _differs(at, other, key)), *sizes]
            if terms:
                term = "cost curve" if terms[0] in curves else f"`{terms[0]}`"
                self.faults.append(
                    f"the scenarios `{first}` and `{name}` disagree on the {term} of `{at.tech}`, "
                    "and one design must serve both. Give it the same in each."
                )
            for key in (*_SIZE_PRICES, *_FINANCE) if is_priced else ():
                if _differs(at, other, key):
                    self._weighted[key].add(at.tech)


def _differs(one: TechAtNode, other: TechAtNode, key: str) -> bool:
    if key not in one.inputs and key not in other.inputs:
        return False
    aligned = xr.align(one.array(key), other.array(key), join="outer")
    first, second = (_given(array) for array in xr.broadcast(*aligned))
    return bool(((first != second) & (first.notnull() | second.notnull())).any())


def _given(values: xr.DataArray) -> xr.DataArray:
    """The values with NaN for a switch that is off and for no limit, which are the defaults."""
    values = values.astype(object).reset_coords(drop=True)
    is_default = [value is False or value == np.inf for value in values.values.flat]
    return values.where(~np.reshape(is_default, values.shape).astype(bool))


def note_own_variables(models: Models) -> None:
    """Name the user's variables that have no timesteps, and yet are no part of the design."""
    names = dict.fromkeys(name for model in models.values() for name in own_variables(model))
    if names:
        message = (
            f"Each case chooses {listed(names)} for itself. A variable of your own math is part of "
            "the design only if `cost_investment` uses it."
        )
        warnings.warn(message, Note, stacklevel=2)
