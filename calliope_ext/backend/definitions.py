"""The values in a model's YAML as arrays, in one pass: Calliope merges them tech by tech."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from calliope.preprocess.model_data import ModelDataBuilder

_stock_dataset = ModelDataBuilder._definition_to_ds


class _NotPlain(Exception):
    """A definition that is left to Calliope, which may well refuse it."""


@dataclass(frozen=True)
class _Table:
    """One parameter of one tech or node, which is the `owner`th of the definition."""

    owner: int
    labels: dict[str, tuple[Any, ...]]
    values: np.ndarray


def to_dataset(
    builder: ModelDataBuilder, definition: Any, exclude: set | None = None
) -> xr.Dataset:
    """Turn a definition into arrays, as Calliope's `_definition_to_ds` does."""
    flags = {name for name, part in builder.math.lookups._active.items() if part["dtype"] == "bool"}
    tables = defaultdict(list)
    since: dict[str, dict[Any, int]] = defaultdict(dict)  # the first owner to use each label
    try:
        for owner, (member, keys) in enumerate(definition.root.items()):
            dumped = keys.model_dump(exclude=exclude).items()
            given = {name: builder._prepare_input_data(name, value) for name, value in dumped}
            for name in sorted(given):
                table = _table(owner, definition._dim, member, given[name], name in flags)
                tables[name].append(table)
                for dim, labels in table.labels.items():
                    since[dim] = dict.fromkeys(labels, owner) | since[dim]
        if any(_mixes_text_and_numbers(own) for own in tables.values()):
            raise _NotPlain
        kinds = [set(map(type, labels)) for labels in since.values()]
        if len(definition.root) < 2 or tables.keys() & since.keys():
            raise _NotPlain
        if any(kind not in ({str}, {int}) for kind in kinds):
            raise _NotPlain
    except _NotPlain:
        return _stock_dataset(builder, definition, exclude)
    axes = {dim: pd.Series(first).sort_index() for dim, first in since.items()}
    arrays = {name: _merged(own, axes) for name, own in tables.items()}
    return xr.Dataset(arrays, {dim: axis.index.rename(dim) for dim, axis in axes.items()})


def _table(owner: int, dim: str, member: str, given: Any, is_flag: bool) -> _Table:
    dims, cells = [dim, *given.dims], [(member, *cell) for cell in given.index]
    values = given.data if isinstance(given.data, list) else [given.data] * len(cells)
    kinds = set(map(type, values))
    lengths = {len(part) for row in (dims, *cells) for part in (row, set(row))}
    if not (
        len(lengths) == 1
        and len(set(cells)) == len(cells) == len(values)
        and (kinds <= {int, float} or kinds in ({str}, {type(None)}, {bool} if is_flag else None))
    ):
        raise _NotPlain
    labels = dict(zip(dims, zip(*cells, strict=True), strict=True))
    return _Table(owner, labels, np.array(values, object if kinds == {str} else float))


def _mixes_text_and_numbers(tables: list[_Table]) -> bool:
    return len({table.values.dtype for table in tables if pd.notna(table.values).any()}) > 1


def _merged(tables: list[_Table], axes: dict[str, pd.Series]) -> xr.Variable:
    """Join all owners' values of one parameter into an array.

    A table without a dimension spreads over the labels that Calliope has met by the time it must.
    """
    since: dict[str, int] = {}
    for table in tables:
        since |= {dim: table.owner for dim in table.labels if dim not in since}
    dtype = np.result_type(*(table.values for table in tables))
    array = np.full([len(axes[dim]) for dim in since], np.nan, dtype)
    positions = {dim: {label: i for i, label in enumerate(axes[dim].index)} for dim in since}
    for table in tables:
        spread = [dim for dim in since if dim not in table.labels]
        met = [np.flatnonzero(axes[d].to_numpy() <= max(table.owner, since[d])) for d in spread]
        cells, *grids = np.ix_(np.arange(table.values.size), *met)
        at = dict(zip(spread, grids, strict=True))
        for dim, labels in table.labels.items():
            at[dim] = np.array([positions[dim][label] for label in labels])[cells]
        array[tuple(at[dim] for dim in since)] = table.values[cells]
    return xr.Variable(tuple(since), array, fastpath=True)
