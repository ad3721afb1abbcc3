"""The three places that a machine comes from: a table, an EnergyPlus file or the library."""

from pathlib import Path

from calliope_ext.curves.idf_file import read_idf
from calliope_ext.curves.layouts.choosing import Selection
from calliope_ext.curves.layouts.finding import read_load_sheet
from calliope_ext.curves.library import find_entry
from calliope_ext.curves.machine import Machine
from calliope_ext.curves.names import LIBRARY, listed
from calliope_ext.curves.quantities.nameplate import Nameplate
from calliope_ext.curves.table import machine_in
from calliope_ext.errors import InputError

_BLANK = Nameplate()


def read_machine(
    path: Path,
    nameplate: Nameplate = _BLANK,
    sheet: str | None = None,
    select: Selection = None,
    measured: bool | None = None,
) -> Machine:
    """The arguments are a YAML curve file's keys."""
    in_library = path.name.startswith(LIBRARY)
    if not (in_library or path.suffix.lower() == ".idf"):
        return machine_in(read_load_sheet(path, sheet), nameplate, select, measured)
    name = select if isinstance(select, str) and not in_library else None
    idle = {
        "rated": nameplate.rated,
        "heating_value": nameplate.heating_value,
        "sheet": sheet,
        "measured": measured,
        "select": select != name,
    }
    if any(idle.values()):
        raise InputError(
            f"{path.name} is no table, so {listed(filter(idle.get, idle))} cannot apply to it as "
            "written. Remove the key."
        )
    if in_library:
        return find_entry(path.name.removeprefix(LIBRARY)).machine()
    return read_idf(path, name)
