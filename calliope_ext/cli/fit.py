"""`calliope-partload fit`: a curve file's breakpoints, without a model."""

import json
import warnings
from pathlib import Path

import click

from calliope_ext.curves import Curve, CurveSet, read_curve, shape_of
from calliope_ext.curves.efficiency import in_words, presumed_efficiencies
from calliope_ext.errors import PartLoadWarning
from calliope_ext.fitting import DEFAULT_BREAKPOINTS, METHODS, SHAPES, Breakpoints, Shape, fit_sizes


@click.command()
@click.argument("curve", type=click.Path(path_type=Path))
@click.option(
    "--breakpoints",
    type=int,
    metavar="N",
    help=f"The most breakpoints to use, ends included.  [default: {DEFAULT_BREAKPOINTS}]",
)
@click.option(
    "--tolerance",
    type=float,
    metavar="RMSE",
    help="Use the fewest breakpoints that meet this error, in flow per unit of capacity.",
)
@click.option(
    "--method",
    type=click.Choice(METHODS),
    default="least_squares",
    show_default=True,
    help="How to place the breakpoints.",
)
@click.option(
    "--shape",
    type=click.Choice(SHAPES),
    default="any",
    show_default=True,
    help="The way every fit must bend.",
)
@click.option("--shared", is_flag=True, help="Fit all columns on the same loads, as sos2 does.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@click.option(
    "--plot",
    type=click.Path(path_type=Path, dir_okay=False),
    help="Draw curve, fit and residual to this .png, .svg or .pdf file.",
)
def fit(
    curve: Path,
    breakpoints: int | None,
    tolerance: float | None,
    method: str,
    shape: Shape,
    shared: bool,
    as_json: bool,
    plot: Path | None,
) -> None:
    """Show how the curve file CURVE is read, and fit straight pieces to it."""
    curves = read_curve(curve)
    fits = fit_sizes(
        curves,
        method=method,
        breakpoints=breakpoints,
        tolerance=tolerance,
        shape=shape,
        shared=shared,
    )
    if plot:
        from calliope_ext.fitting.plot import save_plot

        save_plot(plot, curves, fits, title=f"{curve.name}, fitted by {method}")

    _show_reading(curve, curves, err=as_json)
    sizes = [f"{size:.12g}" for size in curves.sizes] or [""]
    tables, records = [], {}
    for size, true, by_name in zip(sizes, curves.curves, fits, strict=True):
        records[size] = {name: each.to_dict() for name, each in by_name.items()}
        for name, each in by_name.items():
            label = f"{name} at size {size}" if size else name
            tables.append(_table(label, true, name, each))
            piece = each.wrong_piece(shape)
            if piece:
                warnings.warn(
                    f"the {method} fit of {label} is not {shape} at piece {piece}. "
                    "slsqp, exact and least_squares can keep a shape.",
                    PartLoadWarning,
                    stacklevel=1,
                )
    if as_json:
        click.echo(json.dumps(records if curves.sizes else records[""]))
    else:
        click.echo("\n\n".join(tables))


def _show_reading(path: Path, curves: CurveSet, err: bool) -> None:
    lines = [path.name, *curves.readings]
    if curves.relative:
        lines.append("a shape alone, which a tech's own efficiency scales")
    efficiencies = presumed_efficiencies(curves)
    for place, line in enumerate(in_words(efficiencies, curves.multipliers)):
        is_relative = curves.relative and place < len(efficiencies)
        lines.append(f"{line}, relative to rated" if is_relative else line)
    for efficiency in efficiencies:
        why = efficiency.why_implausible()
        if why and not curves.relative:
            message = f"{path} is not physical if its flows are in one unit: {why}."
            warnings.warn(f"{message} Check its units.", PartLoadWarning, stacklevel=1)
    click.echo("\n  ".join(lines) + "\n", err=err)


def _table(label: str, curve: Curve, column: str, fitted: Breakpoints) -> str:
    return "\n".join(
        [
            f"{label}: {shape_of(curve, column)} curve, {len(fitted.load)} breakpoints, "
            f"RMSE {fitted.rmse:.3g}",
            f"  {'load':<8}flow",
            *(f"  {x:<8.4f}{y:.6g}" for x, y in zip(fitted.load, fitted.flow, strict=True)),
        ]
    )
