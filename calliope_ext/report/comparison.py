"""The page and the workbook that set runs against a baseline."""

import math
from collections.abc import Iterator, Sequence
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.report import side_by_side as beside
from calliope_ext.report.page import Block, Chart, Fact, Facts, Page, Section, Table, Text
from calliope_ext.report.style import BLUE, INK, ORANGE, add_legend, panels, short, styled
from calliope_ext.report.workbook import write_workbook
from calliope_ext.results.comparison import Appraisal, Appraisals
from calliope_ext.unit_names import quantity, titled

_LINES = list(product(("-", "--", ":"), (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00")))
_VERDICTS = {
    "cheaper": "proven cheaper",
    "dearer": "proven dearer",
    "equal": "proven equal",
    "within_gaps": "inside the gaps",
    "no_bound": "not proven",
}


def write_comparison(found: Appraisals, page: Path, workbook: Path) -> None:
    options = [one.option for one in found.each]
    method = list(_method(found))
    with styled():
        report = Page(
            f"Options against {options[0].name}",
            f"{len(options)} runs, over {found.years} years at {words.percent(found.rate)}",
            list(_opening(found)),
            [
                Section("Plant", [beside.plant_table(options)]),
                Section(
                    "Costs",
                    [beside.kinds_chart(options), beside.kinds_table(options), _others(found)],
                ),
                Section("Proof", [_proof(found)]),
                Section("Finance", [_cash_chart(found), _cash_table(found)]),
                Section("Method", map(Text, method)),
            ],
            f"Written by calliope-partload. The tables are in `{workbook.name}`.",
        )
        notes = [*(("Warning", text) for text in found.warnings), *(("Method", m) for m in method)]
        frame = pd.DataFrame(notes, columns=["Kind", "Text"])
        frame["Text"] = frame.Text.str.replace("`", "")
        more = [beside.sizes_table(options), Table("method", "Warnings and method", "", frame)]
        write_workbook(workbook, [*report.blocks(Table), *more])
        report.write(page)


def in_words(one: Appraisal) -> str:
    """A few sentences on one run."""
    saving, currency = one.saving, one.option.currency

    def money(value: float) -> str:
        return quantity(abs(value), currency, words.cost)

    name, baseline = f"`{one.option.name}`", f"`{one.baseline.name}`"
    if saving.verdict == "equal":
        return f"{name} costs the same as {baseline}{_flattered(one)}."
    more = "less" if saving.found > 0 else "more"
    said = [f"{name} costs {money(saving.found)} a year {more} than {baseline}{_flattered(one)}."]
    if saving.verdict in ("cheaper", "dearer"):
        least = money(min(abs(saving.least), abs(saving.most)))
        share = "All" if least == money(saving.found) else f"At least {least}"
        said.append(f"{share} of that is proven.")
    else:
        why = (
            "lies inside the gaps of the two solves"
            if math.isfinite(saving.most - saving.least)
            else "is not proven"
        )
        said.append(f"That difference {why}.")
    if one.extra_capex > 0:
        end = (
            "never pays back"
            if one.payback is None
            else f"pays back in {words.tenths(one.payback)} years"
        )
        said.append(f"Its extra capex of {money(one.extra_capex)} {end}.")
    return " ".join(said)


def _flattered(one: Appraisal) -> str:
    names = [f"`{option.name}`" for option in (one.option, one.baseline) if option.unmet]
    return f", but {words.listed(names)} leave{'s' * (len(names) == 1)} demand unmet" * bool(names)


def _opening(found: Appraisals) -> Iterator[Block]:
    others = found.each[1:]
    best = max(others, key=lambda one: (not one.option.unmet, one.saving.found))
    money = best.option.currency
    yield Text(in_words(best), "lead")
    facts = [
        Fact("Yearly saving", quantity(best.saving.found, money, words.cost), _verdict(best)),
        Fact(
            "Extra capex",
            quantity(best.extra_capex, money, words.cost),
            f"of {short(best.option.name)}",
        ),
        Fact(
            "Net present value", quantity(best.npv, money, words.cost), f"over {found.years} years"
        ),
    ]
    if best.extra_capex > 0 and best.payback is not None:
        rate = "" if best.irr is None else f"IRR {words.percent(best.irr)}"
        facts.append(Fact("Simple payback", f"{words.tenths(best.payback)} years", rate))
    yield Facts(facts)
    yield from (Text(text, "warning") for text in found.warnings)
    yield _summary(found)


def _verdict(one: Appraisal) -> str:
    return "the baseline" if one.option is one.baseline else _VERDICTS[one.saving.verdict]


def _summary(found: Appraisals) -> Table:
    options, others = [one.option for one in found.each], found.each[1:]
    money = options[0].currency
    columns: dict[str, tuple[str, Sequence[object]]] = {
        "Capex": (money, [option.costs.capex for option in options]),
        "Yearly cost": (money, [option.costs.annual_cost for option in options]),
        **beside.unmet_column(options),
        "Saving": (money, [None, *(one.saving.found for one in others)]),
        "Proof": ("", list(map(_verdict, found.each))),
        "Payback": ("years", [None, *(one.payback for one in others)]),
        "NPV": (money, [None, *(one.npv for one in others)]),
        "IRR": ("", [None, *(one.irr for one in others)]),
        **{
            words.cost_class(name): (
                options[0].names.cost_of(name),
                [o.costs.other_classes.get(name) for o in options],
            )
            for name in _classes(found)
        },
    }
    caption = "All but capex and NPV are for a year. The yearly cost has the capex as an annuity."
    formats = dict.fromkeys(("Capex", "Yearly cost", "Saving", "NPV"), words.cost)
    return beside.by_run(
        "summary",
        "Each run against the baseline",
        caption,
        options,
        columns,
        **formats,
        Payback=words.tenths,
        IRR=words.percent,
    )


def _classes(found: Appraisals) -> list[str]:
    return list(
        dict.fromkeys(name for one in found.each for name in one.option.costs.other_classes)
    )


def _others(found: Appraisals) -> Table:
    baseline, others = found.each[0].option, found.each[1:]
    columns: dict[str, tuple[str, Sequence[object]]] = {}
    for name in _classes(found):
        title, unit = words.cost_class(name), baseline.names.cost_of(name)
        before, *after = (one.option.costs.other_classes.get(name, np.nan) for one in found.each)
        saved = [before - own for own in after]
        columns[f"{title} saved"] = unit, saved
        price = f"{baseline.currency}/{unit}" if baseline.currency and unit else ""
        columns[f"Cost of {title} saved"] = (
            price,
            [
                -one.saving.found / own if own > 1e-6 * abs(before) else None
                for one, own in zip(others, saved, strict=True)
            ],
        )
    caption = (
        "For a year, against the baseline. A cost below 0 means that the run saves money too. "
        "No solve bounds these amounts: another schedule of the same cost may differ in them."
    )
    options = [one.option for one in others] if columns else []
    return beside.by_run("other_classes", "Beside money", caption, options, columns)


def _proof(found: Appraisals) -> Table:
    others, money = found.each[1:], found.each[0].option.currency

    def finite(values: Iterator[float | None]) -> tuple[str, list[object]]:
        return money, [None, *(v if v is not None and math.isfinite(v) else None for v in values)]

    true = [one.true_saving for one in others]
    on_true = [_VERDICTS[t.verdict] if t and t.verdict != "no_bound" else None for t in true]
    columns: dict[str, tuple[str, Sequence[object]]] = {
        "Solve": ("", [words.STATUSES[one.option.summary.status] for one in found.each]),
        "Gap": ("", [one.option.summary.gap for one in found.each]),
        "Saving": finite(one.saving.found for one in others),
        "At least": finite(one.saving.least for one in others),
        "At most": finite(one.saving.most for one in others),
        "Proof": ("", list(map(_verdict, found.each))),
        "Saving on the true curves": finite(t and t.found for t in true),
        "Proof on them": ("", [None, *on_true]),
    }
    caption = (
        "A solve stops at a gap: its best possible cost lies between its bound and the cost it "
        "found. Were both runs solved to the end, the yearly saving would lie in the range shown. "
        "It is proven if that range leaves out 0. A smaller `--gap` narrows it."
    )
    formats = {name: words.cost for name, (unit, _) in columns.items() if name[:2] in ("Sa", "At")}
    options = [one.option for one in found.each]
    return beside.by_run(
        "proof",
        "Is each difference proven?",
        caption,
        options,
        columns,
        Gap=words.percent,
        **formats,
    )


def _cash_chart(found: Appraisals) -> Chart:
    figure, (axis,) = panels(1, 3.2, 1)
    years, keys = np.arange(found.years + 1), {}
    for one, (dashes, colour) in zip(found.each[1:], cycle(_LINES), strict=False):
        total = np.cumsum(one.cash_flows / (1 + found.rate) ** years)
        (keys[short(one.option.name)],) = axis.plot(
            years, total, marker="o", markersize=3, linestyle=dashes, color=colour
        )
    axis.axhline(0, color=INK, linewidth=0.8)
    axis.set(xlabel="Year", ylabel=titled("Present value so far", found.each[0].option.currency))
    axis.locator_params(axis="x", integer=True)
    add_legend(figure, keys)
    caption = (
        "Cash flows against the baseline, discounted and added up. Each line ends at its NPV. "
        "A dip is a replacement, and the last year has the residual values."
    )
    return Chart("present_value", "When each run has paid for itself", caption, figure)


def _cash_table(found: Appraisals) -> Table:
    flows = pd.DataFrame({one.option.name: one.cash_flows for one in found.each[1:]})
    caption = "What each run gains over the baseline, before discounting."
    table = Table(
        "cash_flows",
        "Cash flows",
        caption,
        flows.reset_index(names="Year / run"),
        dict.fromkeys(flows, words.cost),
        folded=True,
    )
    return table.with_units(dict.fromkeys(flows, found.each[0].option.currency))


def _method(found: Appraisals) -> Iterator[str]:
    yield (
        "The yearly cost is the model's own, scaled to 8,760 hours: operation, and the capex as an "
        "annuity at each tech's lifetime and interest rate. It has no price for unmet demand. The "
        "saving is the baseline's yearly cost less the run's."
    )
    yield (
        "Simple payback is the extra capex over a year's saving in operation, which leaves out the "
        "annuities. It ignores interest and replacements."
    )
    yield (
        f"The net present value (NPV) is of {found.years} equal years at "
        f"{words.percent(found.rate)}, in today's prices and before tax. {found.terms} Plant is "
        "paid for in year 0, and operation at the end of each year. Plant is bought again, at the "
        "same price, in the year in which its lifetime ends. What is left of a lifetime after the "
        "last year is credited then, in proportion. Existing plant has no capex, and so is never "
        "replaced."
    ).replace("  ", " ")
    yield (
        "The internal rate of return (IRR) is the rate at which the NPV is 0. There is none for a "
        "run that needs no extra capex, or whose NPV is 0 at no rate or at several above 0."
    )
