"""The progress line of a solve."""

import shutil
import sys
from typing import TYPE_CHECKING, Self

import click

if TYPE_CHECKING:
    from calliope_ext.solving.outcome import Progress

_LOG_SECONDS = 5


def figures(
    objective: float | None,
    bound: float | None,
    gap: float | None,
    penalty: float | None = None,
    turnover: float | None = None,
) -> str:
    """The gap is in money and in turnover too, since revenues may cancel the costs."""
    shown = [("objective", objective, ".7g"), ("bound", bound, ".7g"), ("gap", gap, ".2%")]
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
        numbers = figures(step.objective, step.bound, step.gap, step.penalty, step.turnover)
        text = f"{step.seconds:5.0f} s  {step.stage:<9} {numbers}  {step.detail}".rstrip()
        last = self._last
        if self._in_place:
            width = shutil.get_terminal_size().columns - 1
            click.echo(f"\r{text[:width]:<{width}}", nl=False, err=True)
        elif last and last.stage == step.stage and step.seconds < last.seconds + _LOG_SECONDS:
            return
        else:
            click.echo(text, err=True)
        self._last = step
