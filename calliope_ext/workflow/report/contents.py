"""The report's sections in order, and its files."""

from collections.abc import Callable, Iterator
from pathlib import Path

from calliope_ext.report.page import Block, Chart, Page, Section, Table
from calliope_ext.report.style import styled
from calliope_ext.workflow.report import overview
from calliope_ext.workflow.report.costs import costs
from calliope_ext.workflow.report.design import design
from calliope_ext.workflow.report.findings import findings
from calliope_ext.workflow.report.fits import fits
from calliope_ext.workflow.report.formulations import formulations
from calliope_ext.workflow.report.network import network
from calliope_ext.workflow.report.operation import operation
from calliope_ext.workflow.report.regret import regret
from calliope_ext.workflow.report.results import Results
from calliope_ext.workflow.report.scenarios import catalogue, scenarios
from calliope_ext.workflow.report.solving import solving
from calliope_ext.workflow.report.sweeps import sweeps
from calliope_ext.workflow.report.true_gap import true_gap
from calliope_ext.workflow.report.year import year

SECTIONS: dict[str, Callable[[Results], Iterator[Block]]] = {
    "Findings": findings,
    "The true optimum": true_gap,
    "Does the design hold?": regret,
    "Sweeps": sweeps,
    "The year": year,
    "Formulations": formulations,
    "Scenarios": scenarios,
    "Catalogue sizes": catalogue,
    "Cost": costs,
    "Solve time": solving,
    "Design": design,
    "Operation": operation,
    "Curves and fits": fits,
    "Network": network,
    "Runs": overview.runs,
}


def study_page(results: Results) -> Page:
    return Page(
        overview.title(results),
        f"A study of part-load curves, run{overview.scope(results)}",
        [overview.sources(results), *overview.opening(results)],
        [Section(title, blocks(results)) for title, blocks in SECTIONS.items()],
        overview.FOOTER,
    )


def write_page(make: Callable[[Results], Page], results: Results) -> Path:
    """Write `report.html`, and in place of any earlier ones its `figures/` and `tables/`."""
    with styled():
        page = make(results)
        _save(page.blocks(Chart), results.folder / "figures", (".svg", ".png"))
        _save(page.blocks(Table), results.folder / "tables", (".csv",))
        return page.write(results.folder / "report.html")


def _save(blocks: list[Chart] | list[Table], folder: Path, suffixes: tuple[str, ...]) -> None:
    folder.mkdir(exist_ok=True)
    for earlier in folder.iterdir():
        if earlier.suffix in suffixes:
            earlier.unlink()
    for block in blocks:
        block.save(folder)
