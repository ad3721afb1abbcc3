"""What ignoring part load costs over a year: two designs, both operated on the curves."""

from calliope_ext.annual.comparison import Annual, DesignYear
from calliope_ext.annual.design import design_for_year

__all__ = ["Annual", "DesignYear", "design_for_year"]
