"""Growing a design that the true curves find too small, until it meets its demand on them.

The true gap's repair comes first: it keeps the purchases and the on/off, and lets capacities grow.
If that is not enough, machines are bought and started near the shortfalls. As a last resort, the
true gap's rounds schedule the whole horizon afresh, or prove that no larger design will do.
"""

import copy
import logging
import math
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from calliope_ext.backend import bridge
from calliope_ext.backend.columns import variables
from calliope_ext.backend.layout import Key
from calliope_ext.errors import InputError, Note, PartLoadWarning
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.mip.outcome import KeepIncumbent, Progress, SolveOptions
from calliope_ext.model.units.plant import each
from calliope_ext.results.checkpoint import BuiltModel
from calliope_ext.results.expost.analysis import solved_matrix
from calliope_ext.results.expost.rebalance import Rebalanced, rebalance
from calliope_ext.results.growth import describe_growth, design_sizes, growth_table, with_growth
from calliope_ext.results.placed_tech import VARIABLES
from calliope_ext.results.result import Result
from calliope_ext.solve.state import SolveState
from calliope_ext.solve.truegap.plant import TruePlant
from calliope_ext.solve.truegap.repair import repair, with_more_running
from calliope_ext.solve.truegap.rounds import Rounds

LOGGER = logging.getLogger(__name__)

_SIZES = (*VARIABLES.values(), each("flow_cap"), "purchased_units")
"""The variables that may grow, and may not shrink."""
_WINDOW_STEPS, _NEAR_STEPS = 24, 3
"""Machines are started for the shortfalls of this many timesteps at once, and this near them."""
_MOST_ROUNDS = 5
"""The search of the whole horizon gives up if this many rounds bring no true schedule."""
_LEAST_WORK, _WORK_SHARE = 10.0, 0.25
"""A grown design is improved for this much work, or for this share of the solve's."""
_LEAST_SECONDS = 60.0
"""Under a time limit, the search for more machines gets as long as that limit, or this long."""

_SHORT = "On the true curves this design falls short of its demand"
_IMPOSSIBLE = (
    f"{_SHORT}, and no larger one within the model's limits and any held sizes meets it. Raise "
    "the limit of the plant that runs short, such as its `flow_cap_max`, or add plant."
)
_NOT_FOUND = f"{_SHORT}, and no larger one that meets it was found. `--true-gap` searches further."


def grown(result: Result, options: SolveOptions, clock: Clock) -> Result:
    """The result with a design that meets its demand on the true curves, or a warning of why not.

    No size shrinks, and the objective and the bound stay those on the fits.

    Args:
        result: That of a solve on the fits.
        options: Those of that solve.
        clock: Its clock. An interruption ends the growth, and the time limit does not.
    """
    if clock.interrupted or not _can_grow(result):
        return result
    with KeepIncumbent(lambda: True, also=(KeyboardInterrupt,)):
        return _Growth(result, options, clock).run()
    return result


def _can_grow(result: Result) -> bool:
    """Whether a design was chosen on fitted curves, in a model that HiGHS can build."""
    if not result.has_schedule or result.operate_mode or result.on_true_curves:
        return False
    assert result.model is not None
    piecewise = result.model.math.build.piecewise_constraints.root.values()
    return bool(result.techs_on_curves) and not any(one.active for one in piecewise)


