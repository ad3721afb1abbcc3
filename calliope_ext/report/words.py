"""The former place of `calliope_ext.words`, for as long as the study imports it."""

from calliope_ext.unit_names import Units  # noqa: F401
from calliope_ext.words import *  # noqa: F403
