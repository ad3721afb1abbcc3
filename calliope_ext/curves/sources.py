"""The three places that a machine comes from: a table, an EnergyPlus file or the library."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from calliope_ext.curves.idf_file import read_idf
from calliope_ext.curves.layouts.choosing import Selection
from calliope_ext.curves.layouts.described import draft, read_described_sheet
from calliope_ext.curves.layouts.finding import read_load_sheet
from calliope_ext.curves.library import find_entry
from calliope_ext.curves.machine import Machine
from calliope_ext.curves.quantities.nameplate import Nameplate
from calliope_ext.curves.table import machine_in
from calliope_ext.errors import InputError
from calliope_ext.tables.names import LIBRARY, listed
from calliope_ext.tables.sheet import ColumnError

_BLANK = Nameplate()


def read_machine(
    path: Path,
    nameplate: Nameplate = _BLANK,
    sheet: str | None = None,
    select: Selection = None,
    measured: bool | None = None,
    columns: Mapping[str, str] | None = None,
) -> Machine:
    """The arguments are a YAML curve file's keys."""
    in_library = path.name.startswith(LIBRARY)
    keys = {
        "sheet": sheet,
        "select": select,
        "measured": measured,
        "rated": {name: str(amount) for name, amount in nameplate.rated.items()},
        "heating_value": nameplate.heating_value and str(nameplate.heating_value),
        "columns": columns,
    }
    keys = {key: value for key, value in keys.items() if value not in (None, {})}
    if not (in_library or path.suffix.lower() == ".idf"):
        try:
            table = (
                read_described_sheet(path, sheet, columns)
                if columns
                else read_load_sheet(path, sheet)
            )
            machine = machine_in(table, nameplate, select, measured)
        except ColumnError as error:
            raise InputError(f"{error}{draft(path, keys, str(error))}") from None
        return replace(machine, curves=replace(machine.curves, draft=partial(draft, path, keys)))
    name = select if isinstance(select, str) and not in_library else None
    if idle := [key for key in keys if keys[key] and not (key == "select" and name)]:
        raise InputError(
            f"{path.name} is no table, so {listed(idle)} cannot apply to it as "
            "written. Remove the key."
        )
    if in_library:
        return find_entry(path.name.removeprefix(LIBRARY)).machine()
    return read_idf(path, name)
