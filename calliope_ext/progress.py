"""What a command prints as it works: its messages, a solve's progress, and the package's log."""

import codecs
import io
import logging
import os
import shutil
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

import click

from calliope_ext import words
from calliope_ext.unit_names import quantity

if TYPE_CHECKING:
    from calliope_ext.mip.outcome import Progress
    from calliope_ext.results.summary import Summary

_LOG_SECONDS, _QUIET_SECONDS = 5, 30
_PLAIN_SPELLINGS = {
    **{"−": "-", "–": "-", "—": "-", "×": "x", "÷": "/", "·": "*", "→": "->"},
    **{"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "€": "EUR"},
}
"""For the signs that Unicode does not decompose into plainer ones."""

_open_line_width = 0
"""The width of the progress line that the terminal's cursor is on, or 0 if there is none."""


def tolerate_any_encoding() -> None:
    """Print plainly what the output's encoding lacks, as `CO2` under Windows' code page 1252."""
    codecs.register_error("plain_spelling", _plain_spelling)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="plain_spelling")


def _plain_spelling(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    decomposed = unicodedata.normalize("NFKD", _PLAIN_SPELLINGS.get(character, character))
    return decomposed.encode("ascii", "ignore").decode() or "?", error.start + 1


def say(text: str = "", err: bool = False) -> None:
    """Print a line, in place of any progress line."""
    _wipe_open_line()
    _print(f"{text}\n", err)


def _print(text: str, err: bool) -> None:
    """The work goes on even if the terminal or the pipe has closed."""
    try:
        click.echo(text, err=err, nl=False)
    except OSError:
        stream = sys.stderr if err else sys.stdout
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())  # also for what is still buffered


def _wipe_open_line() -> None:
    global _open_line_width
    if _open_line_width:
        _print(f"\r{' ' * _open_line_width}\r", err=True)
        _open_line_width = 0


class _SayHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage(), err=True)


@contextmanager
def showing_log() -> Iterator[None]:
    """In the block, print the package's log, which says what the solver decided and why."""
    logger, handler = logging.getLogger("calliope_ext"), _SayHandler()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def figures(of: "Progress | Summary", unit: str = "") -> str:
    """The objective, bound and gap in one line.

    The gap is in money too and, where revenues offset the costs, as a share of turnover.

    Args:
        of: A step of a solve, or its summary.
        unit: The objective's unit.
    """

    def money(value: float | None) -> str:
        return "-" if value is None else quantity(value, unit, words.precise)

    gap = "-" if of.gap is None else f"{of.gap:.2%}"
    text = f"objective {money(of.objective)}  bound {money(of.bound)}  gap {gap}"
    if of.objective is not None and of.bound is not None and of.turnover:
        distance = abs(of.objective - of.bound)
        share = f"{distance / of.turnover:.2%}"
        is_rounding = distance <= 1e-9 * of.turnover
        detail = quantity(0 if is_rounding else distance, unit)
        if share != gap:
            detail += f", {share} of turnover"
        text += f" ({detail})"
    if of.objective is not None and of.penalty:
        text += f"  cost without the penalty {money(of.objective - of.penalty)}"
    return text


def _line(step: "Progress", unit: str) -> str:
    stage = f"{step.stage}, {step.detail}:" if step.detail else step.stage
    return f"{step.seconds:5.0f} s  {stage:<9} {figures(step, unit)}"


class ProgressLog:
    """An `on_progress` that passes on a line for each stage, and one every few seconds.

    Args:
        write: Takes each line.
        unit: The objective's unit.
        quiet: Pass on only two lines a minute.
    """

    def __init__(self, write: Callable[[str], None], unit: str = "", quiet: bool = False) -> None:
        self._write, self._unit, self._quiet = write, unit, quiet
        self._last: Progress | None = None

    def __call__(self, step: "Progress") -> None:
        last = self._last
        since = step.seconds - (last.seconds if last else 0)
        if self._quiet:
            due = since >= _QUIET_SECONDS
        else:
            due = not last or last.stage != step.stage or since >= _LOG_SECONDS
        if due:
            self._write(_line(step, self._unit))
            self._last = step


class ProgressLine:
    """An `on_progress` that rewrites one line of a terminal, and elsewhere is a `ProgressLog`.

    Args:
        unit: The objective's unit.
        quiet: Wipe the line when the block ends, or write a quiet log.
    """

    def __init__(self, unit: str = "", quiet: bool = False) -> None:
        log = ProgressLog(partial(say, err=True), unit, quiet)
        self._log = None if sys.stderr.isatty() else log
        self._unit, self._quiet = unit, quiet

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        global _open_line_width
        if _open_line_width and not self._quiet:
            _print("\n", err=True)
            _open_line_width = 0
        _wipe_open_line()

    def __call__(self, step: "Progress") -> None:
        global _open_line_width
        if self._log:
            self._log(step)
            return
        _open_line_width = width = shutil.get_terminal_size().columns - 1
        _print(f"\r{_line(step, self._unit)[:width]:<{width}}", err=True)
