"""A run as one of several options: its plant, its year's costs, and what it fails to do."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import pandas as pd
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.model.units.keys import TechAtNode
from calliope_ext.results.costs import Costs
from calliope_ext.results.equipment import Equipment, equipment
from calliope_ext.results.finance import Asset, lifetime_for
from calliope_ext.results.result import Result
from calliope_ext.results.summary import Summary
from calliope_ext.results.unmet import unmet_table
from calliope_ext.unit_names import Units


class Bracket(NamedTuple):
    """The best yearly cost that a run's model allows lies between these."""

    least: float
    found: float


@dataclass(frozen=True, eq=False)
class Option:
    name: str
    summary: Summary
    inputs: xr.Dataset
    costs: Costs
    plant: list[Equipment]
    missed: pd.DataFrame
    """Over the horizon: see `unmet_table`."""
    on_curves: frozenset[str]
    """The techs that ran on their part-load curves."""
    at_constant_efficiency: frozenset[str]
    """Those that have a curve, and did not."""
    operate_mode: bool

    @classmethod
    def of(cls, name: str, run: Result) -> Self:
        if run.model is None:
            raise InputError(
                f"`{name}` ended as `{run.summary.status}`, so it has no costs. Leave it out."
            )
        inputs, results = run.model.inputs, run.model.results
        return cls(
            name,
            run.summary,
            inputs,
            Costs.of(inputs, results),
            equipment(inputs, results, run.units),
            unmet_table(inputs, results),
            frozenset(one.unit.tech for one in run.units if one.formulation),
            frozenset(one.unit.tech for one in run.units if not one.formulation),
            run.model.config.init.mode == "operate",
        )

    @cached_property
    def names(self) -> Units:
        return Units.of(self.inputs)

    @property
    def currency(self) -> str:
        return self.names.cost_of(self.costs.money)

    @property
    def operating_cost(self) -> float:
        """A year's, without the capital."""
        return self.costs.annual_cost - self.costs.by_kind["capital"]

    @cached_property
    def unmet(self) -> dict[str, float]:
        """A year's energy by carrier."""
        energy = self.missed[self.missed.kind == "unmet"].groupby("carrier").energy.sum()
        return {str(carrier): float(own) * self.costs.scale for carrier, own in energy.items()}

    @cached_property
    def assets(self) -> list[Asset]:
        assets = []
        for (node, tech), capex in self.costs.by_tech().capex.items():
            at = TechAtNode(self.inputs.sel(costs=self.costs.money), node, tech)
            rate = at.number("cost_interest_rate") or 0.0
            life = at.number("lifetime") or lifetime_for(
                at.number("cost_depreciation_rate") or 0.0, rate
            )
            assets += [Asset(capex, life, rate)] * (abs(capex) > 1e-9 * abs(self.costs.capex))
        return assets

    @cached_property
    def minimised_money(self) -> bool:
        """Whether the objective is the cost in money, without which its bound is of no use."""
        cost = (self.summary.objective or 0.0) - (self.summary.penalty or 0.0)
        dust = 1e-5 * (self.summary.turnover or abs(cost)) + 1e-12 * (self.summary.penalty or 0.0)
        return abs(cost - self.costs.annual_cost / self.costs.scale) <= dust

    @property
    def bracket(self) -> Bracket:
        """With demand unmet, it holds among the schedules that miss no more."""
        found, (objective, bound) = (
            self.costs.annual_cost,
            (self.summary.objective, self.summary.bound),
        )
        if objective is None or bound is None or not self.minimised_money:
            return Bracket(-math.inf, found)
        return Bracket(found - abs(objective - bound) * self.costs.scale, found)

    @property
    def true_bracket(self) -> Bracket | None:
        """On the true curves, if the run has a true cost."""
        cost, bound = self.summary.true_cost, self.summary.true_bound
        if cost is None or not self.minimised_money:
            return None
        scale = self.costs.scale
        return Bracket(-math.inf if bound is None else bound * scale, cost * scale)
