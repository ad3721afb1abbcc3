"""From an EnergyPlus input file, which may be a fragment, to one of its chillers or boilers."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from calliope_ext.curves.energyplus import POWERS, Boiler, Chiller, Formula
from calliope_ext.curves.formats.workbook import cell_at
from calliope_ext.curves.layouts.choosing import choose, some
from calliope_ext.curves.machine import Machine
from calliope_ext.curves.names import suggestion
from calliope_ext.curves.raw import read_text
from calliope_ext.errors import InputError

CHILLER, BOILER = "chiller:electric:eir", "boiler:hotwater"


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
    plant = {each.name: each for each in objects if each.kind in (CHILLER, BOILER)}
    if not plant:
        others = sorted({o.kind for o in objects if o.kind.startswith(("chiller", "boiler"))})
        raise InputError(
            f"{path} has no `Chiller:Electric:EIR` or `Boiler:HotWater`. Add one that names its "
            "curves." + f" It has {some(others)}, which cannot be read." * bool(others)
        )
    names = list(plant) if select is None else choose(list(plant), select)
    if len(names) != 1:
        cause = f"has {len(names)} machines" + f" like `{select}`" * bool(select)
        options = names or list(plant)
        raise InputError(
            f"{path} {cause}. Name it under `table` in a YAML curve file, and under `select` one "
            f"of {some(options)}." + suggestion(select or "", [] if names else options)
        )
    return machine_of(plant[names[0]], curve_objects(objects))


def curve_objects(objects: Sequence[IdfObject]) -> dict[str, IdfObject]:
    """By name in lower case, as EnergyPlus ignores it."""
    return {o.name.casefold(): o for o in objects if o.kind.startswith(("curve:", "table:"))}


def machine_of(plant: IdfObject, curves: Mapping[str, IdfObject]) -> Machine:
    """A chiller or a boiler with the curves that it names."""

    def formula(place: int, has_y: bool | None) -> Formula:
        return _formula(plant, plant.text(place), curves, has_y)

    ratio = plant.number(2 if plant.kind == CHILLER else 3)
    if ratio <= 0:
        raise InputError(f"{plant.path}, `{plant.name}`: its COP or efficiency must be above 0.")
    if plant.kind == CHILLER:
        air_cooled = plant.text(18).casefold() in ("aircooled", "evaporativelycooled")
        lowest = plant.number(10, 0.1)
        chiller = Chiller(
            cop=ratio,
            chilled=plant.number(3, 6.67),
            condenser=plant.number(4, 29.4),
            capft=formula(7, True),
            eirft=formula(8, True),
            eirfplr=formula(9, False),
            lowest=lowest,
            highest=plant.number(11, 1.0),
            unloading=plant.number(13, 0.2),
            fan=plant.number(19, 0.0) * air_cooled,
            air_cooled=air_cooled,
        )
        about = f"`{plant.name}`: a Chiller:Electric:EIR with a reference COP of {ratio:g}"
        return chiller.machine(str(plant.path), about)

    # Before version 9.0 a design outlet temperature came ahead of the flow rate.
    shift = int(_is_number(plant.text(10)) or (not plant.text(10) and bool(plant.text(11))))
    boiler = Boiler(
        efficiency=ratio,
        normalised=formula(5, None) if plant.text(5) else Formula("linear", (1, 0)),
        lowest=plant.number(7 + shift, 0.0),
        highest=plant.number(8 + shift, 1.0),
        water="supply" if plant.text(4).casefold() == "leavingboiler" else "return",
        fuel="electricity" if plant.text(1).casefold() == "electricity" else "fuel",
    )
    about = f"`{plant.name}`: a Boiler:HotWater with a nominal efficiency of {ratio:g}"
    if _is_number(parasitic := plant.text(14 + shift)) and float(parasitic):
        about += f"; its parasitic electric load of {parasitic} W is left out"
    return boiler.machine(str(plant.path), about)


def _formula(
    plant: IdfObject, name: str, curves: Mapping[str, IdfObject], needs_y: bool | None
) -> Formula:
    where = f"{plant.path}, `{plant.name}`"
    if (curve := curves.get(name.casefold())) is None:
        raise InputError(
            f"{where} names the curve `{name}`, which the file does not have. Add it."
            + suggestion(name, [each.name for each in curves.values()])
        )
    kind = curve.kind.removeprefix("curve:")
    fitting = [k for k in POWERS if needs_y in (None, Formula(k, ()).has_y)]
    if kind not in fitting:
        raise InputError(
            f"{where}: `{name}` is a `{curve.kind}`, which cannot be read here. Use one of "
            f"{some([f'curve:{each}' for each in fitting])}, or give the machine as a table."
        )
    count, has_y = len(POWERS[kind]), Formula(kind, ()).has_y
    x, *y, value = [
        (curve.optional(count + 1 + 2 * pair), curve.optional(count + 2 + 2 * pair))
        for pair in range(2 + has_y)
    ]
    coefficients = [curve.number(place + 1, 0.0) for place in range(count)]
    return Formula(kind, coefficients, x, y[0] if y else (None, None), value)


def _is_number(text: str) -> bool:
    return text.replace(".", "", 1).isdigit()
