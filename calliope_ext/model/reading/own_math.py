"""Names that a user's math uses and no math declares."""

import functools
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import calliope
from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.backend.arrays.backend import may_apply
from calliope_ext.errors import Faults
from calliope_ext.model.math_library import library, names_in
from calliope_ext.tables.names import listed, suggestion

GROUPS = (
    *("variables", "global_expressions", "constraints", "piecewise_constraints"),
    *("objectives", "postprocessed", "checks"),
)
_DECLARING = ("parameters", "lookups", "variables", "global_expressions")
_KEYWORDS = {"and", "or", "not", "in", "true", "false", "inf"}
_NAME = re.compile(r"(?<![\w.$])[A-Za-z]\w*\b(?![(.]|\s*=(?!=))")
"""Neither a function, nor a keyword argument's name, nor part of a number or of `config.key`."""
_LABEL = re.compile(r"([=<>]=?)\s*[A-Za-z]\w*\b(?!\()")
"""In a condition, a word on the right of a comparison is text."""


def strings(part: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Yield each condition, expression and bound in a part of the math, with its key."""
    if isinstance(part, Mapping):
        for name, value in part.items():
            for own, text in strings(value, name):
                yield ("slices" if name == "slices" and own != "where" else own), text
    elif isinstance(part, list):
        for item in part:
            yield from strings(item, key)
    elif isinstance(part, str) and re.fullmatch(r"where|min|max|([xy]_)?(expression|values)", key):
        yield key, part


def undeclared(part: Any, declared: Collection[str], given: Collection[str] = ()) -> list[str]:
    """List the names that a part of the math uses and that are not `declared`.

    A word that stands alone as an argument or a slice may be text, unless it is `given`.
    """
    found = []
    for key, text in strings(part):
        text = re.sub(r"\[(?:[^\[\]]|\[[^\]]*\])*\]", " ", text)
        text = _LABEL.sub(r"\1 0", text) if key == "where" else text
        for word in _NAME.finditer(text):
            before, after = text[: word.start()].rstrip(), text[word.end() :].lstrip()
            alone = before.endswith(("(", ",", "=")) and after.startswith((",", ")"))
            if word[0] in given or not (alone or key == "slices"):
                found.append(word[0])
    return [
        name
        for name in dict.fromkeys(found)
        if name not in declared and name.lower() not in _KEYWORDS and not _is_ours(name)
    ]


def names_behind(components: Iterable[Any], math: CalliopeBuildMath) -> set[str]:
    """Return the inputs, variables and expressions that components use, directly or not."""
    parts = {name: part for group in _DECLARING for name, part in math[group].root.items()}
    found: set[str] = set()
    waiting = list(components)
    while waiting:
        fields = waiting.pop().model_dump(exclude={"description", "title", "unit"})
        sub_expressions = fields.pop("sub_expressions", {})
        text = str(fields)
        text += str([cases for name, cases in sub_expressions.items() if f"${name}" in text])
        new = (set(re.findall(r"\w+", text.replace("\\n", " "))) & set(parts)) - found
        found |= new
        waiting += [parts[name] for name in new]
    return found


def check_declared(model: calliope.Model, given: Collection[str]) -> None:
    """Refuse the undeclared names that Calliope would parse. `given` names the model's inputs."""
    math = model.math.build
    declared = {name for group in type(math).model_fields for name in math[group].root}
    unloaded = _unloaded_names(model)
    if needs_milp(model):
        declared |= {name for name, title in unloaded.items() if title == "milp"}
    with Faults() as faults:
        for group, name in _own_parts(model):
            names = undeclared(math[group][name].model_dump(), declared, {*given, *unloaded})
            if not (names and may_apply(model, group, name)):
                continue
            for unknown in names:
                if unknown in unloaded:
                    title = unloaded[unknown]
                    cause = f"is part of the math `{title}`. {_how_to_load(title)}"
                else:
                    hint = "" if unknown in given else suggestion(unknown, declared)
                    cause = (
                        f"no math declares.{hint} To use an input, declare it in the math file's "
                        f"`parameters:` block, as in `parameters: {{{unknown}: {{default: 0}}}}`, "
                        "or under `lookups:` if it holds text or true and false."
                    )
                faults.add(f"the math's `{name}` uses `{unknown}`, which {cause}")


def needs_milp(model: calliope.Model) -> bool:
    """Say whether a unit has catalogue sizes, for which Calliope's `milp` math gets loaded."""
    inputs = model.inputs
    if model.config.init.mode == "operate":
        return False
    if "part_load_curve" not in inputs or "flow_cap_per_unit" not in inputs:
        return False
    catalogued = inputs.part_load_curve.notnull() & inputs.flow_cap_per_unit.notnull()
    return bool((catalogued & inputs.active).any())


def _unloaded_names(model: calliope.Model) -> dict[str, str]:
    """Map what is declared by math that the model could load, and does not, to that math."""
    homes: dict[str, str] = {}
    for title, math in model.math.init.model_dump().items():
        if title not in model.runtime.math_priority:
            for group in _DECLARING:
                homes = dict.fromkeys(math.get(group) or (), title) | homes
    return homes


def _how_to_load(title: str) -> str:
    if title in ("operate", "spores"):
        return f"That is loaded only with `config.init.mode: {title}`."
    return f"Put `{title}` before your own math in `config.init.extra_math`."


def unknown_dimensions(model: calliope.Model) -> Iterator[str]:
    """Yield a warning for each part of the user's math over a dimension that the model lacks."""
    math = model.math.build
    known = {*math.dimensions.root, *map(str, model.inputs.dims)}
    for group, name in _own_parts(model):
        dims = getattr(math[group][name], "foreach", ())
        if unknown := [dim for dim in dims if dim not in known and not _is_ours(dim)]:
            yield (
                f"Calliope leaves out the math's `{name}`, since the model has no dimension "
                f"{listed(unknown)}.{suggestion(unknown[0], known)}"
            )


def _own_parts(model: calliope.Model) -> Iterator[tuple[str, str]]:
    """Yield the group and name of each active part that the user's files add or change."""
    files = set(model.config.init.math_paths.root) & set(model.runtime.math_priority)
    for group in GROUPS:
        names = {name for file in files for name in model.math.init[file].root.get(group) or ()}
        yield from (
            (group, n) for n, p in model.math.build[group].root.items() if n in names and p.active
        )


def _is_ours(name: str) -> bool:
    """Say whether a name is of the part-load math, which a model lacks when it is first read."""
    return "part_load" in name or name in _our_names()


@functools.cache
def _our_names() -> frozenset[str]:
    files = library().values()
    return frozenset(name for file in files for name in names_in(file, *file.math))
