"""How a unit may be run, beyond its curve. Nothing here needs Calliope."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

SOURCE = "source_use"
"""Stands for a carrier where a supply tech's curve gives its source."""

Steps = int | Mapping[str, int]
"""A number of timesteps; by timestep, where their lengths make it vary."""


@dataclass(frozen=True)
class Plant:
    """The defaults are those of one machine that starts and stops freely."""

    machines: int = 1
    """How many share the capacity, unless they are of a catalogue size."""
    start_cost: bool = False
    up_steps: Steps = 1
    """The minimum up time."""
    down_steps: Steps = 1
    standby: Mapping[str, float] = field(default_factory=dict)
    """By input: flow per unit of capacity that is built and off."""
    loss_factors: Mapping[str, float] = field(default_factory=dict)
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
        used = {
            "cost_part_load_start": self.start_cost,
            "part_load_min_up": self.up_steps != 1,
            "part_load_min_down": self.down_steps != 1,
            "part_load_standby": self.standby,
        }
        return [key for key, value in used.items() if value]


def step_counts(steps: Steps) -> set[int]:
    return {steps} if isinstance(steps, int) else set(steps.values())
