"""From a solved model to its ex-post findings."""

import time
import warnings
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING

import calliope
import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.backend import bridge
from calliope_ext.backend.layout import Key, Layout, series
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.mip.outcome import Progress
from calliope_ext.results.expost.findings import FLOW_COLUMNS, ExPost
from calliope_ext.results.expost.prices import ShadowPrices, check_prices
from calliope_ext.results.expost.rebalance import Rebalanced, rebalance
from calliope_ext.results.growth import before_growth, is_grown
from calliope_ext.results.unit_flows import UnitFlows, flow_key, flow_terms, unit_flows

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

    Of a design that was grown, +NL is that of the schedule on the fits, and the true cost is that
    of the grown design.

    Args:
        result: A run that has a schedule.
        prices: By carrier, for +NL. A carrier without one takes the model's shadow prices.
        redispatch: Whether to find `true_cost` and `unmet_energy` as well.
        on_progress: Called as each block of timesteps begins, with the seconds since this call.
    """
    analysis = _Analysis(result, dict(prices or {}), on_progress)
    return analysis.findings(redispatch)


def solved_model(result: "Result") -> calliope.Model:
    """The result's model. A run without a schedule is refused."""
    if result.model is None:
        raise InputError(
            f"The run ended as `{result.summary.status}` and has no schedule to analyse. "
            "Mend the model or allow more time, and solve it again."
        )
    return result.model


def unit_loads(result: "Result") -> xr.DataArray:
    """Each unit's load by node, tech and timestep: 0 while it is off, NaN where there is none."""
    model = solved_model(result)
    units = unit_flows(model.inputs, model.results, result.units)
    coords = {
        "nodes": sorted({one.unit.node for one in units}),
        "techs": sorted({one.unit.tech for one in units}),
        "timesteps": model.results.timesteps.values,
    }
    loads = xr.DataArray(np.nan, coords, dims=list(coords), name="load").copy()
    for one in units:
        loads.loc[one.unit.node, one.unit.tech] = one.load
    return loads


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


