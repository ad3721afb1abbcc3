"""A solved run, and all that can be asked of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import calliope
import numpy as np
import pandas as pd
import xarray as xr

from calliope_ext.backend.own_terms import own_charges
from calliope_ext.errors import InputError, recording_warnings
from calliope_ext.files import write_csv
from calliope_ext.mip.outcome import Progress
from calliope_ext.model.units.unit import BANDS, FittedUnit, write_units
from calliope_ext.results import flows, operation, spinning, unmet
from calliope_ext.results.bill import MeterReading, bill_table, meter_readings
from calliope_ext.results.costs import Costs, assets_by_place, variable_cost_table
from calliope_ext.results.design_file import design_table
from calliope_ext.results.equipment import Equipment, equipment
from calliope_ext.results.expost import ExPost, analyse
from calliope_ext.results.expost.rebalance import Rebalanced
from calliope_ext.results.finance import Asset
from calliope_ext.results.folder import (
    BILL,
    CURVES,
    DESIGN,
    TRACE,
    replacing_run,
    run_folder,
    trace_table,
    write_model,
)
from calliope_ext.results.growth import describe_growth, is_grown
from calliope_ext.results.horizon import Horizon
from calliope_ext.results.operation import Duty
from calliope_ext.results.placed_tech import HELD, left_free
from calliope_ext.results.proof import Proof
from calliope_ext.results.stored import ModelData, StoredModel
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import UnitNames, quantity

type _Source = calliope.Model | StoredModel | None


class _LazyModel:
    """A dataclass field that takes a stored model too, and opens it when it is first read."""

    def __get__(self, result: "Result | None", owner: type) -> calliope.Model | None:
        if result is None:
            raise AttributeError("The field has no default.")
        source = result._source
        return source.model if isinstance(source, StoredModel) else source

    def __set__(self, result: "Result", source: _Source) -> None:
        vars(result)["model"] = source


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A solved run: its design, costs, flows, operation, warnings and what is proven.

    Each table is worked out when it is first asked for. A run without a schedule has only its
    `summary`, `units`, `progress` and `warnings`, and raises an `InputError` for the rest.
    """

    model: _LazyModel = _LazyModel()
    """The Calliope model with its results; None if no schedule was found."""
    units: tuple[FittedUnit, ...]  # type: ignore[misc]  # mypy takes `model` to have a default
    """The part-load units, with their curves and fits."""
    summary: Summary  # type: ignore[misc]
    """The run in a few numbers, as in `summary.json`."""
    trace: tuple[Progress, ...] = ()
    """The best objective and bound at each step of the solve."""
    findings: ExPost | None = field(default=None, kw_only=True)
    """What the ex-post analysis found, if the folder has it or `with_findings` gave it."""
    name: str = field(default="", kw_only=True)
    """What the run is called beside others; by default, its folder's name."""
    _redispatch: Rebalanced | None = field(default=None, kw_only=True)
    """The schedule on the true curves, if the solve has worked that out already."""

    def __repr__(self) -> str:
        return f"Result(name={self.name!r}, summary={self.summary!r})"

    # The model.

    @property
    def has_schedule(self) -> bool:
        """Whether the solve found a schedule, at whatever gap."""
        return self._source is not None

    @property
    def case_runs(self) -> tuple["Result", ...]:
        """The runs that have its schedules: those of a project's cases, or else this one."""
        return (self,)

    @property
    def main_run(self) -> "Result":
        """The one of `case_runs` that weighs most."""
        return self

    @property
    def years(self) -> range:
        """Those of its project. It is empty if the run stands for any year."""
        return range(0)

    @property
    def inputs(self) -> xr.Dataset:
        """Calliope's inputs."""
        return self._data.inputs

    @property
    def outputs(self) -> xr.Dataset:
        """Calliope's results, as far as the tables need them. `model.results` has them all."""
        return self._data.outputs

    @property
    def config(self) -> dict[str, Any]:
        """Calliope's `config.init`."""
        return self._data.config

    @property
    def title(self) -> str:
        """The name that the model gives itself, or else the run's."""
        return self.config.get("name") or self.name

    @property
    def operate_mode(self) -> bool:
        """Whether a given plant was run one window at a time."""
        return self.config.get("mode") == "operate"

    @property
    def minimises(self) -> bool:
        """Whether the model minimises its objective, rather than maximise it."""
        model = self._solved_model
        return model.math.build.objectives[model.config.build.objective].sense.startswith("min")

    @property
    def on_true_curves(self) -> bool:
        """Whether the schedule is on the true curves, and so on none of its units' fits."""
        return bool(np.any(self.inputs.get("part_load_formulation") == BANDS))

    @cached_property
    def unit_names(self) -> UnitNames:
        """The currency and the units that the model names."""
        return UnitNames.of(self.inputs)

    @property
    def currency(self) -> str:
        """The unit of money, which is empty unless the model names it."""
        return self.unit_names.cost_of(self.costs.money)

    @cached_property
    def horizon(self) -> Horizon:
        """The time that is modelled, and the factor from that to a year."""
        return Horizon.of(self.inputs, self.config.get("time_cluster"))

    @property
    def timesteps(self) -> pd.DataFrame:
        """By timestep: its length in `hours`, and its `weight`."""
        return self.horizon.timesteps

    @cached_property
    def techs(self) -> pd.DataFrame:
        """By tech: its `kind` (base tech), `name` and `link_to`, and whether it has a `curve`."""
        return flows.tech_table(self.inputs, self.units)

    @property
    def techs_on_curves(self) -> frozenset[str]:
        """The techs that the solve had on their part-load curves."""
        return frozenset(one.unit.tech for one in self.units if one.formulation)

    @property
    def techs_at_constant_efficiency(self) -> frozenset[str]:
        """The techs that have a curve, and that the solve had at constant efficiency."""
        return frozenset(one.unit.tech for one in self.units if not one.formulation)

    # The plant and its costs.

    @property
    def design(self) -> pd.DataFrame:
        """The size of each tech or machine, as in `design.csv`."""
        return design_table(self.equipment)

    @property
    def is_held(self) -> bool:
        """Whether the solve was given a design to hold."""
        return HELD in self.config.get("extra_math", ())

    @property
    def left_free(self) -> list[str]:
        """The investments whose sizes the solve chose, since no design held them."""
        return left_free(self.inputs, self.units)

    @property
    def is_grown(self) -> bool:
        """Whether the true curves found the solve's design too small, and it was grown."""
        return is_grown(self.outputs)

    @cached_property
    def growth(self) -> str:
        """A sentence on the sizes that were grown, or nothing."""
        return describe_growth(self.inputs, self.outputs, self.units) or ""

    @cached_property
    def equipment(self) -> list[Equipment]:
        """All plant that the run has or could have had, in machines."""
        return equipment(self.inputs, self.outputs, self.units)

    @cached_property
    def capacities(self) -> pd.DataFrame:
        """By node and tech: Calliope's capacity on the carrier that rates it, peak and output."""
        return flows.capacity_table(self.inputs, self.outputs, self.horizon, self.units)

    @cached_property
    def costs(self) -> Costs:
        """The capex and the yearly cost, by cost class, node, tech and kind."""
        costs = Costs.of(self.inputs, self.outputs, self.bill)
        value = self._objective_value
        if value is None or costs.add_up_to(value, self.summary.turnover):
            return costs
        if self.summary.penalty is None and not self.unmet.empty:  # as the first release wrote it
            return costs
        charges = own_charges(self._solved_model, self.outputs, value, costs.money)
        return costs.with_own_terms(charges)

    @property
    def assets(self) -> list[Asset]:
        """The capex, lifetime and interest rate of each thing that is bought."""
        return list(self.assets_by_place.values())

    @cached_property
    def assets_by_place(self) -> dict[tuple[str, str], Asset]:
        """The same by node and tech."""
        return assets_by_place(self.inputs, self.costs)

    @cached_property
    def variable_costs(self) -> pd.DataFrame:
        """By timestep and cost class: the cost of flows, running and starts, with the weight."""
        return variable_cost_table(self.inputs, self.outputs)

    @cached_property
    def meter_readings(self) -> list[MeterReading]:
        """For each tech with a tariff: its `months` with their peaks, and its bills' `items`."""
        return meter_readings(self.inputs, self.outputs)

    @cached_property
    def bill(self) -> pd.DataFrame:
        """Each tariff's `quantity` and `cost` by month and charge, as in `bill.csv`."""
        return bill_table(self.meter_readings)

    # The schedule.

    @cached_property
    def flows(self) -> pd.DataFrame:
        """By timestep, the mean power given (above 0) or taken, by node, tech and carrier."""
        return flows.flow_table(self.outputs, self.horizon)

    @cached_property
    def balances(self) -> dict[str, pd.DataFrame]:
        """For each carrier, its `flows` summed over the nodes, with the links' losses."""
        return flows.balance_tables(self.inputs, self.outputs, self.horizon)

    @cached_property
    def energy(self) -> pd.DataFrame:
        """By carrier and tech: what it `gives` and `takes` over the horizon, and its `peak`."""
        return flows.energy_table(self.balances, self.horizon)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """By timestep, the energy at its end in each store that is used, by node and tech."""
        return flows.level_table(self.outputs, self.horizon)

    @cached_property
    def duties(self) -> tuple[Duty, ...]:
        """How each of `units` ran, whether it is built or not."""
        return operation.duties(self.inputs, self.outputs, self.units, self.capacities)

    @property
    def machine_duties(self) -> list[Duty]:
        """How the built units ran, with machines of their own sizes apart."""
        built = (unit for unit in self.duties if unit.built)
        return [machine for unit in built for machine in unit.each or [unit]]

    @cached_property
    def operation(self) -> pd.DataFrame:
        """By node, tech and machine: its size, hours run, starts and mean load."""
        return operation.operation_table(self.machine_duties)

    @cached_property
    def loads(self) -> pd.DataFrame:
        """By timestep, the load from 0 to 1 of each row of `operation`."""
        return self._by_machine([one.load for one in self.machine_duties])

    @cached_property
    def machines_on(self) -> pd.DataFrame:
        """By timestep, how many machines are on in each row of `operation`."""
        return self._by_machine([one.running.machines for one in self.machine_duties])

    @cached_property
    def efficiencies(self) -> pd.DataFrame:
        """By node, tech, output and input: the `seasonal` efficiency, and that at full load."""
        return operation.efficiency_table(self.inputs, self.outputs, self.duties, self.capacities)

    @cached_property
    def spinning_reserve(self) -> pd.DataFrame:
        """By node, carrier and tech: the power that it has in hand for a `reserve_demand`."""
        return spinning.spinning_reserve_table(self.inputs, self.outputs)

    # What it misses.

    @cached_property
    def unmet(self) -> pd.DataFrame:
        """The demand that goes `unmet` and the supply that goes `unused`, where and when."""
        return unmet.summarise_misses(self.unmet_by_timestep, self.inputs)

    @cached_property
    def unmet_by_timestep(self) -> pd.DataFrame:
        """By `node`, `carrier` and `timestep` that is missed: `unmet` and `surplus` energy."""
        return unmet.misses_by_timestep(self.inputs, self.outputs)

    @cached_property
    def true_unmet(self) -> pd.DataFrame:
        """As `unmet`, on the true curves. It is empty without `findings`."""
        missed = None if self.findings is None else self.findings.shortfalls
        return unmet.summarise_misses(missed, self.inputs)

    @property
    def yearly_unmet(self) -> dict[str, float]:
        """By carrier, the demand that goes unmet in a year."""
        energy = self.unmet[self.unmet.kind == "unmet"].groupby("carrier").energy.sum()
        return (energy * self.horizon.scale).to_dict()

    @cached_property
    def reserve(self) -> pd.DataFrame:
        """By node and carrier: the output that is left with one machine out, and its shortfall."""
        return unmet.reserve_table(self.inputs, self.outputs)

    @cached_property
    def shortfalls(self) -> list[str]:
        """Sentences on where and when the run misses demand or N+1, even in a step of weight 0."""
        names = self.unit_names
        said = unmet.describe_unmet(self.unmet[self.unmet.kind == "unmet"], names)
        if not said:
            missed = self.true_unmet
            said = unmet.describe_true_unmet(missed[missed.kind == "unmet"], names)
        if not said and self.summary.unmet_energy:
            energy = quantity(self.summary.unmet_energy, names.energy)
            said = [f"On the true curves, {energy} goes unmet. The cost has no price for that."]
        return said + unmet.describe_firm_shortfalls(self.inputs)

    @property
    def meets_demand(self) -> bool:
        """Whether the run has a schedule without `shortfalls`."""
        return self.has_schedule and not self.shortfalls

    # How sure it is.

    @cached_property
    def proof(self) -> Proof:
        """How far the cost may lie above the best possible."""
        return Proof.of(self.summary, self.costs, self._objective_value)

    @property
    def true_bound(self) -> float | None:
        """After a solve to a `true_gap`: no design and schedule do better on the true curves."""
        return self.summary.true_bound

    @property
    def true_gap(self) -> float | None:
        """From `true_bound` to this schedule's true cost, as a share of that cost."""
        return self.summary.true_gap

    @cached_property
    def progress(self) -> pd.DataFrame:
        """The best `objective`, `bound` and `gap` so far at each step's `seconds`."""
        steps = trace_table(self.trace)[["seconds", "objective", "bound", "penalty"]]
        steps = steps.astype(float).ffill()
        cost = steps.objective - steps.pop("penalty").fillna(0.0)
        steps["gap"] = ((steps.objective - steps.bound) / cost).abs().replace(np.inf, np.nan)
        return steps

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning of reading, fitting, solving and the ex-post analysis."""
        return self.summary.with_warnings(self.true_warnings).warnings

    @property
    def true_warnings(self) -> list[str]:
        """The warning, if any, that the plant misses a balance on its true curves."""
        if self.findings is None:
            return []
        return unmet.describe_true_unmet(self.true_unmet, self.unit_names)

    # Other results, and files.

    def named(self, name: str) -> Self:
        """The same result under another name."""
        return self._with(name=name)

    def with_warnings(self, texts: Iterable[str]) -> Self:
        """The same result with more warnings."""
        return self._with(summary=self.summary.with_warnings(texts))

    def with_findings(self, findings: ExPost) -> Self:
        """The same result with its ex-post findings, in its tables and in its summary."""
        summary = replace(
            self.summary,
            nonlinear_extra=findings.nonlinear_extra,
            true_cost=findings.true_cost,
            unmet_energy=findings.unmet_energy,
        )
        analysed = self._with(summary=summary, findings=findings)
        return analysed.with_warnings([*findings.warnings, *analysed.true_warnings])

    def expost(
        self,
        prices: Mapping[str, float] | None = None,
        redispatch: bool = True,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> ExPost:
        """Work out what the schedule costs on the true curves.

        Args:
            prices: By carrier, for +NL. A carrier without one takes the model's shadow prices.
            redispatch: Whether to find the true cost and the unmet energy as well.
            on_progress: Called as each block of timesteps begins.
        """
        with recording_warnings() as warned:
            findings = analyse(self, prices, redispatch, on_progress)
        misses = self._with(findings=findings).true_warnings
        return replace(findings, warnings=(*findings.warnings, *warned, *misses))

    def save(
        self, folder: str | Path, *, report: bool = False, expost: ExPost | None = None
    ) -> None:
        """Write the run folder, in place of any earlier run. A failed write leaves that whole.

        Args:
            folder: It is made if it does not exist.
            report: Write `report.html` and `results.xlsx` as well.
            expost: This result's findings on the true curves, to be saved and reported with it.
        """
        folder = Path(folder)
        result = self if expost is None else self.with_findings(expost)
        with run_folder(folder):
            result._write_run(folder)
            if result.findings is not None:
                result.findings.save(folder)
            if report:  # last, so that a failure here cannot cost the schedule
                from calliope_ext.report import write_report  # matplotlib is slow to import

                write_report(result, folder)

    def _write_run(self, folder: Path) -> None:
        with replacing_run(folder, self.has_schedule):
            if self.has_schedule:
                self._write_schedule(folder)
            write_units(folder / CURVES, self.units)
            write_csv(folder / TRACE, trace_table(self.trace))
            self.summary.with_warnings(self.warnings).save(folder)

    def _write_schedule(self, folder: Path) -> None:
        write_model(folder, self._solved_model)
        write_csv(folder / DESIGN, self.design)
        if not self.bill.empty:
            write_csv(folder / BILL, self.bill)

    @property
    def _source(self) -> _Source:
        return vars(self)["model"]

    @property
    def _solved_model(self) -> calliope.Model:
        if self.model is None:
            subject = f"`{self.name}`" if self.name else "the run"
            raise InputError(
                f"{subject} ended as `{self.summary.status}`, so it has no design or costs."
            )
        return self.model

    @cached_property
    def _data(self) -> ModelData:
        if isinstance(self._source, StoredModel):
            return self._source.data
        model = self._solved_model
        return ModelData.of(
            model.config.model_dump(include={"init", "build"}), model.inputs, model.results
        )

    @property
    def _objective_value(self) -> float | None:
        """The objective's value for the schedule in `outputs`, without the penalty."""
        if not self.is_grown:
            return self.summary.cost
        if self.unmet.empty and self._data.objective in self.outputs:
            return float(self.outputs[self._data.objective])
        return self.summary.true_cost

    def _with(self, **changes: Any) -> Self:
        """As `dataclasses.replace`, but a stored model stays unopened."""
        return replace(self, model=self._source, **changes)

    def _by_machine(self, columns: list[np.ndarray]) -> pd.DataFrame:
        index = operation.machine_index(self.machine_duties)
        return pd.DataFrame(columns, index, self.timesteps.index, float).T
