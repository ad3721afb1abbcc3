"""A data table's names, times and units, made those of its model."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from calliope.util.tools import listify

from calliope_ext.errors import InputError, Note, PartLoadWarning, concerning
from calliope_ext.model.reading.quantities import ParameterUnits
from calliope_ext.model.reading.series_clock import ISO, Steps, init_settings, time_labels
from calliope_ext.model.reading.table_names import ModelNames
from calliope_ext.model.reading.timesteps import refuse_offsets
from calliope_ext.tables.data_tables import TIMESTEPS, LabelledTable, as_cells
from calliope_ext.tables.long_columns import CellError, holds_number
from calliope_ext.tables.meter_keys import FileKeys
from calliope_ext.tables.names import plain
from calliope_ext.tables.series_units import SeriesUnit
from calliope_ext.tables.times import has_date, read_stamps
from calliope_ext.unit_names import PREFIX

_DIMENSIONS = ("nodes", "techs", "carriers", "costs", "inputs", TIMESTEPS, "datesteps")


class TableCleaner:
    """Reads the data tables of the resolved definition `data`, whose math has `declared` inputs."""

    def __init__(self, data: Mapping[str, Any], declared: Mapping[str, Any]) -> None:
        self.data, self._declared = data, declared
        self._names = ModelNames.of(data, declared)
        self._pattern = init_settings(data).get("datetime_format")

    def read(
        self, path: Path, settings: Mapping[str, Any]
    ) -> tuple[LabelledTable, pd.Timedelta | None]:
        """Return a table as stock Calliope needs it, and its times' offset from UTC, if any."""
        down, across = (listify(settings.get(axis)) for axis in ("rows", "columns"))
        keys = FileKeys.checked(
            {k: settings[k] for k in FileKeys.model_fields if k in settings}, "its keys"
        )
        table = LabelledTable.read(path, down, across, keys)
        _name_dimensions(table, across, settings.get("rename_dims") or {})
        self._spell_labels(table, across, settings.get("select") or {})
        offset = None
        for dim, labels in _labels_by_dimension(table, across):
            try:
                if dim == TIMESTEPS:
                    offset = self._write_times(table, labels, keys)
                elif dim == "datesteps" and "date_format" not in init_settings(self.data):
                    _write_dates([labels, *table.body[:, len(down) :].T], keys)
            except CellError as error:
                place = f"row {table.rows[error.index]}: " if dim in down else ""
                raise InputError(f"{place}{error}") from None
        if down == [TIMESTEPS]:
            table.keep_rows(~pd.DataFrame(table.body, dtype=object).duplicated().to_numpy())
            self._drop_notes(table, across, path)
        if down == [TIMESTEPS] and table.units:
            self._convert_units(table, across, settings, path)
        return table, offset

    def _spell_labels(
        self, table: LabelledTable, across: Sequence[str], select: Mapping[str, Any]
    ) -> None:
        side = len(table.down)
        for dim, labels in _labels_by_dimension(table, across):
            if dim == TIMESTEPS:
                continue
            selected = list(map(str, listify(select.get(dim))))
            spelt = {label: self._names.spelt(dim, label, selected) for label in set(labels)}
            for at, label in enumerate(labels):
                labels[at], unit = spelt[label]
                if unit and dim in across and list(table.down) == [TIMESTEPS]:
                    table.units.setdefault(side + at, unit)
                elif unit and unit == label:
                    self._refuse_other_unit(label)
        if list(table.down) != [TIMESTEPS]:
            for unit in table.units.values():
                self._refuse_other_unit(unit)

    def _refuse_other_unit(self, heading: str) -> None:
        """Only a column by timestep is converted, so any other must be in the model's units."""
        names = self.data.get("data_definitions") or {}
        own = str(names.get(f"{PREFIX}power") or names.get(f"{PREFIX}energy") or "kW").casefold()
        unit = SeriesUnit.in_heading(heading)
        watts = re.findall(r"(?<![^\W_])([kmg]?w)h?(?![^\W_])", heading.casefold())
        is_own = all(name == own.removesuffix("h") for name in watts)
        if not is_own or unit.is_cents or (not watts and (unit.is_share or unit.unit.kilowatts)):
            raise InputError(
                f"`{heading}` is not in the model's units, and only a column with a row for each "
                "timestep is converted. Convert its values, and remove the unit."
            )

    def _write_times(
        self, table: LabelledTable, labels: np.ndarray, keys: FileKeys
    ) -> pd.Timedelta | None:
        """Rewrite the labels as the model's format has them, unless Calliope reads them right."""
        written = None if keys.dates else as_calliope_reads(pd.Index(labels), self._pattern)
        texts = labels if written is None else time_labels(written, ISO)
        times, offset = table.times(texts.tolist(), keys)
        if written is None or (times != written).any():
            labels[:] = time_labels(times, self._pattern)
        return offset

    def _drop_notes(self, table: LabelledTable, across: Sequence[str], path: Path) -> None:
        """Leave out a column of text that is for no tech or node, on which Calliope would fail."""
        kept = [0]
        for at, place in enumerate(_places(table, across), start=1):
            members = self._names.members
            is_known = all(place[dim] in members[dim] for dim in ("techs", "nodes") if dim in place)
            cells = [] if is_known else list(filter(None, table.body[:50, at]))
            if not cells or any(map(holds_number, cells)) or cells[0].lower() in ("true", "false"):
                kept.append(at)
            else:
                message = f"{path.name}: `{table.header[-1][at]}` holds text, and is left out."
                warnings.warn(message, PartLoadWarning, stacklevel=2)
        if len(kept) > 1:
            table.keep_columns(kept)

    def _convert_units(
        self, table: LabelledTable, across: Sequence[str], settings: Mapping[str, Any], path: Path
    ) -> None:
        """Convert each column that states its unit, as a series from a file would be."""
        times = as_calliope_reads(pd.Index(table.body[:, 0]), self._pattern)
        if times is None or not times.is_unique:
            return
        order = times.argsort()
        hours = np.empty(len(times))
        hours[order] = Steps.at(times[order], {"config": {}}).hours
        added = {dim: listify(own)[0] for dim, own in (settings.get("add_dims") or {}).items()}
        for at, own in enumerate(_places(table, across), start=1):
            place, unit = own | added, SeriesUnit.in_heading(table.units.get(at, ""))
            values = pd.to_numeric(table.body[:, at], errors="coerce").astype(float)
            quantity = ParameterUnits.of(place.get("inputs", ""), place, self.data, self._declared)
            # A tech's name may end in a unit, which then can only be that of its demand or source.
            is_name = any(label.endswith(f"_{table.units.get(at)}") for label in own.values())
            if not unit.text or (
                is_name and not (quantity.is_summed and quantity.scaled_by == "absolute")
            ):
                continue
            if is_name and not quantity.named_unit:
                quantity = replace(quantity, named_unit=unit.text)
            with concerning(f"`{table.header[-1][at]}`"):
                converted = quantity.converted(values, unit, hours)
            converted = converted * hours if quantity.is_summed else converted
            if not np.allclose(converted, values, rtol=1e-12, atol=0, equal_nan=True):
                known = ~np.isnan(values)
                table.body[known, at] = as_cells(converted[known])
                message = (
                    f"{path.name}: `{table.header[-1][at]}` is in {unit.text}, and is converted."
                )
                warnings.warn(message, Note, stacklevel=2)


