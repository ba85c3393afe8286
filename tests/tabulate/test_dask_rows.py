"""Dask gives the rows, order and dtypes of pandas, for every layout, keyword and mistake."""

import datetime as dt
from decimal import Decimal
from uuid import UUID

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from popsize_accessor.cleaning import clean
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.tabulate.strata import MOST_OCCASIONS


@pytest.fixture(autouse=True)
def _one_thread_and_dtypes_as_given():
    with dask.config.set({"scheduler": "sync", "dataframe.convert-string": False}):
        yield


def register(size=400):
    rng = np.random.default_rng(1)
    person = rng.integers(-20, 60, size)
    return pd.DataFrame(
        {
            "person": person,
            "name": [f"person number {p}" for p in person],
            "clinic": rng.integers(0, 2, size),
            "date": pd.Timestamp("2001-03-07")
            + pd.to_timedelta(rng.integers(0, 60, size) * 29, "D"),
            "region": rng.choice(np.array(["north", "south", "east", None]), size),
            "grade": pd.Categorical(rng.choice(["z", "a", None], size), ["z", "unused", "a"]),
            "band": pd.array(rng.choice([3, 1, None], size), dtype="Int16"),
            "weight": rng.choice([0.5, -0.0, 0.0, np.nan], size),
            "visits": rng.integers(0, 4, size),
            "people": rng.integers(0, 9, size),
            "top": rng.random(size) < 0.1,
        }
    )


def partitioned(*parts):
    return dd.from_map(
        lambda i: parts[i], range(len(parts)), meta=parts[0].iloc[:0], enforce_metadata=False
    )


def assert_same(frame, lazy, **rows):
    result = lazy.popsize.frequencies(**rows)
    computed = result.compute()
    assert_frame_equal(computed, frame.popsize.frequencies(**rows))
    assert list(result.columns) == list(computed.columns)
    return result


@pytest.mark.parametrize(
    "rows",
    [
        {"unit": "person"},
        {"unit": "name", "by": "region"},
        {"unit": ["name", "clinic"], "by": ["grade", "band"]},
        {"unit": "person", "occasion": "date", "by": ["weight", "top"]},
        {"unit": "person", "occasion": ["clinic", "top"], "by": "date"},
        {"unit": "person", "count": "visits", "by": ["region", "grade"]},
        {"unit": "grade", "by": "name", "missing": "drop"},
        {"unit": "weight", "occasion": "region", "missing": "drop"},
        {"unit": "date", "by": "clinic"},
        {"unit": "person", "by": "person"},
        {"count": "visits"},
        {"count": "band", "by": ["grade", "region"], "missing": "drop"},
        {"count": "visits", "frequency": "people", "by": "name"},
    ],
    ids=str,
)
@pytest.mark.parametrize("partitions", [1, 3])
def test_every_layout(rows, partitions):
    frame = register()
    result = assert_same(frame, dd.from_pandas(frame, npartitions=partitions), **rows)
    assert result.dtypes.equals(frame.popsize.frequencies(**rows).dtypes)


@pytest.mark.parametrize("method", ["tasks", "disk"])
def test_many_partitions_by_any_shuffle(method):
    frame = register()
    with dask.config.set({"dataframe.shuffle.method": method}):
        assert_same(frame, dd.from_pandas(frame, npartitions=26), unit="name")


@pytest.mark.parametrize(
    "options",
    [
        {"freq": "YS"},
        {"freq": "QE"},
        {"freq": "2YS"},
        {"freq": "5MS"},
        {"freq": "3W"},
        {"freq": "100D"},
        {"freq": "1000h", "origin": "end"},
        {"freq": "1000h", "closed": "right", "label": "right"},
        {},
    ],
    ids=str,
)
def test_groupers_share_one_anchor(options):
    frame = register().sort_values("date", ignore_index=True)
    frame.loc[:90, "date"] = pd.NaT
    grouper = pd.Grouper(key="date", **options)
    lazy = dd.from_pandas(frame, npartitions=5)
    assert_same(frame, lazy, unit="person", by=[grouper, "clinic"])


