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
from calliope_ext.model.joined import JoinedModel
from calliope_ext.model.project.life import Life
from calliope_ext.model.units.unit import unit_records, units_from
from calliope_ext.results.caveats import caveats, of_cases
from calliope_ext.results.folder import CHECKPOINT, CURVES, UNSAVED, case_folder, with_paths_from
from calliope_ext.results.summary import Summary
from calliope_ext.results.unit_flows import is_on_true_curves

_FIRST_SECONDS = 2.0
"""A solve that ends this soon after its first schedule writes no checkpoint."""
_SHARE = 0.01
"""The share of the solve's time that writing checkpoints may take."""
_LONGEST_SECONDS = 45.0
"""The longest wait for that share, which keeps the file within a minute of the solve."""
_UNFINISHED = "This is a checkpoint: the solve was killed, failed or is still going."


@dataclass(frozen=True)
class Incumbent:
    """The best schedule so far, with all that a checkpoint of it needs."""

    joined: JoinedModel
    progress: Progress
    schedule: Callable[[], Floats | calliope.Model]
    """Gives a point in the columns of `joined`, or else a model with results."""
    trace: Sequence[Progress]


class Checkpoints:
    """Within its block, a thread keeps the incumbent in `folder`. An earlier run stays beside it.

    If the block raises, the last incumbent is written at once.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._latest: Incumbent | None = None
        self._written: Incumbent | None = None
        self._unsolved: tuple[JoinedModel, list[bytes]] | None = None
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
        joined, step, schedule = incumbent.joined, incumbent.progress, incumbent.schedule()
        reason = _UNFINISHED
        if isinstance(schedule, np.ndarray):
            netcdfs = self._unsolved_netcdfs(joined)
            values = [
                {name: x[own] for name, own in _members(model).items()}
                for model, x in zip(joined.models, joined.parts(schedule), strict=True)
            ]
        else:
            netcdfs, values = [_netcdf(schedule, self._folder)], [{}]
            reason = f"{reason} {step.detail}".strip()
        summary = Summary._of(step, "checkpoint", step.seconds, reason)
        if any(map(is_on_true_curves, joined.models)):
            summary = summary._as_true()
        data = {
            "format_version": FORMAT_VERSION,
            "summary": asdict(summary),
            "units": unit_records(joined.units, self._folder),
            "trace": [vars(one) for one in incumbent.trace],
        }
        if joined.life is not None:
            data["project"] = joined.life.to_dict()
            data["case_units"] = [unit_records(own, self._folder) for own in joined.case_units]
        path = self._folder / CHECKPOINT
        with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            archive.writestr("run.json", json.dumps(data))
            for prefix, netcdf, own in zip(_prefixes(joined.life), netcdfs, values, strict=True):
                archive.writestr(f"{prefix}model.nc", netcdf)
                with archive.open(f"{prefix}variables.npz", "w") as file:
                    np.savez(file, allow_pickle=False, **own)
        if not (self._folder / CURVES).exists():  # so no earlier run owns the summary
            summary.save(self._folder)

    def _unsolved_netcdfs(self, joined: JoinedModel) -> list[bytes]:
        """The models' files, which are made once for all their checkpoints."""
        if self._unsolved is None or self._unsolved[0] is not joined:
            self._unsolved = joined, [_netcdf(model, self._folder) for model in joined.models]
        return self._unsolved[1]


def read_checkpoint(path: Path) -> tuple[JoinedModel, Summary, tuple[Progress, ...]]:
    """The models, summary and trace of a checkpoint, which make a `Result`."""
    models, values = [], []
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("run.json"))
            check_version(data, path)
            life = Life.from_dict(data["project"]) if "project" in data else None
            for prefix in _prefixes(life):
                with netcdf_scratch() as scratch:
                    scratch.write_bytes(archive.read(f"{prefix}model.nc"))
                    models.append(read_netcdf(scratch))
                values.append(dict(np.load(BytesIO(archive.read(f"{prefix}variables.npz")))))
    except (zipfile.BadZipFile, KeyError) as error:
        raise InputError(f"{path} is damaged, or is no checkpoint ({error}). Remove it.") from None
    for model, by_variable in zip(models, values, strict=True):
        if by_variable:
            x = np.zeros(bridge.build(model).cost.size)
            for name, own in _members(model).items():
                x[own] = by_variable.get(name, 0.0)
            bridge.load(model, x)
    case_units = [units_from(own, path.parent) for own in data.get("case_units", [data["units"]])]
    units = units_from(data["units"], path.parent)
    joined = JoinedModel(tuple(models), tuple(case_units), units, life)
    summary = Summary(**data["summary"])
    warned = of_cases(life, [caveats(*case) for case in joined.cases])
    summary = replace(summary, reason=" ".join([summary.reason or "", *warned]))
    return joined, summary, tuple(Progress(**step) for step in data["trace"])


def _prefixes(life: Life | None) -> list[str]:
    """Where each model's files stand in the archive."""
    return [""] if life is None else [f"{case_folder(case)}/" for case in life.cases]


def _members(model: calliope.Model) -> dict[str, Ints]:
    """By variable, the columns of its members, in the order of their labels."""
    numbers = {name: columns(model, name).values for name in variables(model)}
    return {name: own[own != NO_COLUMN] for name, own in numbers.items()}


def _netcdf(model: calliope.Model, folder: Path) -> bytes:
    """The model as a file. It is copied first, since Calliope changes what it is writing."""
    own = with_paths_from(folder, model)
    own.inputs, own.results = model.inputs.copy(), model.results.copy()
    with netcdf_scratch() as scratch:
        write_netcdf(own, scratch)
        return scratch.read_bytes()
