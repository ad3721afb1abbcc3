"""A design that is held in a model: its sizes as they were meant, and the math that keeps them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Self

import calliope
import pandas as pd
import xarray as xr

from calliope_ext.errors import InputError, concerning
from calliope_ext.model.definitions.amendment import Amendment
from calliope_ext.model.definitions.design_keys import with_whole_cost_curves
from calliope_ext.model.project.definition import RunDefinition
from calliope_ext.model.units.keys import active_places
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results.design_file import read_rows
from calliope_ext.results.folder import CHECKPOINT, DESIGN
from calliope_ext.results.placed_tech import PlacedTech, placed_techs
from calliope_ext.results.read import read_result
from calliope_ext.results.result import Result
from calliope_ext.results.unmet import FIRM_SHORTFALL
from calliope_ext.solve.holding import size_rules
from calliope_ext.solve.holding.matching import sizes_in
from calliope_ext.solve.holding.miss_math import allowing_misses
from calliope_ext.solve.holding.size_math import (
    Entry,
    as_inputs,
    holding_math,
    least_totals,
    units_within,
    warn_of_limits,
)
from calliope_ext.solve.holding.sizes import SAME_SIZE, HeldSize

type GivenDesign = Result | pd.DataFrame | str | Path
"""A result, its folder, or a table like `design.csv`, in memory or in a file."""


@dataclass(frozen=True)
class HeldDesign:
    """The sizes to hold, and what else changes in a model that holds them."""

    sizes: tuple[HeldSize, ...]
    relief: tuple[Amendment, ...]
    """The slack on the balances, and any `firm_demand` lowered to what the design can reach."""

    def amendments(self) -> tuple[Amendment, ...]:
        """The changes that hold each size within its rounding."""
        return holding_math(self.sizes), *self.relief

    def limited(self, units: Sequence[FittedUnit]) -> tuple[FittedUnit, ...]:
        """The units with their held sizes as their limits."""
        return units_within(self.sizes, units)

    def exactly(self) -> Self:
        """The design with each size held at the very number that it has."""
        return replace(self, sizes=tuple(one.exact() for one in self.sizes))

    def as_in(self, result: Result) -> Self:
        """The design with the sizes that a solve chose within their rounding."""
        sizes = list(self.sizes)
        for at, one in enumerate(sizes):
            if one.rounding:
                chosen = _size_in(result, one)
                sizes[at] = one.taken_as(chosen, "meets the demand")
        return replace(self, sizes=tuple(sizes))


def hold(
    design: GivenDesign,
    run: RunDefinition,
    units: Sequence[FittedUnit],
    outputs: Iterable[Path] = (),
) -> tuple[RunDefinition, HeldDesign]:
    """Check a design against a model, and work out how to hold it there.

    Args:
        design: The sizes to hold.
        run: The definition of the model, or of a project's scenarios.
        units: Their part-load units.
        outputs: The run folders that will be written. None may replace the design.

    Returns:
        The definition, with any cost curve that the design needs beyond a limit, and the design.
    """
    source = _located(design, outputs)
    is_typed = not isinstance(source, Result)
    rows = read_rows(source.design if isinstance(source, Result) else source)
    host = _Host(run, tuple(units))
    if host.models[0].config.init.mode == "operate":
        raise InputError(
            "operate mode takes its sizes from the model's `flow_cap`, so it cannot hold a design. "
            "Remove `config.init.mode`: with a design held, a run only operates the plant."
        )
    sizes = sizes_in(rows, host.placed_techs, run.scenarios[0].data, host.whole_curve)
    sizes = [one if is_typed and not one.may_grow else one.exact() for one in sizes]
    warn_of_limits(sizes)
    for placed in _beyond_cost_curves(sizes):
        host = host.with_whole_curves(placed)
    sizes += _implied_capacities(sizes)

    relief = []
    for case in run.cases:
        model = host.run.in_case(host.models[run.scenario_of(case)], case)
        relief.append(allowing_misses(model).only_in(case))
        if any(one.rounding for one in sizes) or "firm_demand" in model.inputs:
            places = {at.name for at in active_places(model.inputs)}
            standing = [one for one in sizes if one.placed.at.name in places]
            settled, shortfalls = size_rules.settle(standing, model, partial(host.read, case))
            sizes = [*settled, *(one for one in sizes if one.placed.at.name not in places)]
            relief.append(_lowered_firm_demands(model.inputs, shortfalls).only_in(case))
    # What is left of the rounding may yet be needed to meet a demand.
    sizes = [one if one.looks_rounded else one.exact() for one in sizes]
    return host.run, HeldDesign(tuple(sizes), tuple(relief))


def _size_in(result: Result, held: HeldSize) -> float:
    """The size that a solve chose. Of a project, any case in which the tech stands has it."""
    index = {dim: [label] for dim, label in held.index.items()}
    arrays = [
        run.outputs[held.variable] for run in result.case_runs if held.variable in run.outputs
    ]
    sizes = (array.reindex(index).item() for array in arrays)
    return next((size for size in sizes if not math.isnan(size)), held.size)


def _located(design: GivenDesign, outputs: Iterable[Path]) -> Result | pd.DataFrame | Path:
    """The table that a path stands for, or the result if its folder has no table up to date."""
    if not isinstance(design, str | Path):
        return design
    given = Path(design)
    table = given / DESIGN if given.is_dir() else given
    for output in outputs:
        if table.resolve() == (output / DESIGN).resolve():
            raise InputError(
                f"a run into {output} would replace the design. Choose another output."
            )
    is_stale = given.is_dir() and (not table.exists() or (given / CHECKPOINT).exists())
    return read_result(given) if is_stale or given.suffix == ".zip" else table


@dataclass(frozen=True)
class _Host:
    """The models that are to hold a design, read without the big-Ms that their units may lack."""

    run: RunDefinition
    units: tuple[FittedUnit, ...]

    def read(
        self, case: int, sizes: Sequence[HeldSize], amendments: Sequence[Amendment]
    ) -> calliope.Model:
        model = self._read(self.run.scenario_of(case), units_within(sizes, self.units), amendments)
        return self.run.in_case(model, case, amendments)

    @cached_property
    def models(self) -> list[calliope.Model]:
        """That of each scenario, with all the plant of a project's life."""
        return [self._read(number, self.units, ()) for number in range(len(self.run.scenarios))]

    @cached_property
    def placed_techs(self) -> list[PlacedTech]:
        found: dict[str, PlacedTech] = {}
        for number, model in enumerate(self.models):
            for placed in placed_techs(model.inputs, self.run.units_of(number, self.units)):
                found.setdefault(placed.at.name, placed)
        return list(found.values())

    def with_whole_curves(self, placed: PlacedTech) -> Self:
        """The models in which this tech's limits cut no piece off its cost curves."""
        with concerning(self.run.scenarios[0].source):
            whole = tuple(
                with_whole_cost_curves(definition, model, placed.at, placed.unit)
                for definition, model in zip(self.run.scenarios, self.models, strict=True)
            )
        return replace(self, run=replace(self.run, scenarios=whole))

    def whole_curve(self, held: HeldSize) -> xr.Dataset:
        inputs = self.with_whole_curves(held.placed)._read(0, self.units, ()).inputs
        curve = replace(held.placed, at=replace(held.placed.at, inputs=inputs)).cost_curve(
            held.measure
        )
        assert curve is not None
        return curve

    def _read(
        self, scenario: int, units: Sequence[FittedUnit], amendments: Sequence[Amendment]
    ) -> calliope.Model:
        with concerning(self.run.scenarios[scenario].source):
            return self.run.read_scenario(scenario, units, amendments, relaxed=True)


