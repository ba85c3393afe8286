"""Every layout and keyword on pandas, against counting by hand."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from popsize_accessor.kernels import codes, text
from popsize_accessor.kernels import count as counting
from popsize_accessor.kernels import factorize as matching

EXTREMES = [-(2**63), -(2**63) + 1, -(2**40), -1, 0, 1, 2**53, 2**53 + 1, 2**62, 2**63 - 1]
TEXTS = ["a", "A", "a ", "a\0", "a\0b", "a\0c", "7", "07", "é", "NA", "x" * 8, "x" * 9, "x" * 40]
KINDS = [
    ("int64", EXTREMES),
    ("int64", [-5, 0, 2**61]),
    ("int8", [-128, 0, 127]),
    ("uint8", [0, 200, 255]),
    ("uint64", [0, 5, 2**63, 2**64 - 1]),
    ("uint64", [0, 1, 2**62]),
    ("bool", [True, False]),
    ("boolean", [True, False, None]),
    ("Int64", [*EXTREMES, None]),
    ("int32[pyarrow]", [-3, 4, None]),
    ("float64", [0.0, -0.0, 1.0, 1.5, -2.0, None]),
    ("Float32", [1.0, 2.0, None]),
    (object, [*TEXTS, None]),
    (object, ["\ud800", "a\0b", "a\0c"]),
    (object, [2**70, 2**70 + 1, 3]),
    ("string[python]", [*TEXTS, None]),
    ("string[pyarrow]", [*TEXTS, None]),
    (pd.ArrowDtype(pa.string()), [*TEXTS, None]),
    (pd.CategoricalDtype(["b", "unused", "a"]), ["a", "b", None]),
    ("M8[ns]", [pd.Timestamp("1700"), pd.Timestamp("2200"), pd.Timestamp(1), None]),
    ("period[M]", [pd.Period("2001-01"), pd.Period("1960-05"), None]),
]


@st.composite
def frames(draw):
    size = draw(st.integers(0, 40))

    def column(dtype, values):
        picks = draw(st.lists(st.sampled_from(values), min_size=size, max_size=size))
        return pd.Series(picks, dtype=dtype)

    columns = {name: column(*draw(st.sampled_from(KINDS))) for name in "uvogh"}
    columns["n"] = column("Int64", [0, 1, 2, 3, 10**9, None])
    columns["f"] = column("float64", [0, 1, 5, 10**12, None])
    return pd.DataFrame(columns).set_axis(np.arange(size)[::-1] // 2)


def records(frame):
    columns = [[None if pd.isna(v) else v for v in frame[name].astype(object)] for name in frame]
    return [dict(zip(frame.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def by_hand(frame, by, unit=(), occasion=(), count=None, frequency=None):
    needed = [name for name in (*unit, *occasion, count, frequency) if name]
    units = defaultdict(list)
    for place, row in enumerate(records(frame)):
        if all(row[name] is not None for name in needed):
            who = tuple(row[name] for name in unit) if unit else place
            units[tuple(row[name] for name in by), who].append(row)
    cells = Counter()
    for (stratum, _), rows in units.items():
        if count:
            times = sum(row[count] for row in rows)
        else:
            times = len({tuple(r[name] for name in occasion) for r in rows} if occasion else rows)
        cells[stratum, times] += (rows[0][frequency] if frequency else 1) if times else 0
    return {stratum for stratum, _ in units} if by else {()}, +cells


@pytest.mark.parametrize(
    "rows",
    [
        {"unit": ["u"]},
        {"unit": ["u", "v"]},
        {"unit": ["u"], "occasion": ["o"]},
        {"unit": ["u"], "occasion": ["o", "v"]},
        {"unit": ["u", "v"], "count": "n"},
        {"count": "n"},
        {"count": "n", "frequency": "f"},
    ],
    ids=str,
)
@settings(max_examples=25)
@given(frame=frames(), by=st.sampled_from([[], ["g"], ["g", "h"]]))
def test_counting_is_exact(rows, frame, by):
    before = frame.copy()
    result = frame.popsize.frequencies(by=by, missing="drop", **rows)
    strata, cells = by_hand(frame, by, **rows)
    found = {(tuple(r[n] for n in by), r["count"]): r["frequency"] for r in records(result)}
    assert len(found) == len(result)
    assert {stratum for stratum, _ in found} == strata
    assert +Counter(found) == cells
    assert result.dtypes[by].equals(frame.dtypes[by])
    assert result.index.equals(pd.RangeIndex(len(result)))
    assert_frame_equal(frame, before)


@pytest.fixture
def long_column_paths(monkeypatch):
    """Make a few hundred rows take the paths of millions."""
    for module in (codes, counting, matching, text):
        monkeypatch.setattr(module, "STRIDE", 16)
    monkeypatch.setattr(matching, "_SAMPLE", 8)
    monkeypatch.setattr(matching, "_VARIED", 0)


@pytest.mark.usefixtures("long_column_paths")
@pytest.mark.parametrize("hashes_collide", [False, True])
@pytest.mark.parametrize("rows", [{}, {"occasion": ["o"]}, {"count": "n"}], ids=str)
@pytest.mark.parametrize(
    "spell",
    [
        lambda u: u,
        lambda u: u * 0x1E3779B97F4A7C15,
        # Scrambled, these differ in their last bits alone.
        lambda u: u.astype("uint64") * np.uint64(pow(int(text.ODD), -1, 2**64)),
        lambda u: u / 7,
        lambda u: u.map("{:011}".format),
        lambda u: u.map(lambda i: "ü" * (i % 13) + str(i)).where(u % 11 > 0),
        lambda u: pd.to_datetime(u * 10**15),
    ],
)
def test_long_columns_are_exact_even_if_hashes_collide(spell, rows, hashes_collide, monkeypatch):
    if hashes_collide:
        for module in (matching, text):
            monkeypatch.setattr(module, "mix", lambda words: words << np.uint64(62))
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({name: rng.integers(0, 4, 600) for name in "gon"})
    frame["u"] = spell(pd.Series(rng.integers(0, 90, 600) * rng.integers(0, 2, 600)))
    frame = pd.concat([frame[5:250], frame[300:]])
    result = frame.popsize.frequencies(unit="u", by="g", missing="drop", **rows)
    found = {((g,), count): frequency for g, count, frequency in result.to_numpy().tolist()}
    assert found == by_hand(frame, ["g"], ["u"], **rows)[1]


def test_strata_are_sorted_with_missing_keys_last():
    frame = pd.DataFrame(
        {
            "grade": pd.Categorical(["a", None, "z", "z", "z"], ["z", "unused", "a"]),
            "area": ["x", "x", None, "y", "b"],
            "n": 1,
        }
    )
    result = frame.popsize.frequencies(count="n", by=["grade", "area"])
    expected = frame.iloc[[4, 3, 2, 0, 1], :2].reset_index(drop=True)
    assert_frame_equal(result[["grade", "area"]], expected)


DATES = pd.Series(
    pd.Timestamp("1968-03-07") + pd.to_timedelta(np.arange(300) ** 2 % 1999 * 17, "h"), name="date"
)


@pytest.mark.parametrize(
    "options",
    [
        {"freq": "YS"},
        {"freq": "ME"},
        {"freq": "2QS"},
        {"freq": "W"},
        {"freq": "10D", "closed": "right"},
        {"freq": "500h", "origin": "epoch", "offset": "3h", "label": "right"},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "dates",
    [
        DATES,
        DATES.astype("M8[s]"),
        DATES.dt.tz_localize("UTC").dt.tz_convert("America/New_York"),
        DATES.astype("timestamp[us][pyarrow]"),
    ],
)
def test_a_grouper_bins_as_pandas_does(dates, options):
    frame = dates.to_frame().assign(n=1)
    sizes = frame.groupby(pd.Grouper(key="date", **options)).size()
    frame = frame.reindex(range(303)).assign(n=1)
    result = frame.popsize.frequencies(count="n", by=pd.Grouper(key="date", **options))
    assert result["date"][:-1].tolist() == sizes.index[sizes > 0].tolist()
    assert result["frequency"].tolist() == [*sizes[sizes > 0], 3]
    assert result["date"].dtype == dates.dtype


@pytest.mark.parametrize(
    ("values", "freq"), [(DATES - DATES[5], "90D"), (DATES.dt.to_period("h"), "D")]
)
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_a_grouper_takes_durations_and_periods(values, freq):
    frame = pd.DataFrame({"n": 1}, index=pd.Index(values)).sort_index()
    sizes = frame.groupby(pd.Grouper(freq=freq)).size()
    result = frame.popsize.frequencies(count="n", by=pd.Grouper(freq=freq))
    assert dict(zip(result["date"], result["frequency"], strict=True)) == dict(sizes[sizes > 0])


def test_a_series_of_counts_takes_levels_and_aligned_series():
    index = pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)], names=["site", "bird"])
    counts = pd.Series([1, 1, 4], index=index)
    expected = [["a", 1, 2], ["b", 4, 1]]
    reversed_sites = index.to_frame()["site"].iloc[::-1]
    for by in ("site", pd.Grouper(level=0), reversed_sites):
        assert counts.popsize.frequencies(by=by).to_numpy().tolist() == expected


def test_a_plain_table_takes_its_other_columns_as_strata():
    table = pd.DataFrame({"status": list("bab"), "count": ["3+", 1, 1], "frequency": [2, 5, 7]})
    result = table.popsize.frequencies()
    assert result.to_numpy().tolist() == [["a", 1, 5, False], ["b", 1, 7, False], ["b", 3, 2, True]]
    assert_frame_equal(result.popsize.frequencies(), result)
    assert result.popsize.estimate()["status_"].tolist() == ["a", "b"]


def test_a_stratum_of_zeros_stays_as_empty():
    frame = pd.DataFrame({"g": ["a", "b", "b"], "n": [0, 0, 2]})
    result = frame.popsize.estimate(count="n", by="g")
    assert result[["observed", "status"]].to_numpy().tolist() == [[0, "empty"], [1, "ok"]]


def test_one_huge_count_costs_one_cell():
    frame = pd.DataFrame({"g": np.arange(5000), "n": 2**53})
    assert frame.popsize.frequencies(count="n", by="g")["count"].tolist() == [2**53] * 5000
