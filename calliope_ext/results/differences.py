"""The inputs in which two runs differ, which explain a saving as much as their plant does."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.model.definitions.assembly import MATH_NAME
from calliope_ext.model.project.terms import Terms
from calliope_ext.model.units.plant import FIELDS
from calliope_ext.model.units.unit import Unit
from calliope_ext.results.placed_tech import placed_techs
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result
from calliope_ext.tables.names import listed

type Factors = Mapping[tuple[str, str], float]
"""By cost class and tech."""

_TOLERANCE = 1e-9
_PLACE = ("nodes", "techs")
_LABELS = ("name", "color", "latitude", "longitude", "series_as_read")
"""These change no cost."""
_KEYS_BY_PREFIX = {
    "part_load_cost_": "cost curve",
    "part_load_": None,
    "tariff_terms": "`tariff`",
    "tariff": None,
    "_": None,
}
"""The inputs that are derived from a key, and what to call them. None leaves them out."""
_SIZE_LIMITS = tuple(
    f"{size}_{end}"
    for size in ("flow_cap", "storage_cap", "source_cap", "area_use", "purchased_units")
    for end in ("min", "max")
)


def same_horizon(first: Result, second: Result) -> bool:
    """Whether two runs have the same timesteps, with the same lengths and weights."""
    return first.timesteps.index.equals(second.timesteps.index) and np.allclose(
        first.timesteps, second.timesteps, rtol=_TOLERANCE, atol=0.0
    )


def differing_inputs(first: Result, second: Result) -> list[str]:
    """Name each input in which two runs differ, as in "`cost_flow_out` of `grid`".

    The sizes that a design holds are the plant, and so are no input. Series are compared only if
    the runs have the same horizon.
    """
    places: dict[str, set[str]] = defaultdict(set)
    for ours, theirs, factors in _like_cases(first, second):
        for name, where in (*_parameters(ours, theirs, factors), *_curves_and_keys(ours, theirs)):
            places[name].update(where)
    phrases = list(_whole_model(first, second))
    for name, techs in places.items():
        phrases.append(f"{name} of {listed(sorted(techs))}" if techs else name)
    return phrases


def _like_cases(first: Result, second: Result) -> Iterator[tuple[Result, Result, Factors]]:
    """The cases of both that share a scenario and a year, and the first's paths over the second's.

    Runs that are no projects are one such pair.
    """
    if not (isinstance(first, ProjectResult) and isinstance(second, ProjectResult)):
        yield first.main_run, second.main_run, {}
        return
    cases = (zip(one.life.cases, one.runs, strict=True) for one in (first, second))
    for (own, ours), (other, theirs) in product(*cases):
        if own.scenario == other.scenario and (not own.years or {*own.years} & {*other.years}):
            above, below = first.life.factors_in(own.years), second.life.factors_in(other.years)
            ratios = {at: above.get(at, 1.0) / (below.get(at) or 1.0) for at in above | below}
            yield ours, theirs, ratios


def _whole_model(first: Result, second: Result) -> Iterator[str]:
    if not same_horizon(first, second):
        yield "the timesteps"
    terms = [
        one.life.terms if isinstance(one, ProjectResult) else Terms() for one in (first, second)
    ]
    if terms[0].scenarios != terms[1].scenarios:
        yield "the project's `scenarios`"
    if set(terms[0].paths) != set(terms[1].paths):
        yield "the project's `paths`"
    own, other = (
        {place for run in one.case_runs for place in _active_places(run.inputs)}
        for one in (first, second)
    )
    techs = sorted({tech for _, tech in own ^ other})
    if techs:
        yield f"whether there is {listed(techs)}"
    if first.operate_mode != second.operate_mode:
        yield "`config.init.mode`"
    ours, theirs = _extra_math(first.main_run), _extra_math(second.main_run)
    changed = [name for name in ours | theirs if ours.get(name) != theirs.get(name)]
    if changed:
        yield f"the math {listed(changed)}"


def _extra_math(run: Result) -> dict[str, object]:
    """The math that the user has added, by name. Reading it opens the run's whole model."""
    names = [name for name in run.config.get("extra_math", ()) if not name.startswith(MATH_NAME)]
    if not names or run.model is None:
        return {}
    return {name: run.model.math.init[name].model_dump() for name in names}


def _active_places(inputs: xr.Dataset) -> set[tuple[str, str]]:
    active = inputs.active.transpose(*_PLACE).to_series()
    return set(active.index[active])


