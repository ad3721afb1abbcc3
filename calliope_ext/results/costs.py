"""What a result costs to build and for a year, by tech, kind and cost class."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd
import xarray as xr

from calliope_ext.model.tariffs.inputs import cost_class_of
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.results.finance import Asset, lifetime_for
from calliope_ext.results.horizon import YEAR, Horizon

KINDS = {
    "capital": "Capital, as an annuity",
    "fixed": "Fixed upkeep",
    "energy": "Energy bought",
    "demand": "Demand charges",
    "standing": "Standing charges",
    "running": "Running and starts",
    "revenue": "Revenue",
    "other": "Other charges",
}
"""The parts of a yearly cost, with their titles. `other` is what a user's own math adds."""

OWN_TERMS = "Own terms of the objective"
"""What stands as the tech, at no node, of the money that own math adds to the objective."""

_ROUNDING = 1e-7  # of the costs that are compared
_INDEX = {"costs": "cost_class", "nodes": "node", "techs": "tech"}


def weights_of(inputs: xr.Dataset) -> dict[str, float]:
    """The weight of each cost class in the objective."""
    if "costs" not in inputs.coords:
        return {}
    weights = inputs.get("objective_cost_weights", xr.DataArray(1.0)).fillna(1.0)
    weights = weights.broadcast_like(inputs.costs)
    return {str(name): float(weights.sel(costs=name).max()) for name in inputs.indexes["costs"]}


def money_of(weights: dict[str, float]) -> str:
    """The cost class that is money: `monetary`, or else the one that weighs most."""
    heaviest = max(weights, key=weights.__getitem__, default="monetary")
    return "monetary" if "monetary" in weights else heaviest


@dataclass(frozen=True, eq=False)
class Costs:
    """A run's capex and yearly costs. No price for unmet demand is in them."""

    table: pd.DataFrame
    """By `cost_class`, `node` and `tech`: `capex`, and for a year the `KINDS` and `total`."""
    hours: float
    """The time that the timesteps stand for. The yearly figures are scaled from that."""
    weights: dict[str, float]
    """The weight of each cost class in the objective."""

    @classmethod
    def of(cls, inputs: xr.Dataset, results: xr.Dataset, bill: pd.DataFrame | None = None) -> Self:
        """Split Calliope's costs by kind, and scale them to a year.

        Args:
            inputs: A solved model's inputs.
            results: Its results.
            bill: The bill of its tariffs, by which their charges are told apart.
        """
        arrays = _CostArrays(inputs, results)
        kinds = arrays.kinds(bill)
        total = known = sum(kinds.values(), arrays.zero)
        if "cost" in results and "flow_cap" in results:  # or else in operate mode
            total = arrays.result("cost")
        kinds["other"] = (total - known).where(abs(total - known) > _ROUNDING * abs(total), 0.0)

        horizon = Horizon.of(inputs)
        columns = {"capex": arrays.result("cost_investment")}
        columns |= {kind: kinds[kind] * horizon.scale for kind in KINDS}
        columns["total"] = total * horizon.scale
        table = xr.Dataset(columns).to_dataframe(list(_INDEX)).rename_axis(list(_INDEX.values()))
        return cls(table.loc[table.any(axis=1), list(columns)], horizon.hours, weights_of(inputs))

    def add_up_to(self, objective: float, turnover: float | None) -> bool:
        """Whether an objective's value is these costs with their weights, and nothing else."""
        totals = self.table.total.groupby("cost_class").sum() / self.scale
        weighted = sum(self.weights[name] * total for name, total in totals.items())
        return abs(objective - weighted) <= _ROUNDING * (turnover or abs(objective))

    def with_own_terms(self, charges: float) -> Self:
        """The same costs with the money that own math adds to the objective over the horizon."""
        if abs(charges) * self.scale <= _ROUNDING * self.by_tech().total.abs().sum():
            return self
        index = pd.MultiIndex.from_tuples([(self.money, "", OWN_TERMS)], names=_INDEX.values())
        row = pd.DataFrame(0.0, index, self.table.columns)
        row[["other", "total"]] = charges * self.scale
        return replace(self, table=pd.concat([self.table, row]) if len(self.table) else row)

    @property
    def money(self) -> str:
        """The cost class that is money."""
        return money_of(self.weights)

    @property
    def scale(self) -> float:
        """The factor from the horizon to a year."""
        return YEAR / self.hours

    def by_tech(self, cost_class: str | None = None) -> pd.DataFrame:
        """The rows of one class, by default money, by `node` and `tech`."""
        own = self.table.index.get_level_values("cost_class") == (cost_class or self.money)
        return self.table[own].droplevel("cost_class")

    @property
    def capex(self) -> float:
        """The money that it takes to build the new plant."""
        return float(self.by_tech().capex.sum())

    @property
    def annual_cost(self) -> float:
        """A year's cost in money, with the capex as an annuity."""
        return float(self.by_tech().total.sum())

    @property
    def operating_cost(self) -> float:
        """A year's cost without the capital."""
        return self.annual_cost - self.by_kind["capital"]

    @property
    def by_kind(self) -> dict[str, float]:
        """A year's cost in money for each of `KINDS`."""
        return {kind: float(self.by_tech()[kind].sum()) for kind in KINDS}

    @property
    def other_classes(self) -> dict[str, float]:
        """A year's amount of each cost class that is not money, such as CO2."""
        others = (name for name in self.weights if name != self.money)
        return {name: float(self.by_tech(name).total.sum()) for name in others}


