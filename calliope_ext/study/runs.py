"""The runs that a config asks for, and what each is called."""

import hashlib
import re
from itertools import product

from calliope_ext.fitting.options import Method
from calliope_ext.study.config import StudyConfig
from calliope_ext.study.settings import Settings
from calliope_ext.units.unit import FormulationChoice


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
    refine: bool

    @property
    def key(self) -> str:
        """The run's folder within `runs/`."""
        name = self.linearisation.name + ("_refined" if self.refine else "")
        return f"{folder_name(self.scenario)}/{folder_name(self.season)}/{name}"

    @property
    def fit_key(self) -> str:
        """The run's fit within `fits/`, which the seasons share."""
        return f"{folder_name(self.scenario)}/{self.linearisation.name}"


def list_runs(config: StudyConfig) -> list[Run]:
    """Every combination of the config's lists, less those that would only repeat another."""
    runs = []
    for scenario, season, method, breakpoints, formulation, refine in product(
        config.scenarios,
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
    return list(dict.fromkeys(runs))
