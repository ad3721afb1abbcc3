"""A table's rows as loads and one flow for each carrier, from columns that may repeat another."""

from dataclasses import dataclass, field, replace

import numpy as np

from calliope_ext.curves.quantities.columns import Quantity, quantity_of
from calliope_ext.curves.quantities.loads import loads_of
from calliope_ext.curves.quantities.nameplate import Nameplate
from calliope_ext.curves.quantities.rating import per_capacity
from calliope_ext.errors import PartLoadWarning
from calliope_ext.tables import vocabulary as known
from calliope_ext.tables.names import INPUT, plain
from calliope_ext.tables.numbers import is_gap, numbers_in
from calliope_ext.tables.sheet import Column, ColumnError, Sheet
from calliope_ext.tables.units import PERCENT

_AGREE = 0.03  # datasheets round each column by itself
_LARGEST = 1e12
_SAME_FLOW = 0.25  # as far as two heating values, or net and gross, lie apart


@dataclass
class Flows:
    """Flows per unit of capacity, row by row. `basis` and the flags are as in a `CurveSet`."""

    sheet: Sheet
    load: np.ndarray
    rating: float | None
    basis: str
    relative: bool
    from_efficiency: bool = False
    values: dict[str, np.ndarray] = field(default_factory=dict)
    origins: dict[str, Column] = field(default_factory=dict)
    """The column that gave each flow."""

    @property
    def basis_family(self) -> str | None:
        return known.family_named(self.basis)

    @property
    def supplies(self) -> list[str]:
        """The flows that are named as inputs."""
        return [name for name, column in self.origins.items() if _is_supply(column)]

    def add(self, name: str, each: Quantity, values: np.ndarray) -> None:
        if name in self.values:
            raise ColumnError(
                f"{self.sheet.source}: two columns, one of them {each.column.label}, give `{name}`."
                " Keep one."
            )
        self.values[name], self.origins[name] = values, each.column
        if each.meaning:
            self.sheet.log.say(each.column.label, each.meaning)

    def repeats(self, each: Quantity, other: Column) -> None:
        self.sheet.log.say(each.column.label, f"left out, as it follows from {other.label}")

    def add_flow(self, each: Quantity) -> None:
        """Add a flow, unless it is the load or another flow in a second unit."""
        heading = each.heading
        values = each.values * self.load if each.kind == "per output" else each.values
        like_basis = heading.unit and heading.side != "in" and heading.family == self.basis_family
        like_load = heading.role == "load" or heading.key == self.basis or like_basis
        if like_load and _difference(values, self.load) <= _AGREE:
            return self.repeats(each, self.sheet.key)
        for name, other in self.values.items():
            theirs = self.origins[name].heading
            is_akin = name == heading.key or known.are_akin(theirs.family, heading.family)
            if is_akin and heading.unit != theirs.unit and _difference(values, other) <= _AGREE:
                return self.repeats(each, self.origins[name])
        if each.kind == "per output":
            self.basis = self.basis or ("electricity" if heading.is_heat_to_power else "output")
        self.add(plain(heading.text) if heading.key in self.values else heading.key, each, values)

    def add_beside(self, shape: Quantity) -> None:
        """Beside true flows, a column that is 100% at full load should repeat one's shape."""
        flow = self.load / shape.values.clip(1e-12) if shape.kind == "efficiency" else shape.values
        known_flows = {self.origins[name]: values for name, values in self.values.items()}
        for column, values in {self.sheet.key: self.load, **known_flows}.items():
            if _same_shape(values, flow):
                return self.repeats(shape, column)
        mend = "Give its rated value under `rated` in a YAML curve file, after the output's"
        if shape.kind == "efficiency" or shape.heading.words & (known.SHAPE | {"of"}):
            cause = "is a share of its rated value, and other columns are not"
            raise self.sheet.column_error(shape.column, f"{cause}. {mend}.")
        meaning = f"taken as percent of capacity, beside the others. If it is not: {mend.lower()}"
        self.sheet.log.note(shape.column.label, meaning, PartLoadWarning)
        self.add_flow(shape)

    def resolve(self, each: Quantity) -> None:
        """An ambiguous column does no harm where another column gives the same flow."""
        heading = each.heading
        is_amount = heading.unit.dimension != "other"
        same = [
            column
            for column in self.origins.values()
            if is_amount and known.are_akin(column.heading.family, heading.family)
        ]
        if heading.role != "flow" or heading.family in known.FUELS or heading.side == "in":
            same += [self.origins[name] for name in (INPUT, *self.supplies) if name in self.values]
        if is_amount and self.values and _same_shape(each.values, self.load):
            same.append(self.sheet.key)
        if not same:
            raise self.sheet.column_error(each.column, each.meaning)
        self.repeats(each, same[0])


