"""Letting Calliope be imported without Pyomo, which HiGHS does not need.

Pyomo brings `scipy.stats` and `pyplot` with it. Together they take 1 to 1.5 s of processor time,
in every command and in each of a study's jobs.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

_PACKAGE = "calliope.backend"
_MODULE, _CLASS = f"{_PACKAGE}.pyomo_backend_model", "PyomoBackendModel"


def defer_pyomo() -> None:
    """Have Calliope import its Pyomo backend only when that is named or built.

    This imports nothing itself, and does nothing if Calliope is imported already.
    """
    if _PACKAGE not in sys.modules:
        sys.meta_path.insert(0, _Finder())


class _Finder:
    """Hands Calliope's package of backends to `_Loader`, and leaves all else to Python."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path, target) if name == _PACKAGE else None
        if spec is None or not isinstance(spec.loader, SourceFileLoader):
            return None
        spec.loader = _Loader(name, spec.loader.path)
        return spec


class _Loader(SourceFileLoader):
    """Runs the package with an empty module in place of its Pyomo backend."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[_MODULE] = stand_in = ModuleType(_MODULE)
        setattr(stand_in, _CLASS, None)
        try:
            super().exec_module(module)
        finally:
            del sys.modules[_MODULE]
        _import_on_demand(vars(module))


def _import_on_demand(names: dict[str, Any]) -> None:
    """Among the package's `names`, put the real backend in place when it is first needed."""
    del names[_CLASS]
    choose = names["get_model_backend"]

    def on_demand(name: str) -> Any:
        if name not in (_CLASS, _MODULE.rpartition(".")[2]):
            raise AttributeError(f"module {_PACKAGE!r} has no attribute {name!r}")
        names[_CLASS] = getattr(import_module(_MODULE), _CLASS)
        return names[name]

    def get_model_backend(build_config: Any, *others: Any, **named: Any) -> Any:
        if build_config.backend == "pyomo":
            on_demand(_CLASS)
        return choose(build_config, *others, **named)

    names.update(__getattr__=on_demand, get_model_backend=get_model_backend)
