"""From a curve to the breakpoints of a piecewise linear fit."""

from calliope_ext.curves import shape_of
from calliope_ext.fitting.breakpoints import Breakpoints
from calliope_ext.fitting.costs import fit_cost_curve
from calliope_ext.fitting.fit import fit_curve, fit_sizes
from calliope_ext.fitting.options import (
    DEFAULT_BREAKPOINTS,
    MAX_BREAKPOINTS,
    METHODS,
    SHAPES,
    Shape,
)

__all__ = [
    "DEFAULT_BREAKPOINTS",
    "MAX_BREAKPOINTS",
    "METHODS",
    "SHAPES",
    "Breakpoints",
    "Shape",
    "fit_cost_curve",
    "fit_curve",
    "fit_sizes",
    "shape_of",
]
