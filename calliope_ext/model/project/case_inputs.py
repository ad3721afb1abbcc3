"""A model as it is in one case: with the plant that then stands, at the prices that then hold."""

import copy

import calliope
import numpy as np
import xarray as xr

from calliope_ext.backend.preprocess import without_inactive
from calliope_ext.model.project.life import Case, Life
from calliope_ext.model.reading.own_math import names_behind

_OPERATING_COSTS = (
    *("cost_flow_in", "cost_flow_out", "cost_source_use", "cost_export", "cost_om_annual"),
    *("cost_om_annual_investment_fraction", "cost_part_load_running", "cost_part_load_start"),
)
"""These count in every cost class even if they are given without an index."""
_METERS = "tariff_meters"


def in_case(model: calliope.Model, life: Life, case: Case) -> calliope.Model:
    """A copy of a scenario's model, which must not be built yet, for one of its periods."""
    own = copy.copy(model)
    own.inputs = model.inputs.copy()
    if case.years:
        own.inputs = _at_prices_of(own, life, case)
        own.inputs = _with_plant_of(_with_lifetimes_cut(own.inputs, life), life, case)
    return own


def operating_costs(model: calliope.Model) -> list[str]:
    """The model's inputs that a path scales: its prices, but for those of building."""
    math, inputs = model.math.build, model.inputs
    parts = math.global_expressions
    behind = names_behind([parts["cost"]], math)
    behind -= names_behind([parts["cost_investment_annualised"]], math)
    return [
        name
        for name in sorted(behind & set(math.parameters.root))
        if name in inputs and (name in _OPERATING_COSTS or "costs" in inputs[name].dims)
    ]


def _at_prices_of(model: calliope.Model, life: Life, case: Case) -> xr.Dataset:
    inputs = model.inputs
    if not life.terms.paths:
        return inputs
    factors = filled(inputs, ["techs", "costs"], 1.0)
    for path in life.terms.paths:
        if path.tech in inputs.indexes["techs"] and path.cost_class in inputs.indexes["costs"]:
            factors.loc[path.tech, path.cost_class] = life.factor(path, case.years)
    scaled = {name: inputs[name] * factors for name in operating_costs(model)}
    return inputs.assign({k: array.assign_attrs(inputs[k].attrs) for k, array in scaled.items()})


def _with_lifetimes_cut(inputs: xr.Dataset, life: Life) -> xr.Dataset:
    """Plant that retires before its lifetime ends must be paid off by then."""
    years = filled(inputs, ["nodes", "techs"], np.nan)
    for place in life.service:
        build_year, retire_year = life.in_service(place)
        if retire_year is not None and retire_year > build_year and _has(inputs, place):
            years.loc[place] = retire_year - build_year
    if years.isnull().all():
        return inputs

    changed = {}
    if "lifetime" in inputs:
        changed["lifetime"] = xr.where(years < inputs.lifetime, years, inputs.lifetime)
    if "cost_depreciation_rate" in inputs:
        rate = inputs.get("cost_interest_rate", xr.DataArray(0.0)).fillna(0.0)
        annuity = (rate / (1 - (1 + rate) ** -years)).where(rate != 0, 1 / years)
        own = inputs.cost_depreciation_rate
        changed["cost_depreciation_rate"] = xr.where((own > 0) & (annuity > own), annuity, own)
    return inputs.assign({k: array.assign_attrs(inputs[k].attrs) for k, array in changed.items()})


def _with_plant_of(inputs: xr.Dataset, life: Life, case: Case) -> xr.Dataset:
    """The inputs as they would be had the other techs been switched off."""
    stands = filled(inputs, ["nodes", "techs"], True)
    for place in life.service:
        if _has(inputs, place):
            stands.loc[place] = life.stands(place, case)
    if stands.all():
        return inputs

    changed = {}
    for name, array in inputs.data_vars.items():
        if {"nodes", "techs"} <= set(array.dims):
            changed[name] = array.where(stands, False if array.dtype == bool else np.nan)
    inputs = without_inactive(inputs.assign(changed))
    if _METERS in inputs.dims:
        is_read = inputs.tariff_meter.any(["nodes", "techs"])
        inputs = inputs.sel({_METERS: is_read}) if is_read.any() else inputs.drop_dims(_METERS)
    return inputs


def filled(inputs: xr.Dataset, dims: list[str], value: float | bool) -> xr.DataArray:
    """An array over some of a model's dimensions, with one value throughout."""
    labels = [(dim, inputs[dim].values) for dim in dims]
    return xr.DataArray(np.full([inputs.sizes[dim] for dim in dims], value), labels)


def _has(inputs: xr.Dataset, place: tuple[str, str]) -> bool:
    return place[0] in inputs.indexes["nodes"] and place[1] in inputs.indexes["techs"]
