"""The HTML report: one module for each question that it answers, the explorer, and the page."""

from emopt._report.page import write_report

__all__ = ["write_report"]
