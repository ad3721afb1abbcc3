"""What a schedule really costs, once its units follow their true curves."""

from calliope_ext.expost.analysis import analyse
from calliope_ext.expost.findings import ExPost, read_expost
from calliope_ext.expost.running import unit_loads

__all__ = ["ExPost", "analyse", "read_expost", "unit_loads"]
