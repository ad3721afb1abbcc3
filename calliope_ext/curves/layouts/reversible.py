"""One mode out of the table of a machine that either heats or cools."""

from collections.abc import Mapping

from calliope_ext.curves.layouts.choosing import Selection
from calliope_ext.errors import InputError
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.names import plain
from calliope_ext.tables.numbers import is_gap
from calliope_ext.tables.sheet import Column, Sheet

_MODES = ("heat", "cooling")
_HOW = """\
{source} has both {heating} and {cooling}, so it is of a machine that either heats or cools. \
Make each mode a tech, with a YAML curve file that selects its columns:

# heating.yaml
table: {name}
select: heating

# cooling.yaml
table: {name}
select: cooling

# in the model, with both techs at the node
heat_pump:  # with the costs, the lifetime and the limits on size
  base_tech: conversion
  carrier_in: electricity
  carrier_out: heat
  part_load_curve: heating.yaml
heat_pump_cooling:
  base_tech: conversion
  carrier_in: electricity
  carrier_out: cooling
  part_load_curve: cooling.yaml
  part_load_mode_of: heat_pump"""


def one_mode(sheet: Sheet, select: Selection) -> tuple[Sheet, Selection]:
    """Return the table without the mode that is not selected, and what is left to select.

    A table with one input for both its COPs is of a machine that heats and cools at once.
    """
    ratios = {_mode(column): column for column in sheet.columns if _is_ratio(column)}
    inputs = [c for c in sheet.columns if c.heading.side == "in" and c.heading.role == "flow"]
    if not set(_MODES) <= set(ratios) or any(_mode(column) is None for column in inputs):
        return sheet, select
    wanted, rest = _wanted(select)
    if wanted is None:
        if isinstance(select, str):
            return sheet, select
        labels = {"heating": ratios["heat"].label, "cooling": ratios["cooling"].label}
        raise InputError(_HOW.format(source=sheet.source, name=_file_name(sheet), **labels))
    others = [column for column in sheet.columns if _mode(column) not in (None, wanted)]
    for column in others:
        sheet.log.say(column.label, "not selected")
    sheet = sheet.without(others)
    own = [column for column in sheet.columns if _mode(column)]
    rows = range(len(sheet.places))
    return sheet.only(row for row in rows if not all(is_gap(c.cells[row]) for c in own)), rest


def _wanted(select: Selection) -> tuple[str | None, Selection]:
    """Return the mode that `select` names, alone or under `mode`, and the rest of `select`."""
    name, rest = select, None
    if isinstance(select, Mapping):
        name = next((select[key] for key in select if plain(key) == "mode"), None)
        rest = {key: value for key, value in select.items() if plain(key) != "mode"}
    words = known.words_of(str(name))
    return next((mode for mode in _MODES if words <= known.FAMILIES[mode]), None), rest


def _mode(column: Column) -> str | None:
    words = column.heading.words
    if words & known.EER:
        return "cooling"
    return next((mode for mode in reversed(_MODES) if words & known.FAMILIES[mode]), None)


def _is_ratio(column: Column) -> bool:
    return column.heading.role in ("efficiency", "consumption")


def _file_name(sheet: Sheet) -> str:
    name = sheet.source.replace("\\", "/").rpartition("/")[2]
    return name.removesuffix(" (turned)").partition(", sheet")[0]
