"""The matrix of a whole year, from builds of a few weeks each.

Calliope keeps a Python object for every row and column, in arrays that are dense over nodes, techs
and carriers, so one build of a year can take many gigabytes. Its matrix alone is small.
"""

import gc
import math
import warnings
from itertools import pairwise
from typing import Any

import calliope
import numpy as np
from scipy import sparse

from calliope_ext.annual.models import stretch_model
from calliope_ext.errors import PartLoadWarning
from calliope_ext.expost.layout import ABSENT, Key, Layout
from calliope_ext.solving.matrix.problem import DESIGN, Ints, Problem

CELLS_A_BUILD = 750_000
"""Nodes × techs × carriers × timesteps in one build, which sets its memory."""


def stitch(model: calliope.Model, steps_a_day: int) -> Layout:
    """The whole horizon, with no store cyclic. The design's costs are not yet those of a year.

    Each build starts a day early, so rows that look back up to a day join the stretch before.
    """
    sizes = model.inputs.sizes
    days = sizes["timesteps"] // steps_a_day
    cells_a_day = sizes["nodes"] * sizes["techs"] * sizes["carriers"] * steps_a_day
    builds = min(math.ceil(days * cells_a_day / CELLS_A_BUILD), days // 3)
    year = _Year(sizes["timesteps"], steps_a_day)
    for first, stop in pairwise(np.linspace(0, days, builds + 1).astype(int) * steps_a_day):
        start = max(0, first - steps_a_day)
        part = Layout.of(stretch_model(model, start, stop))
        year.add(part, start, first - start)
        gc.collect()  # a built model is full of reference cycles
    if year.left_out:
        warnings.warn(
            f"The constraints {', '.join(f'`{name}`' for name in sorted(year.left_out))} span more "
            "than a day. They hold in the sizing, but not in the operation through the year.",
            PartLoadWarning,
            stacklevel=3,
        )
    problem = year.problem(model.inputs.timestep_resolution.values.astype(float))
    return Layout(problem, year.columns, year.rows, model.inputs, part.sense)


class _Year:
    def __init__(self, steps: int, reach: int) -> None:
        self.steps, self.reach = steps, reach
        self.columns: dict[Key, Ints] = {}
        self.rows: dict[Key, Ints] = {}
        self.left_out: set[str] = set()
        self._matrices: list[sparse.csr_array] = []
        self._arrays: list[dict[str, np.ndarray]] = []
        self._height = self._width = 0

    def add(self, part: Layout, start: int, overlap: int) -> None:
        """Append a stretch that begins at step `start`, and repeats `overlap` known steps."""
        problem = part.problem
        column, new = self._number_columns(part, start)
        keep = self._number_rows(part, start, overlap)
        rows = problem.matrix[keep]
        self._matrices.append(
            sparse.csr_array(
                (rows.data, column[rows.indices], rows.indptr), shape=(rows.shape[0], self._width)
            )
        )
        self._arrays.append(
            {name: getattr(problem, name)[new] for name in ("cost", "lower", "upper", "integer")}
            | {name: getattr(problem, name)[keep] for name in ("row_lower", "row_upper")}
            | {"step": np.where(problem.design, DESIGN, problem.step + start)[new]}
        )

    def problem(self, hours: np.ndarray) -> Problem:
        for matrix in self._matrices:
            matrix.resize((matrix.shape[0], self._width))
        arrays: dict[str, Any] = {
            name: np.concatenate([a[name] for a in self._arrays]) for name in self._arrays[0]
        }
        matrix = sparse.vstack(self._matrices, format="csr")
        return Problem(matrix=matrix, offset=0.0, hours=hours, **arrays)

    def _known(self, table: dict[Key, Ints], key: Key, numbers: Ints, start: int) -> Ints:
        """A view of the year's numbers for the steps that `numbers` covers."""
        if numbers.size == 1:
            return table.setdefault(key, np.full(1, ABSENT))
        return table.setdefault(key, np.full(self.steps, ABSENT))[start : start + numbers.size]

    def _number_columns(self, part: Layout, start: int) -> tuple[Ints, Ints]:
        """The year's number for each of the stretch's columns, and which of those are new."""
        column = np.empty(part.problem.cost.size, dtype=int)
        new = []
        for key, numbers in part.columns.items():
            known, exists = self._known(self.columns, key, numbers, start), numbers != ABSENT
            fresh = exists & (known == ABSENT)
            known[fresh] = self._width + np.arange(fresh.sum())
            self._width += fresh.sum()
            column[numbers[exists]] = known[exists]
            new.append(numbers[fresh])
        return column, np.concatenate(new)

    def _number_rows(self, part: Layout, start: int, overlap: int) -> Ints:
        """The stretch's rows that belong to the year."""
        first, last = part.problem.row_steps
        keep = []
        for key, numbers in part.rows.items():
            known, exists = self._known(self.rows, key, numbers, start), numbers != ABSENT
            timeless = last[numbers] == DESIGN
            # A few long rows are those that wrap round from a stretch's start to its end.
            short = (last[numbers] - first[numbers] <= self.reach) & (numbers.size > 1)
            if (exists & ~timeless & ~short).sum() > exists.sum() / 2:
                self.left_out.add(key.name)
            fresh = exists & (known == ABSENT) & (timeless | short & (last[numbers] >= overlap))
            known[fresh] = self._height + np.arange(fresh.sum())
            self._height += fresh.sum()
            keep.append(numbers[fresh])
        return np.concatenate(keep)
