"""Reading a curve file of any kind."""

from os import PathLike
from pathlib import Path

from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.names import LIBRARY
from calliope_ext.curves.table import read_table


def read_curve(path: str | PathLike[str]) -> CurveSet:
    """Read a table (CSV, other separated text or `.xlsx`) or a YAML curve file.

    Column names come back in lower case, with `_` for spaces.
    """
    path = Path(path)
    if path.suffix.lower() not in (".yaml", ".yml"):
        return read_table(path)
    from calliope_ext.curves.yaml_file import read_yaml  # imports pydantic

    return read_yaml(path)


def files_of(path: Path) -> list[Path]:
    """The files that a curve needs, itself included, without reading their numbers."""
    if is_library(path):
        return []
    if path.suffix.lower() not in (".yaml", ".yml") or not path.is_file():
        return [path]
    from calliope_ext.curves.schema import read_curve_file

    names = read_curve_file(path).names()
    return [path, *(path.parent / name.replace("\\", "/") for name in names)]


def is_library(path: Path) -> bool:
    """Whether a path is `library:NAME`, from whatever folder."""
    return path.name.startswith(LIBRARY)
