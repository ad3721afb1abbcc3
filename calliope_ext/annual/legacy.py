"""What `annual` takes and writes only because the first release, which sized on typical days, did.

Nothing in the package reads any of it.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import click

from calliope_ext.errors import InputError, Note
from calliope_ext.files import write_csv

TYPICAL_DAYS, ROUNDS = 6, 3
FILES = ("days.csv", "rounds.csv")


@dataclass(frozen=True)
class Round:
    """A design's operation through the whole year: a row of `rounds.csv`."""

    design: str
    check: str
    days_sized_on: int
    unmet_energy: float
    surplus_energy: float
    days_added: int
    seconds: float


def flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """`--typical-days` and `--rounds`, which the command never sees."""

    def note(_: click.Context, option: click.Parameter, value: int) -> None:
        note_unused(**{str(option.name): value})

    for flag, default in (("--typical-days", TYPICAL_DAYS), ("--rounds", ROUNDS)):
        click.option(flag, default=default, hidden=True, expose_value=False, callback=note)(command)
    return command


def note_unused(**given: int) -> None:
    for name, value in given.items():
        if value < 1:
            raise InputError(f"`{name}` must be 1 or more, not {value}.")
        if value != {"typical_days": TYPICAL_DAYS, "rounds": ROUNDS}[name]:
            message = f"`{name}` has no effect: both designs are sized on every day of the horizon."
            warnings.warn(message, Note, stacklevel=3)


def days_and_rounds(timesteps: Any, designs: dict[str, Any], seconds: float) -> tuple[Any, Any]:
    """Those fields of `Annual`, from the designs' summaries. Each day stands for itself."""
    days = timesteps.normalize().unique().to_frame(index=False, name="day")
    rounds = tuple(
        Round(name, "operation", len(days), own["unmet_energy"], own["surplus_energy"], 0, seconds)
        for name, own in designs.items()
        if own["annual_cost"] is not None
    )
    return days.assign(represented_by=days.day, weight=1, reason="all days"), rounds


def sizing_keys(summary: Any) -> dict[str, Any]:
    """A design's keys that repeat the summary of its sizing."""
    return {f"typical_day_{key}": getattr(summary, key) for key in ("objective", "bound", "gap")}


def save(annual: Any, folder: Path) -> dict[str, int]:
    """Write the files, and give the keys for `summary.json`."""
    import pandas as pd

    rounds = pd.DataFrame(annual.rounds, columns=[item.name for item in fields(Round)])
    for name, table in zip(FILES, (annual.days, rounds), strict=True):
        write_csv(folder / name, table)
    return {"days": len(annual.days), "days_sized_on": int((annual.days.weight > 0).sum())}
