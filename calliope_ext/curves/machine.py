"""A machine whose curve depends on temperatures, under the conditions that it will meet."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.multipliers import derated
from calliope_ext.curves.temperatures import Axis, Response, separable_form
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.tables.names import listed, plain
from calliope_ext.tables.sheet import ReadingLog
from calliope_ext.tables.vocabulary import ENTERING, LEAVING, PLACES, place_of, words_of

if TYPE_CHECKING:
    import pandas as pd

CYCLES = "such a machine cycles below that, and here it is off unless it has `part_load_cycling`"

_EXACT = 1e-9
_LARGE_ERROR = 0.05
_INDOORS = words_of("indoor inside room supply return leaving outlet exhaust evaporator coil water")
_OUTSIDE = {"outdoor", "condenser", "source", "wet bulb"}


@dataclass(frozen=True)
class Conditions:
    """Temperatures in °C by name: one for each of the `times`, or a single one that holds."""

    source: str
    values: Mapping[str, np.ndarray]
    times: "pd.DatetimeIndex | None" = None
    unitless: tuple[str, ...] = ()

    def joined(self, hourly: "Conditions") -> "Conditions":
        """Return these temperatures with others that vary, over the period that both cover."""
        import pandas as pd

        table = pd.DataFrame(dict(hourly.values), hourly.times)
        if self.times is None or len(self.times) == 1:
            table = table.assign(**{name: own[0] for name, own in self.values.items()})
        else:
            end = self.times[-1] + (self.times[-1] - self.times[-2])
            table = table[(table.index >= self.times[0]) & (table.index < end)]
            table = table.join(
                pd.DataFrame(dict(self.values), self.times).reindex(table.index, method="ffill")
            )
        if table.empty:
            raise InputError(f"{self.source} has no temperatures on the model's dates. Extend it.")
        values = {name: column.to_numpy() for name, column in table.items()}
        return Conditions(f"{self.source} with {hourly.source}", values, table.index, self.unitless)


Outdoors = Callable[[], Conditions]
"""Gives a site's `outdoor` and `wet bulb` temperatures, and is called only when needed."""


