"""Solving a Calliope model that has part-load units, with a proven gap."""

from calliope_ext.solving.driver import backend_of, relaxation_bound, solve
from calliope_ext.solving.outcome import Outcome, Progress, SolveOptions

__all__ = ["Outcome", "Progress", "SolveOptions", "backend_of", "relaxation_bound", "solve"]
