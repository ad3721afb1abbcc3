"""The `calliope-partload` command.

Each module here defines the command of its own name, and imports what that needs only when it is
run, so that `--help` and `fit` never load Calliope.
"""

import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Any

import click

from calliope_ext.cli.options import shown_warnings
from calliope_ext.errors import InputError, Note, PartLoadWarning, shortened
from calliope_ext.garbage import collect_seldom
from calliope_ext.progress import say, tolerate_any_encoding

BAD_INPUT = 2
"""The exit code after a refusal or a failed write."""
_NOT_COMMANDS = ("__main__", "loading", "options")


class _Commands(click.Group):
    """Shows bad input as one paragraph and a warning as one line, without a traceback."""

    def main(self, *args: Any, **kwargs: Any) -> Any:
        collect_seldom()
        tolerate_any_encoding()
        return super().main(*args, **kwargs)

    def invoke(self, ctx: click.Context) -> Any:
        shown = shown_warnings()

        def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
            kind = "Note" if isinstance(message, Note) else "Warning"
            text = str(message).strip()
            if text not in shown:
                shown.append(text)
                say(f"{kind}: {shortened(text)}", err=True)

        with warnings.catch_warnings():
            warnings.simplefilter("default", PartLoadWarning)
            warnings.showwarning = show_once
            try:
                return super().invoke(ctx)
            except BrokenPipeError:  # which click ends in silence
                raise
            except (InputError, OSError) as error:
                say(f"Error: {error}", err=True)
                sys.exit(BAD_INPUT)


def _commands() -> list[click.Command]:
    names = [one.name for one in pkgutil.iter_modules(__path__) if one.name not in _NOT_COMMANDS]
    return [getattr(import_module(f"{__name__}.{name}"), name) for name in names]


@click.group(cls=_Commands, commands=_commands())
@click.version_option(package_name="calliope-partload")
def main() -> None:
    """Size and schedule Calliope techs on their part-load curves."""
