"""Curves that depend on temperatures, and the part of that which a formulation can hold.

A formulation holds one shape over load, times a multiplier for each timestep.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from calliope_ext.curves.curve import Curve, common_loads, ratio_of
from calliope_ext.curves.multipliers import Multipliers, step_means

if TYPE_CHECKING:
    import pandas as pd

States = tuple[np.ndarray, dict[str, np.ndarray]]
"""For each row of temperatures: the share of capacity that is available, and each flow by load."""

_MOST_POINTS = (105, 21)  # on an axis of a formula's table, where one or several temperatures vary


@dataclass(frozen=True)
class Axis:
    """A temperature that a curve depends on, in °C."""

    name: str
    points: tuple[float, ...]
    default: float | None = None
    """What holds where the conditions do not give it."""
    unit: str = "°C"
    """As the file has it."""


@dataclass(frozen=True)
class Response:
    """How a machine answers to temperatures. `at` takes a row of them for each state."""

    axes: tuple[Axis, ...]
    at: Callable[[np.ndarray], States]
    table: "TemperatureTable | None" = None
    """The table that `at` interpolates, unless it is a formula."""
    caution: Callable[[np.ndarray], str | None] = lambda _: None
    """Why `at` is not to be trusted at some of these temperatures."""

    def within(self, temperatures: np.ndarray) -> np.ndarray:
        low, high = np.array([(axis.points[0], axis.points[-1]) for axis in self.axes]).T
        return temperatures.clip(low, high)

    def tabled(self, like: Curve, temperatures: np.ndarray) -> "TemperatureTable":
        """The response on a grid over these temperatures, and on the loads of `like`."""
        if self.table:
            return self.table
        met = [np.unique(column) for column in temperatures.T]
        most, axes = _MOST_POINTS[sum(len(values) > 2 for values in met) > 1], []
        for axis, values in zip(self.axes, met, strict=True):
            if not 1 < len(values) <= most:
                values = np.linspace(values[0], values[-1] + 1e-3, min(most, len(values) + 1))
            axes.append(replace(axis, points=tuple(values.tolist())))
        capacity, flows = self.at(np.array(list(product(*(axis.points for axis in axes)))))
        rows = range(len(capacity))
        curves = [replace(like, flows={name: flows[name][row] for name in flows}) for row in rows]
        return TemperatureTable.of(axes, curves, capacity.tolist())


@dataclass(frozen=True, eq=False)
class TemperatureTable:
    """A curve and a share of capacity for each combination of the axes' points.

    Between points, capacity and absolute flows are linear. For the columns in `by_efficiency`
    the efficiency is, since that is what was tabled.
    """

    axes: tuple[Axis, ...]
    curves: tuple[Curve, ...]
    capacity: tuple[float, ...]
    by_efficiency: tuple[str, ...] = ()
    conditions: "pd.DataFrame | None" = None
    """The temperatures in time, a column for each axis, within the table's range."""

    @classmethod
    def of(
        cls, axes: Sequence[Axis], curves: Sequence[Curve], capacity: Sequence[float], **more: Any
    ) -> Self:
        """Puts the curves on the same loads, from the lowest that all of them cover."""
        load = common_loads(curves)
        return cls(tuple(axes), tuple(c.on_loads(load) for c in curves), tuple(capacity), **more)

    def at(self, temperatures: np.ndarray) -> States:
        from scipy.interpolate import interpn

        def between(values: np.ndarray) -> np.ndarray:
            grid = values.reshape(*(len(axis.points) for axis in self.axes), -1)
            return interpn([axis.points for axis in self.axes], grid, temperatures)

        share = np.array(self.capacity)[:, None]
        capacity, flows = between(share), {}
        for name in self.curves[0].flows:
            tabled = np.array([curve.flows[name] for curve in self.curves])
            if name in self.by_efficiency:
                flows[name] = ratio_of(1, between(ratio_of(1, tabled)))
            else:
                flows[name] = between(share * tabled) / capacity
        return capacity[:, 0], flows

    def deviation(self, column: str, starts: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """Return the table's flow over that of the shape and multiplier, by timestep and load."""
        assert self.conditions is not None
        flow = self.at(self.conditions.to_numpy())[1][column]
        shape, factor = separate(flow)
        times = self.conditions.index.to_numpy()
        true, held = (step_means(times, part, starts, hours) for part in (flow, factor[:, None]))
        return ratio_of(true, held * shape, 1)

    def largest_deviation(self, column: str) -> float:
        """The most that `deviation` can be, for any timesteps."""
        assert self.conditions is not None
        flow = self.at(self.conditions.to_numpy())[1][column]
        shape, factor = separate(flow)
        return float(ratio_of(flow, factor[:, None] * shape, 1).max())

    def to_dict(self) -> dict[str, Any]:
        """The whole table, ready for JSON."""
        assert self.conditions is not None
        return {
            "axes": [asdict(axis) for axis in self.axes],
            "curves": [curve.to_dict() for curve in self.curves],
            "capacity": list(self.capacity),
            "by_efficiency": list(self.by_efficiency),
            "time": [time.isoformat() for time in self.conditions.index],
            "conditions": self.conditions.to_numpy().tolist(),
        }

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`."""
        import pandas as pd

        return cls(
            tuple(Axis(**axis | {"points": tuple(axis["points"])}) for axis in data["axes"]),
            tuple(Curve.from_dict(curve) for curve in data["curves"]),
            tuple(data["capacity"]),
            tuple(data["by_efficiency"]),
            pd.DataFrame(data["conditions"], pd.DatetimeIndex(data["time"], name="timesteps")),
        )


def separate(flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean shape of flows by time and load, and the factor on it that errs least each time."""
    shape = flow.mean(axis=0)
    if not shape.any():
        return shape, np.ones(len(flow))
    ratios = flow[:, shape > 0] / shape[shape > 0]
    return shape, (ratios.min(axis=1) + ratios.max(axis=1)) / 2


def separable_form(
    like: Curve, states: States, times: "pd.Index", source: str
) -> tuple[Curve, Multipliers, float]:
    """The shape and multipliers nearest to the states, and their largest relative error.

    At full load the shape has the flows of `like`, to which the multipliers thus refer.
    """
    import pandas as pd

    capacity, flows = states
    shapes, factors, error = {}, {}, 0.0
    for name, flow in flows.items():
        shape, factor = separate(flow)
        error = max(error, float(abs(ratio_of(factor[:, None] * shape, flow, 1) - 1).max()))
        scale = float(ratio_of(like.flows[name][-1], shape[-1:], 1)[0]) or 1.0
        shapes[name], factors[name] = shape * scale, pd.Series(factor / scale, times)
    available = None if np.allclose(capacity, 1, atol=1e-9) else pd.Series(capacity, times)
    return replace(like, flows=shapes), Multipliers(available, factors, source), error
