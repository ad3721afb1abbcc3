"""The page and the workbook that set runs against a baseline."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import cycle, product
from pathlib import Path

import numpy as np
import pandas as pd

from calliope_ext import words
from calliope_ext.model.project.life import describe_years
from calliope_ext.report import side_by_side as beside
from calliope_ext.report.charts.life import label_years
from calliope_ext.report.page import Chart, Fact, Facts, Page, PageBlock, Section, Table, Text
from calliope_ext.report.style import BLUE, INK, ORANGE, add_legend, panels, short, styled
from calliope_ext.report.workbook import write_workbook
from calliope_ext.results.comparison import Appraisal, Appraisals, Saving, life_totals
from calliope_ext.results.finance import discounted
from calliope_ext.unit_names import quantity, titled

_LINES = list(product(("-", "--", ":"), (BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00")))
_VERDICTS = {
    "cheaper": "proven cheaper",
    "dearer": "proven dearer",
    "equal": "proven equal",
    "within_gaps": "inside the gaps",
    "no_bound": "not proven",
    None: "no verdict",
}


def write_comparison(found: Appraisals, page: Path, workbook: Path) -> None:
    """Write the page and the workbook of a comparison."""
    runs = found.runs
    method = list(_method(found))
    with styled():
        report = Page(
            f"Options against {runs[0].name}",
            f"{len(runs)} runs, over {found.years} years at {words.percent(found.rate)}",
            list(_opening(found)),
            [
                Section("Plant", [beside.plant_table(runs)]),
                Section(
                    "Costs",
                    [
                        beside.kinds_chart(runs),
                        beside.kinds_table(runs),
                        _charges(found),
                        _others(found),
                    ],
                ),
                Section("Proof", [_proof(found)]),
                Section("Finance", _finance(found)),
                Section("Method", map(Text, method)),
            ],
            f"Written by calliope-partload. The tables are in `{workbook.name}`.",
        )
        notes = [*(("Warning", text) for text in found.warnings), *(("Method", m) for m in method)]
        frame = pd.DataFrame(notes, columns=["Kind", "Text"])
        frame["Text"] = frame.Text.str.replace("`", "")
        more = [beside.sizes_table(runs), Table("method", "Warnings and method", "", frame)]
        write_workbook(workbook, [*report.blocks(Table), *more])
        report.write(page)


def in_words(one: Appraisal) -> str:
    """Say what a run saves, how much of that is proven, and when it pays back."""
    name, baseline = f"`{one.run.name}`", f"`{one.baseline.name}`"
    if one.objection:
        return f"There is no verdict on {name} against {baseline}, as {one.objection}."
    saving, horizon = one.saving, one.run.horizon
    if saving.verdict == "equal":
        return f"{name} costs the same as {baseline}."

    def money(value: float) -> str:
        return quantity(abs(value), one.run.currency, words.cost)

    direction = "less" if saving.found > 0 else "more"
    scale = horizon.scale if one.is_estimate else 1.0
    if one.is_estimate:
        span = words.span(horizon.hours)
        said = [
            f"In the {span} modelled, {name} costs {money(saving.found / scale)} {direction} "
            f"than {baseline}."
        ]
    else:
        said = [f"{name} costs {money(saving.found)} a year {direction} than {baseline}."]
    if one.run.years:
        said[0] = f"{said[0][:-1]}, as a discounted mean of {describe_years(one.run.years)}."

    least = money(min(abs(saving.least), abs(saving.most)) / scale)
    if saving.verdict == "within_gaps":
        said.append("That difference lies inside the gaps of the two solves.")
    elif not saving.proven:
        said.append("That difference is not proven.")
    elif least == money(saving.found / scale):
        said.append("All of that is proven.")
    else:
        said.append(f"At least {least} of that is proven.")
    if one.is_estimate:
        said.append(f"For a year, that is an estimated {money(saving.found)}.")
    if one.differences:
        said.append(f"The runs also differ in their inputs: {'; '.join(one.differences)}.")
    if one.extra_capex > 0:
        said.append(_payback_in_words(one))
    return " ".join(said)


def _payback_in_words(one: Appraisal) -> str:
    capex, saved = (
        quantity(value, one.run.currency, words.cost)
        for value in (one.extra_capex, one.operating_saving)
    )
    if one.operating_saving <= 0 and one.payback is None:
        return f"Its extra capex of {capex} never pays back, as it saves nothing in operation."
    about = "an estimated " if one.is_estimate else ""
    if one.run.years:
        saved = f"mean of {saved}" if about else f"a mean of {saved}"
    outcome = f"never pays back in {one.years} years"
    if one.payback is not None:
        outcome = f"pays back in {about}{words.tenths(one.payback)} years"
    return f"It saves {about}{saved} a year in operation, so its extra capex of {capex} {outcome}."


def _opening(found: Appraisals) -> Iterator[PageBlock]:
    best = max(found.each[1:], key=lambda one: (not one.objection, one.saving.found))
    yield Text(in_words(best), "lead")
    if not best.objection:
        yield Facts(list(_key_figures(best)))
    yield from (Text(text, "warning") for text in found.warnings)
    yield _summary(found)


def _key_figures(one: Appraisal) -> Iterator[Fact]:
    """The saving in operation, less the annuity of the extra capex, is the yearly saving."""
    assert one.npv is not None

    def money(value: float) -> str:
        return quantity(value, one.run.currency, words.cost)

    def title(text: str) -> str:
        return beside.yearly(text, [one.run, one.baseline])

    yield Fact("Extra capex", money(one.extra_capex), f"of {short(one.run.name)}")
    yield Fact(title("Saved in operation"), money(one.operating_saving), "a year")
    annuity = one.operating_saving - one.saving.found
    detail = f"after {money(annuity)} a year for the capex"
    if not one.is_estimate:
        detail += f"; {_verdict(one)}"
    yield Fact(title("Yearly saving"), money(one.saving.found), detail)
    if one.extra_capex > 0:
        detail = f"discounted: {_years(one.discounted_payback)}"
        yield Fact(title("Payback"), _years(one.payback), detail)
    detail = f"over {one.years} years"
    if one.irr is not None:
        detail += f"; IRR {words.percent(one.irr)}"
    yield Fact(title("Net present value"), money(one.npv), detail)


def _years(payback: float | None) -> str:
    return "never" if payback is None else f"{words.tenths(payback)} years"


def _verdict(one: Appraisal) -> str:
    return "the baseline" if one.is_baseline else _VERDICTS[one.saving.verdict]


def _summary(found: Appraisals) -> Table:
    runs, money = found.runs, found.runs[0].currency

    def against(figure: Callable[[Appraisal], object]) -> list[object]:
        """A figure for each run that can be set against the baseline."""
        return [None if one.is_baseline or one.objection else figure(one) for one in found.each]

    def paybacks(years: Callable[[Appraisal], float | None]) -> list[object]:
        return against(lambda one: "never" if years(one) is None else years(one))

    columns: dict[str, tuple[str, Sequence[object]]] = {
        "Capex": (money, [run.costs.capex for run in runs]),
        "Yearly cost": (money, [run.costs.annual_cost for run in runs]),
        **beside.unmet_column(runs),
        "Saving": (money, against(lambda one: one.saving.found)),
        "Proof": ("", list(map(_verdict, found.each))),
        "Payback": ("years", paybacks(lambda one: one.payback)),
        "Discounted payback": ("years", paybacks(lambda one: one.discounted_payback)),
        "NPV": (money, against(lambda one: one.npv)),
        "IRR": ("", against(lambda one: one.irr)),
    }
    for name in _classes(found):
        amounts = [life_totals(run).get(name) for run in runs]
        columns[words.cost_class(name)] = runs[0].unit_names.cost_of(name), amounts
    caption = "All but capex and NPV are for a year. The yearly cost has the capex as an annuity."
    if runs[0].years:
        caption = (
            "Yearly figures are discounted means, with the capex as an annuity. The capex is that "
            f"of building everything once. Other cost classes are for all {found.years} years."
        )
    if any(one.is_estimate for one in found.each):
        caption += (
            " All but the capex are estimates, scaled up from less than a year. The proof is for "
            "the time that is modelled."
        )
    formats = dict.fromkeys(("Capex", "Yearly cost", "Saving", "NPV"), words.cost)
    formats |= dict.fromkeys(("Payback", "Discounted payback"), words.tenths)
    title = beside.yearly("Each run against the baseline", runs)
    return beside.by_run("summary", title, caption, runs, columns, **formats, IRR=words.percent)


def _charges(found: Appraisals) -> Table:
    others = [one for one in found.each[1:] if one.saving_by_charge]
    savings = pd.DataFrame([one.saving_by_charge for one in others]).fillna(0.0)
    savings = savings.rename(columns=str.capitalize).assign(Total=savings.sum(axis=1))
    money = found.runs[0].currency
    columns: dict[str, tuple[str, Sequence[object]]] = {
        str(charge): (money, amounts.tolist()) for charge, amounts in savings.items()
    }
    return beside.by_run(
        "saving_by_charge",
        beside.yearly("A year's saving on the bill, by charge", found.runs),
        "Against the baseline, on all the techs that have a tariff.",
        [one.run for one in others],
        columns,
        **dict.fromkeys(columns, words.cost),
    )


def _classes(found: Appraisals) -> list[str]:
    return list(dict.fromkeys(name for one in found.each for name in one.run.costs.other_classes))


def _others(found: Appraisals) -> Table:
    baseline, others = found.runs[0], [one for one in found.each[1:] if not one.objection]
    columns: dict[str, tuple[str, Sequence[object]]] = {}
    for name in _classes(found):
        title, unit = words.cost_class(name), baseline.unit_names.cost_of(name)
        before = life_totals(baseline).get(name, np.nan)
        saved = [before - life_totals(one.run).get(name, np.nan) for one in others]
        gains = [one.npv if baseline.years else one.saving.found for one in others]
        columns[f"{title} saved"] = unit, saved
        price = f"{baseline.currency}/{unit}" if baseline.currency and unit else ""
        columns[f"Cost of {title} saved"] = (
            price,
            [
                -(gain or 0.0) / own if own > 1e-6 * abs(before) else None
                for gain, own in zip(gains, saved, strict=True)
            ],
        )
    span = "Over all years, with the NPV as the cost," if baseline.years else "For a year,"
    caption = (
        f"{span} against the baseline. A cost below 0 means that the run saves money too. "
        "No solve bounds these amounts: another schedule of the same cost may differ in them."
    )
    runs = [one.run for one in others] if columns else []
    return beside.by_run(
        "other_classes", beside.yearly("Beside money", found.runs), caption, runs, columns
    )


def _proof(found: Appraisals) -> Table:
    """A proof is for the time that is modelled, so a shorter one than a year is not scaled up."""
    baseline = found.runs[0]
    scale, period = 1.0, "a year"
    if baseline.horizon.is_estimate:
        scale, period = baseline.horizon.scale, f"the {words.span(baseline.horizon.hours)} modelled"

    def amounts(savings: Sequence[Saving | None], field: str) -> tuple[str, list[object]]:
        values = [getattr(one, field) if one and one.verdict else math.nan for one in savings]
        return baseline.currency, [v / scale if math.isfinite(v) else None for v in values]

    fitted = [None, *(one.saving for one in found.each[1:])]
    true = [one.true_saving for one in found.each]
    on_true = [_VERDICTS[t.verdict] if t and t.verdict != "no_bound" else None for t in true]
    columns: dict[str, tuple[str, Sequence[object]]] = {
        "Solve": ("", [words.STATUSES[run.summary.status] for run in found.runs]),
        "Gap": ("", [run.summary.gap for run in found.runs]),
        "Saving": amounts(fitted, "found"),
        "At least": amounts(fitted, "least"),
        "At most": amounts(fitted, "most"),
        "Proof": ("", list(map(_verdict, found.each))),
        "Saving on the true curves": amounts(true, "found"),
        "Proof on them": ("", on_true),
    }
    caption = (
        "A solve stops at a gap: its best possible cost lies between its bound and the cost it "
        f"found. Were both runs solved to the end, the saving in {period} would lie in the range "
        "shown. It is proven if that range leaves out 0. A smaller `--gap` narrows it."
    )
    formats = dict.fromkeys(
        ("Saving", "At least", "At most", "Saving on the true curves"), words.cost
    )
    title = "Is each difference proven?"
    return beside.by_run("proof", title, caption, found.runs, columns, Gap=words.percent, **formats)


def _finance(found: Appraisals) -> list[PageBlock]:
    """The cash flows of the runs that can be set against the baseline."""
    fair = [one for one in found.each[1:] if not one.objection]
    return [_cash_chart(found, fair), _cash_table(found, fair)] if fair else []


def _calendar(found: Appraisals) -> np.ndarray:
    """The years of the cash flows: a project's own, or else from 0."""
    years = found.runs[0].years
    return np.arange(found.years + 1) + (years.start - 1 if years else 0)


