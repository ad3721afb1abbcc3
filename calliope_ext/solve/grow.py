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
from calliope_ext.mip.matrix.blocks import OnBlock
from calliope_ext.mip.matrix.problem import TOLERANCE, Floats
from calliope_ext.mip.outcome import KeepIncumbent, Progress, SolveOptions
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.units.plant import each
from calliope_ext.results.expost.analysis import solved_matrix
from calliope_ext.results.expost.rebalance import Rebalanced, rebalance
from calliope_ext.results.growth import design_sizes, growth_table, with_growth
from calliope_ext.results.placed_tech import VARIABLES
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result
from calliope_ext.solve.state import SolveState
from calliope_ext.solve.truegap.joining import joined_plant
from calliope_ext.solve.truegap.plant import TruePlant
from calliope_ext.solve.truegap.repair import repair, with_more_running
from calliope_ext.solve.truegap.rounds import Rounds, with_unweighted_cases_run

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
    piecewise = result.case_runs[0]._solved_model.math.build.piecewise_constraints.root.values()
    return bool(result.techs_on_curves) and not any(one.active for one in piecewise)


class _Check:
    """One model's schedule, re-dispatched on the true curves."""

    def __init__(self, run: Result, on_block: OnBlock) -> None:
        self.run = run
        self.layout, self.x = layout, x = solved_matrix(run._solved_model)
        self._tolerance = TOLERANCE * x[layout.columns_of("flow_in", "flow_out")].max(initial=0.0)
        self._missed_on_fits = {
            "unmet": x[layout.columns_of("unmet_demand")].sum(),
            "surplus": -x[layout.columns_of("unused_supply")].sum(),
        }
        self.dispatch = rebalance(layout, [one.unit for one in run.units], x, on_block)

    @property
    def is_short(self) -> bool:
        return self.dispatch is None or self._misses_more(self.dispatch.shortfalls, "unmet")

    @property
    def is_short_on_fits(self) -> bool:
        return bool(self._missed_on_fits["unmet"] > self._tolerance)

    @property
    def holds(self) -> bool:
        """Whether the design needs no change."""
        if self.dispatch is None or self.is_short:
            return False
        has_surplus = self._misses_more(self.dispatch.shortfalls, "surplus")
        return not has_surplus and not self._exceeds_design(self.dispatch)

    def plant(self) -> TruePlant:
        """The model on its true curves, with no size below the design's and no new miss."""
        layout, x = self.layout, self.x
        plant = TruePlant.of(layout, [one.unit for one in self.run.units if one.formulation])
        problem = plant.problem.fixed(layout.columns_of(*bridge.OWN_SLACK), x)
        sizes = layout.columns_of(*_SIZES)
        least = np.where(problem.integer, np.round(x), x).clip(problem.lower, problem.upper)
        for size in plant.sizes:
            least[size.column] = size.of(x)
        return replace(plant, problem=problem.bounded(sizes, least[sizes], problem.upper[sizes]))

    def windows(self, reach: int) -> Iterator[tuple[int, int]]:
        """Short runs of timesteps that hold all that are missed, with `reach` more on each side."""
        assert self.dispatch is not None
        timesteps = self.layout.inputs.indexes["timesteps"]
        missed = np.flatnonzero(timesteps.isin(self.dispatch.shortfalls.timestep))
        while missed.size:
            together = missed[missed < missed[0] + _WINDOW_STEPS]
            yield max(together[0] - reach, 0), min(together[-1] + reach + 1, timesteps.size)
            missed = missed[together.size :]

    def grown_to(self, x: Floats, true_cost: float) -> Result:
        """The run with the design and the schedule of a point of the model as it is built."""
        run, layout = self.run, self.layout
        results = bridge.results_at(layout.model, x)
        results = with_growth(results, run._solved_model.results, variables(layout.model))
        model = copy.copy(run._solved_model)
        bridge.set_results(model, results, "feasible")
        summary = run.summary
        if not run.techs_at_constant_efficiency:
            unmet = layout.columns_of("unmet_demand")
            energy = float(x[unmet] @ layout.weights[layout.problem.step[unmet]])
            summary = replace(summary, true_cost=true_cost, unmet_energy=energy)
        return replace(run, model=model, summary=summary)

    def _misses_more(self, shortfalls: pd.DataFrame, kind: str) -> bool:
        """Whether more energy is `unmet`, or is `surplus`, than was so on the fits."""
        on_fits = self._missed_on_fits[kind]
        noise = self._tolerance + TOLERANCE * on_fits if on_fits > self._tolerance else 0.0
        return bool(shortfalls[kind].sum() > max(on_fits, 0.0) + noise)

    def _exceeds_design(self, dispatch: Rebalanced) -> bool:
        """Whether the re-dispatch used more of a cheap capacity than the design would state."""
        problem = self.layout.problem
        rose = problem.design & (dispatch.x > self.x + self._tolerance)
        if not (rose & (problem.size_prices > 0)).any():
            return False
        fixed = [one for one in self.run.equipment if not one.may_grow]
        for node, tech, measure, carrier in design_sizes(fixed):
            key = Key(VARIABLES[measure], node, tech, carrier if measure == "capacity" else None)
            if key in self.layout.columns and rose[self.layout.columns[key]].any():
                return True
        return False


