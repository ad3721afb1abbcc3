"""What the ex-post analysis found, and its files in a run folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.errors import InputError
from calliope_ext.files import original_text, remove, write_csv, write_json, written_together
from calliope_ext.formats import FORMAT_VERSION, read_versioned
from calliope_ext.model.project.life import Case
from calliope_ext.results.folder import CHECKPOINT, case_folder
from calliope_ext.results.slack import total
from calliope_ext.results.summary import SUMMARY
from calliope_ext.unit_names import UNNAMED, UnitNames, quantity, ratio

FLOW_COLUMNS = [
    *("node", "tech", "carrier", "timestep", "role", "linearised", "weight", "load"),
    *("modelled", "true", "price", "extra_cost", "redispatched_load", "redispatched"),
]
_NAMES = ["node", "tech", "carrier"]
_SOURCES = {"given": "given", "shadow": "mean shadow price, derived from the model"}


@dataclass(frozen=True, eq=False)
class ExPost:
    """A schedule on its true curves. Totals count each timestep with its weight."""

    flows: pd.DataFrame
    """A row for each unit, timestep and carrier other than the one that load is measured on."""
    price_sources: dict[str, Literal["given", "shadow"]]
    """By carrier, whether its price was given or is the solve's shadow price."""
    true_cost: float | None
    """The objective after the re-dispatch, with no price on unmet energy; None without one."""
    shortfalls: pd.DataFrame | None
    """`unmet` and `surplus` energy of the re-dispatch, for each balance that it misses."""
    _units: UnitNames = field(default=UNNAMED, repr=False)
    warnings: tuple[str, ...] = ()
    """What the analysis warned of."""
    cases: Mapping[str, "ExPost"] = field(default_factory=dict, repr=False)
    """Of a project: the findings of each case, by its folder. The tables then name each `case`."""

    @classmethod
    def of_cases(cls, cases: Sequence[tuple[Case, "ExPost"]]) -> Self:
        """The findings of a project, in which each timestep also counts with its case's weight."""

        def weighted(tables: Sequence[pd.DataFrame], *columns: str) -> pd.DataFrame:
            parts = [
                table.assign(
                    **{name: table[name] * case.weight for name in columns}, case=case.name
                )
                for (case, _), table in zip(cases, tables, strict=True)
            ]
            return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)

        each = [own for _, own in cases]
        true_cost = shortfalls = None
        if all(own.true_cost is not None for own in each):
            true_cost = sum(case.weight * (own.true_cost or 0.0) for case, own in cases)
            shortfalls = weighted([own.shortfalls for own in each], "weight")
        return cls(
            weighted([own.flows for own in each], "weight", "extra_cost"),
            {carrier: source for own in each for carrier, source in own.price_sources.items()},
            true_cost,
            shortfalls,
            each[0]._units,
            cases={case_folder(case): own for case, own in cases},
        )

    @property
    def nonlinear_extra(self) -> float:
        """+NL: the priced difference between true and modelled flows at the scheduled loads."""
        return self.linearised_extra + self.constant_extra

    @property
    def linearised_extra(self) -> float:
        """The part of +NL from units that the solve had on a fitted curve."""
        return float(self.flows.extra_cost[self.flows.linearised.astype(bool)].sum())

    @property
    def constant_extra(self) -> float:
        """The part of +NL from units that the solve had at constant efficiency."""
        return float(self.flows.extra_cost[~self.flows.linearised.astype(bool)].sum())

    @property
    def unmet_energy(self) -> float | None:
        """The total that the re-dispatch leaves unmet; None without one."""
        return None if self.shortfalls is None else total(self.shortfalls, "unmet")

    @property
    def surplus_energy(self) -> float | None:
        """Energy that the units give and nothing can take."""
        return None if self.shortfalls is None else total(self.shortfalls, "surplus")

    @property
    def prices(self) -> dict[str, float]:
        """Each priced carrier's price; for a shadow price, its mean weighted by the true flow."""
        means = {}
        priced = (self.flows.role != "by_product") & self.flows.carrier.isin(self.price_sources)
        for carrier, rows in self.flows[priced].groupby("carrier"):
            if self.price_sources[carrier] == "given":
                means[carrier] = float(rows.price.iloc[0])
            elif (energy := rows.true * rows.weight).any():
                means[carrier] = float(np.average(rows.price, weights=energy))
        return means

    @property
    def totals(self) -> pd.DataFrame:
        """`flows` summed over time; `error` is true less modelled."""
        flows = self.flows
        weighted = flows.assign(
            modelled=flows.modelled * flows.weight, true=flows.true * flows.weight
        )
        weighted["error"] = weighted.true - weighted.modelled
        groups = weighted.groupby([*_NAMES, "role", "linearised"], as_index=False)
        return groups[["modelled", "true", "error", "extra_cost"]].sum(min_count=1)

    def describe(self) -> str:
        """The findings as a few lines of text."""
        units = self._units
        extra, linearised, constant = (
            quantity(round(part, 9), units.objective, words.signed)
            for part in (self.nonlinear_extra, self.linearised_extra, self.constant_extra)
        )
        lines = [
            f"+NL: {extra} ({linearised} from linearised techs, {constant} from those at constant "
            "efficiency)"
        ]
        for carrier, price in self.prices.items():
            each = quantity(price, ratio(units.objective, units.energy_of(carrier)), words.cost)
            lines.append(f"  {carrier} at {each}: {_SOURCES[self.price_sources[carrier]]}")
        for row in self.totals.query(
            "role == 'by_product' and (modelled > 0 or true > 0)"
        ).itertuples():
            unit = units.energy_of(row.carrier)
            error = quantity(round(row.error, 9), unit, words.signed)
            lines.append(
                f"  {row.carrier} from {row.tech} at {row.node}: {error} on a modelled "
                f"{quantity(row.modelled, unit)}, not priced"
            )
        if self.shortfalls is not None and self.true_cost is not None:
            cost = quantity(self.true_cost, units.objective, words.precise)
            lines.append(f"True cost, re-dispatched: {cost}")
            lines += describe_shortfalls(self.shortfalls, units)
        return "\n".join(lines)

    def save(self, folder: str | Path) -> None:
        """Write `expost.json` and its tables, and bring the folder's `summary.json` up to date."""
        folder = Path(folder)
        if (folder / CHECKPOINT).exists():
            raise InputError(f"{folder} holds an unfinished solve. Save its result there first.")
        headline = {
            "nonlinear_extra": self.nonlinear_extra,
            "true_cost": self.true_cost,
            "unmet_energy": self.unmet_energy,
        }
        details = {
            "linearised_extra": self.linearised_extra,
            "constant_extra": self.constant_extra,
            "surplus_energy": self.surplus_energy,
            "prices": self.prices,
            "price_sources": self.price_sources,
        }
        with written_together(folder):
            for name, own in self.cases.items():
                own.save(folder / name)
            write_csv(folder / "expost_flows.csv", self.flows)
            write_csv(folder / "expost_totals.csv", self.totals)
            if self.shortfalls is None:
                remove(folder / "expost_shortfalls.csv")
            else:
                write_csv(folder / "expost_shortfalls.csv", self.shortfalls)
            write_json(
                folder / "expost.json", {"format_version": FORMAT_VERSION, **headline, **details}
            )
            if (folder / SUMMARY).exists():
                saved = read_versioned(folder / SUMMARY)
                warnings = list(dict.fromkeys([*saved.get("warnings", []), *self.warnings]))
                write_json(folder / SUMMARY, saved | headline | {"warnings": warnings})


