"""Reading a tech's cost curves, and refusing what cannot be meant."""

import functools
import json
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import calliope

from calliope_ext.curves import CostCurve, read_cost_curve
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.units.keys import COST_CURVES, TechAtNode
from calliope_ext.model.units.machines import Machines
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed

_FLOW, _STORAGE = COST_CURVES
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class PricedMachines:
    """Machines, or a store, with the table of what each costs."""

    machines: Machines
    table: CostCurve


class CostCurveReader:
    """Reads each file once. Their paths are relative to the file `source`."""

    def __init__(self, model: calliope.Model, source: Path) -> None:
        classes = list(model.inputs.indexes.get("costs", ()))

        @functools.cache
        def read(name: str, key: str) -> CostCurve:
            value = json.loads(name) if _is_in_place(name) else name
            return read_cost_curve(value, classes, folder=source.parent, source=f"`{key}`")

        self._read = read

    def read(self, at: TechAtNode, key: str, unit: Unit | None) -> PricedMachines:
        name = at.value(key)
        if not isinstance(name, str):
            raise InputError(
                f"`{key}` is `{name}`. Give the path of a table with a column `size` and one for "
                "each cost class."
            )
        if key == _STORAGE and not (
            at.value("base_tech") == "storage" or at.value("include_storage")
        ):
            raise InputError(f"`{key}` prices a store, and the tech has none. Use `{_FLOW}`.")
        carrier = _carrier(at, unit) if key == _FLOW else None
        priced = PricedMachines(Machines.of(at, carrier, unit), self._read(name, key))
        name = f"`{key}`" if _is_in_place(name) else name
        _check_sizes(priced, name)
        for mistake in _likely_mistakes(at, priced, name):
            warnings.warn(f"`{at.tech}`: {mistake}", PartLoadWarning, stacklevel=2)
        return priced


def _is_in_place(name: str) -> bool:
    """Tell whether a key holds its table as JSON, as the reader of models writes it."""
    return name.startswith(('{"', "{}", "[")) and name.endswith(("}", "]"))


def _carrier(at: TechAtNode, unit: Unit | None) -> str:
    """Choose the carrier whose `flow_cap` the table's sizes are of."""
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    own = dict.fromkeys(name for name in ins + outs if name in at.inputs.indexes["carriers"])
    named = [name for name in own if at.values(_FLOW, name)]
    rated = unit.carrier if unit else at.value("part_load_carrier")
    options = [name for name in named if name == rated] if rated else named
    if len(options) > 1:
        options = [name for name in options if name in outs] or options
    if len(options) == 1:
        return options[0]
    if rated in own:
        raise InputError(
            f"`{_FLOW}` is of the capacity that the tech is rated by, `{rated}`. Remove its index."
        )
    raise InputError(
        f"`{_FLOW}` does not say which of {listed(own)} its sizes are of. Set `part_load_carrier` "
        "to that carrier."
    )


def _check_sizes(priced: PricedMachines, name: str) -> None:
    machines, (smallest, largest) = priced.machines, priced.table.size[[0, -1]]
    key = "flow_cap" if machines.carrier else "storage_cap"
    offer = f"{name} has sizes from {smallest:g} to {largest:g}"
    size = machines.catalogue_size
    if size is not None and not smallest * (1 - _TOLERANCE) <= size <= largest * (1 + _TOLERANCE):
        raise InputError(f"`{key}_per_unit` is {size:g}, and {offer}. Extend the table.")
    if machines.least > machines.count * largest * (1 + _TOLERANCE):
        raise InputError(
            f"`{key}_min` is {machines.least:g}, and {offer}. Extend the table, or lower that key."
        )
    if machines.least and not _can_be_built(priced):
        raise InputError(
            f"`{key}_max` is {machines.most:g}, and {offer}, so `{key}_min` cannot be met. Extend "
            "the table, or raise that limit."
        )


def _can_be_built(priced: PricedMachines) -> bool:
    machines = priced.machines
    fewest = 1 if machines.own_sizes else machines.count
    return bool(fewest * priced.table.size[0] <= machines.most * (1 + _TOLERANCE))


def _likely_mistakes(at: TechAtNode, priced: PricedMachines, name: str) -> Iterator[str]:
    """Yield a warning for each likely mistake in how a tech uses its cost table."""
    key = "flow_cap" if priced.machines.carrier else "storage_cap"
    if priced.machines.most > 0 and not _can_be_built(priced):
        yield (
            f"it can never be built, as `{key}_max` is {priced.machines.most:g} and the smallest "
            f"size in {name} is {priced.table.size[0]:g} for each machine."
        )
    if any(at.values(f"cost_{key}", priced.machines.carrier)):
        yield f"`cost_{key}` is paid on top of {name}. Remove it if the table has the whole cost."
