"""How a unit may be run, beyond its curve. Nothing here needs Calliope."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

from calliope_ext.model.math_library import math_keys

SOURCE = "source_use"
"""Stands for a carrier where a supply tech's curve gives its source."""

ON_OFF = ("part_load_on", "part_load_active_cap", "part_load_started", "part_load_stopped")
"""The variables of a unit's on/off state, which a user's own math may name."""

EACH = "part_load_each_"

_STORED_FLAGS = {"start_cost": "cost_part_load_start", "running_cost": "cost_part_load_running"}
"""The fields in which an older `curves.json` holds what are now `math_keys`."""

StepCounts = int | Mapping[str, int]
"""A number of timesteps; by timestep, where their lengths make it vary."""


def _key(name: str, on_off: bool = True) -> dict[str, str | bool]:
    """Mark a field as set by a tech key. With `on_off`, the key means nothing under `sve`."""
    return {"key": name, "on_off": on_off}


@dataclass(frozen=True)
class Plant:
    """How a unit may be run. The defaults are one machine that starts and stops freely."""

    machines: int = field(default=1, metadata=_key("part_load_machines", on_off=False))
    """How many machines share the capacity, unless they are of a catalogue size."""
    math_keys: Sequence[str] = ()
    """The keys in use that a file of math/ declares and takes as they stand."""
    up_steps: StepCounts = field(default=1, metadata=_key("part_load_min_up"))
    down_steps: StepCounts = field(default=1, metadata=_key("part_load_min_down"))
    standby: Mapping[str, float] = field(default_factory=dict, metadata=_key("part_load_standby"))
    """By input: flow per unit of capacity that is built and off."""
    loss_factors: Mapping[str, float] = field(
        default_factory=dict, metadata=_key("part_load_loss_factor", on_off=False)
    )
    """By output: how much of the load carrier each unit of it costs."""
    own_sizes: bool = field(default=False, metadata=_key("part_load_machines_max", on_off=False))
    """Whether each of the `machines` has a size of its own, or is not built."""
    available: Mapping[str, int] = field(
        default_factory=dict, metadata=_key("part_load_available", on_off=False)
    )
    """How many machines may run, by the timesteps in which that is not all of them."""
    cycling: float | None = field(default=None, metadata=_key("part_load_cycling"))
    """The degradation coefficient Cd, if the unit may cycle below its minimum load."""
    cycles_in_air: bool = field(default=False, metadata=_key("part_load_cycling_air"))
    """Whether Cd is that of a unit which heats or cools air, and not water."""
    mode_of: str | None = field(default=None, metadata=_key("part_load_mode_of", on_off=False))
    """The host: the tech of whose machines this one is another mode."""
    mode_size: float = field(default=1.0, metadata=_key("part_load_mode_size", on_off=False))
    """The capacity for each unit of the host's."""
    modes: Mapping[str, float] = field(default_factory=dict)
    """On a host, the `mode_size` of each of its other modes, by tech."""
    since_outage: Sequence[Mapping[str, int]] = ()
    """`up_steps` where an outage shortens it: of the unit, or of each machine of its own size."""
    going_out: Mapping[str, int] = field(default_factory=dict)
    """By timestep, how many of several equal machines go out, if they have a minimum up time."""
    day_steps: int = 0
    """The timesteps of a clustered day, over whose midnight minimum times hold."""
    bought_singly: bool = False
    """Whether `purchased_units` counts the machines of their own sizes."""
    size_max: float | None = None
    """The largest machine that a cost curve offers."""
    mixed: str | None = None
    """The input under which the curve gives a mix of fuels."""
    other_fuels: Mapping[str, float] = field(default_factory=dict)
    """The other inputs of a mix of fuels, with the amount of `mixed` that each stands for."""
    follows_starts: bool = False
    """Whether the user's own math needs the unit's starts or stops."""
    ramped: Sequence[str] = ()
    """The carriers whose `flow_ramping` holds only while the unit stays on."""
    floored: Sequence[str] = ()
    """The outputs whose `flow_out_min_relative` holds only while the unit is on."""
    given: bool = False
    """Whether the capacity is an input, as in operate mode."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Read a plant as any release has stored it."""
        values = {name: value for name, value in data.items() if name not in _STORED_FLAGS}
        flagged = [key for name, key in _STORED_FLAGS.items() if data.get(name)]
        values["math_keys"] = tuple(data.get("math_keys", flagged))
        return cls(**values)

    @property
    def has_min_times(self) -> bool:
        return self.up_steps != 1 or self.down_steps != 1

    @property
    def has_memory(self) -> bool:
        """Whether what the unit may do, or what that costs, depends on the timestep before."""
        uses_starts = any("starts" in math_keys()[key].needs for key in self.math_keys)
        return uses_starts or self.follows_starts or self.has_min_times or bool(self.ramped)

    @property
    def on_off_keys(self) -> list[str]:
        """The tech keys in use that mean nothing without an on/off state."""
        keys = [key for key in self.math_keys if math_keys()[key].needs_on_off]
        plain = Plant()
        for one in fields(self):
            if one.metadata.get("on_off") and getattr(self, one.name) != getattr(plain, one.name):
                keys.append(one.metadata["key"])
        if self.cycles_in_air:
            keys.remove("part_load_cycling")
        return keys


FIELDS = {str(one.metadata["key"]): one.name for one in fields(Plant) if one.metadata}
"""The field that each tech key sets."""


def each(name: str) -> str:
    """Return what a part of the math is called for machines of their own sizes."""
    return EACH + name.removeprefix("part_load_")
