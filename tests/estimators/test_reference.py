"""Published and independently computed values."""

import numpy as np
import pandas as pd
import pytest

import popsize_accessor as ps
from tests.helpers import REFERENCE

ROWS = list(pd.read_csv(REFERENCE / "estimates.csv").itertuples())


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row.dataset}-{row.method}-{row.column}")
def test_reference_value(row):
    accessor = ps.datasets.load(row.dataset).popsize
    verb = accessor.goodness_of_fit if row.column in ("log_lik", "p_value") else accessor.estimate
    result = verb(method=row.method).iloc[0]
    if np.isnan(row.expected):
        assert np.isnan(result[row.column])
        assert result["status"] != "ok"
    else:
        assert result[row.column] == pytest.approx(row.expected, abs=row.tolerance, rel=0)
        assert result["status"] == "ok"
