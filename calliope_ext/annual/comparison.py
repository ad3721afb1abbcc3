"""What a year's operation of the two designs found, and its files."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from calliope_ext import words
from calliope_ext.annual import legacy
from calliope_ext.annual.operation import Operation
from calliope_ext.files import write_csv, write_json, written_together
from calliope_ext.formats import FORMAT_VERSION
from calliope_ext.results.expost.design import CAPACITIES
from calliope_ext.results.expost.findings import describe_shortfalls
from calliope_ext.results.expost.slack import total
from calliope_ext.results.folder import run_files
from calliope_ext.results.result import Result
from calliope_ext.unit_names import UNNAMED, Units, quantity

_TITLES = {"part_load": "Sized with part-load curves", "sve": "Sized at constant efficiency"}
_COLUMNS = {
    "capacities": ["variable", "node", "tech", "carrier", "value"],
    "daily_costs": ["day", "operating_cost"],
    "loads": ["node", "tech", "timestep", "load"],
    "shortfalls": ["curves", "node", "carrier", "timestep", "unmet", "surplus"],
}


@dataclass(frozen=True)
class DesignYear:
    """A design, and its year."""

    sizing: Result
    """The solve that chose it. For `sve`, its figures are at constant efficiency."""
    operation: Operation | None
    """None if the sizing found no design."""

    @property
    def summary(self) -> dict[str, Any]:
        sized, year = self.sizing.summary, self.operation
        true = year.true_shortfalls if year else None
        return {
            "status": sized.status,
            **legacy.sizing_keys(sized),
            "annual_cost": year.cost if year else None,
            "bound": year.bound if year else None,
            "unmet_energy": total(year.shortfalls, "unmet") if year else None,
            "surplus_energy": total(year.shortfalls, "surplus") if year else None,
            "true_cost": year.true_cost if year else None,
            "true_unmet_energy": None if true is None else total(true, "unmet"),
        }


@dataclass(frozen=True, eq=False)
class Annual:
    """Two designs for the same year, both operated on the part-load curves."""

    part_load: DesignYear
    sve: DesignYear
    days: pd.DataFrame
    rounds: tuple[legacy.Round, ...]
    seconds: float

    @property
    def designs(self) -> dict[str, DesignYear]:
        return {"part_load": self.part_load, "sve": self.sve}

    @property
    def sve_extra_cost(self) -> float | None:
        """What ignoring part load adds to the annual cost. Unmet energy has no price in it."""
        if self.sve.operation is None or self.part_load.operation is None:
            return None
        return self.sve.operation.cost - self.part_load.operation.cost

    @property
    def proven_extra_cost(self) -> float | None:
        """How much of that no better schedule of the constant-efficiency design could save."""
        ours, theirs = self.part_load.operation, self.sve.operation
        if ours is None or theirs is None or theirs.bound is None:
            return None
        least = theirs.bound - ours.cost
        return least if ours.sense * least > 0 else 0.0

    def describe(self) -> str:
        """The findings as a few lines of text."""
        lines, model = [], self.sve.sizing.model or self.part_load.sizing.model
        units = Units.of(model.inputs) if model else UNNAMED
        for name, design in self.designs.items():
            own = _describe(name, design, units)
            lines += [f"{_TITLES[name]}:", *(f"  {line}" for line in own)]
        if (extra := self.sve_extra_cost) is not None:
            lines.append(
                f"Ignoring part load changes the annual cost by {'+' * (extra > 0)}"
                f"{_money(extra, units)}, with no price on unmet energy."
            )
            least = self.proven_extra_cost
            lines.append(
                f"At least {_money(least, units)} of that is proven."
                if least
                else "That is not proven."
            )
        return "\n".join(lines)

    def save(self, folder: str | Path) -> None:
        """Write the tables and the two sizing runs. A failed write leaves earlier ones whole."""
        folder = Path(folder)
        with written_together(folder, ()):
            for name, design in self.designs.items():
                design.sizing.save(sizing_folder(folder, name))
            self._save_findings(folder)

    def _save_findings(self, folder: Path) -> None:
        tables = {name: self._tables(design) for name, design in self.designs.items()}
        for table, columns in _COLUMNS.items():
            parts = [own[table].assign(design=name) for name, own in tables.items() if own]
            joined = pd.concat(parts) if parts else pd.DataFrame()
            write_csv(folder / f"{table}.csv", joined.reindex(columns=["design", *columns]))
        write_json(
            folder / "summary.json",
            {
                "format_version": FORMAT_VERSION,
                **legacy.save(self, folder),
                "designs": {name: design.summary for name, design in self.designs.items()},
                "sve_extra_cost": self.sve_extra_cost,
                "proven_extra_cost": self.proven_extra_cost,
                "seconds": self.seconds,
            },
        )

    def _tables(self, design: DesignYear) -> dict[str, pd.DataFrame]:
        year, model = design.operation, design.sizing.model
        if year is None or model is None:
            return {}
        capacities = [
            model.results[name].to_series().dropna().reset_index(name="value").assign(variable=name)
            for name in (*CAPACITIES, "purchased_units")
            if name in model.results and model.results[name].dims
        ]
        names = {"nodes": "node", "techs": "tech", "carriers": "carrier"}
        missed = {"fitted": year.shortfalls, "true": year.true_shortfalls}
        return {
            "capacities": pd.concat(capacities).rename(columns=names),
            "daily_costs": year.daily_costs.rename_axis("day").reset_index(name="operating_cost"),
            "loads": year.loads,
            "shortfalls": pd.concat(
                rows.assign(curves=curves) for curves, rows in missed.items() if rows is not None
            ),
        }


def sizing_folder(folder: Path, design: str) -> Path:
    return folder / "sizing" / design


def annual_files(folder: Path) -> list[Path]:
    """All that `Annual.save` writes."""
    tables = [folder / name for name in (*map("{}.csv".format, _COLUMNS), *legacy.FILES)]
    runs = [path for name in _TITLES for path in run_files(sizing_folder(folder, name))]
    return [folder / "summary.json", *tables, *runs]


def _money(value: float | None, units: Units) -> str:
    return quantity(value or 0.0, units.objective, words.precise)


def _describe(name: str, design: DesignYear, units: Units) -> list[str]:
    sized, year = design.sizing.summary, design.operation
    if year is None and design.sizing.model is not None:
        return ["The design was not operated, as the work was interrupted."]
    if year is None:
        return [f"No design: the sizing ended as `{sized.status}`."]
    lines = [
        f"Annual cost: {_money(year.cost, units)}",
        *describe_shortfalls(year.shortfalls, units),
    ]
    if name == "sve":
        lines.insert(0, f"Expected at constant efficiency: {_money(sized.objective, units)}")
    if year.bound is not None:
        which = "this" if name == "sve" else "any"
        lines.append(f"Proven bound for {which} design: {_money(year.bound, units)}")
    if year.true_shortfalls is not None:
        lines.append(
            f"Re-dispatched on the true curves: {_money(year.true_cost, units)}, with "
            f"{quantity(total(year.true_shortfalls, 'unmet'), units.energy)} unmet"
        )
    return lines
