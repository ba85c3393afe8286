"""Estimates from the overlaps of several lists. NumPy and SciPy only."""

#: A log-linear model has a cell for every pattern, so each further list doubles the work.
MOST_LISTS = 15
