"""Lexicographic optimisation: first miss as little as possible, then cost as little as possible.

No penalty is high enough for every model, and one that is very high drowns the costs. So the
first solve has a penalty that seldom lets a miss pay. If it misses nothing, that is the answer.
If it does, each kind of miss is minimised by itself and then capped, the worst kind first, and the
cost is minimised again under those caps.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from calliope_ext.errors import InputError
from calliope_ext.mip.clock import INTERRUPTED, Clock
from calliope_ext.mip.matrix import joining
from calliope_ext.mip.outcome import Progress, SolveOptions, Status, relative_gap
from calliope_ext.model.definitions.amendment import Amendment, minimising
from calliope_ext.model.definitions.tech_data import lacks_limit
from calliope_ext.model.joined import WEIGHT
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.result import Result
from calliope_ext.results.slack import PENALTIES, Miss, miss_weights, misses
from calliope_ext.results.unmet import solver_noise
from calliope_ext.solve.holding import miss_math
from calliope_ext.solve.holding.design import HeldDesign
from calliope_ext.solve.holding.size_math import departure_math

LOGGER = logging.getLogger(__name__)

NOT_LEAST = "The run may miss more than it must: the least possible miss is not proven."

_FIRST_SHARE = 1 / 2
"""The share of the time limit after which the first solve gives way, if it still misses."""
_SEARCH_SHARE = 1 / 3
"""The share of the time left for each search for a smaller miss."""
_SAME_MISS = 1e-10
"""Totals that differ by this share are the same."""
_CAP_MARGIN = 1e-12
"""The share by which a cap lies above the least miss, so that rounding cannot put it below."""
_MOST_FROM_ROUNDING = 0.01
"""Sizes that look rounded are within 0.5%, so they explain no larger share of a carrier's flow."""
_MISS_OVER_DEPARTURE = 1e4
"""How much more the miss that was found counts than all that the sizes could depart."""
_WIDE = 20
"""Where size is free of cost, a unit without a limit may be this many times the largest flow."""


@dataclass(frozen=True)
class Stage:
    """One whole solve of the model."""

    units: tuple[FittedUnit, ...]
    options: SolveOptions
    clock: Clock
    start: Sequence[xr.Dataset] | None = None
    amendments: tuple[Amendment, ...] = ()
    minimises_cost: bool = True
    """False for a search for less miss, whose schedules are neither refined nor checkpointed."""


@dataclass(frozen=True)
class LastResort:
    """How to solve a model that is to miss a balance only where it must."""

    held: HeldDesign | None = None
    caps: tuple[Amendment, ...] | None = None
    """Those on the misses, if an earlier solve of the same model has found the least."""

    def solve(self, run: Callable[[Stage], Result], stage: Stage) -> Result:
        """The cheapest of the schedules that miss least.

        Args:
            run: Solves the model once.
            stage: The solve as it would be if misses were of no concern.
        """
        if self.caps is not None:
            return run(_holding(stage, self.held and self.held.exactly(), self.caps))
        return _Sequence(run, stage, self.held).solve()

    def settled_by(self, result: Result) -> Self:
        """For further solves that are to miss no more than this one, with the same sizes held."""
        caps = [cap for kind in _kinds(result) for cap in _caps(kind, result)]
        return replace(self, held=self.held and self.held.as_in(result), caps=tuple(caps))


def with_wide_limits(units: Sequence[FittedUnit], solved: Result) -> tuple[FittedUnit, ...]:
    """The units for a solve in which size costs nothing, so that no limit follows from a cost.

    Args:
        units: As the model has them, with or without limits.
        solved: A solve of the same model, whose flows tell its scale.
    """
    wide = _WIDE * max(
        float(
            (
                np.fmax(run.outputs.flow_in, run.outputs.flow_out) / run.inputs.timestep_resolution
            ).max()
        )
        for run in solved.case_runs
    )
    widened = list(units)
    for at, (own, limited) in enumerate(zip(units, solved.units, strict=True)):
        if lacks_limit(own):
            unit = limited.unit
            most = max(unit.capacity_max or 0.0, wide)
            limits = {**unit.capacity_limits, unit.carrier: most}
            widened[at] = replace(
                own, unit=replace(unit, capacity_max=most, capacity_limits=limits)
            )
    return tuple(widened)


