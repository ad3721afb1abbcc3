"""What becomes of each key under `config.build` and `config.solve` in a solve."""

import copy
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import calliope

from calliope_ext.backend import solver_options
from calliope_ext.backend.choice import Config, backend_in, config_of, family, solver_of
from calliope_ext.errors import Note, PartLoadWarning


class Default(float):
    """An argument's value where the caller gave none, which the model's own option outranks."""


def take_limits(config: Config, given: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the config without the gaps and the time limit of the solve, and those limits.

    Those that are `given` come first, and then the model's `solver_options`.
    """
    config = copy.deepcopy(dict(config))
    limits, solve = dict(given), config.get("solve", {})
    options = solve.get("solver_options") or {}
    for limit, (name, value) in solver_options.own_limits(options).items():
        flag = f"`--{limit.replace('_', '-')}`"
        if given[limit] is None or isinstance(given[limit], Default):
            limits[limit] = value
            message = f"The model's `{name}: {value:g}` serves as {flag} for the whole solve."
        elif given[limit] != value:
            message = f"{flag} takes the place of the model's `{name}: {value:g}`."
        else:
            continue
        warnings.warn(message, Note, stacklevel=3)
    if options and family(solver_of(config)) in solver_options.LIMIT_NAMES:
        solve["solver_options"] = solver_options.without_limits(options)
    return config, {k: float(v) if isinstance(v, Default) else v for k, v in limits.items()}


def options_for_solver(model: calliope.Model) -> dict[str, Any]:
    """Return the `solver_options` to pass on, and warn of each setting that is not followed."""
    config, options = config_of(model), model.config.solve.solver_options
    for key, why in _ignored(config):
        warnings.warn(f"`config.{key}` is ignored: {why}.", PartLoadWarning, stacklevel=2)
    solver = solver_of(config)
    if family(solver) not in solver_options.LIMIT_NAMES:
        warnings.warn(
            f"`{solver}` gets neither the gap nor the time limit, since its names for them are not "
            "known here. Set them under `config.solve.solver_options`, or give `--solver highs`.",
            PartLoadWarning,
            stacklevel=2,
        )
        return dict(options)
    rest = solver_options.without_limits(options)
    solver_options.warn_of_ignored(
        options.keys() - rest.keys(), "this solve has a gap and a time limit of its own"
    )
    if backend_in(config) == "highs":
        return solver_options.for_highs(rest)
    if model.math.build.piecewise_constraints.root:  # which HiGHS cannot take
        return rest
    warnings.warn(
        f"`{solver}` gets the model whole. `--solver highs` has the staged solve, "
        "which is made for part-load models.",
        Note,
        stacklevel=2,
    )
    return rest


def _ignored(config: Config) -> Iterator[tuple[str, str]]:
    """Yield each key of the config that has no effect, with the reason."""
    backend, solve = backend_in(config), config.get("solve", {})
    if backend != "pyomo" and family(solve.get("solver", backend)) != backend:
        yield "solve.solver", f"`config.build.backend` chooses `{backend}`"
    if backend != "pyomo" and solve.get("solver_io"):
        yield "solve.solver_io", "it is for a solver that Pyomo runs"
    if backend == "highs" and solve.get("save_logs"):
        yield "solve.save_logs", "a solve runs HiGHS many times, and `trace.csv` is its log"
    if solve.get("shadow_prices"):
        yield (
            "solve.shadow_prices",
            "a solve with on/off decisions gives none. `expost_flows.csv` has the shadow price "
            "of each unit's inputs with those decisions fixed",
        )
    if solve.get("spores"):
        yield "solve.spores", "the mode is not `spores`"
    if config.get("build", {}).get("operate") and config.get("init", {}).get("mode") != "operate":
        yield "build.operate", "the mode is not `operate`"
