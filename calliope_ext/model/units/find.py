"""Reading a model's part-load units from their techs' keys, and refusing what cannot be meant."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import calliope

from calliope_ext.curves import CurveSet
from calliope_ext.curves.curve import SAME_LOAD
from calliope_ext.errors import Faults, InputError, concerning
from calliope_ext.model.reading.definition import Definition, tech_blocks
from calliope_ext.model.units import modes, plant_keys
from calliope_ext.model.units.efficiency_laws import OwnEfficiency, OwnLaws, settle, stated_balances
from calliope_ext.model.units.key_warnings import warn_of_clashes, warn_of_ignored_keys
from calliope_ext.model.units.keys import (
    PLANT_KEYS,
    PREFIX,
    TechAtNode,
    active_places,
    check_spelling,
)
from calliope_ext.model.units.plant import SOURCE, Plant
from calliope_ext.model.units.plausibility import warn_if_implausible, warn_of_mixed_heating_values
from calliope_ext.model.units.tech_curve import (
    at_size,
    by_data_carrier,
    curve_of,
    curve_reader,
    fuel_mix,
    is_relative,
    note_how_inputs_are_drawn,
    scaled_to_own,
    with_source,
)
from calliope_ext.model.units.timeline import Timeline, with_outages
from calliope_ext.model.units.unit import Sizing, Unit
from calliope_ext.model.units.waste import waste_can_pay
from calliope_ext.tables.names import listed, suggestion
from calliope_ext.unit_names import UnitNames


def find_units(model: calliope.Model, definition: Definition) -> tuple[Unit, ...]:
    """Read every active tech with a curve, at each of its nodes, and warn of likely mistakes.

    Args:
        model: The model as plain Calliope reads it.
        definition: Its resolved definition, from whose file the curves' paths lead.
    """
    places = active_places(model.inputs)
    curved = [at for at in places if at.values("part_load_curve")]

    found: dict[tuple[str, str], Unit] = {}
    with Faults() as faults:
        with faults.gathering():
            check_spelling(model)
        if not faults:  # or the curve may only be misspelt
            _check_keys_have_curve(places, curved, definition, faults)
        if not curved:
            return ()
        reader = _UnitReader(model, definition, curved)
        for at in sorted(curved, key=lambda at: bool(at.values(modes.MODE_OF))):
            with faults.gathering(), concerning(at.name):
                host = modes.host_of(at, curved)
                if host is None:
                    found[at.node, at.tech] = reader.read(at)
                elif (host.node, host.tech) in found:  # or else it has been refused
                    found[at.node, at.tech] = reader.read(at, found[host.node, host.tech])
    units = modes.with_modes_named([found[at.node, at.tech] for at in curved])
    warn_of_ignored_keys(model, units)
    names = UnitNames.of(model.inputs)
    for at, unit in zip(curved, units, strict=True):
        warn_if_implausible(unit, names)
        warn_of_clashes(at, unit)
    warn_of_mixed_heating_values(units)

    also_plain = {at.tech for at in places if not any(at is other for other in curved)}
    return tuple(
        replace(unit, at_every_node=unit.tech not in also_plain, waste_can_pay=can_pay)
        for unit, can_pay in zip(units, waste_can_pay(model, units), strict=True)
    )


def _check_keys_have_curve(
    places: list[TechAtNode], curved: list[TechAtNode], definition: Definition, faults: Faults
) -> None:
    """Refuse keys that would be ignored without a curve, unless one was unset on purpose."""
    meant = {at.tech for at in curved}
    meant |= {tech for tech, block in tech_blocks(definition.data) if "part_load_curve" in block}
    for at in places:
        keys = [key for key in PLANT_KEYS if at.values(key) and "techs" in at.inputs[key].dims]
        if keys and at.tech not in meant:
            faults.add(
                f"`{at.tech}` has {listed(keys)} but no `part_load_curve`. Give it a curve, "
                "which may be a straight line, or remove the key."
            )


@dataclass(frozen=True)
class _Capacity:
    """How a unit's capacity is decided, and the most that it can be."""

    sizing: Sizing
    size: float | None
    """The size of one machine, where it is known before the solve."""
    most: float | None


