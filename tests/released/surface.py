"""All that a program can rely on, as lines of text.

`python -m tests.released.surface` prints them. A release keeps its lines in `surface.txt`.
"""

import dataclasses
import inspect

import calliope_ext
from calliope_ext.cli import main
from calliope_ext.curves import Curve, CurveSet, Multipliers
from calliope_ext.curves.schema import CurveFile, Polynomial, Size
from calliope_ext.fitting import Breakpoints
from calliope_ext.mip.outcome import Progress
from calliope_ext.model.units.keys import KEYS
from calliope_ext.results.study.config import AnnualConfig, InputPrice, StudyConfig

RETURNED = (Curve, CurveSet, Multipliers, Breakpoints, Progress)
"""What public functions hand out, though `calliope_ext` does not export it."""


def arguments(name, function):
    """Also the arguments that a caller must give, as `required` lines."""
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if each.kind == each.KEYWORD_ONLY else f"position {place}"
        yield f"argument {name}({each.name}) {position}"
        if each.default is each.empty:
            yield f"required {name}({each.name})"
        elif not callable(each.default):
            yield f"default {name}({each.name}={each.default!r})"


def members(cls):
    names = {
        name for base in cls.__mro__ if "calliope_ext" in base.__module__ for name in vars(base)
    }
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
        yield from arguments(cls.__name__, cls)
    for name in sorted(name for name in names if not name.startswith("_")):
        yield f"name {cls.__name__}.{name}"
        method = getattr(cls, name, None)
        if inspect.isfunction(method) or inspect.ismethod(method):
            yield from arguments(f"{cls.__name__}.{name}", method)


def commands():
    for name, command in main.commands.items():
        yield f"name calliope-partload {name}"
        for option in command.params:
            for flag in option.opts + option.secondary_opts:
                yield f"flag calliope-partload {name}({flag})"
                if option.required:
                    yield f"required calliope-partload {name}({flag})"
            for choice in getattr(option.type, "choices", ()):
                yield f"choice calliope-partload {name}({option.opts[0]} {choice})"


def surface():
    for name in calliope_ext.__all__:
        yield f"name {name}"
        public = getattr(calliope_ext, name)
        yield from members(public) if inspect.isclass(public) else arguments(name, public)
    for cls in RETURNED:
        yield from members(cls)
    yield from commands()
    yield from (f"tech key {key}" for key in KEYS)
    files = {"config": StudyConfig, "config.annual": AnnualConfig, "config.prices": InputPrice}
    files |= {"curve": CurveFile, "curve.sizes": Size, "curve.flows": Polynomial}
    for file, schema in files.items():
        yield f"name {file}"
        for key, field in schema.model_fields.items():
            yield f"key {file}({key})"
            if field.is_required():
                yield f"required {file}({key})"


if __name__ == "__main__":
    print("\n".join(sorted(set(surface()))))
