"""A piecewise linear fit of one flow."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from calliope_ext.fitting.options import BEND, Shape

_SAME_SLOPE = 1e-4  # of the peak flow: a straight line, rounded in a table, wobbles by less


@dataclass(frozen=True, eq=False)
class Breakpoints:
    """Flow per unit of capacity at ascending loads, and the RMSE over the curve's own loads."""

    load: np.ndarray
    flow: np.ndarray
    rmse: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "load", np.asarray(self.load, dtype=float))
        object.__setattr__(self, "flow", np.asarray(self.flow, dtype=float))
        object.__setattr__(self, "flow", self._rounded_to_zero(self.flow))

    @property
    def slopes(self) -> np.ndarray:
        """Each piece's change of flow with load."""
        return self._rounded_to_zero(np.diff(self.flow) / np.diff(self.load))

    @property
    def intercepts(self) -> np.ndarray:
        """Each piece's flow, were it extended to zero load."""
        return self._rounded_to_zero(self.flow[:-1] - self.slopes * self.load[:-1])

    def at(self, load: ArrayLike) -> np.ndarray:
        """The fitted flow at each load; beyond the fit, that at its nearest end."""
        return np.interp(np.asarray(load, dtype=float), self.load, self.flow)

    def wrong_piece(self, shape: Shape) -> int | None:
        """The number, from 1, of the first piece that bends against `shape`."""
        rising = BEND[shape] * self.slopes
        wrong = rising < np.maximum.accumulate(rising) - _SAME_SLOPE * self.flow.max()
        return int(wrong.argmax()) + 1 if wrong.any() else None

    def to_dict(self) -> dict[str, Any]:
        """The fit, ready for JSON."""
        return {"load": self.load.tolist(), "flow": self.flow.tolist(), "rmse": float(self.rmse)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        return cls(data["load"], data["flow"], data["rmse"])

    def _rounded_to_zero(self, values: np.ndarray) -> np.ndarray:
        """Zero for what is only rounding error: HiGHS refuses coefficients that small."""
        return np.where(abs(values) <= 1e-9 * max(1.0, self.flow.max()), 0.0, values)
