"""Reading a curve file of any kind."""

import warnings
from dataclasses import replace
from os import PathLike
from pathlib import Path

from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.machine import Outdoors
from calliope_ext.errors import PartLoadWarning
from calliope_ext.tables.names import LIBRARY


def read_curve(path: str | PathLike[str], *, weather: Outdoors | None = None) -> CurveSet:
    """Read a table (separated text or `.xlsx`), a YAML curve file, an `.idf` or `library:NAME`.

    Column names come back in lower case, with `_` for spaces.

    Args:
        path: The file, or the name in the library.
        weather: Gives the outdoor temperatures, where the curve's `conditions` do not.
    """
    path = Path(path)
    if _is_yaml(path):
        from calliope_ext.curves.yaml_file import read_yaml  # imports pydantic

        curves = read_yaml(path, weather)
    else:
        from calliope_ext.curves.shapes import with_usual_shape
        from calliope_ext.curves.sources import read_machine

        curves = with_usual_shape(read_machine(path)).in_weather(None, weather)
    if curves.question:
        message = f"{path} depends on temperature, and has no `conditions` to say which."
        warnings.warn(message, PartLoadWarning, stacklevel=2)
    return replace(curves, files=tuple(map(str, files_of(path))))


def files_of(path: Path) -> list[Path]:
    """The files that a curve needs, itself included, without reading their numbers."""
    if path.name.startswith(LIBRARY):
        return []
    if not (_is_yaml(path) and path.is_file()):
        return [path]
    from calliope_ext.curves.schema import read_curve_file

    names = read_curve_file(path).names()
    return [path, *(path.parent / name.replace("\\", "/") for name in names)]


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in (".yaml", ".yml")
