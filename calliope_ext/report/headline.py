"""What a reader learns first, on the page and in the terminal: the cost, and how sure it is."""

from collections.abc import Iterator
from typing import NamedTuple

from calliope_ext import words
from calliope_ext.results.front import caps_of
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result
from calliope_ext.unit_names import quantity

_EXACT = 1e-6  # of the cost: a solver's tolerance
_NEGLIGIBLE = 1e-4  # of the cost
_ENDED_EARLY = {
    "time_limit": "The solve was stopped early.",
    "checkpoint": "The solve has not ended.",
    "stalled": "The solve could not narrow this further.",
}


class KeyFigure(NamedTuple):
    """One of the figures that a report opens with."""

    label: str
    value: float
    unit: str
    detail: str

    @property
    def text(self) -> str:
        return quantity(self.value, self.unit, words.cost)


def key_figures(result: Result) -> Iterator[KeyFigure]:
    """The capex, the yearly cost and a year's amount of each other cost class."""
    costs, money, horizon = result.costs, result.currency, result.horizon
    if not result.operate_mode:
        yield KeyFigure("Capex", costs.capex, money, "to build the new plant")

    if result.yearly_unmet:
        detail = "with some demand unmet, at no price"
    elif costs.by_kind["capital"]:
        detail = "with the capex as an annuity"
    else:
        detail = "to run the plant"
    a_year = "a year"
    if horizon.is_estimate:
        detail = f"an estimate, {detail}"
        a_year = "a year, an estimate"
    if isinstance(result, ProjectResult) and result.present_cost is not None:
        yield from _over_the_life(result, result.present_cost, detail)
        return
    yield KeyFigure("Yearly cost", costs.annual_cost, money, detail)
    for name, amount in costs.other_classes.items():
        yield KeyFigure(words.cost_class(name), amount, result.unit_names.cost_of(name), a_year)


def _over_the_life(result: ProjectResult, present_cost: float, detail: str) -> Iterator[KeyFigure]:
    span = f"over {len(result.years)} years"
    if result.horizon.is_estimate:
        span = f"an estimate {span}"
    rate = words.percent(result.life.rate)
    yield KeyFigure("Present cost", present_cost, result.currency, f"{span} at {rate}")
    yield KeyFigure("Mean yearly cost", result.costs.annual_cost, result.currency, detail)
    for name in result.costs.other_classes:
        unit = result.unit_names.cost_of(name)
        yield KeyFigure(words.cost_class(name), result.life_total(name), unit, span)


def modelled_cost(result: Result) -> Iterator[KeyFigure]:
    """The cost over the horizon itself, if the yearly one is only an estimate."""
    horizon = result.horizon
    if horizon.is_estimate:
        cost = result.costs.annual_cost / horizon.scale
        yield KeyFigure("Modelled cost", cost, result.currency, f"over {words.span(horizon.hours)}")


def proof_scope(result: Result) -> str:
    """What the proven gap is a share of, to stand beside it."""
    scope = "of the best possible"
    if result.horizon.is_estimate:
        scope += f" over {words.span(result.horizon.hours)}"
    if result.is_grown:
        scope += ", before growth"
    return scope


def how_sure(result: Result) -> str:
    """Sentences on what is proven, for which time and for which curves."""
    said = [*_constraints(result), _bound(result), *_curves(result)]
    if result.summary.status in _ENDED_EARLY:
        said.append(_ENDED_EARLY[result.summary.status])
    return " ".join(said)


def is_given(result: Result) -> bool:
    """Whether no size was left to the solve."""
    return result.operate_mode or (result.is_held and not result.left_free)


def _constraints(result: Result) -> Iterator[str]:
    """What the solve was held to."""
    if is_given(result):
        yield "The plant was given, not chosen."
    elif result.is_held:
        yield "Some sizes were given, not chosen."
    for name, cap in caps_of(result).items():
        unit = result.unit_names.cost_of(name)
        most = _over_horizon(result, cap, unit)
        if result.years:
            most = f"{quantity(cap, unit)} over the {len(result.years)} years"
        yield f"{words.cost_class(name)} was capped at {most}."


def _bound(result: Result) -> str:
    """How much better than this result the best one can be."""
    summary, gap = result.summary, result.proof.gap
    cost, bound = summary.objective, summary.bound
    if summary.true_bound is not None:
        cost, bound = summary.true_cost, summary.true_bound

    rival = "design"
    if is_given(result):
        rival = "way to run it"
    elif result.is_held:
        rival = "design with those sizes"
    if caps_of(result):
        rival += " under that cap"
    better = "cheaper" if result.proof.minimised_money else "better on the model's objective"
    if cost is None or bound is None:
        return f"No bound is proven, so another {rival} may be {better}."

    claim = f"no other {rival} is {better}"
    if gap is None or gap >= _EXACT:
        claim += f" by more than {_difference(result, cost - bound)}"
        if gap and gap > _NEGLIGIBLE:
            claim += f", or {words.percent(gap)}"
    elif result.horizon.is_estimate:
        claim += f" over the {words.span(result.horizon.hours)} modelled"
    if result.is_grown:
        return f"The figures are of the grown design. Before growth, it was proven that {claim}."
    return f"It is proven that {claim}."


def _curves(result: Result) -> Iterator[str]:
    """Which curves the proof is for, and what the true ones change."""
    summary = result.summary
    if summary.true_bound is not None:
        yield "Cost and proof are for the true curves, with no fit in between."
        return
    if not result.units and "part_load_cost_table" not in result.main_run.inputs:
        return
    if summary.bound is not None:
        basis = "straight-line fits of the part-load curves"
        if not result.units:
            basis = "straight-line fits of the cost curves"
        elif not result.techs_on_curves:
            basis = "constant efficiencies"
        yield f"The proof is for {basis}."
    if summary.true_cost is None:
        return

    fitted = summary.cost or 0.0
    extra = summary.true_cost - fitted
    if abs(extra) <= _EXACT * abs(fitted):
        change = "the same"
    elif abs(extra) <= _NEGLIGIBLE * abs(fitted):
        change = "the same to within 0.01%"
    elif extra > 0:
        change = f"higher by {_difference(result, extra)}"
    else:
        change = f"lower by {_difference(result, extra)}"
    what = "cost" if result.proof.minimised_money else "objective"
    if result.is_grown:
        yield f"Grown, and on the true curves, the {what} is {change}."
    else:
        yield f"On the true curves, the {what} is {change}."


def _difference(result: Result, value: float) -> str:
    """The size of a difference between two values of the objective."""
    if result.proof.minimised_money:
        return _over_horizon(result, abs(value), result.currency)
    return _over_horizon(result, abs(value), result.unit_names.objective)


def _over_horizon(result: Result, total: float, unit: str) -> str:
    """A total over the horizon, as a yearly figure only if that is no estimate."""
    horizon = result.horizon
    if horizon.is_estimate:
        return f"{quantity(total, unit, words.money)} over the {words.span(horizon.hours)} modelled"
    return f"{quantity(total * horizon.scale, unit, words.money)} a year"
