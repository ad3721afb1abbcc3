"""The objects in an EnergyPlus input file, which may be a fragment with no `Version`."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

from calliope_ext.curves.raw import read_text
from calliope_ext.errors import InputError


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
        """A field; those left off the end are blank."""
        return self.fields[place] if place < len(self.fields) else ""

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
