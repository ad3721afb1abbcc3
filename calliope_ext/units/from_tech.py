"""Reading one part-load unit from its tech's keys, and refusing what cannot be meant."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calliope_ext.curves import CurveSet
from calliope_ext.curves.curve import SAME_LOAD
from calliope_ext.curves.names import listed, suggestion
from calliope_ext.errors import InputError
from calliope_ext.units import efficiency_laws
from calliope_ext.units.efficiency_laws import BALANCE, Law
from calliope_ext.units.keys import PREFIX, TechAtNode
from calliope_ext.units.tech_curve import at_size, curve_of
from calliope_ext.units.unit import Sizing, Unit

_EFFICIENCIES = ("flow_in_eff", "flow_out_eff", "flow_out_parasitic_eff")


@dataclass(frozen=True)
class _Capacity:
    sizing: Sizing
    size: float | None
    """The size of one machine, where it is known before the solve."""
    most: float | None


def read_unit(
    at: TechAtNode, here: list[Law], source: Path, read: Callable[[Path], CurveSet], operate: bool
) -> Unit:
    """`here` are the laws that tie the tech's flows; curve paths are relative to `source`."""
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    _check_can_have_curve(at, ins, outs)
    carrier = _load_carrier(at, ins, outs)
    others = [name for name in ins + outs if name != carrier]
    own_laws = [law for law in here if law.constraint != BALANCE]
    curve = curve_of(at, carrier, own_laws, source, read)
    tied = set(others) - set(curve.curves[0].flows)

    replaces: dict[str, list[str]] = {BALANCE: []}
    for law in own_laws:
        if not set(law.factors) & tied:
            replaces.setdefault(law.constraint, []).extend([law.carrier] if law.carrier else [])

    capacity = _capacity(at, carrier, operate)
    return Unit(
        node=at.node,
        tech=at.tech,
        carrier=carrier,
        inputs=tuple(name for name in ins if name in others and name not in tied),
        outputs=tuple(name for name in outs if name in others and name not in tied),
        load_on_input=carrier in ins,
        curve=curve if capacity.size is None else at_size(curve, capacity.size),
        curve_path=str(at.value("part_load_curve")),
        min_load=_min_load(at, curve),
        unit_size=capacity.size if capacity.sizing == "catalogue" else None,
        constant_ratios=_constant_ratios(at, here, carrier, others),
        settings=_settings(at),
        sizing=capacity.sizing,
        capacity_max=capacity.most,
        replaces=replaces,
        uncapped=_uncapped(at, curve, carrier, others, capacity),
    )


def _check_can_have_curve(at: TechAtNode, ins: list[str], outs: list[str]) -> None:
    base = at.value("base_tech")
    if base != "conversion":
        raise InputError(
            f"a `{base}` tech cannot have a `part_load_curve`, as a curve ties the inputs of a "
            "`conversion` tech to its outputs. Move the curve to a conversion tech beside it."
        )
    if at.value("include_storage"):
        raise InputError(
            "a tech with `include_storage` cannot have a `part_load_curve`, as its inputs need not "
            "follow its outputs. Make the store a tech of its own."
        )
    if both := sorted(set(ins) & set(outs)):
        raise InputError(
            f"{listed(both)} is both an input and an output, so a curve cannot say which it gives. "
            "Keep the net flow only, or give one of them another carrier."
        )
    if not (ins and outs):
        raise InputError("a tech with a curve needs both a `carrier_in` and a `carrier_out`.")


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


def _constant_ratios(
    at: TechAtNode, here: list[Law], carrier: str, others: list[str]
) -> dict[str, float] | None:
    if not any(at.array(name).notnull().any() for name in _EFFICIENCIES):
        return None
    for name in frozenset().union(*(law.parameters for law in here)):
        values = at.array(name)
        if "timesteps" in values.dims and (values.max("timesteps") > values.min("timesteps")).any():
            return {}
    return efficiency_laws.ratios(here, carrier, others)


def _settings(at: TechAtNode) -> dict[str, Any]:
    count = at.number("part_load_breakpoints")
    settings = {name: at.value(PREFIX + name) for name in ("method", "formulation")}
    settings["breakpoints"] = int(count) if count is not None and count.is_integer() else count
    return {name: value for name, value in settings.items() if value is not None}


def _uncapped(
    at: TechAtNode, curve: CurveSet, carrier: str, others: list[str], capacity: _Capacity
) -> list[str]:
    scaled = curve.multipliers is not None and curve.multipliers.capacity is not None
    # Without an index, a machine's size would be the size of its fuel flow too.
    sized_alike = [
        name
        for name in others
        if capacity.sizing == "catalogue" and at.number("flow_cap_per_unit", name) == capacity.size
    ]
    return [carrier] * scaled + sized_alike
