"""Comparisons of linear expressions, as rows of a matrix."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from calliope_ext.backend.arrays.linear import AFFINE, NUMBER, VARIABLE, Linear
from calliope_ext.mip.matrix.problem import Bools, Floats, Ints

_ROUNDING = 1e-9
"""Two numbers count as equal if they differ by less than this share."""


@dataclass(frozen=True)
class Rows:
    """`lower <= terms <= upper`; the terms' constants do not count."""

    terms: Linear
    lower: Floats
    upper: Floats

    @classmethod
    def comparing(cls, left: Linear, sign: str, right: Linear) -> Self:
        with np.errstate(invalid="ignore"):
            terms = left - right
            equal = np.isclose(left.constant, right.constant, rtol=_ROUNDING, atol=0)
        limit = np.where(equal & (terms.form == NUMBER), 0.0, -terms.constant)
        lower = np.full(len(terms), -np.inf) if sign == "<=" else limit
        upper = np.full(len(terms), np.inf) if sign == ">=" else limit
        turned = _turned(left, sign, right)
        return cls(
            replace(terms, factor=np.where(turned[terms.owner], -terms.factor, terms.factor)),
            np.where(turned, -upper, lower) + 0.0,
            np.where(turned, -lower, upper) + 0.0,
        )

    @property
    def undefined(self) -> Bools:
        return np.isnan(self.lower) | np.isnan(self.upper)

    def needed(self) -> Ints:
        """The positions of all rows but those that compare two numbers and are true."""
        numbers = self.terms.form == NUMBER
        return np.flatnonzero(~(numbers & (self.lower <= 0) & (self.upper >= 0)))

    def take(self, index: Ints) -> "Rows":
        if index.size == self.lower.size:
            return self
        return Rows(self.terms.take(index), self.lower[index], self.upper[index])

    def matrix(self, columns: int) -> sparse.csr_array:
        places = self.terms.owner.astype(np.int32), self.terms.column.astype(np.int32)
        matrix = sparse.csr_array((self.terms.factor, places), shape=(self.lower.size, columns))
        matrix.eliminate_zeros()
        return matrix


def _turned(left: Linear, sign: str, right: Linear) -> Bools:
    """Where highspy writes right − left: it keeps the signs of the side with more terms.

    A row means the same either way, but a solver's path depends on it.
    """

    def rank(side: Linear) -> Ints:
        bare = (side.form == VARIABLE) & (sign == "==")
        return 3 * side.counts - np.where(side.form == AFFINE, 2, 0) - np.where(bare, 1, 0)

    return rank(right) >= rank(left) if sign == ">=" else rank(right) > rank(left)
