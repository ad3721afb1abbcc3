"""The modeller's part of a run's report: curves, schedule, true cost and solve."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from calliope_ext import words
from calliope_ext.errors import NOTE
from calliope_ext.report.charts.cost_curves import cost_curves, priced_sizes
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.charts.curves import operating_points
from calliope_ext.report.charts.dispatch import dispatch
from calliope_ext.report.charts.loads import load_histograms
from calliope_ext.report.charts.progress import gap_against_time
from calliope_ext.report.charts.seasons import has_seasons, load_duration, load_maps, store_levels
from calliope_ext.report.page import Fact, Facts, PageBlock, Section, Table, Text
from calliope_ext.report.style import Palette, carrier_name
from calliope_ext.results.expost import ExPost
from calliope_ext.results.result import Result
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import UnitNames, quantity, ratio

_PART = "For the modeller"


def sections(result: Result, palette: Palette) -> list[Section]:
    """The page's sections for the modeller. A project's schedule is that of its heaviest case."""
    return [
        Section("Curves", _curves(result.main_run, palette), _PART),
        Section("Schedule", _operation(result.main_run, palette), _PART),
        Section("True cost", _costs(result, palette), _PART),
        Section("Solve", solve_blocks(result, result.unit_names.objective), _PART),
        notes_section(result),
    ]


def notes_section(result: Result) -> Section:
    """The run's notes: what a modeller should know, though nothing is wrong."""
    notes = [text.removeprefix(NOTE) for text in result.warnings if text.startswith(NOTE)]
    if result.has_schedule and result.growth in notes:  # which the opening has
        notes.remove(result.growth)
    return Section("Notes", [Text(text, "note") for text in notes], _PART)


def solve_blocks(result: Result, unit: str) -> Iterator[PageBlock]:
    """The solve's figures in the objective's `unit`, and how its gap closed."""
    yield Facts(list(_facts(result.summary, unit)))
    if result.progress.gap.notna().sum() > 1:
        yield gap_against_time({"": {"": result.progress}})


def _facts(summary: Summary, unit: str) -> Iterator[Fact]:
    def money(value: float) -> str:
        return quantity(value, unit, words.cost)

    took = "" if summary.seconds is None else f"in {words.duration(summary.seconds)}"
    yield Fact("Status", words.STATUSES[summary.status], took)
    on_true = summary.true_bound is not None  # and so objective, bound and gap are the true ones
    if summary.objective is not None:
        curves = "true" if on_true else "fitted"
        yield Fact(
            "Objective", money(summary.objective), f"over the horizon, on the {curves} curves"
        )
    if summary.objective is not None and summary.penalty:
        cost = money(summary.objective - summary.penalty)
        yield Fact("Without the penalty", cost, "the cost that the gap is a share of")
    if summary.objective is not None and summary.bound is not None:
        gap = "–" if summary.gap is None else words.percent(summary.gap)
        note = f"to the bound of {money(summary.bound)}"
        if summary.turnover:
            share = words.percent(abs(summary.objective - summary.bound) / summary.turnover)
            if share != gap:
                note += f"; {share} of costs plus revenues"
        yield Fact("True gap" if on_true else "Proven gap", gap, note)
    if summary.nonlinear_extra is not None and not on_true:
        extra = _without_noise(summary.nonlinear_extra, summary.objective or 0)
        yield Fact("+NL", quantity(extra, unit, words.signed), "the true curves' extra input")
    if summary.true_cost is not None and not on_true:
        yield Fact("True cost", money(summary.true_cost), "re-dispatched on the true curves")


def _without_noise(value: float, scale: float) -> float:
    return 0.0 if abs(value) < 1e-6 * abs(scale) else value


