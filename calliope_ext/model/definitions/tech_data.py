"""A fitted unit as the parameters and lookups of its tech definition."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from calliope_ext.errors import InputError
from calliope_ext.fitting import Breakpoints
from calliope_ext.fitting.options import BEND
from calliope_ext.model.definitions import binary_choices
from calliope_ext.model.definitions.binary_choices import BinaryChoice
from calliope_ext.model.definitions.indexed import indexed, number
from calliope_ext.model.definitions.plant_data import constant_plant_data, is_shared, plant_data
from calliope_ext.model.units.unit import FittedUnit, Unit, lowest_load, size_max

REPLACES = "part_load_replaces_"
"""With a constraint's name, the lookup that switches that constraint off for a unit."""

_TOLERANCE = 1e-9  # of a load, of a count, or of a curve's peak
_NO_BEND = 1e-7

_SizeFit = tuple[float, Mapping[str, Breakpoints]]
"""A size, and the fit of a unit of that size."""

_TWIST = 0.01
"""How far a flat triangle may lie from the fitted surface, as a share of the peak flow."""
_MOST_PARTS = 8


def tech_data(fitted: FittedUnit, native_sos2: bool = False) -> dict[str, Any]:
    """Return a fitted unit's inputs. `native_sos2` leaves adjacency to the solver's SOS2 sets."""
    unit = fitted.unit
    data: dict[str, Any] = {"part_load_carrier": unit.carrier}
    if fitted.keeps_own_efficiency:
        more = constant_plant_data(unit)
        has_math_keys = set(unit.plant.math_keys) - set(unit.plant.on_off_keys)
        is_in_set = unit.host or unit.plant.modes
        return data | more if more or has_math_keys or is_in_set else {}
    fits = [_by_data_carrier(unit, fit) for fit in fitted.fits]
    if fitted.formulation is None:
        ratios = {(carrier,): line.flow[-1] for carrier, line in fits[0].items()}
        data["part_load_ratio"] = indexed(ratios, "carriers")
        data |= constant_plant_data(unit)
    else:
        data |= _on_off(fitted) | plant_data(fitted)
    if fitted.formulation == "bounds":
        data |= _points(fits) | _lines(fits[0])
    elif fitted.formulation == "sos2":
        data |= _points(fits)
        if native_sos2:
            data["part_load_native_sos2"] = True
        else:
            data |= _sos2_choices(fitted)
    elif fitted.formulation == "triangles":
        data |= _grid(fitted)
    for key, values in [
        ("part_load_loss_factor", unit.plant.loss_factors),
        ("part_load_fuel_worth", unit.plant.other_fuels),
        ("part_load_mixed", {unit.plant.mixed: 1} if unit.plant.mixed else {}),
        ("flow_cap_max", unit.capacity_limits),
    ]:
        if values:
            data[key] = indexed({(name,): value for name, value in values.items()}, "carriers")
    if unit.uncapped:
        data["part_load_uncapped"] = list(unit.uncapped)
    return data | {REPLACES + name: list(rows) or True for name, rows in unit.replaces.items()}


def lacks_limit(fitted: FittedUnit) -> bool:
    """Say whether the unit is switched on and off with no big-M, neither its own nor a host's."""
    unit = fitted.unit
    is_free = unit.sizing == "continuous" and unit.capacity_max is None and not unit.host
    return bool(fitted.formulation) and is_free


def no_limit(unit: Unit, reason: str) -> str:
    """Word the refusal of a unit that lacks a limit, which it does for this `reason`."""
    return (
        f"{unit.name}: switching the unit on and off needs a finite `flow_cap_max` for "
        f"`{unit.carrier}`, and {reason}. Add `flow_cap_max: {{data: ..., index: {unit.carrier}, "
        "dims: carriers}` with the largest size that you would build."
    )


def _by_data_carrier(unit: Unit, fit: Mapping[str, Breakpoints]) -> dict[str, Breakpoints]:
    return {unit.slot(name): line for name, line in fit.items()}


def _on_off(fitted: FittedUnit) -> dict[str, Any]:
    unit = fitted.unit
    data = {
        "part_load_formulation": fitted.formulation,
        "part_load_sizing": "shared" if is_shared(unit) else unit.sizing,
        "part_load_min": number(lowest_load(unit)),
    }
    if unit.unit_size:
        most = np.inf if unit.capacity_max is None else unit.capacity_max / unit.unit_size
        data["part_load_units_max"] = number(np.floor(most + _TOLERANCE))
    return data


def _loads(fits: Iterable[Mapping[str, Breakpoints]]) -> np.ndarray:
    """Return every load at which some fit has a breakpoint."""
    load = np.unique(np.concatenate([line.load for fit in fits for line in fit.values()]))
    return load[np.r_[np.diff(load) > _TOLERANCE, True]]


