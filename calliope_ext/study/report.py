"""The report that suits a study."""

from pathlib import Path

from calliope_ext.district.report import contents, paper
from calliope_ext.report.study.contents import study_page, write_page
from calliope_ext.report.study.results import StudyResults


def write_study_report(results_dir: Path) -> Path:
    """Write the report of the study in a folder, and return its path."""
    study = StudyResults(Path(results_dir))
    if paper.is_district(study):
        return write_page(contents.district_page, contents.DistrictResults(study.folder))
    return write_page(study_page, study)
