"""A study's page under the paper's name, with the paper's numbering, values and claims."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import pandas as pd

from calliope_ext import words
from calliope_ext.district.report import paper
from calliope_ext.district.report.buildings import district
from calliope_ext.district.report.claims import findings
from calliope_ext.district.report.links import links_and_stores
from calliope_ext.formats import read_versioned
from calliope_ext.report.page import Chart, Page, PageBlock, Section, Table, Text
from calliope_ext.report.study import overview
from calliope_ext.report.study.contents import SECTIONS
from calliope_ext.report.study.design import design
from calliope_ext.report.study.results import StudyResults, frame
from calliope_ext.unit_names import UnitNames

_INPUTS = {
    "published": "Input set: `published`. Demands, sun, prices and curves are the authors' own.",
    "builtin": "Input set: `builtin`. Demands, sun and prices are synthetic profiles calibrated to "
    "the paper's, and the curves are polynomials close to its tables. Expect its patterns, not its "
    "numbers; `inputs: published` runs the authors' own data.",
}
# By the start of a block's name: what goes before that name, and the paper's number for it.
_NUMBERS = {
    "objectives": ("table_3", "Table 3"),
    "times": ("table_4", "Table 4"),
    "portfolios": ("figure_12", "Figure 12"),
    "loads": ("figure_11", "Figure 11"),
    "curves": ("figures_5a_6_7", "Figures 5a, 6 and 7"),
    "errors": ("figures_5b_10", "Figures 5b and 10"),
}


class DistrictResults(StudyResults):
    """The district's results, with its units and in the paper's order."""

    conduits = ("gas_supply", "heat_exchanger", "heat_recovery", "hrar_burner")
    first_methods = ("slsqp", "equidistant")

    @cached_property
    def names(self) -> UnitNames:
        """The district's units, which earlier copies of its model do not name."""
        return UnitNames(power="kW", energy="kWh", money="GBP")


def district_page(study: StudyResults) -> Page:
    """Compose a study's page, with the paper's claims, values and numbering."""
    sections = SECTIONS | {"Findings": findings, "Design": _design, "Network": district}
    source = study.folder / "inputs/source.json"
    credit = f" Inputs: {read_versioned(source)['origin'].rstrip('.')}." if source.exists() else ""
    return Page(
        "Part-load curves in a district's design",
        f"The study of {paper.CITATION}, run{overview.scope(study)}",
        [Text(_INPUTS[str(study.config.inputs)], "note"), *overview.opening(study)],
        [
            Section(
                "The district" if blocks is district else title,
                (_as_in_the_paper(block, study) for block in blocks(study)),
            )
            for title, blocks in sections.items()
        ],
        f"The paper is {paper.CITATION}.{credit} {overview.FOOTER}",
    )


def _design(study: StudyResults) -> Iterator[PageBlock]:
    yield from design(study)
    yield links_and_stores(study)


def _as_in_the_paper(block: PageBlock, study: StudyResults) -> PageBlock:
    if not isinstance(block, Table | Chart):
        return block
    if isinstance(block, Table) and block.name == "objectives":
        block = _with_objectives(block, study)
    elif isinstance(block, Table) and block.name == "times":
        block = _with_times(block, study)
    elif isinstance(block, Table) and block.name == "capacities":
        block = replace(block, folded=study.nodes == paper.THREE_NODES)  # the figure has them
    number = _NUMBERS.get(block.name.partition("_")[0])
    if number:
        title = f"{block.title} (the paper's {number[1]})"
        return replace(block, name=f"{number[0]}_{block.name}", title=title)
    return block


def _with_objectives(table: Table, study: StudyResults) -> Table:
    rows = []
    for run, result in study.select().items():
        theirs, difference = paper.reported(study, run), None
        if theirs and paper.same_problem(study):
            difference = paper.difference(result, theirs.objective)
        rows.append(
            {
                "Paper's objective": theirs and theirs.objective,
                "Paper's +NL": theirs and theirs.nonlinear_extra,
                "Difference": difference,
            }
        )
    table = _beside(table, frame(rows), f"{paper.caveat(study)} They have a gap of up to 3%.")
    return replace(table, formats={**table.formats, "Paper's +NL": words.signed_whole})


def _with_times(table: Table, study: StudyResults) -> Table:
    reported = (paper.reported(study, run) for run in study.select())
    columns = frame({"Paper's time (s)": theirs and theirs.seconds} for theirs in reported)
    note = "The paper's (shaded) are those of CPLEX to a 3% gap, on another machine."
    return _beside(table, columns, note)


def _beside(table: Table, columns: pd.DataFrame, note: str) -> Table:
    """Add the paper's values to a table that has a row for each run."""
    if columns.empty:
        return table
    quoted = [name for name in columns if name.startswith("Paper's")]
    return replace(
        table,
        caption=f"{table.caption} {note}",
        frame=table.frame.join(columns),
        formats={**table.formats, **dict.fromkeys(quoted, words.whole)},
        quoted=quoted,
    )
