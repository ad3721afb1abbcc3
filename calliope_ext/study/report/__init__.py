"""The study's report: a module for each section, and `paper` for the values it is set beside."""

from calliope_ext.study.report.contents import write_study_report

__all__ = ["write_study_report"]
