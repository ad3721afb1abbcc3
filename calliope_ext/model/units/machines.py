"""How any tech's capacity is made up of machines, with a part-load curve or without."""

import math
from dataclasses import dataclass
from typing import Self

from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.model.units.unit import Unit


@dataclass(frozen=True)
class Machines:
    carrier: str | None
    """That of the `flow_cap` that they make up; None for `storage_cap`."""
    count: int
    own_sizes: bool
    catalogue_size: float | None
    """If they have one, any number of them may be bought."""
    least: float
    most: float
    """With `least`, the model's limits on their total."""

    @classmethod
    def of(cls, at: TechAtNode, carrier: str | None, unit: Unit | None) -> Self:
        key = "flow_cap" if carrier else "storage_cap"
        bought = at.value("cap_method") == "integer"
        return cls(
            carrier,
            unit.plant.machines if unit else 1,
            bool(unit and unit.plant.own_sizes),
            at.number(f"{key}_per_unit", carrier) if bought else None,
            0.0 if bought else at.number(f"{key}_min", carrier) or 0.0,
            math.inf if (most := at.number(f"{key}_max", carrier)) is None else most,
        )
