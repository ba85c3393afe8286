import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from popsize_accessor.report.rounding import number, rounded_interval, signed, span


@given(st.integers(1, 10**7), st.floats(0, 1e7), st.floats(1.001, 50))
def test_rounding_keeps_the_order_and_never_narrows_an_interval(observed, hidden, factor):
    exact = observed + hidden, observed + hidden / factor, observed + hidden * factor
    value, low, high = rounded_interval(*exact, least=observed)
    assert observed <= low <= value <= high
    assert low <= exact[1] + 1e-3
    assert high >= exact[2] - 1e-3
    assert abs(value - exact[0]) <= max(0.5, (exact[2] - exact[1]) / 16)


@pytest.mark.parametrize(
    ("exact", "shown"),
    [
        ((33664.2, 28520.0, 39810.0), (34000, 28000, 40000)),
        ((87.0, 68.4, 131.2), (87, 68, 132)),
        ((2336517.0, 2010345.0, 2750111.0), (2340000, 2010000, 2760000)),
        ((465.0, 137.3, 17322.0), (460, 130, 18000)),
    ],
)
def test_digits_follow_the_uncertainty(exact, shown):
    assert rounded_interval(*exact) == shown


def test_text():
    assert span(1200.0, math.inf) == "1,200 or more"
    assert span(math.nan, math.nan) == number(math.nan) == "–"
    assert [signed(value) for value in (3.0, -0.0, -1200.0)] == ["+3", "0", "−1,200"]
