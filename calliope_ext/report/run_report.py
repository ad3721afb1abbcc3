"""The short report that `calliope-partload run` writes for a user's own model."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from calliope_ext import words
from calliope_ext.expost import ExPost
from calliope_ext.expost.findings import describe_load_cases
from calliope_ext.report.charts.costs import expected_and_true
from calliope_ext.report.charts.curves import operating_points
from calliope_ext.report.charts.dispatch import dispatch
from calliope_ext.report.charts.loads import load_histograms
from calliope_ext.report.charts.progress import gap_against_time
from calliope_ext.report.charts.seasons import has_seasons, load_duration, load_maps, store_levels
from calliope_ext.report.page import Block, Fact, Facts, Page, Section, Table, Text
from calliope_ext.report.run_data import RunData, Schedule
from calliope_ext.report.style import Palette, styled
from calliope_ext.runs.folder import Summary
from calliope_ext.unit_names import Units

_UNITS = Units()


def write_run_report(folder: str | Path) -> Path:
    """Write `report.html` into a run folder, and return its path."""
    folder = Path(folder)
    run = RunData.read(folder)
    with styled():
        return _page(run, folder).write(folder / "report.html")


def _page(run: RunData, folder: Path) -> Page:
    schedule, sections = run.schedule, []
    title, subtitle = folder.resolve().name, "A part-load run that found no schedule"
    if schedule is not None:
        palette = Palette(schedule.techs)
        title, subtitle = schedule.name or title, _extent(schedule)
        sections = [
            Section("Design", _design(schedule, palette)),
            Section("Curves", _curves(schedule, palette)),
            Section("Operation", _operation(schedule, palette)),
            Section("Cost", _costs(run, palette)),
        ]
    if run.trace.gap.notna().sum() > 1:
        sections.append(Section("Solve", [gap_against_time({"": {"": run.trace}})]))
    footer = "Written by calliope-partload. Power, energy and cost are in the model's own units."
    return Page(title, subtitle, list(_opening(run)), sections, footer)


def _extent(schedule: Schedule) -> str:
    time = schedule.steps.index
    mode = "Operated" if schedule.operate_mode else "Sized and scheduled"
    return f"{mode} over {len(time):,} timesteps, {time[0]:%d %b %Y} to {time[-1]:%d %b %Y}"


def _opening(run: RunData) -> Iterator[Block]:
    summary = run.summary
    yield Facts(list(_facts(summary)))
    if summary.reason:
        yield Text(summary.reason, "warning")
    if summary.unmet_energy:
        yield Text(
            f"On the true curves this design leaves {words.amount(summary.unmet_energy)} of energy "
            "unmet, which the true cost does not price. More breakpoints or `--refine` bring the "
            "fits closer to the curves.",
            "warning",
        )
    if run.expost and run.expost.shortfalls is not None:
        yield from (Text(line, "warning") for line in describe_load_cases(run.expost.shortfalls))


def _facts(summary: Summary) -> Iterator[Fact]:
    took = "" if summary.seconds is None else f"in {words.duration(summary.seconds)}"
    yield Fact("Status", words.STATUSES[summary.status], took)
    if summary.objective is not None:
        yield Fact("Objective", words.cost(summary.objective), "on the fitted curves")
    if summary.objective is not None and summary.penalty:
        cost = words.cost(summary.objective - summary.penalty)
        yield Fact("Without the penalty", cost, "the cost that the gap is a share of")
    if summary.objective is not None and summary.bound is not None:
        gap = "–" if summary.gap is None else words.percent(summary.gap)
        note, money = f"bound {words.cost(summary.bound)}", abs(summary.objective - summary.bound)
        if summary.turnover:
            share = words.percent(money / summary.turnover)
            note += (
                f"; {words.amount(_without_dust(money, summary.turnover))}, or {share} of turnover"
            )
        yield Fact("Proven gap", gap, note)
    if summary.nonlinear_extra is not None:
        extra = _without_dust(summary.nonlinear_extra, summary.objective or 0)
        yield Fact("+NL", words.signed(extra), "nonlinear extra: more input on the true curves")
    if summary.true_cost is not None:
        yield Fact("True cost", words.cost(summary.true_cost), "re-dispatched on the true curves")


def _without_dust(value: float, scale: float) -> float:
    return 0.0 if abs(value) < 1e-6 * abs(scale) else value


def _design(schedule: Schedule, palette: Palette) -> Iterator[Block]:
    design = schedule.design.reset_index()
    built = design[design.built]
    links = built[built.kind == "transmission"]
    built = pd.concat([built.drop(links.index), links])
    turnover = built.cost.abs().sum()
    frame = pd.DataFrame(
        {
            "Node": built.node,
            "Tech": built.tech.map(palette.name),
            "Carrier": built.carrier,
            "Capacity": built.capacity,
            "Storage": built.storage,
            "Output": built.output,
            "Cost": built.cost.map(lambda cost: _without_dust(cost, turnover)),
        }
    )
    yield Table(
        "design",
        "What was given" if schedule.operate_mode else "What is built",
        "Capacity and output are those of the carrier shown. Output and cost cover the whole "
        "horizon. A link has a row at each end.",
        frame.sort_values("Node", kind="stable").dropna(axis=1, how="all"),
        grouped=1,
        folded=len(frame) > 40,
    )
    if nowhere := sorted(set(design.tech) - set(built.tech)):
        yield Text(f"Not built: {words.listed(map(palette.name, nowhere))}.")


def _curves(schedule: Schedule, palette: Palette) -> Iterator[Block]:
    if not schedule.units:
        return
    yield operating_points(schedule, palette, "operating_points", "Curves, fits and where they ran")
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
    if not schedule.unmet.empty:
        times = {
            name: schedule.unmet[name].dt.strftime("%Y-%m-%d %H:%M") for name in ("first", "last")
        }
        yield Table(
            "unmet",
            "Demand unmet and supply unused",
            "What the schedule leaves to Calliope's `ensure_feasibility`, at its penalty.",
            schedule.unmet.assign(**times).rename(columns=str.capitalize),
        )
    if schedule.flows:
        yield dispatch(schedule, palette, _UNITS, "dispatch", "Dispatch by carrier")
    if any(run.built for run in schedule.units):
        yield _duty(schedule, palette)
        yield load_histograms(schedule, palette, "loads", "Time at each load")
        if has_seasons(schedule):
            yield load_maps(schedule, palette)
            yield load_duration(schedule, palette)
    if has_seasons(schedule) and not schedule.levels.empty:
        yield store_levels(schedule, palette, _UNITS)


def _duty(schedule: Schedule, palette: Palette) -> Table:
    duty = schedule.duty.reset_index().sort_values("node", kind="stable")
    duty["tech"] = duty.tech.map(palette.name)
    return Table(
        "duty",
        "Starts, hours run and mean load",
        "Starts are those of all of a unit's machines, and hours those in which any of them "
        "runs. Mean load is the output over what the running machines could have given.",
        duty.set_axis(["Node", "Tech", "Starts", "Hours run", "Mean load"], axis=1),
        grouped=1,
    )


def _costs(run: RunData, palette: Palette) -> Iterator[Block]:
    if run.expost is None:
        yield Text(
            "For the cost on the true curves, run `calliope-partload expost` on this folder."
        )
        return
    yield expected_and_true({"": {"": run.summary}}, _UNITS)
    yield _errors(run.expost, palette)
    if run.expost.shortfalls is not None:
        yield _shortfalls(run.expost.shortfalls)


def _errors(expost: ExPost, palette: Palette) -> Table:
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
            "+NL": totals.extra_cost,
        }
    )
    prices = [
        f"{carrier} at {words.amount(price)} "
        f"({'given' if expost.price_sources[carrier] == 'given' else 'its mean shadow price'})"
        for carrier, price in expost.prices.items()
    ]
    caption = "Energy at the scheduled loads, over all nodes. By-products are not priced."
    return Table(
        "errors",
        "Where +NL comes from",
        caption + (f" +NL prices {words.listed(prices)}." if prices else ""),
        frame,
        {"Error (%)": words.hundredths, "+NL": words.signed},
        grouped=1,
    )


def _shortfalls(shortfalls: pd.DataFrame) -> Table:
    energy = shortfalls[["unmet", "surplus"]].mul(shortfalls.weight, axis=0).assign(steps=1)
    frame = energy.groupby([shortfalls.node, shortfalls.carrier]).sum().reset_index()
    return Table(
        "shortfalls",
        "What the re-dispatch could not balance",
        "Surplus is energy that nothing can take. `expost_shortfalls.csv` has each timestep.",
        frame.set_axis(["Node", "Carrier", "Unmet", "Surplus", "Timesteps"], axis=1),
        grouped=1,
    )
