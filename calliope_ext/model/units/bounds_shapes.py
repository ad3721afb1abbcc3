"""Whether bounding lines can follow a unit's curves."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from calliope_ext.curves import Curve
from calliope_ext.curves.hull import height_above_hull, lower_hull
from calliope_ext.errors import ShapeError
from calliope_ext.fitting import Breakpoints
from calliope_ext.fitting.options import BEND
from calliope_ext.model.units.unit import Unit

# Both are shares of a curve's peak flow.
_ROUNDING = 1e-3
_LARGEST_RIPPLE = 0.05

_MEND = "Use the formulation `auto` or `sos2`, which follow any shape"


def check_curve(
    unit: Unit, curve: Curve, free_fit: Callable[[], Mapping[str, Breakpoints]]
) -> None:
    """Refuse a curve that a fit of the right shape would flatten.

    A ripple on a curve that mainly bends the right way is left to the fit.
    """
    for carrier, flow in curve.flows.items():
        shape = unit.shape_for_bounds(carrier)
        wrong, right = (
            height_above_hull(curve.load, sign * BEND[shape] * flow) for sign in (1, -1)
        )
        allowed = np.clip(right.max(), _ROUNDING * flow.max(), _LARGEST_RIPPLE * flow.max())
        if wrong.max() > allowed:
            piece = free_fit()[carrier].wrong_piece(shape)
            raise ShapeError(
                f"`bounds` needs a {shape} curve for `{carrier}`, but {curve.source} bends the "
                f"other way around load {curve.load[wrong.argmax()]:.3g}"
                + (f", at piece {piece} of its fit" if piece else "")
                + f", by {wrong.max() / flow.max():.1%} of its peak flow. {_MEND}."
            )


def check_fit(unit: Unit, fit: Mapping[str, Breakpoints], method: str) -> None:
    """Refuse a fit with a piece that bends the wrong way."""
    for carrier, line in fit.items():
        shape = unit.shape_for_bounds(carrier)
        piece = line.wrong_piece(shape)
        if piece == 2 and unit.plant.cycling is not None:
            raise ShapeError(
                f"`bounds` needs a {shape} fit of `{carrier}`, but `part_load_cycling` bends it "
                f"the other way at the minimum load. {_MEND}."
            )
        if piece:
            raise ShapeError(
                f"`bounds` needs a {shape} fit of `{carrier}`, but piece {piece} of the `{method}` "
                f"fit of {unit.curve_path} (load {line.load[piece - 1]:.3g} to "
                f"{line.load[piece]:.3g}) bends the other way. {_MEND}, or a method that keeps "
                "the shape, such as `least_squares`."
            )


def without_wobble(unit: Unit, fit: Mapping[str, Breakpoints]) -> dict[str, Breakpoints]:
    """The fits without breakpoints that rounding left on the wrong side of their neighbours.

    However slight, such a bend would put a line beyond the chord, and the unit could not run.
    """
    lines = {}
    for carrier, line in fit.items():
        kept = lower_hull(line.load, BEND[unit.shape_for_bounds(carrier)] * line.flow)
        lines[carrier] = replace(line, load=line.load[kept], flow=line.flow[kept])
    return lines
