"""Importing Calliope without Pyomo, which takes half a second and which HiGHS does not need."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MODULE, _CLASS = "calliope.backend.pyomo_backend_model", "PyomoBackendModel"


def import_calliope() -> None:
    """Its Pyomo backend is imported when it is first named or built, and is then as it was."""
    if "calliope" in sys.modules:
        # Pyomo would answer an import of these with `scipy.stats` and `pyplot`, a second's worth.
        finder = import_module("pyomo.common.dependencies").DeferredImportCallbackFinder
        for name in ("scipy", "matplotlib"):
            getattr(finder, "_callbacks", {}).pop(name, None)
        return
    sys.modules[_MODULE] = stand_in = ModuleType(_MODULE)
    setattr(stand_in, _CLASS, None)
    try:
        names = vars(import_module("calliope.backend"))
    finally:
        del sys.modules[_MODULE]
    del names[_CLASS]
    choose = names["get_model_backend"]

    def on_demand(name: str) -> Any:
        if name not in (_CLASS, _MODULE.rpartition(".")[2]):
            raise AttributeError(f"module 'calliope.backend' has no attribute {name!r}")
        names[_CLASS] = getattr(import_module(_MODULE), _CLASS)
        return names[name]

    def get_model_backend(build_config: Any, *others: Any, **named: Any) -> Any:
        if build_config.backend == "pyomo":
            on_demand(_CLASS)
        return choose(build_config, *others, **named)

    names.update(__getattr__=on_demand, get_model_backend=get_model_backend)
