"""How a unit may be run, as the parameters and lookups of its tech definition."""

from typing import Any

from calliope_ext.errors import InputError
from calliope_ext.model.definitions.indexed import indexed, number
from calliope_ext.model.units.plant import StepCounts
from calliope_ext.model.units.unit import BANDS, FittedUnit, Unit, size_max


def plant_data(fitted: FittedUnit) -> dict[str, Any]:
    """Return the inputs of a unit that switches on and off; none for a plain machine."""
    unit, plant = fitted.unit, fitted.unit.plant
    data = _own_sizes(unit)
    if plant.machines > 1:
        data |= dict.fromkeys(("part_load_machines", "part_load_units_max"), plant.machines)
    if plant.own_sizes:
        flows = (unit.carrier, *unit.flows, *plant.loss_factors)
        data["part_load_split"] = list(dict.fromkeys(map(unit.slot, flows)))
    if is_shared(unit):
        data["part_load_has_machine"] = _every_machine(unit)
    if plant.given and (plant.has_memory or plant.standby):
        data["part_load_given_cap"] = _most(unit)
    if plant.standby:
        data["part_load_standby"] = _by_data_carrier(unit, dict(plant.standby))
    if drawn := [name for name in plant.standby if name in (plant.mixed, *plant.other_fuels)]:
        data["part_load_mix_has_standby"] = drawn
    if plant.has_memory:
        data["part_load_up_steps"] = _steps(plant.up_steps)
        data["part_load_down_steps"] = _steps(plant.down_steps)
    if unit.sizing == "continuous" and plant.has_min_times:
        data["part_load_counts_starts"] = True
    if plant.ramped:
        data["part_load_peak_flow"] = _by_data_carrier(
            unit, {c: _peak(fitted, c) for c in plant.ramped}
        )
    if _could_swap(unit) and (unit.capacity_max is not None or unit.unit_size):
        data["part_load_switch_max"] = _most(unit)
    if plant.floored:
        data["part_load_rated_flow"] = _by_data_carrier(
            unit, {c: _rated(fitted, c) for c in plant.floored}
        )
    return data | _outages(unit) | _cut_up_times(unit)


def constant_plant_data(unit: Unit) -> dict[str, Any]:
    """Return the inputs of a unit at constant efficiency."""
    data = _own_sizes(unit) | _outages(unit)
    if unit.plant.available:
        data |= {"part_load_derated": True, "part_load_machines": unit.plant.machines}
    return data


def is_shared(unit: Unit) -> bool:
    """Say whether several equal machines share a capacity that the solve chooses."""
    return unit.sizing == "continuous" and unit.plant.machines > 1 and not unit.plant.own_sizes


def _could_swap(unit: Unit) -> bool:
    """Say whether it could pay to start one machine and stop another in the same timestep."""
    several = unit.plant.machines > 1 or (unit.unit_size and unit.capacity_max != unit.unit_size)
    return bool(unit.plant.ramped and several and not unit.plant.own_sizes)


def _every_machine(unit: Unit) -> dict[str, Any]:
    return indexed({(k,): True for k in range(1, unit.plant.machines + 1)}, "curve_machines")


def _own_sizes(unit: Unit) -> dict[str, Any]:
    if not unit.plant.own_sizes:
        return {}
    data: dict[str, Any] = {"part_load_own_size": _every_machine(unit)}
    if unit.capacity_max is not None:
        most = {(unit.carrier, k): size_max(unit, k) for k in range(1, unit.plant.machines + 1)}
        data["part_load_each_flow_cap_max"] = indexed(most, "carriers", "curve_machines")
    if unit.plant.bought_singly:
        data["part_load_bought_singly"] = True
    return data


def _outages(unit: Unit) -> dict[str, Any]:
    plant = unit.plant
    if not plant.available:
        return {}
    data = {"part_load_may_run": _steps(plant.available)}
    if plant.own_sizes:
        each = {
            (machine, time): int(machine > plant.machines - count)
            for machine in range(1, plant.machines + 1)
            for time, count in plant.available.items()
        }
        data["part_load_each_may_run"] = indexed(each, "curve_machines", "timesteps")
    if unit.unit_size:
        data["part_load_catalogued"] = True
    return data


def _cut_up_times(unit: Unit) -> dict[str, Any]:
    """Return the inputs by which an outage cuts a minimum up time short."""
    plant = unit.plant
    if not any(plant.since_outage):
        return {}
    if plant.own_sizes:
        each = {(k, t): n for k, own in enumerate(plant.since_outage, 1) for t, n in own.items()}
        return {"part_load_each_since_outage": indexed(each, "curve_machines", "timesteps")}
    data: dict[str, Any] = {"part_load_since_outage": _steps(plant.since_outage[0])}
    if plant.going_out:
        data |= {"part_load_going_out": _steps(plant.going_out), "part_load_partly_out": True}
    return data


def _most(unit: Unit) -> float:
    """Return the most capacity that the unit can have, and refuse one without a limit."""
    if unit.capacity_max is None:
        key = "purchased_units" if unit.plant.given else "purchased_units_max"
        raise InputError(
            f"{unit.name}: following the starts and stops of catalogue sizes needs their number. "
            f"Give the tech a `{key}`."
        )
    return number(unit.capacity_max)


def _steps(steps: StepCounts) -> Any:
    if isinstance(steps, int):
        return steps
    return indexed({(time,): count for time, count in steps.items()}, "timesteps")


def _by_data_carrier(unit: Unit, values: dict[str, float]) -> dict[str, Any]:
    return indexed({(unit.slot(name),): value for name, value in values.items()}, "carriers")


def _rated(fitted: FittedUnit, carrier: str) -> float:
    """Return a flow at full load per unit of capacity, at the size at which it is least."""
    if carrier == fitted.unit.carrier:
        return 1.0
    return min(float(fit[carrier].flow[-1]) for fit in fitted.fits)


def _peak(fitted: FittedUnit, carrier: str) -> float:
    """Return the most flow per unit of active capacity, at any load, size and time."""
    unit, multipliers = fitted.unit, fitted.unit.curve.multipliers
    peak = 1 / unit.plant.loss_factors.get(carrier, 1.0)
    if carrier in unit.flows:
        peak = max(float(fit[carrier].flow.max()) for fit in fitted.fits)
        if fitted.formulation == BANDS:
            peak = max(float(one.flows[carrier].max()) for one in unit.curve.curves)
        if multipliers and carrier in multipliers.flows:
            peak *= float(multipliers.flows[carrier].max())
        if fitted.formulation == BANDS and (table := unit.curve.table):
            peak *= table.largest_deviation(carrier)
    if multipliers and multipliers.capacity is not None:
        peak *= float(multipliers.capacity.max())
    return peak
