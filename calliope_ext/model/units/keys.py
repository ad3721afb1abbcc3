"""The keys that a modeller gives a tech, and reading a unit's values from Calliope's inputs."""

import difflib
import functools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import calliope
import pandas as pd
import xarray as xr

from calliope_ext.errors import Faults, InputError
from calliope_ext.model.math_library import math_keys
from calliope_ext.model.units.plant import FIELDS, SOURCE
from calliope_ext.tables.names import listed

PREFIX = "part_load_"
FIT_KEYS = tuple(
    PREFIX + name for name in ("curve", "carrier", "method", "breakpoints", "formulation")
)
PLANT_KEYS = ("part_load_min", "part_load_relative", *FIELDS, *math_keys())
COST_CURVES = ("cost_flow_cap_curve", "cost_storage_cap_curve")
DESIGN_KEYS = (*COST_CURVES, "firm_demand", "firm_share")
"""The keys of cost curves and N+1, which need no part-load curve."""
RESERVE_KEYS = ("reserve_demand", "reserve_share")
YEAR_KEYS = ("build_year", "retire_year")
KEYS = (*FIT_KEYS, *PLANT_KEYS, *DESIGN_KEYS, *RESERVE_KEYS, *YEAR_KEYS, "tariff")


@dataclass(frozen=True)
class TechAtNode:
    """One tech at one node, with templates, tables and overrides applied."""

    inputs: xr.Dataset
    node: str
    tech: str
    without: tuple[str, ...] = ()
    """Carriers that `carriers` leaves out."""

    @property
    def name(self) -> str:
        return f"`{self.tech}` at `{self.node}`"

    def array(self, name: str, carrier: str | None = None) -> xr.DataArray:
        """Return an input's values here, along any other dimensions; NaN where it has none."""
        if name not in self.inputs:
            return xr.DataArray(math.nan)
        return self.inputs[name].isel(self._positions(name, carrier))

    def values(self, name: str, carrier: str | None = None) -> list[Any]:
        """Return the different values that an input has here, far quicker than `array`."""
        if name not in self.inputs:
            return []
        variable, at = self.inputs.variables[name], self._positions(name, carrier)
        values = variable.values[(*(at.get(str(dim), slice(None)) for dim in variable.dims), ...)]
        return pd.unique(values[pd.notna(values)]).tolist()

    def value(self, name: str, carrier: str | None = None) -> Any:
        """Return an input's one value here, or None. Several values are refused."""
        values = self.values(name, carrier)
        if len(values) > 1:
            raise InputError(f"`{name}` has several values here. Give it one.")
        return values[0] if values else None

    def number(self, name: str, carrier: str | None = None) -> float | None:
        """Return an input's finite value here, or None."""
        value = self.value(name, carrier)
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"`{name}` is `{value}`. Give it a number with a decimal point.")
        return float(value) if math.isfinite(value) else None

    def carriers(self, lookup: str) -> list[str]:
        """Name the carriers of `carrier_in` or `carrier_out`. A supply takes in `SOURCE`."""
        if lookup == "carrier_in" and self.value("base_tech") == "supply":
            return [SOURCE]
        names = [name for name in self._indexes["carriers"] if name not in self.without]
        return [name for name in names if self.values(lookup, name) == [True]]

    def _positions(self, name: str, carrier: str | None) -> dict[str, Any]:
        if carrier == SOURCE:
            carrier = self.carriers("carrier_out")[0]
        at = {"nodes": self.node, "techs": self.tech, "carriers": carrier}
        return {
            dim: self._indexes[dim].get_loc(label)
            for dim, label in at.items()
            if label and dim in self.inputs.variables[name].dims
        }

    @functools.cached_property
    def _indexes(self) -> dict[Any, pd.Index]:
        return dict(self.inputs.indexes)


def active_places(inputs: xr.Dataset) -> list[TechAtNode]:
    """List every active tech at each of its nodes, by tech and then by node."""
    active = inputs.active & (inputs.carrier_in | inputs.carrier_out).any("carriers")
    by_place = active.transpose("techs", "nodes").to_series()
    return [TechAtNode(inputs, node, tech) for tech, node in sorted(by_place.index[by_place])]


def declared_keys(model: calliope.Model) -> set[str]:
    """The inputs that a model's math declares, without ours: Calliope's and the user's own."""
    math = model.math.build
    return {*math.parameters.root, *math.lookups.root}


def check_spelling(model: calliope.Model) -> None:
    """Refuse a key that is nearly one of ours: Calliope would ignore it silently."""
    known = {*KEYS, *declared_keys(model)}
    with Faults() as faults:
        for name, array in model.inputs.data_vars.items():
            key = str(name)
            if key not in known and _looks_like_ours(key):
                used = array.notnull().any([dim for dim in array.dims if dim != "techs"])
                owner = "the model"
                if used.dims:
                    owner = f"tech {listed(used.techs.values[used.values])}"
                faults.add(_unknown_key(owner, key))


def check_flat(raw: Mapping[str, Any]) -> None:
    """Refuse `part_load: {curve: ...}`, on which Calliope's own message is of no help."""
    for owner, block in _blocks(raw):
        if isinstance(block.get("part_load"), Mapping):
            flat = listed(PREFIX + key for key in block["part_load"])
            raise InputError(
                f"`{owner}` has keys nested under `part_load`, which Calliope rejects. "
                f"Write them flat, as {flat}."
            )


def _blocks(data: Mapping[str, Any]) -> Iterator[tuple[str, Mapping[str, Any]]]:
    for name, block in data.items():
        if isinstance(block, Mapping):
            yield name, block
            yield from _blocks(block)


def _looks_like_ours(key: str) -> bool:
    """Say whether a key is near one of ours. Those without our prefix must be matched closer."""
    letters = re.sub(r"[^a-z]", "", key.lower())
    return bool(
        letters.startswith(("partload", "costpartload"))
        or difflib.get_close_matches(key, (*FIT_KEYS, *PLANT_KEYS), 1, 0.8)
        or difflib.get_close_matches(key, (*DESIGN_KEYS, *RESERVE_KEYS), 1, 0.89)
        or difflib.get_close_matches(key.lower(), ["tariff"], 1, 0.8)
    )


def _unknown_key(owner: str, key: str) -> str:
    by_words = {_sorted_words(known): known for known in KEYS}
    near = difflib.get_close_matches(_sorted_words(key), by_words, 1, 0.7)
    guess = f"Did you mean `{by_words[near[0]]}`?" if near else f"The keys are {listed(KEYS)}."
    return f"{owner} has the key `{key}`, which does not exist. {guess}"


def _sorted_words(key: str) -> str:
    """Sort a key's words, without the prefix that would make all keys look alike."""
    return "_".join(sorted(re.findall(r"[a-z]+", re.sub(r"part_?load", "_", key.lower()))))