def test_grouper_and_names_on_the_index():
    frame = register().set_index("date").sort_index()
    lazy = dd.from_pandas(frame, npartitions=4)
    assert_same(frame, lazy, unit="person", by=pd.Grouper(freq="7MS"))
    assert_same(frame, lazy, unit="person", occasion="date")
    assert_same(frame, lazy, unit="date")
    assert_same(frame["visits"], lazy["visits"], by="date")


def test_series_as_keys_and_as_counts():
    frame = register()
    lazy = dd.from_pandas(frame, npartitions=4)
    year = frame["date"].dt.year
    expected = frame.popsize.frequencies(unit="person", by=[year, "region"])
    for key in (lazy["date"].dt.year, year, dd.from_pandas(year, npartitions=3)):
        result = lazy.popsize.frequencies(unit="person", by=[key, "region"])
        assert_frame_equal(result.compute(), expected)
    assert_frame_equal(
        lazy["visits"].popsize.estimate(by=lazy["grade"]).compute(),
        frame["visits"].popsize.estimate(by=frame["grade"]),
    )


def test_keys_that_cannot_be_aligned_are_refused():
    frame = register()
    lazy = dd.from_pandas(frame, npartitions=4)
    for key in (frame["clinic"], frame["clinic"].to_numpy(), dd.from_pandas(frame["clinic"], 3)):
        with pytest.raises(ps.OptionError, match="by="):
            lazy.clear_divisions().popsize.frequencies(unit="person", by=key)
    short = dd.from_pandas(frame["clinic"][:300], npartitions=2)
    with pytest.raises(ps.OptionError, match="aligned"):
        lazy.popsize.frequencies(unit="person", by=short).compute()


def test_unknown_categories():
    frame = register().sort_values("region", ascending=False, ignore_index=True)
    kinds = {"region": "category", "name": "category"}
    lazy = dd.from_pandas(frame, npartitions=5).astype(kinds)
    lazy["grade"] = lazy["grade"].cat.as_unknown()
    assert_same(frame.astype(kinds), lazy, unit="name", by=["region", "grade"])
    assert_same(frame.astype(kinds), lazy, count="visits", by=["grade", "region"])


def test_arrow_dictionaries():
    frame = register()
    coded = pd.ArrowDtype(pa.dictionary(pa.int32(), pa.string()))
    kinds = {"name": coded, "region": coded}
    lazy = partitioned(frame[:150].astype(kinds), frame[150:].astype(kinds))
    expected = frame.popsize.frequencies(unit="name", by="region").astype({"region": coded})
    for result in (
        frame.astype(kinds).popsize.frequencies(unit="name", by="region"),
        lazy.popsize.frequencies(unit="name", by="region").compute(),
    ):
        assert result.dtypes.equals(expected.dtypes)
        assert result.to_dict("list") == expected.to_dict("list")


@pytest.mark.parametrize("by", [None, ["region", "grade"], pd.Grouper(key="date", freq="2YS")])
@pytest.mark.parametrize("kept", [[], [3, 7, 399]])
def test_empty_partitions(by, kept):
    frame = register().assign(kept=lambda f: f.index.isin(kept))
    lazy = dd.from_pandas(frame, npartitions=5)
    frame, lazy = frame[frame["kept"]], lazy[lazy["kept"]]
    assert_same(frame, lazy, unit="name", by=by)
    assert_frame_equal(
        lazy.popsize.estimate(count="visits", by=by).compute(),
        frame.popsize.estimate(count="visits", by=by),
    )


DAYS = pd.Series(pd.date_range("1969-12-01", periods=40))


@pytest.mark.parametrize(
    "versions",
    [
        [pd.Series(range(-20, 20), dtype=t) for t in ("int64", "int8", float, "Int64", object)],
        [
            pd.Series(range(40)),
            pd.Series(map(Decimal, range(40))),
            pd.Series(range(40), dtype="category"),
        ],
        [pd.Series(np.arange(40) / 4, dtype=t) for t in ("float64", "float32", "Float64", object)],
        [pd.Series([2**63 + i for i in range(40)], dtype=t) for t in ("uint64", object)],
        [
            pd.Series([f"é\0{i}" * i for i in range(1, 41)], dtype=t)
            for t in (object, "string[pyarrow]", "string[python]")
        ],
        [DAYS.astype("M8[s]"), DAYS.astype("M8[ns]"), DAYS.astype(object)],
        [pd.Series([UUID(int=i) for i in range(40)])] * 2,
        [pd.Series([dt.date(2000 + i, 1, 1) for i in range(40)])] * 2,
        [pd.Series([(i, "a") for i in range(40)]), pd.Series([(i + 0.0, "a") for i in range(40)])],
    ],
)
def test_a_unit_is_one_unit_whatever_dtype_its_partitions_have(versions):
    lazy = partitioned(*(version.to_frame("id") for version in versions))
    result = lazy.popsize.frequencies(unit="id").compute()
    assert result.to_numpy().tolist() == [[len(versions), 40]]


