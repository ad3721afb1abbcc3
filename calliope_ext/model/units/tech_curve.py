"""The curve that a tech names, matched to its carriers.

A curve may also give a shape alone, one column for a mix of fuels, or the source of a supply tech.
"""

import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.curves import CurveSet, read_curve
from calliope_ext.curves.curve import common_loads
from calliope_ext.curves.machine import Conditions
from calliope_ext.curves.multipliers import Multipliers
from calliope_ext.errors import InputError, Note, PartLoadWarning
from calliope_ext.model.reading.definition import Definition
from calliope_ext.model.reading.series_clock import Steps
from calliope_ext.model.units.efficiency_laws import Law, settle
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import SOURCE
from calliope_ext.model.units.unit import Unit
from calliope_ext.tables.names import listed, plain
from calliope_ext.tables.weather import hours_over


def curve_reader(definition: Definition) -> Callable[[Path], CurveSet]:
    """Return a function that reads each curve file once, in the model's weather if it has any."""
    weather = definition.weather
    if weather is None:
        return functools.cache(read_curve)

    @functools.cache
    def outdoors() -> Conditions:
        hours = hours_over(*Steps.at(definition.horizon, definition.data).period)
        return Conditions(weather.name, weather.temperatures(hours), hours)

    return functools.cache(functools.partial(read_curve, weather=outdoors))


def curve_of(at: TechAtNode, carrier: str, own_laws: list[Law], table: CurveSet) -> CurveSet:
    """Keep a column for each carrier but the load's, less those that the user's laws settle."""
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    if table.question:
        raise InputError(table.question)
    tied = table.lacks(carrier, ins, outs)
    if not settle(own_laws, tied):
        tied = []  # so that the curve is refused for lacking them
    ins, outs = ([name for name in side if name not in tied] for side in (ins, outs))
    return table.for_tech(at.tech, carrier, ins, outs)


def at_size(curve: CurveSet, size: float) -> CurveSet:
    """Return the one curve of a machine whose size is known."""
    if len(curve.curves) == 1:
        return curve
    load, first = common_loads(curve.curves), curve.curves[0]
    flows = {name: curve.at(name, load, size) for name in first.flows}
    return replace(curve, curves=(replace(first, load=load, flows=flows),), sizes=())


def is_relative(at: TechAtNode, curve: CurveSet) -> bool:
    """Say whether a curve gives a shape alone, by its own word or by the tech's key."""
    asked = at.value("part_load_relative")
    if asked not in (None, True, False):
        raise InputError(f"`part_load_relative` is `{asked}`. Give `true` or `false`.")
    if curve.relative and asked is not None and not asked:
        raise InputError(
            f"`part_load_relative` is false, but {curve.curves[0].source} gives only shares of a "
            "rated value. Remove the key, or give the curve real efficiencies."
        )
    return bool(asked) or curve.relative


def scaled_to_own(
    curve: CurveSet, ratios: Mapping[str, np.ndarray] | None, inputs: xr.Dataset
) -> CurveSet:
    """Scale a curve so that the tech's own efficiency holds at full load.

    `ratios` are each flow per unit of the load carrier's: one value, or one for each timestep of
    `inputs`. The curve takes their mean, and what varies about that becomes a multiplier.
    """
    source = curve.curves[0].source
    if ratios is None:
        why = "gives only shares of a rated value" if curve.relative else "is `part_load_relative`"
        raise InputError(
            f"{source} {why}, and the tech states no efficiency for it to scale. What is the "
            "efficiency at full load? Give it as `flow_out_eff`."
        )
    names = list(curve.curves[0].flows)
    if not all(name in ratios and (ratios[name] > 0).all() for name in names):
        raise InputError(
            f"{source} gives a shape alone, and the tech's own efficiencies do not give each of "
            "its flows one value above 0. Tie the flows in your math, as with a heat-to-power "
            f"ratio, or give the curve real flows and remove `part_load_relative`."
        )
    if not all(one.flows[name][-1] > 0 for one in curve.curves for name in names):
        raise InputError(
            f"{source} has a flow of 0 at full load, which `part_load_relative` cannot scale."
        )
    means = {name: float(ratios[name].mean()) for name in names}
    curves = tuple(
        replace(one, flows={n: one.flows[n] * (means[n] / one.flows[n][-1]) for n in names})
        for one in curve.curves
    )
    varying = {
        name: ratios[name] / means[name]
        for name in names
        if not np.allclose(ratios[name] / means[name], 1, rtol=0, atol=1e-9)
    }
    multipliers = _multipliers(curve.multipliers, varying, inputs) if varying else curve.multipliers
    readings = (*curve.readings, "its shape is scaled to the tech's own efficiency at full load")
    return replace(curve, curves=curves, multipliers=multipliers, relative=False, readings=readings)


