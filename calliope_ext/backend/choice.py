"""Which backend and solver a model gets. A `config` is the section of that name, as written."""

import copy
import logging
import shutil
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import calliope

from calliope_ext.backend.solver_options import portable
from calliope_ext.errors import InputError, Note

Config = Mapping[str, Any]

_WITH_SOS2 = ("cbc", "cplex", "gurobi", "scip")


def config_of(model: calliope.Model) -> dict[str, Any]:
    """Return what a model's `config` states, without Calliope's defaults."""
    return model.config.model_dump(exclude_unset=True, mode="json")


def backend_of(model: calliope.Model) -> str:
    """Name a model's backend, which is `highs` unless it asks for another or for Pyomo's."""
    return backend_in(config_of(model))


def backend_in(config: Config) -> str:
    """Name the backend that a `config` asks for."""
    backend, solver = config.get("build", {}).get("backend"), config.get("solve", {}).get("solver")
    if backend not in (None, "pyomo"):
        return backend
    # Pyomo's own HiGHS interfaces cannot take the kind of model that Calliope builds.
    if not (backend or solver) or family(solver or "") == "highs":
        return "highs"
    return "pyomo"


def solver_of(config: Config) -> str:
    """Name the solver that a `config` asks for."""
    backend = backend_in(config)
    return config.get("solve", {}).get("solver", "cbc") if backend == "pyomo" else backend


def family(solver: str) -> str:
    """Name the solver behind a name of Pyomo's, such as `gurobi_direct` or `appsi_highs`."""
    return solver.lower().removeprefix("appsi_").split("_")[0]


def has_native_sos2(config: Config) -> bool:
    """Say whether the solver of a `config` takes SOS2 sets."""
    return backend_in(config) == "pyomo" and family(solver_of(config)) in _WITH_SOS2


def config_for(config: Config, solver: str | None) -> dict[str, Any]:
    """Return the config for `solver`; by default for the model's own, or else for HiGHS."""
    if solver is None:
        return _on_installed_solver(config)
    solver = solver.strip().lower()
    same = solver == solver_of(config) and _is_installed(config)
    if not _is_installed(_for_solver({}, solver)) and not same:
        raise InputError(
            f"the solver `{solver}` is unknown or not installed. Install it, or choose `highs`, "
            "which comes with this package."
        )
    return dict(config) if same else _for_solver(config, solver)


def _on_installed_solver(config: Config) -> dict[str, Any]:
    if _is_installed(config):
        return dict(config)
    message = f"The model's solver `{solver_of(config)}` is not installed, so HiGHS solves it."
    warnings.warn(message, Note, stacklevel=2)
    return _for_solver(config, "highs")


def _for_solver(config: Config, solver: str) -> dict[str, Any]:
    """Copy a config for another solver, with those of its options that still apply."""
    moved = copy.deepcopy(dict(config))
    build, solve = moved.setdefault("build", {}), moved.setdefault("solve", {})
    if family(solver) != family(solver_of(config)) and solve.get("solver_options"):
        solve["solver_options"] = portable(solve["solver_options"], solver_of(config), solver)
    solve.pop("solver", None)
    solve.pop("solver_io", None)
    if family(solver) == "highs":
        build["backend"] = "highs"
    elif solver == "gurobi" and find_spec("gurobipy"):
        build["backend"] = "gurobi"
    else:
        build["backend"], solve["solver"] = "pyomo", solver
    return moved


def _is_installed(config: Config) -> bool:
    backend, name = backend_in(config), solver_of(config)
    if backend != "pyomo":
        return backend == "highs" or find_spec("gurobipy") is not None
    from pyomo.environ import SolverFactory

    if name.startswith("_") or (name not in SolverFactory and not shutil.which(name)):
        return False
    logger = logging.getLogger("pyomo")  # which would log a traceback for a missing solver
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        solver = SolverFactory(name, solver_io=config.get("solve", {}).get("solver_io"))
        return bool(solver.available(exception_flag=False))
    except Exception:  # each of Pyomo's interfaces fails in its own way
        return False
    finally:
        logger.setLevel(level)
