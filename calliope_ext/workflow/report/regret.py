"""Each scenario's design under every scenario: its cost, regret and unmet demand."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from calliope_ext import words
from calliope_ext.report.page import Block, Table, Text
from calliope_ext.report.run_data import Schedule
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import quantity, titled
from calliope_ext.workflow.report.results import Results, frame
from calliope_ext.workflow.runs import Operation, designing_runs, folder_name

_SAME = 1e-3  # shortfalls within this share of each other count as equal


@dataclass(frozen=True)
class Cell:
    """One design under one scenario."""

    summary: Summary
    unmet: float = 0.0
    """Demand that goes unmet, and supply that can go nowhere."""

    @classmethod
    def read(cls, folder: Path) -> Self:
        summary = Summary.read(folder)
        missed = Schedule.read(folder).unmet.energy.sum() if summary.penalty else 0.0
        return cls(summary, float(missed))

    @property
    def cost(self) -> float:
        objective = self.summary.objective
        return math.inf if objective is None else objective - (self.summary.penalty or 0.0)

    @property
    def is_open(self) -> bool:
        """Whether its solve failed, or ended before it showed that the misses cannot be avoided."""
        if self.cost == math.inf:
            return self.summary.status != "infeasible"
        return bool(self.unmet) and self.slack > (self.summary.penalty or 0.0) / 2

    @property
    def slack(self) -> float:
        """By how much a better schedule might cost less."""
        objective, bound = self.summary.objective, self.summary.bound
        return math.inf if objective is None or bound is None else abs(objective - bound)


class Regrets:
    """Each frame has a row for each design, and a column for each scenario."""

    def __init__(self, names: Sequence[str], cells: Sequence[Sequence[Cell]]) -> None:
        self.cells = pd.DataFrame(cells, names, names)
        self.cost = self.cells.map(lambda cell: cell.cost)
        self.unmet = self.cells.map(lambda cell: cell.unmet).where(self.cost < math.inf, math.inf)
        self.serves = (self.unmet <= self.unmet.min() * (1 + _SAME)) & (self.cost < math.inf)
        """Whether the design has a schedule that misses no more than any other must."""
        self.regret = self.cost.where(self.serves) - self.cost.where(self.serves).min()
        solvable = self.serves.any()
        self.worst = self.regret.loc[:, solvable].max(axis=1, skipna=False)
        """Unknown for a design that fails a scenario which another serves."""
        is_open = self.cells.map(lambda cell: cell.is_open).loc[:, solvable].any(axis=1)
        self.unjudged = is_open.index[is_open].tolist()

    @property
    def best(self) -> str | None:
        """The design whose worst regret is least, of those that serve every scenario."""
        return str(self.worst.idxmin()) if self.worst.notna().any() else None

    @property
    def is_proven(self) -> bool:
        """Whether better schedules, as far as the gaps allow them, could not change `best`."""
        least = self.cost - self.cells.map(lambda cell: cell.slack)
        rivals = (least - self.cost.where(self.serves).min()).loc[self.worst.dropna().index]
        most = (self.cost - least.where(self.serves).min()).loc[self.best].max()
        return bool((rivals.drop(self.best).max(axis=1) >= most).all())


def regret(results: Results) -> Iterator[Block]:
    if not results.config.regret_scenarios:
        return
    key = designing_runs(results.config, next(iter(results.config.seasons)))[0].key
    label = next(run.label for run in results.runs if run.folder == results.folder / "runs" / key)
    yield Text(
        f"Each scenario's design, from the run “{label}”, was held and operated under every other "
        "scenario. Its regret there is what it costs more than the cheapest of these designs that "
        "meets the demand."
    )
    rows: list[dict[str, object]] = []
    for season in results.config.seasons:
        regrets = _read(results, season)
        lead = f"{season}: " if len(results.config.seasons) > 1 else ""
        yield Text(lead + _verdict(regrets, results), "lead")
        if regrets.unjudged:
            names = words.listed(f"`{name}`" for name in regrets.unjudged)
            why = "a solve was refused, failed or ended too early. The last table says which."
            yield Text(f"That leaves out the designs of {names}, for which {why}", "warning")
        yield _matrix(regrets, season, results)
        rows += _rows(regrets, season, results)
    yield Table(
        "regret",
        "Cost, regret and unmet demand",
        f"{results.in_money}They are on the fitted curves, with the investment, and put no price "
        "on unmet demand.",
        frame(rows),
        dict.fromkeys(("Cost", "Regret"), results.money) | {"Gap (%)": words.hundredths},
        grouped=2,
    )


def _read(results: Results, season: str) -> Regrets:
    runs = designing_runs(results.config, season)
    cells = [
        [
            Cell.read(results.folder / "runs" / design.key)
            if under is design
            else Cell.read(results.folder / "regret" / Operation(design=design, under=under).key)
            for under in runs
        ]
        for design in runs
    ]
    return Regrets([run.scenario for run in runs], cells)


def _verdict(regrets: Regrets, results: Results) -> str:
    if (best := regrets.best) is None:
        unmet = regrets.unmet.loc[:, regrets.serves.any()].max(axis=1).dropna()
        if regrets.unjudged or unmet.empty or unmet.min() == math.inf:
            return "No design is known to serve every scenario."
        return (
            f"No design meets the demand of every scenario. That of `{unmet.idxmin()}` comes "
            f"nearest: it leaves at most {quantity(unmet.min(), results.names.energy)} unmet."
        )
    text = (
        f"The design of `{best}` has the least worst regret: {results.priced(regrets.worst[best])}"
    )
    if regrets.worst[best]:
        text += f", under `{regrets.regret.loc[best].idxmax()}`"
    if regrets.worst.count() == 1:
        return f"{text}. No other is known to serve every scenario."
    return f"{text}. Its lead is {'beyond' if regrets.is_proven else 'within'} the gaps."


def _matrix(regrets: Regrets, season: str, results: Results) -> Table:
    def failure(cell: Cell) -> str:
        unmet = f"{quantity(cell.unmet, results.names.energy)} unmet"
        return unmet if cell.unmet and not cell.is_open else words.STATUSES[cell.summary.status]

    table = regrets.regret.astype(object).where(regrets.serves, regrets.cells.map(failure))
    table = table.add_prefix("under ").assign(Worst=regrets.worst)
    return Table(
        f"regret_{folder_name(season)}",
        f"Regret, {season}" if len(results.config.seasons) > 1 else "Regret",
        f"{results.in_money}A design that fails a scenario has no worst regret.",
        table.reset_index(names="Design of"),
        dict.fromkeys(table.columns, results.money),
    )


def _rows(regrets: Regrets, season: str, results: Results) -> Iterator[dict[str, object]]:
    for (design, under), cell in regrets.cells.stack().items():
        summary, solved = cell.summary, cell.cost < math.inf
        yield {
            "Season": season,
            "Design of": design,
            "Under": under,
            "Status": words.STATUSES[summary.status],
            "Cost": cell.cost if solved else None,
            "Gap (%)": None if summary.gap is None else 100 * summary.gap,
            "Regret": regrets.regret.loc[design, under],
            titled("Unmet", results.names.energy): cell.unmet if solved else None,
            "Note": summary.reason,
        }
