"""What the test of turnover counts does not depend on how the units are numbered."""

import numpy as np
import pandas as pd
import pytest

from popsize_accessor.tabulate.spans import DAY, DAYS_SEEN, SPAN, span_counts


@pytest.mark.parametrize("step", [1, 2**61])
def test_days_and_spans_are_counted_in_each_stratum(step):
    keys = pd.DataFrame({"region": list("babaab")})
    unit, day = np.array([0, 0, 3, 0, 0, 3]) * step, np.array([7, 9, 7, 5, 9, 17])
    assert span_counts(keys, unit, day).to_numpy().tolist() == [
        ["a", DAY, 5, 1],
        ["a", DAY, 9, 1],
        ["b", DAY, 7, 2],
        ["b", DAY, 17, 1],
        ["a", DAYS_SEEN, 2, 1],
        ["b", DAYS_SEEN, 1, 1],
        ["b", DAYS_SEEN, 2, 1],
        ["a", SPAN, 0, 4],
        ["b", SPAN, 0, 10],
    ]
