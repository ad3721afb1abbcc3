"""Why a comparison of runs may mislead."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from calliope_ext import words
from calliope_ext.results.costs import YEAR
from calliope_ext.results.option import Option
from calliope_ext.results.unmet import describe_firm_shortfalls
from calliope_ext.tables.names import listed
from calliope_ext.unit_names import quantity

_DEMANDS = ("sink_use_equals", "sink_use_min")
_PRICES = ("cost_flow_out", "cost_flow_in", "cost_source_use", "cost_export")


def doubts(options: Sequence[Option]) -> Iterator[str]:
    """The first option is the baseline. Runs with the same doubt share a sentence."""
    by_doubt: dict[str, list[str]] = defaultdict(list)
    for option in options:
        for doubt in (*_against(options[0], option), *own_doubts(option)):
            by_doubt[doubt].append(option.name)
    for doubt, names in by_doubt.items():
        yield doubt if len(names) == len(options) > 1 else f"{listed(names)}: {doubt}"


def own_doubts(option: Option) -> Iterator[str]:
    costs, names = option.costs, option.names
    if costs.hours < YEAR - 24:
        yield (
            f"The horizon is only {words.span(costs.hours)}. Yearly figures are scaled up "
            f"{words.amount(costs.scale)} times, which holds only if that time is typical."
        )
    for kind, text in [
        ("unmet", "{} a year goes unmet. That has no price, so the cost is too low."),
        ("unused", "{} a year is made that nothing can take."),
    ]:
        energy = option.missed[option.missed.kind == kind].groupby("carrier").energy.sum()
        amounts = [
            f"{quantity(own * costs.scale, names.energy_of(carrier))} of {carrier}"
            for carrier, own in energy.items()
        ]
        if amounts:
            yield text.format(words.listed(amounts))
    if option.summary.unmet_energy and not option.unmet:
        energy = quantity(option.summary.unmet_energy * costs.scale, names.energy)
        yield f"On the true curves, {energy} a year goes unmet, which has no price."
    yield from describe_firm_shortfalls(option.inputs)
    if option.operate_mode:
        yield "Operate mode has no capex, so whatever plant is new counts as free."
    elif not option.minimised_money:
        yield "The objective is not the cost in money alone, so its bound proves nothing of that."


def _against(baseline: Option, option: Option) -> Iterator[str]:
    ours, theirs = option.inputs, baseline.inputs
    if (option.costs.money, option.currency) != (baseline.costs.money, baseline.currency):
        yield "The currency is not the baseline's, and nothing is converted."
    if techs := sorted(
        option.on_curves & baseline.at_constant_efficiency
        | baseline.on_curves & option.at_constant_efficiency
    ):
        yield f"Either this or the baseline has {listed(techs)} at constant efficiency."
    hours = [one.timestep_resolution * one.timestep_weights for one in (ours, theirs)]
    if not hours[0].equals(hours[1]):
        yield f"The horizon is {_horizon(option)}, and the baseline's is {_horizon(baseline)}."
        return
    if techs := _differing(ours, theirs, _DEMANDS, "outer"):
        yield f"The demand of {listed(techs)} is not the baseline's, which is part of the saving."
    if techs := _differing(ours, theirs, _PRICES, "inner"):
        yield (
            f"The prices of {listed(techs)} are not the baseline's, which is part of the saving. "
            "To judge the plant alone, run the baseline under the same prices."
        )


def _horizon(option: Option) -> str:
    times = option.inputs.indexes["timesteps"]
    return f"{words.span(option.costs.hours)} from {times[0]:%d %b %Y} in {times.size:,} timesteps"


def _differing(ours: xr.Dataset, theirs: xr.Dataset, names: Sequence[str], join: str) -> list[str]:
    """The techs for which any of these inputs differs: of either model, or only of both."""
    techs: set[str] = set()
    for name in names:
        pair = [
            one.get(name, xr.DataArray(0.0)).fillna(0.0).where(one.active, 0.0)
            for one in (ours, theirs)
        ]
        first, second, *active = xr.align(
            *pair, ours.active, theirs.active, join=join, fill_value=0
        )  # type: ignore[call-overload]
        differs = abs(first - second) > 1e-6 * np.maximum(abs(first), abs(second))
        if join == "inner":
            differs = differs & active[0] & active[1]
        by_tech = differs.any([dim for dim in differs.dims if dim != "techs"])
        techs.update(by_tech.techs.values[by_tech.values].tolist())
    return sorted(techs)
