"""A name that has moved."""

from calliope_ext.solve.truegap.solve import note_unused

__all__ = ["note_unused"]
