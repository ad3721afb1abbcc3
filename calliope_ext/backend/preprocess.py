"""The steps by which Calliope reads a model, where we need to see between them."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import calliope
import xarray as xr
from calliope.preprocess.model_data import ModelDataCleaner
from calliope.preprocess.model_definition import TemplateSolver, _load_scenario_overrides

from calliope_ext.backend.replacing import replaced


@contextmanager
def merging_after(step: Callable[[dict[str, Any], Mapping[str, Any]], None]) -> Iterator[None]:
    """Within the block, call `step` on a base and its changes before Calliope merges them."""
    union = calliope.AttrDict.union

    def step_and_union(
        base: Any, changes: Any, allow_override: bool = False, **options: bool
    ) -> None:
        if allow_override:
            step(base, calliope.AttrDict(changes))
        union(base, changes, allow_override, **options)

    with replaced(calliope.AttrDict, "union", step_and_union):
        yield


def with_overrides(
    raw: Mapping[str, Any], scenario: str | None, overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """Apply a scenario and then the `overrides` to a model as it is written."""
    data, _ = _load_scenario_overrides(dict(raw), scenario, copy.deepcopy(dict(overrides)))
    return data.as_dict()


def with_templates(data: Mapping[str, Any]) -> dict[str, Any]:
    """Fill in a model's templates."""
    return TemplateSolver(calliope.AttrDict(dict(data))).resolved_data.as_dict()


def without_inactive(inputs: xr.Dataset) -> xr.Dataset:
    """The inputs without the techs and nodes that are `active` nowhere, as Calliope builds them."""
    return ModelDataCleaner._drop_undefined(inputs.copy(), inputs.active)


def read_dict(data: dict[str, Any], **options: Any) -> tuple[calliope.Model, xr.Dataset]:
    """`calliope.read_dict`, and the inputs as given: before any is dropped, cut or overwritten.

    A part-load key's time series is resampled by its mean, even where no math declares it.
    """
    clean, given = ModelDataCleaner.clean, []

    def keep_and_clean(cleaner: ModelDataCleaner) -> None:
        given.append(inputs := cleaner.dataset.copy())
        declared = {*cleaner.math.parameters.root, *cleaner.math.lookups.root}
        ours = [k for k in inputs.keys() - declared if "part_load" in str(k)]
        timed = {k: {"resample_method": "mean"} for k in ours if "timesteps" in inputs[k].dims}
        if timed and cleaner.config.resample.root:
            cleaner.math = cleaner.math.update({"parameters": timed})
        clean(cleaner)

    with replaced(ModelDataCleaner, "clean", keep_and_clean):
        return calliope.read_dict(data, **options), given[0]
