"""A study's results folder, as the report's sections ask about it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from calliope_ext import words
from calliope_ext.errors import InputError
from calliope_ext.formats import read_versioned
from calliope_ext.model.units.unit import Unit, read_units
from calliope_ext.report.run_data import RunData, Schedule
from calliope_ext.report.style import Palette
from calliope_ext.results.folder import CURVES
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import Units, quantity
from calliope_ext.workflow.config import StudyConfig
from calliope_ext.workflow.report.definition import Definition, read_definition
from calliope_ext.workflow.runs import TRUE_CURVES
from calliope_ext.workflow.summary import read_summary


@dataclass(frozen=True, eq=False)
class Run:
    """A row of `summary.csv`."""

    scenario: str
    season: str
    method: str
    breakpoints: int
    formulation: str | None
    refine: bool
    label: str
    """What tells it from the other runs of its scenario and season."""
    summary: Summary
    folder: Path

    @property
    def status(self) -> str:
        return words.STATUSES[self.summary.status]

    @property
    def is_piecewise(self) -> bool:
        return self.method not in ("sve", TRUE_CURVES)

    @property
    def solved(self) -> bool:
        """Whether it has a schedule, at whatever gap."""
        return self.summary.objective is not None

    @property
    def objective(self) -> float:
        assert self.summary.objective is not None
        return self.summary.objective

    @property
    def bound(self) -> float:
        return -float("inf") if self.summary.bound is None else self.summary.bound

    @property
    def gap_percent(self) -> float | None:
        return None if self.summary.gap is None else 100 * self.summary.gap

    @property
    def gap_text(self) -> str:
        return (
            "gap unknown" if self.summary.gap is None else f"gap {words.percent(self.summary.gap)}"
        )

    def share(self, cost: float | None) -> float | None:
        """A cost as a percentage of the objective's size."""
        if cost is None or not self.summary.objective:
            return None
        return 100 * cost / abs(self.objective)

    def against(self, other: "Run") -> int:
        """1 if its optimum is proven to lie above the other's, −1 if below, and else 0."""
        slack = 1e-6 * abs(self.objective)
        return (self.bound > other.objective + slack) - (other.bound > self.objective + slack)

    def verdict(self, other: "Run") -> str:
        """`against`, in words."""
        return ("proven lower", "within the gaps", "proven higher")[self.against(other) + 1]

    @property
    def cost(self) -> float:
        """The objective without the price of unmet demand."""
        return self.objective - (self.summary.penalty or 0)

    @cached_property
    def data(self) -> RunData:
        return RunData.read(self.folder)

    @property
    def schedule(self) -> Schedule:
        if self.data.schedule is None:
            raise InputError(f"{self.folder} has no results.nc. Remove the folder, and run again.")
        return self.data.schedule


class Pair(NamedTuple):
    """The runs that stand for a season: one on curves, and one at constant efficiency."""

    season: str
    piecewise: Run | None
    constant: Run | None

    @property
    def runs(self) -> list[Run]:
        return [run for run in (self.constant, self.piecewise) if run]

    @property
    def schedules(self) -> tuple[Schedule | None, Schedule | None]:
        piecewise, constant = (r.schedule if r else None for r in (self.piecewise, self.constant))
        return piecewise, constant


