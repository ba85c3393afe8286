"""The report, and everything that is written beside it."""
