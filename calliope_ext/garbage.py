"""Sparing a command or a workflow's job the garbage collector's walks over its large libraries.

That saves 1 to 2 s in each. It changes the whole process, so the Python API never does it.
"""

import atexit
import gc

_ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


def collect_seldom() -> None:
    """Collect cycles less often from now on, and not at all as the process ends."""
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
