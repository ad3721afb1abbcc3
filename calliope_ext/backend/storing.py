"""Reading and writing a Calliope model as netCDF.

The YAML within the file goes through libyaml, which is ten times as fast as Calliope's reader. It
knows only YAML 1.1, where `no` is false and `1e6` is text, so it is taught the scalars of 1.2 and
is never given a file that a user wrote.
"""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import calliope
import numpy as np
import yaml
from calliope import io

from calliope_ext.backend.replacing import replaced

_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]+",
    "float": r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|\.(inf|Inf|INF))|\.(nan|NaN|NAN)",
    "timestamp": r"\d{4}-\d\d-\d\d([Tt ]\d\d:\d\d:\d\d(\.\d*)?(Z|[-+]\d\d:\d\d)?)?",
}
_Loader: Any = type(
    "Loader", (getattr(yaml, "CSafeLoader", yaml.SafeLoader),), {"yaml_implicit_resolvers": {}}
)
for _tag, _pattern in _SCALARS.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"({_pattern})$"), None)

_Dumper: Any = type("Dumper", (getattr(yaml, "CSafeDumper", yaml.SafeDumper),), {})
_Dumper.add_multi_representer(dict, _Dumper.represent_dict)
_Dumper.add_multi_representer(np.generic, lambda out, value: out.represent_data(value.item()))
_Dumper.add_multi_representer(Path, lambda out, path: out.represent_data(str(path)))
_Dumper.add_representer(
    str, lambda out, text: out.represent_scalar("tag:yaml.org,2002:str", text, style='"')
)


@contextmanager
def netcdf_scratch() -> Iterator[Path]:
    """A path for a temporary netCDF file.

    On Windows, netCDF opens no file in a folder whose path has other letters than ASCII's, as the
    user's own folders may. Windows has a public folder that serves then.
    """
    parent = None if gettempdir().isascii() else os.environ.get("PUBLIC")
    with TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder) / "model.nc"


def read_netcdf(path: Path) -> calliope.Model:
    """Read a model, as `calliope.read_netcdf` does, from a path that netCDF can open."""
    with replaced(io, "_yaml_load", _load):
        return calliope.read_netcdf(path)


def write_netcdf(model: calliope.Model, path: Path) -> None:
    """Write a model, as `Model.to_netcdf` does, to any path."""
    with replaced(io, "to_yaml", _dump):
        if str(path.absolute()).isascii():
            model.to_netcdf(path)
            return
        with netcdf_scratch() as scratch:
            model.to_netcdf(scratch)
            shutil.copyfile(scratch, path)


def _load(text: str) -> Any:
    return yaml.load(text, _Loader)


def _dump(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False)
