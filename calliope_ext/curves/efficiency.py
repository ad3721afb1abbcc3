"""The efficiency that follows from a curve, and whether any machine could have it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from calliope_ext.curves.curve import SAME_LOAD, Curve, ratio_of
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.multipliers import Multipliers, step_means
from calliope_ext.tables.names import INPUT
from calliope_ext.tables.vocabulary import (
    BURNT,
    EFFICIENCY_COLUMNS,
    ELECTRIC,
    family_named,
    side_of,
    words_of,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_FROM_FUEL = 1.2  # a condensing boiler on the lower heating value stays below this
_MOST_FROM_HEAT_PUMP_ON_FUEL = 2.5
_HIGHEST_COP = 40
_LOWEST_COP = 1.1
_LOWEST_EFFICIENCY = 0.02
_LEAST_FROM_FUEL = 0.1  # of a main output: a boiler horsepower that is read as one gives less
_FALL = 1.1
_NEAR_IDLE = 0.1  # a curve from load 0 has no efficiency there that says anything


@dataclass(frozen=True)
class Efficiency:
    """One output over one input, at each of a curve's loads above 0."""

    output: str
    input: str
    load: np.ndarray
    values: np.ndarray

    def describe(self, factors: np.ndarray | float = 1.0) -> str:
        """Give the efficiency at full and at lowest load, over the range of any `factors` on it."""
        full, low = (_span(self.values[at] * factors) for at in (-1, 0))
        text = f"{self.output} per {self.input}: {full} at full load"
        return f"{text}, {low} at {self.load[0]:.3g}" if self.load.size > 1 else text

    def why_implausible(self) -> str | None:
        """Why no machine is like this, if the names say enough to tell."""
        source, product = map(family_named, (self.input, self.output))
        if (source is None and self.input != INPUT) or (
            product is None and self.output != "output"
        ):
            return None
        most: float = _HIGHEST_COP
        if product in ELECTRIC and source != "hydrogen":
            most = 1
        elif source in BURNT:  # and not hydrogen, which is often counted by mass
            most = _MOST_FROM_FUEL if product == "heat" else _MOST_FROM_HEAT_PUMP_ON_FUEL
        what, drawn = f"{self.output} per {self.input}", self.load / self.values
        if self.values.max() > most:
            at = self.values.argmax()
            return f"{what} is {self.values[at]:.3g} at load {self.load[at]:.3g}"
        if "hydrogen" in (source, product):
            return None
        is_chiller = product == "cooling" and source in ELECTRIC
        least = _LEAST_FROM_FUEL if source in BURNT and product is None else _LOWEST_EFFICIENCY
        if self.values[-1] < (_LOWEST_COP if is_chiller else least):
            return f"{what} is only {self.values[-1]:.3g} at full load"
        if drawn[0] > _FALL * drawn[-1] and drawn.argmin() > drawn.size / 2:
            return f"the unit takes more {self.input} at load {self.load[0]:.3g} than at full load"
        return None


def efficiencies(
    curve: Curve, load_carrier: str, inputs: Sequence[str], outputs: Sequence[str], lowest: float
) -> list[Efficiency]:
    """Return each output over the largest input, from the load `lowest` up.

    `inputs` and `outputs` hold `load_carrier` too.
    """
    lowest = lowest or float(curve.load[curve.load >= _NEAR_IDLE][0])
    load = np.r_[lowest, curve.load[curve.load > lowest + SAME_LOAD]]
    flows = {name: curve.at(name, load) for name in curve.flows} | {load_carrier: load}
    if not inputs:
        return []
    main = max(inputs, key=lambda name: flows[name][-1])
    runs = (load > 0) & (flows[main] > 0)
    found = []
    for name in outputs:
        if (gives := runs & (flows[name] > 0))[-1]:
            values = flows[name][gives] / flows[main][gives]
            found.append(Efficiency(name, main, load[gives], values))
    return found


def in_words(
    every: Sequence[Efficiency], multipliers: Multipliers | None, hours: "pd.Series | None" = None
) -> list[str]:
    """A line for each efficiency and for the available capacity, with their ranges in time.

    `hours` has the length of each timestep by its start. Without it, the whole series counts.
    """
    if multipliers is None:
        return [each.describe() for each in every]

    def in_steps(series: "pd.Series") -> np.ndarray:
        if hours is None or series.index.hasnans:
            return series.to_numpy()
        times, starts = series.index.to_numpy(), hours.index.to_numpy()
        return step_means(times, series.to_numpy()[:, None], starts, hours.to_numpy())[:, 0]

    flows = {name: in_steps(series) for name, series in multipliers.flows.items()}
    capacity = np.ones(1) if multipliers.capacity is None else in_steps(multipliers.capacity)
    own = next((flows[name] for name in EFFICIENCY_COLUMNS if name in flows), np.ones(1))
    over = "over the series" if hours is None else "over the horizon"
    over = "throughout" if multipliers.is_fixed else over
    lines = []
    for each in every:
        factors = ratio_of(own * flows.get(each.output, 1), flows.get(each.input, np.ones(1)))
        factors, runs = np.broadcast_arrays(factors, (capacity > 1e-9) & (factors > 0))
        if not runs.any() or np.allclose(factors[runs], 1):
            lines.append(each.describe())
        else:
            before = f"{each.values[-1]:.3g} at full load before its multipliers"
            lines.append(f"{each.describe(factors[runs])}, {over} ({before})")
    if multipliers.capacity is not None:
        least = capacity[capacity > 1e-9]
        percent = _span(100 * least) if least.size else 0
        line = f"available capacity: {percent}% of the rated, {over}"
        if 0 < least.size < capacity.size:
            line += f", and none in {capacity.size - least.size} of {capacity.size} steps"
        lines.append(line)
    return lines


def _span(values: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max())))


def presumed_efficiencies(curves: CurveSet) -> list[Efficiency]:
    """Without a tech: the load is taken for an output, unless the file says otherwise."""
    curve, basis = curves.curves[-1], curves.basis or "output"
    sides = {
        name: side_of(words_of(name)) or ("in" if family_named(name) in BURNT else None)
        for name in curve.flows
    }
    if len(sides) == 1 and "out" not in sides.values():
        sides = dict.fromkeys(sides, "in")
    sides[basis] = "out" if "in" in sides.values() else "in"
    if sides[basis] == "in" and not curves.basis:
        basis, sides = INPUT, {**dict.fromkeys(curve.flows, "out"), INPUT: "in"}
    inputs = [name for name, side in sides.items() if side == "in"]
    outputs = [name for name in curve.flows if sides[name] != "in"]
    if basis not in inputs:
        outputs.insert(0, basis)
    return efficiencies(curve, basis, inputs, outputs, curves.min_load)
