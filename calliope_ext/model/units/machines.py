"""How any tech's capacity is made up of machines, with a part-load curve or without."""

import math
from dataclasses import dataclass
from typing import Self

from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.unit import Unit


@dataclass(frozen=True)
class Machines:
    """The machines that make up one tech's capacity, or its store."""

    carrier: str | None
    """The carrier whose `flow_cap` they make up; None for `storage_cap`."""
    count: int
    own_sizes: bool
    catalogue_size: float | None
    """The size of each, if any number of one size may be bought."""
    least: float
    """The model's lower limit on their total."""
    most: float
    """The model's upper limit on their total."""

    @classmethod
    def of(cls, at: TechAtNode, carrier: str | None, unit: Unit | None) -> Self:
        """Read those of a tech's `flow_cap` for a carrier, or without one of its `storage_cap`."""
        key = "flow_cap" if carrier else "storage_cap"
        bought = at.value("cap_method") == "integer"
        most = at.number(f"{key}_max", carrier)
        catalogue_size = at.number(f"{key}_per_unit", carrier) if bought else None
        if unit and unit.host:
            catalogue_size = unit.unit_size
        return cls(
            carrier=carrier,
            count=unit.plant.machines if unit else 1,
            own_sizes=bool(unit and unit.plant.own_sizes),
            catalogue_size=catalogue_size,
            least=0.0 if bought else at.number(f"{key}_min", carrier) or 0.0,
            most=math.inf if most is None else most,
        )
