"""What a reader learns first, on the page and in the terminal: the cost, and how sure it is."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from calliope_ext import words
from calliope_ext.decisions.costs import YEAR
from calliope_ext.expost.findings import describe_load_cases
from calliope_ext.report.run_data import RunData, Schedule
from calliope_ext.unit_names import quantity

_DUST = 5e-5  # of the cost: it would be shown as 0.00%
_EARLY = {
    "time_limit": "The solve was stopped early.",
    "checkpoint": "The solve has not ended.",
    "stalled": "The solve could not narrow this further.",
}


class Figure(NamedTuple):
    label: str
    value: float
    unit: str
    detail: str

    @property
    def text(self) -> str:
        return quantity(self.value, self.unit, words.cost)


def key_figures(schedule: Schedule) -> Iterator[Figure]:
    costs, money = schedule.costs, schedule.currency
    if not schedule.operate_mode:
        yield Figure("Capex", costs.capex, money, "to build the new plant")
    detail = "with the capex as an annuity" if costs.by_kind["capital"] else "to run the plant"
    yield Figure("Yearly cost", costs.annual_cost, money, detail)
    for name, amount in costs.other_classes.items():
        yield Figure(words.cost_class(name), amount, schedule.names.cost_of(name), "a year")


def scaling(schedule: Schedule) -> str:
    """How the yearly figures come about, unless the horizon is a year."""
    costs = schedule.costs
    if abs(costs.hours - YEAR) <= 24:
        return ""
    if costs.hours > YEAR:
        return f"Yearly figures are the mean of the {words.span(costs.hours)} modelled."
    return (
        f"The model covers {words.span(costs.hours)}. Yearly figures are "
        f"{words.amount(costs.scale)} times its own, which holds only if that time is typical."
    )


def proven_gap(run: RunData) -> float | None:
    """On the true curves, if that is known."""
    return run.summary.gap if run.summary.true_gap is None else run.summary.true_gap


def how_sure(run: RunData, schedule: Schedule) -> str:
    """What is proven, and for which curves."""
    summary, gap = run.summary, proven_gap(run)
    objective, on_true = summary.objective or 0.0, summary.true_gap is not None
    cost, bound = (summary.true_cost, summary.true_bound) if on_true else (objective, summary.bound)
    fitted = objective - (summary.penalty or 0.0)
    is_money = math.isclose(fitted * schedule.costs.scale, schedule.costs.annual_cost, rel_tol=1e-4)

    def amount(value: float) -> str:
        if is_money:
            return quantity(abs(value) * schedule.costs.scale, schedule.currency) + " a year"
        return quantity(abs(value), schedule.names.objective)

    rival = "way to run this plant" if schedule.operate_mode else "other design"
    better = "cheaper" if is_money else "better on the model's objective"
    if cost is None or bound is None:
        said = [f"It is not proven that no {rival} is {better}."]
    elif gap is not None and gap < _DUST:
        said = [f"It is proven that no {rival} is {better}."]
    else:
        share = "" if gap is None else f", or {words.percent(gap)}"
        said = [
            f"It is proven that no {rival} is {better} by more than {amount(cost - bound)}{share}."
        ]
    if schedule.units and bound is not None:
        constant = not any(one.fitted.formulation for one in schedule.units)
        basis = (
            "constant efficiencies" if constant else "straight-line fits of the part-load curves"
        )
        said.append(f"The proof is for {'the true part-load curves' if on_true else basis}.")
    if schedule.units and summary.true_cost is not None:
        extra, what = summary.true_cost - fitted, "the cost" if is_money else "the objective"
        change = f"{amount(extra)} {'higher' if extra > 0 else 'lower'}"
        change = change if abs(extra) > _DUST * abs(fitted) else "the same"
        said.append(f"On {'those' if on_true else 'the true curves'}, {what} is {change}.")
    return " ".join(filter(None, [*said, _EARLY.get(summary.status)]))


def true_misses(run: RunData, schedule: Schedule) -> Iterator[str]:
    """What the plant cannot balance on its true curves."""
    if run.expost is None or (missed := run.expost.shortfalls) is None:
        return
    for column, text in [
        ("unmet", "this plant leaves {} unmet, which the cost does not price"),
        ("surplus", "this plant gives {} that nothing can take"),
    ]:
        energy = (missed[column] * missed.weight).groupby(missed.carrier).sum()
        amounts = [
            f"{quantity(amount, schedule.names.energy_of(carrier))} of {carrier}"
            for carrier, amount in energy[energy > 0].items()
        ]
        if amounts:
            yield f"On the true curves {text.format(words.listed(amounts))}."
    yield from describe_load_cases(missed, schedule.names)