class _CostArrays:
    """A solved model's costs over the horizon, as arrays by cost class, node and tech."""

    def __init__(self, inputs: xr.Dataset, results: xr.Dataset) -> None:
        self._inputs, self._results = inputs, results
        places = {dim: inputs.indexes.get(dim, pd.Index([], dtype=str)) for dim in _INDEX}
        self.zero = xr.DataArray(0.0, places, list(places))

    def result(self, name: str) -> xr.DataArray:
        return self._summed(self._results.get(name))

    def kinds(self, bill: pd.DataFrame | None) -> dict[str, xr.DataArray]:
        """Each of `KINDS` but `other`."""
        inputs, results = self._inputs, self._results
        variable = self.result("cost_operation_variable")
        if "flow_cap" in results:  # in operate mode, the variable cost has these already
            variable = variable + self.result("cost_tariff_months")
        exports = self.zero
        if "cost_export" in inputs and "flow_export" in results:
            exports = self._summed(
                inputs.cost_export * results.flow_export * inputs.timestep_weights
            )
        exports = self._billed(bill, "export", exports)
        standing = self._billed(bill, "standing", self.zero)
        demand = self._billed(bill, "demand", self.zero)
        rest = variable - exports - standing - demand
        is_supply = inputs.base_tech == "supply"
        return {
            "capital": self.result("cost_investment_annualised"),
            "fixed": self.result("cost_operation_fixed"),
            "energy": rest.clip(min=0).where(is_supply, 0.0),
            "demand": demand,
            "standing": standing,
            "running": rest.clip(min=0).where(~is_supply, 0.0) + exports.clip(min=0),
            "revenue": rest.clip(max=0) + exports.clip(max=0),
        }

    def _billed(self, bill: pd.DataFrame | None, charge: str, others: xr.DataArray) -> xr.DataArray:
        """The bill's cost of one charge where the bill has that, and `others` elsewhere."""
        costs = others.copy()
        if bill is None:
            return costs
        totals = bill[bill.charge == charge].groupby(["node", "tech"]).cost.sum()
        for (node, tech), total in totals.items():
            costs.loc[{"costs": cost_class_of(self._inputs), "nodes": node, "techs": tech}] = total
        return costs

    def _summed(self, array: xr.DataArray | None) -> xr.DataArray:
        if array is None or not array.dims:
            return self.zero
        array = array.sum([dim for dim in array.dims if dim not in _INDEX])
        return self.zero + array.reindex_like(self.zero).fillna(0.0)


def assets_by_place(inputs: xr.Dataset, costs: Costs) -> dict[tuple[str, str], Asset]:
    """The capex, lifetime and interest rate of each tech at each node where it is bought."""
    assets = {}
    for (node, tech), capex in costs.by_tech().capex.items():
        if abs(capex) <= 1e-9 * abs(costs.capex):
            continue
        at = TechAtNode(inputs.sel(costs=costs.money), node, tech)
        rate = at.number("cost_interest_rate") or 0.0
        depreciation = at.number("cost_depreciation_rate") or 0.0
        lifetime = at.number("lifetime") or lifetime_for(depreciation, rate)
        assets[node, tech] = Asset(capex, lifetime, rate)
    return assets


def variable_cost_table(inputs: xr.Dataset, results: xr.Dataset) -> pd.DataFrame:
    """Calliope's `cost_operation_variable` over all nodes and techs, by timestep and cost class."""
    classes = pd.Index(inputs.indexes.get("costs", []), name="cost_class")
    cost = results.get("cost_operation_variable")
    if cost is None or not cost.dims:
        return pd.DataFrame(0.0, inputs.indexes["timesteps"], classes)
    table = cost.sum(["nodes", "techs"]).transpose("timesteps", "costs").to_pandas()
    return table.reindex(columns=classes, fill_value=0.0)
