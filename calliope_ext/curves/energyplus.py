"""EnergyPlus's chiller and boiler, as its Engineering Reference defines them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calliope_ext.curves.curve import Curve
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.machine import CYCLES, Machine
from calliope_ext.curves.multipliers import derated
from calliope_ext.curves.temperatures import Axis, Response, States
from calliope_ext.errors import InputError

Limits = tuple[float | None, float | None]

_QUADRATIC = ((0, 0), (1, 0), (2, 0))
_BIQUADRATIC = (*_QUADRATIC, (0, 1), (0, 2), (1, 1))
_BICUBIC = (*_BIQUADRATIC, (3, 0), (0, 3), (2, 1), (1, 2))
WITH_LIFT = "chillerpartloadwithlift"
POWERS = {
    "linear": _QUADRATIC[:2],
    "quadratic": _QUADRATIC,
    "cubic": (*_QUADRATIC, (3, 0)),
    "quartic": (*_QUADRATIC, (3, 0), (4, 0)),
    "biquadratic": _BIQUADRATIC,
    "bicubic": _BICUBIC,
    "quadraticlinear": (*_QUADRATIC, (0, 1), (1, 1), (2, 1)),
    "cubiclinear": (*_QUADRATIC, (3, 0), (0, 1), (1, 1)),
    WITH_LIFT: (*_BICUBIC, (2, 2), (0, 3)),  # the last times z
}
"""For each kind of curve object, the powers of x and y that its coefficients go with."""

WATER, DRY_BULB, WET_BULB = "entering condenser water", "outdoor air", "outdoor wet-bulb"

_LOADS = 101
_ROUNDED = 0.01  # a normalised curve is this near to 1 at its reference point
_WIDEST = (-50.0, 120.0)


@dataclass(frozen=True)
class Formula:
    """A curve object: a polynomial whose inputs and value are held within limits."""

    kind: str
    coefficients: Sequence[float]
    x: Limits = (None, None)
    y: Limits = (None, None)
    value: Limits = (None, None)
    z: Limits = (None, None)

    @property
    def has_y(self) -> bool:
        return any(power for _, power in POWERS[self.kind])

    def __call__(self, x: ArrayLike, y: ArrayLike = 0.0, z: ArrayLike = 1.0) -> np.ndarray:
        at_x, at_y = np.clip(x, *self.x), np.clip(y, *self.y)
        *first, last = self.coefficients
        terms = zip([*first, last * np.clip(z, *self.z)], POWERS[self.kind], strict=True)
        return np.clip(np.asarray(sum(c * at_x**i * at_y**j for c, (i, j) in terms)), *self.value)


@dataclass(frozen=True)
class Chiller:
    """power = capacity × CAPFT × EIRFT × EIRFPLR ÷ COP, where load is of capacity × CAPFT."""

    cop: float | None
    """None where only the shape is known."""
    chilled: float
    condenser: float
    capft: Formula
    eirft: Formula
    eirfplr: Formula
    """Of load; in the reformulated model, of leaving condenser water temperature or lift too."""
    lowest: float = 0.0
    highest: float = 1.0
    unloading: float = 0.0
    """Below this load the compressor runs as at it, by hot-gas bypass."""
    fan: float = 0.0
    """The condenser fans' power for each unit of reference capacity."""
    cooled_by: str = WATER
    """The temperature that the condenser follows, unless the model is the reformulated one."""

    @property
    def eir_as_rated(self) -> float:
        """EIRFT × EIRFPLR at full load and the reference temperatures: 1 if they are normalised."""
        top = min(self.highest, 1.0)
        shape = self._part_load(self.condenser, self.chilled, top) / top
        return float(self.eirft(self.chilled, self.condenser) * shape)

    def _part_load(self, condenser: ArrayLike, chilled: ArrayLike, ratio: ArrayLike) -> np.ndarray:
        if self.eirfplr.kind == WITH_LIFT:
            lift, off = np.subtract(condenser, chilled), abs(np.subtract(chilled, self.chilled))
            rated = self.condenser - self.chilled
            return self.eirfplr(lift / rated, ratio, off / rated)
        return self.eirfplr(condenser, ratio) if self.eirfplr.has_y else self.eirfplr(ratio)

    def machine(self, source: str, about: str) -> Machine:
        bounds = self.eirfplr.y if self.eirfplr.has_y else self.eirfplr.x
        ratio = _load_ratios(source, self.lowest, self.highest, [self.unloading, *bounds])
        top, unloaded = ratio[-1], np.maximum(ratio, self.unloading)

        def at(temperatures: np.ndarray) -> States:
            condenser, chilled = temperatures[:, :1], temperatures[:, 1:]
            capacity = self.capft(chilled, condenser)
            shape = self._part_load(condenser, chilled, unloaded).clip(0) / (self.cop or 1) / top
            power = self.eirft(chilled, condenser).clip(0) * shape
            return capacity[:, 0], {"electricity": power + self.fan / top / capacity.clip(1e-9)}

        where = "leaving condenser water" if self.eirfplr.has_y else self.cooled_by
        by_condenser = self.eirfplr.has_y and self.eirfplr.kind != WITH_LIFT
        of_condenser = [self.eirfplr.x] if by_condenser else []
        axes = (
            _axis(
                f"{where} temperature", self.condenser, self.capft.y, self.eirft.y, *of_condenser
            ),
            _axis("leaving chilled water temperature", self.chilled, self.capft.x, self.eirft.x),
        )
        capacity, flows = at(np.array([[self.condenser, self.chilled]]))
        capft, eirft = float(capacity[0]), float(self.eirft(self.chilled, self.condenser))
        if min(capft, eirft) <= 0:
            raise InputError(
                f"{source}: CAPFT or EIRFT is not above 0 at the reference temperatures. Check "
                "the curves' coefficients and limits."
            )
        is_normalised = max(abs(capft - 1), abs(eirft - 1)) <= _ROUNDED
        as_rated = (
            f"without `conditions`: as rated, at {self.condenser:g} °C of {where} and "
            f"{self.chilled:g} °C of chilled water"
        )
        if not is_normalised:
            as_rated += f", where CAPFT is {capft:.3g} and EIRFT is {eirft:.3g}"
        readings = (about, *_limits(self.lowest, self.highest), as_rated)
        curves = CurveSet(
            (Curve(ratio / top, {"electricity": flows["electricity"][0]}, source),),
            multipliers=derated(None, capft, source) if abs(capft - 1) > _ROUNDED else None,
            relative=self.cop is None,
            basis="cooling_output",
            readings=readings,
        )
        return Machine(curves, Response(axes, at))


