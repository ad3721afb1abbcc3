"""One-page reports that open offline. Nothing here knows a tech or carrier by name."""

from calliope_ext.report.run_report import write_report, write_run_report

__all__ = ["write_report", "write_run_report"]