def describe_shortfalls(shortfalls: pd.DataFrame, units: UnitNames = UNNAMED) -> list[str]:
    """Unmet energy, and any surplus, in all and by carrier."""
    lines = []
    for column, title in [("unmet", "Unmet energy"), ("surplus", "Surplus that nothing can take")]:
        missed = shortfalls[(shortfalls[column] > 0) & (shortfalls.weight > 0)]
        if column == "unmet" or len(missed):
            lines.append(f"{title}: {quantity(total(missed, column), units.energy)}")
        for carrier, rows in missed.groupby("carrier"):
            worst = rows.timestep[rows[column].idxmax()]
            energy = quantity(total(rows, column), units.energy_of(carrier))
            lines.append(
                f"  {carrier}: {energy} in {rows.timestep.nunique()} "
                f"timestep(s), most at {worst:%Y-%m-%d %H:%M}"
            )
    return lines + describe_load_cases(shortfalls, units)


def describe_load_cases(shortfalls: pd.DataFrame, units: UnitNames) -> list[str]:
    """What goes unmet in timesteps of weight 0, which no total counts."""
    missed = shortfalls[(shortfalls.weight == 0) & (shortfalls.unmet > 0)]
    lines = []
    for carrier, rows in missed.groupby("carrier"):
        short = rows.groupby("timestep").unmet.sum()
        lines.append(
            f"On the true curves, {carrier} falls short in {len(short)} load case(s) of weight 0: "
            f"by {quantity(short.max(), units.energy_of(carrier))} at "
            f"{short.idxmax():%Y-%m-%d %H:%M}."
        )
    return lines


def read_expost(folder: str | Path) -> ExPost:
    """What `ExPost.save` wrote."""
    folder = Path(folder)
    if not (folder / "expost.json").exists():
        raise InputError(
            f"{folder} has no expost.json. Run `calliope-partload expost` on it first."
        )
    saved = read_versioned(folder / "expost.json")
    redispatched = saved["true_cost"] is not None
    return ExPost(
        _read_table(folder / "expost_flows.csv"),
        saved["price_sources"],
        saved["true_cost"],
        _read_table(folder / "expost_shortfalls.csv") if redispatched else None,
    )


def _read_table(path: Path) -> pd.DataFrame:
    return pd.read_csv(
        path,
        converters=dict.fromkeys(_NAMES, original_text),
        parse_dates=["timestep"],
    )
