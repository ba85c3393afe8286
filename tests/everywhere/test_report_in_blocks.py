"""A report's numbers do not depend on how its strata were split into blocks."""

import pandas as pd
import pytest

from popsize_accessor.accessors import blocks
from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.report.options import ReportOptions
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.results import Results


@pytest.mark.parametrize(
    "options",
    [
        {"method": ["turing", "negative_binomial"], "interval": "bootstrap", "replicates": 20},
        {"method": ["chao_pooled(within=year)"], "compare_along": "region"},
        {"method": ["zelterman"], "sum_over": ["region"], "suppress_below": 15},
    ],
)
def test_tables_are_the_same_in_blocks(options, events, request, monkeypatch):
    strata = events.popsize._strata({"unit": "person", "by": ["region", "year"]})
    plan = ReportPlan(ReportOptions(**options), Prepared(strata))
    whole = Results.of(plan).tables()

    request.getfixturevalue("small_blocks")
    split, sizes = blocks.split, []
    monkeypatch.setattr(blocks, "split", lambda *a: sizes.append(len(split(*a))) or split(*a))
    in_blocks = Results.of(plan).tables()
    assert min(sizes) > 1
    assert list(in_blocks) == list(whole)
    for name, table in whole.items():
        pd.testing.assert_frame_equal(in_blocks[name], table, check_exact=True)