class Results:
    conduits: tuple[str, ...] = ()
    """Techs that only pass energy on, and are left out of the designs."""
    first_methods: tuple[str, ...] = ()
    """Those that are shown before the others, whatever their order in the config."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        settings = read_versioned(folder / "study.json")
        del settings["format_version"]
        self.config = config = StudyConfig.checked(settings, str(folder / "study.json"))
        table = read_summary(folder)
        rows = table.astype(object).where(table.notna(), None).to_dict("records")
        self._scenarios = config.all_scenarios
        self.runs = sorted(map(self._run, rows), key=self._place)
        self.scenario = config.main_scenario
        """The one that the report is about; the others are compared with it."""

    def select(self, season: str | None = None, scenario: str | None = None) -> list[Run]:
        scenario = scenario or self.scenario
        return [r for r in self.runs if r.scenario == scenario and season in (None, r.season)]

    def solved(self, scenario: str | None = None) -> dict[str, list[Run]]:
        """The runs that have a schedule, by season."""
        runs = {s: [r for r in self.select(s, scenario) if r.solved] for s in self.config.seasons}
        return {season: own for season, own in runs.items() if own}

    def pairs(self, scenario: str | None = None) -> Iterator[Pair]:
        for season, runs in self.solved(scenario).items():
            piecewise = next((run for run in runs if run.method != "sve"), None)
            yield Pair(season, piecewise, next((run for run in runs if run.method == "sve"), None))

    def sizes(self, schedule: Schedule) -> pd.Series:
        """What is built, by `kind`, `node`, `tech` and `unit`. A store's size is its energy."""
        sizes = {}
        for one in schedule.equipment:
            stores = one.kind == "storage"
            size = one.storage if stores else one.capacity
            if size and one.chosen and one.tech not in self.conduits:
                unit = (self.names.energy_of if stores else self.names.power_of)(one.carrier)
                sizes[one.kind, one.link_to or one.node, one.tech, unit] = size
        index = pd.MultiIndex.from_tuples(sizes, names=["kind", "node", "tech", "unit"])
        return pd.Series(list(sizes.values()), index, dtype=float)

    def money(self, cost: float) -> str:
        """Rounded as suits the study's objectives."""
        return words.amount(round(cost, self._decimals), 15)

    def signed(self, cost: float) -> str:
        return ("+" if round(cost, self._decimals) > 0 else "") + self.money(cost)

    def priced(self, cost: float) -> str:
        return quantity(cost, self.names.objective, self.money)

    @property
    def in_money(self) -> str:
        """The start of a caption."""
        return f"Costs are in {self.names.objective}. " if self.names.objective else ""

    @cached_property
    def _decimals(self) -> int:
        largest = max((abs(run.objective) for run in self.runs if run.solved), default=0)
        return 0 if largest >= 100 or not largest else 3 - math.floor(math.log10(largest))

    @cached_property
    def names(self) -> Units:
        """The model's currency and units."""
        solved = next((run for run in (*self.select(), *self.runs) if run.solved), None)
        return solved.schedule.names if solved else Units()

    @cached_property
    def definition(self) -> Definition | None:
        return read_definition(self.config.model)

    @cached_property
    def nodes(self) -> set[str]:
        if solved := [run for run in self.select() if run.solved]:
            return set(solved[0].schedule.design.index.get_level_values("node"))
        return set(self.definition.nodes) if self.definition else set()

    @cached_property
    def units(self) -> list[Unit]:
        """Each part-load unit, from the first scenario that has it."""
        units: dict[tuple[str, str], Unit] = {}
        for scenario in (self.scenario, *self.config.scenarios):
            files = (run.folder / CURVES for run in self.select(scenario=scenario))
            for fitted in next(filter(None, (read_units(f) for f in files if f.exists())), ()):
                units.setdefault((fitted.unit.node, fitted.unit.tech), fitted.unit)
        return list(units.values())

    @cached_property
    def palette(self) -> Palette:
        firsts = (next(self.pairs(scenario), None) for scenario in self.config.scenarios)
        tables = [pair.runs[0].schedule.techs for pair in firsts if pair]
        techs = [unit.tech for unit in self.units]
        bare = pd.DataFrame({"name": techs, "kind": "conversion", "curve": True}, techs)
        return Palette.of([*tables, bare])

    def _run(self, row: dict[str, Any]) -> Run:
        method, formulation = row["linearisation"], row["formulation"]
        label = "SVE" if method == "sve" else f"{method} {row['breakpoints']}"
        if formulation and len(self.config.formulation) > 1:
            label += f", {formulation}"
        label = "True curves" if method == TRUE_CURVES else label
        return Run(
            row["scenario"],
            row["season"],
            method,
            row["breakpoints"] or 0,
            formulation,
            row["refine"],
            label + (", refined" if row["refine"] else ""),
            Summary(**{item.name: row[item.name] for item in fields(Summary) if item.name in row}),
            self.folder / row["run"],
        )

    def _place(self, run: Run) -> tuple[int, ...]:
        return (
            self._scenarios.index(run.scenario),
            list(self.config.seasons).index(run.season),
            ("sve", *self.first_methods, *self.config.linearisations, TRUE_CURVES).index(
                run.method
            ),
            run.breakpoints,
            (None, *self.config.formulation).index(run.formulation),
            run.refine,
        )


def frame(rows: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """A table without the columns for which no row has a value."""
    return pd.DataFrame(rows).dropna(axis=1, how="all")
