"""Uncertainty, sums and comparisons, diagnostics and simulation, on arrays."""