class _Sequence:
    """The solves of one run, in their order."""

    def __init__(
        self, run: Callable[[Stage], Result], stage: Stage, held: HeldDesign | None
    ) -> None:
        self._run, self._stage, self._typed = run, stage, held
        self._held = held and held.exactly()
        self._clock = stage.clock

    def solve(self) -> Result:
        first, gave_way = self._first()
        if not first.has_schedule:
            return first
        self._clock.found()
        if not gave_way and not _missed_kinds(first):
            return first
        best = self._within_rounding(first) or first
        caps: list[Amendment] = []
        is_least = True
        for kind in _kinds(first):
            if kind in _missed_kinds(best):
                best, is_proven = self._least(kind, best, caps)
                is_least = is_least and is_proven
            caps += _caps(kind, best)

        result = first
        if (best is not first or gave_way) and not self._clock.interrupted:
            stage = replace(self._stage, start=_results_of(best))
            cheapest = self._run(_holding(stage, self._held, caps))
            if cheapest.has_schedule:
                result = self._with_bound_of(first, cheapest)
        if result is first and best is not first:
            is_least = False
        return self._finished(result, is_least or not _missed_kinds(result))

    def _first(self) -> tuple[Result, bool]:
        """The solve under the penalty, and whether it gave way so that the others have time."""
        part, options = self._clock.share(1.0), self._stage.options
        due = _FIRST_SHARE * self._clock.limit
        why = "It still misses a balance."

        def watch(step: Progress) -> None:
            if step.penalty and step.stage != "done" and part.elapsed > due and part.left > 0:
                part.stop(why)
            if options.on_progress:
                options.on_progress(step)

        stage = replace(self._stage, clock=part, options=replace(options, on_progress=watch))
        first = self._run(_holding(stage, self._held))
        return first, part.stop_reason == why and first.summary.status != "solved"

    def _within_rounding(self, first: Result) -> Result | None:
        """A schedule that misses nothing with sizes that have the digits typed, if there is one.

        The sizes nearest to those typed are then the ones that are held.
        """
        typed, kinds = self._typed, _missed_kinds(first)
        are_slight = all(_is_slight(kind, run) for kind in kinds for run in first.case_runs)
        if typed is None or not kinds or not are_slight:
            return None
        departure, distance = departure_math(typed.sizes)
        if not distance:
            return None
        measures = [_measuring(kind, first) for kind in _kinds(first)]
        farthest = sum(one.rounding / one.size for one in typed.sizes if one.rounding)
        weight = _MISS_OVER_DEPARTURE * farthest / sum(_total(kind, first) for kind in kinds)
        missed = " + ".join(total for _, total in measures)
        amendments = [departure, *(one for measure, _ in measures for one in measure)]
        found = self._search(
            f"{distance} + {float(weight)!r} * ({missed})", first, typed, amendments
        )
        if found is None or _missed_kinds(found):
            return None
        self._held = typed.as_in(found)
        return found

    def _least(self, kind: Miss, best: Result, caps: Sequence[Amendment]) -> tuple[Result, bool]:
        """The schedule that misses least of one kind, and whether that is proven."""
        measure, total = _measuring(kind, best)
        found = self._search(total, best, self._held, [*caps, *measure])
        if found is None:
            return best, False
        before, after = _total(kind, best), _total(kind, found)
        LOGGER.info("The %s energy is %g, and the least found is %g.", kind, before, after)
        is_proven = found.summary.status == "solved" or kind not in _missed_kinds(found)
        return (found if after < before * (1 - _SAME_MISS) else best), is_proven

    def _search(
        self, expression: str, start: Result, held: HeldDesign | None, more: Sequence[Amendment]
    ) -> Result | None:
        """Minimise an expression in place of the cost. None if that gives no schedule."""
        if self._clock.left <= 0:
            return None
        show = self._stage.options.on_progress

        def without_figures(step: Progress) -> None:
            if show:
                show(Progress(step.seconds, "least miss", None, None, detail=step.stage))

        options = replace(self._stage.options, gap=0.0, absolute_gap=0.0)
        options = replace(options, on_progress=without_figures)
        objective = minimising(start.case_runs[0]._data.objective, expression)
        weights = [
            Amendment(inputs={WEIGHT: xr.DataArray(weight)}, case=case)
            for case, weight in enumerate(_case_weights(start))
        ]
        clock, results = self._clock.share(_SEARCH_SHARE), _results_of(start)
        stage = Stage(self._stage.units, options, clock, results, minimises_cost=False)
        stage = _holding(stage, held, [*more, objective, *weights])
        try:
            found = self._run(replace(stage, units=with_wide_limits(stage.units, start)))
        except KeyboardInterrupt:  # before this solve had a schedule of its own
            self._clock.stop(INTERRUPTED)
            return None
        except InputError as error:  # of this solve's own numbers, since the first had none
            LOGGER.info("The search for a smaller miss failed: %s", error)
            return None
        return found if found.has_schedule else None

    def _with_bound_of(self, first: Result, cheapest: Result) -> Result:
        """The first solve's bound holds under any cap too, if its fits and sizes are the same."""
        own, other = cheapest.summary, first.summary.bound
        same_fits = all(a.fits is b.fits for a, b in zip(first.units, cheapest.units, strict=True))
        same_sizes = self._typed is None or _sizes(self._held) == _sizes(self._typed)
        if other is None or own.objective is None or not (same_fits and same_sizes):
            return cheapest
        if own.bound is not None and abs(own.objective - own.bound) <= abs(own.objective - other):
            return cheapest
        gap = relative_gap(own.objective, other, own.penalty)
        return replace(cheapest, summary=replace(own, bound=other, gap=gap))

    def _finished(self, result: Result, is_least: bool) -> Result:
        """The result with the time of all the solves, and with what they left unproven."""
        summary = replace(result.summary, seconds=self._clock.elapsed)
        if not is_least:
            reasons = [summary.reason, NOT_LEAST]
            if self._clock.interrupted and INTERRUPTED not in (summary.reason or ""):
                reasons.insert(0, INTERRUPTED)
            was_limited = self._clock.interrupted or self._stage.options.time_limit is not None
            status: Status = "time_limit" if was_limited else "stalled"
            summary = replace(summary, status=status, reason=" ".join(filter(None, reasons)))
            summary = summary.with_warnings([NOT_LEAST])
        return replace(result, summary=summary)


