"""From an EnergyPlus input file, which may be a fragment, to one of its chillers or boilers."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from calliope_ext.curves.cycling import WITHOUT_LOSS
from calliope_ext.curves.energyplus import (
    DRY_BULB,
    POWERS,
    WATER,
    WET_BULB,
    WITH_LIFT,
    Boiler,
    Chiller,
    Formula,
)
from calliope_ext.curves.layouts.choosing import choose, some
from calliope_ext.curves.machine import CYCLES, Machine
from calliope_ext.errors import InputError
from calliope_ext.tables.names import listed, suggestion
from calliope_ext.tables.raw import read_text
from calliope_ext.tables.sheet import ReadingLog
from calliope_ext.tables.workbook import cell_at

CHILLERS = {
    "chiller:electric:eir": "Chiller:Electric:EIR",
    "chiller:electric:reformulatedeir": "Chiller:Electric:ReformulatedEIR",
}
BOILER = "boiler:hotwater"

_CYCLES = (
    "below that it cycles without loss, as in EnergyPlus, unless the tech has another Cd or "
    "`part_load_cycling: false`"
)
_CONDENSERS = {
    "": WATER,
    "watercooled": WATER,
    "aircooled": DRY_BULB,
    "evaporativelycooled": WET_BULB,
}
_OF_ONE = [kind for kind in POWERS if not Formula(kind, ()).has_y]
_OF_TWO = [kind for kind in POWERS if kind not in (*_OF_ONE, WITH_LIFT)]


@dataclass(frozen=True)
class IdfObject:
    """An object's type in lower case, and its fields. Field 0 is its name."""

    path: Path
    kind: str
    fields: list[str]

    @property
    def name(self) -> str:
        return self.text(0)

    def text(self, place: int) -> str:
        return cell_at(self.fields, place)

    def optional(self, place: int) -> float | None:
        """A number, or None for a blank."""
        return self.number(place) if self.text(place) else None

    def number(self, place: int, default: float | None = None) -> float:
        """A number, or `default` for a blank."""
        text = self.text(place)
        if not text and default is not None:
            return default
        try:
            value = float(text.casefold().replace("d", "e"))  # Fortran's 1.0D-3
        except ValueError:
            value = math.nan
        if not abs(value) < 1e12:
            raise InputError(
                f"{self.path}, `{self.name}`: field {place + 1} is `{text}`, where a number "
                "belongs. Check that no field before it is missing."
            )
        return value


def read_objects(path: Path) -> list[IdfObject]:
    """Fields end in commas, objects in semicolons, and `!` starts a comment."""
    text = re.sub(r"!.*", "", read_text(path))
    objects = ([field.strip() for field in part.split(",")] for part in text.split(";"))
    return [IdfObject(path, kind.casefold(), fields) for kind, *fields in objects if fields]


def read_idf(path: Path, select: str | None = None) -> Machine:
    """The file's one chiller or boiler, or the one that `select` names."""
    objects = read_objects(path)
    plant = {each.name: each for each in objects if each.kind in (*CHILLERS, BOILER)}
    if not plant:
        others = sorted({o.kind for o in objects if o.kind.startswith(("chiller", "boiler"))})
        unread = f" It has {some(others)}, which cannot be read." if others else ""
        raise InputError(
            f"{path} has no {listed(CHILLERS.values())} or `Boiler:HotWater`. Add one that names "
            f"its curves.{unread}"
        )
    names = list(plant) if select is None else choose(list(plant), select)
    if len(names) != 1:
        cause = f"has {len(names)} machines"
        if select:
            cause += f" like `{select}`"
        options = names or list(plant)
        raise InputError(
            f"{path} {cause}. Name it under `table` in a YAML curve file, and under `select` one "
            f"of {some(options)}." + suggestion(select or "", [] if names else options)
        )
    return machine_of(plant[names[0]], curve_objects(objects))


def curve_objects(objects: Sequence[IdfObject]) -> dict[str, IdfObject]:
    """Return the file's curves by name, in lower case since EnergyPlus ignores case."""
    return {o.name.casefold(): o for o in objects if o.kind.startswith(("curve:", "table:"))}


def machine_of(plant: IdfObject, curves: Mapping[str, IdfObject]) -> Machine:
    """A chiller or a boiler with the curves that it names."""
    ratio = plant.number(3 if plant.kind == BOILER else 2)
    if ratio <= 0:
        raise InputError(f"{plant.path}, `{plant.name}`: its COP or efficiency must be above 0.")
    machine, left_out = (_boiler if plant.kind == BOILER else _chiller)(plant, curves, ratio)
    log = ReadingLog(f"{plant.path}, `{plant.name}`")
    for place, (what, instead) in left_out.items():
        if plant.text(place).strip("0.+"):
            log.note(f"its {what}", f"`{plant.text(place)}` is left out; {instead}")
    readings = (*(line.replace(CYCLES, _CYCLES) for line in machine.curves.readings), *log.readings)
    curves_set = replace(machine.curves, readings=readings, cycling=WITHOUT_LOSS)
    return replace(machine, curves=curves_set)