@dataclass(frozen=True)
class Machine:
    """The curve that holds where no conditions are given, and how temperatures change it."""

    curves: CurveSet
    response: Response | None = None
    lacks_loads: bool = False
    """Whether its table names no load at all, and so leaves open how it runs at part load."""

    @classmethod
    def without_reference(cls, like: CurveSet, response: Response) -> Self:
        """Make a machine that is rated at no temperature, so that a model must give conditions."""
        middle = [axis.points[len(axis.points) // 2] for axis in response.axes]
        names = " and ".join(axis.name for axis in response.axes)
        shown = " and ".join(f"{value:.4g} °C" for value in middle)
        curves = replace(
            _at(like, response, np.array([middle])),
            question=(
                f"{like.curves[0].source} is a curve of load and {names}. Name it under `table` in "
                "a YAML curve file, and under `conditions` a time series of temperatures, or one "
                "that holds throughout. For outdoor temperatures, a model may name its `weather`."
            ),
            readings=(*like.readings, f"without `conditions`: shown at {shown}"),
        )
        return cls(curves, response)

    def in_weather(self, given: Conditions | None, weather: Outdoors | None) -> CurveSet:
        """Return the curves under the `given` conditions, with the rest from the weather."""
        axes = self.response.axes if self.response and weather else ()
        open_axes = [axis for axis in axes if _outdoor_place(axis.name)]
        if given and open_axes:
            with suppress(InputError), warnings.catch_warnings(action="ignore"):
                settled = _match(ReadingLog(given.source), axes, list(given.values))
                open_axes = [axis for axis in open_axes if axis not in settled]
        if not (weather and open_axes):
            return self.under(given) if given else self.curves
        outdoors = weather()
        values = {axis.name: outdoors.values[_outdoor_place(axis.name)] for axis in open_axes}
        if any(np.isnan(own).any() for own in values.values()):
            raise InputError(f"{outdoors.source} lacks the humidity for a wet-bulb temperature.")
        outdoors = replace(outdoors, values=values)
        return self.under(given.joined(outdoors) if given else outdoors)

    def under(self, conditions: Conditions) -> CurveSet:
        """The one shape and its multipliers, with the true table if these fall short of it."""
        curves, response = self.curves, self.response
        source = curves.curves[0].source
        if response is None:
            raise InputError(
                f"{source} depends on no temperature, so `conditions` has nothing to act on. Give "
                "a table with each load at each temperature, or remove the key."
            )
        log = ReadingLog(conditions.source)
        temperatures = response.within(_temperatures(log, Path(source).name, response, conditions))
        readings = [line for line in curves.readings if not line.startswith("without `cond")]
        if caution := response.caution(temperatures):
            log.note(source, caution, PartLoadWarning)
        states = response.at(temperatures)
        if not all(
            (values > 0).all() for values in (states[0], *(f[:, -1] for f in states[1].values()))
        ):
            raise InputError(
                f"{source} has no capacity, or no flow, at some temperatures of "
                f"{conditions.source}. Check their units, or narrow the curve's limits."
            )
        like = curves.curves[0]
        if conditions.times is None:
            return replace(
                _at(curves, response, temperatures),
                multipliers=derated(None, float(states[0][0]), conditions.source),
                as_rated={}
                if curves.question
                else {n: float(f[-1]) for n, f in like.flows.items()},
                question="",
                readings=(*readings, *log.readings),
            )
        if curves.question:
            like = replace(
                like, flows={name: flow.mean(axis=0) for name, flow in states[1].items()}
            )
            log.say("the curve", "the mean over these temperatures, times a factor for each")
        curve, multipliers, error = separable_form(
            like, states, conditions.times, conditions.source
        )
        table = None
        if error > _EXACT:
            import pandas as pd

            hourly = pd.DataFrame(temperatures, conditions.times)
            table = replace(response.tabled(like, temperatures), conditions=hourly)
            meaning = (
                f"one shape with a factor for each time is within {error:.2%} of the table at "
                "these temperatures; the ex-post analysis uses the table"
            )
            if error > _LARGE_ERROR:
                log.note("formulation", meaning, PartLoadWarning)
            log.say("formulation", meaning)
        log.say("formulation", "one shape with a factor for each time holds this exactly")
        return replace(
            curves,
            curves=(curve,),
            multipliers=multipliers,
            table=table,
            question="",
            readings=(*readings, *log.readings),
        )


def _outdoor_place(name: str) -> str:
    """Return `outdoor` or `wet bulb` for a temperature that the weather sets, and else nothing."""
    words = words_of(name)
    if words & _INDOORS:
        return ""
    if words & PLACES["wet bulb"]:
        return "wet bulb"
    return "outdoor" if words & PLACES["outdoor"] else ""


def _at(like: CurveSet, response: Response, temperatures: np.ndarray) -> CurveSet:
    flows = {name: flow[0] for name, flow in response.at(temperatures)[1].items()}
    return replace(like, curves=(replace(like.curves[0], flows=flows),))


def _note_outside(
    log: ReadingLog, curve: str, name: str, values: np.ndarray, response: Response, axis: Axis
) -> None:
    """Warn of temperatures beyond an axis. Where the machine would only do better, it is a note."""
    low, high = axis.points[0], axis.points[-1]
    below, above = int((values < low - 0.06).sum()), int((values > high + 0.06).sum())
    if not below + above:
        return
    edges = np.tile([np.median(one.points) for one in response.axes], (2, 1))
    edges[:, response.axes.index(axis)] = low, high
    at_low, at_high = np.broadcast_to(response.at(edges)[0], 2)
    harder = (0 if at_low > at_high else below) + (0 if at_high > at_low else above)
    meaning = (
        f"{harder or below + above} of {values.size} values lie outside the range of {curve}, "
        f"{low:.4g} to {high:.4g} °C, so its edge is held there"
    )
    if harder:
        log.note(f"`{name}`", meaning, PartLoadWarning)
    else:
        log.note(f"`{name}`", f"{meaning}, which errs on the safe side")


def _temperatures(
    log: ReadingLog, curve: str, response: Response, conditions: Conditions
) -> np.ndarray:
    """A column for each axis of the curve that messages call `curve`."""
    axes = response.axes
    names = _match(log, axes, list(conditions.values))
    columns = []
    for axis in axes:
        if axis not in names:
            if axis.default is None:
                raise InputError(
                    f"{conditions.source} gives {listed(conditions.values)}, and the curve needs "
                    f"{listed(axis.name for axis in axes)}. Give a column of each name, or fix "
                    f"one that is tabled, as in `select: {{{axis.name}: {axis.points[0]:.4g} °C}}`."
                )
            log.say(axis.name, f"{axis.default:.4g} °C, as rated")
            columns.append(np.array([axis.default]))
            continue
        name = names[axis]
        values = conditions.values[name]
        if name in conditions.unitless and axis.unit not in ("°C", ""):
            raise InputError(
                f"{conditions.source}: `{name}` has no unit, and the table is in {axis.unit}. Add "
                "(°C) or (°F)."
            )
        span = " to ".join(dict.fromkeys(f"{end:.4g}" for end in (values.min(), values.max())))
        log.say(f"conditions, `{name}`", f"the curve's {axis.name}, {span} °C")
        _note_outside(log, curve, name, values, response, axis)
        ways = [(bool(w & ENTERING), bool(w & LEAVING)) for w in map(words_of, (name, axis.name))]
        if set(ways) == {(True, False), (False, True)}:
            meaning = f"taken for the curve's {axis.name}, though the two differ by several degrees"
            log.note(f"the side of `{name}`", meaning, PartLoadWarning)
        columns.append(values)
    for name in (name for name in conditions.values if name not in names.values()):
        log.note(f"`{name}`", "not a temperature of the curve, and left out")
    return np.column_stack(np.broadcast_arrays(*columns)).astype(float)


def _match(log: ReadingLog, axes: tuple[Axis, ...], names: list[str]) -> dict[Axis, str]:
    """Match temperatures to axes by name, then by place. A lone one serves the first in need."""
    places = {name: place_of(words_of(name)) for name in (*names, *(axis.name for axis in axes))}
    found: dict[Axis, str] = {}
    for trait in (plain, places.get):
        for axis in (axis for axis in axes if axis not in found and trait(axis.name)):
            alike = [n for n in names if n not in found.values() and trait(n) == trait(axis.name)]
            found |= {axis: alike[0]} if len(alike) == 1 else {}
    left = [name for name in names if name not in found.values()]
    needy = [
        axis for axis in axes if axis not in found and (axis.default is None or axis is axes[0])
    ]
    for axis in needy:
        near = [name for name in left if {places[name], places[axis.name]} <= _OUTSIDE]
        near = near or (left if len(needy) == 1 and (axis.default is None or not found) else [])
        if len(near) == 1:
            found[axis] = name = near[0]
            left.remove(name)
            if places[name] and places[axis.name]:
                log.note(f"`{name}`", f"taken for the curve's {axis.name}", PartLoadWarning)
    if not found:
        raise InputError(
            f"{log.source} gives {listed(names)}, and the curve needs "
            f"{listed(axis.name for axis in axes)}. Give the columns these names."
        )
    return found
