"""Names that have moved."""

from calliope_ext.results.expost.analysis import solved_model
from calliope_ext.results.unit_flows import UnitFlows as Running

__all__ = ["Running", "solved_model"]
