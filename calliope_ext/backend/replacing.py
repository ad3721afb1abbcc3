"""Changing another package for the length of a block.

Its calls and `imports.py` are therefore the whole list of changes to check on an upgrade.
"""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def replaced(owner: object, name: str, value: object) -> Iterator[None]:
    """Within the block, an attribute of `owner` has another value."""
    getattr(owner, name)  # a name that has gone in an upgrade must not pass unnoticed
    inherited, original = name not in vars(owner), vars(owner).get(name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        if inherited:
            delattr(owner, name)
        else:
            setattr(owner, name, original)
