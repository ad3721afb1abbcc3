"""From a solved model to its ex-post findings."""

import time
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING

import calliope
import numpy as np
import pandas as pd

from calliope_ext.backend import bridge
from calliope_ext.backend.layout import Key, Layout, series
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.mip.outcome import Progress
from calliope_ext.results.expost.design import Design
from calliope_ext.results.expost.findings import FLOW_COLUMNS, ExPost
from calliope_ext.results.expost.prices import ShadowPrices, check_prices
from calliope_ext.results.expost.rebalance import Rebalanced, rebalance
from calliope_ext.results.expost.running import running_units, solved_model
from calliope_ext.results.expost.slack import Slack
from calliope_ext.results.unit_flows import UnitFlows, flow_key, flow_terms, is_on_true_curves
from calliope_ext.unit_names import Units

if TYPE_CHECKING:
    from calliope_ext.results.result import Result

_ROUNDING = 1e-8
"""A flow within this share of its peak from the true one is on the curve."""


def analyse(
    result: "Result",
    prices: Mapping[str, float] | None = None,
    redispatch: bool = True,
    on_progress: Callable[[Progress], None] | None = None,
) -> ExPost:
    """Apply the true curves to a solved schedule.

    Args:
        result: A run that has a schedule.
        prices: By carrier, for +NL. A carrier without one takes the model's shadow prices.
        redispatch: Whether to find `true_cost` and `unmet_energy` as well.
        on_progress: Called as each block of timesteps begins, with the seconds since this call.
    """
    runs = running_units(result)
    prices = dict(prices or {})
    solved = _Solved(result, on_progress)
    check_prices(prices, solved.model.inputs)
    rebalanced = solved.rebalanced(runs) if redispatch or solved.is_true else None
    tables = [
        _flows(solved, run, fitted.formulation is not None, carrier, prices, rebalanced)
        for run, fitted in zip(runs, result.units, strict=True)
        for carrier in run.carriers
    ]
    flows = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=FLOW_COLUMNS)
    priced = sorted(set(flows.carrier[flows.role != "by_product"]))
    priced = [carrier for carrier in priced if carrier in prices or not solved.is_true]
    return ExPost(
        flows=flows[FLOW_COLUMNS],
        price_sources={carrier: "given" if carrier in prices else "shadow" for carrier in priced},
        true_cost=rebalanced.cost if rebalanced else None,
        shortfalls=rebalanced.shortfalls if rebalanced else None,
        _units=Units.of(solved_model(result).inputs),
    )


def solved_matrix(model: calliope.Model) -> tuple[Layout, Floats]:
    """The matrix of a solved model's whole horizon, and its results as a point in it."""
    built = model
    operating = model.config.init.mode == "operate"
    if operating or not (model.is_built and model.config.build.backend == "highs"):
        inputs = model.inputs.drop_vars(["windowsteps", "horizonsteps"], errors="ignore")
        built = calliope.Model(inputs, model.all_attrs())
    if operating:
        hours = f"{int(model.inputs.timestep_resolution.sum()) + 1}h"
        built.config = built.config.update({"build.operate": {"window": hours, "horizon": hours}})
    try:
        layout = Layout.of(built)
    except NotImplementedError as error:
        raise InputError(
            "The re-dispatch and derived prices need HiGHS, which cannot build this model's "
            "`piecewise_constraints`. Give a price for each carrier and turn the re-dispatch off."
        ) from error
    return layout, np.nan_to_num(bridge.read(built, model.results))


class _Solved:
    """A solved model. Its matrix is made only if something needs it."""

    def __init__(self, result: "Result", on_progress: Callable[[Progress], None] | None) -> None:
        self.model, self._summary = solved_model(result), result.summary
        self.is_true = is_on_true_curves(self.model) or result.summary.true_bound is not None
        """Then there is no error to price, and nothing to re-dispatch."""
        self._on_progress, self._started = on_progress, time.monotonic()

    def _show(self, task: str, block: int = 1, blocks: int = 1) -> None:
        if self._on_progress:
            run, seconds = self._summary, time.monotonic() - self._started
            figures = run.objective, run.bound, run.penalty, run.turnover
            detail = f"{task} {block} of {blocks}" if blocks > 1 else task
            self._on_progress(Progress(seconds, "ex-post", *figures, detail=detail))

    @cached_property
    def matrix(self) -> tuple[Layout, Floats]:
        self._show("matrix")
        return solved_matrix(self.model)

    @cached_property
    def shadow_prices(self) -> ShadowPrices:
        return ShadowPrices(*self.matrix, partial(self._show, "prices"))

    def rebalanced(self, runs: list[UnitFlows]) -> Rebalanced | None:
        layout, x = self.matrix
        if self.is_true:
            slack = Slack.add(layout, layout.problem)
            x = np.append(x, np.zeros(slack.columns.sum()))
            return Rebalanced(x, self._summary.objective or 0.0, slack.shortfalls(x))
        units = [run.unit for run in runs]
        slack = Slack.add(layout, Design.of(layout, x, units).impose(layout))
        x = np.append(x, np.zeros(slack.columns.sum()))
        rebalanced = rebalance(slack, units, x, partial(self._show, "re-dispatch"))
        if rebalanced is None:
            warnings.warn(
                "There is no true cost: even with demand unmet, the model's constraints do not let "
                "the units that are on follow their true curves. Look at limits on their own "
                "flows, such as `flow_cap_max` of a fuel, ramping, or your own math.",
                PartLoadWarning,
                stacklevel=3,
            )
        return rebalanced


def _flows(
    solved: _Solved,
    run: UnitFlows,
    linearised: bool,
    carrier: str,
    prices: Mapping[str, float],
    rebalanced: Rebalanced | None,
) -> pd.DataFrame:
    """One flow of one unit, with a row a timestep."""
    unit, inputs = run.unit, solved.model.inputs
    key = flow_key(unit, carrier)
    role = "input" if key.name != "flow_out" else "product" if unit.load_on_input else "by_product"
    price: float | Floats = np.nan
    if role != "by_product" and (carrier in prices or not solved.is_true):
        price = prices[carrier] if carrier in prices else solved.shadow_prices.of(key)
    weight = series(inputs, Key("timestep_weights"), 1.0)
    modelled, true = series(solved.model.results, key, 0.0), run.true_flow(carrier)
    rounding = (TOLERANCE if solved.is_true else _ROUNDING) * true.max()
    true = np.where(abs(true - modelled) <= rounding, modelled, true)
    moved_load = moved = np.full(weight.size, np.nan)
    if rebalanced:
        after = partial(solved.matrix[0].values, rebalanced.x)
        moved = after(key)
        main = sum(factor * after(part) for part, factor in flow_terms(unit, unit.carrier))
        drawn = run.standby.get(unit.carrier, 0.0)
        moved_load = (main - drawn) / np.where(run.full > 0, run.full, np.inf)
    return pd.DataFrame(
        {
            "node": unit.node,
            "tech": unit.tech,
            "carrier": carrier,
            "timestep": inputs.timesteps.values,
            "role": role,
            "linearised": linearised,
            "weight": weight,
            "load": run.load,
            "modelled": modelled,
            "true": true,
            "price": price,
            "extra_cost": (true - modelled if role == "input" else modelled - true)
            * price
            * weight,
            "redispatched_load": moved_load,
            "redispatched": moved,
        }
    )
