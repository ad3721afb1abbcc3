"""Fitting again, with most weight on the loads at which each unit really ran."""

from collections.abc import Sequence

import numpy as np

from calliope_ext.backend.layout import Key, series
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.units.linearise import FitOptions, fit_unit, working_range
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.unit_flows import UnitFlows, unit_flows

_SPREAD = 0.1
"""The share of the weight that stays even over all loads, since the next schedule will differ."""


def takes_weights(fitted: FittedUnit) -> bool:
    return fitted.method not in ("sve", "equidistant")


def refit(solved: JoinedModel, units: Sequence[FittedUnit]) -> tuple[FittedUnit, ...]:
    """The units, each fitted to its schedule in the case that weighs most of those that have it.

    An idle unit keeps its fit.
    """
    cases, fitted = solved.with_units(tuple(units)).cases, {}
    for model, own in (cases[number] for number in np.argsort(solved.weights)):
        weights = series(model.inputs, Key("timestep_weights"), 1.0)
        for one, flows in zip(own, unit_flows(model.inputs, model.results, own), strict=True):
            if takes_weights(one):
                fitted[id(one)] = _refit(one, flows.scheduled_machines, weights)
    return tuple(fitted.get(id(one), one) for one in units)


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