def _points(fits: Sequence[Mapping[str, Breakpoints]]) -> dict[str, Any]:
    """Return the breakpoints, numbered from 1 through one fit after another."""
    load = _loads(fits)
    flows = {
        name: np.concatenate([_clean(fit[name].at(load), fit[name]) for fit in fits])
        for name in fits[0]
    }
    return {
        "part_load_point_load": _numbered(np.tile(load, len(fits)), "curve_points"),
        "part_load_point_flow": _by_carrier(flows, "curve_points"),
    }


def _lines(fit: Mapping[str, Breakpoints]) -> dict[str, Any]:
    """Return the slopes and intercepts of a fit's pieces, and of its chord."""
    chords = {
        name: Breakpoints(line.load[[0, -1]], line.flow[[0, -1]], 0.0) for name, line in fit.items()
    }
    data = {}
    for term in ("slope", "intercept"):
        pieces = {c: _clean(getattr(line, f"{term}s"), line) for c, line in fit.items()}
        ends = {(c,): _clean(getattr(chords[c], f"{term}s"), fit[c])[0] for c in fit}
        data[f"part_load_{term}"] = _by_carrier(pieces, "curve_pieces")
        data[f"part_load_chord_{term}"] = indexed(ends, "carriers")
    return data


def _sos2_choices(fitted: FittedUnit) -> dict[str, Any]:
    """Return binary choices at each bend; under `auto`, only where lines cannot follow it."""
    unit, load = fitted.unit, _loads(fitted.fits)
    cut = np.zeros(load.size - 2, dtype=bool)
    for carrier, line in fitted.fits[0].items():
        bend = BEND[unit.shape_for_bounds(carrier)] * np.diff(
            np.diff(line.at(load)) / np.diff(load)
        )
        cut |= (-bend if fitted.automatic else abs(bend)) > _NO_BEND * line.flow.max()
    if cut.any() and unit.unit_size and unit.capacity_max is None:
        raise InputError(
            f"{unit.name}: holding catalogue sizes on {unit.curve_path} with `sos2` needs a limit "
            "on their number. Give the tech a `purchased_units_max`."
        )
    return _choices(binary_choices.along_line(load.size, (np.flatnonzero(cut) + 1).tolist()))


def _grid(fitted: FittedUnit) -> dict[str, Any]:
    sizes, fits = zip(*_grid_rows(fitted), strict=True)
    count = _loads(fits).size
    return {
        "part_load_point_size": _numbered(np.repeat(sizes, count), "curve_points"),
        **_points([_by_data_carrier(fitted.unit, fit) for fit in fits]),
        **_choices(binary_choices.on_grid(len(sizes), count)),
    }


def _choices(binaries: Sequence[BinaryChoice]) -> dict[str, Any]:
    if not binaries:
        return {}
    return {
        f"part_load_point_{side}": indexed(
            {
                (f"c{count}", int(point) + 1): True
                for count, choice in enumerate(binaries, 1)
                for point in np.flatnonzero(getattr(choice, side))
            },
            "curve_choices",
            "curve_points",
        )
        for side in ("if_set", "if_clear")
    }


def _numbered(values: np.ndarray, dim: str) -> dict[str, Any]:
    return indexed({(count,): value for count, value in enumerate(values, 1)}, dim)


def _by_carrier(series: Mapping[str, np.ndarray], dim: str) -> dict[str, Any]:
    values = {(c, count): value for c in series for count, value in enumerate(series[c], 1)}
    return indexed(values, "carriers", dim)


def _clean(values: np.ndarray, line: Breakpoints) -> np.ndarray:
    """Put 0 in place of what rounding left of it, since HiGHS aborts a build on such a number."""
    return np.where(abs(values) > _TOLERANCE * line.flow.max(), values, 0.0)


def _grid_rows(fitted: FittedUnit) -> list[_SizeFit]:
    """List one machine's sizes from 0 to the largest. Beyond the curve's, the nearest holds."""
    fits, most = fitted.fits, size_max(fitted.unit) if fitted.unit.capacity_max else 1.0
    given: list[_SizeFit] = list(zip(fitted.unit.curve.sizes, fits, strict=False))
    between = [row for lower, upper in pairwise(given) for row in _between(lower, upper)]
    rows = [(0.0, fits[0]), *sorted(given + between, key=lambda row: row[0]), (most, fits[-1])]
    return rows[: next(i for i, (size, _) in enumerate(rows) if size >= most) + 1]


def _between(lower: _SizeFit, upper: _SizeFit) -> Iterator[_SizeFit]:
    """Yield more sizes where two curves differ in slope, lest a solve exploit the grid's error."""
    (small, first), (large, last) = lower, upper
    # The error is largest halfway along a cell's diagonal, and falls with the cell's width.
    twist = max(
        abs(np.diff(first[name].flow - last[name].flow)).max() / (last[name].flow.max() or 1.0)
        for name in first
    )
    parts = min(_MOST_PARTS, math.ceil(twist * small * large / (small + large) ** 2 / _TWIST))
    for size in np.linspace(small, large, parts + 1)[1:-1].tolist():
        share = (size - small) / (large - small) * large / size
        yield (
            size,
            {
                name: replace(line, flow=(1 - share) * line.flow + share * last[name].flow)
                for name, line in first.items()
            },
        )
