"""Records on several lists, and capture histories, as overlaps."""

from collections import Counter, defaultdict

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor.cleaning import clean
from popsize_accessor.cleaning.plan import Plan


def counted(frame, **rows):
    """The strata, which must be the same from pandas and from Dask."""
    eager = clean.run(*Plan.of(frame, rows)).strata
    with dask.config.set({"scheduler": "sync", "dataframe.convert-string": False}):
        lazy = clean.run(*Plan.of(dd.from_pandas(frame, npartitions=3), rows)).strata
    assert_frame_equal(lazy.keys, eager.keys)
    assert lazy.table.occasions.tolist() == eager.table.occasions.tolist()
    assert lazy.table.frequency.tolist() == eager.table.frequency.tolist()
    if eager.table.overlaps is not None:
        assert lazy.table.overlaps.lists == eager.table.overlaps.lists
        assert cells(lazy) == cells(eager)
    return eager


def cells(strata):
    own = strata.table.overlaps
    patterns = [format(pattern, f"0{len(own.lists)}b") for pattern in own.pattern]
    return dict(zip(zip(own.stratum.tolist(), patterns, strict=True), own.frequency, strict=True))


RECORD = st.tuples(st.integers(0, 7), st.sampled_from([2, 10, 1, 7]), st.sampled_from("ns"))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(RECORD, min_size=1, max_size=30))
def test_records_give_the_overlaps_that_sets_give(records):
    frame = pd.DataFrame(records, columns=["person", "list", "region"])
    lists, regions, on = sorted(set(frame["list"])), sorted(set(frame["region"])), defaultdict(set)
    for person, source, region in records:
        on[regions.index(region), person].add(source)
    strata = counted(frame, unit="person", source="list", by="region")
    assert strata.table.overlaps.lists == tuple(map(str, lists))
    assert cells(strata) == Counter(
        (region, "".join("01"[name in own] for name in lists)) for (region, _), own in on.items()
    )
    assert_frame_equal(
        frame.popsize.estimate(unit="person", source="list", by="region").drop(columns="caution"),
        frame.popsize.estimate(unit="person", occasion="list", by="region").drop(columns="caution"),
    )


def test_lists_are_in_the_order_of_their_categories_and_a_blank_is_none():
    lists = pd.Categorical([*"zaaz", " ", None], ["z", "unused", " ", "a"])
    frame = pd.DataFrame({"id": [1, 1, 2, 1, 3, 4], "list": lists})
    strata = counted(frame, unit="id", source="list", missing="drop")
    assert strata.table.overlaps.lists == ("z", "unused", "a")
    assert cells(strata) == {(0, "101"): 1, (0, "001"): 1}
    with pytest.raises(ps.DataError, match="missing in 2 rows of 'list'"):
        frame.popsize.estimate(unit="id", source="list")


HISTORIES = ["1000", "0101", "0101", "0001", "0000", "0011"]


@pytest.mark.parametrize(
    "spell",
    [str, int, float, lambda h: str(int(h)), " ".join, lambda h: h.replace("0", ".", 1)],
)
@pytest.mark.parametrize("dtype", [None, "category"])
def test_histories_however_a_reader_spelled_them(spell, dtype):
    frame = pd.DataFrame({"ch": pd.Series([spell(one) for one in HISTORIES], dtype=dtype)})
    strata = counted(frame, history="ch")
    assert cells(strata) == {(0, "1000"): 1, (0, "0101"): 2, (0, "0001"): 1, (0, "0011"): 1}
    assert (strata.table.occasions, strata.table.zeros) == (4, 1)


def test_columns_of_ones_with_frequencies_and_an_empty_stratum():
    frame = pd.DataFrame(
        {
            "police": [1, 0, 1, 0, 1],
            "clinic": ["no", "yes", "yes", None, "no"],
            "n": [5, 4, 2, 9, 1],
            "year": [1, 1, 1, 2, 1],
        }
    )
    strata = counted(frame, history=["police", "clinic"], frequency="n", by="year")
    assert strata.table.overlaps.lists == ("police", "clinic")
    assert cells(strata) == {(0, "10"): 6, (0, "01"): 4, (0, "11"): 2}
    assert strata.table.n.tolist() == [12, 0]


def test_histories_of_more_occasions_than_a_pattern_holds():
    seen = pd.DataFrame(np.random.default_rng(0).random((30, 90)) < 0.03).astype(int)
    expected = seen.sum(axis=1).popsize.frequencies()
    texts = seen.astype(str).sum(axis=1).to_frame("ch")
    for frame, history in ((seen, list(seen)), (texts, "ch")):
        assert counted(frame, history=history).table.occasions == 90
        assert_frame_equal(frame.popsize.frequencies(history=history), expected)


def test_a_saved_table_of_overlaps_needs_no_keywords():
    frame = pd.DataFrame(
        {"year": 1, "pattern": [1, 10, 11], "sources": ["b", "a", "a + b"], "frequency": [4, 5, 2]}
    )
    for rows in ({}, {"history": "pattern"}):
        strata = counted(frame, **rows)
        assert (list(strata.keys), strata.table.overlaps.lists) == (["year"], ("a", "b"))
        assert cells(strata) == {(0, "01"): 4, (0, "10"): 5, (0, "11"): 2}


@pytest.mark.parametrize(
    ("values", "rows", "message"),
    [
        (["0101", "011"], {"history": "x"}, "differ in length"),
        ([1, 2], {"history": "x"}, "use count="),
        ([1e22, 1.0], {"history": "x"}, "as text"),
        (["01", None], {"history": "x"}, "missing in 1 row"),
        ([1, 2], {"history": ["x", "id"]}, "true or false"),
        ([1, 0], {"history": ["x", "x"]}, "once"),
        ([1, 0], {"history": "x", "unit": "id"}, "unit= does not go with history="),
        ([1, 0], {"source": "x"}, "needs unit="),
        ([1, 0], {"source": "x", "unit": "id", "by": "x"}, "must not name the lists"),
        (range(70), {"source": "x", "unit": "id"}, "occasion="),
    ],
)
@pytest.mark.filterwarnings("ignore:.*floating-point")
def test_what_is_no_history_is_refused(values, rows, message):
    frame = pd.DataFrame({"x": values, "id": 1})
    with pytest.raises(ps.PopsizeError, match=message):
        frame.popsize.estimate(**rows)
    with pytest.raises(ps.PopsizeError, match=message):
        dd.from_pandas(frame, npartitions=2).popsize.estimate(**rows).compute()
