"""How a part-load unit ran: its hours, starts and loads."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from calliope_ext.model.units.plant import each
from calliope_ext.model.units.unit import FittedUnit
from calliope_ext.report.style import Palette
from calliope_ext.results.expost.layout import Key, series
from calliope_ext.results.expost.running import Running

_CLEARLY = 0.999  # of the minimum load: above this, a solver's tolerance explains the difference


@dataclass(frozen=True, eq=False)
class UnitRun:
    """A unit, or one of its machines. Starts and hours count with the timesteps' weights."""

    fitted: FittedUnit
    running: Running
    machines: int = 0
    """How many are built."""
    starts: float = 0.0
    """Of all of them."""
    hours_run: float = 0.0
    """In which any of them is on."""
    hours_cycling: float | None = None
    """Below the minimum load, if the unit may cycle."""
    hours_out: float | None = None
    """In which any of them may not run, if the unit has outages."""
    mean_load: float | None = None
    """Its output over what the machines that ran could have given; None if none ran."""
    each: tuple["UnitRun", ...] = ()
    """The built machines, if they have sizes of their own, from the largest down."""
    number: int | None = None
    """Among those, if there are several."""

    @property
    def built(self) -> bool:
        return self.machines > 0

    @property
    def size(self) -> float:
        """The capacity of one machine; of the largest, where they differ."""
        return self.running.size

    @property
    def load(self) -> np.ndarray:
        """In each timestep; 0 while off."""
        return self.running.load

    def name(self, palette: Palette) -> str:
        return palette.name(self.fitted.unit.tech) + (f", no. {self.number}" if self.number else "")

    @classmethod
    def of(
        cls, fitted: FittedUnit, run: Running, capacity: float, inputs: xr.Dataset, number: int = 0
    ) -> Self:
        if not capacity > 0:
            return cls(fitted, run)
        unit, built = fitted.unit, [(k, one) for k, one in enumerate(run.each, 1) if one.size]
        own = [cls.of(fitted, one, one.size, inputs, k) for k, one in built]
        machines = len(own) or (max(1, round(capacity / run.size)) if run.size else 1)
        weights = series(inputs, Key("timestep_weights"), 1.0)
        hours = weights * series(inputs, Key("timestep_resolution"), 1.0)
        # The horizon begins in any state, and a clustered day follows on from its own end.
        before = np.r_[run.machines[0], run.machines[:-1]]
        firsts = np.flatnonzero(series(inputs, Key("cluster_first_timestep"), 0.0))
        before[firsts] = run.machines[np.roll(firsts, -1) - 1]
        starts = float(weights @ np.maximum(run.machines - before, 0))
        name = each("may_run") if number else "part_load_may_run"
        may_run = series(inputs, Key(name, unit.node, unit.tech, None, (number,)), np.inf)
        cycles, could = (run.load > 0) & (run.load < _CLEARLY * unit.min_load), weights * run.full
        return cls(
            fitted,
            run,
            machines,
            starts=sum(one.starts for one in own) if own else starts,
            hours_run=float(hours[run.machines > 0].sum()),
            hours_cycling=None if unit.plant.cycling is None else float(hours[cycles].sum()),
            hours_out=float(hours[may_run < machines].sum()) if unit.plant.available else None,
            mean_load=float(np.average(run.load, weights=could)) if could.any() else None,
            each=tuple(replace(one, number=k if own[1:] else None) for k, one in enumerate(own, 1)),
        )