def test_large_integers_stay_apart_beside_floats():
    large = pd.DataFrame({"id": [2**60 + i for i in range(50)]})
    lazy = partitioned(large, pd.DataFrame({"id": np.arange(20) + 0.5}), large)
    assert lazy.popsize.frequencies(unit="id").compute().to_numpy().tolist() == [[1, 20], [2, 50]]


def test_keys_that_are_integers_in_one_partition_and_floats_in_another():
    whole = pd.DataFrame({"id": range(30), "year": [2000, 2001, 2002] * 10})
    gaps = whole.mask(np.arange(60).reshape(30, 2) % 7 == 0)
    frame = pd.concat([whole, gaps])
    assert_same(frame, partitioned(whole, gaps), unit="id", by="year", missing="drop")


@pytest.mark.parametrize("dtype", [object, "string"])
def test_identifiers_that_are_text_in_some_partitions_only_are_pointed_out(dtype):
    lazy = partitioned(pd.DataFrame({"id": [7, 8]}), pd.DataFrame({"id": ["7", "x"]}, dtype=dtype))
    with pytest.warns(ps.PopsizeWarning, match="text in some partitions"):
        lazy.popsize.frequencies(unit="id").compute()


def test_open_classes():
    frame = pd.DataFrame({"id": [1, 2, 3, 1, 4, 2], "n": ["1", "2", " 2", "3+", ">4", "1"]})
    frame["flag"] = [False] * 5 + [True]
    lazy = dd.from_pandas(frame, npartitions=3)
    assert_same(frame, lazy, count="n")
    assert_same(frame, lazy, unit="id", count="n", censored="flag")
    assert_frame_equal(
        lazy.popsize.frequencies(count="n").popsize.estimate().compute(),
        frame.popsize.estimate(count="n"),
    )


def test_the_censored_column_is_promised_wherever_the_rows_could_need_it():
    lazy = dd.from_pandas(pd.DataFrame({"text": ["1", "2"], "number": [1, 2]}), npartitions=2)
    assert lazy.popsize.frequencies(count="text").compute()["censored"].tolist() == [False] * 2
    assert "censored" not in lazy.popsize.frequencies(count="number").compute()
    assert "censored" not in lazy.categorize(["text"]).popsize.frequencies(count="text").compute()


@pytest.mark.parametrize(
    "rows",
    [
        {"unit": "region"},
        {"unit": ["grade", "person"], "occasion": "region"},
        {"count": "band", "by": "clinic"},
        {"count": "visits", "frequency": "band"},
        {"count": "weight", "missing": "drop"},
        {"unit": "person", "count": "weight", "by": pd.Grouper(key="date", freq="2YS")},
        {"count": "visits", "censored": "top"},
    ],
    ids=str,
)
def test_bad_rows_raise_as_in_pandas_with_the_total(rows):
    frame = register()
    with pytest.raises(ps.DataError) as expected:
        frame.popsize.estimate(**rows)
    result = dd.from_pandas(frame, npartitions=4).popsize.estimate(**rows)
    with pytest.raises(ps.DataError) as found:
        result.compute()
    assert str(found.value) == str(expected.value)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"unit": "persn"}, "Did you mean 'person'"),
        ({"unit": "person", "by": pd.Grouper(key="clinic", freq="YS")}, "needs dates"),
        ({"unit": "person", "by": ["region", "region"]}, "twice"),
        ({}, "Say what the rows are"),
    ],
)
def test_mistakes_in_the_call_raise_at_once(rows, message):
    with pytest.raises(ps.OptionError, match=message):
        dd.from_pandas(register(), npartitions=2).popsize.estimate(**rows)


