"""Fitting again, with most weight on the loads at which each unit really ran."""

from collections.abc import Sequence

import calliope
import numpy as np

from calliope_ext.backend.layout import Key, series
from calliope_ext.model.units.linearise import FitOptions, fit_unit, working_range
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.unit_flows import UnitFlows, unit_flows

_SPREAD = 0.1
"""The share of the weight that stays even over all loads, since the next schedule will differ."""


def takes_weights(fitted: FittedUnit) -> bool:
    return fitted.method not in ("sve", "equidistant")


def refit(model: calliope.Model, units: Sequence[FittedUnit]) -> tuple[FittedUnit, ...]:
    """The units, fitted to their schedule in the solved `model`. An idle unit keeps its fit."""
    weights = series(model.inputs, Key("timestep_weights"), 1.0)
    return tuple(
        _refit(fitted, flows.scheduled_machines, weights) if takes_weights(fitted) else fitted
        for fitted, flows in zip(units, unit_flows(model.inputs, model.results, units), strict=True)
    )


def _refit(
    fitted: FittedUnit, machines: Sequence[UnitFlows], step_weights: np.ndarray
) -> FittedUnit:
    energy = np.ravel([one.full * step_weights for one in machines])
    if not energy.any():
        return fitted
    samples = working_range(fitted.unit).curves[0].load
    # A load between two samples counts for both, the nearer one more.
    position = np.interp(np.ravel([one.load for one in machines]), samples, np.arange(samples.size))
    below = np.minimum(position.astype(int), samples.size - 2)
    weights = np.bincount(below, energy * (below + 1 - position), samples.size)
    weights += np.bincount(below + 1, energy * (position - below), samples.size)
    weights = (1 - _SPREAD) * weights / weights.sum() + _SPREAD / samples.size
    formulation = "auto" if fitted.automatic else str(fitted.formulation)
    options = FitOptions(fitted.method, fitted.breakpoints, formulation=formulation)
    return fit_unit(fitted.unit, options, weights)