def _difference(one: np.ndarray, other: np.ndarray) -> float:
    """The largest difference, as a share of the peak."""
    return float(abs(one - other).max() / (max(one.max(), other.max()) or 1))


def _same_shape(one: np.ndarray, other: np.ndarray) -> bool:
    return _difference(one / (one.max() or 1), other / (other.max() or 1)) <= _AGREE


def _is_supply(column: Column) -> bool:
    heading = column.heading
    is_burnt = heading.family in known.BURNT
    is_drawn = heading.family in known.ELECTRIC and bool(heading.unit) and not heading.side
    return heading.role == "flow" and (heading.side == "in" or is_burnt or is_drawn)


def flows_of(sheet: Sheet, nameplate: Nameplate) -> Flows:
    """Heed each column's unit, and leave out those that only repeat another."""
    sheet = _without_standstill(sheet)
    loads = loads_of(sheet, nameplate)
    found = [
        each for column in sheet.columns if (each := quantity_of(sheet, column, loads, nameplate))
    ]
    if nameplate.heating_value and not any(
        str(nameplate.heating_value) in each.meaning for each in found
    ):
        sheet.log.note("`heating_value`", "fits no column", PartLoadWarning)
    rated = per_capacity(sheet, loads, found, nameplate)
    shapes = [each for each in rated.quantities if each.relative]
    certain = [each for each in rated.quantities if each.kind != "ambiguous" and not each.relative]
    basis = next(iter(nameplate.rated), rated.basis)
    flows = Flows(sheet, rated.loads.values, rated.rating, basis, relative=not certain)
    for each in certain or shapes:
        if each.kind != "efficiency":
            flows.add_flow(each)
    _add_efficiencies(flows, [each for each in certain or shapes if each.kind == "efficiency"])
    for each in shapes if certain else ():
        flows.add_beside(each)
    for each in (each for each in rated.quantities if each.kind == "ambiguous"):
        flows.resolve(each)
    if not flows.values:
        raise sheet.column_error(sheet.key, "has no flow or efficiency beside it. Add one.")
    for name, values in flows.values.items():
        if not values.max() < _LARGEST:
            raise sheet.column_error(
                flows.origins[name], "gives a flow too large to mean. Check it."
            )
    if (
        flows.basis_family in ("cooling", "heat")
        and known.side_of(known.words_of(flows.basis)) != "in"
    ):
        flows.from_efficiency = False  # the load is known to be on an output
    return replace(flows, basis="") if flows.from_efficiency else flows


def _without_standstill(sheet: Sheet) -> Sheet:
    """Where a unit is off, a datasheet has zeros at load 0, or dashes."""
    load = numbers_in(sheet, sheet.key).values
    # In a table of plain flows per unit of capacity, a row of zeros is a point like any other.
    telling = [
        column
        for column in sheet.columns
        if column.heading.role != "flow"
        or column.heading.unit.top not in ((), PERCENT.top, column.heading.unit.bottom)
    ]

    def is_nil(column: Column, row: int) -> bool:
        return is_gap(column.cells[row]) or not column.cells[row].split(" ")[0].strip("0.,%")

    off = {
        row
        for row in np.flatnonzero(load == 0).tolist()
        if any(is_nil(column, row) for column in telling if column.heading.role != "flow")
        or (telling and all(is_nil(column, row) for column in sheet.columns))
    }
    for row in np.argsort(load).tolist():
        if all(column.cells[row] and is_gap(column.cells[row]) for column in sheet.columns):
            off.add(row)
        elif row not in off:
            break
    if not off or len(off) > len(load) - 2:
        return sheet
    meaning = "the unit does not run at this load, so the next is its minimum"
    sheet.log.note(sheet.places[min(off)], meaning)
    return sheet.only(row for row in range(len(load)) if row not in off)