def _cash_chart(found: Appraisals, fair: Sequence[Appraisal]) -> Chart:
    figure, (axis,) = panels(1, 3.2, 1)
    years, keys = _calendar(found), {}
    for one, (dashes, colour) in zip(fair, cycle(_LINES), strict=False):
        total = np.cumsum(discounted(found.rate, one.cash_flows))
        (keys[short(one.run.name)],) = axis.plot(
            years, total, marker="o", markersize=3, linestyle=dashes, color=colour
        )
    axis.axhline(0, color=INK, linewidth=0.8)
    axis.set(xlabel="Year", ylabel=titled("Present value so far", found.each[0].run.currency))
    label_years(axis)
    add_legend(figure, keys)
    caption = (
        "Cash flows against the baseline, discounted and added up. Each line ends at its NPV. "
        "A dip is a replacement, and the last year has the residual values."
    )
    return Chart(
        "present_value",
        beside.yearly("When each run has paid for itself", found.runs),
        caption,
        figure,
    )


def _cash_table(found: Appraisals, fair: Sequence[Appraisal]) -> Table:
    flows = pd.DataFrame({one.run.name: one.cash_flows for one in fair}, _calendar(found))
    caption = "What each run gains over the baseline, before discounting."
    table = Table(
        "cash_flows",
        beside.yearly("Cash flows", found.runs),
        caption,
        flows.reset_index(names="Year / run"),
        dict.fromkeys(flows, words.cost) | {"Year / run": words.year},
        folded=True,
    )
    return table.with_units(dict.fromkeys(flows, found.each[0].run.currency))


