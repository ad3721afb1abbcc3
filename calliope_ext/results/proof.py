"""What a solve has proven of a run's cost."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from calliope_ext.results.costs import Costs
from calliope_ext.results.summary import Summary

_SAME_COST = 1e-5  # of the turnover
_PENALTY_ROUNDING = 1e-12  # of the penalty, which is subtracted from the objective


class Bracket(NamedTuple):
    """The best yearly cost that a run's model allows lies between these two."""

    least: float
    found: float


@dataclass(frozen=True)
class Proof:
    """How far a run's cost may lie above the best possible.

    The brackets are scaled to a year, as the costs are. What is proven is the horizon's cost.
    """

    minimised_money: bool
    """Whether the objective is the cost in money, without which its bound says nothing of that."""
    fitted: Bracket
    """On the curves as the solve had them. With demand unmet, it holds among the schedules that
    miss no more. Its `least` is −∞ if nothing is proven."""
    true: Bracket | None
    """On the true curves, if the run has a true cost in money."""
    gap: float | None
    """As a share of the objective: on the true curves if that is known, and else on the fits."""

    @classmethod
    def of(cls, summary: Summary, costs: Costs, is_grown: bool) -> Self:
        """Work out the proof from a run's summary and the costs of its schedule."""
        gap = summary.gap if summary.true_gap is None else summary.true_gap
        if summary.objective is None or not _is_money(summary, costs, is_grown):
            return cls(False, Bracket(-math.inf, costs.annual_cost), None, gap)

        found, least = costs.annual_cost, -math.inf
        if is_grown:  # the costs are then of another design than the objective is
            found = (summary.objective - (summary.penalty or 0.0)) * costs.scale
        if summary.bound is not None:
            least = found - abs(summary.objective - summary.bound) * costs.scale

        true = None
        if summary.true_cost is not None:
            bound = -math.inf if summary.true_bound is None else summary.true_bound
            true = Bracket(bound * costs.scale, summary.true_cost * costs.scale)
        return cls(True, Bracket(least, found), true, gap)


def _is_money(summary: Summary, costs: Costs, is_grown: bool) -> bool:
    """Whether the objective's value for the run's schedule is its cost in money."""
    penalty = summary.penalty or 0.0
    value = (summary.objective or 0.0) - penalty
    if is_grown and summary.true_cost is not None:
        value = summary.true_cost
    tolerance = _SAME_COST * (summary.turnover or abs(value)) + _PENALTY_ROUNDING * abs(penalty)
    return abs(value - costs.annual_cost / costs.scale) <= tolerance