def _add_efficiencies(flows: Flows, every: list[Quantity]) -> None:
    """An electrical and a thermal efficiency are shares of one input."""
    for each in every:
        if not each.values.all():
            raise flows.sheet.row_error(
                int(each.values.argmin()),
                f"`{each.heading.name or each.heading.text}` is 0, from which no flow follows. "
                "Remove the row, or give flows per unit of capacity in a column named after the "
                "carrier.",
            )
    totals = [each for each in every if each.heading.words & known.TOTAL]
    thermal = [each for each in every if _gives_heat(each) and each not in totals]
    main = [each for each in every if each not in totals + thermal]
    makes_power = flows.basis_family in known.ELECTRIC or any(
        each.heading.family in known.ELECTRIC or each.heading.role == "consumption" for each in main
    )
    names_heat = any(each.heading.role == "flow" for each in thermal)
    if not ((makes_power and (main or flows.supplies)) or (main and names_heat)):  # no CHP
        main, thermal, totals = main + thermal or totals, [], totals if main + thermal else []
    drawn = _input(flows, main)
    if drawn is not None:
        _add_heat(flows, drawn, thermal, totals)


def _input(flows: Flows, main: list[Quantity]) -> np.ndarray | None:
    """The input by the efficiencies, unless the columns of flows say it all."""
    load, tabled, supplies = flows.load, flows.values, flows.supplies
    if not main:
        return tabled[supplies[0]] if supplies else None
    for name in supplies:
        gaps = {each: _difference(tabled[name], load / each.values) for each in main}
        if min(gaps.values()) <= _SAME_FLOW:
            for each, gap in gaps.items():
                if gap > _AGREE:
                    meaning = f"disagrees with {flows.origins[name].label}, which is what counts"
                    flows.sheet.log.note(each.column.label, meaning, PartLoadWarning)
                flows.repeats(each, flows.origins[name])
            return tabled[name]
    may_be_input = flows.basis and known.side_of(known.words_of(flows.basis)) != "out"
    for name in tabled:
        if may_be_input and _difference(tabled[name], load * main[0].values) <= _AGREE:
            for each in main:
                flows.repeats(each, flows.origins[name])
            return None
    first, *others = main
    flows.add(INPUT, first, load / first.values)
    flows.from_efficiency = True
    for other in others:
        if _difference(other.values, first.values) > _AGREE:
            raise ColumnError(
                f"{flows.sheet.source}: two columns, {first.column.label} and "
                f"{other.column.label}, give the input, and differ. Keep one, or give a word of "
                "its header under `select` in a YAML curve file."
            )
        flows.repeats(other, first.column)
    return tabled[INPUT]


def _add_heat(
    flows: Flows, drawn: np.ndarray, thermal: list[Quantity], totals: list[Quantity]
) -> None:
    heat = [
        name
        for name, column in flows.origins.items()
        if column.heading.family == "heat"
        and column.heading.role == "flow"
        and name not in flows.supplies
    ]
    shares = [(each, drawn * each.values) for each in thermal]
    shares += [(each, (drawn * each.values - flows.load).clip(0)) for each in totals]
    for each, values in shares:
        tabled = [flows.values[name] for name in heat]
        if heat and (
            each in totals or any(_difference(values, flow) <= _SAME_FLOW for flow in tabled)
        ):
            flows.repeats(each, flows.origins[heat[0]])
            continue
        is_named = each.heading.role == "flow" or "heat" in flows.values
        name = each.heading.key if is_named else "heat"
        flows.add(name, replace(each, meaning=f"{each.meaning}, which gives `{name}`"), values)
        heat = heat or [name]
    if flows.from_efficiency and any(each.heading.role != "flow" for each, _ in shares):
        flows.from_efficiency, flows.basis = False, flows.basis or "electricity"


def _gives_heat(each: Quantity) -> bool:
    heading = each.heading
    is_cop = heading.words & known.COP
    return heading.family == "heat" and heading.role != "consumption" and not is_cop
