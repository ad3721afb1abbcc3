"""Cost against another cost class, by the ε-constraint method: the cheapest design by cap."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import calliope
import numpy as np
import xarray as xr

from calliope_ext.errors import InputError, Note, PartLoadWarning
from calliope_ext.model.definitions.amendment import Amendment
from calliope_ext.results.costs import money_of, weights_of
from calliope_ext.results.option import Option
from calliope_ext.results.result import Result
from calliope_ext.results.summary import INTERRUPTED
from calliope_ext.tables.names import listed, plain, suggestion

CAP = "part_load_front_cap"
"""The input that holds a point's cap, by `costs` and for the whole horizon."""

_WEIGHTS = "objective_cost_weights"
_DUST = 1e-7  # of the amounts, or of the costs
_MATH = {
    "parameters": {CAP: {"default": math.inf}},
    "constraints": {
        "front_cap": {
            "foreach": ["costs"],
            "where": CAP,
            "equations": [{"expression": f"sum(cost, over=[nodes, techs]) <= {CAP}"}],
        }
    },
}


@dataclass(frozen=True)
class Task:
    """One solve of a front."""

    name: str | None
    """That of its run folder. The search for the least amount keeps none."""
    title: str
    amendment: Amendment
    start: Result | None = None
    scale: float | None = None
    """The size of its objective, if that is not money."""


@dataclass(frozen=True)
class Point:
    """The cheapest design that was found within a cap. Its figures are for the horizon."""

    cap: float
    amount: float
    objective: float
    bound: float | None
    """No design within the cap has a lower objective."""
    option: Option

    @property
    def cost(self) -> float:
        """The objective without any penalty."""
        return self.objective - (self.option.summary.penalty or 0.0)


def traded_class(model: calliope.Model, name: str) -> str:
    """The cost class that `name` means, unless the model has no front for it."""
    weights = weights_of(model.inputs)
    others = [one for one in weights if one != money_of(weights)]
    objective = model.math.build.objectives[model.config.build.objective]
    if model.config.init.mode != "base":
        raise InputError("a front chooses designs. Remove `config.init.mode`.")
    if not objective.sense.startswith("min") or _WEIGHTS not in str(objective.equations):
        raise InputError(f"a front needs an objective that minimises costs by `{_WEIGHTS}`.")
    found = name if name in others else {plain(one): one for one in others}.get(plain(name))
    if found is None:
        known = f"Beside money it has {listed(others)}." if others else "It has money alone."
        raise InputError(
            f"a front sets money against another cost class, and `{name}` is none."
            f"{suggestion(name, others)} {known} A tech adds one as in `cost_flow_out: "
            "{data: [0.06, 0.2], index: [monetary, co2], dims: costs}`."
        )
    if weights[found]:
        message = (
            f"The objective weighs `{found}` with {weights[found]:g}. A front leaves that out."
        )
        warnings.warn(message, Note, stacklevel=2)
    return found


def trace_front(
    solve: Callable[[Task], Result], classes: Sequence[str], traded: str, names: Sequence[str]
) -> tuple[list[Point], Result]:
    """The points from the least amount up, and the last run. There are none if the first fails.

    There is a cap for each of `names`. They are taken from the tightest, so that each point starts
    from a schedule that meets its cap.
    """

    def by_class(own: float, others: float) -> xr.DataArray:
        values = [own if name == traded else others for name in classes]
        return xr.DataArray(values, {"costs": list(classes)})

    def point(name: str, run: Result, cap: float | None = None) -> Point:
        option, summary = Option.of(name, run), run.summary
        amount = _amount(option, traded)
        cap = amount if cap is None else cap
        return Point(cap, amount, summary.objective or 0.0, summary.bound, option)

    count, unweighted = len(names), {_WEIGHTS: by_class(0.0, math.nan)}
    run = solve(Task(names[-1], "The cheapest design", Amendment(inputs=unweighted)))
    if run.model is None:
        return [], run
    points = [cheapest := point(names[-1], run)]
    scale = (
        float(abs(cheapest.option.costs.by_tech(traded).total).sum()) / cheapest.option.costs.scale
    )
    if not _is_over(run):
        alone = Amendment(inputs={_WEIGHTS: by_class(1.0, 0.0)})
        run = solve(Task(None, f"The least `{traded}`", alone, run, scale))
    least = cheapest.amount if _is_over(run) else _amount(Option.of("", run), traded)
    dust = _DUST * max(scale, abs(least))
    caps = np.linspace(least, cheapest.amount, count)[:-1] if cheapest.amount - least > dust else ()
    for name, cap in zip(names, caps, strict=False):
        capped = Amendment({CAP: _MATH}, unweighted | {CAP: by_class(cap + dust / 10, math.nan)})
        run = solve(Task(name, f"Point {len(points)} of {count}", capped, run))
        if run.model is not None:
            points.insert(-1, point(name, run, float(cap)))
        if _is_over(run):
            break
    if len(points) < count:
        cause = (
            run.summary.reason if _is_over(run) else f"No design was found with less `{traded}`."
        )
        message = f"The front has {len(points)} of its {count} points. {cause}"
        warnings.warn(message, PartLoadWarning, stacklevel=2)
    return undominated(points), run


def undominated(points: Sequence[Point]) -> list[Point]:
    """Each point with the cheapest of the designs that are no worse in both, and its best bound.

    A solve stops at a gap, so another cap's design may beat its own. The bound of a looser cap
    holds for a tighter one too.
    """
    dust = _DUST * max(abs(one.cost) for one in points)
    best = []
    for own in points:
        rivals = [one for one in points if one.amount <= max(own.amount, own.cap)]
        least = min(one.objective for one in rivals)
        found = min((p for p in rivals if p.objective <= least + dust), key=lambda p: p.amount)
        bounds = [one.bound for one in points if one.cap >= own.cap and one.bound is not None]
        bound = min(max(bounds), found.objective) if bounds else None
        best.append(replace(found, cap=own.cap, bound=bound))
    return best


def prices(points: Sequence[Point]) -> list[float | None]:
    """For each point, what a unit of the amount costs that it saves over the next design."""
    found: list[float | None] = []
    for own in points:
        looser = next((one for one in points if one.amount > own.amount), None)
        found.append((own.cost - looser.cost) / (looser.amount - own.amount) if looser else None)
    return found


def _amount(option: Option, traded: str) -> float:
    return option.costs.other_classes[traded] / option.costs.scale


def _is_over(run: Result) -> bool:
    return run.model is None or INTERRUPTED in (run.summary.reason or "")
