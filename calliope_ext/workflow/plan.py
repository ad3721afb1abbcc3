"""What the Snakefile asks about the study: each job's files, settings and needs."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout
from pydantic_core import to_json
from snakemake.exceptions import WorkflowError
from snakemake.iocontainers import Wildcards
from snakemake.scheduling.job_scheduler import JobRateLimiter
from snakemake.settings.types import MaxJobsPerTimespan

from calliope_ext.results.study.config import is_plain_to_snakemake
from calliope_ext.results.study.runs import PlannedRun, RegretRun, list_regret_runs, list_runs
from calliope_ext.results.study.summary import CONFIG_FILE, TABLE_FILE
from calliope_ext.workflow.checks import CheckedConfig
from calliope_ext.workflow.closing import describe_missing, describe_warnings, describe_year
from calliope_ext.workflow.outputs import ANALYSED, LOCK, adopt_release, check_outputs
from calliope_ext.workflow.resources import ModelSize
from calliope_ext.workflow.scenarios import Scenario

if TYPE_CHECKING:
    from snakemake.workflow import Workflow

_DEFAULT_RATE = (100, 1)  # jobs, and seconds


def as_json(value: Any) -> str:
    """Turn settings into a job's argument, which Snakemake compares with that of its last run."""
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


class StudyPlan(CheckedConfig):
    """A study's jobs. A method takes a job's wildcard: `run`, `fit`, `operation`, or none.

    The job without one is the year's design, which is of the first scenario.
    """

    def __init__(self, changes: Mapping[str, Any]) -> None:
        super().__init__(changes)
        config = self.config
        self.runs = {run.key: run for run in list_runs(config)}
        self.operations = {run.key: run for run in list_regret_runs(config)}
        self._by_wildcard = {
            "run": self.runs,
            "fit": {run.fit_key: run for run in self.runs.values()},
            "operation": {key: one.under for key, one in self.operations.items()},
        }
        self._sizes = {
            (name, season): ModelSize.of(scenario, self.outlines[name], days)
            for name, scenario in self.scenarios.items()
            for season, days in config.seasons.items()
        }
        by_length = sorted(self.runs.values(), key=self._expected_length)
        self._priorities = {run: place - len(by_length) for place, run in enumerate(by_length)}
        self.annual = [config.results_dir / "annual/summary.json"] if config.annual else []
        if config.annual and not config.annual.time_limit:
            annual = config.annual.model_copy(update={"time_limit": self._seconds(Wildcards())})
            self.config = config.model_copy(update={"annual": annual})

    # The results folder.

    def outputs(self) -> Iterator[Path]:
        """List every file that Snakemake deletes before a job, and the lock."""
        folder = self.config.results_dir
        yield from (folder / name for name in ("report.html", TABLE_FILE, CONFIG_FILE, LOCK))
        yield from (*self.job_files("summarise_runs"), *self.job_files("write_study_report"))
        for key in self._by_wildcard["fit"]:
            yield from (folder / f"fits/{key}.json", *self.job_files(f"fit_curves/{key}"))
        for key in self.runs:
            for name in ("model.yaml", "summary.json", ANALYSED):
                yield folder / "runs" / key / name
            for rule in ("define_techs", "solve_model", "analyse_run"):
                yield from self.job_files(f"{rule}/{key}")
        for key in self.operations:
            yield folder / f"regret/{key}/summary.json"
            yield from self.job_files(f"operate_design/{key}")
        if self.annual:
            yield from (*self.annual, *self.job_files("design_year"))

    def job_files(self, job: str) -> tuple[Path, Path]:
        """Return the paths of a job's log and of its benchmark."""
        folder = self.config.results_dir
        return folder / f"logs/{job}.log", folder / f"benchmarks/{job}.tsv"

    def check_outputs(self) -> None:
        """Refuse the study if one of its outputs would take the place of a file of the user's."""
        check_outputs(self.config.results_dir, self.outputs())

    def lock(self) -> None:
        """Take the results folder, and keep other workflows out for as long as this one lives."""
        folder = self.config.results_dir
        folder.mkdir(parents=True, exist_ok=True)
        self._lock = FileLock(folder / LOCK, blocking=False, fallback_to_soft=False)
        with suppress(OSError, NotImplementedError):  # some cluster file systems have no locks
            try:
                self._lock.acquire()
            except Timeout:
                raise WorkflowError(f"Another workflow is writing to {folder}.") from None
        adopt_release(folder)

    def missing_schedules(self) -> str:
        """Say what the runs warned of, and which of them have no schedule."""
        folder = self.config.results_dir
        parts = [describe_warnings(folder, self.runs), describe_missing(folder, self.runs)]
        return "\n".join(filter(None, [*parts, *map(describe_year, self.annual)]))

    # A job's inputs and arguments.

    def run(self, wildcards: Wildcards) -> PlannedRun:
        """Return the run that a job belongs to, or whose fit or scenario it shares."""
        ((kind, key),) = wildcards.items()
        if key not in self._by_wildcard[kind]:
            raise WorkflowError(f"The config has no {kind} `{key}`.")
        return self._by_wildcard[kind][key]

    def scenario(self, wildcards: Wildcards) -> Scenario:
        """Return a job's scenario, with the digest of the files that the job depends on."""
        name = self._scenario_name(wildcards)
        files = {path.as_posix(): digest for path, digest in self._files(wildcards).items()}
        digest = hashlib.sha256(to_json(files)).hexdigest()[:16]
        known = {"digest": digest, "unit_techs": self.outlines[name].unit_techs}
        scenario = self.scenarios[name].model_copy(update=known)
        if self.config.has_joint_design and wildcards.get("operation"):
            return scenario.alone()
        return scenario

    def model_sources(self, wildcards: Wildcards) -> list[Path]:
        """List those of a job's files that Snakemake can name. The digest stands for them all."""
        generated = self.outlines[self._scenario_name(wildcards)].generated
        return [*filter(is_plain_to_snakemake, self._files(wildcards)), *generated]

    def fit_sources(self, wildcards: Wildcards) -> list[Path]:
        """List a fit's files, which are the model's without its own YAML."""
        return self.model_sources(wildcards)

    def fit_file(self, wildcards: Wildcards) -> Path:
        """Return the file with the fits of a job's run."""
        return self.config.results_dir / f"fits/{self.run(wildcards).fit_key}.json"

    def design_file(self, wildcards: Wildcards) -> Path:
        """Return the last file of the designing run, whose summary changes until then."""
        operation, folder = self.operations[wildcards.get("operation")], self.config.results_dir
        design = operation.design
        if operation.makes_design:
            return self.fit_file(wildcards)
        if self.config.has_joint_design and not operation.for_all:
            return folder / "regret" / RegretRun(design=design, under=design).key / "summary.json"
        return folder / "runs" / design.key / ANALYSED

    def solve_options(self, wildcards: Wildcards) -> dict[str, Any]:
        """Return the arguments of `solve`, with the `scenario` and the `days` to solve."""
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

    # A job's needs.

    def priority(self, wildcards: Wildcards) -> int:
        """Rank a solve, below 0. Long runs start first, so that no core idles at the end."""
        return self._priorities[self.run(wildcards)]

    @property
    def after_solves(self) -> int:
        """A priority below that of every solve."""
        return -len(self.runs) - 1

    def size(self, wildcards: Wildcards) -> ModelSize:
        """Measure a job's model: a fit reads its own horizon, and the year all of its data."""
        name = self._scenario_name(wildcards)
        if wildcards and not wildcards.get("fit"):
            return self._sizes[name, self.run(wildcards).season]
        outline, days = self.outlines[name], None
        if not wildcards and outline.seconds:
            days = outline.horizon[0].date(), outline.horizon[-1].date()
        return ModelSize.of(self.scenarios[name], outline, days)

    def workers(self, wildcards: Wildcards) -> int:
        """Count the cores for a solve."""
        return self.size(wildcards).workers

    def memory(self, wildcards: Wildcards, threads: int = 1) -> int:
        """Estimate the megabytes for a job that builds the model."""
        return self.size(wildcards).memory(threads)

    def minutes(self, wildcards: Wildcards) -> int:
        """Allow for a solve's time limit, with room to start and to save."""
        return math.ceil(1.1 * self._seconds(wildcards) / 60) + self.size(wildcards).spare_minutes

    def minutes_to_build(self, wildcards: Wildcards) -> int:
        """Allow for a job that reads or builds the model, and does not search."""
        return 3 * self.size(wildcards).spare_minutes

    def minutes_for_year(self, wildcards: Wildcards) -> int:
        """Allow for the year's two sizings and its one operation."""
        seconds = self.config.annual and self.config.annual.time_limit
        return math.ceil(3 * (seconds or 0) / 60) + self.minutes_to_build(wildcards)

    @property
    def report_memory(self) -> int:
        """The megabytes for the report, which holds every run's flows."""
        sizes = (self._sizes[run.scenario, run.season] for run in self.runs.values())
        return 2000 + sum(size.places * size.steps for size in sizes) // 1000

    def _scenario_name(self, wildcards: Wildcards) -> str:
        return self.run(wildcards).scenario if wildcards else self.config.scenarios[0]

    def _files(self, wildcards: Wildcards) -> dict[Path, str]:
        """Return the digest of each file of a job. A fit has `fit_digest` for the YAML."""
        name = self._scenario_name(wildcards)
        files = self.outlines[name].files
        if not wildcards.get("fit"):
            return files
        definition = self.definition_files | set(self.scenarios[name].files)
        return {path: digest for path, digest in files.items() if path not in definition}

    def _seconds(self, wildcards: Wildcards) -> float:
        return self.config.time_limit or self.size(wildcards).seconds

    def _expected_length(self, run: PlannedRun) -> tuple[int, ...]:
        fit, steps = run.linearisation, self._sizes[run.scenario, run.season].steps
        season = list(self.config.seasons).index(run.season)
        is_true = run.true_gap is not None
        return fit.method != "sve", steps, is_true, season, run.refine, fit.breakpoints
