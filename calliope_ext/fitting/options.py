"""What can be asked of a fit."""

import math
from collections.abc import Iterable
from numbers import Integral
from typing import Literal, get_args

from calliope_ext.errors import InputError
from calliope_ext.tables.names import listed, suggestion

Shape = Literal["any", "convex", "concave"]
Method = Literal["sve", "equidistant", "slsqp", "exact", "least_squares"]

METHODS: tuple[str, ...] = get_args(Method)
SHAPES: tuple[str, ...] = get_args(Shape)
DEFAULT_BREAKPOINTS = 4
MAX_BREAKPOINTS = 50

BEND = {"any": 0, "convex": 1, "concave": -1}
"""The sign that a shape asks of every change of slope."""


def check_options(
    method: str, breakpoints: int | None, tolerance: float | None, shapes: Iterable[str]
) -> None:
    """Refuse options that no curve can be fitted with."""
    for kind, name, known in [("method", method, METHODS), *(("shape", s, SHAPES) for s in shapes)]:
        if name not in known:
            raise InputError(
                f"`{name}` is no fitting {kind}. Choose one of {listed(known)}."
                + suggestion(str(name), known)
            )
    if breakpoints is not None and tolerance is not None:
        raise InputError("Give a number of breakpoints or a tolerance, not both.")
    if breakpoints is not None and not (
        isinstance(breakpoints, Integral) and 2 <= breakpoints <= MAX_BREAKPOINTS
    ):
        raise InputError(
            f"Cannot fit {breakpoints} breakpoints. Give a whole number from 2, a straight line, "
            f"to the limit of {MAX_BREAKPOINTS}."
        )
    if tolerance is not None and not 0 < tolerance < math.inf:
        raise InputError(
            f"Cannot fit to a tolerance of {tolerance}. Give the largest RMSE to accept, above 0 "
            "and in flow per unit of capacity."
        )
