"""The curve that a tech names, matched to its carriers."""

import functools
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from calliope_ext.curves import CurveSet, read_curve
from calliope_ext.curves.curve import common_loads
from calliope_ext.curves.machine import Conditions
from calliope_ext.errors import InputError
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.reading.series_clock import Steps
from calliope_ext.model.units.efficiency_laws import Law, settle
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.tables.weather import hours_over


def curve_reader(definition: Definition) -> Callable[[Path], CurveSet]:
    """Return a function that reads each curve file once, in the model's weather if it has any."""
    weather = definition.weather
    if weather is None:
        return functools.cache(read_curve)

    @functools.cache
    def outdoors() -> Conditions:
        hours = hours_over(*Steps.at(definition.horizon, definition.data).period)
        return Conditions(str(weather.path), weather.temperatures(hours), hours)

    return functools.cache(functools.partial(read_curve, weather=outdoors))


def curve_of(
    at: TechAtNode,
    carrier: str,
    own_laws: list[Law],
    source: Path,
    read: Callable[[Path], CurveSet],
) -> CurveSet:
    """A column for each carrier but the load's, less those that the user's own laws settle."""
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    table = read(source.parent / str(at.value("part_load_curve")))
    if table.question:
        raise InputError(table.question)
    tied = table.lacks(carrier, ins, outs)
    if not settle(own_laws, tied):
        tied = []  # so that the curve is refused for lacking them
    ins, outs = ([name for name in side if name not in tied] for side in (ins, outs))
    return table.for_tech(at.tech, carrier, ins, outs)


def at_size(curve: CurveSet, size: float) -> CurveSet:
    """The one curve of a machine whose size is known."""
    if len(curve.curves) == 1:
        return curve
    load, first = common_loads(curve.curves), curve.curves[0]
    flows = {name: curve.at(name, load, size) for name in first.flows}
    return replace(curve, curves=(replace(first, load=load, flows=flows),), sizes=())
