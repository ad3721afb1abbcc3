"""Keeps Pyomo, which Calliope imports, from loading a second's worth of unused modules."""

import calliope  # noqa: F401
from pyomo.common.dependencies import DeferredImportCallbackFinder


def spare_imports() -> None:
    """Pyomo answers a later import of SciPy with `scipy.stats`, and of Matplotlib with `pyplot`.

    It still loads them if it uses them itself.
    """
    for name in ("scipy", "matplotlib"):
        getattr(DeferredImportCallbackFinder, "_callbacks", {}).pop(name, None)
