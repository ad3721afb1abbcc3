"""Marks for single cases of a test."""

import pytest


def slow(*cases):
    """Parameters that are left to `make test-all`."""
    each = (case if isinstance(case, tuple) else (case,) for case in cases)
    return [pytest.param(*case, marks=pytest.mark.slow) for case in each]
