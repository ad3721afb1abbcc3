"""The modeller's part of a run's report: curves, schedule, true cost and solve."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from calliope_ext import words
from calliope_ext.report.charts.cost_curves import cost_curves, priced_sizes
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.charts.curves import operating_points
from calliope_ext.report.charts.dispatch import dispatch
from calliope_ext.report.charts.loads import load_histograms
from calliope_ext.report.charts.progress import gap_against_time
from calliope_ext.report.charts.seasons import has_seasons, load_duration, load_maps, store_levels
from calliope_ext.report.page import Block, Fact, Facts, Section, Table, Text
from calliope_ext.report.run_data import RunData, Schedule
from calliope_ext.report.style import Palette
from calliope_ext.results.expost import ExPost
from calliope_ext.results.summary import Summary
from calliope_ext.unit_names import Units, quantity, ratio

_PART = "For the modeller"


def modelling_sections(run: RunData, schedule: Schedule, palette: Palette) -> list[Section]:
    return [
        Section("Curves", _curves(schedule, palette), _PART),
        Section("Schedule", _operation(schedule, palette), _PART),
        Section("True cost", _costs(run, schedule, palette), _PART),
        Section("Solve", solve_blocks(run, schedule.names.objective), _PART),
    ]


def solve_blocks(run: RunData, unit: str) -> Iterator[Block]:
    yield Facts(list(_facts(run.summary, unit)))
    if run.trace.gap.notna().sum() > 1:
        yield gap_against_time({"": {"": run.trace}})


def _facts(summary: Summary, unit: str) -> Iterator[Fact]:
    def money(value: float) -> str:
        return quantity(value, unit, words.cost)

    took = "" if summary.seconds is None else f"in {words.duration(summary.seconds)}"
    yield Fact("Status", words.STATUSES[summary.status], took)
    on_true = summary.true_bound is not None  # and so objective, bound and gap are the true ones
    if summary.objective is not None:
        basis = f"over the horizon, on the {'true' if on_true else 'fitted'} curves"
        yield Fact("Objective", money(summary.objective), basis)
    if summary.objective is not None and summary.penalty:
        cost = money(summary.objective - summary.penalty)
        yield Fact("Without the penalty", cost, "the cost that the gap is a share of")
    if summary.objective is not None and summary.bound is not None:
        gap = "–" if summary.gap is None else words.percent(summary.gap)
        note = f"to the bound of {money(summary.bound)}"
        if summary.turnover:
            share = words.percent(abs(summary.objective - summary.bound) / summary.turnover)
            note += f"; {share} of costs plus revenues" * (share != gap)
        yield Fact("True gap" if on_true else "Proven gap", gap, note)
    if summary.nonlinear_extra is not None and not on_true:
        extra = _without_dust(summary.nonlinear_extra, summary.objective or 0)
        yield Fact("+NL", quantity(extra, unit, words.signed), "the true curves' extra input")
    if summary.true_cost is not None and not on_true:
        yield Fact("True cost", money(summary.true_cost), "re-dispatched on the true curves")


def _without_dust(value: float, scale: float) -> float:
    return 0.0 if abs(value) < 1e-6 * abs(scale) else value


def _curves(schedule: Schedule, palette: Palette) -> Iterator[Block]:
    if priced := priced_sizes(schedule):
        yield cost_curves(priced, palette, schedule.currency)
    if not schedule.units:
        return
    yield operating_points(schedule, palette, "operating_points", "Curves, and where the units ran")
    if schedule.on_true_curves:
        return
    rows = [
        {
            "Tech": palette.name(fitted.unit.tech),
            "Curve": Path(fitted.unit.curve_path).name,
            "Carrier": carrier,
            "Method": fitted.method,
            "Formulation": fitted.formulation or "constant efficiency",
            "Breakpoints": max(len(fit[carrier].load) for fit in fitted.fits),
            "RMSE": round(max(fit[carrier].rmse for fit in fitted.fits), 9),
        }
        for fitted in (run.fitted for run in schedule.units)
        for carrier in fitted.unit.flows
    ]
    frame = pd.DataFrame(rows).drop_duplicates().sort_values("Tech", kind="stable")
    yield Table("fits", "Fits", "RMSE is in flow per unit of capacity.", frame, grouped=2)


def _operation(schedule: Schedule, palette: Palette) -> Iterator[Block]:
    if schedule.flows:
        yield dispatch(schedule, palette, schedule.names, "dispatch", "Dispatch by carrier")
    if any(run.built for run in schedule.units):
        yield load_histograms(schedule, palette, "loads", "Time at each load")
        if has_seasons(schedule):
            yield load_maps(schedule, palette)
            yield load_duration(schedule, palette)
    if has_seasons(schedule) and not schedule.levels.empty:
        yield store_levels(schedule, palette, schedule.names)


def _costs(run: RunData, schedule: Schedule, palette: Palette) -> Iterator[Block]:
    if run.summary.true_bound is not None or schedule.on_true_curves:
        return
    if run.expost is None:
        yield Text(
            "For the cost on the true curves, run `calliope-partload expost` on this folder."
        )
        return
    yield expected_and_true({"": {"": run.summary}}, schedule.names)
    yield _errors(run.expost, palette, schedule.names)
    if run.expost.shortfalls is not None:
        yield _shortfalls(run.expost.shortfalls, schedule.names)


def _errors(expost: ExPost, palette: Palette, units: Units) -> Table:
    totals = expost.totals.groupby(["tech", "carrier"], as_index=False)
    totals = totals[["modelled", "true", "extra_cost"]].sum(min_count=1)
    totals = totals[(totals.modelled > 0) | (totals.true > 0)]
    frame = pd.DataFrame(
        {
            "Tech": totals.tech.map(palette.name),
            "Carrier": totals.carrier,
            "Modelled": totals.modelled,
            "True": totals.true,
            "Error (%)": 100 * (totals.true / totals.modelled.where(totals.modelled > 0) - 1),
            "+NL": totals.extra_cost.round(6),
        }
    )
    prices = [
        f"{carrier} at {quantity(price, ratio(units.objective, units.energy_of(carrier)))} "
        f"({'given' if expost.price_sources[carrier] == 'given' else 'its mean shadow price'})"
        for carrier, price in expost.prices.items()
    ]
    energy = frame.Carrier.map(units.energy_of)
    caption = "Energy at the scheduled loads, over all nodes. By-products are not priced."
    return Table(
        "errors",
        "Where +NL comes from",
        caption + (f" +NL prices {words.listed(prices)}." if prices else ""),
        frame,
        {"Error (%)": words.hundredths, "+NL": words.signed},
        grouped=1,
    ).with_units({"Modelled": energy, "True": energy, "+NL": units.objective})


def _shortfalls(shortfalls: pd.DataFrame, units: Units) -> Table:
    energy = shortfalls[["unmet", "surplus"]].mul(shortfalls.weight, axis=0).assign(steps=1)
    frame = energy.groupby([shortfalls.node, shortfalls.carrier]).sum().reset_index()
    return Table(
        "shortfalls",
        "What the re-dispatch could not balance",
        "Surplus is energy that nothing can take. `expost_shortfalls.csv` has each timestep.",
        frame.set_axis(["Node", "Carrier", "Unmet", "Surplus", "Timesteps"], axis=1),
        grouped=1,
    ).with_units(dict.fromkeys(("Unmet", "Surplus"), frame.carrier.map(units.energy_of)))
