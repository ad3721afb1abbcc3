"""The options that several commands share, and what the running command remembers."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, get_args

import click

from calliope_ext.fitting import DEFAULT_BREAKPOINTS, METHODS
from calliope_ext.mip.outcome import SolveOptions, Strategy
from calliope_ext.model.units.unit import FORMULATIONS
from calliope_ext.progress import showing_log

_Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def _all_of(*decorators: _Decorator) -> _Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def typed(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the running command's options that the user gave."""
    source = click.get_current_context().get_parameter_source
    default = click.core.ParameterSource.DEFAULT
    return {name: value for name, value in options.items() if source(name) != default}


def shown_warnings() -> list[str]:
    """The texts of the warnings that the running command has shown so far."""
    return click.get_current_context().meta.setdefault("calliope_ext.warnings", [])


def is_verbose() -> bool:
    """Whether the running command was given `--verbose`."""
    return click.get_current_context().meta.get("calliope_ext.verbose", False)


def _set_verbose(context: click.Context, _: click.Parameter, verbose: bool) -> None:
    context.meta["calliope_ext.verbose"] = verbose
    if verbose:
        context.find_root().with_resource(showing_log())


verbose_option = click.option(
    "--verbose",
    "-v",
    is_flag=True,
    expose_value=False,
    callback=_set_verbose,
    help="Say more as the work goes on, with what the solver decided and why.",
)


def folder_option(
    text: str = "The folder for the results. Those of an earlier run in it are replaced.",
) -> _Decorator:
    """The option `-o`, which is passed as `folder`. `text` is its help."""
    kind = click.Path(path_type=Path, file_okay=False)
    return click.option("-o", "--output", "folder", required=True, type=kind, help=text)


true_gap_option = click.option(
    "--true-gap",
    type=float,
    metavar="G",
    help="In place of --gap: solve on the true curves rather than on fits, until the cost is "
    "proven within this fraction of the best on them.",
)

design_option = click.option(
    "--design",
    type=click.Path(path_type=Path, exists=True),
    metavar="PATH",
    help="Hold the sizes of a run folder, or of a table like its design.csv. The rest stay free.",
)

project_option = click.option(
    "--project",
    type=click.Path(path_type=Path, exists=True, dir_okay=False),
    metavar="FILE",
    help="Find one design for all the years and scenarios of this project.",
)

scenario_option = click.option(
    "--scenario", metavar="NAME", help="A scenario, or overrides joined by commas."
)

fit_options = _all_of(
    click.option(
        "--method",
        type=click.Choice(METHODS),
        help="How to place the breakpoints.  [default: least_squares]",
    ),
    click.option(
        "--breakpoints",
        type=int,
        metavar="N",
        help=f"The most breakpoints for each curve.  [default: {DEFAULT_BREAKPOINTS}]",
    ),
    click.option(
        "--tolerance",
        type=float,
        metavar="RMSE",
        help="Use the fewest breakpoints that meet this error, in flow per unit of capacity.",
    ),
    click.option(
        "--formulation",
        type=click.Choice(FORMULATIONS),
        help="The math that holds a unit on its curve.  [default: auto]",
    ),
)
"""The arguments of `PartLoadModel.fit`, which are None unless given."""

model_options = _all_of(
    click.argument("model", type=click.Path(path_type=Path)), scenario_option, fit_options
)


def _count_or_address(text: str | None) -> int | str | None:
    if text is not None and text.removeprefix("-").isdecimal():
        return click.IntRange(min=1).convert(int(text), None, None)
    return text


workers_option = click.option(
    "--workers",
    callback=lambda _context, _option, text: _count_or_address(text),
    metavar="N|ADDRESS",
    help="Processes for the blocks of a long horizon, or a Dask scheduler whose workers take them."
    "  [default: the cores at hand]",
)

solver_option = click.option(
    "--solver",
    metavar="NAME",
    help="`highs`, `gurobi`, `cbc` or another of Pyomo's.  [default: the model's, or else highs]",
)

solve_options = _all_of(
    click.option(
        "--gap",
        type=float,
        default=SolveOptions.gap,
        help="Stop once the objective is proven within this fraction of the optimum.  "
        f"[default: the model's, or else {SolveOptions.gap}]",
    ),
    click.option(
        "--absolute-gap",
        type=float,
        default=0.0,
        metavar="AMOUNT",
        help="Or once it is proven within this amount.",
    ),
    click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        help="Or after this long, with the best schedule so far.",
    ),
    click.option(
        "--strategy",
        type=click.Choice(get_args(Strategy)),
        default=SolveOptions.strategy,
        show_default=True,
        help="`plain` hands the model to the solver whole.",
    ),
    solver_option,
    workers_option,
    verbose_option,
)


def _parse_prices(
    _: click.Context, __: click.Parameter, given: tuple[str, ...]
) -> dict[str, float]:
    prices: dict[str, float] = {}
    for text in given:
        carrier, _sign, value = (part.strip() for part in text.partition("="))
        try:
            price = float(value)
        except ValueError:
            raise click.BadParameter(
                f"`{text}` is not CARRIER=VALUE with a decimal point, such as gas=0.025."
            ) from None
        if carrier in prices:
            raise click.BadParameter(f"`{carrier}` has two prices. Give it one.")
        prices[carrier] = price
    return prices


price_option = click.option(
    "--price",
    "prices",
    multiple=True,
    metavar="CARRIER=VALUE",
    callback=_parse_prices,
    help="A carrier's price for +NL; repeat for each. Default: the model's shadow prices.",
)
