"""What the Snakefile asks about the study: each job's files, settings and needs."""

import fcntl
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from calliope.util.tools import listify
from pydantic_core import to_json
from snakemake.exceptions import WorkflowError
from snakemake.io import ancient
from snakemake.iocontainers import Wildcards
from snakemake.scheduling.job_scheduler import JobRateLimiter
from snakemake.settings.types import MaxJobsPerTimespan

from calliope_ext.errors import InputError
from calliope_ext.study.config import load_config
from calliope_ext.study.inputs import published
from calliope_ext.study.inputs.year import TABLES
from calliope_ext.study.runs import Run, list_runs
from calliope_ext.study.scenarios import Scenario, scenario_file
from calliope_ext.study.settings import unknown
from calliope_ext.study.summary import describe_missing
from calliope_ext.study.typos import check_scenario

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

DOWNLOADS = Path("data/downloads")
PROFILES = Path("data/profiles.yaml")
_DEFAULT_RATE = (100, 1)  # jobs, and seconds


def as_json(value: Any) -> str:
    """Settings as a job's argument, which Snakemake also compares with those of its last run."""
    return to_json(value).decode()


def stop_polling(workflow: "Workflow") -> None:
    """Lift Snakemake's default limit on jobs a second where they run here. A user's own stays.

    For that limit, Snakemake 9.27 looks at all waiting jobs once more each second for every job
    that has ended. After a hundred jobs, that takes half a core from the solves.
    """
    settings = workflow.scheduling_settings
    limit = settings.max_jobs_per_timespan
    if not (workflow.local_exec and limit):
        return
    if settings.max_jobs_per_second is not None:  # which Snakemake's own default would outrank
        workflow.scheduler.job_rate_limiter = JobRateLimiter(
            MaxJobsPerTimespan(settings.max_jobs_per_second)
        )
    elif (limit.max_jobs, limit.timespan) == _DEFAULT_RATE:
        workflow.scheduler.job_rate_limiter = None


class Study:
    """A checked config with its scenarios. Its methods take the wildcard `run` or `fit`."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        try:
            self.config = config = load_config(changes)
            self.inputs_dir = config.results_dir / "inputs"
            self.scenarios = {name: self._checked_scenario(name) for name in config.scenarios}
            if config.inputs == "published" and config.published_dir:
                published.verify(config.published_dir)
        except InputError as error:
            raise WorkflowError(str(error)) from None
        self.runs = {run.key: run for run in list_runs(config)}
        self._fits = {run.fit_key: run for run in self.runs.values()}
        self._by_length = sorted(self.runs.values(), key=self._expected_length)

        self.tables = [self.inputs_dir / table for table in TABLES]
        self.published_dir = config.published_dir or DOWNLOADS
        self.published_curves = [self.inputs_dir / f"curves/{c}.csv" for c in published.CURVES]
        self.downloads = [DOWNLOADS / name for name in published.CHECKSUMS]
        self.published_files = [self.published_dir / name for name in published.CHECKSUMS]
        builtin = config.inputs == "builtin"
        self.profile_source = PROFILES if builtin else self.published_dir
        self.profile_files = [PROFILES] if builtin else self.published_files
        self.annual = [config.results_dir / "annual/summary.json"] if config.annual else []

    def lock(self) -> None:
        """Keep a second workflow out of the results folder for as long as this process lives."""
        folder = self.config.results_dir
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = (folder / ".lock").open("w")
        with suppress(OSError):  # some cluster file systems have no locks
            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise WorkflowError(f"Another workflow is writing to {folder}.") from None

    def run(self, wildcards: Wildcards) -> Run:
        """The run that a job belongs to; for a fit, one of those that share it."""
        run = self.runs.get(wildcards.get("run")) or self._fits.get(wildcards.get("fit"))
        if run is None:
            raise WorkflowError(f"The config has no run `{wildcards[0]}`.")
        return run

    def scenario(self, wildcards: Wildcards) -> Scenario:
        """A job without wildcards, the year's design, takes the first scenario."""
        return self.scenarios[
            self.run(wildcards).scenario if wildcards else self.config.scenarios[0]
        ]

    def fit_sources(self, wildcards: Wildcards) -> list[Path]:
        """The curves. The profiles must be there for the model to be read, but change no fit."""
        scenario = self.scenario(wildcards)
        tables = [ancient(path) if path in self.tables else path for path in scenario.tables()]
        return [*scenario.curve_files(), *tables]

    def model_sources(self, wildcards: Wildcards) -> list[Path]:
        """The scenario's file is left out, as Snakemake cannot take every name as a path."""
        scenario = self.scenario(wildcards)
        return [*scenario.model_files, *scenario.math_files(), *scenario.tables()]

    def fit_file(self, wildcards: Wildcards) -> Path:
        return self.config.results_dir / f"fits/{self.run(wildcards).fit_key}.json"

    def solve_options(self, wildcards: Wildcards) -> dict[str, Any]:
        run = self.run(wildcards)
        options = self.config.model_dump(include={"gap", "absolute_gap", "time_limit", "strategy"})
        if run.linearisation.method == "sve":
            options |= {"gap": min(self.config.gap, self.config.sve_gap), "absolute_gap": 0}
        return options | {"refine": run.refine, "until_schedule": True}

    def priority(self, wildcards: Wildcards) -> int:
        """Long runs start first, so that no core idles at the end; all are below 0."""
        return self._by_length.index(self.run(wildcards)) - len(self.runs)

    @property
    def after_solves(self) -> int:
        return -len(self.runs) - 1

    def memory(self, wildcards: Wildcards) -> int:
        """MB for a job that builds the model; docs/cluster.md has the measurements."""
        nodes = len(self.scenario(wildcards).definition["nodes"])
        return 1000 + 15 * nodes * self._day_count(self.run(wildcards))

    def minutes(self, wildcards: Wildcards) -> int:
        """A solve's time limit, with room to start and to save."""
        return math.ceil(1.1 * self.config.time_limit / 60) + 5

    def missing_schedules(self) -> str:
        """What to say at the end of the runs that have no schedule; nothing if all have one."""
        return describe_missing(self.config.results_dir, self.runs)

    def _day_count(self, run: Run) -> int:
        first, last = self.config.seasons[run.season]
        return (last - first).days + 1

    def _expected_length(self, run: Run) -> tuple[int, ...]:
        fit = run.linearisation
        season = list(self.config.seasons).index(run.season)
        return fit.method != "sve", self._day_count(run), season, run.refine, fit.breakpoints

    def _checked_scenario(self, name: str) -> Scenario:
        scenario = Scenario(
            model=self.config.model,
            file=scenario_file(name),
            inputs=self.config.inputs,
            inputs_dir=self.inputs_dir,
        )
        check_scenario(scenario)
        techs = scenario.definition["techs"]
        carriers = {c for tech in techs.values() for c in listify(tech.get("carrier_in"))}
        supplies = [name for name, tech in techs.items() if "cost_flow_out" in tech]
        for carrier, price in self.config.prices.items():
            for used, known in ((carrier, carriers), (price.supply, supplies)):
                if used is not None and used not in known:
                    raise InputError(f"In the config: `prices.{carrier}`: {unknown(used, known)}")
        return scenario
