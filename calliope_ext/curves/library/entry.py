"""One curve of the library."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from calliope_ext.curves.machine import Machine
from calliope_ext.tables.names import LIBRARY


@dataclass(frozen=True)
class LibraryEntry:
    """`build` takes what messages call the curve, and a line that says what it is."""

    name: str
    kind: str
    rating: float | None
    """The output in kW, if it is one real machine."""
    efficiency: float | None
    """At full load, as rated."""
    source: str
    build: Callable[[str, str], Machine]

    def machine(self) -> Machine:
        return self.build(LIBRARY + self.name, f"{self.kind}, from {self.source}")


def as_name(*parts: object) -> str:
    """Parts in lower case, joined by hyphens."""
    text = "-".join(str(part) for part in parts if part)
    return re.sub(r"[^a-z0-9.]+", "-", text.casefold()).strip("-")


def package_file(package: str, name: str) -> Path | None:
    """A data file of an installed package, which is not imported."""
    spec = find_spec(package)
    folders = (spec and spec.submodule_search_locations) or []
    return next((path for at in folders if (path := Path(at, name)).is_file()), None)
