"""``.popsize`` on Dask objects."""

from popsize_accessor.accessors.front import Front


class DaskFront(Front):
    """Dask in, Dask out."""
