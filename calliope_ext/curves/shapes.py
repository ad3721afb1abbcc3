"""A datasheet at full load alone, with the part-load shape of another curve."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from calliope_ext.curves.curve import Curve
from calliope_ext.curves.machine import Machine
from calliope_ext.curves.sources import read_machine
from calliope_ext.curves.temperatures import States
from calliope_ext.errors import InputError
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.names import INPUT, LIBRARY, listed
from calliope_ext.tables.sheet import ReadingLog

_OF_HEAT_PUMPS = Path(f"{LIBRARY}heat_pump")
_LEAST_COP = 1.5


def with_usual_shape(machine: Machine) -> Machine:
    """Give a heat pump's or chiller's datasheet that has no loads the library's shape."""
    if not machine.lacks_loads:
        return machine
    curve = machine.curves.curves[0]
    log = ReadingLog(curve.source)
    drawn = [flow[-1] for name, flow in curve.flows.items() if _is_input(name)]
    if len(drawn) == 1 and drawn[0] * _LEAST_COP < 1:
        machine = with_shape(machine, _OF_HEAT_PUMPS)
        meaning = (
            f"not in the table, so it is that of `{_OF_HEAT_PUMPS}`: the COP of full load, down to "
            f"a load of {machine.curves.min_load:g}. In a YAML curve file, `shape` names another "
            "curve, or is `on/off`"
        )
    else:
        meaning = "not in the table, so the unit is on or off. A YAML curve file can name a `shape`"
    log.note("the part-load shape", meaning)
    readings = [line for line in machine.curves.readings if not line.startswith("the part-load")]
    return replace(machine, curves=replace(machine.curves, readings=(*readings, *log.readings)))


def with_shape(machine: Machine, path: Path) -> Machine:
    """Return a machine that is known at full load, with each flow falling as in another curve.

    Args:
        machine: One that is on or off.
        path: A table, an EnergyPlus file or an entry of the library, which is taken as rated.
    """
    curves, own = machine.curves, machine.curves.curves[0]
    if not curves.on_off:
        raise InputError(f"{own.source} has part loads of its own. Remove `shape`.")
    if path.suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"`shape` names {path.name}. Name a table, an `.idf` or `library:NAME`.")
    other = read_machine(path).curves
    if other.on_off:
        raise InputError(f"{path.name} has no part loads, so it gives no `shape`. Name another.")
    shape = other.curves[0]
    columns = _matched(own, shape)
    shares = dict.fromkeys(own.flows, shape.load)
    shares |= {name: shape.flows[at] / shape.flows[at][-1] for name, at in columns.items()}

    def shaped(flows: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: flow[..., -1:] * shares[name] for name, flow in flows.items()}

    def on_shape(curve: Curve) -> Curve:
        return replace(curve, load=shape.load, flows=shaped(curve.flows))

    reading = f"the part-load shape: that of `{path.name}`, from a load of {shape.min_load:g}"
    if others := [name for name in own.flows if name not in columns]:
        reading += f", with {listed(others)} in step with the load"
    readings = (*(line for line in curves.readings if "on or off" not in line), reading)
    curves = replace(curves, curves=(on_shape(own),), on_off=False, readings=readings)
    response = machine.response
    if response is None:
        return Machine(curves)

    def at(temperatures: np.ndarray) -> States:
        capacity, flows = response.at(temperatures)
        return capacity, shaped(flows)

    table = response.table
    if table is not None:
        table = replace(table, curves=tuple(map(on_shape, table.curves)))
    return Machine(curves, replace(response, at=at, table=table))


def _matched(own: Curve, shape: Curve) -> dict[str, str]:
    """Find the shape's column for each of a machine's: the one input, or the one that is akin."""
    found = {}
    offered = [name for name, flow in shape.flows.items() if flow[-1] > 0]
    for name in own.flows:
        alike = [other for other in offered if _is_input(other) == _is_input(name)]
        if len(own.flows) == len(offered) == 1:
            alike = offered
        elif len(alike) > 1 or not _is_input(name):
            family = known.family_named(name)
            alike = [one for one in alike if known.are_akin(known.family_named(one), family)]
        if len(alike) == 1:
            found[name] = alike[0]
    if not found:
        raise InputError(
            f"{shape.source} gives {listed(shape.flows)}, none of which is like the "
            f"{listed(own.flows)} of {own.source}. Name another `shape`, or rename its columns."
        )
    return found


def _is_input(name: str) -> bool:
    side, family = known.side_of(known.words_of(name)), known.family_named(name)
    if name == INPUT or side:
        return name == INPUT or side == "in"
    return family in known.BURNT or family in known.ELECTRIC
