"""Many linear expressions at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from calliope_ext.mip.matrix.problem import Bools, Floats, Ints

VARIABLE, LINEAR, AFFINE, NUMBER = np.arange(4, dtype=np.int8)
"""The forms: a bare variable, terms, terms and a constant, or a number."""

_NONE = np.empty(0, dtype=np.intp)


class Unsupported(Exception):
    """The math is wrong or unusual. Calliope's own backend builds it, or says what is wrong."""


@dataclass(frozen=True)
class Linear:
    """Expression `i` is `constant[i]` plus `factor × column` for each term whose `owner` is `i`.

    As in Calliope, NaN as a number means that there is no value, and a sum skips it.
    """

    constant: Floats
    form: NDArray[np.int8]
    owner: Ints
    column: Ints
    factor: Floats

    @classmethod
    def numbers(cls, values: ArrayLike) -> Self:
        constant = np.asarray(values, dtype=float)
        return cls(constant, np.full(constant.size, NUMBER), _NONE, _NONE, np.empty(0))

    @classmethod
    def variables(cls, columns: Ints) -> Self:
        size = columns.size
        return cls(np.zeros(size), np.full(size, VARIABLE), np.arange(size), columns, np.ones(size))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) < 2:
            return parts[0] if parts else cls.numbers([])
        starts = np.cumsum([0, *map(len, parts[:-1])])
        return cls(
            np.concatenate([part.constant for part in parts]),
            np.concatenate([part.form for part in parts]),
            np.concatenate([part.owner + at for part, at in zip(parts, starts, strict=True)]),
            np.concatenate([part.column for part in parts]),
            np.concatenate([part.factor for part in parts]),
        )

    def __len__(self) -> int:
        return self.constant.size

    @property
    def missing(self) -> Bools:
        return (self.form == NUMBER) & np.isnan(self.constant)

    @cached_property
    def counts(self) -> Ints:
        """How many terms each expression has."""
        return np.bincount(self.owner, minlength=len(self))

    @cached_property
    def _by_owner(self) -> Ints:
        return np.argsort(self.owner, kind="stable")

    def at(self, x: Floats) -> Floats:
        return np.bincount(self.owner, self.factor * x[self.column], len(self)) + self.constant

    def take(self, index: Ints) -> "Linear":
        owner, terms = ranges((np.cumsum(self.counts) - self.counts)[index], self.counts[index])
        terms = self._by_owner[terms]
        return Linear(
            self.constant[index], self.form[index], owner, self.column[terms], self.factor[terms]
        )

    def spread(self, places: Bools, fill: float = np.nan) -> "Linear":
        """These expressions at the true `places`, and the number `fill` at the others."""
        index = np.flatnonzero(places)
        constants, forms = np.full(places.size, fill), np.full(places.size, NUMBER)
        constants[index], forms[index] = self.constant, self.form
        return Linear(constants, forms, index[self.owner], self.column, self.factor)

    def summed(self, group: Ints, size: int, empty: float) -> "Linear":
        """The sum of each of `size` groups; `empty` for one in which none has a value."""
        present = ~self.missing
        total = np.bincount(group, np.where(present, self.constant, 0.0), size).astype(float)

        def count(chosen: Bools) -> Ints:
            return np.bincount(group[chosen], minlength=size)

        total[count(present) == 0] = empty
        with_terms = count(self.form < NUMBER)
        form = np.select(
            [
                with_terms == 0,
                count(self.form >= AFFINE) > 0,
                (with_terms == 1) & (count(self.form == VARIABLE) == 1),
            ],
            [NUMBER, AFFINE, VARIABLE],
            LINEAR,
        )
        kept = present[self.owner]
        return Linear(total, form, group[self.owner[kept]], self.column[kept], self.factor[kept])

    def __add__(self, other: "Linear") -> "Linear":
        form = np.clip(np.maximum(self.form, other.form), LINEAR, AFFINE)
        constant = self.constant + other.constant
        return self._with(other, constant, form, self.factor, other.factor)

    def __neg__(self) -> "Linear":
        form = np.maximum(self.form, LINEAR)
        return Linear(-self.constant, form, self.owner, self.column, -self.factor)

    def __sub__(self, other: "Linear") -> "Linear":
        return self + -other

    def __mul__(self, other: "Linear") -> "Linear":
        if (np.maximum(self.form, other.form) < NUMBER).any():
            raise Unsupported("a product of variables")
        form = np.maximum(np.minimum(self.form, other.form), LINEAR)
        return self._with(
            other,
            np.where(form == LINEAR, 0.0, self.constant * other.constant),
            form,
            self.factor * other.constant[self.owner],
            other.factor * self.constant[other.owner],
        )

    def __truediv__(self, other: "Linear") -> "Linear":
        if other.owner.size:
            raise Unsupported("a division by a variable")
        return self * Linear(1 / other.constant, other.form, _NONE, _NONE, other.factor)

    def __pow__(self, other: "Linear") -> "Linear":
        if self.owner.size or other.owner.size:
            raise Unsupported("a power with a variable")
        return self._with(other, self.constant**other.constant, self.form, self.factor, self.factor)

    def _with(
        self, other: "Linear", constant: Floats, form: NDArray[np.int8], own: Floats, others: Floats
    ) -> "Linear":
        """The terms of these expressions and of `other`, with new factors."""
        return Linear(
            constant,
            np.where(np.minimum(self.form, other.form) == NUMBER, NUMBER, form),
            np.concatenate([self.owner, other.owner]),
            np.concatenate([self.column, other.column]),
            np.concatenate([own, others]),
        )


def ranges(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """Ranges laid end to end: the range that each member is from, and the members."""
    owner = np.repeat(np.arange(lengths.size), lengths)
    return owner, np.arange(owner.size) + (starts - np.cumsum(lengths) + lengths)[owner]
