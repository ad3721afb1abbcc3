"""A report's parts, and the self-contained HTML page that holds them."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Literal, NamedTuple, Self

import jinja2
import pandas as pd
from markupsafe import Markup, escape
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from calliope_ext.files import atomic_path, write_csv, write_text
from calliope_ext.results.horizon import Horizon
from calliope_ext.unit_names import titled
from calliope_ext.words import amount, span

MOST_ROWS = 200
"""A page shows no more of a table than this."""


@dataclass(frozen=True)
class Text:
    """A paragraph. Words between backticks are set as code."""

    text: str
    tone: Literal["plain", "lead", "caption", "note", "warning"] = "plain"


class Fact(NamedTuple):
    """One figure in large type, with a label above it and a detail below."""

    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Facts:
    """A row of figures."""

    facts: Sequence[Fact]


@dataclass(frozen=True)
class Finding:
    """A claim, with the verdict on it, the evidence, and the rule by which it was judged."""

    claim: str
    verdict: Literal["held", "not held", "not decided"]
    evidence: Sequence[str]
    rule: str


@dataclass(frozen=True, eq=False)
class Table:
    """A table for a page, a sheet or a CSV file. Only the page rounds it, by `formats`."""

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    formats: Mapping[str, Callable[[float], str]] = field(default_factory=dict)
    grouped: int = 0
    """How many leading columns show a value only where it changes."""
    quoted: Sequence[str] = ()
    """The columns that come from elsewhere, and so are set apart."""
    folded: bool = False
    """Whether the page shows only its title until that is clicked."""
    total: bool = False
    """Whether the last row is a total."""
    bars: str | None = None
    """A column whose numbers the page also draws, as bars at the end of the rows."""
    missing: str = "–"
    """What the page shows in an empty cell."""
    estimate: str = ""
    """Why the table's figures are estimates, if they are."""

    def is_numeric(self, column: str) -> bool:
        return column in self.formats or pd.api.types.is_numeric_dtype(self.frame[column])

    def bar_lengths(self) -> list[float]:
        """The length of each row's bar, from −1 to 1. A total has none."""
        values = self.frame[self.bars].fillna(0.0)
        if self.total:
            values = values.iloc[:-1]
        return [*(values / (values.abs().max() or 1.0)), 0.0]

    def rows(self) -> Iterator[list[str]]:
        """The text of each cell that the page shows."""
        above: tuple[object, ...] = ()
        for row in self.frame.head(MOST_ROWS).itertuples(index=False):
            yield [
                "" if i < self.grouped and row[: i + 1] == above[: i + 1] else self._cell(*cell)
                for i, cell in enumerate(zip(self.frame.columns, row, strict=True))
            ]
            above = row

    def _cell(self, column: str, value: object) -> str:
        if pd.isna(value):
            return self.missing
        if isinstance(value, Real):
            return self.formats.get(column, amount)(float(value))
        return f"{value:%d %b %Y, %H:%M}" if isinstance(value, pd.Timestamp) else str(value)

    def save(self, folder: Path) -> None:
        write_csv(folder / f"{self.name}.csv", self.frame)

    def scaled_from(self, horizon: Horizon) -> Self:
        """Mark a table of yearly figures as an estimate, if the horizon is less than a year."""
        if not horizon.is_estimate:
            return self
        return replace(self, estimate=f"estimate, scaled up from {span(horizon.hours)}")

    def with_units(self, units: Mapping[str, str | Iterable[str]]) -> Self:
        """Put each column's unit in its header or, where its rows differ in that, beside it."""
        frame, headers = self.frame.copy(), {}
        for column in (column for column in units if column in frame):
            given = units[column]
            rows = pd.Series(given if isinstance(given, str) else list(given), frame.index, str)
            rows = rows[frame[column].notna()]
            if rows.nunique() > 1:
                frame.insert(frame.columns.get_loc(column) + 1, f"{column}: unit", rows)
            else:
                headers[column] = titled(column, "".join(rows[:1]))
        return replace(
            self,
            frame=frame.rename(columns=headers),
            formats={headers.get(column, column): form for column, form in self.formats.items()},
            bars=self.bars and headers.get(self.bars, self.bars),
        )


@dataclass(frozen=True, eq=False)
class Chart:
    """A figure with its title and caption. Its `name` is that of its files and its anchor."""

    name: str
    title: str
    caption: str
    figure: Figure

    @cached_property
    def svg(self) -> str:
        return to_svg(self.figure)

    @property
    def uri(self) -> str:
        """The SVG as an image, which can neither clash with another's ids nor run anything."""
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg.encode()).decode()

    def save(self, folder: Path) -> None:
        write_text(folder / f"{self.name}.svg", self.svg)
        with atomic_path(folder / f"{self.name}.png") as scratch:
            self.figure.savefig(scratch, dpi=150)


@dataclass(frozen=True)
class Columns:
    """Small tables side by side, where the page is wide enough."""

    tables: Sequence[Table]


type PageBlock = Text | Facts | Finding | Table | Chart | Columns


class Section:
    """A heading over some blocks. A table without rows is left out, as is an empty section."""

    def __init__(self, title: str, blocks: Iterable[PageBlock], part: str = "") -> None:
        """`part` is a heading over this section and the next ones that have the same."""
        self.title, self.part = title, part
        self.blocks = [b for b in blocks if not (isinstance(b, Table) and b.frame.empty)]


@dataclass(frozen=True)
class Page:
    """A whole report: a first screen, and sections below it."""

    title: str
    subtitle: str
    opening: Sequence[PageBlock]
    sections: Sequence[Section]
    footer: str = ""

    def blocks[T](self, kind: type[T]) -> list[T]:
        """The blocks of one kind, in the order of the page."""
        blocks = [*self.opening, *(b for section in self.sections for b in section.blocks)]
        flat: list[PageBlock] = []
        for block in blocks:
            flat += block.tables if isinstance(block, Columns) else [block]
        return [block for block in flat if isinstance(block, kind)]

    def write(self, path: Path) -> Path:
        """Write the page as one HTML file, and return its path."""
        templates = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        templates.filters |= {"kind": lambda block: type(block).__name__, "prose": _prose}
        html = templates.get_template("page.html").render(
            page=self, sections=[s for s in self.sections if s.blocks], most_rows=MOST_ROWS
        )
        write_text(path, html)
        return path


def to_svg(figure: Figure) -> str:
    """Draw a figure as SVG. Its layout is then fixed, so that saving it again is quick."""
    for axis in (axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)):
        if type(axis.get_major_formatter()) is ScalarFormatter:
            axis.set_major_formatter(lambda value, _: amount(round(value, 12), 8))
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    out = io.StringIO()
    figure.savefig(out, format="svg", metadata={"Date": None, "Creator": None})
    return re.sub(r'(<path [^<>"]*(?:"[^"]*" )?d=")([^"]*)', _compact, out.getvalue())


def _compact(path: re.Match[str]) -> str:
    """An SVG path at a tenth of a point, with its steps as `H` and `V`: a quarter of the size."""
    parts, at = [path[1]], None
    for command, numbers in re.findall(r"([A-Za-z])([^A-Za-z]*)", path[2]):
        to = [f"{float(number):.1f}".removesuffix(".0") for number in numbers.split()]
        if command != "L" or not at or (to[0] != at[0] and to[1] != at[1]):
            parts.append(command + " ".join(to))
        elif to != at:
            parts.append(f"H{to[0]}" if to[1] == at[1] else f"V{to[1]}")
        at = to[-2:]
    return "".join(parts)


def _prose(text: str) -> Markup:
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))
