"""The progress line of a solve."""

import os
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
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


def say(text: str = "", err: bool = False, nl: bool = True) -> None:
    """`click.echo`, after which the work goes on even if the terminal or the pipe has closed."""
    try:
        click.echo(text, err=err, nl=nl)
    except OSError:
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:  # also for what is buffered
            os.dup2(nowhere.fileno(), (sys.stderr if err else sys.stdout).fileno())


def figures(of: "Progress | Summary", unit: str = "") -> str:
    """The gap is in money too and, where revenues offset the costs, as a share of turnover."""
    objective, bound, penalty, turnover = of.objective, of.bound, of.penalty, of.turnover

    def money(value: float | None) -> str:
        return "-" if value is None else quantity(value, unit, words.precise)

    gap = "-" if of.gap is None else f"{of.gap:.2%}"
    text = f"objective {money(objective)}  bound {money(bound)}  gap {gap}"
    if objective is not None and bound is not None and turnover:
        between = abs(objective - bound)
        share = f"{between / turnover:.2%}"
        amount = quantity(between * (between > 1e-9 * turnover), unit)
        text += f" ({amount}{f', {share} of turnover' * (share != gap)})"
    if objective is not None and penalty:
        text += f"  cost without the penalty {money(objective - penalty)}"
    return text


def _line(step: "Progress", unit: str) -> str:
    stage = f"{step.stage}, {step.detail}:" if step.detail else step.stage
    return f"{step.seconds:5.0f} s  {stage:<9} {figures(step, unit)}"


class ProgressLog:
    """Passes on a line for each stage and one every few seconds; if `quiet`, two a minute."""

    def __init__(self, write: Callable[[str], None], unit: str = "", quiet: bool = False) -> None:
        """`unit` is the objective's."""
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
    """Rewrites one line of a terminal, which `quiet` wipes at the end. Elsewhere it is a log."""

    def __init__(self, unit: str = "", quiet: bool = False) -> None:
        log = ProgressLog(partial(say, err=True), unit, quiet)
        self._log = None if sys.stderr.isatty() else log
        self._unit, self._quiet, self._width = unit, quiet, 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._width:
            say(f"\r{' ' * self._width}\r" if self._quiet else "\n", nl=False, err=True)

    def __call__(self, step: "Progress") -> None:
        if self._log:
            self._log(step)
            return
        self._width = width = shutil.get_terminal_size().columns - 1
        say(f"\r{_line(step, self._unit)[:width]:<{width}}", nl=False, err=True)
