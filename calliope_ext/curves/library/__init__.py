"""Curves for those who have no datasheet: generic ones, and real machines from other packages."""

from calliope_ext.curves.library.entry import Entry
from calliope_ext.curves.library.search import entries, find_entry, missing_packages, search

__all__ = ["Entry", "entries", "find_entry", "missing_packages", "search"]
