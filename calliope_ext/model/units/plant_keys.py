"""Reading how a unit may be run from its tech's keys, and refusing what cannot be meant."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import calliope
import numpy as np
import xarray as xr

from calliope_ext.curves import CurveSet
from calliope_ext.errors import Faults, InputError, Note, PartLoadWarning
from calliope_ext.model.math_library import math_keys
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import FIELDS, SOURCE, Plant, StepCounts
from calliope_ext.model.units.timeline import MOST_STEPS, Timeline
from calliope_ext.tables.names import listed

MOST_MACHINES = 50

_WATER, _AIR = "part_load_cycling", "part_load_cycling_air"


def read_plant(at: TechAtNode, carrier: str, timeline: Timeline, model: calliope.Model) -> Plant:
    """Read how a unit may be run, but for what depends on its curve.

    That is `ramped`, `floored`, cycling, the outages and a mix of fuels.
    """
    readers: dict[str, Callable[[TechAtNode, str, str], Any]] = {
        "machines": _machines,
        "own_sizes": _machines,
        "up_steps": lambda at, key, _: _steps(at, key, timeline),
        "down_steps": lambda at, key, _: _steps(at, key, timeline),
        "standby": _standby,
        "loss_factors": _loss_factors,
    }
    values: dict[str, Any] = {}
    with Faults() as faults:
        with faults.gathering():
            values |= _cycling(at, carrier)
        for key, name in FIELDS.items():
            if name in readers and at.values(key):
                with faults.gathering():
                    values[name] = readers[name](at, key, carrier)
        in_use = []
        for key in filter(at.values, math_keys()):
            with faults.gathering():
                if _is_in_use(at, key, carrier):
                    in_use.append(key)
    operate = model.config.init.mode == "operate"
    if most := values.pop("own_sizes", None):
        can_buy = "purchased_units" in model.math.build.variables.root
        values |= _own_sizes(at, most, values.get("machines"), operate, can_buy)
    return Plant(given=operate, day_steps=timeline.day_steps, math_keys=tuple(in_use), **values)


def with_cycling(plant: Plant, at: TechAtNode, curve: CurveSet, min_load: float) -> Plant:
    """Return the plant with the Cd of its curve's source if it has no key, and none if moot."""
    if min_load > 0:
        has_key = at.values(_WATER) or at.values(_AIR)
        return plant if has_key else replace(plant, cycling=curve.cycling)
    if plant.cycling is not None:
        key = _AIR if plant.cycles_in_air else _WATER
        _warn(at, f"`{key}` does nothing, as the unit has no minimum load. Set `part_load_min`.")
    return replace(plant, cycling=None, cycles_in_air=False)


def _cycling(at: TechAtNode, carrier: str) -> dict[str, Any]:
    keys = [key for key in (_WATER, _AIR) if at.values(key) and not _is_off(at.value(key))]
    if len(keys) > 1:
        raise InputError(
            f"`{_WATER}` is for a unit that heats or cools water, and `{_AIR}` for one that heats "
            "or cools air. Keep one."
        )
    if not keys:
        return {}
    return {"cycling": _coefficient(at, keys[0], carrier), "cycles_in_air": keys == [_AIR]}


def ramped(at: TechAtNode, carriers: Sequence[str]) -> list[str]:
    """Name those of `carriers` that have a ramp limit. A limit of 1 or more is none."""
    return [name for name in carriers if min(at.values("flow_ramping", name), default=1) < 1]


def floored(at: TechAtNode, outputs: Sequence[str]) -> list[str]:
    """Name those of `outputs` that have a `flow_out_min_relative`."""
    return [name for name in outputs if any(at.values("flow_out_min_relative", name))]


def _machines(at: TechAtNode, key: str, carrier: str) -> int:
    count = at.number(key)
    if count is None or not (count.is_integer() and 1 <= count <= MOST_MACHINES):
        raise InputError(
            f"`{key}` is {at.value(key):g}. Give a whole number from 1 to {MOST_MACHINES}; for "
            "more, use catalogue sizes."
        )
    if count > 1 and at.number("flow_cap_per_unit", carrier) is not None:
        raise InputError(
            f"`{key}` is for machines of a size still to be chosen, and "
            "`flow_cap_per_unit` fixes the size. Remove one of them; `purchased_units_max` limits "
            "the number of machines of a fixed size."
        )
    most = at.number("purchased_units_max")
    if at.value("integer_dispatch") and most is not None and 0 < most < count:
        raise InputError(
            f"under `integer_dispatch` only the {most:g} of `purchased_units_max` can run, and "
            f"`{key}` is {count:g}. Make them equal, or remove `integer_dispatch`."
        )
    return int(count)


def _own_sizes(
    at: TechAtNode, most: int, equal: int | None, operate: bool, can_buy: bool
) -> dict[str, Any]:
    """Return the fields of a plant that may have up to `most` machines of their own sizes."""
    key = "part_load_machines_max"
    if operate:
        if equal is None and most > 1:
            _warn(
                at,
                f"operate mode chooses no sizes, so `{key}` is taken as {most} equal machines that "
                "share `flow_cap`. Give their number as `part_load_machines`, or make machines of "
                "different sizes a tech each.",
            )
        return {"machines": equal or most}
    if (equal or 1) > 1:
        raise InputError(
            f"`part_load_machines` is for a set number of equal machines, and `{key}` leaves their "
            "number and sizes to the solve. Remove one of them."
        )
    bought = can_buy and most > 1 and at.value("cap_method") == "integer"
    as_one = at.number("purchased_units_max") == 1
    if bought and as_one:
        message = "`purchased_units_max` is 1, so its machines are one purchase together."
        _warn(at, f"{message} Raise it to pay `cost_purchase` for each.", Note)
    return {"machines": most, "own_sizes": most > 1, "bought_singly": bought and not as_one}


