"""One unit's flows against its load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from calliope_ext.curves.hull import height_above_hull
from calliope_ext.errors import InputError

SAME_LOAD = 1e-6
"""Loads closer than this are one load."""

_STRAIGHT = 1e-3  # a bend under this share of the peak flow is rounding


@dataclass(frozen=True, eq=False)
class Curve:
    """Flows per unit of capacity at loads that ascend to 1, joined by straight lines.

    `outputs` names the columns that the unit gives out, once a tech has said so.
    """

    load: np.ndarray
    flows: Mapping[str, np.ndarray]
    source: str = "curve"
    outputs: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        load = np.asarray(self.load, dtype=float)
        flows = {name: np.asarray(flow, dtype=float) for name, flow in self.flows.items()}
        ascends = load.ndim == 1 and len(load) > 1 and (np.diff(load) > 0).all()
        if not (ascends and load[0] >= 0 and load[-1] == 1 and flows):
            raise InputError(
                f"{self.source}: a curve needs a flow at two or more loads that ascend from 0 or "
                "above to exactly 1."
            )
        for name, flow in flows.items():
            if flow.shape != load.shape or not (np.isfinite(flow) & (flow >= 0)).all():
                raise InputError(
                    f"{self.source}: `{name}` needs a finite flow of 0 or more at each load."
                )
        object.__setattr__(self, "load", load)
        object.__setattr__(self, "flows", flows)

    @property
    def min_load(self) -> float:
        """The lowest load that the curve covers."""
        return float(self.load[0])

    def at(self, column: str, load: ArrayLike) -> np.ndarray:
        """The flow of a running unit at each load; beyond the curve, that at its nearest end."""
        return np.interp(np.asarray(load, dtype=float), self.load, self.flows[column])

    def on_loads(self, load: np.ndarray) -> Self:
        """The curve sampled at other loads."""
        return replace(self, load=load, flows={name: self.at(name, load) for name in self.flows})

    def from_load(self, min_load: float) -> Self:
        """The part of the curve from `min_load` up."""
        if not self.min_load - SAME_LOAD <= min_load < 1 - SAME_LOAD:
            raise InputError(
                f"{self.source}: a minimum load of {min_load:g} is outside the curve. Give one "
                f"from {self.min_load:g}, the curve's lowest load, to below 1, or extend the curve."
            )
        return self.on_loads(np.r_[min_load, self.load[self.load > min_load + SAME_LOAD]])

    def to_dict(self) -> dict[str, Any]:
        """The whole curve, ready for JSON."""
        return {
            "load": self.load.tolist(),
            "flows": {name: flow.tolist() for name, flow in self.flows.items()},
            "source": self.source,
            "outputs": list(self.outputs),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        return cls(data["load"], data["flows"], data["source"], tuple(data["outputs"]))


def common_loads(curves: Sequence[Curve]) -> np.ndarray:
    """The loads of any of the curves, from the lowest that all of them cover."""
    load = np.unique(np.concatenate([curve.load for curve in curves]))
    load = load[load >= max(curve.min_load for curve in curves)]
    return load[np.r_[np.diff(load) > SAME_LOAD, True]]


def shape_of(curve: Curve, column: str) -> Literal["linear", "convex", "concave", "mixed"]:
    """Which way a column bends, overlooking bends as small as a table's rounding."""
    flow = curve.flows[column]
    slack = _STRAIGHT * flow.max()
    convex = height_above_hull(curve.load, flow).max() <= slack
    concave = height_above_hull(curve.load, -flow).max() <= slack
    if convex:
        return "linear" if concave else "convex"
    return "concave" if concave else "mixed"


def ratio_of(top: np.ndarray | float, bottom: np.ndarray, otherwise: float = 0) -> np.ndarray:
    """`top` over `bottom`, and `otherwise` where that is 0."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)
