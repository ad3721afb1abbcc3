"""How a result holds a design that was grown to meet its demand on the true curves.

Its Calliope results are those of the grown design, with a schedule on the true curves. The
variables of the solve on the fits stay beside them under other names, so that one file holds both.
"""

from collections.abc import Iterable, Sequence

import pandas as pd
import xarray as xr

from calliope_ext import words
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.equipment import Equipment, equipment
from calliope_ext.unit_names import UnitNames, quantity

_BEFORE = "before_growth_"
_COLUMNS = ["node", "tech", "measure", "carrier", "before", "after"]
_SAME_SIZE = 1e-6  # as a share of the size
_MOST_NAMED = 5


def is_grown(results: xr.Dataset) -> bool:
    """Whether these results are of a design that was grown after the solve."""
    return any(str(name).startswith(_BEFORE) for name in results)


def with_growth(grown: xr.Dataset, on_fits: xr.Dataset, variables: Iterable[str]) -> xr.Dataset:
    """The results of a grown design, with the `variables` of the solve on the fits beside them."""
    return grown.assign({_BEFORE + name: on_fits[name] for name in variables if name in on_fits})


def before_growth(results: xr.Dataset) -> xr.Dataset:
    """The results with each variable as the solve on the fits left it."""
    kept = [str(name) for name in results if str(name).startswith(_BEFORE)]
    if not kept:
        return results
    earlier = {name.removeprefix(_BEFORE): results[name] for name in kept}
    return results.drop_vars(kept).assign(earlier)


def growth_table(
    inputs: xr.Dataset, results: xr.Dataset, units: Sequence[FittedUnit]
) -> pd.DataFrame:
    """A row for each size of the design that grew, with its values `before` and `after`.

    Args:
        inputs: Those of a solved Calliope model.
        results: Its results.
        units: Its part-load units.
    """
    rows = []
    if is_grown(results):
        earlier = design_sizes(equipment(inputs, before_growth(results), units))
        for key, after in design_sizes(equipment(inputs, results, units)).items():
            before = earlier.get(key, 0.0)
            if after > before * (1 + _SAME_SIZE):
                rows.append((*key, before, after))
    return pd.DataFrame(rows, columns=_COLUMNS)


def describe_growth(
    inputs: xr.Dataset, results: xr.Dataset, units: Sequence[FittedUnit]
) -> str | None:
    """A sentence on what grew and why, or None if the design is as the solve left it.

    Args:
        inputs: Those of a solved Calliope model.
        results: Its results.
        units: Its part-load units.
    """
    if not is_grown(results):
        return None
    table, names = growth_table(inputs, results, units), UnitNames.of(inputs)
    if table.empty:
        return "On the true curves the schedule fell short, so the same plant is run differently."
    changes = []
    for row in table.head(_MOST_NAMED).itertuples():
        unit = names.power_of(row.carrier)
        if row.measure == "storage":
            unit = names.energy_of(row.carrier)
        elif row.measure == "area":
            unit = ""
        before, after = quantity(row.before, unit), quantity(row.after, unit)
        if before == after:
            before = quantity(row.before, unit, words.precise)
            after = quantity(row.after, unit, words.precise)
        changes.append(f"`{row.tech}` at `{row.node}` from {before} to {after}")
    if len(table) > _MOST_NAMED:
        changes.append(f"{len(table) - _MOST_NAMED} more")
    return f"On the true curves the design fell short, so it was grown: {words.listed(changes)}."


def design_sizes(plant: Iterable[Equipment]) -> dict[tuple[str, str, str, str], float]:
    """The sizes that a design states, by node, tech, measure and carrier."""
    sizes = {}
    for one in plant:
        if not one.chosen:
            continue
        for measure, size in one.sizes.items():
            sizes[one.node, one.tech, measure, one.carrier] = size
        for carrier, size in one.other_capacities.items():
            sizes[one.node, one.tech, "capacity", carrier] = size
    return sizes
