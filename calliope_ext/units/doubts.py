"""Warnings about a curve that can be solved with, but was probably misread or mistyped."""

import warnings

from calliope_ext.curves.efficiency import Efficiency, efficiencies
from calliope_ext.errors import PartLoadWarning
from calliope_ext.units.unit import Unit

FAR = 1.5
"""A factor between two efficiencies that no choice of machine explains."""


def efficiencies_of(unit: Unit) -> list[Efficiency]:
    """Those of the largest size, before any time multiplier."""
    own = ([unit.carrier], []) if unit.load_on_input else ([], [unit.carrier])
    inputs, outputs = [*own[0], *unit.inputs], [*own[1], *unit.outputs]
    return efficiencies(unit.curve.curves[-1], unit.carrier, inputs, outputs, unit.min_load)


def warn_of_doubts(unit: Unit) -> None:
    """Warn of a curve that is far from the tech's own efficiency, or else not physical."""
    doubts = [text for carrier in unit.flows if (text := _far_from_own(unit, carrier))]
    if not (doubts or unit.constant_ratios):  # a model may count its carriers in any units
        doubts = [
            f"{unit.curve_path} is not physical if its carriers are in one unit: {text}."
            for efficiency in efficiencies_of(unit)
            if (text := efficiency.doubt())
        ]
    for text in doubts:
        warnings.warn(
            f"`{unit.tech}`: {text} Check the curve's units. If it gives a shape alone, set "
            "`part_load_relative: true`.",
            PartLoadWarning,
            stacklevel=2,
        )


def _far_from_own(unit: Unit, carrier: str) -> str | None:
    own = (unit.constant_ratios or {}).get(carrier)
    if own is None:
        return None
    by_size = [float(curve.flows[carrier][-1]) for curve in unit.curve.curves]
    full = min(max(own, min(by_size)), max(by_size))
    if max(own, full) <= FAR * min(own, full):
        return None
    what = f"`{carrier}` per `{unit.carrier}`"
    if carrier in unit.inputs and not unit.load_on_input and own and full:
        what, own, full = f"`{unit.carrier}` per `{carrier}`", 1 / own, 1 / full
    return (
        f"the constant efficiency disagrees with {unit.curve_path} at full load: {own:.4g} against "
        f"{full:.4g} {what}. That is far, and the curve is what counts."
    )