class _UnitReader:
    """Reads the units at `places`, whose curves' paths lead from the definition's file."""

    def __init__(
        self, model: calliope.Model, definition: Definition, places: list[TechAtNode]
    ) -> None:
        self._source, self._operate = definition.source, model.config.init.mode == "operate"
        self._model, self._timeline = model, Timeline.of(model)
        self._laws = OwnLaws(model, stated_balances(places))
        self._read = curve_reader(definition)

    def read(self, at: TechAtNode, host: Unit | None = None) -> Unit:
        """Read a unit, which may be another mode of a `host`."""
        ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
        _check_can_have_curve(at, ins, outs)
        carrier = _load_carrier(at, ins, outs)
        with Faults() as faults:
            if host is None:
                with faults.gathering():
                    capacity = _capacity(at, carrier, self._operate)
            plant = plant_keys.read_plant(at, carrier, self._timeline, self._model)
            own = self._laws.of(at, carrier, list(plant.loss_factors))
            table = self._table(self._source.parent / str(at.value("part_load_curve")), own)
            mixed, other_fuels = fuel_mix(at, table, carrier, own.settling())
            own = own.of_mix(mixed, other_fuels) if mixed else own
            curve = self._curve(own, table)
            scaled = is_relative(at, curve)
            if scaled:
                curve = scaled_to_own(curve, own.ratios(list(curve.curves[0].flows)), at.inputs)
            min_load = _min_load(at, curve)
            plant = plant_keys.with_cycling(plant, at, curve, min_load)
        limits = {}
        if host is not None:
            plant = modes.as_mode(plant, at, carrier, curve, host)
            capacity = _capacity_of_mode(host, plant.mode_size)
            limits = _own_limits(at, [name for name in ins + outs if name != SOURCE])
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
            curve=by_data_carrier(curve, carrier),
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
            capacity_limits=limits,
            plant=replace(
                plant,
                ramped=plant_keys.ramped(at, ramping),
                mixed=mixed,
                other_fuels=other_fuels,
                floored=plant_keys.floored(at, [name for name in known if name in outs]),
            ),
        )
        note_how_inputs_are_drawn(unit)
        return replace(unit, plant=with_outages(unit, at, self._timeline))

    def _table(self, path: Path, own: OwnEfficiency) -> CurveSet:
        return with_source(self._read(path), own.carrier) if own.is_supply else self._read(path)

    def _curve(self, own: OwnEfficiency, table: CurveSet) -> CurveSet:
        try:
            curve = curve_of(own.at, own.carrier, own.settling(), table)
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
    """Suggest a loss factor for outputs that the curve lacks and that may replace its own."""
    ins, outs = own.at.carriers("carrier_in"), own.at.carriers("carrier_out")
    lacking = [c for c in table.lacks(own.carrier, ins, outs) if c in outs and c not in own.traded]
    if own.carrier not in outs or not lacking or settle(own.settling(), lacking):
        return None
    return (
        f"If {listed(lacking)} is given instead of some `{own.carrier}`, and not beside it, set "
        f"`part_load_loss_factor` to the `{own.carrier}` lost for each unit of it. At 1, any "
        "mix of the outputs will do, as in Calliope."
    )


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


def _capacity_of_mode(host: Unit, mode_size: float) -> _Capacity:
    size = host.unit_size or (host.capacity_max if host.sizing == "given" else None)
    most = host.capacity_max
    return _Capacity(host.sizing, size and size * mode_size, most and most * mode_size)


def _own_limits(at: TechAtNode, carriers: list[str]) -> dict[str, float]:
    limits = {name: at.number("flow_cap_max", name) for name in carriers}
    return {name: limit for name, limit in limits.items() if limit is not None}


def _settings(at: TechAtNode) -> dict[str, Any]:
    """Return the tech's own choices of method, formulation and breakpoints."""
    count = at.number("part_load_breakpoints")
    settings = {name: at.value(PREFIX + name) for name in ("method", "formulation")}
    settings["breakpoints"] = count
    if count is not None and count.is_integer():
        settings["breakpoints"] = int(count)
    return {name: value for name, value in settings.items() if value is not None}


def _uncapped(
    at: TechAtNode,
    curve: CurveSet,
    carrier: str,
    others: list[str],
    capacity: _Capacity,
    plant: Plant,
) -> list[str]:
    """Name the carriers whose `flow_cap` would cut the curve short."""
    scaled = curve.multipliers is not None and curve.multipliers.capacity is not None
    derated = set(at.values("flow_out_parasitic_eff", carrier)) - {1}
    # Without an index, a machine's size would be the size of its fuel flow too.
    sized_alike = [
        name
        for name in others
        if capacity.sizing == "catalogue" and at.number("flow_cap_per_unit", name) == capacity.size
    ]
    if scaled or derated or plant.loss_factors:
        return [carrier, *sized_alike]
    return sized_alike
