"""The report, and everything that is written beside it."""

from popsize_accessor.pipeline.report.results import estimates_frame

__all__ = ["estimates_frame"]
