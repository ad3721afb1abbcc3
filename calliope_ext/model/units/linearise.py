"""Fitting each unit's curve and choosing its formulation. Nothing here needs Calliope."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from calliope_ext.curves import Curve, CurveSet, shape_of
from calliope_ext.curves.curve import SAME_LOAD
from calliope_ext.curves.hull import height_above_hull, lower_hull
from calliope_ext.errors import Faults, InputError, Note, ShapeError, concerning
from calliope_ext.fitting import DEFAULT_BREAKPOINTS, Breakpoints, Shape, fit_sizes
from calliope_ext.fitting.options import BEND, check_options
from calliope_ext.model.units.unit import (
    FORMULATIONS,
    FittedUnit,
    Formulation,
    Unit,
    cycling_curve,
)
from calliope_ext.tables.names import listed, suggestion

DEFAULT_METHOD = "least_squares"
LARGEST_CAPACITY = 1e12
"""Solvers treat a coefficient not far above this as infinite."""

# Both are shares of a curve's peak flow.
_ROUNDING = 1e-3
_LARGEST_RIPPLE = 0.05

_REMEDY = "Use the formulation `auto` or `sos2`, which follow any shape"


@dataclass(frozen=True)
class FitOptions:
    """How curves are fitted, unless a tech says otherwise."""

    method: str = DEFAULT_METHOD
    breakpoints: int | None = None
    tolerance: float | None = None
    formulation: str = "auto"

    def __post_init__(self) -> None:
        check_options(self.method, self.breakpoints, self.tolerance, ())
        if self.formulation not in FORMULATIONS:
            raise InputError(
                f"`{self.formulation}` is no formulation. Choose one of {listed(FORMULATIONS)}."
                + suggestion(str(self.formulation), FORMULATIONS)
            )

    def for_unit(self, unit: Unit) -> "FitOptions":
        """Return these options with the tech's own in their place."""
        tolerance = None if "breakpoints" in unit.settings else self.tolerance
        return replace(self, tolerance=tolerance, **unit.settings)


def fit_units(units: Iterable[Unit], options: FitOptions) -> tuple[FittedUnit, ...]:
    """Fit each unit. Those that differ only in their place share one fit."""
    done: dict[tuple[Any, ...], FittedUnit] = {}
    fitted = []
    with Faults() as faults:
        for unit in units:
            with faults.gathering(), concerning(unit.name):
                own = options.for_unit(unit)
                if own.method == "sve":
                    _note_lost_keys(unit)
                else:
                    _check_capacity(unit)
                key = (*_fit_depends_on(unit), own)
                if key not in done or own.method == "sve":
                    done[key] = fit_unit(unit, own)
                fitted.append(replace(done[key], unit=unit))
        _check_modes_agree(fitted, faults)
    return tuple(fitted)


def _check_modes_agree(fitted: list[FittedUnit], faults: Faults) -> None:
    """Refuse machines that would have an on/off state in only some of their modes."""
    switched = {one.unit.place: bool(one.formulation) for one in fitted}
    for unit in (one.unit for one in fitted):
        if unit.host in switched and switched[unit.host] != switched[unit.place]:
            faults.add(
                f"{unit.name} is a mode of `{unit.plant.mode_of}`, and only one of them has the "
                "method `sve`. Give it to both, or to neither."
            )


def _fit_depends_on(unit: Unit) -> tuple[Any, ...]:
    """Return all that a fit depends on, since one file may give several curves."""
    values = tuple(flow.tobytes() for curve in unit.curve.curves for flow in curve.flows.values())
    loads = unit.min_load, unit.plant.cycling, unit.plant.cycles_in_air
    return unit.tech, unit.curve_path, unit.carrier, unit.flows, loads, unit.sizing, values


def _note_lost_keys(unit: Unit) -> None:
    if unit.host:
        message = f"`{unit.tech}`: under `sve`, a machine may split a timestep between its modes."
        warnings.warn(message, Note, stacklevel=2)
    if keys := unit.plant.on_off_keys:
        message = f"`{unit.tech}`: `sve` has no on/off state, so its solve ignores {listed(keys)}."
        warnings.warn(message, Note, stacklevel=2)


def fit_unit(unit: Unit, options: FitOptions, weights: np.ndarray | None = None) -> FittedUnit:
    """Fit one unit's curve, and choose its formulation.

    Args:
        unit: The unit with its true curve.
        options: The method and its limits, taken as they are.
        weights: How much each load of `working_range(unit)` counts in the fit.
    """
    if options.method == "sve":
        return FittedUnit(unit, "sve", None, (_constant(unit),), breakpoints=2)
    formulation, fits = _formulate(unit, options, weights)
    used = max(line.load.size for fit in fits for line in fit.values())
    used = max(2, used - _cycling_pieces(unit))
    allowed = used if options.tolerance else options.breakpoints or DEFAULT_BREAKPOINTS
    automatic = options.formulation == "auto"
    return FittedUnit(unit, options.method, formulation, fits, automatic, allowed)


def working_range(unit: Unit) -> CurveSet:
    """Return the curves from the minimum load up; whole, if it runs only at full load."""
    return unit.curve if unit.min_load >= 1 - SAME_LOAD else unit.curve.from_load(unit.min_load)


