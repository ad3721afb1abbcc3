"""The district as a study: it writes the model's tables and curves from an input set."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from snakemake.io import ancient
from snakemake.iocontainers import Wildcards

from calliope_ext.district.inputs import published
from calliope_ext.district.inputs.year import DEFAULT_INPUTS, DWELLINGS, HOURS, TABLES, Year
from calliope_ext.files import path_from
from calliope_ext.results.study.config import InputSet
from calliope_ext.workflow.outline import CACHE, Outline, from_study
from calliope_ext.workflow.plan import StudyPlan
from calliope_ext.workflow.scenarios import Scenario

DOWNLOADS = Path("data/downloads")
PROFILES = Path("data/profiles.yaml")
_BUILTIN_CURVES = Path("data/curves")
_STAND_IN = CACHE / "district"
"""A folder of flat tables, on which the model can be read before a job has written its own."""


def on_inputs(scenario: Scenario, inputs: InputSet, folder: Path) -> Scenario:
    """Return the scenario on an input set whose files are in `folder`."""
    swaps, home = _swaps(inputs, folder), scenario.model.resolve().parent
    block = {
        key: path_from(home, str(swaps[path].resolve())).as_posix()
        for key, path in _named_files(scenario)
        if path in swaps
    }
    name = scenario.flat.get("config.init.name", scenario.model.stem)
    block["config.init.name"] = f"{name}, {inputs} inputs"
    return scenario.changed(inputs=inputs, blocks=(*scenario.blocks, block))


class DistrictPlan(StudyPlan):
    """A study's plan, with the files of the rules that write an input set."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        super().__init__(changes)
        self.tables = [self.inputs_dir / table for table in TABLES]
        self.published_dir = self.config.published_dir or DOWNLOADS
        self.published_curves = [self.inputs_dir / f"curves/{c}.csv" for c in published.CURVES]
        self.downloads = [DOWNLOADS / name for name in published.CHECKSUMS]
        self.published_files = [self.published_dir / name for name in published.CHECKSUMS]
        self.profile_source, self.profile_files = PROFILES, [PROFILES]
        if self.config.inputs == "published":
            self.profile_source, self.profile_files = self.published_dir, self.published_files

    @property
    def inputs_dir(self) -> Path:
        """The folder that the input set is written to."""
        return self.config.results_dir / "inputs"

    def with_inputs(self, scenario: Scenario) -> Scenario:
        """Turn the scenario to the study's input set."""
        if not self.config.inputs:
            return scenario
        return on_inputs(scenario, self.config.inputs, self.inputs_dir)

    def outline(self, scenario: Scenario) -> Outline:
        """Read the scenario on stand-ins, and name the input set's files in their place."""
        if not self.config.inputs:
            return super().outline(scenario)
        if not all((_STAND_IN / table).exists() for table in TABLES):
            _flat_year().write(_STAND_IN)
        outline = super().outline(on_inputs(scenario, "builtin", _STAND_IN))
        swaps = _swaps(self.config.inputs, self.inputs_dir)
        swaps |= {from_study((_STAND_IN / t).resolve()): self.inputs_dir / t for t in TABLES}
        files = {path: digest for path, digest in outline.files.items() if path not in swaps}
        generated = tuple(swaps[path] for path in outline.files if path in swaps)
        return outline.model_copy(update={"files": files, "generated": generated})

    def adapt(self, model: Scenario, changes: Mapping[str, Any]) -> None:
        """A model that reads none of the input set is not the district, despite the config."""
        config = self.config
        swaps = _swaps(config.inputs or "builtin", self.inputs_dir)
        self.owns_model = any(path in swaps for _, path in _named_files(model))
        if self.owns_model:
            if config.inputs == "published":
                with self.faults.gathering():
                    published.verify(config.published_dir or DOWNLOADS, bool(config.published_dir))
            return
        self.warnings.append(f"`inputs` has no effect, as {config.model} has data of its own.")
        self.config = config.model_copy(update={"inputs": None})
        foreign = {}
        if "prices" not in changes:
            with self.faults.gathering():
                foreign = self.price_faults(self.outline(model))
        for carrier in foreign:
            self.warnings.append(f"`prices.{carrier}` is left out, as it does not suit this model.")
        prices = {name: price for name, price in config.prices.items() if name not in foreign}
        self.config = self.config.model_copy(update={"prices": prices})

    def fit_sources(self, wildcards: Wildcards) -> list[Path]:
        """List a fit's files. The input set's tables must be there, but change no fit."""
        paths = super().fit_sources(wildcards)
        return [ancient(path) if path in self.tables else path for path in paths]

    def outputs(self) -> Iterator[Path]:
        """List the input set's files and its jobs' logs, beside those of any study."""
        yield from super().outputs()
        if self.config.inputs:
            yield from (*self.tables, self.inputs_dir / "source.json")
            yield from self.job_files("write_profiles")
        if self.config.inputs == "published":
            yield from self.published_curves
            yield from (*self.job_files("convert_curves"), *self.job_files("download_data"))


def _swaps(inputs: InputSet, folder: Path) -> dict[Path, Path]:
    """Map each file that the model may name to the one that the workflow writes in its place."""
    swaps = {DEFAULT_INPUTS / table: folder / table for table in TABLES}
    if inputs == "published":
        for curve in published.CURVES:
            swaps[_BUILTIN_CURVES / f"{curve}.yaml"] = folder / f"curves/{curve}.csv"
    return swaps


def _named_files(scenario: Scenario) -> Iterator[tuple[str, Path]]:
    """List each key whose value may name a table or a curve, with that file."""
    for key, value in scenario.flat.items():
        if isinstance(value, str) and value.endswith((".csv", ".yaml")):
            yield key, from_study(scenario.model.parent / value.replace("\\", "/"))


def _flat_year() -> Year:
    demands = [(one, carrier) for one in DWELLINGS for carrier in ("power", "heat")]
    demands += [(b, c) for b in ("hotel", "office") for c in ("power", "heat", "cooling")]
    return Year(
        demand=pd.DataFrame(1.0, HOURS, pd.MultiIndex.from_tuples(demands)),
        sun=pd.DataFrame(0.1, HOURS, ["pv", "solar_thermal"]),
        export_price=pd.Series(0.01, HOURS),
    )
