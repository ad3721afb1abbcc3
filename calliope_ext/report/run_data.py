"""A run folder, cut down to what a report shows."""

from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
import yaml

from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import BANDS, FittedUnit, read_units
from calliope_ext.report.unit_run import UnitRun
from calliope_ext.results.costs import Costs
from calliope_ext.results.equipment import Equipment, equipment
from calliope_ext.results.expost import ExPost, read_expost
from calliope_ext.results.expost.layout import Key, series
from calliope_ext.results.expost.running import Running
from calliope_ext.results.folder import CURVES, RESULTS, TRACE
from calliope_ext.results.summary import Summary
from calliope_ext.results.unmet import unmet_table
from calliope_ext.unit_names import Units

OTHER_FLOWS = {
    "Export": ("flow_export", -1),
    "Unmet demand": ("unmet_demand", 1),
    "Unused supply": ("unused_supply", 1),
}
"""By label: a result that is no tech's flow, and its sign in a balance."""

_DUST = 1e-7  # of the largest flow: what a solver leaves in place of zero
_SERIES = (
    *("flow_in", "flow_out", "flow_export", "source_use", "unmet_demand", "unused_supply"),
    *("part_load_on", "operating_units", "storage", "cost_operation_variable"),
    *map(each, ("flow_in", "flow_out", "source_use", "part_load_on")),
)


