"""A run's page and workbook: for the client first, and for the modeller after.

Each module lists the blocks of its own section, and every table among them becomes a sheet.
"""

from pathlib import Path

from calliope_ext.files import written_together
from calliope_ext.report import (
    assumptions,
    bill,
    duty,
    energy,
    headline,
    modelling,
    opening,
    plant,
    project,
)
from calliope_ext.report.page import Page, Table
from calliope_ext.report.style import Palette, styled
from calliope_ext.report.workbook import write_workbook
from calliope_ext.results.folder import REPORT, WORKBOOK
from calliope_ext.results.project import ProjectResult
from calliope_ext.results.read import read_result
from calliope_ext.results.result import Result


def write_run_report(folder: str | Path) -> Path:
    """Write `report.html` and `results.xlsx` for a run folder, and return the former's path.

    Args:
        folder: What `run` or `Result.save` wrote.
    """
    return write_report(read_result(folder), Path(folder))


def write_report(result: Result, folder: Path) -> Path:
    """Write a result's page and workbook into a folder, and return the page's path."""
    result = result if result.name else result.named(folder.resolve().name)
    with styled(), written_together(folder, [folder / WORKBOOK]):
        if not result.has_schedule:
            return _page_without_schedule(result).write(folder / REPORT)
        palette = Palette(result.techs, plant.unbuilt_techs(result))
        page = _page(result, palette)
        write_workbook(folder / WORKBOOK, _sheets(result, palette, page))
        return page.write(folder / REPORT)


def _page(result: Result, palette: Palette) -> Page:
    done = "Operated" if headline.is_given(result) else "Sized and scheduled"
    subtitle = f"{done} over {result.horizon.describe()}"
    schedule = [module.section(result.main_run, palette) for module in (energy, bill, duty)]
    terms = [assumptions.section(result, palette), opening.warnings_section(result)]
    sections = [plant.section(result, palette), *schedule, *terms]
    if isinstance(result, ProjectResult):
        subtitle = f"{project.describe(result)}, scheduled over {result.horizon.describe()}"
        heaviest = result.life.heaviest_first[0]
        for section in schedule if len(result.runs) > 1 else ():
            section.part = f"In {heaviest.describe()}".replace("`", "")
        sections = [*project.sections(result, palette), sections[0], *terms, *schedule]
    sections += modelling.sections(result, palette)
    footer = f"Written by calliope-partload. The tables and the schedule are in `{WORKBOOK}`."
    if not (result.currency and result.unit_names.power):
        footer += (
            " Bare numbers are in the model's own units, which it can name as `currency` and "
            "`unit_of_power` under `data_definitions`."
        )
    return Page(result.title, subtitle, list(opening.opening(result, palette)), sections, footer)


def _page_without_schedule(result: Result) -> Page:
    blocks = [*opening.opening_without_schedule(result), *modelling.solve_blocks(result, "")]
    sections = [opening.warnings_section(result), modelling.notes_section(result)]
    return Page(result.name, "A run that found no schedule", blocks, sections)


def _sheets(result: Result, palette: Palette, page: Page) -> list[Table]:
    return [
        opening.summary_table(result),
        opening.warnings_table(result),
        plant.design_table(result, palette),
        *(table for table in page.blocks(Table) if table.name not in ("plant", "design")),
        energy.period_table(result.main_run, palette),
        energy.schedule_table(result.main_run, palette),
    ]
