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

if TYPE_CHECKING:
    from calliope_ext.runs.folder import Summary
    from calliope_ext.solving.outcome import Progress

_LOG_SECONDS = 5


def say(text: str = "", err: bool = False, nl: bool = True) -> None:
    """`click.echo`, after which the work goes on even if the terminal or the pipe has closed."""
    try:
        click.echo(text, err=err, nl=nl)
    except OSError:
        with suppress(OSError), Path(os.devnull).open("w") as nowhere:  # also for what is buffered
            os.dup2(nowhere.fileno(), (sys.stderr if err else sys.stdout).fileno())


def figures(of: "Progress | Summary") -> str:
    """The gap is in money and in turnover too, since revenues may cancel the costs."""
    objective, bound, penalty, turnover = of.objective, of.bound, of.penalty, of.turnover
    shown = [("objective", objective, ".7g"), ("bound", bound, ".7g"), ("gap", of.gap, ".2%")]
    text = "  ".join(
        f"{name} {'-' if value is None else format(value, style)}" for name, value, style in shown
    )
    if objective is not None and bound is not None and turnover:
        money = abs(objective - bound)
        digits = f"{money:.0f}" if 1e3 <= money < 1e9 else f"{money:.3g}"
        text += f" ({digits}, {money / turnover:.2%} of turnover)"
    if objective is not None and penalty:
        text += f"  cost without the penalty {objective - penalty:.7g}"
    return text


def _line(step: "Progress") -> str:
    stage = f"{step.stage}, {step.detail}:" if step.detail else step.stage
    return f"{step.seconds:5.0f} s  {stage:<9} {figures(step)}"


class ProgressLog:
    """Passes on a line for each stage, and one every few seconds."""

    def __init__(self, write: Callable[[str], None]) -> None:
        self._write = write
        self._last: Progress | None = None

    def __call__(self, step: "Progress") -> None:
        last = self._last
        if not last or last.stage != step.stage or step.seconds >= last.seconds + _LOG_SECONDS:
            self._write(_line(step))
            self._last = step


class ProgressLine:
    """Rewrites one line of a terminal; anywhere else, it is a log."""

    def __init__(self) -> None:
        self._log = None if sys.stderr.isatty() else ProgressLog(partial(say, err=True))
        self._drawn = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            say(err=True)

    def __call__(self, step: "Progress") -> None:
        if self._log:
            self._log(step)
            return
        width = shutil.get_terminal_size().columns - 1
        say(f"\r{_line(step)[:width]:<{width}}", nl=False, err=True)
        self._drawn = True