def _curves(result: Result, palette: Palette) -> Iterator[PageBlock]:
    priced = priced_sizes(result)
    if priced:
        yield cost_curves(priced, palette, result.currency)
    if not result.duties:
        return
    yield operating_points(result, palette, "operating_points", "Curves, and where the units ran")
    if result.on_true_curves:
        return
    rows = [
        {
            "Tech": palette.name(fitted.unit.tech),
            "Curve": Path(fitted.unit.curve_path).name,
            "Carrier": carrier_name(carrier),
            "Method": words.in_words(fitted.method),
            "Formulation": fitted.formulation or "constant efficiency",
            "Breakpoints": max(len(fit[carrier].load) for fit in fitted.fits),
            "RMSE": round(max(fit[carrier].rmse for fit in fitted.fits), 9),
        }
        for fitted in result.units
        for carrier in fitted.unit.flows
    ]
    frame = pd.DataFrame(rows).drop_duplicates().sort_values("Tech", kind="stable")
    yield Table("fits", "Fits", "RMSE is in flow per unit of capacity.", frame, grouped=2)


def _operation(result: Result, palette: Palette) -> Iterator[PageBlock]:
    if result.balances:
        yield dispatch(result, palette, result.unit_names, "dispatch", "Dispatch by carrier")
    if any(run.built for run in result.duties):
        yield load_histograms(result, palette, "loads", "Time at each load")
        if has_seasons(result):
            yield load_maps(result, palette)
            yield load_duration(result, palette)
    if has_seasons(result) and not result.levels.empty:
        yield store_levels(result, palette, result.unit_names)


def _costs(result: Result, palette: Palette) -> Iterator[PageBlock]:
    if result.summary.true_bound is not None or result.on_true_curves:
        return
    if result.findings is None:
        yield Text(
            "For the cost on the true curves, run `calliope-partload expost` on this folder."
        )
        return
    yield expected_and_true({"": {"": result.summary}}, result.unit_names)
    yield _errors(result.findings, palette, result.unit_names)
    if result.findings.shortfalls is not None:
        yield _shortfalls(result.findings.shortfalls, result.unit_names)


def _errors(expost: ExPost, palette: Palette, units: UnitNames) -> Table:
    totals = expost.totals.groupby(["tech", "carrier"], as_index=False)
    totals = totals[["modelled", "true", "extra_cost"]].sum(min_count=1)
    totals = totals[(totals.modelled > 0) | (totals.true > 0)]
    frame = pd.DataFrame(
        {
            "Tech": totals.tech.map(palette.name),
            "Carrier": totals.carrier.map(carrier_name),
            "Modelled": totals.modelled,
            "True": totals.true,
            "Error (%)": 100 * (totals.true / totals.modelled.where(totals.modelled > 0) - 1),
            "+NL": totals.extra_cost.round(6),
        }
    )
    prices = []
    for carrier, price in expost.prices.items():
        each = quantity(price, ratio(units.objective, units.energy_of(carrier)))
        source = "given" if expost.price_sources[carrier] == "given" else "its mean shadow price"
        prices.append(f"{carrier_name(carrier)} at {each} ({source})")
    energy = totals.carrier.map(units.energy_of)
    caption = "Energy at the scheduled loads, over all nodes. By-products are not priced."
    if prices:
        caption += f" +NL prices {words.listed(prices)}."
    return Table(
        "errors",
        "Where +NL comes from",
        caption,
        frame,
        {"Error (%)": words.hundredths, "+NL": words.signed},
        grouped=1,
    ).with_units({"Modelled": energy, "True": energy, "+NL": units.objective})


def _shortfalls(shortfalls: pd.DataFrame, units: UnitNames) -> Table:
    energy = shortfalls[["unmet", "surplus"]].mul(shortfalls.weight, axis=0).assign(steps=1)
    frame = energy.groupby([shortfalls.node, shortfalls.carrier]).sum().reset_index()
    return Table(
        "shortfalls",
        "What the re-dispatch could not balance",
        "Surplus is energy that nothing can take. `expost_shortfalls.csv` has each timestep.",
        frame.set_axis(["Node", "Carrier", "Unmet", "Surplus", "Timesteps"], axis=1),
        grouped=1,
    ).with_units(dict.fromkeys(("Unmet", "Surplus"), frame.carrier.map(units.energy_of)))
