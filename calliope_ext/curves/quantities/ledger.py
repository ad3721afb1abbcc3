"""One flow for each carrier, from columns that may give the same thing twice."""

import numpy as np

from calliope_ext.curves import vocabulary as known
from calliope_ext.curves.names import INPUT, plain
from calliope_ext.curves.quantities.quantity import Quantity
from calliope_ext.curves.sheet import Column, Sheet
from calliope_ext.errors import InputError, PartLoadWarning

AGREE = 0.03
"""Datasheets round each column by itself."""


class Ledger:
    """The flows that are known so far, and the column that gave each."""

    def __init__(self, sheet: Sheet, load: np.ndarray, basis: str) -> None:
        self.sheet, self.load, self.basis = sheet, load, basis
        self.values: dict[str, np.ndarray] = {}
        self.origins: dict[str, Column] = {}
        self.from_efficiency = False

    @property
    def basis_family(self) -> str | None:
        return known.family_of(known.words_of(self.basis))

    @property
    def supplies(self) -> list[str]:
        """The flows that are named as inputs."""
        return [name for name, column in self.origins.items() if _is_supply(column)]

    def add(self, name: str, each: Quantity, values: np.ndarray) -> None:
        if name in self.values:
            raise InputError(
                f"{self.sheet.source}: two columns, one of them {each.column.label}, give `{name}`."
                " Keep one."
            )
        self.values[name], self.origins[name] = values, each.column
        if each.meaning:
            self.sheet.account.say(each.column.label, each.meaning)

    def repeats(self, each: Quantity, other: Column) -> None:
        self.sheet.account.say(each.column.label, f"left out, as it follows from {other.label}")

    def add_flow(self, each: Quantity) -> None:
        """Add a flow, unless it is the load or another flow in a second unit."""
        heading = each.heading
        values = each.values * self.load if each.kind == "per output" else each.values
        like_basis = heading.unit and heading.side != "in" and heading.family == self.basis_family
        like_load = heading.role == "load" or heading.key == self.basis or like_basis
        if like_load and apart(values, self.load) <= AGREE:
            return self.repeats(each, self.sheet.key)
        for name, other in self.values.items():
            theirs = self.origins[name].heading
            is_akin = name == heading.key or known.are_akin(theirs.family, heading.family)
            if is_akin and heading.unit != theirs.unit and apart(values, other) <= AGREE:
                return self.repeats(each, self.origins[name])
        if each.kind == "per output":
            self.basis = self.basis or ("electricity" if heading.is_heat_to_power else "output")
        self.add(plain(heading.text) if heading.key in self.values else heading.key, each, values)

    def add_beside(self, shape: Quantity) -> None:
        """Beside true flows, a column that is 100% at full load should repeat one's shape."""
        flow = self.load / shape.values.clip(1e-12) if shape.kind == "efficiency" else shape.values
        for column, values in self._by_column().items():
            if apart(values / (values.max() or 1), flow / (flow.max() or 1)) <= AGREE:
                return self.repeats(shape, column)
        mend = "Give its rated value under `rated` in a YAML curve file, after the output's"
        if shape.kind == "efficiency" or shape.heading.words & (known.SHAPE | {"of"}):
            cause = "is a share of its rated value, and other columns are not"
            raise self.sheet.question(shape.column, f"{cause}. {mend}.")
        meaning = f"taken as percent of capacity, beside the others. If it is not: {mend.lower()}"
        self.sheet.account.note(shape.column.label, meaning, PartLoadWarning)
        self.add_flow(shape)

    def settle(self, each: Quantity) -> None:
        """An open question needs no answer where another column gives the same flow."""
        heading = each.heading
        is_amount = heading.unit.dimension != "other"
        same = [
            column
            for column in self.origins.values()
            if is_amount and known.are_akin(column.heading.family, heading.family)
        ]
        if heading.role != "flow" or heading.family in known.FUELS or heading.side == "in":
            same += [self.origins[name] for name in (INPUT, *self.supplies) if name in self.values]
        if (
            is_amount
            and self.values
            and apart(each.values / (each.values.max() or 1), self.load / self.load.max()) <= AGREE
        ):
            same.append(self.sheet.key)
        if not same:
            raise self.sheet.question(each.column, each.meaning)
        self.repeats(each, same[0])

    def _by_column(self) -> dict[Column, np.ndarray]:
        flows = {self.origins[name]: values for name, values in self.values.items()}
        return {self.sheet.key: self.load, **flows}


def apart(one: np.ndarray, other: np.ndarray) -> float:
    """The largest difference, as a share of the peak."""
    return float(abs(one - other).max() / (max(one.max(), other.max()) or 1))


def _is_supply(column: Column) -> bool:
    heading = column.heading
    is_burnt = heading.family in known.FUELS and heading.family != "hydrogen"
    is_drawn = heading.family in known.ELECTRIC and bool(heading.unit) and not heading.side
    return heading.role == "flow" and (heading.side == "in" or is_burnt or is_drawn)
