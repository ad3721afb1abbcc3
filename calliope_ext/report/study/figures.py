"""A run's figures as a study's report states them, and what may be said of two runs."""

import math

from calliope_ext import words
from calliope_ext.results.comparison import Saving
from calliope_ext.results.proof import Bracket
from calliope_ext.results.result import Result

MISSES = "no verdict: demand or N+1 is missed"


def status(result: Result) -> str:
    """Say how the run ended."""
    return words.STATUSES[result.summary.status]


def objective(result: Result) -> float:
    """Return the objective of a run that has a schedule."""
    assert result.summary.objective is not None
    return result.summary.objective


def gap_percent(result: Result) -> float | None:
    """Return the run's gap in percent, if it has one."""
    return None if result.summary.gap is None else 100 * result.summary.gap


def gap_text(result: Result) -> str:
    """Write the run's gap, as in `gap 2.5%`."""
    gap = result.summary.gap
    return "gap unknown" if gap is None else f"gap {words.percent(gap)}"


def share(result: Result, cost: float | None) -> float | None:
    """Return a cost as a percentage of the size of the run's objective."""
    if cost is None or not result.summary.objective:
        return None
    return 100 * cost / abs(result.summary.objective)


def is_feasible(result: Result) -> bool:
    """Whether the run meets every balance and N+1 on the curves as its solve had them."""
    return result.has_schedule and result.unmet.empty and not result.reserve.shortfall.any()


def is_minimised(result: Result) -> bool:
    """Whether less of the objective is better. Only one that is no cost needs the model opened."""
    return result.proof.minimised_money or result.minimises


def slack(result: Result) -> float:
    """Return how far the optimum may lie from the run's objective."""
    bound = result.summary.bound
    return math.inf if bound is None else abs(objective(result) - bound)


def optimum(result: Result) -> Bracket:
    """Return the range that holds the optimum of the run's model."""
    found = objective(result)
    if not is_minimised(result):
        return Bracket(found, found + slack(result))
    return Bracket(found - slack(result), found)


def against(result: Result, other: Result) -> Saving | None:
    """Find how much lower a run's optimum is than another's. None if either is not feasible."""
    if not (is_feasible(result) and is_feasible(other)):
        return None
    return Saving.of(optimum(other), optimum(result))


def verdict(result: Result, other: Result) -> str:
    """Say whether a run's optimum is proven to differ from another's."""
    saving = against(result, other)
    if saving is None:
        return MISSES
    proven = {"cheaper": "proven lower", "dearer": "proven higher"}
    return proven.get(str(saving.verdict), "within the gaps")


def beyond_gaps(first: Result, first_cost: float, second: Result, second_cost: float) -> bool:
    """Whether two costs that were worked out from schedules differ by more than both gaps."""
    ranges = (
        Bracket(cost - slack(result), cost + slack(result))
        for result, cost in ((first, first_cost), (second, second_cost))
    )
    is_bounded = math.isfinite(slack(first) + slack(second))
    return is_bounded and Saving.of(*ranges).verdict in ("cheaper", "dearer")
