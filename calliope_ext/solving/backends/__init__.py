"""All that touches Calliope's private objects or another solver."""

import calliope  # noqa: F401
from pyomo.common.dependencies import DeferredImportCallbackFinder

# Calliope imports Pyomo, which answers any later import of these two by importing `scipy.stats` and
# `matplotlib.pyplot`: a second that nothing needs. Pyomo still loads them if it uses them itself.
for _name in ("scipy", "matplotlib"):
    getattr(DeferredImportCallbackFinder, "_callbacks", {}).pop(_name, None)
