"""A solved project: one design, and an ordinary run for each of its cases."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import calliope
import numpy as np
import pandas as pd

from calliope_ext.backend import bridge
from calliope_ext.errors import InputError, recording_warnings
from calliope_ext.files import write_csv
from calliope_ext.mip.outcome import Progress
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.project.life import Case, Life
from calliope_ext.model.project.service import Place
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.results import yearly
from calliope_ext.results.caveats import caveats, of_cases
from calliope_ext.results.costs import Costs
from calliope_ext.results.equipment import Equipment
from calliope_ext.results.expost import ExPost
from calliope_ext.results.finance import Asset
from calliope_ext.results.folder import DESIGN, case_folder
from calliope_ext.results.growth import growth_table
from calliope_ext.results.horizon import Horizon
from calliope_ext.results.result import Result
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import UnitNames

_OF_A_CASE = "This is one case of a project, whose own summary has the bound."


@dataclass(frozen=True, eq=False, repr=False)
class ProjectResult(Result):  # type: ignore[misc]  # as in `Result`
    """A solved project. Its `costs` are those of its cases, by their weights.

    It has no `model`, and no flows. Each of its `runs` has those.
    """

    life: Life = field(kw_only=True)
    """The project's terms, periods and cases."""
    runs: tuple[Result, ...] = field(kw_only=True)
    """The result of each case, in the order of `cases`."""

    @property
    def has_schedule(self) -> bool:
        return True

    @property
    def case_runs(self) -> tuple[Result, ...]:
        return self.runs

    @property
    def cases(self) -> pd.DataFrame:
        """By name: each case's `period`, `scenario`, `weight`, `objective` and `annual_cost`."""
        table = pd.DataFrame(self.summary.cases, [case.name for case in self.life.cases])
        table["annual_cost"] = [run.costs.annual_cost for run in self.runs]
        return table.drop(columns="run").rename_axis("case")

    @property
    def main_run(self) -> Result:
        return self._heaviest_first[0]

    @property
    def years(self) -> range:
        return self.life.years

    @cached_property
    def techs(self) -> pd.DataFrame:
        return _first_of_each([run.techs for run in self._heaviest_first])

    @property
    def config(self) -> dict[str, Any]:
        return self.main_run.config

    @property
    def minimises(self) -> bool:
        return self.main_run.minimises

    @cached_property
    def unit_names(self) -> UnitNames:
        return self.main_run.unit_names

    @cached_property
    def horizon(self) -> Horizon:
        return self.main_run.horizon

    @property
    def on_true_curves(self) -> bool:
        return any(run.on_true_curves for run in self.runs)

    # The plant and its costs.

    @cached_property
    def equipment(self) -> list[Equipment]:
        """All plant of the life. A size that a scenario sets for itself is not `chosen`."""
        found: dict[Place, Equipment] = {}
        for one in (one for run in self._heaviest_first for one in run.equipment):
            first = found.setdefault((one.node, one.tech), one)
            if first.existing and first.sizes != one.sizes:
                found[one.node, one.tech] = replace(first, chosen=False)
        return sorted(found.values(), key=lambda one: (one.tech, one.node))

    @property
    def is_held(self) -> bool:
        return self.main_run.is_held

    @property
    def left_free(self) -> list[str]:
        return list(dict.fromkeys(name for run in self.runs for name in run.left_free))

    @property
    def is_grown(self) -> bool:
        return any(run.is_grown for run in self.runs)

    @cached_property
    def growth(self) -> str:
        tables = (growth_table(run.inputs, run.outputs, run.units) for run in self.runs)
        grown = [run for run, table in zip(self.runs, tables, strict=True) if len(table)]
        return " ".join(dict.fromkeys(run.growth for run in grown or self.runs[:1]))

    @cached_property
    def costs(self) -> Costs:
        """The yearly costs of the cases by their weights, and the capex of all that is built."""
        tables = [run.costs.table * case.weight for case, run in self._pairs]
        table = pd.concat(tables).groupby(level=list(tables[0].index.names)).sum()
        table["capex"] = yearly.capex(self.life, self.runs).reindex(table.index, fill_value=0.0)
        weights = {name: one for run in self.runs for name, one in run.costs.weights.items()}
        return Costs(table[table.any(axis=1)], self.horizon.hours, weights)

    @cached_property
    def capacities(self) -> pd.DataFrame:
        """Each tech's row is that of the heaviest case in which it stands."""
        return _first_of_each([run.capacities for run in self._heaviest_first])

    @cached_property
    def assets_by_place(self) -> dict[Place, Asset]:
        return yearly.assets(self.life, self.runs)

    @cached_property
    def by_scenario(self) -> pd.DataFrame:
        """Each one's `probability`, `annual_cost`, `present_cost` and other cost classes a year."""
        rows = [
            {"scenario": case.scenario, "annual_cost": run.costs.annual_cost}
            | run.costs.other_classes
            for case, run in self._pairs
        ]
        table = pd.DataFrame(rows).set_index("scenario")
        shares = [self.life.share(case.years) for case in self.life.cases]
        table = table.mul(shares, axis=0).groupby("scenario", sort=False, dropna=False).sum()
        table.insert(0, "probability", list(self.life.scenarios.values()))
        factor = self.life.present_value_factor or np.nan
        table.insert(2, "present_cost", table.annual_cost * factor)
        return table

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """By `year` and `cost_class`: that year's cost by kind, as a mean over the scenarios."""
        return yearly.costs_by_year(self.life, self.runs)

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """By year: what is paid for plant and for running it, and the present value of that."""
        return yearly.cash_flows(self.life, self.by_year, self.assets, self.costs.money)

    @property
    def present_cost(self) -> float | None:
        """The yearly cost of every year, discounted and summed. None if there are no years."""
        if not self.life.years:
            return None
        return self.costs.annual_cost * self.life.present_value_factor

    def life_total(self, cost_class: str) -> float:
        """The amount of a cost class over all the years; over one, if the project has none."""
        if not self.life.years:
            return float(self.costs.by_tech(cost_class).total.sum())
        return float(self.by_year.total.xs(cost_class, level="cost_class").sum())

    @cached_property
    def bill(self) -> pd.DataFrame:
        """The bills of all cases, with the `quantity` and the `cost` of each by its weight."""
        bills = [
            run.bill.assign(
                quantity=run.bill.quantity * case.weight, cost=run.bill.cost * case.weight
            )
            for case, run in self._pairs
            if not run.bill.empty
        ]
        if not bills:
            return self.main_run.bill
        groups = pd.concat(bills).groupby(["node", "tech", "month", "charge"], sort=False)
        return groups.sum().reset_index()

    # What it misses.

    @cached_property
    def unmet(self) -> pd.DataFrame:
        """What each `case` leaves `unmet` or `unused`, with its energy by the case's weight."""
        tables = [
            run.unmet.assign(energy=run.unmet.energy * case.weight, case=case.name)
            for case, run in self._pairs
        ]
        return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)

    @cached_property
    def reserve(self) -> pd.DataFrame:
        """By node and carrier, the row of the case that has least in hand."""
        rows = pd.concat([run.reserve for run in self.runs])
        return _first_of_each([rows.iloc[np.argsort(rows.left - rows.firm_demand)]]).sort_index()

    @cached_property
    def shortfalls(self) -> list[str]:
        return of_cases(self.life, [run.shortfalls for run in self.runs])

    @property
    def true_warnings(self) -> list[str]:
        return of_cases(self.life, [run.true_warnings for run in self.runs])

    # Other results, and files.

    def with_runs(self, runs: Sequence[Result]) -> Self:
        """The project with other runs for its cases, which its summary then lists."""
        changed = self._with(runs=tuple(runs))
        cases = [
            {"period": case.period, "scenario": case.scenario, "weight": case.weight}
            | {"objective": run.summary.objective, "run": case_folder(case)}
            for case, run in changed._pairs
        ]
        summary = replace(
            self.summary,
            true_cost=self._weighted([run.summary.true_cost for run in runs]),
            unmet_energy=self._weighted([run.summary.unmet_energy for run in runs]),
            present_cost=changed.present_cost,
            cases=tuple(cases),
            project=self.life.to_dict(),
        )
        return changed._with(summary=summary)

    def with_findings(self, findings: ExPost) -> Self:
        own = [findings.cases.get(case_folder(case)) for case in self.life.cases]
        pairs = zip(self.runs, own, strict=True)
        runs = tuple(run if one is None else run.with_findings(one) for run, one in pairs)
        return Result.with_findings(self._with(runs=runs), findings)

    def expost(
        self,
        prices: Mapping[str, float] | None = None,
        redispatch: bool = True,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> ExPost:
        """Work out what each case's schedule costs on the true curves, and weigh those."""

        def show(step: Progress) -> None:
            if on_progress:
                own = self.summary
                figures = own.objective, own.bound, own.penalty, own.turnover
                on_progress(Progress(step.seconds, step.stage, *figures, detail=step.detail))

        with recording_warnings() as warned:
            own = [run.expost(prices, redispatch, show) for run in self.runs]
        findings = ExPost.of_cases(list(zip(self.life.cases, own, strict=True)))
        misses = self.with_findings(findings).true_warnings
        return replace(findings, warnings=(*warned, *misses))

    def _write_schedule(self, folder: Path) -> None:
        for case, run in self._pairs:
            run._write_run(folder / case_folder(case))
            if run.findings is not None:
                run.findings.save(folder / case_folder(case))
        write_csv(folder / DESIGN, self.design)

    @property
    def _pairs(self) -> list[tuple[Case, Result]]:
        return list(zip(self.life.cases, self.runs, strict=True))

    @property
    def _heaviest_first(self) -> list[Result]:
        return [self.runs[self.life.cases.index(case)] for case in self.life.heaviest_first]

    @property
    def _solved_model(self) -> calliope.Model:
        raise InputError(
            "a project has a schedule for each of its cases. Ask one of its `runs`, or a folder "
            "under its `cases`."
        )

    @property
    def _objective_value(self) -> float | None:
        return self._weighted([run._objective_value for run in self.runs])

    def _weighted(self, values: Sequence[float | None]) -> float | None:
        """The sum of a figure of each case by their weights, if all have it."""
        if None in values:
            return None
        return float(np.array(values) @ [case.weight for case in self.life.cases])


def _first_of_each(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    rows = pd.concat(tables)
    return rows[~rows.index.duplicated()]


def result_of(solved: JoinedModel, summary: Summary, trace: tuple[Progress, ...]) -> Result:
    """The result of models that hold a schedule.

    Args:
        solved: One model, or those of a project's cases.
        summary: That of the whole.
        trace: The steps of its solve.
    """
    if solved.life is None:
        return Result(solved.models[0], solved.units, summary, trace)
    runs = [
        Result(model, units, _case_summary(model, units, summary), name=case.name)
        for case, (model, units) in zip(solved.life.cases, solved.cases, strict=True)
    ]
    project = ProjectResult(None, solved.units, summary, trace, life=solved.life, runs=())
    return project.with_runs(runs)


def _case_summary(model: calliope.Model, units: Sequence[FittedUnit], whole: Summary) -> Summary:
    problem, sense = bridge.build(model), bridge.sense(model)
    x, warned = np.nan_to_num(bridge.read(model, model.results)), caveats(model, units)
    summary = Summary(
        whole.status,
        sense * problem.objective(x),
        seconds=whole.seconds,
        reason=" ".join([_OF_A_CASE, *warned]),
        penalty=sense * problem.penalty_at(x) + 0.0,
        turnover=problem.turnover(x),
        warnings=tuple(warned),
    )
    return summary if whole.true_cost is None else summary._as_true()