@dataclass(frozen=True)
class Boiler:
    """fuel = heat ÷ (nominal efficiency × the normalised curve of load and water temperature)."""

    efficiency: float
    normalised: Formula
    lowest: float = 0.0
    highest: float = 1.0
    water: str = "return"
    fuel: str = "fuel"

    def machine(self, source: str, about: str) -> Machine:
        ratio = _load_ratios(source, self.lowest, self.highest, self.normalised.x)
        load = ratio / ratio[-1]

        def at(temperatures: np.ndarray) -> States:
            efficiency = self.efficiency * self.normalised(ratio, temperatures)
            if not (efficiency > 0).all():
                raise InputError(
                    f"{source}: the efficiency is not above 0 at every load. Check the curve's "
                    "coefficients and limits."
                )
            return np.ones(len(temperatures)), {self.fuel: load / efficiency}

        axis = _axis(f"{self.water} water temperature", None, self.normalised.y)
        flows = {self.fuel: at(np.array([[axis.points[len(axis.points) // 2]]]))[1][self.fuel][0]}
        readings = (about, *_limits(self.lowest, self.highest))
        burnt = {} if self.fuel == "electricity" else {self.fuel: "HHV"}
        if burnt:
            readings += ("fuel is counted by its higher heating value (HHV)",)
        curve = Curve(load, flows, source)
        curves = CurveSet((curve,), basis="heat_output", readings=readings, heating_values=burnt)
        if not self.normalised.has_y:
            return Machine(curves)
        return Machine.without_reference(curves, Response((axis,), at))


def _load_ratios(
    source: str, lowest: float, highest: float, kinks: Sequence[float | None]
) -> np.ndarray:
    top = min(highest, 1.0)
    if not 0 <= lowest < top:
        raise InputError(
            f"{source}: the part-load ratio runs from {lowest:g} to {highest:g}. Give a minimum "
            "from 0 to below 1, and a maximum above it."
        )
    inside = [kink for kink in kinks if kink and lowest < kink < top]
    hundredths = [at for at in np.linspace(0, 1, _LOADS) if lowest < at < top]
    return np.unique(np.round([lowest, *hundredths, *inside, top], 5))


def _limits(lowest: float, highest: float) -> list[str]:
    lines = [f"minimum part-load ratio: {lowest:g}; {CYCLES}"] if lowest else []
    if highest != 1:
        effect = "loads above 1 are not used" if highest > 1 else "this is full load"
        lines.append(f"maximum part-load ratio: {highest:g}; {effect}")
    return lines


def _axis(name: str, default: float | None, *limits: Limits) -> Axis:
    """Return an axis over the range of temperature in which any of the formulas changes."""
    low = min(_WIDEST[0] if low is None else max(low, _WIDEST[0]) for low, _ in limits)
    high = max(_WIDEST[1] if high is None else min(high, _WIDEST[1]) for _, high in limits)
    low, high = (low, high) if default is None else (min(low, default), max(high, default))
    return Axis(name, (low, (low + high) / 2, high), default)
