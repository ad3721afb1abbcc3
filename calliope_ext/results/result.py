"""A solved run, and all that can be asked of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import calliope
import pandas as pd

from calliope_ext.backend.storing import read_netcdf
from calliope_ext.mip.outcome import Progress
from calliope_ext.model.units.unit import FittedUnit, read_units
from calliope_ext.results.checkpoint import read_checkpoint
from calliope_ext.results.design_file import design_of
from calliope_ext.results.expost import ExPost, analyse
from calliope_ext.results.folder import CHECKPOINT, CURVES, RESULTS, TRACE, read_trace, write_run
from calliope_ext.results.summary import Summary


@dataclass(frozen=True)
class Result:
    """A solved model with its units' curves and fits."""

    model: calliope.Model | None
    """The Calliope model with its results; None if no schedule was found."""
    units: tuple[FittedUnit, ...]
    summary: Summary
    trace: tuple[Progress, ...] = ()

    @property
    def design(self) -> pd.DataFrame:
        """The size of each tech or machine, as in `design.csv`."""
        return design_of(self)

    @property
    def true_bound(self) -> float | None:
        """After a solve to a `true_gap`: no design and schedule do better on the true curves."""
        return self.summary.true_bound

    @property
    def true_gap(self) -> float | None:
        """From `true_bound` to this schedule's true cost, as a share of that cost."""
        return self.summary.true_gap

    def expost(
        self,
        prices: Mapping[str, float] | None = None,
        redispatch: bool = True,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> ExPost:
        """What the schedule costs on the true curves; `prices` are by carrier."""
        return analyse(self, prices, redispatch, on_progress)

    def save(
        self, folder: str | Path, *, report: bool = False, expost: ExPost | None = None
    ) -> None:
        """Write the run folder, in place of any earlier run. A failed write leaves that whole.

        Args:
            folder: It is made if it does not exist.
            report: Write `report.html` and `results.xlsx` as well.
            expost: This result's findings on the true curves, to be saved and reported with it.
        """
        design = None if self.model is None else self.design
        write_run(Path(folder), self.model, design, self.units, self.summary, self.trace)
        if expost is not None:
            expost.save(folder)
        if report:
            from calliope_ext.report import write_run_report  # matplotlib is slow to import

            write_run_report(folder)


def read_result(folder: str | Path) -> Result:
    """The result in a run folder, or the last checkpoint of a solve that did not end there."""
    folder = Path(folder)
    checkpoint = folder if folder.suffix == ".zip" and folder.is_file() else folder / CHECKPOINT
    if checkpoint.exists():
        return Result(*read_checkpoint(checkpoint))
    summary = Summary.read(folder)
    model = read_netcdf(folder / RESULTS) if (folder / RESULTS).exists() else None
    units = read_units(folder / CURVES) if (folder / CURVES).exists() else ()
    return Result(model, units, summary, read_trace(folder / TRACE))
