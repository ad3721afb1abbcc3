"""What a reader learns first, on the page and in the terminal: the cost, and how sure it is."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from calliope_ext import words
from calliope_ext.report.run_data import RunData, Schedule
from calliope_ext.results.costs import YEAR
from calliope_ext.results.expost.findings import describe_load_cases
from calliope_ext.results.front import CAP
from calliope_ext.solve.holding import HELD, left_free
from calliope_ext.unit_names import quantity

_EXACT, _DUST = 1e-6, 1e-4  # shares of the cost: a solver's tolerance, and 0.01%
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
    if (schedule.unmet.kind == "unmet").any():
        detail = "with some demand unmet, at no price"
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
    objective, on_true = summary.objective or 0.0, summary.true_bound is not None
    cost, bound = (summary.true_cost, summary.true_bound) if on_true else (objective, summary.bound)
    fitted = objective - (summary.penalty or 0.0)
    is_money = math.isclose(fitted * schedule.costs.scale, schedule.costs.annual_cost, rel_tol=1e-4)

    def amount(value: float) -> str:
        if is_money:
            return quantity(abs(value) * schedule.costs.scale, schedule.currency) + " a year"
        return quantity(abs(value), schedule.names.objective)

    said, rival = _rivals(schedule)
    better = "cheaper" if is_money else "better on the model's objective"
    if cost is None or bound is None:
        said.append(f"No bound is proven, so another {rival} may be {better}.")
    elif gap is not None and gap < _EXACT:
        said.append(f"It is proven that no other {rival} is {better}.")
    else:
        most = amount(cost - bound) + (f", or {words.percent(gap)}" if gap and gap > _DUST else "")
        said.append(f"It is proven that no other {rival} is {better} by more than {most}.")
    curves = "part-load curves" if schedule.units else "cost curves"
    is_fitted = not on_true and (schedule.units or "part_load_cost_table" in schedule.inputs)
    if on_true:
        said.append("Cost and proof are for the true curves, with no fit in between.")
    elif is_fitted and bound is not None:
        constant = schedule.units and not any(one.fitted.formulation for one in schedule.units)
        basis = "constant efficiencies" if constant else f"straight-line fits of the {curves}"
        said.append(f"The proof is for {basis}.")
    if is_fitted and summary.true_cost is not None:
        extra, what = summary.true_cost - fitted, "the cost" if is_money else "the objective"
        change = f"{amount(extra)} {'higher' if extra > 0 else 'lower'}"
        if abs(extra) <= _DUST * abs(fitted):
            change = "the same" + " to within 0.01%" * (abs(extra) > _EXACT * abs(fitted))
        said.append(f"On the true curves, {what} is {change}.")
    return " ".join(filter(None, [*said, _EARLY.get(summary.status)]))


def is_given(schedule: Schedule) -> bool:
    """Whether no size was left to the solve."""
    units = [run.fitted for run in schedule.units]
    return schedule.operate_mode or (_is_held(schedule) and not left_free(schedule.inputs, units))


def _is_held(schedule: Schedule) -> bool:
    return HELD in schedule.config.get("extra_math", ())


def _rivals(schedule: Schedule) -> tuple[list[str], str]:
    """Sentences on what the solve was held to, and a name for what its bound covers."""
    said, rival = [], "design"
    if is_given(schedule):
        said, rival = ["The plant was given, not chosen."], "way to run it"
    elif _is_held(schedule):
        said, rival = ["Some sizes were given, not chosen."], "design with those sizes"
    caps = schedule.inputs.get(CAP)
    for name, cap in () if caps is None else caps.to_series().dropna().items():
        most = quantity(cap * schedule.costs.scale, schedule.names.cost_of(name))
        said.append(f"{words.cost_class(name)} was capped at {most} a year.")
    return said, rival + " under that cap" * (caps is not None)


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
