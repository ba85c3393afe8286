"""``regress``: from rows to covariate patterns, and from the fits to tidy frames and plots."""
