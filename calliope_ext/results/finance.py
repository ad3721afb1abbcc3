"""Cash flows by year, and the figures that an investment is judged by."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from calliope_ext.mip.matrix.problem import Floats, Ints

_RATES = np.r_[np.linspace(-0.95, 0, 96), np.geomspace(1e-3, 1e6, 500)]
"""Where a change in the sign of a net present value is looked for."""
_ROUNDING = 1e-12


class Asset(NamedTuple):
    """Something that is bought, and bought again when its lifetime in years ends."""

    capex: float
    lifetime: float
    rate: float
    """The model's interest on it."""
    built: int = 0
    """The year from 0 at whose end it is first bought. What is bought before 0 is paid already."""
    retired: float = math.inf
    """The year at whose end it stops."""


def outlays(assets: Iterable[Asset], operating_cost: ArrayLike, years: int) -> Floats:
    """What is paid in each year from 0, which is the one before the first year of running.

    Plant is bought again in the year in which its life ends, unless that is its last year.
    """
    paid = np.r_[0.0, np.broadcast_to(operating_cost, years)]
    for asset in assets:
        bought = purchase_years(asset, years)
        np.add.at(paid, bought[bought >= 0], asset.capex)
    return paid


def purchase_years(asset: Asset, years: int) -> Ints:
    """The years at whose ends an asset is bought, the first time included."""
    ends_of_life = asset.lifetime * np.arange(1, _purchases(asset, years))
    return asset.built + np.ceil(np.round(np.r_[0, ends_of_life], 9)).astype(int)


def residual_values(assets: Iterable[Asset], years: int) -> Floats:
    """By year from 0, the worth of what stops then, in proportion to the life that it has left."""
    values = np.zeros(years + 1)
    for asset in assets:
        last = int(min(asset.retired, years))
        values[last] += asset.capex * (
            _purchases(asset, years) - (last - asset.built) / asset.lifetime
        )
    return values


def _purchases(asset: Asset, years: int) -> int:
    return max(1, math.ceil(round((min(asset.retired, years) - asset.built) / asset.lifetime, 9)))


def discounted(rate: float, flows: Floats) -> Floats:
    """The present value of each year's cash flow."""
    return flows / (1 + rate) ** np.arange(flows.size)


def npv(rate: float, flows: Floats) -> float:
    """The net present value of the cash flows of the years from 0."""
    return float(polyval(1 / (1 + rate), flows))


def irr(flows: Floats) -> float | None:
    """The rate at which an investment ceases to pay.

    None unless money is put in first. Replacements can give several such rates, and then there is
    none either, unless only one of them is above 0.
    """
    flows = np.trim_zeros(flows, "f")
    if not flows.size:
        return None
    pays = polyval(1 / (1 + _RATES), flows) > 0
    changes = np.flatnonzero(np.diff(pays))
    if flows[0] >= 0 or pays[-1] or not changes.size or (_RATES[changes] >= 0).sum() > 1:
        return None
    from scipy.optimize import brentq  # which takes half a second to import

    return float(brentq(npv, *_RATES[changes[-1] :][:2], args=(flows,), xtol=1e-14))


def payback(flows: Floats) -> float | None:
    """The years until the summed cash flows first recover, each year's coming in evenly.

    It is 0 if the sum is never below 0 and something is gained, and None if it never recovers.
    """
    summed = np.cumsum(flows)
    summed[np.abs(summed) <= _ROUNDING * np.abs(flows).sum()] = 0.0
    if summed.min() >= 0:
        return 0.0 if summed[-1] > 0 else None
    has_recovered = (summed >= 0) & (np.minimum.accumulate(summed) < 0)
    if not has_recovered.any():
        return None
    year = int(has_recovered.argmax())
    return float(year - summed[year] / flows[year])


def lifetime_for(depreciation: float, rate: float) -> float:
    """The years over which an annuity of this share pays off an investment."""
    if depreciation <= rate:
        return math.inf
    years = -math.log1p(-rate / depreciation) / math.log1p(rate) if rate else 1 / depreciation
    return round(years, 6)
