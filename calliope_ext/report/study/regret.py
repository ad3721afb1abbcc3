"""Each scenario's design under every scenario: its cost, regret and unmet demand."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from calliope_ext import words
from calliope_ext.report.page import PageBlock, Table, Text
from calliope_ext.report.study import figures
from calliope_ext.report.study.results import StudyResults, frame
from calliope_ext.results.comparison import Saving
from calliope_ext.results.proof import Bracket
from calliope_ext.results.read import read_result
from calliope_ext.results.result import Result
from calliope_ext.results.study.runs import ALL_SCENARIOS, RegretRun, folder_name, regret_table
from calliope_ext.unit_names import quantity, titled


class Regrets:
    """Tables with a row for each design, and a column for each scenario.

    Args:
        names: The scenarios, each of which also names its design. A further design is for all.
        results: For each design, its result under each scenario.
    """

    def __init__(self, names: Sequence[str], results: Sequence[Sequence[Result]]) -> None:
        self.results = pd.DataFrame(results, [*names, ALL_SCENARIOS][: len(results)], names)
        self.serves = self.results.map(figures.is_feasible)
        """Whether the design meets the scenario's demand and N+1."""
        self.cost = self.results.map(_cost).where(self.serves)
        self.regret = self.cost - self.cost.min()
        served = self.serves.any()
        self.unserved = served.index[~served].tolist()
        """The scenarios that no design serves, which are left out of the worst regrets."""
        self.worst = self.regret.loc[:, served].max(axis=1, skipna=False)
        """Unknown for a design that fails a scenario which another serves."""
        is_open = self.results.map(_is_open).loc[:, served].any(axis=1)
        self.unjudged = is_open.index[is_open].tolist()
        """The designs for which some solve shows neither that they serve nor that they fail."""

    @property
    def best(self) -> str | None:
        """The design whose worst regret is least, of those that have one."""
        return str(self.worst.idxmin()) if self.worst.notna().any() else None

    @property
    def is_proven(self) -> bool:
        """Whether better schedules, as far as the gaps allow them, could not change `best`."""
        least = self.cost - self.results.map(_slack)
        lowest, highest = (least - self.cost.min()).max(axis=1), self.cost - least.min()
        worst = {d: Bracket(lowest[d], highest.loc[d].max()) for d in self.worst.dropna().index}
        best = worst.pop(self.best)
        return all(Saving.of(rival, best).verdict == "cheaper" for rival in worst.values())


def _cost(result: Result) -> float:
    """Return the objective without the price of unmet demand, such that less is better."""
    if not result.has_schedule:
        return math.nan
    value = figures.objective(result) - (result.summary.penalty or 0.0)
    return value if figures.is_minimised(result) else -value


def _slack(result: Result) -> float:
    return figures.slack(result) if result.has_schedule else math.inf


def _missed(result: Result) -> float:
    """Sum the demand that goes unmet and the supply that can go nowhere."""
    return float(result.unmet.energy.sum()) if result.has_schedule else math.nan


def _is_open(result: Result) -> bool:
    """Whether the solve failed, or ended before it showed that its misses cannot be avoided."""
    if not result.has_schedule:
        return result.summary.status != "infeasible"
    if result.unmet.empty or result.summary.status == "solved":
        return False
    return _slack(result) > abs(result.summary.penalty or 0.0) / 2


