"""Solving with a design held: first miss as little as possible, then cost as little as possible."""

from calliope_ext.solve.holding.design import GivenDesign, hold
from calliope_ext.solve.holding.last_resort import LastResort, Stage, with_wide_limits

__all__ = ["GivenDesign", "LastResort", "Stage", "hold", "with_wide_limits"]