def _warn(at: TechAtNode, message: str, kind: type[Warning] = PartLoadWarning) -> None:
    warnings.warn(f"`{at.tech}`: {message}", kind, stacklevel=2)


def _is_in_use(at: TechAtNode, key: str, carrier: str) -> bool:
    """Check a key that a file of math/ declares, and say whether it is above 0 anywhere."""
    values = at.array(key, carrier)
    if key.startswith("cost_") and ("costs" not in values.dims or values.isnull().all()):
        raise InputError(
            f"`{key}` is a cost for each unit of `{carrier}` capacity. Index it by its cost class "
            f"alone, as `{key}: {{data: ..., index: monetary, dims: costs}}`."
        )
    for value in at.values(key, carrier):
        if isinstance(value, str | bool) or not 0 <= value < np.inf:
            raise InputError(f"`{key}` is `{value}`. Give a finite number of 0 or more.")
    return bool((values > 0).any())


def _amount(at: TechAtNode, key: str, what: str, carrier: str | None = None) -> float:
    value = at.number(key, carrier)
    if at.value(key, carrier) is not None and (value is None or value < 0):
        raise InputError(f"`{key}` is {at.value(key, carrier):g}. Give {what}, of 0 or more.")
    return value or 0.0


def _steps(at: TechAtNode, key: str, timeline: Timeline) -> StepCounts:
    """Count the timesteps, back from each one, that begin less than the key's hours before it."""
    hours = _amount(at, key, "a number of hours")
    if not hours:
        return 1
    counts = timeline.within(hours)
    if counts.max() > MOST_STEPS:
        raise InputError(
            f"`{key}` is {hours:g} hours, which is over {MOST_STEPS} timesteps. Check that it is "
            "in hours, or resample the model."
        )
    if timeline.is_clustered and not timeline.day_steps and counts.max() > 1:
        _warn(at, f"the clustered days differ in their timesteps, so `{key}` ends at midnight.")
    return timeline.as_steps(counts)


def _is_off(value: Any) -> bool:
    return str(value).casefold() in ("false", "off", "no")


def _coefficient(at: TechAtNode, key: str, carrier: str) -> float:
    value = at.value(key)
    if isinstance(value, str | bool) or not 0 <= value <= 1:
        raise InputError(
            f"`{key}` is `{value}`. Give the degradation coefficient Cd, from 0 to 1, or `false` "
            "for no cycling. Where Cd was not measured, EN 14825 takes 0.9 for units that heat or "
            "cool water, and 0.25 for air."
        )
    if key == _AIR and value == 1:
        raise InputError(
            f"with a `{key}` of 1 the input stays the same however low the output. Give a Cd below "
            f"1. For cycling without loss give 0, which is what 1 means under `{_WATER}`."
        )
    if key == _WATER and value == 0 and carrier in at.carriers("carrier_in"):
        raise InputError(
            f"with a `{key}` of 0 the input stays the same as the output falls, so load cannot be "
            "measured on it. Set `part_load_carrier` to an output."
        )
    return float(value)


def _standby(at: TechAtNode, key: str, _: str) -> dict[str, float]:
    ins = at.carriers("carrier_in")
    named = _named(at.array(key), ins)
    if (named is None and len(ins) > 1) or set(named or ()) - set(ins):
        raise InputError(
            f"`{key}` needs the tech's inputs as its index, as in `{key}: {{data: ..., index: "
            f"{ins[0]}, dims: carriers}}`. To draw a carrier only while off, make it an input, "
            "with a column of zeros in the curve."
            if ins != [SOURCE]
            else f"a supply tech's `{key}` draws on its source. Give it as a plain number."
        )
    amounts = {name: _amount(at, key, "a flow per unit of capacity", name) for name in ins}
    return {name: value for name, value in amounts.items() if value}


def _loss_factors(at: TechAtNode, key: str, carrier: str) -> dict[str, float]:
    outs = at.carriers("carrier_out")
    others = [name for name in outs if name != carrier]
    if carrier not in outs or not others:
        raise InputError(
            f"`{key}` trades one output for another. It needs a tech with two outputs, and load "
            "measured on the one that is lost, such as a CHP's power."
        )
    named = _named(at.array(key), others)
    if (named is None and len(others) > 1) or set(named or ()) - set(others):
        raise InputError(
            f"`{key}` is the `{carrier}` lost for each unit of another output. Index it by "
            f"{listed(others)}, as in `{key}: {{data: ..., index: {others[0]}, dims: carriers}}`."
        )
    factors = {name: _amount(at, key, "a share", name) for name in named or others}
    if not all(factors.values()):
        raise InputError(
            f"`{key}` is 0, so nothing would limit that output. Give a factor above 0, or remove "
            "the key and give the curve a column for the output."
        )
    return factors


def _named(values: xr.DataArray, meant: Sequence[str]) -> list[str] | None:
    """Name the carriers that have a value; None for a value without an index, which all get."""
    if "carriers" not in values.dims:
        return None
    given = values.notnull().any([dim for dim in values.dims if dim != "carriers"])
    everywhere = given.all() and given.size > len(meant)
    return None if everywhere else given.carriers.values[given.values].tolist()