def _holding(stage: Stage, held: HeldDesign | None, more: Sequence[Amendment] = ()) -> Stage:
    if held is None:
        return replace(stage, amendments=tuple(more))
    return replace(stage, units=held.limited(stage.units), amendments=(*held.amendments(), *more))


def _results_of(result: Result) -> list[xr.Dataset]:
    return [run._solved_model.results for run in result.case_runs]


def _case_weights(result: Result) -> list[float]:
    """What a miss counts in each case."""
    return joining.miss_weights([case["weight"] for case in result.summary.cases] or [1.0])


def _measuring(kind: Miss, result: Result) -> tuple[list[Amendment], str]:
    """Math that measures one kind of miss in each case, and the expression of a case's total."""
    each = [miss_math.measuring(kind, run.inputs) for run in result.case_runs]
    return [measure.only_in(case) for case, (measure, _) in enumerate(each)], each[0][1]


def _sizes(held: HeldDesign | None) -> list[float]:
    return [one.size for one in held.sizes] if held else []


def _kinds(result: Result) -> list[Miss]:
    """The kinds of miss that the model allows, the worst first."""
    return list(PENALTIES) if "unmet_demand" in result.case_runs[0].outputs else []


def _missed_kinds(result: Result) -> list[Miss]:
    """The kinds of which the schedule misses more than a solver's rounding."""
    missed: set[Miss] = set()
    for run in result.case_runs:
        energy, noise = misses(run.inputs, run.outputs), solver_noise(run.outputs)
        missed |= {kind for kind in energy if (energy[kind] > noise).any()}
    return [kind for kind in PENALTIES if kind in missed]


def _total(kind: Miss, result: Result) -> float:
    totals = [
        (misses(run.inputs, run.outputs)[kind] * miss_weights(run.inputs)).sum()
        for run in result.case_runs
    ]
    return float(np.dot(_case_weights(result), totals))


def _is_slight(kind: Miss, run: Result) -> bool:
    missed = misses(run.inputs, run.outputs)[kind].sum(["nodes", "timesteps"])
    flows = np.fmax(run.outputs.flow_in, run.outputs.flow_out)
    return bool((missed <= _MOST_FROM_ROUNDING * flows.sum(["nodes", "techs", "timesteps"])).all())


def _caps(kind: Miss, result: Result) -> list[Amendment]:
    """Math by which no schedule misses more of one kind than this one does, in any case.

    Where it misses nothing, each balance has its own cap, so no row joins the timesteps.
    """
    caps = []
    for case, run in enumerate(result.case_runs):
        if kind in _missed_kinds(run):
            own = miss_math.capping_total(kind, run.inputs, _total(kind, run) * (1 + _CAP_MARGIN))
        else:
            own = miss_math.capping_each(kind, run.inputs, misses(run.inputs, run.outputs)[kind])
        caps += [cap.only_in(case) for cap in own]
    return caps