def _chiller(
    plant: IdfObject, curves: Mapping[str, IdfObject], cop: float
) -> tuple[Machine, dict[int, tuple[str, str]]]:
    """The machine, and the fields that it leaves out, each with what could stand for it."""
    is_reformulated, form = plant.kind.endswith("reformulatedeir"), plant.text(9).casefold()
    # Early versions of the reformulated chiller have no field for the type of its EIRFPLR.
    shift = int(is_reformulated and form in ("", "lift", "leavingcondenserwatertemperature"))
    kinds = _OF_TWO if is_reformulated else _OF_ONE
    if shift and form == "lift":
        kinds = [WITH_LIFT]
    cooled_by = WATER if is_reformulated else _CONDENSERS.get(plant.text(18).casefold())
    if cooled_by is None:
        raise InputError(
            f"{plant.path}, `{plant.name}`: field 19 is `{plant.text(18)}`, where the type of "
            "condenser belongs. Give `WaterCooled`, `AirCooled` or `EvaporativelyCooled`."
        )
    chiller = Chiller(
        cop=cop,
        chilled=plant.number(3, 6.67),
        condenser=plant.number(4, 35.0 if is_reformulated else 29.4),
        capft=_formula(plant, 7, curves, _OF_TWO),
        eirft=_formula(plant, 8, curves, _OF_TWO),
        eirfplr=_formula(plant, 9 + shift, curves, kinds),
        lowest=plant.number(10 + shift, 0.1),
        highest=plant.number(11 + shift, 1.0),
        unloading=plant.number(13 + shift, 0.2),
        fan=0.0 if cooled_by == WATER else plant.number(19, 0.0),
        cooled_by=cooled_by,
    )
    if kinds == [WITH_LIFT] and chiller.condenser <= chiller.chilled:
        raise InputError(f"{plant.path}, `{plant.name}`: its reference lift must be above 0.")
    recovery = 21 + shift if is_reformulated else 23
    left_out = {recovery: ("heat recovery flow (m3/s)", "a table can give the heat a column")}
    if cooled_by == WET_BULB:
        left_out[27] = "basin heater (W/K)", "`part_load_standby` can stand for it"
    left_out[34 if is_reformulated else 38] = "thermosiphon", "a second tech can give free cooling"
    about = f"`{plant.name}`: a {CHILLERS[plant.kind]} with a reference COP of {cop:g}"
    return chiller.machine(str(plant.path), about), left_out


def _boiler(
    plant: IdfObject, curves: Mapping[str, IdfObject], efficiency: float
) -> tuple[Machine, dict[int, tuple[str, str]]]:
    # Before version 9.0 a design outlet temperature came ahead of the flow rate.
    is_number = plant.text(10).replace(".", "", 1).isdigit()
    shift = int(is_number or (not plant.text(10) and bool(plant.text(11))))
    flat = Formula("linear", (1, 0))
    boiler = Boiler(
        efficiency=efficiency,
        normalised=_formula(plant, 5, curves, _OF_ONE + _OF_TWO) if plant.text(5) else flat,
        lowest=plant.number(7 + shift, 0.0),
        highest=plant.number(8 + shift, 1.0),
        water="supply" if plant.text(4).casefold() == "leavingboiler" else "return",
        fuel="electricity" if plant.text(1).casefold() == "electricity" else "fuel",
    )
    about = f"`{plant.name}`: a Boiler:HotWater with a nominal efficiency of {efficiency:g}"
    return boiler.machine(str(plant.path), about), {
        14 + shift: ("parasitic electric load (W)", "a table can give electricity a column"),
        17 + shift: ("off-cycle parasitic fuel load (W)", "`part_load_standby` can stand for it"),
    }


def _formula(
    plant: IdfObject, place: int, curves: Mapping[str, IdfObject], kinds: Sequence[str]
) -> Formula:
    where, name = f"{plant.path}, `{plant.name}`", plant.text(place)
    if (curve := curves.get(name.casefold())) is None:
        raise InputError(
            f"{where} names the curve `{name}`, which the file does not have. Add it."
            + suggestion(name, [each.name for each in curves.values()])
        )
    if (kind := curve.kind.removeprefix("curve:")) not in kinds:
        raise InputError(
            f"{where}: `{name}` is a `{curve.kind}`, which cannot be read here. Use one of "
            f"{some([f'curve:{each}' for each in kinds])}, or give the machine as a table."
        )
    count, limits = len(POWERS[kind]), {}
    inputs = "x" if kind in _OF_ONE else "xy"
    if kind == WITH_LIFT:
        inputs = "xyz"
    for pair, of in enumerate([*inputs, "value"]):
        low, high = (curve.optional(count + end + 2 * pair) for end in (1, 2))
        limits[of] = low, high
        if low is not None and high is not None and low > high:
            raise InputError(
                f"{where}: `{name}` limits its {of} to at least {low:g} and at most {high:g}. "
                "Check that no field before these is missing."
            )
    return Formula(kind, [curve.number(place + 1, 0.0) for place in range(count)], **limits)