def test_only_the_needed_columns_are_read_from_parquet(tmp_path):
    frame = register().drop(columns=["name", "region", "grade"])
    dd.from_pandas(frame, npartitions=12).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    result = lazy.popsize.frequencies(unit="person", by=[lazy["date"].dt.year, "clinic"])
    expected = frame.popsize.frequencies(unit="person", by=[frame["date"].dt.year, "clinic"])
    assert_frame_equal(result.compute(), expected)
    reads = [e for e in result.expr.simplify().walk() if "ReadParquet" in type(e).__name__]
    assert {name for read in reads for name in read.columns} == {"person", "date", "clinic"}
    assert_same(frame, lazy, count="visits", by="clinic")
    assert_same(frame, lazy, unit="person", by=pd.Grouper(key="date", freq="2YS"))


ARROW = {
    "view": lambda text: text.cast(pa.string_view()),
    "bytes": lambda text: text.cast(pa.binary()),
    "binary view": lambda text: text.cast(pa.binary_view()),
    "runs": pc.run_end_encode,
    "uuid": lambda text: pa.ExtensionArray.from_storage(pa.uuid(), text.cast(pa.binary(16))),
    "decimal": lambda text: text.cast(pa.decimal128(20, 2)),
    "date": lambda text: text.cast(pa.int32()).cast(pa.date32()),
    "time": lambda text: text.cast(pa.int64()).cast(pa.time64("us")),
}


@pytest.mark.parametrize("kind", ARROW)
def test_arrow_types_as_units_occasions_and_strata(kind):
    frame = register()[["person", "clinic", "visits"]].abs()
    text = frame.map("{:016}".format).mask(np.arange(1200).reshape(400, 3) % 47 == 0)
    parts = [
        pd.DataFrame(
            {
                n: pd.arrays.ArrowExtensionArray(
                    ARROW[kind](pa.array(list(part[n]), pa.string(), from_pandas=True))
                )
                for n in part
            }
        )
        for part in (text, text[:150], text[150:])
    ]
    rows = {"unit": "person", "occasion": "visits", "by": "clinic", "missing": "drop"}
    expected = text.popsize.frequencies(**rows).iloc[:, 1:]
    assert_frame_equal(parts[0].popsize.frequencies(**rows).iloc[:, 1:], expected)
    if kind not in ("view", "binary view", "runs"):  # Dask makes no frame of these.
        lazy = partitioned(*parts[1:]).popsize.frequencies(**rows)
        assert_frame_equal(lazy.compute().iloc[:, 1:], expected)


def test_labels_from_the_index_or_from_before_a_filter():
    frame = register().set_index("date").sort_index()
    lazy = dd.from_pandas(frame, npartitions=3)
    found = lazy.popsize.frequencies(unit="person", by=lazy.index.year).compute()
    assert_frame_equal(found, frame.popsize.frequencies(unit="person", by=frame.index.year))
    frame = register()
    lazy = dd.from_pandas(frame, npartitions=3)
    found = lazy[lazy["visits"] > 1].popsize.frequencies(unit="person", by=lazy["clinic"]).compute()
    expected = frame[frame["visits"] > 1].popsize.frequencies(unit="person", by="clinic")
    assert_frame_equal(found, expected)


def tables(frame, **rows):
    for held in (frame, dd.from_pandas(frame, npartitions=6)):
        yield clean.run(*Plan.of(held, rows)).strata.table


def test_the_table_knows_its_number_of_occasions():
    frame = register().assign(day=np.arange(400))
    expected = frame.groupby("name")["date"].nunique().tolist()
    for table in tables(frame, unit="people", occasion="date", by="name"):
        assert table.occasions.tolist() == expected
    for table in tables(frame, unit="person", occasion="day", by="top"):
        assert table.occasions.tolist() == [MOST_OCCASIONS, frame["top"].sum()]


def test_the_table_knows_its_units_of_count_0():
    frame = register()
    unseen = frame[frame["visits"] == 0].groupby("clinic")["people"].sum().tolist()
    for table in tables(frame, count="visits", frequency="people", by="clinic"):
        assert table.zeros.tolist() == unseen
    for table in tables(frame, unit=["person", "clinic"], count="visits"):
        assert table.zeros == (frame.groupby(["person", "clinic"])["visits"].sum() == 0).sum()
    assert [table.zeros for table in tables(frame, unit="person")] == [None, None]
