"""A fitted unit as the parameters and lookups of its tech definition."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from calliope_ext.definitions import binary_choices
from calliope_ext.definitions.binary_choices import Choice
from calliope_ext.definitions.size_grid import grid_rows
from calliope_ext.errors import InputError
from calliope_ext.fitting import Breakpoints
from calliope_ext.fitting.options import BEND
from calliope_ext.units.unit import FittedUnit

REPLACES = "part_load_replaces_"
"""With a constraint's name, the lookup that switches that constraint off for a unit."""

_DUST = 1e-9  # HiGHS aborts a build on a coefficient not much smaller
_NO_BEND = 1e-7


def tech_data(fitted: FittedUnit, native_sos2: bool = False) -> dict[str, Any]:
    """`native_sos2` leaves adjacency to the solver's own SOS2 sets."""
    if fitted.keeps_own_efficiency:
        return {}
    unit = fitted.unit
    data: dict[str, Any] = {"part_load_carrier": unit.carrier}
    if fitted.formulation is None:
        ratios = {(carrier,): line.flow[-1] for carrier, line in fitted.fits[0].items()}
        data["part_load_ratio"] = _indexed(ratios, "carriers")
    else:
        data |= _on_off(fitted)
    if fitted.formulation == "bounds":
        data |= _points(fitted.fits) | _lines(fitted.fits[0])
    elif fitted.formulation == "sos2":
        data |= _points(fitted.fits)
        data |= {"part_load_native_sos2": True} if native_sos2 else _sos2_choices(fitted)
    elif fitted.formulation == "triangles":
        data |= _grid(fitted)
    if unit.uncapped:
        data["part_load_uncapped"] = list(unit.uncapped)
    return data | {REPLACES + name: list(rows) or True for name, rows in unit.replaces.items()}


def _on_off(fitted: FittedUnit) -> dict[str, Any]:
    unit = fitted.unit
    data = {
        "part_load_formulation": fitted.formulation,
        "part_load_sizing": unit.sizing,
        "part_load_min": _number(unit.min_load),
    }
    if unit.unit_size:
        most = np.inf if unit.capacity_max is None else unit.capacity_max / unit.unit_size
        data["part_load_units_max"] = _number(np.floor(most + _DUST))
    return data


def _loads(fits: Iterable[Mapping[str, Breakpoints]]) -> np.ndarray:
    """Every load at which some fit has a breakpoint."""
    load = np.unique(np.concatenate([line.load for fit in fits for line in fit.values()]))
    return load[np.r_[np.diff(load) > _DUST, True]]


def _points(fits: Sequence[Mapping[str, Breakpoints]]) -> dict[str, Any]:
    """The breakpoints, numbered from 1 through one fit after another."""
    load = _loads(fits)
    flows = {name: np.concatenate([fit[name].at(load) for fit in fits]) for name in fits[0]}
    return {
        "part_load_point_load": _numbered(np.tile(load, len(fits)), "curve_points"),
        "part_load_point_flow": _by_carrier(flows, "curve_points"),
    }


def _lines(fit: Mapping[str, Breakpoints]) -> dict[str, Any]:
    chords = {
        (name,): Breakpoints(line.load[[0, -1]], line.flow[[0, -1]], 0.0)
        for name, line in fit.items()
    }
    return {
        "part_load_slope": _by_carrier({c: fit[c].slopes for c in fit}, "curve_pieces"),
        "part_load_intercept": _by_carrier({c: fit[c].intercepts for c in fit}, "curve_pieces"),
        "part_load_chord_slope": _indexed({c: chords[c].slopes[0] for c in chords}, "carriers"),
        "part_load_chord_intercept": _indexed(
            {c: chords[c].intercepts[0] for c in chords}, "carriers"
        ),
    }


def _sos2_choices(fitted: FittedUnit) -> dict[str, Any]:
    """Choices at each bend; under `auto`, only at those that bounding lines could not follow."""
    unit, load = fitted.unit, _loads(fitted.fits)
    cut = np.zeros(load.size - 2, dtype=bool)
    for carrier, line in fitted.fits[0].items():
        bend = BEND[unit.shape_for_bounds(carrier)] * np.diff(
            np.diff(line.at(load)) / np.diff(load)
        )
        cut |= (-bend if fitted.automatic else abs(bend)) > _NO_BEND * line.flow.max()
    if cut.any() and unit.capacity_max is None:
        raise InputError(
            f"{unit.name}: holding catalogue sizes on {unit.curve_path} with `sos2` needs a limit "
            "on their number. Give the tech a `purchased_units_max`."
        )
    return _choices(binary_choices.along_line(load.size, (np.flatnonzero(cut) + 1).tolist()))


def _grid(fitted: FittedUnit) -> dict[str, Any]:
    sizes, fits = zip(*grid_rows(fitted), strict=True)
    count = _loads(fits).size
    return {
        "part_load_point_size": _numbered(np.repeat(sizes, count), "curve_points"),
        **_points(fits),
        **_choices(binary_choices.on_grid(len(sizes), count)),
    }


def _choices(binaries: Sequence[Choice]) -> dict[str, Any]:
    if not binaries:
        return {}
    return {
        f"part_load_point_{side}": _indexed(
            {
                (f"c{number}", int(point) + 1): True
                for number, choice in enumerate(binaries, 1)
                for point in np.flatnonzero(getattr(choice, side))
            },
            "curve_choices",
            "curve_points",
        )
        for side in ("if_set", "if_clear")
    }


def _numbered(values: np.ndarray, dim: str) -> dict[str, Any]:
    return _indexed({(number,): value for number, value in enumerate(values, 1)}, dim)


def _by_carrier(series: Mapping[str, np.ndarray], dim: str) -> dict[str, Any]:
    values = {(c, number): value for c in series for number, value in enumerate(series[c], 1)}
    return _indexed(values, "carriers", dim)


def _indexed(values: Mapping[Any, Any], *dims: str) -> dict[str, Any]:
    return {
        "data": [value if value is True else _number(value) for value in values.values()],
        "index": [list(key) for key in values],
        "dims": list(dims),
    }


def _number(value: float) -> float:
    return float(f"{value:.12g}") if abs(value) > _DUST else 0.0
