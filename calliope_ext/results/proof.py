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
    """On the curves as the solve had them, and before any growth. With demand unmet, it holds
    among the schedules that miss no more. Its `least` is −∞ if nothing is proven."""
    true: Bracket | None
    """On the true curves, if the run has a true cost in money."""
    gap: float | None
    """As a share of the objective: on the true curves if that is known, and else on the fits."""

    @classmethod
    def of(cls, summary: Summary, costs: Costs, value: float | None) -> Self:
        """Work out the proof from a run's summary and the costs of its schedule.

        Args:
            summary: The run's summary.
            costs: Those of its schedule.
            value: The objective's value for that schedule, without the penalty. It is not the
                summary's if the design was grown.
        """
        gap = summary.gap if summary.true_gap is None else summary.true_gap
        if value is None or not _is_money(value, summary, costs):
            return cls(False, Bracket(-math.inf, costs.annual_cost), None, gap)

        growth = value - (summary.cost or 0.0)
        found, least = costs.annual_cost - growth * costs.scale, -math.inf
        if summary.objective is not None and summary.bound is not None:
            least = found - abs(summary.objective - summary.bound) * costs.scale

        true = None
        if summary.true_cost is not None:
            bound = -math.inf if summary.true_bound is None else summary.true_bound
            true = Bracket(bound * costs.scale, summary.true_cost * costs.scale)
        return cls(True, Bracket(least, found), true, gap)


def _is_money(value: float, summary: Summary, costs: Costs) -> bool:
    tolerance = _SAME_COST * (summary.turnover or abs(value))
    tolerance += _PENALTY_ROUNDING * abs(summary.penalty or 0.0)
    return abs(value - costs.annual_cost / costs.scale) <= tolerance