def _multipliers(
    own: Multipliers | None, varying: Mapping[str, np.ndarray], inputs: xr.Dataset
) -> Multipliers:
    """Join the curve's `own` multipliers with those of an efficiency that varies."""
    if own and own.flows:
        raise InputError(
            f"both the tech's own efficiency and {own.source} change the flows with time, so "
            f"`part_load_relative` would count the weather twice. Keep one of them."
        )
    table = pd.DataFrame(varying, inputs.timesteps.to_index())
    if "datesteps" in inputs:  # the days that clustering left out need a value too
        days = inputs.datesteps.to_index()
        ends = pd.DatetimeIndex([days[0], days[-1] + pd.Timedelta(days=1)])
        table = table.reindex(table.index.union(ends), method="nearest")
    capacity = own.capacity if own else None
    if capacity is not None and capacity.index.hasnans:  # it holds throughout
        capacity = pd.Series(capacity.iloc[0], table.index)
    elif capacity is not None:  # all series share an index
        index = table.index.union(capacity.index)
        end = capacity.index[-1] + capacity.index.to_series().diff().iloc[-1]
        index = index[(index >= capacity.index[0]) & ~(index >= end)]
        table, capacity = table.reindex(index).ffill().bfill(), capacity.reindex(index).ffill()
    flows = {name: table[name] for name in varying}
    return Multipliers(capacity, flows, own.source if own else "the tech's own efficiency")


def fuel_mix(
    at: TechAtNode, table: CurveSet, carrier: str, laws: Sequence[Law]
) -> tuple[str | None, dict[str, float]]:
    """Find the input under which the curve gives a mix of fuels, and the others' worth.

    In Calliope any input will do, unless the user's own `laws` say how much of it is drawn.
    """
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    if len(ins) < 2:
        return None, {}
    lacking = table.lacks(carrier, ins, outs)
    tied: set[str] = set()
    for law in laws:
        drawn = set(law.factors) & set(ins)
        if len(drawn) == 1:
            tied |= drawn
    free = [name for name in ins if name in lacking and name not in tied]
    if not free or settle(laws, lacking):
        return None, {}
    given = [name for name in ins if name not in lacking]
    free.sort(key=lambda name: -_efficiency(at, name))
    fitting = [name for name in free if name not in table.lacks(carrier, [*given, name], outs)]
    if not fitting and len(given) != 1:
        return None, {}
    mixed = (fitting or given)[0]
    own_efficiency = _efficiency(at, mixed)
    worth = {name: _efficiency(at, name) / own_efficiency for name in free if name != mixed}
    return (mixed if worth else None), worth


def note_how_inputs_are_drawn(unit: Unit) -> None:
    """Tell the user whether several inputs are alternatives, which is easily mistaken."""
    plant, flows = unit.plant, unit.curve.curves[0].flows
    kind: type[Warning] = Note
    drawn = [name for name in unit.inputs if flows[name].any()]
    if plant.mixed:
        message = (
            f"{unit.curve_path} has one column for {listed([plant.mixed, *plant.other_fuels])}, "
            "so any mix of them will do, as in Calliope. For an input that is drawn as well, give "
            "the curve a column of its own."
        )
    elif len(drawn) > 1:
        message = (
            f"{unit.curve_path} has a column for each of {listed(drawn)}, so the unit draws all of "
            "them at once. If any one of them will do, as without a curve, keep only one column."
        )
        alike = len({flows[name].tobytes() for name in drawn}) < len(drawn)
        kind = PartLoadWarning if alike else Note
    else:
        return
    warnings.warn(f"`{unit.tech}`: {message}", kind, stacklevel=2)


def _efficiency(at: TechAtNode, name: str) -> float:
    """Return an input's `flow_in_eff` as a share of the best among the tech's inputs."""
    values = at.array("flow_in_eff").fillna(1)
    if "carriers" not in values.dims:
        return 1.0
    ins = values.sel(carriers=at.carriers("carrier_in"))
    shares = ins.sel(carriers=name) / ins.max("carriers")
    if not 0 < shares.max() <= shares.min() * (1 + 1e-9):
        raise InputError(
            f"the curve stands for any mix of the inputs, and the `flow_in_eff` of `{name}` is 0 "
            "or changes with time against the others'. Make it a constant above 0, or give the "
            "curve a column for each input."
        )
    return float(shares.max())


def with_source(curve: CurveSet, output: str) -> CurveSet:
    """Take a supply tech's column of fuel, whatever it is called, for its source."""
    fuels = [name for name in curve.curves[0].flows if plain(name) != plain(output)]
    if curve.table or len(fuels) != 1 or not curve.lacks(output, [SOURCE], [output]):
        return curve
    return _renamed(curve, fuels[0], SOURCE, flows=True)


def by_data_carrier(curve: CurveSet, output: str) -> CurveSet:
    """Move the source's multipliers under the output, where Calliope will hold them."""
    return _renamed(curve, SOURCE, output, flows=False)


def _renamed(curve: CurveSet, old: str, new: str, flows: bool) -> CurveSet:
    def name_of(column: str) -> str:
        return new if plain(column) == plain(old) else column

    if flows:
        curves = (
            replace(one, flows={name_of(name): flow for name, flow in one.flows.items()})
            for one in curve.curves
        )
        curve = replace(curve, curves=tuple(curves))
    if curve.multipliers:
        series = {name_of(name): values for name, values in curve.multipliers.flows.items()}
        curve = replace(curve, multipliers=replace(curve.multipliers, flows=series))
    return curve
