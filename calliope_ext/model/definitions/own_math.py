"""The user's own math, where it names the variables of a unit's on/off state."""

import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from calliope.schemas.math_schema import CalliopeBuildMath

from calliope_ext.errors import Faults, PartLoadWarning
from calliope_ext.model.units.plant import ON_OFF
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.tables.names import listed

_NAMES = re.compile(rf"\b(?:{'|'.join(ON_OFF)})\b")


def on_off_names(math: CalliopeBuildMath) -> set[str]:
    """Those of `ON_OFF` that the math names."""
    texts = (part.model_dump(exclude={"description", "title"}) for _, part in _parts(math))
    return {name for text in texts for name in _NAMES.findall(str(text).replace("\\n", " "))}


def with_starts(fitted: FittedUnit) -> FittedUnit:
    """The unit with its starts and stops followed, whatever its keys."""
    unit = fitted.unit
    return replace(fitted, unit=replace(unit, plant=replace(unit.plant, follows_starts=True)))


def check_without_on_off(math: CalliopeBuildMath, units: Sequence[FittedUnit]) -> None:
    """Under `sve` these variables would count as 0, unless a `where` leaves their rows out."""
    techs = sorted({fitted.unit.tech for fitted in units if not fitted.formulation})
    with Faults() as faults:
        for name, part in _parts(math) if techs else ():
            if missing := sorted(set(_unguarded(part))):
                holder = "its" if hasattr(part, "where") else "a global expression with it in its"
                message = (
                    f"your math's `{name}` uses {listed(missing)}, which `sve` does not give "
                    f"{listed(techs)}, as it has no on/off state. To serve both methods, add "
                    f"`AND {missing[0]}` to {holder} `where`: it is then left out under `sve`. "
                    f"An equation with `where: NOT {missing[0]}` can say what holds instead."
                )
                if any(fitted.formulation for fitted in units):
                    warnings.warn(message, PartLoadWarning, stacklevel=2)
                else:
                    faults.add(message)


def _parts(math: CalliopeBuildMath) -> Iterator[tuple[str, Any]]:
    for group in ("variables", "global_expressions", "constraints", "objectives", "postprocessed"):
        yield from ((name, part) for name, part in math[group].root.items() if part.active)


def _unguarded(part: Any) -> Iterator[str]:
    if _NAMES.search(getattr(part, "where", "")) or not hasattr(part, "equations"):
        return
    waiting = list(part.equations)
    while waiting:
        equation = waiting.pop()
        if not _NAMES.search(equation.where):
            yield from _NAMES.findall(equation.expression)
            if equation in part.equations:
                for name in re.findall(r"\$(\w+)", equation.expression):
                    waiting += part.sub_expressions.root.get(name, ())
