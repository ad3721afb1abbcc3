"""What the front still imports."""

from calliope_ext.results.comparison import cautions as doubts

__all__ = ["doubts"]
