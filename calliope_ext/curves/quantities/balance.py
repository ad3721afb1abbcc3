"""The flows that follow from a table's efficiencies: the input, and a CHP's heat."""

from dataclasses import replace

import numpy as np

from calliope_ext.curves import vocabulary as known
from calliope_ext.curves.names import INPUT
from calliope_ext.curves.quantities.ledger import AGREE, Ledger, apart
from calliope_ext.curves.quantities.quantity import Quantity
from calliope_ext.errors import InputError, PartLoadWarning

_SAME_FLOW = 0.25  # as far as two heating values, or net and gross, lie apart


def add_efficiencies(ledger: Ledger, every: list[Quantity]) -> None:
    """An electrical and a thermal efficiency are shares of one input."""
    for each in every:
        if not each.values.all():
            raise ledger.sheet.refusal(
                int(each.values.argmin()),
                f"`{each.heading.name or each.heading.text}` is 0, from which no flow follows. "
                "Remove the row, or give flows per unit of capacity in a column named after the "
                "carrier.",
            )
    totals = [each for each in every if each.heading.words & known.TOTAL]
    thermal = [each for each in every if _gives_heat(each) and each not in totals]
    main = [each for each in every if each not in totals + thermal]
    makes_power = ledger.basis_family in known.ELECTRIC or any(
        each.heading.family in known.ELECTRIC or each.heading.role == "consumption" for each in main
    )
    names_heat = any(each.heading.role == "flow" for each in thermal)
    if not ((makes_power and (main or ledger.supplies)) or (main and names_heat)):  # no CHP
        main, thermal, totals = main + thermal or totals, [], totals if main + thermal else []
    drawn = _input(ledger, main)
    if drawn is not None:
        _add_heat(ledger, drawn, thermal, totals)


def _input(ledger: Ledger, main: list[Quantity]) -> np.ndarray | None:
    """The input by the efficiencies, unless the columns of flows say it all."""
    load, flows, supplies = ledger.load, ledger.values, ledger.supplies
    if not main:
        return flows[supplies[0]] if supplies else None
    for name in supplies:
        gaps = {each: apart(flows[name], load / each.values) for each in main}
        if min(gaps.values()) <= _SAME_FLOW:
            for each, gap in gaps.items():
                if gap > AGREE:
                    meaning = f"disagrees with {ledger.origins[name].label}, which is what counts"
                    ledger.sheet.account.note(each.column.label, meaning, PartLoadWarning)
                ledger.repeats(each, ledger.origins[name])
            return flows[name]
    may_be_input = ledger.basis and known.side_of(known.words_of(ledger.basis)) != "out"
    for name in flows:
        if may_be_input and apart(flows[name], load * main[0].values) <= AGREE:
            for each in main:
                ledger.repeats(each, ledger.origins[name])
            return None
    first, *others = main
    ledger.add(INPUT, first, load / first.values)
    ledger.from_efficiency = True
    for other in others:
        if apart(other.values, first.values) > AGREE:
            raise InputError(
                f"{ledger.sheet.source}: two columns, {first.column.label} and "
                f"{other.column.label}, give the input, and differ. Keep one, or give a word of "
                "its header under `select` in a YAML curve file."
            )
        ledger.repeats(other, first.column)
    return flows[INPUT]


def _add_heat(
    ledger: Ledger, drawn: np.ndarray, thermal: list[Quantity], totals: list[Quantity]
) -> None:
    heat = [
        name
        for name, column in ledger.origins.items()
        if column.heading.family == "heat"
        and column.heading.role == "flow"
        and name not in ledger.supplies
    ]
    shares = [(each, drawn * each.values) for each in thermal]
    shares += [(each, (drawn * each.values - ledger.load).clip(0)) for each in totals]
    for each, values in shares:
        tabled = [ledger.values[name] for name in heat]
        if heat and (each in totals or any(apart(values, flow) <= _SAME_FLOW for flow in tabled)):
            ledger.repeats(each, ledger.origins[heat[0]])
            continue
        is_named = each.heading.role == "flow" or "heat" in ledger.values
        name = each.heading.key if is_named else "heat"
        ledger.add(name, replace(each, meaning=f"{each.meaning}, which gives `{name}`"), values)
        heat = heat or [name]
    if ledger.from_efficiency and any(each.heading.role != "flow" for each, _ in shares):
        ledger.from_efficiency, ledger.basis = False, ledger.basis or "electricity"


def _gives_heat(each: Quantity) -> bool:
    heading = each.heading
    is_cop = heading.words & known.COP
    return heading.family == "heat" and heading.role != "consumption" and not is_cop
