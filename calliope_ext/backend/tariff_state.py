"""What a tariff's lines cost for given flows, and how they carry on in operate mode.

The names are those of math/tariff_months.yaml, which states the same rules as constraints.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from calliope_ext.backend.objective import Account
from calliope_ext.mip.matrix.problem import Floats

_METERS, _LINES, _LIMITS, _PEAKS = "tariff_meters", "tariff_lines", "tariff_limits", "tariff_peaks"


def settle_lines(lines: xr.Dataset, measured: Floats) -> tuple[Floats, Floats]:
    """The quantity that each line of one meter is billed for, and its cost.

    Args:
        lines: The parameters of the meter's lines.
        measured: Each line's energy or peak, before any ratchet or credit.
    """

    def given(name: str, *dims: str) -> Floats:
        if name not in lines:
            return np.zeros([lines.sizes.get(dim, 0) for dim in dims])
        return np.nan_to_num(lines[name].transpose(*dims).values.astype(float))

    billed = measured.copy()
    for factors in given("tariff_ratchet_factor", "tariff_ratchets", _LINES):
        billed[factors > 0] = np.maximum(billed[factors > 0], -factors.clip(max=0) @ measured)
    for factors in given("tariff_credit_factor", "tariff_credits", _LINES):
        billed += factors * max(-billed[factors > 0].sum(), 0.0)
    billed = billed.clip(min=0)

    peaks = given("tariff_peak_of", _PEAKS, _LINES) @ billed
    limits = given("tariff_up_to", _LINES, _LIMITS)
    limits += given("tariff_up_to_per_peak", _LINES, _LIMITS, _PEAKS) @ peaks
    below = np.minimum(billed[:, None], limits)
    tiers = given("tariff_rise", _LINES, _LIMITS) * (billed[:, None] - below)
    tiers += given("tariff_fall", _LINES, _LIMITS) * below
    costs = given("tariff_price", _LINES) * billed + tiers.sum(axis=1)

    members = given("tariff_in_minimum", "tariff_minimums", _LINES)
    for least, counted in zip(
        given("tariff_minimum_charge", "tariff_minimums"), members, strict=True
    ):
        if counted.any():
            top_up = np.flatnonzero(counted)[-1]
            billed[top_up] = costs[top_up] = max(least - counted @ costs, 0.0)
    return billed, costs


def with_tariffs_after(kept: Sequence[xr.Dataset], inputs: xr.Dataset) -> xr.Dataset:
    """The whole horizon's inputs, with each month's peaks and energy so far."""
    if "tariff_kind" not in inputs:
        return inputs
    flows = [
        window[[name for name in ("tariff_import", "tariff_export") if name in window]]
        for window in kept
    ]
    so_far = _measured(inputs, xr.concat(flows, "timesteps"))
    return inputs.assign(tariff_so_far=so_far, tariff_paid=_charges(inputs, so_far))


def with_tariff_charges(
    inputs: xr.Dataset, results: xr.Dataset, keep: int, account: Account
) -> tuple[xr.Dataset, Account]:
    """A window's first `keep` timesteps and their account, with what they add to the bills.

    What they add to the lines is spread over their `cost_operation_variable`, from which operate
    mode's totals are summed. `account` has their share of the window's charges in its place.
    """
    kept = results.isel(timesteps=slice(keep))
    if "tariff_meter" not in inputs:
        return kept, account
    share = keep / results.sizes["timesteps"]
    standing = inputs.tariff_standing * inputs.timestep_weights
    in_window = standing.sel(timesteps=results.timesteps)
    missed = in_window.isel(timesteps=slice(keep)).sum("timesteps")
    missed = _as_costs(inputs, missed - share * in_window.sum("timesteps"))
    if "tariff_kind" in inputs:
        added = _charges(inputs, _measured(inputs, kept)) - inputs.get("tariff_paid", 0.0)
        added = _as_costs(inputs, added)
        kept["cost_operation_variable"] = kept.cost_operation_variable + added / keep
        by_share = results.cost_tariff_months.fillna(0.0) - _on_flows(inputs, results)
        missed = missed + added - share * by_share - _on_flows(inputs, kept)
    weights = inputs.get("objective_cost_weights", xr.DataArray(1.0)).fillna(1.0)
    change = float((weights * missed).sum())
    return kept, account + Account(change)


def _as_costs(inputs: xr.Dataset, money: xr.DataArray) -> xr.DataArray:
    """Money by meter, as costs by node, tech and class."""
    return (inputs.tariff_cost_share * money.where(inputs.tariff_meter).sum(_METERS)).fillna(0.0)


def _on_flows(inputs: xr.Dataset, flows: xr.Dataset) -> xr.DataArray:
    """The part of the lines' costs that the objective has as a price on these timesteps' flows."""
    energy = _measured(inputs, flows) - inputs.get("tariff_so_far", 0.0)
    costs = (inputs.tariff_price * energy).where(inputs.tariff_kind == "energy")
    return _as_costs(inputs, costs.sum(_LINES))


def _measured(inputs: xr.Dataset, flows: xr.Dataset) -> xr.DataArray:
    """Each line's energy or peak after these timesteps, and any that `inputs` have had before."""
    steps = inputs.sel(timesteps=flows.timesteps)
    counts = steps.get("tariff_counts", xr.zeros_like(steps.timestep_weights)).fillna(0.0)
    bought = flows.tariff_import.fillna(0.0)
    sold = flows.get("tariff_export", xr.DataArray(0.0)).fillna(0.0)
    before = inputs.get("tariff_so_far", 0.0)
    flow = inputs.tariff_of_import * bought + inputs.tariff_of_export * sold
    energy = before + (counts * flow).sum("timesteps")
    peak = xr.where(counts > 0, bought / steps.timestep_resolution, 0.0).max("timesteps")
    measured = xr.where(inputs.tariff_kind == "peak", np.maximum(peak, before), energy)
    return measured.transpose(_METERS, _LINES)


def _charges(inputs: xr.Dataset, measured: xr.DataArray) -> xr.DataArray:
    """What all lines of each meter cost."""
    totals = [
        settle_lines(inputs.sel({_METERS: meter}), measured.sel({_METERS: meter}).values)[1].sum()
        for meter in inputs.indexes[_METERS]
    ]
    return xr.DataArray(totals, {_METERS: inputs.indexes[_METERS]})