def _formulate(
    unit: Unit, options: FitOptions, weights: np.ndarray | None
) -> tuple[Formulation, tuple[dict[str, Breakpoints], ...]]:
    """Choose the simplest formulation that the options allow, and fit the curves for it."""
    curves = working_range(unit)

    def fit(**form: Any) -> tuple[dict[str, Breakpoints], ...]:
        limits: dict[str, Any] = {
            "breakpoints": options.breakpoints,
            "tolerance": options.tolerance,
        }
        fits = fit_sizes(curves, method=options.method, weights=weights, **limits, **form)
        return tuple({name: _with_cycling(unit, name, one[name]) for name in one} for one in fits)

    asked = options.formulation
    if len(curves.curves) > 1 and asked in ("bounds", "sos2"):
        raise InputError(
            f"{unit.curve_path} changes with the unit's size, which `{asked}` cannot follow. Use "
            "the formulation `auto` or `triangles`, or give a curve for one size."
        )
    if len(curves.curves) > 1 or (asked == "triangles" and unit.sizing == "continuous"):
        return "triangles", fit(shared=True)

    curve = curves.curves[0]
    needed = {carrier: unit.shape_for_bounds(carrier) for carrier in unit.flows}
    if asked == "bounds":
        if options.breakpoints != 2:  # a single line is what was asked for, and is exact
            _check_curve_bends(unit, curve, lambda: fit(shared=False)[0])
        lines = fit(shape=needed, shared=False)[0]
        _check_fit_bends(unit, lines, options.method)
        return "bounds", (_without_wrong_bends(unit, lines),)
    # A fit keeps the right shape where the curve has it, and is free elsewhere.
    kept: dict[str, Shape] = {
        carrier: shape
        for carrier, shape in needed.items()
        if shape_of(curve, carrier) in (shape, "linear")
    }
    if asked == "auto":
        lines = fit(shape=kept, shared=False)[0]
        if all(lines[carrier].wrong_piece(needed[carrier]) is None for carrier in lines):
            return "bounds", (_without_wrong_bends(unit, lines),)
    return "sos2", fit(shape=kept, shared=True)


def _with_cycling(unit: Unit, carrier: str, line: Breakpoints) -> Breakpoints:
    """Add the pieces below the minimum load, if the unit may cycle there."""
    if unit.plant.cycling is None:
        return line
    load = np.r_[unit.min_load, line.load[line.load > unit.min_load + SAME_LOAD]]
    flow = line.at(load)
    below, shares = cycling_curve(unit, carrier, fitted=True)
    return replace(line, load=np.r_[below[:-1], load], flow=np.r_[flow[0] * shares[:-1], flow])


def _cycling_pieces(unit: Unit) -> int:
    if unit.plant.cycling is None:
        return 0
    return cycling_curve(unit, unit.carrier, fitted=True)[0].size - 1


def _constant(unit: Unit) -> dict[str, Breakpoints]:
    """Return lines through the origin, at the model's own ratios or else the curve's."""
    curve = working_range(unit).curves[-1]
    lines = {}
    for carrier, flow in curve.flows.items():
        ratio = (unit.constant_ratios or {}).get(carrier, float(flow[-1]))
        rmse = float(np.sqrt(np.mean((ratio * curve.load - flow) ** 2)))
        lines[carrier] = Breakpoints(np.array([0.0, 1.0]), np.array([0.0, ratio]), rmse)
    return lines


def _check_capacity(unit: Unit) -> None:
    """Refuse a capacity without a usable limit. A missing `flow_cap_max` may yet be derived."""
    if unit.sizing == "catalogue":
        return
    missing = unit.capacity_max is None and unit.sizing == "given"
    if missing or (unit.capacity_max or 0) > LARGEST_CAPACITY:
        key = "flow_cap" if unit.sizing == "given" else "flow_cap_max"
        raise InputError(
            f"switching the unit on and off needs a finite `{key}` for `{unit.carrier}`, of at "
            f"most {LARGEST_CAPACITY:g}. Add `{key}: {{data: ..., index: {unit.carrier}, "
            "dims: carriers}` with the largest size that you would build: the tighter it is, the "
            "faster the solve."
        )


def _check_curve_bends(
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
                + f", by {wrong.max() / flow.max():.1%} of its peak flow. {_REMEDY}."
            )


def _check_fit_bends(unit: Unit, fit: Mapping[str, Breakpoints], method: str) -> None:
    """Refuse a fit with a piece that bends the wrong way."""
    for carrier, line in fit.items():
        shape = unit.shape_for_bounds(carrier)
        piece = line.wrong_piece(shape)
        if piece and piece <= 1 + _cycling_pieces(unit):
            raise ShapeError(
                f"`bounds` needs a {shape} fit of `{carrier}`, but cycling bends it the other way "
                f"at the minimum load. {_REMEDY}, or set `part_load_cycling: false`."
            )
        if piece:
            raise ShapeError(
                f"`bounds` needs a {shape} fit of `{carrier}`, but piece {piece} of the `{method}` "
                f"fit of {unit.curve_path} (load {line.load[piece - 1]:.3g} to "
                f"{line.load[piece]:.3g}) bends the other way. {_REMEDY}, or a method that keeps "
                "the shape, such as `least_squares`."
            )


def _without_wrong_bends(unit: Unit, fit: Mapping[str, Breakpoints]) -> dict[str, Breakpoints]:
    """Drop the breakpoints that rounding left on the wrong side of their neighbours.

    However slight, such a bend would put a line beyond the chord, and the unit could not run.
    """
    lines = {}
    for carrier, line in fit.items():
        kept = lower_hull(line.load, BEND[unit.shape_for_bounds(carrier)] * line.flow)
        lines[carrier] = replace(line, load=line.load[kept], flow=line.flow[kept])
    return lines
