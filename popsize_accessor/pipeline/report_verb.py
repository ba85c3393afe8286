"""The ``report`` verb."""

from popsize_accessor.accessors.front import Front


class ReportVerb(Front):
    """Adds ``report`` to an accessor."""
