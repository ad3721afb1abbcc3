"""Runs against a baseline: what each saves, whether that is proven, and whether it pays."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from calliope_ext import words
from calliope_ext.errors import InputError
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.model.project.life import describe_years
from calliope_ext.results import finance
from calliope_ext.results.differences import differing_inputs, same_horizon
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.proof import Bracket
from calliope_ext.results.result import Result
from calliope_ext.results.yearly import OPERATING
from calliope_ext.tables.names import listed
from calliope_ext.unit_names import quantity

Verdict = Literal["cheaper", "dearer", "equal", "within_gaps", "no_bound"]

MOST_YEARS = 200
_TOLERANCE = 1e-7  # of the costs
_YEARS_WITHOUT_PLANT = 20


class Saving(NamedTuple):
    """A saving as found, and the range in which it would lie were both runs solved to the end."""

    found: float
    least: float
    most: float
    verdict: Verdict | None
    """None if the runs do not do the same job: see `objection`."""

    @classmethod
    def of(cls, baseline: Bracket, own: Bracket) -> Self:
        """Decide whether the difference between two costs is proven, given a bound on each."""
        least, most = baseline.least - own.found, baseline.found - own.least
        tolerance = _TOLERANCE * max(abs(baseline.found), abs(own.found))
        verdict: Verdict
        if least > tolerance:
            verdict = "cheaper"
        elif most < -tolerance:
            verdict = "dearer"
        elif most - least <= 2 * tolerance:
            verdict = "equal"
        elif math.isfinite(most - least):
            verdict = "within_gaps"
        else:
            verdict = "no_bound"
        return cls(baseline.found - own.found, least, most, verdict)

    @property
    def proven(self) -> bool:
        """Whether one run is proven to cost less than the other."""
        return self.verdict in ("cheaper", "dearer")


def life_totals(run: Result) -> dict[str, float]:
    """Each cost class that is not money: over a project's years, or else for one year."""
    if isinstance(run, ProjectResult):
        return {name: run.life_total(name) for name in run.costs.other_classes}
    return run.costs.other_classes


def objection(baseline: Result, run: Result) -> str | None:
    """Why the costs of two runs cannot be set against each other, as a clause, if they cannot."""
    for one in (run, baseline):
        if not one.meets_demand:
            return f"`{one.name}` misses its demand or its reserve"
    if (run.costs.money, run.currency) != (baseline.costs.money, baseline.currency):
        return "the runs are in different currencies"
    if not same_horizon(baseline, run):
        return "the runs have different horizons"
    if _rate_of_project(baseline) != _rate_of_project(run):
        return "the projects have different rates"
    return None


def _rate_of_project(run: Result) -> float | None:
    return run.life.rate if isinstance(run, ProjectResult) and run.years else None


def saving_between(baseline: Result, run: Result, on_true_curves: bool = False) -> Saving | None:
    """What a run saves in a year against a baseline, and whether that is proven.

    Args:
        baseline: The run to beat.
        run: Another run with a schedule.
        on_true_curves: Compare the true costs. The answer is None unless both runs have one.
    """
    if not on_true_curves:
        saving = Saving.of(_fitted_bracket(baseline), _fitted_bracket(run))
        saving = saving._replace(found=baseline.costs.annual_cost - run.costs.annual_cost)
    elif baseline.proof.true and run.proof.true:
        saving = Saving.of(baseline.proof.true, run.proof.true)
    else:
        return None
    if objection(baseline, run):
        return Saving(saving.found, -math.inf, math.inf, None)
    return saving


def _fitted_bracket(run: Result) -> Bracket:
    """The proof is for the design on the fits, so it is widened to hold one that was grown."""
    proven, cost = run.proof.fitted, run.costs.annual_cost
    return Bracket(min(proven.least, cost), max(proven.found, cost))


