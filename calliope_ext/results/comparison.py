"""Runs against a baseline: what each saves, whether that is proven, and whether it pays."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from calliope_ext import words
from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.results import finance
from calliope_ext.results.doubts import doubts
from calliope_ext.results.option import Bracket, Option

Verdict = Literal["cheaper", "dearer", "equal", "within_gaps", "no_bound"]

MOST_YEARS = 200
_DUST = 1e-7  # of the costs
_YEARS_WITHOUT_PLANT = 20


class Saving(NamedTuple):
    """A year's, as found, and the range in which it would lie were both runs solved to the end."""

    found: float
    least: float
    most: float
    verdict: Verdict

    @classmethod
    def of(cls, baseline: Bracket, own: Bracket) -> Self:
        least, most = baseline.least - own.found, baseline.found - own.least
        dust = _DUST * max(abs(baseline.found), abs(own.found))
        verdict: Verdict = "within_gaps" if math.isfinite(most - least) else "no_bound"
        if least > dust or most < -dust:
            verdict = "cheaper" if least > dust else "dearer"
        elif most - least <= 2 * dust:
            verdict = "equal"
        return cls(baseline.found - own.found, least, most, verdict)


@dataclass(frozen=True, eq=False)
class Appraisal:
    """One run against the baseline."""

    option: Option
    baseline: Option
    years: int
    rate: float

    @property
    def saving(self) -> Saving:
        if self.option is self.baseline:
            return Saving(0.0, 0.0, 0.0, "equal")
        return Saving.of(self.baseline.bracket, self.option.bracket)

    @property
    def true_saving(self) -> Saving | None:
        baseline, own = self.baseline.true_bracket, self.option.true_bracket
        is_other = self.option is not self.baseline
        return Saving.of(baseline, own) if baseline and own and is_other else None

    @property
    def extra_capex(self) -> float:
        return _difference(self.option.costs.capex, self.baseline.costs.capex)

    @property
    def operating_saving(self) -> float:
        return _difference(self.baseline.operating_cost, self.option.operating_cost)

    @cached_property
    def cash_flows(self) -> Floats:
        """What the run gains over the baseline in each year from 0."""
        paid = (
            finance.outlays(one.assets, one.operating_cost, self.years)
            for one in (self.baseline, self.option)
        )
        return np.array(list(map(_difference, *paid)))

    @property
    def payback(self) -> float | None:
        return finance.payback(self.extra_capex, self.operating_saving)

    @property
    def npv(self) -> float:
        return finance.npv(self.rate, self.cash_flows)

    @property
    def irr(self) -> float | None:
        return finance.irr(self.cash_flows)

    def record(self) -> dict[str, Any]:
        """As in `compare.json`."""
        option, saving, true = self.option, self.saving, self.true_saving
        return {
            "name": option.name,
            "status": option.summary.status,
            "capex": option.costs.capex,
            "annual_cost": option.costs.annual_cost,
            "unmet_energy": sum(option.unmet.values(), 0.0),
            "saving": saving.found,
            "saving_least": saving.least,
            "saving_most": saving.most,
            "proven": saving.verdict in ("cheaper", "dearer"),
            "verdict": "baseline" if option is self.baseline else saving.verdict,
            "true_saving": true and true.found,
            "true_verdict": true and true.verdict,
            "operating_saving": self.operating_saving,
            "payback_years": self.payback,
            "npv": self.npv,
            "irr": self.irr,
            "by_kind": option.costs.by_kind,
            "other_classes": option.costs.other_classes,
            "unmet_by_carrier": option.unmet,
            "cash_flows": self.cash_flows.tolist(),
        }


@dataclass(frozen=True, eq=False)
class Appraisals:
    each: Sequence[Appraisal]
    """The baseline is the first."""
    years: int
    rate: float
    terms: str
    """Where the years and the rate come from."""
    warnings: Sequence[str]


def appraise(options: Sequence[Option], years: int | None, rate: float | None) -> Appraisals:
    """Against the first option. By default, over the longest lifetime at the model's interest."""
    check_terms(years, rate)
    assets = [asset for option in options for asset in option.assets]
    terms = []
    if years is None:
        lives = [asset.lifetime for asset in assets if math.isfinite(asset.lifetime)]
        years = min(math.ceil(max(lives, default=_YEARS_WITHOUT_PLANT)), MOST_YEARS)
        why = "the longest lifetime of the new plant" if lives else "usual, as nothing is bought"
        terms.append(f"The {years} years are {why}.")
    if rate is None:
        rate, why = _rate_of(options, assets)
        terms.append(f"The rate of {words.percent(rate)} is {why}.")
    each = [Appraisal(option, options[0], int(years), rate) for option in options]
    return Appraisals(each, int(years), rate, " ".join(terms), list(doubts(options)))


def check_terms(years: int | None, rate: float | None) -> None:
    if years is not None and years not in range(1, MOST_YEARS + 1):
        raise InputError(f"The years are a whole number from 1 to {MOST_YEARS}, not {years}.")
    if rate is not None and not -1 < rate < 1:
        raise InputError(f"The rate is a fraction below 1 (5% is 0.05), not {rate:g}.")


def _rate_of(options: Sequence[Option], assets: Sequence[finance.Asset]) -> tuple[float, str]:
    rates = {asset.rate for asset in assets} or set(_stated_rates(options))
    if len(rates) > 1:
        weights = [abs(asset.capex) for asset in assets] or None
        mean = np.average([asset.rate for asset in assets] or list(rates), weights=weights)
        return float(mean), "the mean of the model's interest rates, weighted by capex"
    rate = max(rates, default=0.0)
    return rate, "the model's `cost_interest_rate`" + ", which is 0 unless given" * (not rate)


def _stated_rates(options: Sequence[Option]) -> Iterator[float]:
    for option in options:
        if "cost_interest_rate" in option.inputs:
            rates = option.inputs.sel(costs=option.costs.money).cost_interest_rate.values
            yield from rates[np.isfinite(rates)].tolist()


def _difference(first: float, second: float) -> float:
    """Without a solver's dust, by which a payback or a rate of return would be divided."""
    return 0.0 if math.isclose(first, second, rel_tol=_DUST) else float(first - second)
