"""A model's horizon and size, known without building it, and what a solve of that size needs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd
from calliope.util.tools import listify

from calliope_ext.mip.settings import DEFAULT
from calliope_ext.workflow.scenarios import SUBSET, Scenario

_MOST_WORKERS = 8  # the master problem is solved on one core, so more gain little
# Megabytes; docs/cluster.md has the measurements. A cell is a tech at a node in a timestep.
_AT_START, _A_WORKER, _A_SEARCHED_CELL, _A_STORED_CELL = 1000, 300, 0.06, 0.008
_SECONDS_A_WEEK = 240


def timesteps(scenario: Scenario, written: bool = False) -> pd.DatetimeIndex:
    """All for which the model's tables or its YAML have a value."""
    tables = scenario.read_tables(written)
    labels = {label for table in tables for label in table.labels("timesteps")}
    for key, dims in scenario.flat.items():
        if key.endswith(".dims") and "timesteps" in (dims := listify(dims)):
            index = listify(scenario.flat.get(key.removesuffix("dims") + "index"))
            rows = [index] if dims[1:] and not isinstance(index[0], list) else map(listify, index)
            labels |= {str(row[dims.index("timesteps")]) for row in rows if len(row) == len(dims)}
    pattern = scenario.flat.get("config.init.datetime_format") or "ISO8601"
    loose = {} if pattern == "ISO8601" else {"exact": False}
    times = pd.to_datetime(list(labels), format=pattern, errors="coerce", **loose)
    return times.dropna().unique().sort_values()


def span(times: pd.DatetimeIndex) -> tuple[date, date] | None:
    return (times[0].date(), times[-1].date()) if times.size else None


@dataclass(frozen=True)
class Size:
    places: int
    """Techs at nodes."""
    steps: int

    @classmethod
    def of(cls, scenario: Scenario, times: pd.DatetimeIndex, days: Sequence[date] | None) -> Self:
        """Over `days`, or else over the model's own horizon."""
        times = times[times.slice_indexer(*map(str, days or scenario.flat.get(SUBSET) or ()))]
        if length := scenario.flat.get("config.init.resample.timesteps"):
            times = times[times.isin(times.to_series().resample(length).first())]
        techs = (scenario.definition.get("techs") or {}).values()
        nodes = (scenario.definition.get("nodes") or {}).values()
        links = sum("link_from" in (tech or ()) for tech in techs)
        placed = sum(len((node or {}).get("techs") or ()) for node in nodes)
        return cls(max(placed + 2 * links, len(techs)), times.size)

    @property
    def workers(self) -> int:
        """A short horizon is solved whole, on one core, and a long one in blocks."""
        blocks = self.steps / DEFAULT.block_steps
        return 1 if blocks < DEFAULT.fewest_blocks else min(int(blocks / 2) + 1, _MOST_WORKERS)

    def memory(self, workers: int = 1) -> int:
        """In MB. A search holds many copies of its problem, which is at most a few blocks long."""
        searched = min(self.steps, DEFAULT.fewest_blocks * DEFAULT.block_steps)
        cells = _A_SEARCHED_CELL * searched + _A_STORED_CELL * (self.steps - searched)
        return math.ceil(_AT_START + self.places * cells + _A_WORKER * workers * (workers > 1))

    @property
    def seconds(self) -> int:
        """A time limit: four minutes for a week of hours, and half an hour for a year."""
        return round(_SECONDS_A_WEEK * max(1, self.steps / 168) ** 0.5)

    @property
    def spare_minutes(self) -> int:
        """To read, build and save the model."""
        return 5 + self.places * self.steps // 40_000
