"""The keys of a YAML curve file."""

from collections.abc import Hashable
from pathlib import Path
from typing import Annotated, Any, Self

import yaml
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, model_validator

from calliope_ext.curves.names import LIBRARY, listed, suggestion
from calliope_ext.curves.raw import read_text
from calliope_ext.errors import InputError

FORMAT_VERSION = 1
MAX_SIZES = 20
_MAX_CHARACTERS = 1_000_000


class _Keys(BaseModel):
    model_config = ConfigDict(frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            raise ValueError(f"expected keys among {listed(cls.model_fields)}.")
        for key in data:
            if key not in cls.model_fields:
                raise ValueError(
                    f"`{key}` is not one of the keys {listed(cls.model_fields)}."
                    + suggestion(str(key), cls.model_fields)
                )
        return data


class Polynomial(_Keys):
    """A flow over one range of load, constant term first."""

    load: tuple[FiniteFloat, FiniteFloat]
    coefficients: Annotated[list[FiniteFloat], Field(min_length=1, max_length=20)]


class Form(_Keys):
    """One curve: a table's path, points written in place, or polynomials."""

    table: str | None = None
    points: dict[str, list[float | str]] | None = None
    flows: dict[str, Annotated[list[Polynomial], Field(min_length=1)]] | None = None
    measured: bool | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [
            key for key in ("table", "points", "flows", "sizes") if key in type(self).model_fields
        ]
        if sum(bool(getattr(self, key)) for key in forms) != 1:
            raise ValueError(f"give exactly one of {listed(forms)}.")
        if self.measured is not None and not (self.table or self.points):
            raise ValueError("`measured` belongs beside `table` or `points`. Move or remove it.")
        return self


class Size(Form):
    """The curve of a unit of one capacity."""

    size: Annotated[FiniteFloat, Field(gt=0)]


class CurveFile(Form):
    """A whole file."""

    sizes: Annotated[list[Size], Field(min_length=2, max_length=MAX_SIZES)] | None = None
    multipliers: str | None = None
    format_version: int = FORMAT_VERSION

    def names(self) -> list[str]:
        """The other files that this one names."""
        names = (self.table, self.multipliers, *(size.table for size in self.sizes or ()))
        return [name for name in names if name and not name.startswith(LIBRARY)]


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML readers silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"`{key.value}` is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_curve_file(path: Path) -> CurveFile:
    """Read and validate a YAML curve file."""
    text = read_text(path)
    if len(text) > _MAX_CHARACTERS:
        raise InputError(
            f"{path} is longer than the limit of {_MAX_CHARACTERS:,} characters. Move its points "
            "to a CSV file, and name that under `table`."
        )
    try:
        data = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"{path}, line {mark.line + 1}" if mark else path
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"{where} is not valid YAML: {cause}.") from error
    version = data.get("format_version") if isinstance(data, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade calliope-partload."
        )
    try:
        return CurveFile.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        keys = [f"entry {key + 1}" if isinstance(key, int) else f"`{key}`" for key in first["loc"]]
        cause = first["msg"].removeprefix("Value error, ")
        end = "" if cause.endswith((".", "?")) else "."
        raise InputError(f"{', '.join([str(path), *keys])}: {cause}{end}") from error