@dataclass(frozen=True, eq=False)
class Schedule:
    """A solved model's design and operation."""

    config: dict[str, Any]
    """Calliope's `config.init`."""
    techs: pd.DataFrame
    """By tech: `name`, `kind` (its base tech), `link_to` and `curve` (whether it has one)."""
    steps: pd.DataFrame
    """By timestep: its length in `hours`, and its `weight`."""
    design: pd.DataFrame
    """By node and tech: `kind`, `built`, `storage`, `cost`, and of the `carrier` that rates it,
    `capacity`, `peak` flow and `output`."""
    flows: dict[str, pd.DataFrame]
    """By carrier: the power that each tech gives (or, below 0, takes), summed over the nodes."""
    units: tuple[UnitRun, ...]
    unmet: pd.DataFrame
    """The balances that it misses: see `unmet_table`."""
    levels: pd.DataFrame
    """By timestep, with a column for the node and tech of each store that is used."""
    inputs: xr.Dataset
    results: xr.Dataset
    """Of those with timesteps, only what a report shows."""
    dust: float = 0.0
    """The power that a solver may leave in place of zero."""

    @property
    def hours(self) -> np.ndarray:
        """The time that each step stands for."""
        return (self.steps.hours * self.steps.weight).to_numpy()

    @property
    def plant(self) -> pd.DataFrame:
        """The part of `design` that is built, without the links."""
        return self.design[self.design.built & (self.design.kind != "transmission")]

    @property
    def machines(self) -> list[UnitRun]:
        """The built units, with machines of their own sizes apart."""
        return [one for run in self.units if run.built for one in run.each or [run]]

    @property
    def operate_mode(self) -> bool:
        return self.config.get("mode") == "operate"

    @property
    def on_true_curves(self) -> bool:
        """Whether it was solved to a true gap, and so on none of its units' fits."""
        return bool(np.any(self.inputs.get("part_load_formulation") == BANDS))

    @property
    def name(self) -> str | None:
        return self.config.get("name")

    @cached_property
    def names(self) -> Units:
        return Units.of(self.inputs)

    @cached_property
    def equipment(self) -> list[Equipment]:
        return equipment(self.inputs, self.results, [run.fitted for run in self.units])

    @cached_property
    def costs(self) -> Costs:
        return Costs.of(self.inputs, self.results)

    @property
    def currency(self) -> str:
        return self.names.cost_of(self.costs.money)

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Reads the arrays as they are: rebuilding a `calliope.Model` takes ten times as long."""
        with xr.open_datatree(folder / RESULTS, engine="netcdf4") as file:
            config = yaml.safe_load(file["attrs"].attrs["config"]).get("init", {})
            inputs = file["inputs"].to_dataset().load().map(_as_in_calliope)
            results = file["results"].to_dataset()
            unread = [n for n in results if "timesteps" in results[n].dims and n not in _SERIES]
            results = results.drop_vars(unread).load()
        if config.get("mode") == "operate":  # where `cost` is by window
            results = results.drop_vars("cost", errors="ignore")
            if "cost_operation_variable" in results:
                results["cost"] = results.cost_operation_variable.sum("timesteps", min_count=1)
        return cls._of(config, inputs, results, read_units(folder / CURVES))

    @classmethod
    def _of(
        cls, config: dict, inputs: xr.Dataset, results: xr.Dataset, units: tuple[FittedUnit, ...]
    ) -> Self:
        techs = _techs(inputs, units)
        steps = pd.DataFrame(
            {
                "hours": series(inputs, Key("timestep_resolution"), 1.0),
                "weight": series(inputs, Key("timestep_weights"), 1.0),
            },
            inputs.indexes["timesteps"],
        )
        dust = _DUST * float(results.flow_out.max()) / steps.hours.min()
        design = _design(inputs, results, techs, steps, units, dust)
        runs, built = [], design.capacity[design.built]
        for fitted in units:
            run = Running.of(fitted.unit, inputs, partial(series, results))
            capacity = built.get((fitted.unit.node, fitted.unit.tech), 0.0)
            runs.append(UnitRun.of(fitted, run, capacity, inputs))
        flows, unmet = _flows(results, techs, steps, dust), unmet_table(inputs, results)
        tables = design, flows, tuple(runs), unmet, _levels(results, dust)
        return cls(config, techs, steps, *tables, inputs, results, dust)


@dataclass(frozen=True, eq=False)
class RunData:
    summary: Summary
    schedule: Schedule | None
    expost: ExPost | None
    trace: pd.DataFrame
    """`seconds`, and the `objective`, `bound` and `gap` at that time."""

    @classmethod
    def read(cls, folder: Path) -> Self:
        summary = Summary.read(folder)
        solved = (folder / RESULTS).exists()
        steps = pd.read_csv(folder / TRACE) if (folder / TRACE).exists() else pd.DataFrame()
        trace = steps.reindex(columns=["seconds", "objective", "bound", "penalty"])
        trace = trace.astype(float).ffill()
        cost = trace.objective - trace.pop("penalty").fillna(0.0)
        trace["gap"] = ((trace.objective - trace.bound) / cost).abs()
        return cls(
            summary,
            Schedule.read(folder) if solved else None,
            read_expost(folder) if solved and (folder / "expost.json").exists() else None,
            trace.replace(np.inf, np.nan),
        )


def _as_in_calliope(array: xr.DataArray) -> xr.DataArray:
    """netCDF has bytes for switches, and empty text for text that is not given."""
    if array.dtype == np.int8:
        return array.astype(bool)
    return array.astype(object).where(array != "") if array.dtype.kind in "OU" else array


def _techs(inputs: xr.Dataset, units: tuple[FittedUnit, ...]) -> pd.DataFrame:
    techs = inputs.base_tech.to_series().to_frame("kind")
    for key in ("name", "link_to"):
        given = key in inputs and inputs[key].dims == ("techs",)
        techs[key] = inputs[key].to_series() if given else None
    techs["name"] = techs.name.where(techs.name.notna(), techs.index).astype(str)
    techs["curve"] = techs.index.isin([fitted.unit.tech for fitted in units])
    return techs


def _design(
    inputs: xr.Dataset,
    results: xr.Dataset,
    techs: pd.DataFrame,
    steps: pd.DataFrame,
    units: tuple[FittedUnit, ...],
    dust: float,
) -> pd.DataFrame:
    """Calliope gives a tech a capacity for each carrier. This keeps the one that rates it."""
    places = results.flow_out.isel(timesteps=0, drop=True).transpose("nodes", "techs", "carriers")

    def column(array: xr.DataArray | None) -> np.ndarray:
        if array is None:
            return np.full(places.size, np.nan)
        array = array.reindex_like(places).broadcast_like(places)
        return array.transpose(*places.dims).to_numpy().ravel()

    def decided(name: str) -> np.ndarray:  # capacities are inputs in operate mode
        return column(results.get(name, inputs.get(name)))

    hours, weights = xr.DataArray(steps.hours), xr.DataArray(steps.weight)
    cost, price = results.get("cost"), inputs.get("cost_flow_cap")
    if cost is not None:
        cost = (cost * inputs.get("objective_cost_weights", 1)).sum("costs", min_count=1)
    rows = pd.DataFrame(
        {
            "capacity": decided("flow_cap"),
            "storage": decided("storage_cap"),
            "peak": column((np.fmax(results.flow_out, results.flow_in) / hours).max("timesteps")),
            "output": column((results.flow_out * weights).sum("timesteps", min_count=1)),
            "cost": column(cost),
            "priced": column(None if price is None else price.sum("costs")) > 0,
        },
        places.to_series().index.set_names(["node", "tech", "carrier"]),
    )
    rows["rated"] = rows.index.isin([(f.unit.node, f.unit.tech, f.unit.carrier) for f in units])
    rows = rows[rows.rated | rows.output.notna()]
    rows = rows.sort_values(["rated", "priced", "output"], ascending=False).reset_index("carrier")
    rows = rows[~rows.index.duplicated()].sort_index().drop(columns=["rated", "priced"])
    rows["kind"] = techs.kind[rows.index.get_level_values("tech")].to_numpy()
    rows["storage"] = rows.storage.where((rows.kind == "storage") | (rows.storage > dust))
    size = rows.storage.where(rows.kind == "storage", rows.capacity)
    rows["built"] = (size > dust) | (size.isna() & (rows.output > dust))
    for name in ("capacity", "storage", "peak", "output"):
        rows[name] = rows[name].mask(rows[name] <= dust, 0.0)
    return rows


def _levels(results: xr.Dataset, dust: float) -> pd.DataFrame:
    if "storage" not in results or not results.storage.dims:
        return pd.DataFrame()
    levels = results.storage.stack(store=["nodes", "techs"]).transpose("timesteps", ...).to_pandas()
    return levels.loc[:, levels.max() > dust]


def _flows(
    results: xr.Dataset, techs: pd.DataFrame, steps: pd.DataFrame, dust: float
) -> dict[str, pd.DataFrame]:
    """Columns are ("tech", name), or ("other", label) for what belongs to no one tech."""
    net = results.flow_out.sum("nodes") - results.flow_in.sum("nodes")
    links = techs.index[techs.kind == "transmission"]
    others = {"Link losses": net.sel(techs=links).sum("techs")}
    for label, (name, sign) in OTHER_FLOWS.items():
        if name in results:
            others[label] = sign * results[name].sum({"nodes", "techs"} & {*results[name].dims})
    flows = {}
    for carrier in results.carriers.to_numpy():
        by_tech = net.sel(carriers=carrier).drop_sel(techs=links).transpose("timesteps", "techs")
        rest = pd.DataFrame({k: v.sel(carriers=carrier).to_series() for k, v in others.items()})
        power = pd.concat({"tech": by_tech.to_pandas(), "other": rest}, axis=1)
        power = power.div(steps.hours, axis=0)
        if (used := power.abs().max() > dust).any():
            flows[str(carrier)] = power.loc[:, used]
    return flows
