"""The YAML in `results.nc`, read and written by libyaml.

That is ten times as fast as Calliope's reader. It knows only YAML 1.1, where `no` is false and
`1e6` is text, so it is taught the scalars of 1.2 and is never given a file that a user wrote.
"""

import re
from pathlib import Path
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


def read_netcdf(path: Path) -> calliope.Model:
    with replaced(io, "_yaml_load", _load):
        return calliope.read_netcdf(path)


def write_netcdf(model: calliope.Model, path: Path) -> None:
    with replaced(io, "to_yaml", _dump):
        model.to_netcdf(path)


def _load(text: str) -> Any:
    return yaml.load(text, _Loader)


def _dump(data: dict[str, Any]) -> str:
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False)
