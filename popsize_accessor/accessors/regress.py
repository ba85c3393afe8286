"""The ``regress`` verb."""

from popsize_accessor.accessors.front import Front


class RegressVerb(Front):
    """Adds ``regress`` to the accessors of pandas and Dask."""
