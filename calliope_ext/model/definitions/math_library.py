"""Moved to `calliope_ext.model.math_library`."""

from calliope_ext.model.math_library import Math, library, names_in

__all__ = ["Math", "library", "names_in"]