class _Analysis:
    """The analysis of one result. The model's matrix is made only if something needs it."""

    def __init__(
        self,
        result: "Result",
        prices: Mapping[str, float],
        on_progress: Callable[[Progress], None] | None,
    ) -> None:
        self._result, self._model, self._prices = result, solved_model(result), prices
        check_prices(prices, self._model.inputs)
        self._scheduled = before_growth(self._model.results)
        """The results as the solve gave them."""
        self._had_no_fits = result.on_true_curves or result.summary.true_bound is not None
        """Whether the solve was on the true curves, so that there is no error to price."""
        self._is_on_curves = self._had_no_fits or (
            is_grown(self._model.results) and not result.techs_at_constant_efficiency
        )
        """Whether the result's schedule is on the true curves, and needs no re-dispatch."""
        self._known = result._redispatch
        """The re-dispatch, if the solve has made it for this very model."""
        if self._known is not None and self._known.layout.model is not self._model:
            self._known = None
        self._on_progress, self._started = on_progress, time.monotonic()

    def findings(self, redispatch: bool) -> ExPost:
        result, inputs = self._result, self._model.inputs
        dispatch = self._dispatch() if redispatch or self._is_on_curves else None
        scheduled = held = unit_flows(inputs, self._scheduled, result.units)
        if is_grown(self._model.results):
            held = unit_flows(inputs, self._model.results, result.units)

        tables = []
        for fitted, unit, unit_held in zip(result.units, scheduled, held, strict=True):
            for carrier in unit.carriers:
                table = self._flow_table(unit, carrier)
                table["linearised"] = fitted.formulation is not None
                tables.append(table.assign(**_redispatched(dispatch, unit_held, carrier)))
        flows = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
        flows = flows.reindex(columns=FLOW_COLUMNS)

        priced = sorted(set(flows.carrier[flows.role != "by_product"]))
        return ExPost(
            flows=flows,
            price_sources={
                carrier: "given" if carrier in self._prices else "shadow"
                for carrier in priced
                if self._is_priced(carrier)
            },
            true_cost=dispatch.cost if dispatch else None,
            shortfalls=dispatch.shortfalls if dispatch else None,
            _units=result.unit_names,
        )

    @cached_property
    def _matrix(self) -> tuple[Layout, Floats]:
        if self._known is not None:
            return self._known.layout, np.nan_to_num(bridge.read(self._model, self._model.results))
        self._show("matrix")
        return solved_matrix(self._model)

    @cached_property
    def _shadow_prices(self) -> ShadowPrices:
        layout = self._matrix[0]
        x = np.nan_to_num(bridge.read(layout.model, self._scheduled))
        return ShadowPrices(layout, x, partial(self._show, "prices"))

    def _is_priced(self, carrier: str) -> bool:
        return carrier in self._prices or not self._had_no_fits

    def _dispatch(self) -> Rebalanced | None:
        """The result's design and on/off, with every unit on its true curves."""
        result = self._result
        if self._known is not None:
            return self._known
        layout, x = self._matrix
        if self._is_on_curves:
            cost = layout.sense * (layout.problem.objective(x) - layout.problem.penalty_at(x))
            if result.summary.true_cost is not None:
                cost = result.summary.true_cost
            return Rebalanced(layout, x, cost, result.unmet_by_timestep)
        units = [one.unit for one in result.units]
        dispatch = rebalance(layout, units, x, partial(self._show, "re-dispatch"))
        if dispatch is None:
            warnings.warn(
                "There is no true cost: even with demand unmet, the model's constraints do not let "
                "the units that are on follow their true curves. Look at limits on their own "
                "flows, such as `flow_cap_max` of a fuel, ramping, or your own math.",
                PartLoadWarning,
                stacklevel=4,
            )
        return dispatch

    def _flow_table(self, scheduled: UnitFlows, carrier: str) -> pd.DataFrame:
        """One flow of one unit at its scheduled loads, with a row a timestep."""
        unit, inputs = scheduled.unit, self._model.inputs
        key = flow_key(unit, carrier)
        role = "input"
        if key.name == "flow_out":
            role = "product" if unit.load_on_input else "by_product"

        price: float | Floats = np.nan
        if role != "by_product" and carrier in self._prices:
            price = self._prices[carrier]
        elif role != "by_product" and self._is_priced(carrier):
            price = self._shadow_prices.of(key)

        weight = series(inputs, Key("timestep_weights"), 1.0)
        modelled, true = series(self._scheduled, key, 0.0), scheduled.true_flow(carrier)
        rounding = (TOLERANCE if self._had_no_fits else _ROUNDING) * true.max()
        true = np.where(abs(true - modelled) <= rounding, modelled, true)
        loss = true - modelled if role == "input" else modelled - true
        return pd.DataFrame(
            {
                "node": unit.node,
                "tech": unit.tech,
                "carrier": carrier,
                "timestep": inputs.timesteps.values,
                "role": role,
                "weight": weight,
                "load": scheduled.load,
                "modelled": modelled,
                "true": true,
                "price": price,
                "extra_cost": loss * price * weight,
            }
        )

    def _show(self, task: str, block: int = 1, blocks: int = 1) -> None:
        if self._on_progress:
            summary, seconds = self._result.summary, time.monotonic() - self._started
            figures = summary.objective, summary.bound, summary.penalty, summary.turnover
            detail = f"{task} {block} of {blocks}" if blocks > 1 else task
            self._on_progress(Progress(seconds, "ex-post", *figures, detail=detail))


def _redispatched(
    dispatch: Rebalanced | None, held: UnitFlows, carrier: str
) -> dict[str, Floats | float]:
    """A unit's load and one of its flows after the re-dispatch, which keeps the on/off `held`."""
    if dispatch is None:
        return {"redispatched_load": np.nan, "redispatched": np.nan}
    unit, values = held.unit, partial(dispatch.layout.values, dispatch.x)
    main = sum(factor * values(key) for key, factor in flow_terms(unit, unit.carrier))
    running = main - held.standby.get(unit.carrier, 0.0)
    return {
        "redispatched_load": running / np.where(held.full > 0, held.full, np.inf),
        "redispatched": values(flow_key(unit, carrier)),
    }