class _Growth:
    """The check of one result on the true curves, and the search for a design that passes it."""

    def __init__(self, result: Result, options: SolveOptions, clock: Clock) -> None:
        assert result.model is not None
        self._result, self._model, self._options = result, result.model, options
        self._time_limit, self._clock = clock.limit, clock.without_limit()
        self._layout, self._x = solved_matrix(self._model)
        flows = self._x[self._layout.columns_of("flow_in", "flow_out")]
        self._tolerance = TOLERANCE * flows.max(initial=0.0)
        self._missed_on_fits = {
            "unmet": self._x[self._layout.columns_of("unmet_demand")].sum(),
            "surplus": -self._x[self._layout.columns_of("unused_supply")].sum(),
        }

    def run(self) -> Result:
        result, layout = self._result, self._layout
        dispatch = rebalance(layout, [one.unit for one in result.units], self._x, self._on_block)
        as_solved = replace(result, _redispatch=dispatch)
        is_short = dispatch is None or self._misses_more(dispatch.shortfalls, "unmet")
        if not is_short and dispatch is not None:
            has_surplus = self._misses_more(dispatch.shortfalls, "surplus")
            if not has_surplus and not self._exceeds_design(dispatch):
                LOGGER.info("The design holds on the true curves.")
                return as_solved

        LOGGER.info("The design falls short on the true curves, so its capacities may now grow.")
        self._show("capacities")
        try:
            plant = self._plant()
        except InputError as error:
            warnings.warn(f"{_SHORT}, and cannot be grown: {error}", PartLoadWarning, stacklevel=2)
            return as_solved
        repaired = repair(plant, self._start(plant), self._clock)
        if self._clock.interrupted:
            return as_solved
        x = repaired.x if repaired.on_curves else None
        # A design that misses demand on the fits too has been reported as such.
        if x is None and is_short and self._missed_on_fits["unmet"] <= self._tolerance:
            x = self._with_more_machines(plant, dispatch)
        if x is None:
            return as_solved
        return self._result_at(plant, plant.tidied(x)) or as_solved

    def _misses_more(self, shortfalls: pd.DataFrame, kind: str) -> bool:
        """Whether more energy is `unmet`, or is `surplus`, than was so on the fits."""
        on_fits = self._missed_on_fits[kind]
        noise = self._tolerance + TOLERANCE * on_fits if on_fits > self._tolerance else 0.0
        return bool(shortfalls[kind].sum() > max(on_fits, 0.0) + noise)

    def _exceeds_design(self, dispatch: Rebalanced) -> bool:
        """Whether the re-dispatch used more of a cheap capacity than the design would state."""
        problem = self._layout.problem
        rose = problem.design & (dispatch.x > self._x + self._tolerance)
        if not (rose & (problem.size_prices > 0)).any():
            return False
        fixed = [one for one in self._result.equipment if not one.may_grow]
        for node, tech, measure, carrier in design_sizes(fixed):
            key = Key(VARIABLES[measure], node, tech, carrier if measure == "capacity" else None)
            if key in self._layout.columns and rose[self._layout.columns[key]].any():
                return True
        return False

    def _plant(self) -> TruePlant:
        """The model on its true curves, with no size below the design's and no new miss."""
        layout, x = self._layout, self._x
        plant = TruePlant.of(layout, [one.unit for one in self._result.units if one.formulation])
        problem = plant.problem.fixed(layout.columns_of(*bridge.OWN_SLACK), x)
        sizes = layout.columns_of(*_SIZES)
        least = np.where(problem.integer, np.round(x), x).clip(problem.lower, problem.upper)
        for size in plant.sizes:
            least[size.column] = size.of(x)
        return replace(plant, problem=problem.bounded(sizes, least[sizes], problem.upper[sizes]))

    def _with_more_machines(self, plant: TruePlant, dispatch: Rebalanced | None) -> Floats | None:
        """A true schedule with other purchases and on/off, or None with a warning of why not."""
        clock = self._clock
        if self._time_limit < math.inf:
            clock = clock.within(max(self._time_limit, _LEAST_SECONDS))

        if dispatch is not None:
            LOGGER.info("Machines may now be bought, and started near the shortfalls.")
            self._show("machines")
            windows = self._windows(dispatch.shortfalls, _NEAR_STEPS + plant.problem.reach)
            sizes = self._layout.columns_of(*_SIZES)
            x = with_more_running(plant, self._start(plant), windows, sizes, clock)
            if x is not None:
                repaired = repair(plant, x, self._clock)
                if repaired.on_curves:
                    return repaired.x

        LOGGER.info("The whole horizon is now scheduled afresh on the true curves.")
        clock = clock.for_work(max(_LEAST_WORK, _WORK_SHARE * clock.work))
        options = replace(self._options, on_progress=lambda step: self._show(step.stage))
        state = SolveState(options, clock)
        built = BuiltModel(copy.copy(self._layout.model), self._result.units)
        rounds = Rounds(state, built, plant, options, clock, _MOST_ROUNDS)
        rounds.run(np.where(plant.problem.integer, np.nan, self._x))
        if rounds.x is None and not clock.interrupted:
            message = _IMPOSSIBLE if state.status == "infeasible" else _NOT_FOUND
            warnings.warn(message, PartLoadWarning, stacklevel=2)
        return rounds.x

    def _start(self, plant: TruePlant) -> Floats:
        """The schedule on the fits, as a point of the plant's problem."""
        return np.clip(self._x, plant.problem.lower, plant.problem.upper)

    def _windows(self, shortfalls: pd.DataFrame, reach: int) -> Iterator[tuple[int, int]]:
        """Short runs of timesteps that hold all that are missed, with `reach` more on each side."""
        timesteps = self._layout.inputs.indexes["timesteps"]
        missed = np.flatnonzero(timesteps.isin(shortfalls.timestep))
        while missed.size:
            together = missed[missed < missed[0] + _WINDOW_STEPS]
            yield max(together[0] - reach, 0), min(together[-1] + reach + 1, timesteps.size)
            missed = missed[together.size :]

    def _result_at(self, plant: TruePlant, x: Floats) -> Result | None:
        """The result of the grown design, or None if growing has changed nothing that counts."""
        result, built = self._result, self._layout.model
        results = bridge.results_at(built, plant.as_built(x))
        results = with_growth(results, self._model.results, variables(built))
        model = copy.copy(self._model)
        bridge.set_results(model, results, "feasible")

        summary = result.summary
        if not result.techs_at_constant_efficiency:
            unmet = self._layout.columns_of("unmet_demand")
            weights = self._layout.weights[plant.problem.step[unmet]]
            summary = replace(
                summary,
                true_cost=plant.sense * plant.problem.objective(x),
                unmet_energy=float(x[unmet] @ weights),
            )
        elif growth_table(model.inputs, results, result.units).empty:
            return None  # what fell short is at constant efficiency, under which nothing grows
        growth = describe_growth(model.inputs, results, result.units)
        assert growth is not None
        LOGGER.info(growth)
        warnings.warn(growth, Note, stacklevel=2)
        return replace(result, model=model, summary=summary)

    def _on_block(self, block: int, blocks: int) -> None:
        if self._clock.interrupted:
            raise KeyboardInterrupt
        if blocks > 1:
            self._show(f"re-dispatch {block} of {blocks}")

    def _show(self, detail: str) -> None:
        summary, show = self._result.summary, self._options.on_progress
        if show:
            figures = summary.objective, summary.bound, summary.penalty, summary.turnover
            with suppress(OSError):  # a closed terminal or pipe is no reason to lose the result
                show(Progress(self._clock.elapsed, "true curves", *figures, detail=detail))
