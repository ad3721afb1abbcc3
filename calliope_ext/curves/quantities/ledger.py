"""One flow for each carrier, from columns that may give the same thing twice."""

from dataclasses import replace

import numpy as np

from calliope_ext.curves import vocabulary as known
from calliope_ext.curves.names import INPUT, plain
from calliope_ext.curves.quantities.quantity import Quantity
from calliope_ext.curves.sheet import Column, Sheet
from calliope_ext.errors import InputError, PartLoadWarning

_AGREE = 0.03  # datasheets round each column by itself
_SAME_FLOW = 0.25  # as far as two heating values, or net and gross, lie apart
_ELECTRIC = ("electricity", "power")


class Ledger:
    """The flows that are known so far, and the column that gave each."""

    def __init__(self, sheet: Sheet, load: np.ndarray, basis: str) -> None:
        self.sheet, self.load, self.basis = sheet, load, basis
        self.values: dict[str, np.ndarray] = {}
        self.origins: dict[str, Column] = {}
        self.from_efficiency = False

    def add_flow(self, each: Quantity) -> None:
        heading = each.heading
        values = each.values * self.load if each.kind == "per output" else each.values
        like_load = (
            heading.role == "load"
            or heading.key == self.basis
            or (heading.unit and heading.side != "in" and heading.family == _family(self.basis))
        )
        if like_load and _apart(values, self.load) <= _AGREE:
            return self._repeats(each, self.sheet.key)
        for name, other in self.values.items():
            theirs = self.origins[name].heading
            is_same = name == heading.key or (
                heading.unit and _alike(theirs.family, heading.family)
            )
            if is_same and _apart(values, other) <= _AGREE and heading.unit != theirs.unit:
                return self._repeats(each, self.origins[name])
        if each.kind == "per output":
            self.basis = self.basis or "output"
        self._add(plain(heading.text) if heading.key in self.values else heading.key, each, values)

    def add_efficiencies(self, every: list[Quantity]) -> None:
        """An electrical and a thermal efficiency are shares of one input."""
        for each in every:
            if not each.values[self.load > 0].all() or not each.values.all():
                raise self.sheet.refusal(
                    int(each.values.argmin()),
                    f"`{each.heading.name or each.heading.text}` is 0, from which no flow follows. "
                    "Remove the row, or give flows per unit of capacity in a column named after "
                    "the carrier.",
                )
        totals = [each for each in every if each.heading.words & known.TOTAL]
        thermal = [each for each in every if _gives_heat(each) and each not in totals]
        main = [each for each in every if each not in totals + thermal]
        makes_power = _family(self.basis) in _ELECTRIC or any(
            each.heading.family in _ELECTRIC or each.heading.role == "consumption" for each in main
        )
        by_share = [each for each in thermal if each.heading.role == "flow"]
        if not (makes_power and (main or self._supplies())) and not (main and by_share):
            main, thermal, totals = main + thermal or totals, [], totals if main + thermal else []
        drawn = self._add_input(main)
        if drawn is None:
            return
        if thermal or totals:
            self._add_heat(drawn, thermal, totals)

    def add_shapes(self, shapes: list[Quantity]) -> bool:
        """Whether the table gives a shape alone. Beside other flows, a shape can only repeat."""
        if self.values:
            for each in shapes:
                flow = (
                    self.load / each.values.clip(1e-12)
                    if each.kind == "efficiency"
                    else each.values
                )
                known_ = {self.sheet.key: self.load} | {
                    self.origins[name]: values for name, values in self.values.items()
                }
                same = [
                    c for c, v in known_.items() if _apart(v / v.max(), flow / flow.max()) <= _AGREE
                ]
                if not same:
                    raise self.sheet.question(
                        each.column,
                        "is a share of its rated value, and other columns are not. Give that "
                        "value under `rated` in a YAML curve file, after the output's.",
                    )
                self._repeats(each, same[0])
            return False
        for each in shapes:
            if each.kind != "efficiency":
                self.add_flow(each)
        if not (self.values and all(each.kind == "efficiency" for each in shapes)):
            self.add_efficiencies([each for each in shapes if each.kind == "efficiency"])
        return bool(shapes)

    def settle(self, each: Quantity) -> None:
        """An open question needs no answer where another column gives the same flow."""
        heading = each.heading
        gives_input = (
            heading.role != "flow" or heading.family in known.FUELS or heading.side == "in"
        )
        same = [
            name
            for name, column in self.origins.items()
            if _alike(column.heading.family, heading.family) and heading.unit.dimension != "other"
        ]
        same += [name for name in (INPUT, *self._supplies()) if gives_input and name in self.values]
        if not same:
            raise self.sheet.question(each.column, each.meaning)
        meaning = f"left out, as {self.origins[same[0]].label} gives the same flow"
        self.sheet.account.say(each.column.label, meaning)

    def _add_input(self, main: list[Quantity]) -> np.ndarray | None:
        """The input by the efficiencies, unless a column of flows has it."""
        supplies = self._supplies()
        if not main:
            return self.values[supplies[0]] if supplies else None
        drawn = self.load / main[0].values
        made = [name for name, c in self.origins.items() if c.heading.unit and name not in supplies]
        gaps = {
            name: min(_apart(self.values[name], self.load / e.values) for e in main)
            for name in supplies
        }
        for name in (
            made if known.side_of(known.words_of(self.basis)) != "out" and self.basis else ()
        ):
            gaps[name] = _apart(self.values[name], self.load * main[0].values) * _SAME_FLOW / _AGREE
        if gaps and gaps[name := min(gaps, key=gaps.__getitem__)] <= _SAME_FLOW:
            for each in main:
                if name in supplies and _apart(self.values[name], self.load / each.values) > _AGREE:
                    meaning = f"disagrees with {self.origins[name].label}, which is what counts"
                    self.sheet.account.note(each.column.label, meaning, PartLoadWarning)
                self._repeats(each, self.origins[name])
            return self.values[name] if name in supplies else None
        for other in main[1:]:
            if _apart(other.values, main[0].values) > _AGREE:
                raise InputError(
                    f"{self.sheet.source}: two columns, {main[0].column.label} and "
                    f"{other.column.label}, give the input, and differ. Keep one, or give a word "
                    "of its header under `select` in a YAML curve file."
                )
        self._add(INPUT, main[0], drawn)
        self.from_efficiency = True
        for other in main[1:]:
            self._repeats(other, main[0].column)
        return drawn

    def _add_heat(self, drawn: np.ndarray, thermal: list[Quantity], totals: list[Quantity]) -> None:
        heat = [
            name
            for name, column in self.origins.items()
            if _family(name) == "heat" and column.heading.side != "in"
        ]
        shares = [(each, drawn * each.values) for each in thermal]
        shares += [(each, (drawn * each.values - self.load).clip(0)) for each in totals]
        for each, values in shares:
            if heat and (
                each in totals
                or _apart(values, np.sum([self.values[n] for n in heat], axis=0)) <= _SAME_FLOW
            ):
                self._repeats(each, self.origins[heat[0]])
                continue
            name = (
                "heat"
                if "heat" not in self.values and each.heading.role != "flow"
                else each.heading.key
            )
            self._add(name, replace(each, meaning=f"{each.meaning}, which gives `{name}`"), values)
            heat = heat or [name]
        if self.from_efficiency and any(each.heading.role != "flow" for each, _ in shares):
            self.from_efficiency, self.basis = False, self.basis or "electricity"

    def _supplies(self) -> list[str]:
        """The flows that are named as inputs."""
        return [
            name
            for name, column in self.origins.items()
            if column.heading.role == "flow"
            and (
                column.heading.side == "in"
                or (column.heading.family in known.FUELS and column.heading.family != "hydrogen")
                or (
                    column.heading.family in _ELECTRIC
                    and column.heading.unit
                    and not column.heading.side
                )
            )
        ]

    def _add(self, name: str, each: Quantity, values: np.ndarray) -> None:
        if name in self.values:
            raise InputError(
                f"{self.sheet.source}: two columns, one of them {each.column.label}, give `{name}`."
                " Keep one."
            )
        self.values[name], self.origins[name] = values, each.column
        if each.meaning and "unnamed" not in each.heading.words:
            self.sheet.account.say(each.column.label, each.meaning)

    def _repeats(self, each: Quantity, other: Column) -> None:
        self.sheet.account.say(each.column.label, f"left out, as it follows from {other.label}")


def _gives_heat(each: Quantity) -> bool:
    is_cop = each.heading.words & {"cop", "eer"}
    return each.heading.family == "heat" and each.heading.role != "consumption" and not is_cop


def _family(name: str) -> str | None:
    return known.family_of(known.words_of(name))


def _alike(one: str | None, other: str | None) -> bool:
    both = {one, other}
    return None not in both and (
        len(both) == 1 or both <= set(known.FUELS) or both <= set(_ELECTRIC)
    )


def _apart(one: np.ndarray, other: np.ndarray) -> float:
    """The largest difference, as a share of the peak."""
    return float(abs(one - other).max() / (max(one.max(), other.max()) or 1))
