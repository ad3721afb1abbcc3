"""When a unit's machines are out, and what that leaves of their minimum up time."""

import warnings
from dataclasses import replace

import numpy as np

from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.plant import Plant
from calliope_ext.model.units.timeline import Timeline
from calliope_ext.model.units.unit import Unit

KEY = "part_load_available"
_ANY_NUMBER = 10_000  # of catalogue machines
_DUST = 1e-9


def with_outages(unit: Unit, at: TechAtNode, timeline: Timeline) -> Plant:
    """The unit's plant with the outages of its key, and of a capacity multiplier of 0."""
    plant, multipliers = unit.plant, unit.curve.multipliers
    machines = plant.machines
    if unit.unit_size:
        most = _ANY_NUMBER if unit.capacity_max is None else unit.capacity_max / unit.unit_size
        machines = int(most + _DUST)
    available = _available(at, timeline, machines)
    if multipliers and multipliers.capacity is not None:
        available[timeline.always_zero(multipliers.capacity)] = 0
    if (available == machines).all():
        return plant
    plant = replace(plant, available=timeline.by_label(available, available < machines))
    if plant.up_steps == 1:
        return plant
    counts, going_out = (
        timeline.within(at.number("part_load_min_up") or 0),
        timeline.falls(available),
    )
    if plant.own_sizes:
        each = [(available > machines - k).astype(int) for k in range(1, machines + 1)]
        since = [timeline.since(timeline.falls(may_run) > 0, counts) for may_run in each]
        return replace(plant, since_outage=since)
    only_some = (going_out > 0) & (available > 0)
    return replace(
        plant,
        since_outage=[timeline.since(going_out > 0, counts)],
        going_out=timeline.by_label(going_out, (going_out > 0) & only_some.any()),
    )


def _available(at: TechAtNode, timeline: Timeline, machines: int) -> np.ndarray:
    """All may run where the key has no value. A resampled timestep has its mean, rounded down."""
    values = at.values(KEY)
    for value in values:
        is_number = isinstance(value, int | float) and value >= 0
        if not is_number or (value < np.inf and value % 1 and not timeline.is_resampled):
            raise InputError(
                f"`{KEY}` is `{value}`. Give how many machines may run, as a whole number of 0 or "
                "more. For a share of the capacity, give the curve a capacity multiplier."
            )
    if not values:
        return np.full(timeline.hours.size, machines)
    if machines < max(values) < np.inf:
        warnings.warn(
            f"{at.name}: `{KEY}` reaches {max(values):g}, but counts machines, and the unit has at "
            f"most {machines}. All of them may run wherever it is {machines} or more.",
            PartLoadWarning,
            stacklevel=2,
        )
    given = at.array(KEY).astype(float)
    others = [dim for dim in given.dims if dim != "timesteps"]
    if (given.max(others) > given.min(others)).any():
        raise InputError(f"`{KEY}` has several values in one timestep. Index it by time alone.")
    counts = np.floor(given.min(others).fillna(machines).values + _DUST).clip(max=machines)
    return np.broadcast_to(counts, timeline.hours.size).astype(int)