class _Growth:
    """The check of one result on the true curves, and the search for a design that passes it."""

    def __init__(self, result: Result, options: SolveOptions, clock: Clock) -> None:
        self._result, self._options = result, options
        self._time_limit, self._clock = clock.limit, clock.without_limit()
        self._checks = [_Check(run, self._on_block) for run in result.case_runs]
        self._joined = JoinedModel(
            tuple(check.layout.model for check in self._checks),
            tuple(run.units for run in result.case_runs),
            result.units,
            result.life if isinstance(result, ProjectResult) else None,
        )

    def run(self) -> Result:
        checks, joined = self._checks, self._joined
        as_solved = self._with([replace(one.run, _redispatch=one.dispatch) for one in checks])
        if all(check.holds for check in checks):
            LOGGER.info("The design holds on the true curves.")
            return as_solved

        LOGGER.info("The design falls short on the true curves, so its capacities may now grow.")
        self._show("capacities")
        try:
            plant = joined_plant(joined, [check.plant() for check in checks])
        except InputError as error:
            warnings.warn(f"{_SHORT}, and cannot be grown: {error}", PartLoadWarning, stacklevel=2)
            return as_solved
        start = joined.joint.point([check.x for check in checks])
        start = np.clip(start, plant.problem.lower, plant.problem.upper)
        repaired = repair(plant, start, self._clock)
        if self._clock.interrupted:
            return as_solved
        x = repaired.x if repaired.on_curves else None
        # A design that misses demand on the fits too has been reported as such.
        is_news = not any(check.is_short_on_fits for check in checks)
        if x is None and is_news and any(check.is_short for check in checks):
            x = self._with_more_machines(plant, start)
        if x is None:
            return as_solved
        x = with_unweighted_cases_run(joined, plant, x, self._clock)
        return self._result_at(plant, plant.tidied(x)) or as_solved

    def _with_more_machines(self, plant: TruePlant, start: Floats) -> Floats | None:
        """A true schedule with other purchases and on/off, or None with a warning of why not."""
        clock, joint = self._clock, self._joined.joint
        if self._time_limit < math.inf:
            clock = clock.within(max(self._time_limit, _LEAST_SECONDS))

        if all(check.dispatch is not None for check in self._checks):
            LOGGER.info("Machines may now be bought, and started near the shortfalls.")
            self._show("machines")
            windows, sizes = [], []
            for check, at, first in zip(
                self._checks, joint.columns, joint.case_starts, strict=True
            ):
                own = check.windows(_NEAR_STEPS + plant.problem.reach)
                windows += [(first + begin, first + end) for begin, end in own]
                sizes.append(at[check.layout.columns_of(*_SIZES)])
            x = with_more_running(plant, start, windows, np.unique(np.concatenate(sizes)), clock)
            if x is not None:
                repaired = repair(plant, x, self._clock)
                if repaired.on_curves:
                    return repaired.x

        LOGGER.info("The whole horizon is now scheduled afresh on the true curves.")
        clock = clock.for_work(max(_LEAST_WORK, _WORK_SHARE * clock.work))
        options = replace(self._options, on_progress=lambda step: self._show(step.stage))
        state = SolveState(options, clock)
        rounds = Rounds(state, self._joined.copy(), plant, options, clock, _MOST_ROUNDS)
        rounds.run(np.where(plant.problem.integer, np.nan, start))
        if rounds.x is None and not clock.interrupted:
            message = _IMPOSSIBLE if state.status == "infeasible" else _NOT_FOUND
            warnings.warn(message, PartLoadWarning, stacklevel=2)
        return rounds.x

    def _result_at(self, plant: TruePlant, x: Floats) -> Result | None:
        """The result of the grown design, or None if growing has changed nothing that counts."""
        runs = []
        for check, own, at in zip(
            self._checks, plant.cases or [plant], self._joined.parts(x), strict=True
        ):
            runs.append(check.grown_to(own.as_built(at), own.sense * own.problem.objective(at)))
        result = self._with(runs)
        tables = (growth_table(run.inputs, run.outputs, run.units) for run in runs)
        if result.techs_at_constant_efficiency and all(table.empty for table in tables):
            return None  # what fell short is at constant efficiency, under which nothing grows
        LOGGER.info(result.growth)
        warnings.warn(result.growth, Note, stacklevel=2)
        return result

    def _with(self, runs: list[Result]) -> Result:
        """The result with other runs in the place of its own."""
        if isinstance(self._result, ProjectResult):
            return self._result.with_runs(runs)
        return runs[0]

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
