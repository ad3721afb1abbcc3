"""Solving a Calliope model that has part-load units, with a proven gap."""

from calliope_ext.solving.outcome import Outcome, Progress, SolveOptions
from calliope_ext.solving.solve_model import backend_of, relaxation_bound, solve

__all__ = ["Outcome", "Progress", "SolveOptions", "backend_of", "relaxation_bound", "solve"]
