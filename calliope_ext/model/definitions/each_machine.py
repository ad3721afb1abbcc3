"""A unit's math once more for each of its machines, where they have sizes of their own."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from calliope_ext.model.definitions.math_library import Math, MathFile, names_in
from calliope_ext.model.units.plant import EACH, ON_OFF, each

_GROUPS = ("variables", "global_expressions", "constraints")
_SPLIT = "any(part_load_split, over=carriers)"


def write_for_each_machine(math: Math, files: Sequence[MathFile]) -> None:
    """Add the machines' parts to `math`, which was joined from `files`. See each_machine.yaml."""
    parts = [
        (group, name, file.each_machine)
        for file in files
        for group in _GROUPS
        for name in names_in(file, group)
        if file.each_machine and "techs" in math[group][name]["foreach"]
    ]
    names = {name: each(name) for _, name, _ in parts}
    for own in (name for group in math.values() for name in group if name.startswith(EACH)):
        names |= {prefix + own.removeprefix(EACH): own for prefix in ("", "part_load_")}
    for group, name, mode in parts:
        whole = math[group][name]
        one = _renamed(whole, names)
        dims = [dim for dim in one["foreach"] if dim != "timesteps"]
        math[group][each(name)] = one | {
            "description": f"For each machine: {whole['description']}",
            "foreach": [*dims, "curve_machines", *one["foreach"][len(dims) :]],
            "where": f"({one['where']}) AND part_load_own_size AND {_SPLIT}",
        }
        if mode == "instead" and group != "global_expressions" and name not in ON_OFF:
            whole["where"] = f"({whole['where']}) AND NOT {_SPLIT}"


def _renamed(part: Any, names: Mapping[str, str]) -> Any:
    if isinstance(part, str):
        return re.sub(r"(?<![$\w])\w+", lambda word: names.get(word[0], word[0]), part)
    if isinstance(part, list):
        return [_renamed(item, names) for item in part]
    if isinstance(part, dict):
        return {key: _renamed(value, names) for key, value in part.items()}
    return part
