"""Warnings about a curve that can be solved with, but was probably misread or mistyped."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator

from calliope_ext.curves.efficiency import Efficiency, efficiencies
from calliope_ext.errors import PartLoadWarning
from calliope_ext.model.units.unit import FittedUnit, Unit
from calliope_ext.tables.names import listed
from calliope_ext.unit_names import UnitNames

_SAME = 1.01
_FAR = 1.5  # a factor between two efficiencies that no choice of machine explains


def efficiencies_of(unit: Unit) -> list[Efficiency]:
    """Return the efficiencies of a unit's largest size, before any time multiplier."""
    inputs, outputs = list(unit.inputs), list(unit.outputs)
    if unit.load_on_input:
        inputs.insert(0, unit.carrier)
    else:
        outputs.insert(0, unit.carrier)
    return efficiencies(unit.curve.curves[-1], unit.carrier, inputs, outputs, unit.min_load)


def warn_if_implausible(unit: Unit, names: UnitNames) -> None:
    """Warn of a curve that is far from the tech's own efficiency, or else not physical."""
    causes = [
        f"{text} That is far, and the curve is what counts."
        for text, is_far in _against_own(unit)
        if is_far
    ]
    in_one_unit = len({names.energy_of(carrier) for carrier in (unit.carrier, *unit.flows)}) == 1
    if in_one_unit and not unit.constant_ratios:  # a model may count its carriers in any units
        causes = [
            f"{unit.curve_path} is not physical if its carriers are in one unit: {text}."
            for efficiency in efficiencies_of(unit)
            if (text := efficiency.why_implausible())
        ]
    for text in causes:
        warnings.warn(
            f"`{unit.tech}`: {text} Check the curve's units. If it gives a shape alone, set "
            "`part_load_relative: true`.",
            PartLoadWarning,
            stacklevel=2,
        )


def warn_of_mixed_heating_values(units: Iterable[Unit]) -> None:
    """Warn of a fuel that one curve counts by its lower heating value, and one by its higher."""
    techs: dict[str, dict[str, dict[str, None]]] = defaultdict(lambda: defaultdict(dict))
    for unit in (unit for unit in units if not unit.scaled):
        for fuel, basis in unit.curve.heating_values.items():
            techs[fuel][basis][unit.tech] = None
    for fuel, by_basis in techs.items():
        if len(by_basis) > 1:
            warnings.warn(
                f"`{fuel}` is counted by its lower heating value (LHV) in the curve of "
                f"{listed(by_basis['LHV'])}, and by its higher (HHV) in that of "
                f"{listed(by_basis['HHV'])}. For natural gas the two differ by 11%. Give one of "
                "them its efficiency on the basis of the fuel's price, as `flow_out_eff` with "
                "`part_load_relative: true`.",
                PartLoadWarning,
                stacklevel=2,
            )


def disagreements(units: Iterable[FittedUnit]) -> list[str]:
    """Describe the differences from a tech's own efficiency that are too small for a warning."""
    messages = (
        f"`{fitted.unit.tech}`: {text} The constant counts only under the method `sve`."
        for fitted in units
        for text, is_far in _against_own(fitted.unit)
        if not is_far
    )
    return list(dict.fromkeys(messages))


def _against_own(unit: Unit) -> Iterator[tuple[str, bool]]:
    """Describe each flow on which the curve and the tech's efficiency differ, and say if by far."""
    for carrier in unit.flows:
        if (own := (unit.constant_ratios or {}).get(carrier)) is None:
            continue
        by_size = [float(curve.flows[carrier][-1]) for curve in unit.curve.curves]
        full = min(max(own, min(by_size)), max(by_size))
        what = f"`{carrier}` per `{unit.carrier}`"
        if carrier in unit.inputs and not unit.load_on_input and own and full:
            what, own, full = f"`{unit.carrier}` per `{carrier}`", 1 / own, 1 / full
        if max(own, full) > _SAME * min(own, full):
            text = f"the constant efficiency disagrees with {unit.curve_path} at full load"
            is_far = max(own, full) > _FAR * min(own, full)
            yield f"{text}: {own:.4g} against {full:.4g} {what}.", is_far
