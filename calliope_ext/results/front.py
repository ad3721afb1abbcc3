"""The points of a front: the cheapest design under each cap on a cost class."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from calliope_ext.model.joined import LIFE_CAP
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result

CAP = "part_load_front_cap"
"""The input that holds a point's cap, by `costs` and for the whole horizon."""

TOLERANCE = 1e-7
"""Amounts, or costs, that differ by this share of the largest are the same."""


@dataclass(frozen=True)
class FrontPoint:
    """The cheapest design that was found within a cap.

    Its figures are for the horizon, but the cap and amount of a project are for all its years.
    """

    cap: float
    amount: float
    objective: float
    bound: float | None
    """No design within the cap that misses no more has a lower objective."""
    run: Result

    @classmethod
    def of(cls, run: Result, cost_class: str, cap: float | None = None) -> Self:
        """The point of a run that has a schedule. Without a cap, its own amount is the cap."""
        amount, summary = amount_of(run, cost_class), run.summary
        cap = amount if cap is None else cap
        return cls(cap, amount, summary.objective or 0.0, summary.bound, run)

    @property
    def cost(self) -> float:
        """The objective without any penalty."""
        return self.objective - (self.run.summary.penalty or 0.0)


def amount_of(run: Result, cost_class: str) -> float:
    """A run's amount of a cost class over its horizon, or over the years of its project."""
    if isinstance(run, ProjectResult) and run.years:
        return run.life_total(cost_class)
    return run.costs.other_classes[cost_class] / run.horizon.scale


def cost_scale(run: Result) -> float:
    """The factor from the objective to the cost of the time that `amount_of` is for."""
    if isinstance(run, ProjectResult) and run.years:
        return run.horizon.scale * run.life.present_value_factor
    return 1.0


def caps_of(run: Result) -> dict[str, float]:
    """By cost class, the cap under which a run was solved, if it is a front's."""
    inputs = run.main_run.inputs
    caps = inputs.get(CAP, inputs.get(LIFE_CAP))
    return {} if caps is None else caps.to_series().dropna().to_dict()


def undominated(points: Sequence[FrontPoint]) -> list[FrontPoint]:
    """Each point with the cheapest of the designs that are no worse in both, and its best bound.

    A solve stops at a gap, so another cap's design may beat its own. The bound of a looser cap
    holds for a tighter one too.
    """
    tie = TOLERANCE * max(abs(one.cost) for one in points)
    best = []
    for own in points:
        rivals = [one for one in points if one.amount <= max(own.amount, own.cap)]
        least = min(one.objective for one in rivals)
        found = min((p for p in rivals if p.objective <= least + tie), key=lambda p: p.amount)
        bounds = [one.bound for one in points if one.cap >= own.cap and one.bound is not None]
        bound = min(max(bounds), found.objective) if bounds else None
        best.append(replace(found, cap=own.cap, bound=bound))
    return best


def prices(points: Sequence[FrontPoint]) -> list[float | None]:
    """For each point, what a unit of the amount costs that it saves over the next design."""
    found: list[float | None] = []
    for own in points:
        looser = next((one for one in points if one.amount > own.amount), None)
        if looser is None:
            found.append(None)
        else:
            extra = (own.cost - looser.cost) * cost_scale(own.run)
            found.append(extra / (looser.amount - own.amount))
    return found
