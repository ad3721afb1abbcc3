"""A solved model as a run folder holds it, opened only as far as it is asked for."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import calliope
import numpy as np
import xarray as xr
import yaml
from calliope.schemas.config_schema import Build

from calliope_ext.backend.storing import netcdf_scratch, read_netcdf
from calliope_ext.errors import InputError
from calliope_ext.model.units.plant import each
from calliope_ext.results import spinning

_READ_BY_TIMESTEP = (
    *("flow_in", "flow_out", "flow_export", "source_use", "unmet_demand", "unused_supply"),
    *(
        "part_load_on",
        "part_load_mode_use",
        "operating_units",
        "storage",
        "cost_operation_variable",
    ),
    *spinning.RESULTS,
    *map(each, ("flow_in", "flow_out", "source_use", "part_load_on")),
)
"""The results by timestep that a result's tables are made of. The others are most of a file."""


class ModelData(NamedTuple):
    """The arrays and settings of a solved model, without its math."""

    config: dict[str, Any]
    """Calliope's `config.init`."""
    objective: str
    """The name of the objective that was solved for."""
    inputs: xr.Dataset
    outputs: xr.Dataset

    @classmethod
    def of(cls, config: dict[str, Any], inputs: xr.Dataset, results: xr.Dataset) -> Self:
        """Take what is needed of Calliope's whole `config`, its inputs and its results."""
        init = config.get("init", {})
        objective = config.get("build", {}).get("objective", Build().objective)
        if init.get("mode") == "operate":  # where `cost` is by window
            results = results.drop_vars("cost", errors="ignore")
            if "cost_operation_variable" in results:
                results["cost"] = results.cost_operation_variable.sum("timesteps", min_count=1)
        return cls(init, objective, inputs, results)


class StoredModel:
    """The contents of a `results.nc`, which outlive the file.

    Its arrays take a small part of the time that it takes to make a `calliope.Model` of them.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._contents = path.read_bytes()

    @cached_property
    def model(self) -> calliope.Model:
        with self._as_file() as path:
            return read_netcdf(path)

    @cached_property
    def data(self) -> ModelData:
        with self._as_file() as path, xr.open_datatree(path, engine="netcdf4") as file:
            config = yaml.safe_load(file["attrs"].attrs["config"])
            inputs = file["inputs"].to_dataset().load().map(_as_in_calliope)
            results = file["results"].to_dataset()
            by_timestep = {name for name in results if "timesteps" in results[name].dims}
            results = results.drop_vars(by_timestep.difference(_READ_BY_TIMESTEP)).load()
        return ModelData.of(config, inputs, results)

    @contextmanager
    def _as_file(self) -> Iterator[Path]:
        with netcdf_scratch() as path:
            path.write_bytes(self._contents)
            try:
                yield path
            except (OSError, KeyError) as error:
                raise InputError(
                    f"{self._path} is damaged, or holds no solved model. Solve the model again."
                ) from error


def _as_in_calliope(array: xr.DataArray) -> xr.DataArray:
    """Undo netCDF's bytes for switches, and its empty text for text that is not given."""
    if array.dtype == np.int8:
        return array.astype(bool)
    if array.dtype.kind in "OU":
        return array.astype(object).where(array != "")
    return array
