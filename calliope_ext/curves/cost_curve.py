"""The investment in one machine or store against its size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from calliope_ext.errors import InputError


@dataclass(frozen=True, eq=False)
class CostCurve:
    """The whole investment by cost class at ascending sizes, joined by straight lines.

    The first size is the smallest that can be bought, and the last is the largest.
    """

    size: np.ndarray
    costs: Mapping[str, np.ndarray]
    source: str = "cost curve"
    readings: tuple[str, ...] = ()
    """How each column was read, in words."""
    files: tuple[str, ...] = ()
    """The files that were read."""

    def __post_init__(self) -> None:
        size = np.asarray(self.size, dtype=float)
        costs = {name: np.asarray(cost, dtype=float) for name, cost in self.costs.items()}
        if not (costs and size.size and size[0] >= 0 < size[-1] and (np.diff(size) > 0).all()):
            raise InputError(
                f"{self.source}: a cost curve needs a cost at ascending sizes, one of them above 0."
            )
        object.__setattr__(self, "size", size)
        object.__setattr__(self, "costs", costs)

    def at(self, cost_class: str, size: ArrayLike) -> np.ndarray:
        """The cost of each size: nothing for 0, and beyond the table that of its nearest end."""
        sizes = np.asarray(size, dtype=float)
        return np.where(sizes > 0, np.interp(sizes, self.size, self.costs[cost_class]), 0.0)

    def error(self, table: "CostCurve") -> float:
        """The most by which this fit of a table is off, as a share of the table's cost."""
        errors = (
            abs(np.interp(table.size, self.size, self.costs[name]) - cost)[cost > 0]
            / cost[cost > 0]
            for name, cost in table.costs.items()
        )
        return max(float(each.max(initial=0)) for each in errors)

    def describe(self) -> str:
        """The sizes, and what a unit of size costs at the smallest and at the largest."""
        ends = np.unique(self.size[self.size > 0][[0, -1]])
        prices = (
            f"{name} " + ", ".join(f"{self.at(name, at) / at:.4g} at {at:g}" for at in ends)
            for name in self.costs
        )
        sizes = " to ".join(f"{end:g}" for end in np.unique(self.size[[0, -1]]))
        return f"sizes {sizes}; for each unit of size, {'; '.join(prices)}"

    def to_dict(self) -> dict[str, Any]:
        """The whole curve, ready for JSON."""
        return {
            "size": self.size.tolist(),
            "costs": [{"class": name, "cost": cost.tolist()} for name, cost in self.costs.items()],
            "source": self.source,
            "readings": list(self.readings),
            "files": [{"source": name} for name in self.files],
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        costs = {each["class"]: each["cost"] for each in data["costs"]}
        files = tuple(file["source"] for file in data["files"])
        return cls(data["size"], costs, data["source"], tuple(data["readings"]), files)
