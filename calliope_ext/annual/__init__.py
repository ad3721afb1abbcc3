"""One design for a whole year: sized on typical days, and operated through every timestep."""

from calliope_ext.annual.comparison import Annual, DesignYear
from calliope_ext.annual.design import design_for_year

__all__ = ["Annual", "DesignYear", "design_for_year"]
