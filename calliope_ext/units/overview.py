"""Fitted units in words, for `check`."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

from calliope_ext.curves import shape_of
from calliope_ext.units.doubts import FAR, efficiencies_of
from calliope_ext.units.linearise import working_range
from calliope_ext.units.unit import FittedUnit, Unit

_SAME_EFFICIENCY = 0.01


def overview(units: Iterable[FittedUnit]) -> str:
    """A paragraph for each tech, or several where its nodes differ."""
    nodes = defaultdict(list)
    for fitted in units:
        nodes[fitted.unit.tech, "\n  ".join(_lines(fitted))].append(fitted.unit.node)
    return "\n\n".join(f"{tech} at {', '.join(at)}\n  {text}" for (tech, text), at in nodes.items())


def how_read(units: Iterable[FittedUnit]) -> str:
    """For each tech, how its curve's columns were read and the efficiency that follows."""
    techs: dict[str, dict[str, None]] = defaultdict(dict)
    for unit in (fitted.unit for fitted in units):
        techs["\n  ".join([unit.curve_path, *_readings(unit)])][unit.tech] = None
    return "\n".join(f"{', '.join(names)}: {text}" for text, names in techs.items())


def disagreements(units: Iterable[FittedUnit]) -> list[str]:
    """A sentence for each flow on which a constant efficiency and the curve at full load differ."""
    messages = []
    for unit in (fitted.unit for fitted in units):
        for carrier in unit.flows:
            constant = (unit.constant_ratios or {}).get(carrier)
            full = [float(curve.flows[carrier][-1]) for curve in unit.curve.curves]
            if constant is None or min(full) <= constant <= max(full):
                continue
            nearest = min(full, key=lambda flow: abs(flow - constant))
            warned_already = max(constant, nearest) > FAR * min(constant, nearest)
            if not (warned_already or math.isclose(constant, nearest, rel_tol=_SAME_EFFICIENCY)):
                what, values = f"`{carrier}` per `{unit.carrier}`", [constant, nearest]
                if carrier in unit.inputs and not unit.load_on_input and all(values):
                    what, values = f"`{unit.carrier}` per `{carrier}`", [1 / v for v in values]
                messages.append(
                    f"`{unit.tech}`: the constant efficiency disagrees with {unit.curve_path} at "
                    f"full load: {values[0]:.4g} against {values[1]:.4g} {what}. "
                    "The constant counts only under the method `sve`."
                )
    return list(dict.fromkeys(messages))


def _readings(unit: Unit) -> list[str]:
    lines = [efficiency.describe() for efficiency in efficiencies_of(unit)]
    return [*unit.curve.readings, *lines]


def _lines(fitted: FittedUnit) -> Iterator[str]:
    unit, curves = fitted.unit, working_range(fitted.unit)
    details = [f"load on {unit.carrier} from {unit.min_load:.3g} to 1"]
    if unit.curve.sizes:
        details.append("sizes " + ", ".join(f"{size:g}" for size in unit.curve.sizes))
    if unit.unit_size:
        details.append(f"machines of {unit.unit_size:g}")
    if unit.curve.multipliers:
        details.append("varies with time")
    yield f"curve: {unit.curve_path}; {'; '.join(details)}"
    yield from (f"  {line}" for line in _readings(unit))

    if fitted.formulation is None:
        origin = "the model's own" if fitted.keeps_own_efficiency else "the curve's at full load"
        yield f"formulation: constant efficiency (sve), {origin}"
    else:
        yield f"formulation: {fitted.formulation}" + " (chosen by auto)" * fitted.automatic
    for carrier in unit.flows:
        shapes = dict.fromkeys(shape_of(curve, carrier) for curve in curves.curves)
        worst = max((fit[carrier] for fit in fitted.fits), key=lambda line: line.rmse)
        peak = max(curve.flows[carrier].max() for curve in curves.curves) or 1.0
        yield (
            f"{'input' if carrier in unit.inputs else 'output'} {carrier}: {' and '.join(shapes)}; "
            f"{fitted.method} with {worst.load.size} breakpoints, "
            f"RMSE {worst.rmse:.3g} ({worst.rmse / peak:.2%} of peak)"
        )
