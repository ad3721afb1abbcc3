"""The `calliope-partload` command. Commands import on demand, so `fit` never loads Calliope."""

import atexit
import gc
import sys
import warnings
from typing import Any

import click

from calliope_ext.cli.annual import annual
from calliope_ext.cli.benchmark import benchmark
from calliope_ext.cli.check import check
from calliope_ext.cli.compare import compare
from calliope_ext.cli.curves import curves
from calliope_ext.cli.expost import expost
from calliope_ext.cli.feasibility import feasibility
from calliope_ext.cli.fit import fit
from calliope_ext.cli.front import front
from calliope_ext.cli.new import new
from calliope_ext.cli.prepare import prepare
from calliope_ext.cli.run import WARNED, run
from calliope_ext.errors import InputError, Note, PartLoadWarning, shortened
from calliope_ext.progress import say

BAD_INPUT = 2


class _Commands(click.Group):
    """Shows bad input as one paragraph and a warning as one line, without a traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        said: list[str] = ctx.meta.setdefault(WARNED, [])

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            kind = "Note" if isinstance(message, Note) else "Warning"
            if (text := str(message).strip()) not in said:
                said.append(text)
                say(f"{kind}: {shortened(text)}", err=True)

        with warnings.catch_warnings():
            warnings.simplefilter("default", PartLoadWarning)
            warnings.showwarning = show
            try:
                return super().invoke(ctx)
            except (InputError, OSError) as error:
                if isinstance(error, BrokenPipeError):
                    raise
                say(f"Error: {error}", err=True)
                sys.exit(BAD_INPUT)


@click.group(
    cls=_Commands,
    commands=[
        *(check, prepare, run, expost, feasibility, compare, front, annual),
        *(fit, curves, new, benchmark),
    ],
)
@click.version_option(package_name="calliope-partload")
def main() -> None:
    """Size and schedule Calliope techs on their part-load curves."""
    # The collector would walk the imported libraries many times, and once more at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