def regret(study: StudyResults) -> Iterator[PageBlock]:
    """Say which design holds best, and show each one under every scenario."""
    if not study.config.regret_scenarios:
        return
    tables = {season: regret_table(study.config, season) for season in study.config.seasons}
    first = next(iter(tables.values()))[0][0].design
    text = (
        f"Each scenario's design, made as in the run “{study.runs[first].name}”, was held and "
        "operated under every other scenario. Its regret there is what it costs more than the "
        "cheapest of these designs that meets the demand."
    )
    if study.config.has_joint_design:
        text += f" The design of `{ALL_SCENARIOS}` is the one for the whole project."
    yield Text(text)
    rows: list[dict[str, object]] = []
    for season, table in tables.items():
        results = [[_operated(study, run) for run in row] for row in table]
        regrets = Regrets(study.config.regret_scenarios, results)
        lead = f"{season}: " if len(study.config.seasons) > 1 else ""
        yield Text(lead + _verdict(regrets, study), "lead")
        if regrets.unserved and regrets.best:
            names = words.listed(f"`{name}`" for name in regrets.unserved)
            yield Text(f"That leaves out {names}, which no design is known to serve.", "warning")
        if regrets.unjudged:
            names = words.listed(f"`{name}`" for name in regrets.unjudged)
            why = "a solve was refused, failed or ended too early. The last table says which."
            yield Text(f"That leaves out the designs of {names}, for which {why}", "warning")
        yield _matrix(regrets, season, study)
        rows += _rows(regrets, season, study)
    yield Table(
        "regret",
        "Cost, regret and unmet demand",
        f"{study.in_money}They are on the fitted curves, with the investment, and put no price "
        "on unmet demand.",
        frame(rows),
        dict.fromkeys(("Cost", "Regret"), study.money) | {"Gap (%)": words.hundredths},
        grouped=2,
    )


def _operated(study: StudyResults, run: RegretRun) -> Result:
    if run.makes_design and not study.config.has_joint_design:
        return study.runs[run.design]
    return read_result(study.folder / "regret" / run.key)


def _verdict(regrets: Regrets, study: StudyResults) -> str:
    best = regrets.best
    if best is None:
        return _nearest(regrets, study)
    text = f"The design of `{best}` has the least worst regret: {study.priced(regrets.worst[best])}"
    if regrets.worst[best]:
        text += f", under `{regrets.regret.loc[best].idxmax()}`"
    if regrets.worst.count() == 1:
        return f"{text}. No other is known to serve the same scenarios."
    return f"{text}. Its lead is {'beyond' if regrets.is_proven else 'within'} the gaps."


def _nearest(regrets: Regrets, study: StudyResults) -> str:
    """Name the design that misses least, where energy is all that the designs miss."""
    missed = regrets.results.map(_missed)
    is_measured = (regrets.serves | (missed > 0)).all(axis=1)
    most = missed[is_measured].max(axis=1)
    if regrets.unjudged or most.empty or not is_measured.all():
        return "No design is known to serve every scenario."
    return (
        f"No design meets the demand of every scenario. That of `{most.idxmin()}` comes "
        f"nearest: it leaves at most {quantity(most.min(), study.names.energy)} unmet."
    )


def _failure(result: Result, study: StudyResults) -> str:
    """Say in a few words why a design has no regret under a scenario."""
    if not result.has_schedule or _is_open(result):
        return figures.status(result)
    if _missed(result):
        return f"{quantity(_missed(result), study.names.energy)} unmet"
    return "misses N+1" if result.unmet.empty else "misses a step of weight 0"


def _matrix(regrets: Regrets, season: str, study: StudyResults) -> Table:
    failures = regrets.results.map(_failure, study=study)
    table = regrets.regret.astype(object).where(regrets.serves, failures)
    table = table.add_prefix("under ").assign(Worst=regrets.worst)
    return Table(
        f"regret_{folder_name(season)}",
        f"Regret, {season}" if len(study.config.seasons) > 1 else "Regret",
        f"{study.in_money}A design that fails a scenario has no worst regret.",
        table.reset_index(names="Design of"),
        dict.fromkeys(table.columns, study.money),
    )


def _rows(regrets: Regrets, season: str, study: StudyResults) -> Iterator[dict[str, object]]:
    for (design, under), result in regrets.results.stack().items():
        yield {
            "Season": season,
            "Design of": design,
            "Under": under,
            "Status": figures.status(result),
            "Cost": _cost(result),
            "Gap (%)": figures.gap_percent(result),
            "Regret": regrets.regret.loc[design, under],
            titled("Unmet", study.names.energy): _missed(result),
            "Note": result.summary.reason,
        }
