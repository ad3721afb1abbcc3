"""The runs that a config asks for, and what each is called."""

import hashlib
import re
from itertools import product

from calliope_ext.fitting.options import Method
from calliope_ext.model.units.unit import FormulationChoice
from calliope_ext.results.study.config import StudyConfig
from calliope_ext.tables.settings import CheckedKeys

TRUE_CURVES = "true_curves"
"""The name of a run that is solved to a true gap."""
ALL_SCENARIOS = "all scenarios"
"""The name of the design that was made for all of a project's scenarios."""

_LONGEST_NAME = 200  # file systems allow 255 bytes
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)  # no folder on Windows


def folder_name(name: str) -> str:
    """Return `name` if it is safe in any path and command, else a safe stand-in for it alone."""
    is_plain = re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name) and not _DEVICE.fullmatch(name)
    if is_plain and len(name) <= _LONGEST_NAME:
        return name
    words = re.findall(r"[A-Za-z0-9]+", name[:_LONGEST_NAME])
    return "_".join([*words, hashlib.sha256(name.encode()).hexdigest()[:8]])


class FitChoice(CheckedKeys):
    """How curves are fitted. Constant efficiencies have no formulation."""

    method: Method
    breakpoints: int
    formulation: FormulationChoice | None

    @property
    def name(self) -> str:
        """The name that it has in paths."""
        suffix = "" if self.formulation in (None, "bounds") else f"_{self.formulation}"
        return f"{self.method}_{self.breakpoints}{suffix}"


class PlannedRun(CheckedKeys):
    """One combination of the config's lists."""

    scenario: str
    season: str
    linearisation: FitChoice
    refine: bool = False
    true_gap: float | None = None

    @property
    def method(self) -> str:
        """The method of fitting, or `TRUE_CURVES`."""
        return self.linearisation.method if self.true_gap is None else TRUE_CURVES

    @property
    def is_piecewise(self) -> bool:
        """Whether it is solved on straight pieces, and not at constant efficiency or truly."""
        return self.method not in ("sve", TRUE_CURVES)

    @property
    def key(self) -> str:
        """The run's folder within `runs/`."""
        name = self.linearisation.name
        if self.true_gap is not None:
            name = TRUE_CURVES
        elif self.refine:
            name += "_refined"
        return f"{folder_name(self.scenario)}/{folder_name(self.season)}/{name}"

    @property
    def fit_key(self) -> str:
        """The run's fit within `fits/`, which the seasons share."""
        return f"{folder_name(self.scenario)}/{self.linearisation.name}"


def list_runs(config: StudyConfig) -> list[PlannedRun]:
    """List every combination of the config's lists, less those that would only repeat another."""
    runs = []
    for scenario, season, method, breakpoints, formulation, refine in product(
        config.all_scenarios,
        config.seasons,
        config.linearisations,
        config.breakpoints,
        config.formulation,
        config.refine,
    ):
        fit = FitChoice(method=method, breakpoints=breakpoints, formulation=formulation)
        if method == "sve":
            fit = FitChoice(method=method, breakpoints=2, formulation=None)
        refine = refine and method not in ("sve", "equidistant")  # which take no weights
        runs.append(PlannedRun(scenario=scenario, season=season, linearisation=fit, refine=refine))
    first_fit = FitChoice(method="least_squares", breakpoints=4, formulation="auto")
    for scenario, (season, gap) in product(config.all_scenarios, config.true_gap.items()):
        runs.append(
            PlannedRun(scenario=scenario, season=season, linearisation=first_fit, true_gap=gap)
        )
    return list(dict.fromkeys(runs))


class RegretRun(CheckedKeys):
    """The plant for the scenario of the run `design`, operated under that of the run `under`.

    Where a study's runs are each for all of a project's scenarios, the plant for one scenario
    alone is that of the regret run under itself.
    """

    design: PlannedRun
    under: PlannedRun
    for_all: bool = False
    """Whether the plant is that which `design` bought for all of a project's scenarios."""

    @property
    def key(self) -> str:
        """The run's folder within `regret/`."""
        name = ALL_SCENARIOS if self.for_all else self.design.scenario
        return "/".join(map(folder_name, (name, self.under.scenario, self.under.season)))

    @property
    def makes_design(self) -> bool:
        """Whether it is the run that sizes its plant."""
        return self.design == self.under and not self.for_all


def regret_table(config: StudyConfig, season: str) -> list[list[RegretRun]]:
    """List a row for each design, with a run under each scenario.

    A scenario's design is made as its first run on curves is, if it has one.
    """
    by_scenario: dict[str, PlannedRun] = {}
    runs = (run for run in list_runs(config) if run.season == season and run.true_gap is None)
    for run in sorted(runs, key=lambda run: not run.is_piecewise):
        by_scenario.setdefault(run.scenario, run)
    columns = [by_scenario[name] for name in config.regret_scenarios]
    rows = [[RegretRun(design=design, under=under) for under in columns] for design in columns]
    if rows and config.has_joint_design:
        main = by_scenario[config.main_scenario]
        rows.append([RegretRun(design=main, under=under, for_all=True) for under in columns])
    return rows


def list_regret_runs(config: StudyConfig) -> list[RegretRun]:
    """List the runs of the tables of regrets that are none of the study's own."""
    return [
        run
        for season in config.seasons
        for row in regret_table(config, season)
        for run in row
        if config.has_joint_design or not run.makes_design
    ]
