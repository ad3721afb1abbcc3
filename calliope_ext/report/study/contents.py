"""The report's sections in order, and its files."""

from collections.abc import Callable, Iterator
from pathlib import Path

from calliope_ext.files import our_files, written_together
from calliope_ext.report.page import Chart, Page, PageBlock, Section, Table
from calliope_ext.report.study import design, methods, overview, scenarios
from calliope_ext.report.study.fits import fits
from calliope_ext.report.study.network import network
from calliope_ext.report.study.regret import regret
from calliope_ext.report.study.results import StudyResults
from calliope_ext.report.study.sweeps import sweeps
from calliope_ext.report.study.year import year
from calliope_ext.report.style import styled

SECTIONS: dict[str, Callable[[StudyResults], Iterator[PageBlock]]] = {
    "Findings": overview.findings,
    "The true optimum": methods.true_gap,
    "Does the design hold?": regret,
    "Sweeps": sweeps,
    "The year": year,
    "Formulations": methods.formulations,
    "Scenarios": scenarios.scenarios,
    "Catalogue sizes": scenarios.catalogue,
    "Cost": methods.costs,
    "Solve time": methods.solve_times,
    "Design": design.design,
    "Operation": design.operation,
    "Curves and fits": fits,
    "Network": network,
    "Runs": overview.runs,
}


def study_page(study: StudyResults) -> Page:
    """Compose the page of a study of any model."""
    return Page(
        overview.title(study),
        f"A study of part-load curves, run{overview.scope(study)}",
        [overview.sources(study), *overview.opening(study)],
        [Section(title, blocks(study)) for title, blocks in SECTIONS.items()],
        overview.FOOTER,
    )


def write_page(make: Callable[[StudyResults], Page], study: StudyResults) -> Path:
    """Write `report.html`, and its figures and tables in place of those that we wrote before."""
    figures, tables = study.folder / "figures", study.folder / "tables"
    for folder in (figures, tables):
        folder.mkdir(exist_ok=True)
    with styled():
        page = make(study)
        with written_together(study.folder, stale=[*our_files(figures), *our_files(tables)]):
            for chart in page.blocks(Chart):
                chart.save(figures)
            for table in page.blocks(Table):
                table.save(tables)
            return page.write(study.folder / "report.html")
