"""A MILP written in arrays of column numbers, for HiGHS as it comes."""

import time
from typing import Any

import highspy
import numpy as np
from scipy import sparse

Term = tuple[Any, Any]
"""Coefficients and columns, which broadcast to a row each."""

_PATIENCE = 5  # times as long, while there is no point


class Milp:
    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._limits: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        self._width = self._height = 0

    def columns(
        self, count: int, most: Any = np.inf, cost: Any = 0.0, whole: bool = False
    ) -> np.ndarray:
        """New columns, from 0 to `most`."""
        self._columns.append(np.array(np.broadcast_arrays(np.zeros(count), most, cost, whole)))
        self._width += count
        return np.arange(self._width - count, self._width)

    def at_most(self, terms: list[Term], limit: Any = 0.0, *, summed: bool = False) -> None:
        self._add(terms, -np.inf, limit, summed)

    def equal(self, terms: list[Term], value: Any = 0.0) -> None:
        self._add(terms, value, value, False)

    def _add(self, terms: list[Term], lower: Any, upper: Any, summed: bool) -> None:
        count = 1 if summed else max(np.size(columns) for _, columns in terms)
        rows = self._height + np.arange(count)
        self._entries += [np.array(np.broadcast_arrays(rows, *term)) for term in terms]
        self._limits.append(np.array(np.broadcast_arrays(rows, lower, upper))[1:])
        self._height += count

    def solve(self, seconds: float, held: list[Term]) -> tuple[float, np.ndarray] | None:
        """The least cost found in so many CPU seconds, and its point, with `held` values."""
        lower, upper, cost, whole = np.hstack(self._columns)
        for values, columns in held:
            lower[columns] = upper[columns] = values
        rows, values, columns = np.hstack(self._entries)
        places = rows.astype(int), columns.astype(int)
        matrix = sparse.csr_array((values, places), shape=(self._height, self._width))
        matrix.eliminate_zeros()
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("mip_rel_gap", 2e-3)
        started = time.process_time()

        def stop_when_due(event: Any) -> None:
            patience = 1 if event.data_out.mip_primal_bound < np.inf else _PATIENCE
            event.interrupt(time.process_time() - started > patience * seconds)

        highs.cbMipInterrupt += stop_when_due
        highs.addCols(self._width, cost, lower, upper, 0, [], [], [])
        starts = matrix.indptr[:-1]
        limits = np.hstack(self._limits)
        highs.addRows(self._height, *limits, matrix.nnz, starts, matrix.indices, matrix.data)
        highs.changeColsIntegrality(self._width, np.arange(self._width), whole.astype(np.uint8))
        highs.run()
        info = highs.getInfo()
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return info.objective_function_value, np.array(highs.getSolution().col_value)
