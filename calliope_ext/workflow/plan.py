"""What the Snakefile asks about the study: each job's files, settings and needs."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout
from pydantic_core import to_json
from snakemake.exceptions import WorkflowError
from snakemake.io import ancient
from snakemake.iocontainers import Wildcards
from snakemake.scheduling.job_scheduler import JobRateLimiter
from snakemake.settings.types import MaxJobsPerTimespan

from calliope_ext.workflow.checks import CheckedConfig
from calliope_ext.workflow.runs import Run, list_operations, list_runs
from calliope_ext.workflow.scenarios import Scenario
from calliope_ext.workflow.size import Size, span
from calliope_ext.workflow.summary import describe_missing, describe_warnings, describe_year

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

_DEFAULT_RATE = (100, 1)  # jobs, and seconds
_AT_THE_END = (describe_warnings, describe_missing)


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


class Study(CheckedConfig):
    """Its methods take a job's wildcard: `run`, `fit` or `operation`."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        super().__init__(changes)
        config = self.config
        self.runs = {run.key: run for run in list_runs(config)}
        self.operations = {operation.key: operation for operation in list_operations(config)}
        self._by_wildcard = {
            "run": self.runs,
            "fit": {run.fit_key: run for run in self.runs.values()},
            "operation": {key: one.under for key, one in self.operations.items()},
        }
        self._sizes = {
            (name, season): Size.of(scenario, self.horizons[name], days)
            for name, scenario in self.scenarios.items()
            for season, days in config.seasons.items()
        }
        by_length = sorted(self.runs.values(), key=self._expected_length)
        self._priorities = {run: place - len(by_length) for place, run in enumerate(by_length)}
        self.annual = [config.results_dir / "annual/summary.json"] if config.annual else []

    def lock(self) -> None:
        """Keep a second workflow out of the results folder for as long as this process lives."""
        folder = self.config.results_dir
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(folder / ".lock", blocking=False, fallback_to_soft=False)
        with suppress(OSError, NotImplementedError):  # some cluster file systems have no locks
            try:
                self._lock.acquire()
            except Timeout:
                raise WorkflowError(f"Another workflow is writing to {folder}.") from None

    def run(self, wildcards: Wildcards) -> Run:
        """The run that a job belongs to, or whose fit or scenario it shares."""
        ((kind, key),) = wildcards.items()
        if key not in self._by_wildcard[kind]:
            raise WorkflowError(f"The config has no {kind} `{key}`.")
        return self._by_wildcard[kind][key]

    def scenario(self, wildcards: Wildcards) -> Scenario:
        """A job without wildcards, the year's design, takes the first scenario."""
        return self.scenarios[
            self.run(wildcards).scenario if wildcards else self.config.scenarios[0]
        ]

    def fit_sources(self, wildcards: Wildcards) -> list[Path]:
        """Tables that the workflow writes must be there to read the model, but change no fit."""
        scenario = self.scenario(wildcards)
        tables = [ancient(t) if t in scenario.swaps.values() else t for t in scenario.tables()]
        return [*scenario.curve_files(), *tables]

    def model_sources(self, wildcards: Wildcards) -> list[Path]:
        """The scenario's files are left out, as Snakemake cannot take every name as a path."""
        one = self.scenario(wildcards)
        return [*one.model_files, *one.math_files(), *one.tables(), *one.cost_files()]

    def fit_file(self, wildcards: Wildcards) -> Path:
        return self.config.results_dir / f"fits/{self.run(wildcards).fit_key}.json"

    def design_file(self, wildcards: Wildcards) -> Path:
        """The last file of the designing run, whose summary changes until then."""
        design = self.operations[wildcards.get("operation")].design
        return self.config.results_dir / f"runs/{design.key}/.analysed"

    def solve_options(self, wildcards: Wildcards) -> dict[str, Any]:
        """The arguments of `solve`, with the `scenario` and the `days` that it is of."""
        run = self.run(wildcards)
        options = self.config.model_dump(include={"gap", "absolute_gap", "strategy"})
        if run.linearisation.method == "sve":
            options |= {"gap": min(self.config.gap, self.config.sve_gap), "absolute_gap": 0}
        if run.true_gap is not None:
            options = {"strategy": self.config.strategy, "true_gap": run.true_gap}
        return options | {
            "time_limit": self._seconds(wildcards),
            "refine": run.refine,
            "until_schedule": True,
            "scenario": self.scenario(wildcards),
            "days": self.config.seasons[run.season],
        }

    def priority(self, wildcards: Wildcards) -> int:
        """Long runs start first, so that no core idles at the end; all are below 0."""
        return self._priorities[self.run(wildcards)]

    @property
    def after_solves(self) -> int:
        return -len(self.runs) - 1

    def size(self, wildcards: Wildcards) -> Size:
        """Of the model that a job reads: a fit reads the model's own horizon, and the year all."""
        if wildcards and not wildcards.get("fit"):
            run = self.run(wildcards)
            return self._sizes[run.scenario, run.season]
        times = self.horizons[
            self.run(wildcards).scenario if wildcards else self.config.scenarios[0]
        ]
        return Size.of(self.scenario(wildcards), times, None if wildcards else span(times))

    def workers(self, wildcards: Wildcards) -> int:
        return self.size(wildcards).workers

    def memory(self, wildcards: Wildcards, threads: int = 1) -> int:
        """MB for a job that builds the model."""
        return self.size(wildcards).memory(threads)

    def minutes(self, wildcards: Wildcards) -> int:
        """A solve's time limit, with room to start and to save."""
        return math.ceil(1.1 * self._seconds(wildcards) / 60) + self.size(wildcards).spare_minutes

    def minutes_to_build(self, wildcards: Wildcards) -> int:
        return 3 * self.size(wildcards).spare_minutes

    def minutes_for_year(self, wildcards: Wildcards) -> int:
        """For two sizings and one operation."""
        limit = self.config.annual and self.config.annual.time_limit
        seconds = limit or self.size(wildcards).seconds
        return math.ceil(3 * seconds / 60) + self.minutes_to_build(wildcards)

    @property
    def report_memory(self) -> int:
        """The report holds every run's flows."""
        sizes = (self._sizes[run.scenario, run.season] for run in self.runs.values())
        return 2000 + sum(size.places * size.steps for size in sizes) // 1000

    def missing_schedules(self) -> str:
        """What to say at the end: the model's warnings, and the runs that have no schedule."""
        said = [describe(self.config.results_dir, self.runs) for describe in _AT_THE_END]
        return "\n".join(filter(None, [*said, *map(describe_year, self.annual)]))

    def _seconds(self, wildcards: Wildcards) -> float:
        return self.config.time_limit or self.size(wildcards).seconds

    def _expected_length(self, run: Run) -> tuple[int, ...]:
        fit, steps = run.linearisation, self._sizes[run.scenario, run.season].steps
        season = list(self.config.seasons).index(run.season)
        true = run.true_gap is not None
        return fit.method != "sve", steps, true, season, run.refine, fit.breakpoints
