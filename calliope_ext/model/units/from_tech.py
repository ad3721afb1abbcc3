"""Reading one part-load unit from its tech's keys, and refusing what cannot be meant."""

import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import calliope

from calliope_ext.curves import CurveSet, read_curve
from calliope_ext.curves.curve import SAME_LOAD
from calliope_ext.errors import Faults, InputError, PartLoadWarning
from calliope_ext.model.units import plant_keys, relative
from calliope_ext.model.units.efficiency_laws import settle
from calliope_ext.model.units.fuels import fuel_mix, say_how_drawn
from calliope_ext.model.units.keys import PREFIX, TechAtNode
from calliope_ext.model.units.outages import with_outages
from calliope_ext.model.units.own_efficiency import OwnEfficiency, OwnLaws, stated_balances
from calliope_ext.model.units.plant import SOURCE, Plant
from calliope_ext.model.units.supply import by_slot, with_source
from calliope_ext.model.units.tech_curve import at_size, curve_of
from calliope_ext.model.units.timeline import Timeline
from calliope_ext.model.units.unit import Sizing, Unit
from calliope_ext.tables.names import listed, suggestion


@dataclass(frozen=True)
class _Capacity:
    sizing: Sizing
    size: float | None
    """The size of one machine, where it is known before the solve."""
    most: float | None


class UnitReader:
    """Reads the units at `places`, whose curve paths are relative to the file `source`."""

    def __init__(self, model: calliope.Model, source: Path, places: list[TechAtNode]) -> None:
        self._source, self._operate = source, model.config.init.mode == "operate"
        self._model, self._timeline = model, Timeline.of(model)
        self._laws = OwnLaws(model, stated_balances(places))
        self._read: Callable[[Path], CurveSet] = functools.cache(read_curve)

    def read(self, at: TechAtNode) -> Unit:
        ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
        _check_can_have_curve(at, ins, outs)
        carrier = _load_carrier(at, ins, outs)
        with Faults() as faults:
            with faults.gathering():
                capacity = _capacity(at, carrier, self._operate)
            plant = plant_keys.read_plant(at, carrier, self._timeline, self._model)
            own = self._laws.of(at, carrier, list(plant.loss_factors))
            table = self._table(self._source.parent / str(at.value("part_load_curve")), own)
            mixed, other_fuels = fuel_mix(at, table, carrier, own.settling())
            own = own.of_mix(mixed, other_fuels) if mixed else own
            curve = self._curve(own, table)
            if scaled := relative.is_relative(at, curve):
                curve = relative.scaled(curve, own.ratios(list(curve.curves[0].flows)), at.inputs)
            min_load = _min_load(at, curve)
        given = [name for name in ins + outs if name in curve.curves[0].flows]
        known = [name for name in (carrier, *given) if name != SOURCE]
        _check_standby(plant, [carrier, *given, *other_fuels])
        if capacity.size is not None:
            curve = at_size(curve, capacity.size / plant.machines)
        others = [name for name in ins + outs if name not in (carrier, SOURCE)]
        ramping = [
            name for name in (*known, *plant.loss_factors) if name == carrier or name != mixed
        ]
        unit = Unit(
            node=at.node,
            tech=at.tech,
            carrier=carrier,
            inputs=tuple(name for name in ins if name in given),
            outputs=tuple(name for name in outs if name in given),
            load_on_input=carrier in ins,
            curve=by_slot(curve, carrier),
            curve_path=str(at.value("part_load_curve")),
            min_load=min_load,
            unit_size=capacity.size if capacity.sizing == "catalogue" else None,
            constant_ratios=own.constant_ratios(given),
            settings=_settings(at),
            sizing=capacity.sizing,
            capacity_max=capacity.most,
            replaces=own.replaced(given),
            uncapped=_uncapped(at, curve, carrier, others, capacity, plant),
            scaled=scaled,
            plant=replace(
                plant,
                ramped=plant_keys.ramped(at, ramping),
                mixed=mixed,
                other_fuels=other_fuels,
                cycling=_cycling(at, plant, min_load),
                floored=plant_keys.floored(at, [name for name in known if name in outs]),
            ),
        )
        say_how_drawn(unit)
        return replace(unit, plant=with_outages(unit, at, self._timeline))

    def _table(self, path: Path, own: OwnEfficiency) -> CurveSet:
        return with_source(self._read(path), own.carrier) if own.is_supply else self._read(path)

    def _curve(self, own: OwnEfficiency, table: CurveSet) -> CurveSet:
        try:
            curve = curve_of(own.at, own.carrier, own.settling(), self._source, lambda _: table)
        except InputError as error:
            if not table.question and (hint := _traded_hint(own, table)):
                cause, newline, template = str(error).partition("\n")
                raise InputError(f"{cause} {hint}{newline}{template}") from error
            raise
        given = list(curve.curves[0].flows)
        if both := [name for name in own.traded if name in given]:
            raise InputError(
                f"`part_load_loss_factor` leaves {listed(both)} free, and the curve ties it to the "
                "load. Remove the key, or the curve's column."
            )
        return curve


