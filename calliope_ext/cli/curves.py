"""`calliope-partload curves`: search the library."""

from collections.abc import Sequence

import click


@click.command()
@click.argument("words", nargs=-1, metavar="[WORD]...")
def curves(words: tuple[str, ...]) -> None:
    """Search the library for curves with every WORD. A number is a rating in kW.

    Give a tech one with `part_load_curve: library:NAME`. Without words, list the generic ones.
    """
    from calliope_ext.curves.library import entries, generic, missing_packages, search
    from calliope_ext.tables.names import LIBRARY

    found = search(words) if words else generic.ENTRIES
    rows = [
        (
            LIBRARY + entry.name,
            f"{entry.rating:.4g} kW" if entry.rating else "any",
            f"{entry.efficiency:.3g}" if entry.efficiency else "shape",
            entry.kind,
            entry.source,
        )
        for entry in found
    ]
    if rows:
        _print_aligned([("name", "rating", "efficiency", "kind", "source"), *rows])
    else:
        click.echo(f"No curve has all of: {' '.join(words)}. Try fewer words.")
    more = 0 if words else len(entries()) - len(found)
    if more:
        click.echo(f"\nSearch {more} more by word and rating, as in `curves screw 500`.")
    advice = missing_packages()
    if advice:
        click.echo(f"Note: {advice}", err=True)


def _print_aligned(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(map(str.ljust, row, widths)).rstrip())
