"""How each season's design ran."""

from collections.abc import Iterator

from calliope_ext.report.charts.curves import operating_points
from calliope_ext.report.charts.dispatch import dispatch
from calliope_ext.report.charts.loads import load_histograms
from calliope_ext.report.page import Block
from calliope_ext.workflow.report.results import Results
from calliope_ext.workflow.runs import folder_name


def operation(results: Results) -> Iterator[Block]:
    for pair in results.pairs():
        run, season, slug = pair.runs[-1], pair.season, folder_name(pair.season)
        schedule, palette, lead = run.schedule, results.palette, f"Run: {run.label}."
        constant = pair.constant.schedule if pair.constant and pair.piecewise else None
        if any(unit.built for unit in schedule.units):
            title = f"Time at each load, {season}"
            yield load_histograms(schedule, palette, f"loads_{slug}", title, lead, constant)
        if schedule.units:
            name, title = f"operating_points_{slug}", f"Operating points, {season}"
            yield operating_points(schedule, palette, name, title, lead, constant)
        if schedule.flows:
            yield dispatch(
                schedule, palette, results.names, f"dispatch_{slug}", f"Dispatch, {season}", lead
            )
