"""``.popsize`` on Xarray objects."""

from popsize_accessor.accessors.front import Front


class XarrayFront(Front):
    """Xarray in, Xarray out."""
