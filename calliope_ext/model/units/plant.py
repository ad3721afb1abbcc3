"""How a unit may be run, beyond its curve. Nothing here needs Calliope."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

SOURCE = "source_use"
"""Stands for a carrier where a supply tech's curve gives its source."""

ON_OFF = ("part_load_on", "part_load_active_cap", "part_load_started", "part_load_stopped")
"""The variables of a unit's on/off state, which a user's own math may name."""

EACH = "part_load_each_"

Steps = int | Mapping[str, int]
"""A number of timesteps; by timestep, where their lengths make it vary."""


def _key(name: str, on_off: bool = True) -> dict[str, str | bool]:
    """Marks a field as set by a tech key. With `on_off`, that means nothing under `sve`."""
    return {"key": name, "on_off": on_off}


@dataclass(frozen=True)
class Plant:
    """The defaults are those of one machine that starts and stops freely."""

    machines: int = field(default=1, metadata=_key("part_load_machines", on_off=False))
    """How many share the capacity, unless they are of a catalogue size."""
    start_cost: bool = field(default=False, metadata=_key("cost_part_load_start"))
    up_steps: Steps = field(default=1, metadata=_key("part_load_min_up"))
    down_steps: Steps = field(default=1, metadata=_key("part_load_min_down"))
    standby: Mapping[str, float] = field(default_factory=dict, metadata=_key("part_load_standby"))
    """By input: flow per unit of capacity that is built and off."""
    loss_factors: Mapping[str, float] = field(
        default_factory=dict, metadata=_key("part_load_loss_factor", on_off=False)
    )
    """By output: how much of the load carrier each unit of it costs."""
    running_cost: bool = field(default=False, metadata=_key("cost_part_load_running", on_off=False))
    own_sizes: bool = field(default=False, metadata=_key("part_load_machines_max", on_off=False))
    """Whether each of the `machines` has a size of its own, or is not built."""
    available: Mapping[str, int] = field(
        default_factory=dict, metadata=_key("part_load_available", on_off=False)
    )
    """How many machines may run, by the timesteps in which that is not all of them."""
    cycling: float | None = field(default=None, metadata=_key("part_load_cycling"))
    """The degradation coefficient Cd."""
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
    """The rest of that mix, with how much of `mixed` a unit of each stands for."""
    follows_starts: bool = False
    """Whether the user's own math needs the unit's starts or stops."""
    ramped: Sequence[str] = ()
    """The carriers whose `flow_ramping` holds only while the unit stays on."""
    floored: Sequence[str] = ()
    """The outputs whose `flow_out_min_relative` holds only while the unit is on."""
    given: bool = False
    """Whether the capacity is an input, as in operate mode."""

    @property
    def has_min_times(self) -> bool:
        return self.up_steps != 1 or self.down_steps != 1

    @property
    def has_memory(self) -> bool:
        """Whether what the unit may do, or what that costs, depends on the timestep before."""
        return self.start_cost or self.has_min_times or bool(self.ramped) or self.follows_starts

    @property
    def keys(self) -> list[str]:
        """The tech keys that are in use."""
        plain = Plant()
        return [key for key, name in FIELDS.items() if getattr(self, name) != getattr(plain, name)]

    @property
    def on_off_keys(self) -> list[str]:
        """Those of them that mean nothing without an on/off state."""
        on_off = [one.metadata["key"] for one in fields(self) if one.metadata.get("on_off")]
        return [key for key in self.keys if key in on_off]


FIELDS = {str(one.metadata["key"]): one.name for one in fields(Plant) if one.metadata}
"""The field that each tech key sets."""


def each(name: str) -> str:
    """What a part of the math is called for machines of their own sizes."""
    return EACH + name.removeprefix("part_load_")
