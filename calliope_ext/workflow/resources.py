"""The cores, memory and time that a job asks for, by the size of its model."""

import math
from dataclasses import dataclass
from typing import Self

from calliope_ext.errors import Faults
from calliope_ext.mip.settings import DEFAULT
from calliope_ext.model.project.terms import read_terms
from calliope_ext.workflow.outline import Days, Outline
from calliope_ext.workflow.scenarios import SUBSET, Scenario

_MOST_WORKERS = 8  # the master problem is solved on one core, so more gain little
# Megabytes; docs/measurements.md has the figures. A cell is a tech at a node in a timestep.
_AT_START, _A_WORKER, _A_SEARCHED_CELL, _A_STORED_CELL = 1000, 300, 0.06, 0.008
_SECONDS_A_WEEK = 240


@dataclass(frozen=True)
class ModelSize:
    """How large a model is over one season."""

    places: int
    """How many techs it has, each counted at each of its nodes."""
    steps: int
    """Over all the cases of its project."""

    @classmethod
    def of(cls, scenario: Scenario, outline: Outline, days: Days) -> Self:
        """Count a scenario's timesteps over `days`, or else over the model's own horizon."""
        times = outline.horizon
        if times.empty:
            return cls(outline.places, 0)
        times = times[times.slice_indexer(*map(str, days or scenario.flat.get(SUBSET) or ()))]
        length = scenario.flat.get("config.init.resample.timesteps")
        if length:
            times = times[times.isin(times.to_series().resample(length).first())]
        return cls(outline.places, times.size * _cases(scenario, outline))

    @property
    def workers(self) -> int:
        """The cores to solve on: one for a short horizon, more for the blocks of a long one."""
        blocks = self.steps / DEFAULT.block_steps
        return 1 if blocks < DEFAULT.fewest_blocks else min(int(blocks / 2) + 1, _MOST_WORKERS)

    def memory(self, workers: int = 1) -> int:
        """Estimate the megabytes. A search holds many copies of up to a few blocks of time."""
        searched = min(self.steps, DEFAULT.fewest_blocks * DEFAULT.block_steps)
        cells = _A_SEARCHED_CELL * searched + _A_STORED_CELL * (self.steps - searched)
        for_workers = _A_WORKER * workers if workers > 1 else 0
        return math.ceil(_AT_START + self.places * cells + for_workers)

    @property
    def seconds(self) -> int:
        """A time limit: four minutes for a week of hours, and half an hour for a year."""
        return round(_SECONDS_A_WEEK * max(1, self.steps / 168) ** 0.5)

    @property
    def spare_minutes(self) -> int:
        """The minutes that it takes to read, build and save the model."""
        return 5 + self.places * self.steps // 40_000


def _cases(scenario: Scenario, outline: Outline) -> int:
    if scenario.project is None:
        return 1
    terms = read_terms(scenario.project, Faults())
    return len(terms.periods_with(outline.years)) * max(len(terms.scenarios), 1)
