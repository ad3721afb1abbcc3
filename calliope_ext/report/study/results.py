"""A study's results folder, as the sections of its report ask about it."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from calliope_ext import words
from calliope_ext.errors import InputError
from calliope_ext.model.units.unit import Unit
from calliope_ext.report.study.sketch import ModelSketch, read_sketch
from calliope_ext.report.style import Palette
from calliope_ext.results.read import read_result
from calliope_ext.results.result import Result
from calliope_ext.results.study.runs import TRUE_CURVES, PlannedRun, list_runs
from calliope_ext.results.study.summary import read_study_config
from calliope_ext.unit_names import UnitNames, quantity

SVE = "SVE"
"""The name of a run at constant efficiency."""

type Runs = dict[PlannedRun, Result]


class Pair(NamedTuple):
    """The runs that stand for a season: one on curves, and one at constant efficiency."""

    season: str
    piecewise: Result | None
    constant: Result | None

    @property
    def results(self) -> list[Result]:
        """The one or two that exist, with that on curves last."""
        return [result for result in (self.constant, self.piecewise) if result]


class StudyResults:
    """The result of each run that a study's config asks for, named as the report shows it."""

    conduits: tuple[str, ...] = ()
    """Techs that only pass energy on, and are left out of the designs."""
    first_methods: tuple[str, ...] = ()
    """The methods that are shown before the others, whatever their order in the config."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.config = read_study_config(folder)
        self.scenario = self.config.main_scenario
        """The scenario that the report is about. The others are compared with it."""
        self._order = {name: place for place, name in enumerate(self.config.all_scenarios)}
        planned = sorted(list_runs(self.config), key=self._place)
        self.runs: Runs = {run: self._read(run) for run in planned}

    def select(self, season: str | None = None, scenario: str | None = None) -> Runs:
        """Return the runs of a season or of all, in a scenario or else in the main one."""
        scenario = scenario or self.scenario
        return {
            run: result
            for run, result in self.runs.items()
            if run.scenario == scenario and season in (None, run.season)
        }

    def solved(self, scenario: str | None = None) -> dict[str, Runs]:
        """Return by season the runs that have a schedule, at whatever gap."""
        seasons: dict[str, Runs] = {}
        for run, result in self.select(scenario=scenario).items():
            if result.has_schedule:
                seasons.setdefault(run.season, {})[run] = result
        return seasons

    def pairs(self, scenario: str | None = None) -> Iterator[Pair]:
        """List each season's simplest runs that have a schedule."""
        for season, runs in self.solved(scenario).items():
            piecewise = (result for run, result in runs.items() if run.method != "sve")
            constant = (result for run, result in runs.items() if run.method == "sve")
            yield Pair(season, next(piecewise, None), next(constant, None))

    def sizes(self, result: Result) -> pd.Series:
        """List what is built, by `kind`, `node`, `tech` and `unit`. A store's is its energy."""
        sizes = {}
        for one in result.equipment:
            size, unit = one.capacity, self.names.power_of(one.carrier)
            if one.kind == "storage":
                size, unit = one.storage, self.names.energy_of(one.carrier)
            if size and one.chosen and one.tech not in self.conduits:
                sizes[one.kind, one.link_to or one.node, one.tech, unit] = size
        index = pd.MultiIndex.from_tuples(sizes, names=["kind", "node", "tech", "unit"])
        return pd.Series(list(sizes.values()), index, dtype=float)

    def money(self, cost: float) -> str:
        """Write a cost, rounded as suits the study's objectives."""
        return words.amount(round(cost, self._decimals), 15)

    def signed(self, cost: float) -> str:
        """Write a change in cost, with its sign."""
        return ("+" if round(cost, self._decimals) > 0 else "") + self.money(cost)

    def priced(self, cost: float) -> str:
        """Write a cost with its currency."""
        return quantity(cost, self.names.objective, self.money)

    @property
    def in_money(self) -> str:
        """The start of a caption, which names the currency."""
        return f"Costs are in {self.names.objective}. " if self.names.objective else ""

    @cached_property
    def names(self) -> UnitNames:
        """The model's currency and units."""
        results = (*self.select().values(), *self.runs.values())
        return next((result.unit_names for result in results if result.has_schedule), UnitNames())

    @cached_property
    def sketch(self) -> ModelSketch | None:
        """The model as its files describe it, if they are there."""
        return read_sketch(self.config.model)

    @cached_property
    def nodes(self) -> set[str]:
        """The nodes of the main scenario."""
        for pair in self.pairs():
            return set(pair.results[0].capacities.index.get_level_values("node"))
        return set(self.sketch.nodes) if self.sketch else set()

    @cached_property
    def units(self) -> list[Unit]:
        """Each part-load unit, from the first scenario that has it."""
        units: dict[tuple[str, str], Unit] = {}
        for scenario in (self.scenario, *self.config.scenarios):
            results = self.select(scenario=scenario).values()
            for fitted in next((result.units for result in results if result.units), ()):
                units.setdefault(fitted.unit.place, fitted.unit)
        return list(units.values())

    @cached_property
    def palette(self) -> Palette:
        """The name and colour of each tech in any scenario."""
        firsts = (next(self.pairs(scenario), None) for scenario in self.config.scenarios)
        tables = [pair.results[0].techs for pair in firsts if pair]
        techs = [unit.tech for unit in self.units]
        bare = pd.DataFrame({"name": techs, "kind": "conversion", "curve": True}, techs)
        return Palette.of([*tables, bare])

    @cached_property
    def _decimals(self) -> int:
        largest = max(abs(result.summary.objective or 0) for result in self.runs.values())
        return 0 if largest >= 100 or not largest else 3 - math.floor(math.log10(largest))

    def _read(self, run: PlannedRun) -> Result:
        folder = self.folder / "runs" / run.key
        result = read_result(folder)
        if result.summary.objective is not None and not result.has_schedule:
            raise InputError(f"{folder} has no results.nc. Remove the folder, and run again.")
        return result.named(self._label(run))

    def _label(self, run: PlannedRun) -> str:
        """Say what tells a run from the others of its scenario and season."""
        fit = run.linearisation
        if not run.is_piecewise:
            return SVE if run.method == "sve" else "True curves"
        parts = [f"{fit.method} {fit.breakpoints}"]
        if len(self.config.formulation) > 1:
            parts.append(str(fit.formulation))
        if run.refine:
            parts.append("refined")
        return ", ".join(parts)

    def _place(self, run: PlannedRun) -> tuple[int, ...]:
        methods = ("sve", *self.first_methods, *self.config.linearisations, TRUE_CURVES)
        formulations = (None, *self.config.formulation, "auto")
        return (
            self._order[run.scenario],
            list(self.config.seasons).index(run.season),
            methods.index(run.method),
            run.linearisation.breakpoints,
            formulations.index(run.linearisation.formulation),
            run.refine,
        )


def frame(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Make a table without the columns for which no row has a value."""
    return pd.DataFrame(rows).dropna(axis=1, how="all")
