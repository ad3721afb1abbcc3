"""The district as a study: it writes the model's tables and curves from an input set."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from calliope_ext.district.inputs import published
from calliope_ext.district.inputs.year import DEFAULT_INPUTS, HOURS, TABLES
from calliope_ext.workflow.plan import Study
from calliope_ext.workflow.scenarios import Scenario, changed

DOWNLOADS = Path("data/downloads")
PROFILES = Path("data/profiles.yaml")
_BUILTIN_CURVES = Path("data/curves")


def on_inputs(scenario: Scenario, inputs: str, folder: Path) -> Scenario:
    """The scenario on an input set whose files are in `folder`."""
    swaps = {DEFAULT_INPUTS / table: folder / table for table in TABLES}
    for curve in published.CURVES if inputs == "published" else ():
        swaps[_BUILTIN_CURVES / f"{curve}.yaml"] = folder / f"curves/{curve}.csv"
    return changed(scenario, inputs=inputs, swaps=swaps)


class DistrictStudy(Study):
    """With the files of the rules that write an input set."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        super().__init__(changes)
        self.tables = [self.inputs_dir / table for table in TABLES]
        self.published_dir = self.config.published_dir or DOWNLOADS
        self.published_curves = [self.inputs_dir / f"curves/{c}.csv" for c in published.CURVES]
        self.downloads = [DOWNLOADS / name for name in published.CHECKSUMS]
        self.published_files = [self.published_dir / name for name in published.CHECKSUMS]
        builtin = self.config.inputs != "published"
        self.profile_source = PROFILES if builtin else self.published_dir
        self.profile_files = [PROFILES] if builtin else self.published_files

    @property
    def inputs_dir(self) -> Path:
        return self.config.results_dir / "inputs"

    def with_inputs(self, scenario: Scenario) -> Scenario:
        inputs = self.config.inputs
        return on_inputs(scenario, inputs, self.inputs_dir) if inputs else scenario

    def horizon(self, scenario: Scenario) -> pd.DatetimeIndex:
        is_ours = set(scenario.tables()) & set(scenario.swaps.values())
        return HOURS if is_ours else super().horizon(scenario)

    def adapt(self, model: Scenario, changes: Mapping[str, Any]) -> None:
        """A model that reads none of the input set is not the district, despite the config."""
        config = self.config
        self.owns_model = bool({*model.tables(), *model.curve_files()} & {*model.swaps.values()})
        if self.owns_model:
            if config.inputs == "published" and config.published_dir:
                with self.faults.gathering():
                    published.verify(config.published_dir)
            return
        self.doubts.append(f"`inputs` has no effect, as {config.model} has data of its own.")
        foreign = () if "prices" in changes else self.price_faults(model)
        for carrier in foreign:
            self.doubts.append(f"`prices.{carrier}` is left out, as it does not suit this model.")
        prices = {name: price for name, price in config.prices.items() if name not in foreign}
        self.config = config.model_copy(update={"inputs": None, "prices": prices})
