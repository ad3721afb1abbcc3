"""A change to a model for one solve, such as a design that is held or a cap on a cost class."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import calliope
import xarray as xr

from calliope_ext.model.math_library import Math
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.tariffs.inputs import with_limits_anew


@dataclass(frozen=True, eq=False)
class Amendment:
    """It becomes part of the model, so any solver heeds it, and a saved result keeps it."""

    math: Mapping[str, Math] = field(default_factory=dict)
    """By name, what follows all other math."""
    inputs: Mapping[str, xr.DataArray] = field(default_factory=dict)
    """Values that outrank the model's. NaN leaves one as it is."""
    case: int | None = None
    """The number of the one case of a project that it is for; by default it is for all."""

    def only_in(self, case: int) -> Self:
        return replace(self, case=case)


def minimising(objective: str, expression: str) -> Amendment:
    """The change by which the objective of this name minimises an expression in its own place."""
    own = {"equations": [{"expression": expression}], "sense": "minimise"}
    return Amendment({"part_load_objective": {"objectives": {objective: own}}})


def read_with_math(
    definition: Definition, math: Mapping[str, Math], amendments: Sequence[Amendment]
) -> calliope.Model:
    """The model of a definition that names `math`, with the math of these changes after it."""
    more = {name: own for one in amendments for name, own in one.math.items()}
    config: dict[str, Any] = definition.data["config"]
    init = config["init"] | {"extra_math": [*config["init"]["extra_math"], *more]}
    data = definition.data | {"config": config | {"init": init}}
    return replace(definition, data=data).read({**math, **more})


def amend_inputs(model: calliope.Model, amendments: Sequence[Amendment]) -> None:
    """Give a model the inputs of these changes."""
    for name, values in (item for one in amendments for item in one.inputs.items()):
        own = model.inputs.get(name, xr.DataArray(float("nan")))
        values = values.reindex({dim: model.inputs.indexes[dim] for dim in values.dims})
        model.inputs[name] = xr.where(values.notnull(), values, own).assign_attrs(own.attrs)
    if any(name in one.inputs for one in amendments for name in ("flow_cap_max", "area_use_max")):
        model.inputs = with_limits_anew(model.inputs)
