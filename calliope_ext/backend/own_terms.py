"""The money that a user's own math adds to the objective, beside Calliope's costs.

An objective is linear. So it is evaluated on Calliope's costs alone, with all else at zero, and
what its solved value has beyond that comes from the user's own terms.
"""

import re
from collections.abc import Mapping
from typing import Any

import calliope
import xarray as xr
from calliope.schemas.math_schema import PostprocessedExpression

from calliope_ext.backend.arrays.backend import Stock
from calliope_ext.backend.bridge import OWN_SLACK
from calliope_ext.backend.patches import quick_calliope

_WEIGHTS = "objective_cost_weights"
_OPERATING_COSTS = ("cost", "cost_operation_variable")
_COSTS = (
    *_OPERATING_COSTS,
    *("cost_operation_fixed", "cost_investment", "cost_investment_annualised"),
)
_STOCK_OBJECTIVE = (
    "sum(sum(cost,over=[nodes,techs])*objective_cost_weights,over=costs)+$unmet_demand"
)
_EQUATION_KEYS = {"equations", "sub_expressions", "slices"}


@quick_calliope()
def own_charges(model: calliope.Model, results: xr.Dataset, value: float, money: str) -> float:
    """The money that the objective charges over the horizon, and that Calliope's `cost` lacks.

    Another cost class is no money by its weight in `objective_cost_weights`, but it is where a
    term puts a price on it. An objective in which money has no weight charges none.

    Args:
        model: A solved model.
        results: Its results, with `cost` summed over any windows.
        value: The objective's value for these, without the penalty for unmet demand.
        money: The cost class that is money.
    """
    objective = _Objective(model)
    if money not in model.inputs.indexes.get("costs", ()):
        return 0.0
    if objective.is_stock and model.config.init.mode != "operate":  # where `cost` is summed anew
        return 0.0
    constant = objective.at({})
    weight = objective.at(_one_unit(model.inputs, money)) - constant
    if not weight:
        return 0.0

    costs = {name: results[name] for name in _COSTS if name in results}
    is_money = model.inputs.costs == money
    weights = model.inputs.get(_WEIGHTS, xr.DataArray(1.0)).fillna(1.0)
    in_money = {name: cost.where(is_money, 0.0) for name, cost in costs.items()}
    others = {name: cost.where(~is_money, 0.0) for name, cost in costs.items()}
    known = objective.at(in_money) - constant
    weighed = objective.at(others) - objective.at(others | {_WEIGHTS: weights.where(is_money, 0.0)})
    return (value - known - weighed) / weight


def _one_unit(inputs: xr.Dataset, money: str) -> dict[str, xr.DataArray]:
    """Costs that add up to one unit of money, spent on operation."""
    by_step = (inputs.costs == money).astype(float).broadcast_like(inputs.active)
    by_step = by_step.broadcast_like(inputs.timesteps)
    by_step = by_step / by_step.sum()
    return dict(zip(_OPERATING_COSTS, [by_step.sum("timesteps"), by_step], strict=True))


class _Objective:
    """A model's objective as a function of Calliope's costs, by Calliope's own evaluation."""

    def __init__(self, model: calliope.Model) -> None:
        self._model, self._math = model, model.math.build
        self._definition = self._math.objectives[model.config.build.objective]

    @property
    def is_stock(self) -> bool:
        """Whether it is Calliope's own, with nothing in `$unmet_demand` but the penalty."""
        texts = ["".join(one.expression.split()) for one in self._definition.equations]
        named = set(self._results_in(self._definition))
        return texts == [_STOCK_OBJECTIVE] and named <= {"cost", *OWN_SLACK}

    def at(self, arrays: Mapping[str, xr.DataArray]) -> float:
        """Its value where these arrays are as given, and every variable is zero."""
        inputs = self._model.inputs
        if _WEIGHTS in arrays:
            inputs = inputs.assign({_WEIGHTS: arrays[_WEIGHTS]})
        backend = Stock(inputs, self._math, self._model.config.build)
        known = dict(arrays)
        value = self._evaluate(self._definition, backend, known)
        return float(value.sum())

    def _evaluate(
        self, definition: Any, backend: Stock, known: dict[str, xr.DataArray]
    ) -> xr.DataArray:
        """Evaluate a component, after adding to `known` each result that it names."""
        for name in self._results_in(definition):
            if name in known:
                continue
            component: Any = self._math.find(name)
            if name in self._math.global_expressions.root and self._holds_costs(component):
                known[name] = self._evaluate(component, backend, known)
            else:
                dims = [dim for dim in component.foreach if dim in backend.inputs.dims]
                known[name] = xr.DataArray(0.0, [backend.inputs[dim] for dim in dims], dims)
        keys = definition.model_dump(include=_EQUATION_KEYS)
        expression = PostprocessedExpression(**keys, foreach=list(definition.foreach))
        data = backend.inputs.assign(known)
        return backend._add_postprocessed("own_terms", expression, data).drop_attrs()

    def _results_in(self, definition: Any) -> list[str]:
        """The variables and global expressions that a component's equations name."""
        text = str(definition.model_dump(include=_EQUATION_KEYS))
        results = {*self._math.variables._active, *self._math.global_expressions._active}
        return sorted(results.intersection(re.findall(r"\w+", text.replace("\\n", " "))))

    def _holds_costs(self, definition: Any) -> bool:
        """Whether a global expression is the user's, and is made of any of Calliope's costs."""
        expressions = self._math.global_expressions.root
        if any(definition is expressions.get(name) for name in _COSTS):
            return False
        return any(
            name in _COSTS or (name in expressions and self._holds_costs(expressions[name]))
            for name in self._results_in(definition)
            if expressions.get(name) is not definition
        )
