"""One solve of a project's cases together."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

import xarray as xr

from calliope_ext.backend.choice import Config, backend_in, solver_of
from calliope_ext.backend.settings import options_for_solver
from calliope_ext.backend.solve_model import leave_time_for_results, why_infeasible
from calliope_ext.errors import InputError
from calliope_ext.mip.clock import Clock
from calliope_ext.mip.matrix.problem import Floats
from calliope_ext.mip.outcome import KeepIncumbent, Outcome, Progress, SolveOptions
from calliope_ext.mip.solve_matrix import solve_problem, tidied
from calliope_ext.model.joined import JoinedModel

LOGGER = logging.getLogger(__name__)

_LEAST_WORK, _WORK_SHARE = 5.0, 0.25
"""The cases of weight 0 are scheduled for this much work, or for this share of the solve's."""
_TIME_SHARE = 0.1
"""They get this share of the time limit."""
_NO_DESIGN_FOR_ALL = (
    "No case was found that fails by itself, so they may need different designs. Look at minimum "
    "loads, and at limits that the plant of several periods shares."
)


def check_project_can_be_solved(config: Config) -> None:
    """Refuse a mode or a solver in which the cases of a project cannot be joined."""
    mode = config.get("init", {}).get("mode", "base")
    if mode != "base":
        raise InputError(
            f"a project chooses one design, which the mode `{mode}` does not. Remove "
            "`config.init.mode`; `--design` holds a plant's sizes."
        )
    if backend_in(config) != "highs":
        raise InputError(
            f"a project needs HiGHS, and the solver is `{solver_of(config)}`. Give "
            "`--solver highs`."
        )


def solve_cases(
    joined: JoinedModel,
    options: SolveOptions,
    clock: Clock,
    start: Sequence[xr.Dataset] | None,
    on_incumbent: Callable[[Progress, Callable[[], Floats]], None],
) -> Outcome:
    """Build and solve the cases as one problem. A schedule becomes the results of their models.

    Args:
        joined: The models of the cases.
        options: When to stop, and how to go about it.
        clock: The time limit.
        start: Earlier results for each case to begin from.
        on_incumbent: Hears of each better schedule.
    """
    before = clock.elapsed
    problem, sense = joined.problem(), joined.sense
    leave_time_for_results(clock, clock.elapsed - before)
    own_clock = clock.share(1.0 if all(joined.weights) else 1 - _TIME_SHARE)
    outcome, x = solve_problem(
        problem,
        options,
        own_clock,
        start=None if start is None else joined.point(start),
        sense=sense,
        solver_options=options_for_solver(joined.models[0]),
        on_incumbent=on_incumbent,
    )
    if outcome.status == "infeasible":
        return replace(outcome, reason=_why_infeasible(joined, options, clock, outcome.conflict))
    if x is None:
        return outcome

    clock.found()
    again = joined.rescheduling(problem, x)
    if again is not None and not clock.interrupted:
        LOGGER.info("The cases of weight 0 are met, and are now run at their least cost.")
        with KeepIncumbent(lambda: True, also=(InputError,)):
            found = solve_problem(again, quietly(options), for_unweighted(clock), start=x)[1]
            x = x if found is None else tidied(problem, found)
    joined.load(x)
    return outcome


def quietly(options: SolveOptions) -> SolveOptions:
    """The options for a side problem, whose figures are not those of the run."""
    return replace(options, on_progress=None, absolute_gap=0.0)


def for_unweighted(clock: Clock) -> Clock:
    """The clock for scheduling the cases of weight 0, which have a schedule to begin from."""
    own = clock.for_work(max(_LEAST_WORK, _WORK_SHARE * clock.work))
    own.found()
    return own


def _why_infeasible(
    joined: JoinedModel, options: SolveOptions, clock: Clock, conflict: Sequence[int]
) -> str:
    """What the first case that fails by itself misses. Those with a known conflict come first."""
    assert joined.life is not None
    joint, suspects = joined.joint, []
    for case, model, start in zip(joined.life.cases, joined.models, joint.case_starts, strict=True):
        steps = range(start, start + model.inputs.sizes["timesteps"])
        suspects.append((case, model, tuple(step - start for step in conflict if step in steps)))
    for case, model, own in sorted(suspects, key=lambda suspect: not suspect[2]):
        reason = why_infeasible(model, options, clock, own)
        if reason:
            return f"It fails in {case.describe() or 'its one case'}. {reason}"
    return _NO_DESIGN_FOR_ALL
