"""What a part-load curve is, and reading one from a file."""

from calliope_ext.curves.cost_curve import CostCurve
from calliope_ext.curves.cost_file import read_cost_curve
from calliope_ext.curves.curve import Curve, shape_of
from calliope_ext.curves.curve_set import CurveSet
from calliope_ext.curves.multipliers import Multipliers
from calliope_ext.curves.reading import files_of, read_curve

__all__ = [
    "CostCurve",
    "Curve",
    "CurveSet",
    "Multipliers",
    "files_of",
    "read_cost_curve",
    "read_curve",
    "shape_of",
]
