import pytest

from popsize_accessor.report.page import figures


@pytest.fixture
def undrawn(monkeypatch):
    """Leave out the figures, which take most of a report's time."""
    monkeypatch.setattr(figures, "draw", lambda _: {})
