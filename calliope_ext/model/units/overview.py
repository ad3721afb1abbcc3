"""Fitted units in words, for `check`, `run` and the report."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pandas as pd

from calliope_ext.curves import shape_of
from calliope_ext.curves.efficiency import in_words
from calliope_ext.model.units.linearise import working_range
from calliope_ext.model.units.plausibility import efficiencies_of
from calliope_ext.model.units.unit import FittedUnit, Unit
from calliope_ext.unit_names import UNNAMED, UnitNames, quantity
from calliope_ext.words import precise


def overview(
    units: Iterable[FittedUnit], hours: pd.Series | None = None, names: UnitNames = UNNAMED
) -> str:
    """Describe each tech's curve and fit in a paragraph, or in several if its nodes differ.

    Args:
        units: The fitted units.
        hours: The model's `timestep_resolution`, over which multipliers count.
        names: The model's names for power and energy.
    """
    nodes = defaultdict(list)
    for fitted in units:
        nodes[fitted.unit.tech, "\n  ".join(_lines(fitted, hours, names))].append(fitted.unit.node)
    return "\n\n".join(f"{tech} at {', '.join(at)}\n  {text}" for (tech, text), at in nodes.items())


def how_read(units: Iterable[FittedUnit], hours: pd.Series | None = None) -> str:
    """Say for each tech how its curve's columns were read, and what efficiency follows."""
    techs: dict[str, dict[str, None]] = defaultdict(dict)
    for unit in (fitted.unit for fitted in units):
        text = "\n  ".join([unit.curve_path, *unit.curve.readings, *performance(unit, hours)])
        techs[text][unit.tech] = None
    return "\n".join(f"{', '.join(names)}: {text}" for text, names in techs.items())


def performance(unit: Unit, hours: pd.Series | None) -> list[str]:
    """Give a line for each efficiency and for the available capacity, with their ranges.

    `hours` is the model's `timestep_resolution`. Without it, a multiplier's whole series counts.
    """
    if multipliers := unit.curve.multipliers:
        own = {name: multipliers.flows.get(unit.slot(name)) for name in unit.flows}
        flows = {name: series for name, series in own.items() if series is not None}
        multipliers = replace(multipliers, flows=flows)
    return in_words(efficiencies_of(unit), multipliers, hours)


def _lines(fitted: FittedUnit, hours: pd.Series | None, names: UnitNames) -> Iterator[str]:
    unit, curves = fitted.unit, working_range(fitted.unit)
    details = [f"load on {unit.carrier} from {unit.min_load:.3g} to 1"]
    power = names.power_of(unit.carrier)
    if unit.curve.sizes:
        details.append(
            "sizes " + ", ".join(quantity(size, power, precise) for size in unit.curve.sizes)
        )
    if unit.unit_size:
        details.append(f"machines of {quantity(unit.unit_size, power, precise)}")
    if unit.host:
        details.append(f"a mode of {unit.plant.mode_of}, at {unit.plant.mode_size:.4g} of its size")
    if unit.curve.multipliers and not unit.curve.multipliers.is_fixed:
        details.append("varies with time")
    yield f"curve: {unit.curve_path}; {'; '.join(details)}"
    yield from (f"  {line}" for line in (*unit.curve.readings, *performance(unit, hours)))

    if fitted.formulation is None:
        origin = "the model's own" if fitted.keeps_own_efficiency else "the curve's at full load"
        yield f"formulation: constant efficiency (sve), {origin}"
    elif fitted.automatic:
        yield f"formulation: {fitted.formulation} (chosen by auto)"
    else:
        yield f"formulation: {fitted.formulation}"
    for carrier in unit.flows:
        shapes = dict.fromkeys(shape_of(curve, carrier) for curve in curves.curves)
        worst = max((fit[carrier] for fit in fitted.fits), key=lambda line: line.rmse)
        peak = max(curve.flows[carrier].max() for curve in curves.curves) or 1.0
        yield (
            f"{'input' if carrier in unit.inputs else 'output'} {carrier}: {' and '.join(shapes)}; "
            f"{fitted.method} with {worst.load.size} breakpoints, "
            f"RMSE {worst.rmse:.3g} ({worst.rmse / peak:.2%} of peak)"
        )