def _method(found: Appraisals) -> Iterator[str]:
    yield (
        "The yearly cost is the model's own, scaled to 8,760 hours: operation, and the capex as an "
        "annuity at each tech's lifetime and interest rate. It has no price for unmet demand. The "
        "saving is the baseline's yearly cost less the run's."
    )
    yield (
        "Payback is the time until the summed cash flows recover, with replacements, and with "
        "each year's cash coming in evenly. The discounted payback sums their present values. "
        "Plant is not sold, so its residual value pays nothing back. A run that misses its demand "
        "or its reserve gets no verdict, payback, NPV or IRR."
    )
    years, prices = f"{found.years} equal years", "in today's prices"
    if found.runs[0].years:
        years = describe_years(found.runs[0].years)
        prices = "on the project's paths, as a mean over its scenarios"
    yield (
        f"The net present value (NPV) is of {years} at {words.percent(found.rate)}, {prices} and "
        f"before tax. {found.terms} Plant is paid for in the year before it first runs, and "
        "operation at the end of each year. Plant is bought again, at the same price, in the year "
        "in which its lifetime ends. What is left of a lifetime when it stops is credited then, in "
        "proportion. Existing plant has no capex, and so is never bought again."
    ).replace("  ", " ")
    yield (
        "The internal rate of return (IRR) is the rate at which the NPV is 0. There is none for a "
        "run that needs no extra capex, or whose NPV is 0 at no rate or at several above 0."
    )
