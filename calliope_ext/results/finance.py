"""Cash flows by year, and the figures that an investment is judged by."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq

from calliope_ext.mip.matrix.problem import Floats

_RATES = np.r_[np.linspace(-0.95, 0, 96), np.geomspace(1e-3, 1e6, 500)]
"""Where a change in the sign of a net present value is looked for."""


class Asset(NamedTuple):
    capex: float
    lifetime: float
    rate: float
    """The model's interest on it."""


def outlays(assets: Iterable[Asset], operating_cost: float, years: int) -> Floats:
    """What is paid in each year from 0, in which the plant is built.

    Plant is bought again in the year in which its life ends. What is left of a life after the
    last year is paid back then, in proportion.
    """
    paid = np.r_[0.0, np.full(years, operating_cost)]
    for capex, lifetime, _ in assets:
        lives = years / lifetime
        bought = max(1, math.ceil(round(lives, 9)))
        paid[0] += capex
        np.add.at(paid, np.ceil(np.round(lifetime * np.arange(1, bought), 9)).astype(int), capex)
        paid[-1] -= capex * (bought - lives)
    return paid


def npv(rate: float, flows: Floats) -> float:
    return float(polyval(1 / (1 + rate), flows))


def irr(flows: Floats) -> float | None:
    """The rate at which an investment ceases to pay.

    None unless money is put in first. Replacements can give several such rates, and then there is
    none either, unless only one of them is above 0.
    """
    pays = polyval(1 / (1 + _RATES), flows) > 0
    changes = np.flatnonzero(np.diff(pays))
    if flows[0] >= 0 or pays[-1] or not changes.size or (_RATES[changes] >= 0).sum() > 1:
        return None
    return float(brentq(npv, *_RATES[changes[-1] :][:2], args=(flows,), xtol=1e-14))


def payback(extra_capex: float, operating_saving: float) -> float | None:
    """Simple payback in years: without interest or replacements. None if it never pays back."""
    return max(extra_capex, 0.0) / operating_saving if operating_saving > 0 else None


def lifetime_for(depreciation: float, rate: float) -> float:
    """The years over which an annuity of this share pays off an investment."""
    if depreciation <= rate:
        return math.inf
    years = -math.log1p(-rate / depreciation) / math.log1p(rate) if rate else 1 / depreciation
    return round(years, 6)
