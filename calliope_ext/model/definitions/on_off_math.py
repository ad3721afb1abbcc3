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

_ON_OFF_NAMES = re.compile(rf"\b(?:{'|'.join(ON_OFF)})\b")


def on_off_names(math: CalliopeBuildMath) -> set[str]:
    """Return the variables of a unit's on/off state that the math names."""
    texts = (part.model_dump(exclude={"description", "title"}) for _, part in _parts(math))
    return {name for text in texts for name in _ON_OFF_NAMES.findall(str(text).replace("\\n", " "))}


def with_starts(fitted: FittedUnit) -> FittedUnit:
    """Return the unit with its starts and stops followed, whatever its keys."""
    unit = fitted.unit
    return replace(fitted, unit=replace(unit, plant=replace(unit.plant, follows_starts=True)))


def check_without_on_off(math: CalliopeBuildMath, units: Sequence[FittedUnit]) -> None:
    """Refuse math whose on/off variables would silently count as 0 under `sve`.

    It is only warned of if some other unit has an on/off state.
    """
    techs = sorted({fitted.unit.tech for fitted in units if not fitted.formulation})
    if not techs:
        return
    with Faults() as faults:
        for name, part in _parts(math):
            missing = sorted(set(_unguarded(part)))
            if not missing:
                continue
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
    """Yield the on/off variables that a part uses without asking for one in a `where`."""
    if _ON_OFF_NAMES.search(getattr(part, "where", "")) or not hasattr(part, "equations"):
        return
    waiting = list(part.equations)
    while waiting:
        equation = waiting.pop()
        if not _ON_OFF_NAMES.search(equation.where):
            yield from _ON_OFF_NAMES.findall(equation.expression)
            if equation in part.equations:
                for name in re.findall(r"\$(\w+)", equation.expression):
                    waiting += part.sub_expressions.root.get(name, ())
