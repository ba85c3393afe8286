"""The report, and everything that is written beside it."""

from popsize_accessor.pipeline.report.results import estimates_frame
from popsize_accessor.pipeline.report.writer import write_report

__all__ = ["estimates_frame", "write_report"]