def _beyond_cost_curves(sizes: Sequence[HeldSize]) -> list[PlacedTech]:
    """The techs that are held above a limit at which the model has cut their cost curve."""
    totals, beyond = least_totals(sizes), {}
    for one in sizes:
        is_rated = one.measure == "capacity" and one.carrier == one.placed.carrier
        total = totals[one.placed.at.name] if is_rated else one.size
        if total > one.limits[1] and one.placed.cost_curve(one.measure) is not None:
            beyond[one.placed.at.name] = one.placed
    return list(beyond.values())


def _implied_capacities(sizes: Sequence[HeldSize]) -> list[HeldSize]:
    """The priced capacities on a tech's other carriers, where the design lists its main one alone.

    A boiler of 100 kW has the gas capacity for that, however little of it a schedule needs.
    """
    listed = {(one.placed.at.name, one.carrier) for one in sizes if one.measure == "capacity"}
    implied = []
    for main in (one for one in sizes if one.is_main):
        placed = main.placed
        for carrier in placed.carriers:
            if (placed.at.name, carrier) in listed or not placed.has_price("capacity", carrier):
                continue
            other = HeldSize(placed, "capacity", carrier, 0.0)
            ratio = _full_load_ratio(placed, carrier)
            if not main.size and not main.may_grow:
                implied.append(other)
            elif ratio and not other.machines.catalogue_size:
                least, most = other.limits
                if ratio * main.size > least:
                    implied.append(replace(other, size=min(ratio * main.size, most), may_grow=True))
    return implied


def _full_load_ratio(placed: PlacedTech, carrier: str) -> float | None:
    """The least flow of a carrier for each unit of capacity at full load, if the tech fixes it."""
    unit, at = placed.unit, placed.at
    if unit and carrier in unit.flows:
        return min(float(curve.flows[carrier][-1]) for curve in unit.curve.curves)
    ins, outs = at.carriers("carrier_in"), at.carriers("carrier_out")
    if unit or placed.kind != "conversion" or len(ins) != 1 or len(outs) != 1:
        return None
    taken = max(at.values("flow_in_eff", ins[0]), default=1.0)
    given = at.values("flow_out_eff", outs[0]) or [1.0]
    if carrier in outs:
        return taken * min(given)
    return 1 / (taken * max(given)) if taken * max(given) else None


def _lowered_firm_demands(inputs: xr.Dataset, shortfalls: size_rules.Shortfalls) -> Amendment:
    """Each `firm_demand` that the design rules out, lowered to what it can reach."""

    def entries() -> Iterator[Entry]:
        for (node, carrier), shortfall in shortfalls.items():
            index = {"nodes": node, "carriers": carrier}
            demand = float(inputs.firm_demand.broadcast_like(inputs.nodes).sel(index))
            yield Entry("firm_demand", index, max(demand - shortfall, 0.0))
            if shortfall > SAME_SIZE * demand:
                yield Entry(FIRM_SHORTFALL, index, shortfall)

    math = {"parameters": {FIRM_SHORTFALL: {"default": 0}}}
    return Amendment({FIRM_SHORTFALL: math}, as_inputs(entries()))
