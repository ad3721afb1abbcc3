"""What a result costs to build and for a year, by tech, kind and cost class."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd
import xarray as xr

from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.results.finance import Asset, lifetime_for
from calliope_ext.results.horizon import YEAR

KINDS = {
    "capital": "Capital, as an annuity",
    "fixed": "Fixed upkeep",
    "energy": "Energy bought",
    "running": "Running and starts",
    "revenue": "Revenue",
    "other": "Other charges",
}
"""The parts of a yearly cost, with their titles. `other` is what a user's own math adds."""

OWN_TERMS = "Own terms of the objective"
"""What stands as the tech, at no node, of the money that own math adds to the objective."""

_ROUNDING = 1e-7  # of the turnover
_INDEX = {"costs": "cost_class", "nodes": "node", "techs": "tech"}


def weights_of(inputs: xr.Dataset) -> dict[str, float]:
    """Of each cost class in the objective."""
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
    """No price for unmet demand is in them."""

    table: pd.DataFrame
    """By `cost_class`, `node` and `tech`: `capex`, and for a year the `KINDS` and `total`."""
    hours: float
    """What the timesteps stand for. The yearly figures are scaled from that."""
    weights: dict[str, float]
    """Of each cost class in the objective."""

    @classmethod
    def of(cls, inputs: xr.Dataset, results: xr.Dataset) -> Self:
        hours = float((inputs.timestep_resolution * inputs.timestep_weights).sum())
        places = {dim: inputs.indexes.get(dim, pd.Index([], dtype=str)) for dim in _INDEX}
        zero = xr.DataArray(0.0, places, list(places))

        def summed(array: xr.DataArray | None) -> xr.DataArray:
            if array is None or not array.dims:
                return zero
            array = array.sum([dim for dim in array.dims if dim not in _INDEX])
            return zero + array.reindex_like(zero).fillna(0.0)

        variable = summed(results.get("cost_operation_variable"))
        exports = zero
        if "cost_export" in inputs and "flow_export" in results:
            exports = summed(inputs.cost_export * results.flow_export * inputs.timestep_weights)
        rest, is_supply = variable - exports, inputs.base_tech == "supply"
        kinds = {
            "capital": summed(results.get("cost_investment_annualised")),
            "fixed": summed(results.get("cost_operation_fixed")),
            "energy": rest.clip(min=0) * is_supply,
            "running": rest.clip(min=0) * ~is_supply + exports.clip(min=0),
            "revenue": rest.clip(max=0) + exports.clip(max=0),
        }
        known = sum(kinds.values(), zero)
        by_window = "cost" not in results or set(results.cost.dims) != set(_INDEX)  # operate mode
        total = known if by_window or "flow_cap" not in results else summed(results.cost)
        kinds["other"] = (total - known).where(abs(total - known) > 1e-9 * abs(total), 0.0)
        columns = {name: part * YEAR / hours for name, part in (kinds | {"total": total}).items()}
        columns = {"capex": summed(results.get("cost_investment")), **columns}
        table = xr.Dataset(columns).to_dataframe(list(_INDEX)).rename_axis(list(_INDEX.values()))
        return cls(table.loc[table.any(axis=1), list(columns)], hours, weights_of(inputs))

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
        """From the horizon to a year."""
        return YEAR / self.hours

    def by_tech(self, cost_class: str | None = None) -> pd.DataFrame:
        """The rows of one class, by default money, by `node` and `tech`."""
        own = self.table.index.get_level_values("cost_class") == (cost_class or self.money)
        return self.table[own].droplevel("cost_class")

    @property
    def capex(self) -> float:
        return float(self.by_tech().capex.sum())

    @property
    def annual_cost(self) -> float:
        """With the capex as an annuity."""
        return float(self.by_tech().total.sum())

    @property
    def operating_cost(self) -> float:
        """A year's cost without the capital."""
        return self.annual_cost - self.by_kind["capital"]

    @property
    def by_kind(self) -> dict[str, float]:
        return {kind: float(self.by_tech()[kind].sum()) for kind in KINDS}

    @property
    def other_classes(self) -> dict[str, float]:
        """A year's amount of each cost class that is not money, such as CO2."""
        others = (name for name in self.weights if name != self.money)
        return {name: float(self.by_tech(name).total.sum()) for name in others}


def assets_of(inputs: xr.Dataset, costs: Costs) -> list[Asset]:
    """The capex, lifetime and interest rate of each tech at each node where it is bought."""
    assets = []
    for (node, tech), capex in costs.by_tech().capex.items():
        if abs(capex) <= 1e-9 * abs(costs.capex):
            continue
        at = TechAtNode(inputs.sel(costs=costs.money), node, tech)
        rate = at.number("cost_interest_rate") or 0.0
        depreciation = at.number("cost_depreciation_rate") or 0.0
        assets.append(Asset(capex, at.number("lifetime") or lifetime_for(depreciation, rate), rate))
    return assets


def variable_cost_table(inputs: xr.Dataset, results: xr.Dataset) -> pd.DataFrame:
    """Calliope's `cost_operation_variable` over all nodes and techs, by timestep and cost class."""
    classes = pd.Index(inputs.indexes.get("costs", []), name="cost_class")
    cost = results.get("cost_operation_variable")
    if cost is None or not cost.dims:
        return pd.DataFrame(0.0, inputs.indexes["timesteps"], classes)
    table = cost.sum(["nodes", "techs"]).transpose("timesteps", "costs").to_pandas()
    return table.reindex(columns=classes, fill_value=0.0)
