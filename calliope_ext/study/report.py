"""The report that suits a study."""

from pathlib import Path

from calliope_ext.district.report import contents, paper
from calliope_ext.workflow.report.contents import study_page, write_page
from calliope_ext.workflow.report.results import Results


def write_study_report(results_dir: Path) -> Path:
    results = Results(Path(results_dir))
    if paper.is_district(results):
        return write_page(contents.district_page, contents.DistrictResults(results.folder))
    return write_page(study_page, results)
