"""A model's `solver_options`: which are limits of the whole solve, and which go to the solver."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from calliope_ext.errors import InputError, PartLoadWarning

Options = Mapping[str, Any]

LIMIT_NAMES = {
    "highs": {"gap": "mip_rel_gap", "absolute_gap": "mip_abs_gap", "time_limit": "time_limit"},
    "gurobi": {"gap": "MIPGap", "absolute_gap": "MIPGapAbs", "time_limit": "TimeLimit"},
    "cbc": {"gap": "ratioGap", "absolute_gap": "allowableGap", "time_limit": "sec"},
    "cplex": {
        "gap": "mip_tolerances_mipgap",
        "absolute_gap": "mip_tolerances_absmipgap",
        "time_limit": "timelimit",
    },
    "glpk": {"gap": "mipgap", "time_limit": "tmlim"},
    "scip": {"gap": "limits/gap", "absolute_gap": "limits/absgap", "time_limit": "limits/time"},
}
"""What each solver calls the fields of `SolveOptions`."""

_LIMITS = {name.lower(): limit for names in LIMIT_NAMES.values() for limit, name in names.items()}
_LIMITS |= {"ratio": "gap", "allow": "absolute_gap", "seconds": "time_limit"}

# These change how HiGHS searches, and neither when it stops nor what it takes for an answer.
_SAFE_FOR_HIGHS = (
    *("threads", "parallel", "presolve", "random_seed", "output_flag", "log_"),
    *("mip_heuristic_", "mip_allow_", "mip_detect_symmetry", "mip_pscost_", "mip_pool_"),
    *("mip_lp_", "mip_report_level", "mip_min_logging_interval"),
    *("simplex_strategy", "simplex_scale_strategy", "simplex_max_concurrency"),
    *("simplex_dual_edge_weight_strategy", "simplex_primal_edge_weight_strategy"),
)


def own_limits(options: Options) -> dict[str, tuple[str, float]]:
    """Read the gaps and the time limit under any solver's names, each with its name there."""
    limits: dict[str, tuple[str, float]] = {}
    for name, given in options.items():
        limit = _limit(name)
        if limit is None:
            continue
        try:
            value = float(given)
        except (TypeError, ValueError):
            value = math.nan
        is_valid = {
            "time_limit": value > 0,
            "gap": 0 <= value < 1,
            "absolute_gap": 0 <= value < math.inf,
        }
        if not is_valid[limit]:
            raise InputError(
                f"`config.solve.solver_options.{name}` is `{given}`. Give a number above 0, which "
                "for a relative gap is a fraction (3% is 0.03)."
            )
        if limits.setdefault(limit, (name, value))[1] != value:
            raise InputError(
                f"`config.solve.solver_options` has both `{limits[limit][0]}` and `{name}`, which "
                "mean the same. Keep one."
            )
    return limits


def without_limits(options: Options) -> dict[str, Any]:
    """Return the options that are neither a gap nor a time limit."""
    return {name: value for name, value in options.items() if _limit(name) is None}


def portable(options: Options, old: str, new: str) -> dict[str, Any]:
    """Keep those of the options for the solver `old` that mean the same to `new`."""
    kept = {name: value for name, value in options.items() if _limit(name)}
    warn_of_ignored(options.keys() - kept.keys(), f"they are for `{old}`, and `{new}` is solving")
    return kept


def for_highs(options: Options) -> dict[str, Any]:
    """Keep the options that are safe for any one of the many runs of HiGHS in a solve."""
    kept = {name: value for name, value in options.items() if str(name).startswith(_SAFE_FOR_HIGHS)}
    warn_of_ignored(
        options.keys() - kept.keys(),
        "a solve runs HiGHS many times on a scaled model, so it takes only options that steer "
        "the search, such as `threads`. Stop it with `--gap` or `--time-limit`",
    )
    return kept


def warn_of_ignored(names: Iterable[str], why: str) -> None:
    listed = ", ".join(f"`{name}`" for name in sorted(map(str, names)))
    if listed:
        message = f"These `solver_options` are ignored: {listed}. {why[0].upper()}{why[1:]}."
        warnings.warn(message, PartLoadWarning, stacklevel=3)


def _limit(name: object) -> str | None:
    """Name the limit that an option stands for, if any."""
    return _LIMITS.get(str(name).lower().replace(" ", "_"))
