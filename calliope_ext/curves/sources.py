"""The three places that a machine comes from: a table, an EnergyPlus file or the library."""

from pathlib import Path

from calliope_ext.curves.idf_file import read_idf
from calliope_ext.curves.layouts.choosing import Selection
from calliope_ext.curves.layouts.finding import read_load_sheet
from calliope_ext.curves.library import find_entry
from calliope_ext.curves.names import LIBRARY, listed
from calliope_ext.curves.quantities.given import Given
from calliope_ext.curves.table import machine_in
from calliope_ext.curves.weather import Machine
from calliope_ext.errors import InputError


def read_machine(
    path: Path,
    given: Given,
    sheet: str | None = None,
    select: Selection = None,
    measured: bool | None = None,
) -> Machine:
    """The arguments are a YAML curve file's keys."""
    in_library = path.name.startswith(LIBRARY)
    if not (in_library or path.suffix.lower() == ".idf"):
        return machine_in(read_load_sheet(path, sheet), given, select, measured)
    name = select if isinstance(select, str) and not in_library else None
    idle = {
        "rated": given.rated,
        "heating_value": given.heating_value,
        "sheet": sheet,
        "measured": measured,
        "select": select != name,
    }
    if any(idle.values()):
        raise InputError(
            f"{path.name} is no table, so {listed(filter(idle.get, idle))} cannot apply to it as "
            "written. Remove the key."
        )
    return (
        find_entry(path.name.removeprefix(LIBRARY)).machine()
        if in_library
        else read_idf(path, name)
    )
