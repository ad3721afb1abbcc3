"""A table as text, and the log of how it is being read."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

from calliope_ext.errors import InputError, Note, PartLoadWarning
from calliope_ext.tables.headings import Heading, parse_heading


class ColumnError(InputError):
    """A refusal that another header could mend."""


@dataclass
class ReadingLog:
    """What was made of each part of a file. The parts of one table share it."""

    source: str
    lines: dict[str, str] = field(default_factory=dict)

    def say(self, subject: str, meaning: str) -> None:
        """Record how a part was read, for the commands to show. The first word on it holds."""
        self.lines.setdefault(subject, meaning)

    def note(self, subject: str, meaning: str, kind: type[PartLoadWarning] = Note) -> None:
        """Record how a part was read, and warn of it, since a modeller must not miss it."""
        if subject not in self.lines:
            warnings.warn(f"{self.source}, {subject}: {meaning}.", kind, stacklevel=2)
        self.say(subject, meaning)

    @property
    def readings(self) -> tuple[str, ...]:
        return tuple(f"{subject}: {meaning}" for subject, meaning in self.lines.items())


@dataclass(frozen=True, eq=False)
class Column:
    """A header and its cells."""

    heading: Heading
    cells: Sequence[str]

    @classmethod
    def of(cls, header: str, cells: Sequence[str]) -> Self:
        return cls(parse_heading(header), cells)

    @property
    def label(self) -> str:
        """The header, for a message."""
        return f"`{self.heading.text[:80]}`"


@dataclass(frozen=True)
class Sheet:
    """The `key` column that says what each row is for, and the others."""

    log: ReadingLog
    places: Sequence[str]
    """Where the file has each row: `row 3`, or `column C` if its loads run across."""
    key: Column
    columns: Sequence[Column]
    titles: Sequence[str] = ()
    """The lines above the header."""
    blank: Sequence[Column] = ()
    """The columns that have a header and nothing under it. They are not among `columns`."""
    key_is_implied: bool = False
    """Whether the file lacks the `key` column, and the reader has filled one in."""

    @property
    def source(self) -> str:
        return self.log.source

    def row_error(self, index: int, cause: str, kind: type[InputError] = InputError) -> InputError:
        """An error that names the file and the row."""
        return kind(f"{self.source}, {self.places[index]}: {cause}")

    def column_error(self, column: Column, cause: str) -> ColumnError:
        """An error that names the file and the column."""
        return ColumnError(f"{self.source}: column {column.label} {cause}")

    def only(self, rows: Iterable[int]) -> Self:
        """The table with these rows alone."""
        kept = list(rows)
        key, *columns = (
            replace(column, cells=[column.cells[row] for row in kept])
            for column in (self.key, *self.columns)
        )
        return replace(self, places=[self.places[row] for row in kept], key=key, columns=columns)

    def without(self, columns: Iterable[Column]) -> Self:
        gone = list(columns)
        return replace(self, columns=[column for column in self.columns if column not in gone])
