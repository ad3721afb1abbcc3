"""The version of the files that the plugin writes, and reading them back."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from calliope_ext.errors import InputError

FORMAT_VERSION = 1


def read_versioned(path: Path) -> dict[str, Any]:
    """Read one of our JSON files, and refuse it if it is damaged or of a later format."""
    try:
        data = json.loads(path.read_text(encoding="utf-8"))
    except FileNotFoundError:
        raise InputError(
            f"{path} does not exist. Give the folder that `calliope-partload run` wrote."
        ) from None
    except ValueError as error:
        raise InputError(f"{path} is not valid JSON ({error}). Write it again.") from None
    check_version(data, path)
    return data


def check_version(data: Any, path: Path) -> None:
    """Refuse the contents of the file `path` unless this release can read their format."""
    version = data.get("format_version") if isinstance(data, Mapping) else None
    if not isinstance(version, int):
        raise InputError(f"{path} has no `format_version`, so calliope-partload did not write it.")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this calliope-partload reads up to "
            f"{FORMAT_VERSION}. Upgrade calliope-partload, or write the file again."
        )
