"""The runs that a config asks for, and what each is called."""

import hashlib
import re
from itertools import permutations, product

from calliope_ext.fitting.options import Method
from calliope_ext.model.units.unit import FormulationChoice
from calliope_ext.workflow.config import StudyConfig
from calliope_ext.workflow.settings import Settings

TRUE_CURVES = "true_curves"
"""The name of a run that is solved to a true gap."""


def folder_name(name: str) -> str:
    """`name` if it is safe in any path and command, else a safe stand-in that is its alone."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]*", name):
        return name
    words = re.findall(r"[A-Za-z0-9]+", name)
    return "_".join([*words, hashlib.sha256(name.encode()).hexdigest()[:8]])


class Linearisation(Settings):
    """How curves are fitted. Constant efficiencies have no formulation."""

    method: Method
    breakpoints: int
    formulation: FormulationChoice | None

    @property
    def name(self) -> str:
        suffix = "" if self.formulation in (None, "bounds") else f"_{self.formulation}"
        return f"{self.method}_{self.breakpoints}{suffix}"


class Run(Settings):
    scenario: str
    season: str
    linearisation: Linearisation
    refine: bool = False
    true_gap: float | None = None

    @property
    def key(self) -> str:
        """The run's folder within `runs/`."""
        name = self.linearisation.name + ("_refined" if self.refine else "")
        name = name if self.true_gap is None else TRUE_CURVES
        return f"{folder_name(self.scenario)}/{folder_name(self.season)}/{name}"

    @property
    def fit_key(self) -> str:
        """The run's fit within `fits/`, which the seasons share."""
        return f"{folder_name(self.scenario)}/{self.linearisation.name}"


def list_runs(config: StudyConfig) -> list[Run]:
    """Every combination of the config's lists, less those that would only repeat another."""
    runs = []
    for scenario, season, method, breakpoints, formulation, refine in product(
        config.all_scenarios,
        config.seasons,
        config.linearisations,
        config.breakpoints,
        config.formulation,
        config.refine,
    ):
        linearisation = Linearisation(
            method=method,
            breakpoints=2 if method == "sve" else breakpoints,
            formulation=None if method == "sve" else formulation,
        )
        refine = refine and method not in ("sve", "equidistant")  # which take no weights
        runs.append(
            Run(scenario=scenario, season=season, linearisation=linearisation, refine=refine)
        )
    first_fit = Linearisation(method="least_squares", breakpoints=4, formulation="auto")
    for scenario, (season, gap) in product(config.all_scenarios, config.true_gap.items()):
        runs.append(Run(scenario=scenario, season=season, linearisation=first_fit, true_gap=gap))
    return list(dict.fromkeys(runs))


class Operation(Settings):
    """The plant that the run `design` bought, under the scenario of the run `under`."""

    design: Run
    under: Run

    @property
    def key(self) -> str:
        """Its folder within `regret/`."""
        names = (self.design.scenario, self.under.scenario, self.under.season)
        return "/".join(map(folder_name, names))


def designing_runs(config: StudyConfig, season: str) -> list[Run]:
    """For each scenario in the table of regrets, its first run on curves, or else its only run."""
    runs = [run for run in list_runs(config) if run.season == season and run.true_gap is None]
    runs.sort(key=lambda run: run.linearisation.method == "sve")
    return [next(run for run in runs if run.scenario == name) for name in config.regret_scenarios]


def list_operations(config: StudyConfig) -> list[Operation]:
    return [
        Operation(design=design, under=under)
        for season in config.seasons
        for design, under in permutations(designing_runs(config, season), 2)
    ]
