"""The report's sections in order, and its files."""

from pathlib import Path

from calliope_ext.report.page import Chart, Page, Section, Table
from calliope_ext.report.style import styled
from calliope_ext.study.report import overview
from calliope_ext.study.report.claims import findings
from calliope_ext.study.report.costs import costs
from calliope_ext.study.report.design import design
from calliope_ext.study.report.district import district
from calliope_ext.study.report.fits import fits
from calliope_ext.study.report.formulations import formulations
from calliope_ext.study.report.operation import operation
from calliope_ext.study.report.results import Results
from calliope_ext.study.report.scenarios import catalogue, scenarios
from calliope_ext.study.report.solving import solving
from calliope_ext.study.report.year import year

_SECTIONS = {
    "Findings": findings,
    "The year": year,
    "Formulations": formulations,
    "Scenarios": scenarios,
    "Catalogue sizes": catalogue,
    "Cost": costs,
    "Solve time": solving,
    "Design": design,
    "Operation": operation,
    "Curves and fits": fits,
    "The district": district,
    "Runs": overview.runs,
}


def write_study_report(results_dir: Path) -> Path:
    """Write `report.html`, and in place of any earlier ones its `figures/` and `tables/`."""
    folder = Path(results_dir)
    results = Results(folder)
    with styled():
        page = Page(
            "Part-load curves in a district's design",
            overview.subtitle(results),
            list(overview.opening(results)),
            [Section(title, blocks(results)) for title, blocks in _SECTIONS.items()],
            overview.footer(results),
        )
        _save(page.blocks(Chart), folder / "figures", (".svg", ".png"))
        _save(page.blocks(Table), folder / "tables", (".csv",))
        return page.write(folder / "report.html")


def _save(blocks: list[Chart] | list[Table], folder: Path, suffixes: tuple[str, ...]) -> None:
    folder.mkdir(exist_ok=True)
    for earlier in folder.iterdir():
        if earlier.suffix in suffixes:
            earlier.unlink()
    for block in blocks:
        block.save(folder)
