"""What a schedule really costs, once its units follow their true curves."""

from calliope_ext.results.expost.analysis import analyse, unit_loads
from calliope_ext.results.expost.findings import ExPost, read_expost

__all__ = ["ExPost", "analyse", "read_expost", "unit_loads"]
