"""The files of math/: Calliope's YAML, with a section `loading` that says how each is used."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import resources
from typing import Any, Literal

import yaml

Math = dict[str, Any]

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class MathFile:
    """One file of math/. The fields after `math` are the keys of its section `loading`."""

    math: Math
    when: str = ""
    """The file is loaded if a tech, or `data_definitions`, has this input."""
    is_key: bool = False
    """Whether `when` is a key that users give a unit, and that the math takes as it stands.

    Such a key needs no Python. Its values are numbers of 0 or more, by `costs` if it is a cost.
    """
    needs_on_off: bool = False
    """Whether that key means nothing without an on/off state, as under `sve`."""
    needs: Sequence[str] = ()
    """The files that it builds on."""
    adds: Mapping[str, str] = field(default_factory=dict)
    """By expression of Calliope's, a term to add to it."""
    replaces: Mapping[str, str] = field(default_factory=dict)
    """By constraint of Calliope's, where the file's own rows stand in for it."""
    cases: Mapping[str, Mapping[str, Sequence[Math]]] = field(default_factory=dict)
    """By constraint of Calliope's and its sub-expression, cases that outrank the model's own."""
    rereads: Mapping[str, str] = field(default_factory=dict)
    """By flow, what all other files are to mean by it."""
    each_machine: Literal["", "instead", "too"] = ""
    """Whether it is written for each machine of its own size, instead of for their total or too."""
    any_tech: bool = False
    """Whether its inputs are part of the definition, as they do not depend on a unit's fit."""
    holds_ex_post: bool = False
    """Whether its rows hold on the true curves too."""


@functools.cache
def library() -> dict[str, MathFile]:
    """Return every file of math/ by its name."""
    files = {}
    for path in sorted((resources.files("calliope_ext") / "math").iterdir(), key=str):
        math = yaml.load(path.read_text(encoding="utf-8"), _LOADER)
        files[path.name.removesuffix(".yaml")] = MathFile(math, **math.pop("loading", {}))
    return files


def math_keys() -> dict[str, MathFile]:
    """Return the tech keys that the files declare, each with its file."""
    return {file.when: file for file in library().values() if file.is_key}


def names_in(file: MathFile, *groups: str) -> list[str]:
    """Return the names of a file's parts in these groups, such as `constraints`."""
    return [name for group in groups for name in file.math.get(group, ())]
