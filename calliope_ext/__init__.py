"""Part-load curves for Calliope models.

    result = calliope_ext.read_model("model.yaml").fit().solve()

Each name is imported on first use, so that reading and fitting a curve never load Calliope.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from calliope_ext.backend.imports import defer_pyomo
from calliope_ext.errors import InputError, PartLoadWarning, ShapeError

if TYPE_CHECKING:
    from calliope_ext.annual import Annual, design_for_year
    from calliope_ext.api import FittedModel, PartLoadModel, read_model, read_prepared
    from calliope_ext.comparing import Comparison, compare
    from calliope_ext.curves import read_curve
    from calliope_ext.fitting import fit_curve
    from calliope_ext.fronts import Front, cost_front
    from calliope_ext.model.units.unit import FittedUnit, Unit
    from calliope_ext.results.expost import ExPost, read_expost
    from calliope_ext.results.project import ProjectResult
    from calliope_ext.results.read import read_result
    from calliope_ext.results.result import Result
    from calliope_ext.results.summary import Summary

__all__ = [
    "Annual",
    "Comparison",
    "ExPost",
    "FittedModel",
    "FittedUnit",
    "Front",
    "InputError",
    "PartLoadModel",
    "PartLoadWarning",
    "ProjectResult",
    "Result",
    "ShapeError",
    "Summary",
    "Unit",
    "compare",
    "cost_front",
    "design_for_year",
    "fit_curve",
    "read_curve",
    "read_expost",
    "read_model",
    "read_prepared",
    "read_result",
]

_NAMES_BY_MODULE = {
    "annual": ("Annual", "design_for_year"),
    "curves": ("read_curve",),
    "comparing": ("Comparison", "compare"),
    "fronts": ("Front", "cost_front"),
    "results.expost": ("ExPost", "read_expost"),
    "fitting": ("fit_curve",),
    "api": ("FittedModel", "PartLoadModel", "read_model", "read_prepared"),
    "results.result": ("Result",),
    "results.project": ("ProjectResult",),
    "results.read": ("read_result",),
    "results.summary": ("Summary",),
    "model.units.unit": ("FittedUnit", "Unit"),
}

defer_pyomo()


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
