"""An earlier run as the place where a solve begins."""

import warnings
from collections.abc import Sequence

import xarray as xr

from calliope_ext.backend.choice import Config, backend_in, solver_of
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.growth import before_growth
from calliope_ext.results.result import Result


def start_from(
    earlier: Result | None, units: Sequence[FittedUnit], config: Config
) -> xr.Dataset | None:
    """The earlier results, with a warning of whatever in them the solve cannot use."""
    if earlier is None:
        return None
    if earlier.model is None:
        raise InputError(
            f"the run to start from ended as `{earlier.summary.status}`, with no schedule. Give "
            "another, or none."
        )
    known = {one.unit.name for one in earlier.units}
    new = [one.unit.name for one in units if one.unit.name not in known]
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
    return before_growth(earlier.model.results)
