"""A project's costs year by year, from those of its cases."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from calliope_ext.errors import InputError
from calliope_ext.model.project.life import Life
from calliope_ext.model.project.service import Place
from calliope_ext.results import finance
from calliope_ext.results.costs import KINDS
from calliope_ext.results.finance import Asset
from calliope_ext.results.result import Result

OPERATING = [kind for kind in KINDS if kind != "capital"]
"""The kinds of cost that are paid in the year in which they arise, and that a path scales."""


def capex(life: Life, runs: Sequence[Result]) -> pd.Series:
    """By cost class, node and tech: what it takes to build once, as a mean over the scenarios."""
    by_period: dict[int | None, list[pd.Series]] = {}
    for case, run in zip(life.cases, runs, strict=True):
        by_period.setdefault(case.period, []).append(run.costs.table.capex * case.probability)
    levels = list(runs[0].costs.table.index.names)
    means = [pd.concat(own).groupby(level=levels).sum() for own in by_period.values()]
    return pd.concat(means).groupby(level=levels).first()


def assets(life: Life, runs: Sequence[Result]) -> dict[Place, Asset]:
    """What is bought, by node and tech. Its lifetime is that of the likeliest scenario."""
    found: dict[Place, Asset] = {}
    means = capex(life, runs)
    for _, run in sorted(zip(life.cases, runs, strict=True), key=lambda one: -one[0].probability):
        for place, asset in run.assets_by_place.items():
            asset = asset._replace(capex=float(means[run.costs.money, *place]))
            if life.years:
                build_year, retire_year = life.in_service(place)
                asset = asset._replace(built=build_year - life.years[0])
                if retire_year is not None:
                    asset = asset._replace(retired=retire_year - life.years[0])
            found.setdefault(place, asset)
    return found


def costs_by_year(life: Life, runs: Sequence[Result]) -> pd.DataFrame:
    """By year and cost class, each of `KINDS` and their `total`, as a mean over the scenarios.

    A year has the schedule of its period, at the prices of its own place on each path.
    """
    if not life.years:
        raise InputError("this project has no `years`. Its `costs` are those of any year.")
    classes = list(dict.fromkeys(name for run in runs for name in run.costs.weights))
    paths = {(path.cost_class, path.tech): path for path in life.terms.paths}
    costs = np.zeros((len(life.years), len(classes), len(KINDS)))
    is_operating = np.isin(list(KINDS), OPERATING)
    for case, run in zip(life.cases, runs, strict=True):
        for (cost_class, _, tech), row in run.costs.table[list(KINDS)].iterrows():
            factors = np.ones((len(case.years), len(KINDS)))
            if (cost_class, tech) in paths:
                within = life.factors_within(paths[cost_class, tech], case.years)
                factors[:, is_operating] = within[:, np.newaxis]
            at = life.positions(case.years), classes.index(cost_class)
            costs[at] += case.probability * factors * row.to_numpy()
    index = pd.MultiIndex.from_product([life.years, classes], names=["year", "cost_class"])
    table = pd.DataFrame(costs.reshape(-1, len(KINDS)), index, list(KINDS))
    return table.assign(total=table.sum(axis=1))


def cash_flows(
    life: Life, by_year: pd.DataFrame, bought: Sequence[Asset], money: str
) -> pd.DataFrame:
    """What is paid at the end of each year, from the one before the first.

    Plant is paid for at the end of the year before it first runs. What is left of it is credited
    when it retires or the project ends.
    """
    years = pd.RangeIndex(life.years[0] - 1, life.years.stop, name="year")
    count = len(life.years)
    table = by_year[by_year.index.get_level_values("cost_class") == money].droplevel("cost_class")
    table = table[OPERATING].reindex(years, fill_value=0.0)
    table.insert(0, "investment", finance.outlays(bought, 0.0, count))
    table["residual_value"] = 0.0 - finance.residual_values(bought, count)
    table["total"] = table.sum(axis=1)
    table["discount_factor"] = np.r_[1.0, life.discounts]
    table["present_value"] = table.total * table.discount_factor
    return table
