"""An earlier run as the place where a solve begins."""

import warnings
from collections.abc import Sequence

import xarray as xr

from calliope_ext.backend.choice import Config, backend_in, solver_of
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.project.life import Case, Life
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.growth import before_growth
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.result import Result


def start_from(
    earlier: Result | None, units: Sequence[FittedUnit], config: Config, life: Life | None
) -> list[xr.Dataset] | None:
    """The earlier results for each case, with a warning of whatever the solve cannot use."""
    if earlier is None:
        return None
    if not earlier.has_schedule:
        raise InputError(
            f"the run to start from ended as `{earlier.summary.status}`, with no schedule. Give "
            "another, or none."
        )
    known = {one.unit.name for one in earlier.units}
    new = list(dict.fromkeys(one.unit.name for one in units if one.unit.name not in known))
    unused = None
    if config.get("init", {}).get("mode") == "operate":
        unused = "is not used, as operate mode has no design and solves each window afresh"
    elif backend_in(config) != "highs":
        unused = f"is not passed on to `{solver_of(config)}`. Only `highs` takes one"
    elif new:
        more = f" and {len(new) - 1} more" if new[1:] else ""
        unused = f"lacks {new[0]}{more}, so it can only guide the search for a design"
    if unused:
        warnings.warn(f"The run to start from {unused}.", PartLoadWarning, stacklevel=3)
    runs = [_nearest(earlier, case) for case in (life.cases if life else [None])]
    return [before_growth(run._solved_model.results) for run in runs]


def _nearest(earlier: Result, case: Case | None) -> Result:
    """Of an earlier project's runs, that of the same years; and if it can be, the same scenario."""
    if not isinstance(earlier, ProjectResult):
        return earlier
    if case is None:
        return earlier.main_run
    likeness = [
        (case.period in own.years, case.scenario == own.scenario, own.weight)
        for own in earlier.life.cases
    ]
    return earlier.runs[likeness.index(max(likeness))]