def _parameters(first: Result, second: Result, factors: Factors) -> Iterator[tuple[str, list[str]]]:
    """Each of Calliope's inputs that differs, with the techs or else the nodes at which it does.

    Prices that differ by just the `factors` are the same ones, on a project's path.
    """
    ours, theirs = xr.align(first.inputs.active, second.inputs.active, join="inner")
    in_both = ours & theirs
    sized_by_run = _sized_by_run(first) | _sized_by_run(second)
    has_same_steps = same_horizon(first, second)
    for name in sorted({*map(str, first.inputs), *map(str, second.inputs)}):
        title = _title(name)
        arrays = [run.inputs.get(name, xr.DataArray(np.nan)) for run in (first, second)]
        is_series = any({"timesteps", "datesteps"} & {*array.dims} for array in arrays)
        if title is None or (is_series and not has_same_steps):
            continue
        differs = _differs(*arrays)
        if factors and {"costs", "techs"} <= {*arrays[1].dims} and arrays[1].dtype.kind == "f":
            ratios = pd.Series(factors).rename_axis(["costs", "techs"]).to_xarray()
            differs &= _differs(arrays[0], arrays[1] * ratios.reindex_like(arrays[1]).fillna(1.0))
        if "techs" in differs.dims:
            differs = differs & in_both
        elif "nodes" in differs.dims:
            differs = differs & in_both.any("techs")
        where = _labels(differs)
        if name in _SIZE_LIMITS and "techs" in differs.dims:
            where = [tech for tech in where if tech not in sized_by_run]
        if where or (not {*_PLACE} & {*differs.dims} and differs.any()):
            yield title, where


def _title(name: str) -> str | None:
    """What the user calls an input, or None if it is not the user's or changes no cost."""
    if name in _LABELS:
        return None
    for prefix, title in _KEYS_BY_PREFIX.items():
        if name.startswith(prefix):
            return title
    return f"`{name}`"


def _sized_by_run(run: Result) -> set[str]:
    """The techs whose limits the run has changed, by holding a design or by deriving a limit."""
    derived = {one.unit.tech for one in run.units if one.unit.capacity_limits}
    return derived | {one.at.tech for one in placed_techs(run.inputs, run.units) if one.is_held}


def _differs(first: xr.DataArray, second: xr.DataArray) -> xr.DataArray:
    """Where two inputs have different values. A switch that is off is one that is not given."""
    arrays = [one.where(one) if one.dtype == bool else one for one in (first, second)]
    first, second = xr.align(*arrays, join="outer")
    same = (first.isnull() & second.isnull()) | (first.astype(object) == second.astype(object))
    if first.dtype.kind in "iuf" and second.dtype.kind in "iuf":
        same = same | xr.apply_ufunc(np.isclose, first, second, _TOLERANCE, 0.0)
    return ~same


def _labels(differs: xr.DataArray) -> list[str]:
    for dim in ("techs", "nodes"):
        if dim in differs.dims:
            by_label = differs.any([other for other in differs.dims if other != dim]).to_series()
            return [str(label) for label in by_label.index[by_label]]
    return []


def _curves_and_keys(first: Result, second: Result) -> Iterator[tuple[str, list[str]]]:
    """The part-load keys that differ. A fit is no input, but a constant efficiency is."""
    ours, theirs = ({one.unit.place: one for one in run.units} for run in (first, second))
    in_both = _active_places(first.inputs) & _active_places(second.inputs)
    for place in sorted(in_both & {*ours, *theirs}):
        own, other, techs = ours.get(place), theirs.get(place), [place[1]]
        if own is None or other is None or not _same_curve(own.unit, other.unit):
            yield "`part_load_curve`", techs
        if own is None or other is None:
            continue
        if (own.formulation is None) != (other.formulation is None):
            yield "constant efficiency in place of the curve", techs
        if own.unit.min_load != other.unit.min_load:
            yield "`part_load_min`", techs
        for key, field in FIELDS.items():
            if getattr(own.unit.plant, field) != getattr(other.unit.plant, field):
                yield f"`{key}`", techs


def _same_curve(first: Unit, second: Unit) -> bool:
    """Whether two units' curves give the same flows, whichever files they are read from."""
    if (first.carrier, first.flows, first.curve.sizes) != (
        second.carrier,
        second.flows,
        second.curve.sizes,
    ):
        return False
    load = np.linspace(max(first.curve.min_load, second.curve.min_load), 1.0, 101)
    for own, other in zip(first.curve.curves, second.curve.curves, strict=True):
        for carrier in first.flows:
            flows = own.at(carrier, load), other.at(carrier, load)
            if not np.allclose(*flows, rtol=_TOLERANCE, atol=0.0):
                return False
    return _multipliers(first).equals(_multipliers(second))


def _multipliers(unit: Unit) -> pd.DataFrame:
    given = unit.curve.multipliers
    if given is None:
        return pd.DataFrame()
    return pd.DataFrame({**given.flows, "capacity": given.capacity}).astype(float).round(9)