@dataclass(frozen=True, eq=False)
class Appraisal:
    """One run against the baseline. With an `objection`, it has no payback, NPV or IRR."""

    run: Result
    baseline: Result
    years: int
    rate: float

    @property
    def is_baseline(self) -> bool:
        return self.run is self.baseline

    @cached_property
    def objection(self) -> str | None:
        return objection(self.baseline, self.run)

    @cached_property
    def differences(self) -> list[str]:
        """The inputs in which the run differs from the baseline."""
        return [] if self.is_baseline else differing_inputs(self.baseline, self.run)

    @cached_property
    def saving(self) -> Saving:
        """A year's, with the capex as an annuity."""
        if self.is_baseline:
            return Saving(0.0, 0.0, 0.0, "equal")
        saving = saving_between(self.baseline, self.run)
        assert saving is not None
        return saving

    @property
    def true_saving(self) -> Saving | None:
        if self.is_baseline:
            return None
        return saving_between(self.baseline, self.run, on_true_curves=True)

    @property
    def is_estimate(self) -> bool:
        """Whether the yearly figures are scaled up from less than a year."""
        return self.run.horizon.is_estimate or self.baseline.horizon.is_estimate

    @property
    def extra_capex(self) -> float:
        return _difference(self.run.costs.capex, self.baseline.costs.capex)

    @property
    def operating_saving(self) -> float:
        """A year's saving without the annuities, which is what pays the extra capex back."""
        return _difference(self.baseline.costs.operating_cost, self.run.costs.operating_cost)

    @property
    def saving_by_charge(self) -> dict[str, float]:
        """A year's saving on each kind of charge in the bills of the techs that have a tariff."""
        before, after = (
            one.bill.groupby("charge", sort=False).cost.sum() * one.horizon.scale
            for one in (self.baseline, self.run)
        )
        charges = dict.fromkeys([*before.index, *after.index])
        return {name: _difference(before.get(name, 0.0), after.get(name, 0.0)) for name in charges}

    @cached_property
    def cash_flows(self) -> Floats:
        """What the run gains over the baseline in each year from 0, with the residual values."""
        own, theirs = (
            finance.residual_values(one.assets, self.years) for one in (self.run, self.baseline)
        )
        return self._payments_saved + np.array(list(map(_difference, own, theirs)))

    @property
    def payback(self) -> float | None:
        """The years until the summed cash flows recover."""
        return self._payback_at(0.0)

    @property
    def discounted_payback(self) -> float | None:
        return self._payback_at(self.rate)

    @property
    def npv(self) -> float | None:
        return None if self.objection else finance.npv(self.rate, self.cash_flows)

    @property
    def irr(self) -> float | None:
        return None if self.objection else finance.irr(self.cash_flows)

    def record(self) -> dict[str, Any]:
        """The run's entry in `compare.json`."""
        run, saving, true = self.run, self.saving, self.true_saving
        has_one_horizon = same_horizon(self.baseline, run)
        return {
            "name": run.name,
            "status": run.summary.status,
            "capex": run.costs.capex,
            "annual_cost": run.costs.annual_cost,
            "unmet_energy": sum(run.yearly_unmet.values(), 0.0),
            "saving": saving.found,
            "saving_least": saving.least,
            "saving_most": saving.most,
            "proven": saving.proven,
            "verdict": "baseline" if self.is_baseline else saving.verdict,
            "true_saving": true and true.found,
            "true_verdict": true and true.verdict,
            "operating_saving": self.operating_saving,
            "payback_years": self.payback,
            "discounted_payback_years": self.discounted_payback,
            "npv": self.npv,
            "irr": self.irr,
            "horizon_hours": run.horizon.hours,
            "horizon_saving": saving.found / run.horizon.scale if has_one_horizon else None,
            "estimate": self.is_estimate,
            "shortfalls": run.shortfalls,
            "differences": self.differences,
            "by_kind": run.costs.by_kind,
            "saving_by_charge": self.saving_by_charge,
            "other_classes": run.costs.other_classes,
            **({"life_totals": life_totals(run)} if run.years else {}),
            "unmet_by_carrier": run.yearly_unmet,
            "cash_flows": self.cash_flows.tolist(),
        }

    @cached_property
    def _payments_saved(self) -> Floats:
        theirs, own = (
            finance.outlays(one.assets, _operating_costs(one), self.years)
            for one in (self.baseline, self.run)
        )
        return np.array([_difference(*pair) for pair in zip(theirs, own, strict=True)])

    def _payback_at(self, rate: float) -> float | None:
        """Plant is not sold, so its residual value pays nothing back. Nor does a lasting loss."""
        total = finance.discounted(rate, self.cash_flows)
        if self.objection or total.sum() < -_TOLERANCE * np.abs(total).sum():
            return None
        return finance.payback(finance.discounted(rate, self._payments_saved))


@dataclass(frozen=True, eq=False)
class Appraisals:
    """Every run of a comparison, on the same terms."""

    each: Sequence[Appraisal]
    """The baseline is the first."""
    years: int
    rate: float
    terms: str
    """Where the years and the rate come from."""

    @property
    def runs(self) -> list[Result]:
        return [one.run for one in self.each]

    @cached_property
    def warnings(self) -> list[str]:
        """What may mislead in the comparison, and how the runs' inputs differ."""
        return _shared({one.run.name: [*_against(one), *_of_run(one.run)] for one in self.each})


def appraise(runs: Sequence[Result], years: int | None, rate: float | None) -> Appraisals:
    """Set each run against the first.

    Args:
        runs: Results with schedules and different names.
        years: By default, the longest lifetime of the new plant.
        rate: The discount rate; by default, the model's interest rate.
    """
    check_terms(years, rate)
    assets = [asset for run in runs for asset in run.assets]
    terms = []
    _check_same_years(runs, years)
    if runs[0].years:
        years = len(runs[0].years)
        if rate is None:
            rate = _rate_of_project(runs[0])
            terms.append("The rate is the project's.")
    if years is None:
        lives = [asset.lifetime for asset in assets if math.isfinite(asset.lifetime)]
        years = min(math.ceil(max(lives, default=_YEARS_WITHOUT_PLANT)), MOST_YEARS)
        why = "the longest lifetime of the new plant" if lives else "usual, as nothing is bought"
        terms.append(f"The {years} years are {why}.")
    if rate is None:
        rate, why = _rate_of(runs, assets)
        terms.append(f"The rate of {words.percent(rate)} is {why}.")
    each = [Appraisal(run, runs[0], int(years), rate) for run in runs]
    return Appraisals(each, int(years), rate, " ".join(terms))