def _traded_hint(own: OwnEfficiency, table: CurveSet) -> str | None:
    """For outputs that the curve lacks, which in Calliope may stand for one another."""
    ins, outs = own.at.carriers("carrier_in"), own.at.carriers("carrier_out")
    lacking = [c for c in table.lacks(own.carrier, ins, outs) if c in outs and c not in own.traded]
    if own.carrier not in outs or not lacking or settle(own.settling(), lacking):
        return None
    return (
        f"If {listed(lacking)} is given instead of some `{own.carrier}`, and not beside it, set "
        f"`part_load_loss_factor` to the `{own.carrier}` lost for each unit of it. At 1, any "
        "mix of the outputs will do, as in Calliope."
    )


def _cycling(at: TechAtNode, plant: Plant, min_load: float) -> float | None:
    if plant.cycling is not None and min_load <= 0:
        message = "`part_load_cycling` does nothing, as the unit has no minimum load."
        warnings.warn(f"`{at.tech}`: {message} Set `part_load_min`.", PartLoadWarning, stacklevel=2)
        return None
    return plant.cycling


def _check_can_have_curve(at: TechAtNode, ins: list[str], outs: list[str]) -> None:
    base = at.value("base_tech")
    if base not in ("conversion", "supply"):
        raise InputError(
            f"a `{base}` tech cannot have a `part_load_curve`, as a curve ties the outputs of a "
            "`conversion` or `supply` tech to what it takes in. Move the curve to a conversion "
            "tech beside it."
        )
    if at.value("include_storage"):
        raise InputError(
            "a tech with `include_storage` cannot have a `part_load_curve`, as its inputs need not "
            "follow its outputs. Make the store a tech of its own."
        )
    if base == "supply" and (len(outs) != 1 or at.value("part_load_carrier") == SOURCE):
        raise InputError(
            "a `supply` tech with a curve needs one `carrier_out`, on which its load is measured. "
            "For anything else, make it a conversion tech."
        )
    if both := sorted(set(ins) & set(outs)):
        raise InputError(
            f"{listed(both)} is both an input and an output, so a curve cannot say which it gives. "
            "Keep the net flow only, or give one of them another carrier."
        )
    if not (ins and outs):
        raise InputError("a tech with a curve needs both a `carrier_in` and a `carrier_out`.")


def _check_standby(plant: Plant, known: list[str]) -> None:
    if tied := [name for name in plant.standby if name not in known]:
        raise InputError(
            f"your math ties {listed(tied)} to the unit's other flows, so it can have no "
            "`part_load_standby`. Give the curve a column for it."
        )


def _load_carrier(at: TechAtNode, ins: list[str], outs: list[str]) -> str:
    carrier = at.value("part_load_carrier")
    if carrier is None and len(outs) > 1:
        raise InputError(
            f"the tech has the outputs {listed(outs)}. Set `part_load_carrier` to the carrier "
            "that its load and capacity refer to."
        )
    if carrier is not None and carrier not in ins + outs:
        raise InputError(
            f"`part_load_carrier` is `{carrier}`, which is no carrier of the tech. Choose one of "
            f"{listed(ins + outs)}." + suggestion(str(carrier), ins + outs)
        )
    return carrier or outs[0]


def _min_load(at: TechAtNode, curve: CurveSet) -> float:
    given = at.number("part_load_min")
    if given is None:
        return curve.min_load
    if not curve.min_load - SAME_LOAD <= given <= 1:
        raise InputError(
            f"`part_load_min` is {given:g}, outside {curve.curves[0].source}. Give a fraction from "
            f"{curve.min_load:g}, the curve's lowest load, to 1, or extend the curve."
        )
    return max(given, curve.min_load)


def _capacity(at: TechAtNode, carrier: str, operate: bool) -> _Capacity:
    size = at.number("flow_cap_per_unit", carrier)
    given = at.number("flow_cap", carrier) if operate else None
    if size is None:
        if operate:
            return _Capacity("given", given, given)
        return _Capacity("continuous", None, at.number("flow_cap_max", carrier))
    if size <= 0 or not (operate or at.value("cap_method") == "integer"):
        raise InputError(
            "catalogue sizes need a `flow_cap_per_unit` above 0 and `cap_method: integer`. "
            "Set both, or remove `flow_cap_per_unit`."
        )
    count = at.number("purchased_units" if operate else "purchased_units_max")
    return _Capacity("catalogue", size, given if count is None else count * size)


def _settings(at: TechAtNode) -> dict[str, Any]:
    count = at.number("part_load_breakpoints")
    settings = {name: at.value(PREFIX + name) for name in ("method", "formulation")}
    settings["breakpoints"] = int(count) if count is not None and count.is_integer() else count
    return {name: value for name, value in settings.items() if value is not None}


def _uncapped(
    at: TechAtNode,
    curve: CurveSet,
    carrier: str,
    others: list[str],
    capacity: _Capacity,
    plant: Plant,
) -> list[str]:
    scaled = curve.multipliers is not None and curve.multipliers.capacity is not None
    derated = set(at.values("flow_out_parasitic_eff", carrier)) - {1}
    # Without an index, a machine's size would be the size of its fuel flow too.
    sized_alike = [
        name
        for name in others
        if capacity.sizing == "catalogue" and at.number("flow_cap_per_unit", name) == capacity.size
    ]
    return [carrier] * bool(scaled or derated or plant.loss_factors) + sized_alike
