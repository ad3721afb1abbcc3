"""Which files of a folder are ours: those whose name and digest are in the folder's record.

The record names no folder and no time, so it holds for a folder that is moved or copied.
"""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Self

from calliope_ext.files.locks import PREFIX, RECORD, SCRATCH, WriteError
from calliope_ext.files.unrecorded import recognised


def digest_of(path: Path) -> str:
    """The SHA-256 of a file's bytes."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@dataclass
class Record:
    """What we wrote into one folder."""

    folder: Path
    digests: dict[str, list[str]] = field(default_factory=dict)
    """By name. A file has two while it is being replaced, so that a kill leaves it ours."""
    unverified: set[str] = field(default_factory=set)
    """The files that were there before the record, and that the user may have edited by then."""
    moved_here: set[str] = field(default_factory=set)
    """The files that we moved into this folder, as against those that the user had written here."""

    @classmethod
    def of(cls, folder: Path) -> Self:
        """The folder's record. If it has none, one of the files that are recognisably ours."""
        path = folder / RECORD
        if not path.exists():
            found = {file.name: [digest_of(file)] for file in recognised(folder)}
            return cls(folder, found, set(found))
        try:
            data = json.loads(path.read_text(encoding="utf-8"))
            return cls(
                folder, dict(data["sha256"]), set(data["unverified"]), set(data["moved_here"])
            )
        except (ValueError, KeyError, TypeError):
            raise WriteError(
                f"{path} should list the files that calliope-partload wrote, but is damaged. "
                "Remove it, or choose another folder."
            ) from None

    def owns(self, name: str) -> bool:
        """Whether the file is there, and as we wrote it."""
        path = self.folder / name
        if name not in self.digests or path.is_symlink() or not path.is_file():
            return False
        return digest_of(path) in self.digests[name]

    def objection(self, name: str) -> str | None:
        """Why the file must not be replaced, if it must not."""
        path = self.folder / name
        if not os.path.lexists(path) or self.owns(name):
            return None
        if path.is_dir():
            return f"{path} is a folder"
        if name in self.digests:
            return f"{path} has been changed since calliope-partload wrote it"
        return f"{path} was not written by calliope-partload"

    def save(self) -> None:
        """Write the record atomically. The caller holds the folder's lock."""
        if not self.digests:
            (self.folder / RECORD).unlink(missing_ok=True)
            return
        data = {
            "about": "calliope-partload replaces these files, and only while they are unchanged.",
            "sha256": self.digests,
            "unverified": sorted(self.unverified),
            "moved_here": sorted(self.moved_here),
        }
        scratch = self.folder / f"{SCRATCH}.record"
        scratch.write_text(json.dumps(data, indent=2, sort_keys=True) + "\n", encoding="utf-8")
        scratch.replace(self.folder / RECORD)


def our_files(folder: Path) -> list[Path]:
    """The files directly in `folder` that we wrote, and that are unchanged since."""
    record = Record.of(folder)
    present = sorted(folder.iterdir()) if folder.is_dir() else []
    return [
        path for path in present if record.owns(path.name) and path.name not in record.unverified
    ]


def objections(paths: Iterable[Path]) -> list[str]:
    """A clause for each of these files that is the user's, which says why. Nothing is locked."""
    record_of = cache(Record.of)
    found = (record_of(path.parent).objection(path.name) for path in dict.fromkeys(paths))
    return [objection for objection in found if objection is not None]


def holds_only_moved_files(folder: Path) -> bool:
    """Whether there is nothing at this path but files that we moved there, as they were."""
    if not os.path.lexists(folder):
        return True
    if folder.is_symlink() or not folder.is_dir():
        return False
    try:
        record = Record.of(folder)
    except WriteError:
        return False
    # The others are ours too, or what Finder and Explorer leave in a folder that they have shown.
    ignored = (PREFIX, ".DS_Store", "Thumbs.db")
    names = [path.name for path in folder.iterdir() if not path.name.startswith(ignored)]
    moved = record.moved_here - record.unverified
    return all(name in moved and record.owns(name) for name in names)