def as_calliope_reads(labels: pd.Index, pattern: str | None) -> pd.DatetimeIndex | None:
    """Return the times that Calliope reads under a `datetime_format`; None if it cannot."""
    loosely = {} if pattern in (None, ISO) else {"exact": False}
    try:
        refuse_offsets(labels, pattern)
        times = pd.to_datetime(labels, format=pattern or ISO, **loosely)
    except ValueError:
        return None
    return None if times.hasnans else times


def _labels_by_dimension(
    table: LabelledTable, across: Sequence[str]
) -> list[tuple[str, np.ndarray]]:
    """Return each dimension with a view of its labels, through which they can be changed."""
    down = [(dim, table.body[:, at]) for at, dim in enumerate(table.down)]
    return down + [(dim, table.header[at, len(down) :]) for at, dim in enumerate(across)]


def _places(table: LabelledTable, across: Sequence[str]) -> list[dict[str, str]]:
    """Return the labels of each column of values, by dimension."""
    columns = table.header[:, len(table.down) :].T
    return [dict(zip(across, labels, strict=False)) for labels in columns]


def _name_dimensions(
    table: LabelledTable, across: Sequence[str], renamed: Mapping[str, str]
) -> None:
    """Put the dimensions' names in the corner, where Calliope would refuse `Time` or `Techs`."""

    def name(cell: str, dim: str) -> str:
        is_another = plain(cell) in _DIMENSIONS and plain(cell) != dim
        return cell if not cell or is_another or renamed.get(cell) == dim else dim

    side = len(table.down)
    if len(across) < 2:
        table.header[0, :side] = list(map(name, table.header[0], table.down))
        return
    if side:
        corners = [cell if plain(cell) != TIMESTEPS else "" for cell in table.header[:, 0]]
        table.header[:, 0] = list(map(name, corners, across))
    if table.names_row:
        table.names_row[:side] = map(name, table.names_row, table.down)
    elif side and not any(table.body[0, side:]):  # which pandas would take for that row
        table.names_row = [*table.down, *[""] * (table.body.shape[1] - side)]


def _write_dates(columns: Sequence[np.ndarray], keys: FileKeys) -> None:
    """Rewrite the days of a table of typical days as `2030-01-31`, all in one order."""
    dated = [cells for cells in columns if len(cells) and all(map(has_date, cells))]
    if dated:
        settle = "Say which beside `table`, with `dates: day_first` or `dates: month_first`."
        try:
            days = read_stamps(np.concatenate(dated).tolist(), None, keys.dates, settled_by=settle)
        except CellError as error:
            raise InputError(str(error)) from None
        texts = days.days.strftime("%Y-%m-%d").tolist()
        for cells in dated:
            cells[:], texts = texts[: len(cells)], texts[len(cells) :]
