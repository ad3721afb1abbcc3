"""Names that have moved to `backend.layout`."""

from calliope_ext.backend.layout import ABSENT, Key, Layout, flatten, series

__all__ = ["ABSENT", "Key", "Layout", "flatten", "series"]
