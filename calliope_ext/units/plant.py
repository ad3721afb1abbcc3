"""How a unit may be run, beyond its curve. Nothing here needs Calliope."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

SOURCE = "source_use"
"""Stands for a carrier where a supply tech's curve gives its source."""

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
        return self.start_cost or self.has_min_times or bool(self.ramped)

    @property
    def on_off_keys(self) -> list[str]:
        """The keys in use that mean nothing without an on/off state."""
        used = [
            one for one in fields(self) if getattr(self, one.name) != getattr(Plant(), one.name)
        ]
        return [one.metadata["key"] for one in used if one.metadata.get("on_off")]


FIELDS = {one.metadata["key"]: one.name for one in fields(Plant) if one.metadata}
"""The field that each tech key sets."""


def step_counts(steps: Steps) -> set[int]:
    return {steps} if isinstance(steps, int) else set(steps.values())
