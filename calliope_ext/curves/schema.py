"""The keys of a YAML curve file."""

import re
from pathlib import Path
from typing import Annotated, Self

from pydantic import Field, FiniteFloat, model_validator

from calliope_ext.errors import InputError
from calliope_ext.tables.names import LIBRARY, listed, plain
from calliope_ext.tables.settings import CheckedKeys
from calliope_ext.tables.yaml_text import load_yaml

FORMAT_VERSION = 1
MAX_SIZES = 20
ON_OFF = "on/off"
_TEMPERATURE = re.compile(r"[-+−]?[\d.,]+ ?(°|deg)? ?[CFK]?", re.IGNORECASE)
_HOMES = {
    "measured": ("table", "points"),
    "select": ("table", "points"),
    "sheet": ("table",),
    "columns": ("table",),
    "rated": ("table", "points", "flows"),
    "heating_value": ("table", "points", "flows"),
}


class Polynomial(CheckedKeys):
    """A flow over one range of load, constant term first."""

    load: tuple[FiniteFloat, FiniteFloat]
    coefficients: Annotated[list[FiniteFloat], Field(min_length=1, max_length=20)]


class Form(CheckedKeys):
    """One curve: a table's path, points written in place, or polynomials."""

    table: str | None = None
    points: dict[str, list[float | str]] | None = None
    flows: dict[str, Annotated[list[Polynomial], Field(min_length=1)]] | None = None
    measured: bool | None = None
    rated: dict[str, float | str] | None = None
    heating_value: str | None = None
    sheet: str | None = None
    select: str | dict[str, str] | None = None
    columns: Annotated[dict[str, str | None], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [
            key for key in ("table", "points", "flows", "sizes") if key in type(self).model_fields
        ]
        if sum(bool(getattr(self, key)) for key in forms) != 1:
            raise ValueError(f"give exactly one of {listed(forms)}.")
        for key, homes in _HOMES.items():
            if getattr(self, key) is not None and not any(getattr(self, at) for at in homes):
                places = " or ".join(f"`{home}`" for home in homes)
                raise ValueError(f"`{key}` belongs beside {places}. Move or remove it.")
        return self


class Size(Form):
    """The curve of a unit of one capacity."""

    size: Annotated[FiniteFloat, Field(gt=0)]


class CurveFile(Form):
    """All the keys of a YAML curve file."""

    sizes: Annotated[list[Size], Field(min_length=2, max_length=MAX_SIZES)] | None = None
    multipliers: str | None = None
    shape: str | None = None
    conditions: str | dict[str, str] | None = None
    format_version: int = FORMAT_VERSION

    @model_validator(mode="after")
    def _one_time_series(self) -> Self:
        if self.conditions_file and self.multipliers:
            raise ValueError("`conditions` sets the multipliers. Keep it or `multipliers`.")
        if self.shape and self.sizes:
            raise ValueError("`shape` is for one table at full load, and not for `sizes`.")
        return self

    @property
    def conditions_file(self) -> str | None:
        """`conditions`, unless it gives temperatures that hold throughout."""
        name = self.conditions
        return name if isinstance(name, str) and not _TEMPERATURE.fullmatch(name) else None

    @property
    def shape_file(self) -> str | None:
        """`shape`, unless it says that the machine is on or off."""
        return None if self.shape is None or plain(self.shape) == plain(ON_OFF) else self.shape

    def names(self) -> list[str]:
        """The other files that this one names."""
        tables = (form.table for form in (self, *(self.sizes or ())))
        names = (*tables, self.multipliers, self.conditions_file, self.shape_file)
        return [name for name in names if name and not name.startswith(LIBRARY)]


def read_curve_file(path: Path) -> CurveFile:
    """Read and validate a YAML curve file."""
    data = load_yaml(path)
    version = data.get("format_version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade calliope-partload."
        )
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected keys among {listed(CurveFile.model_fields)}.")
    return CurveFile.checked(data, path)
