"""The progress line of a solve."""

import shutil
import sys
from typing import TYPE_CHECKING, Self

import click

if TYPE_CHECKING:
    from calliope_ext.solving.outcome import Progress

_LOG_SECONDS = 5


def figures(objective: float | None, bound: float | None, gap: float | None) -> str:
    shown = [("objective", objective, ".7g"), ("bound", bound, ".7g"), ("gap", gap, ".2%")]
    return "  ".join(
        f"{name} {'-' if value is None else format(value, style)}" for name, value, style in shown
    )


class ProgressLine:
    """Rewrites one line of a terminal; in a log, adds one for each stage and every few seconds."""

    def __init__(self) -> None:
        self._in_place = sys.stderr.isatty()
        self._last: Progress | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._in_place and self._last:
            click.echo(err=True)

    def __call__(self, step: "Progress") -> None:
        numbers = figures(step.objective, step.bound, step.gap)
        text = f"{step.seconds:5.0f} s  {step.stage:<9} {numbers}"
        last = self._last
        if self._in_place:
            width = shutil.get_terminal_size().columns - 1
            click.echo(f"\r{text[:width]:<{width}}", nl=False, err=True)
        elif last and last.stage == step.stage and step.seconds < last.seconds + _LOG_SECONDS:
            return
        else:
            click.echo(text, err=True)
        self._last = step
