"""The best schedule of a solve that is still going, in one file that a kill leaves whole.

Making Calliope's results of a year takes as long as many seconds of the solve. So the file holds
the unsolved model and the values of its variables, and whoever opens it makes the results.
"""

import json
import threading
import time
import warnings
import zipfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from io import BytesIO
from pathlib import Path
from typing import Self

import calliope
import numpy as np

from calliope_ext.backend import bridge
from calliope_ext.backend.columns import NO_COLUMN, columns, variables
from calliope_ext.backend.storing import netcdf_scratch, read_netcdf, write_netcdf
from calliope_ext.errors import InputError, PartLoadWarning
from calliope_ext.files import atomic_path, free_name, move
from calliope_ext.formats import FORMAT_VERSION, check_version
from calliope_ext.mip.matrix.problem import Floats, Ints
from calliope_ext.mip.outcome import Progress
from calliope_ext.model.units.unit import FittedUnit, unit_records, units_from
from calliope_ext.results.caveats import caveats
from calliope_ext.results.folder import CHECKPOINT, CURVES, UNSAVED, with_paths_from
from calliope_ext.results.summary import Summary
from calliope_ext.results.unit_flows import is_on_true_curves

_FIRST_SECONDS = 2.0
"""A solve that ends this soon after its first schedule writes no checkpoint."""
_SHARE = 0.01
"""The share of the solve's time that writing checkpoints may take."""
_LONGEST_SECONDS = 45.0
"""The longest wait for that share, which keeps the file within a minute of the solve."""
_UNFINISHED = "This is a checkpoint: the solve was killed, failed or is still going."


@dataclass(frozen=True, eq=False)
class BuiltModel:
    """A model that is being solved, with its units."""

    model: calliope.Model
    units: tuple[FittedUnit, ...]

    @cached_property
    def members(self) -> dict[str, Ints]:
        """By variable, the columns of its members, in the order of their labels."""
        numbers = {name: columns(self.model, name).values for name in variables(self.model)}
        return {name: own[own != NO_COLUMN] for name, own in numbers.items()}


@dataclass(frozen=True)
class Incumbent:
    """The best schedule so far, with all that a checkpoint of it needs."""

    built: BuiltModel
    progress: Progress
    schedule: Callable[[], Floats | calliope.Model]
    """Gives a point in the built model's columns, or else a model with results."""
    trace: Sequence[Progress]


class Checkpoints:
    """Within its block, a thread keeps the incumbent in `folder`. An earlier run stays beside it.

    If the block raises, the last incumbent is written at once.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._latest: Incumbent | None = None
        self._written: Incumbent | None = None
        self._unsolved: tuple[BuiltModel, bytes] | None = None
        self._offered, self._closed = threading.Event(), threading.Event()
        context = copy_context()  # in which the thread, too, holds the folder's lock
        self._thread = threading.Thread(target=context.run, args=[self._keep_up], daemon=True)

    def offer(self, incumbent: Incumbent) -> None:
        """Have this schedule written soon, unless a later one comes first."""
        self._latest = incumbent
        self._offered.set()

    def close(self) -> None:
        """Stop writing, and wait for a write that has begun."""
        self._closed.set()
        self._offered.set()
        self._thread.join()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self.close()
        if error is None:
            return
        self._write_latest()
        path = self._folder / CHECKPOINT
        if self._written is not None and path.exists():
            if isinstance(error, Exception) and (self._folder / CURVES).exists():
                # As a checkpoint, it would hide the earlier run.
                with suppress(OSError):
                    unsaved = free_name(self._folder / UNSAVED)
                    move(path, unsaved)
                    path = unsaved
            message = f"The best schedule is in {path}, which `read_result` and `--start` open."
            warnings.warn(message, PartLoadWarning, stacklevel=2)

    def _keep_up(self) -> None:
        began, pause = time.monotonic(), _FIRST_SECONDS
        self._offered.wait()
        while not self._closed.wait(pause):
            self._offered.wait()
            if self._closed.is_set():
                return
            self._offered.clear()
            self._write_latest()
            due = began + time.thread_time() / _SHARE
            pause = min(due - time.monotonic(), _LONGEST_SECONDS)

    def _write_latest(self) -> None:
        incumbent = self._latest
        if incumbent is None or incumbent is self._written:
            return
        try:
            self._write_file(incumbent)
            self._written = incumbent
        except Exception as error:  # netCDF has errors of its own, and the solve must go on
            message = f"No checkpoint could be written to {self._folder}: {error}"
            warnings.warn(message, PartLoadWarning, stacklevel=1)

    def _write_file(self, incumbent: Incumbent) -> None:
        built, step, schedule = incumbent.built, incumbent.progress, incumbent.schedule()
        values, reason = BytesIO(), _UNFINISHED
        if isinstance(schedule, np.ndarray):
            netcdf = self._unsolved_netcdf(built)
            by_variable = {name: schedule[own] for name, own in built.members.items()}
            np.savez(values, allow_pickle=False, **by_variable)
        else:
            netcdf, reason = _netcdf(schedule, self._folder), f"{reason} {step.detail}".strip()
            np.savez(values)
        summary = Summary._of(step, "checkpoint", step.seconds, reason)
        if is_on_true_curves(built.model):
            summary = summary._as_true()
        data = {
            "format_version": FORMAT_VERSION,
            "summary": asdict(summary),
            "units": unit_records(built.units, self._folder),
            "trace": [vars(one) for one in incumbent.trace],
        }
        path = self._folder / CHECKPOINT
        with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr("run.json", json.dumps(data))
            archive.writestr("model.nc", netcdf)
            archive.writestr("variables.npz", values.getbuffer())
        if not (self._folder / CURVES).exists():  # so no earlier run owns the summary
            summary.save(self._folder)

    def _unsolved_netcdf(self, built: BuiltModel) -> bytes:
        """The model's file, which is made once for all its checkpoints."""
        if self._unsolved is None or self._unsolved[0] is not built:
            self._unsolved = built, _netcdf(built.model, self._folder)
        return self._unsolved[1]


def read_checkpoint(
    path: Path,
) -> tuple[calliope.Model, tuple[FittedUnit, ...], Summary, tuple[Progress, ...]]:
    """The model, units, summary and trace of a checkpoint, which make a `Result`."""
    try:
        with zipfile.ZipFile(path) as archive, netcdf_scratch() as scratch:
            data = json.loads(archive.read("run.json"))
            check_version(data, path)
            scratch.write_bytes(archive.read("model.nc"))
            model = read_netcdf(scratch)
            values = dict(np.load(BytesIO(archive.read("variables.npz"))))
    except (zipfile.BadZipFile, KeyError) as error:
        raise InputError(f"{path} is damaged, or is no checkpoint ({error}). Remove it.") from None
    units = units_from(data["units"], path.parent)
    if values:
        x = np.zeros(bridge.build(model).cost.size)
        for name, own in BuiltModel(model, units).members.items():
            x[own] = values.get(name, 0.0)
        bridge.load(model, x)
    summary = Summary(**data["summary"])
    summary = replace(summary, reason=" ".join([summary.reason or "", *caveats(model, units)]))
    return model, units, summary, tuple(Progress(**step) for step in data["trace"])


def _netcdf(model: calliope.Model, folder: Path) -> bytes:
    """The model as a file. It is copied first, since Calliope changes what it is writing."""
    own = with_paths_from(folder, model)
    own.inputs, own.results = model.inputs.copy(), model.results.copy()
    with netcdf_scratch() as scratch:
        write_netcdf(own, scratch)
        return scratch.read_bytes()