def _check_same_years(runs: Sequence[Result], years: int | None) -> None:
    """Refuse to set a project against anything but one of the same years."""

    def described(run: Result) -> str:
        return f"`{run.name}` is for {describe_years(run.years) if run.years else 'any year'}"

    for run in runs:
        if run.years != runs[0].years:
            raise InputError(
                f"{described(run)}, and {described(runs[0])}, so their cash flows cannot be "
                "compared. Run both with the same `--project`."
            )
    if runs[0].years and years not in (None, len(runs[0].years)):
        raise InputError(f"The projects have {len(runs[0].years)} years, not {years}. Give none.")


def _operating_costs(run: Result) -> Floats | float:
    """What running the plant costs in each year of a project, or else in any year."""
    if isinstance(run, ProjectResult) and run.years:
        return run.cash_flows[OPERATING].sum(axis=1).to_numpy()[1:]
    return run.costs.operating_cost


def cautions(runs: Sequence[Result]) -> list[str]:
    """What may mislead where the yearly figures of these runs stand side by side."""
    return _shared({run.name: list(_of_run(run)) for run in runs})


def _shared(texts_by_run: dict[str, list[str]]) -> list[str]:
    """Each sentence once, after the names of the runs that it is about unless that is all."""
    runs_by_text: dict[str, list[str]] = defaultdict(list)
    for name, texts in texts_by_run.items():
        for text in texts:
            runs_by_text[text].append(name)
    return [
        text if len(names) == len(texts_by_run) > 1 else f"{listed(names)}: {text}"
        for text, names in runs_by_text.items()
    ]


def _of_run(run: Result) -> Iterator[str]:
    if run.horizon.is_estimate:
        yield run.horizon.scaling()
    yield from run.shortfalls
    unused = run.unmet[run.unmet.kind == "unused"].groupby("carrier").energy.sum()
    for carrier, energy in unused[unused > 0].items():
        amount = quantity(energy * run.horizon.scale, run.unit_names.energy_of(carrier))
        yield f"{amount} of {carrier} a year is made that nothing can take."
    if run.operate_mode:
        yield "Operate mode has no capex, so whatever plant is new counts as free."
    elif not run.proof.minimised_money:
        yield "The objective is not the cost in money alone, so its bound proves nothing of that."


def _against(one: Appraisal) -> Iterator[str]:
    if not same_horizon(one.baseline, one.run):
        yield (
            f"The horizon is {one.run.horizon.describe()}, and the baseline's is "
            f"{one.baseline.horizon.describe()}."
        )
    if one.differences:
        yield (
            f"These inputs are not the baseline's, which is part of the saving: "
            f"{'; '.join(one.differences)}. To judge the plant alone, run both on the same inputs."
        )


def check_terms(years: int | None, rate: float | None) -> None:
    """Refuse years or a discount rate that cannot be meant."""
    if years is not None and years not in range(1, MOST_YEARS + 1):
        raise InputError(f"The years are a whole number from 1 to {MOST_YEARS}, not {years}.")
    if rate is not None and not -1 < rate < 1:
        raise InputError(f"The rate is a fraction below 1 (5% is 0.05), not {rate:g}.")


def _rate_of(runs: Sequence[Result], assets: Sequence[finance.Asset]) -> tuple[float, str]:
    rates = {asset.rate for asset in assets} or set(_stated_rates(runs))
    if len(rates) > 1:
        weights = [abs(asset.capex) for asset in assets] or None
        mean = np.average([asset.rate for asset in assets] or list(rates), weights=weights)
        return float(mean), "the mean of the model's interest rates, weighted by capex"
    rate = max(rates, default=0.0)
    if not rate:
        return rate, "the model's `cost_interest_rate`, which is 0 unless given"
    return rate, "the model's `cost_interest_rate`"


def _stated_rates(runs: Sequence[Result]) -> Iterator[float]:
    for run in (one.main_run for one in runs):
        if "cost_interest_rate" in run.inputs:
            rates = run.inputs.sel(costs=run.costs.money).cost_interest_rate.values
            yield from rates[np.isfinite(rates)].tolist()


def _difference(first: float, second: float) -> float:
    """Subtract, but give 0 in place of a rounding error, by which a payback would be divided."""
    return 0.0 if math.isclose(first, second, rel_tol=_TOLERANCE) else float(first - second)
