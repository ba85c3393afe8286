"""Rows come out of the shuffle as they went in, and cannot be read on the way."""

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import partd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor  # noqa: F401
from popsize_accessor.kernels.hashing import row_hashes
from popsize_accessor.kernels.shares import split
from popsize_accessor.kernels.text import STRIDE
from popsize_accessor.tabulate.pickled import unpickled
from popsize_accessor.tabulate.shuffle import by_unit


def moved(lazy, **options):
    met = by_unit(lazy, send, list, lambda rows, *_: rows, **options)
    return pd.concat(unpickled(met.compute()))


def send(partition, number):
    return partition, row_hashes([partition["person"]]), len(partition)


@pytest.mark.parametrize("partitions", [1, 4, 18])
def test_the_rows_of_a_unit_meet_unchanged_and_in_order(partitions):
    number = np.random.default_rng(0).integers(0, 40, 180)
    frame = pd.DataFrame(
        {
            "person": pd.array([f"P{i}" for i in number], dtype="string[pyarrow]"),
            "wide": number << 50,
            "narrow": number.astype("uint64"),
            "gaps": pd.Series(number, dtype="Int32").mask(number > 30),
            "day": pd.to_datetime(number, unit="D", utc=True),
            "grade": pd.Categorical.from_codes(number % 3 - 1, ["z", "a", "unused"]),
        }
    ).rename_axis("row")
    lazy = dd.from_pandas(frame, npartitions=partitions)
    met = unpickled(by_unit(lazy, send, list, lambda *received: received).compute())
    assert [notes for _, notes, is_first in met if is_first] == [[180 // partitions] * partitions]
    assert sum(rows["person"].nunique() for rows, *_ in met) == frame["person"].nunique()
    assert all(rows.index.is_monotonic_increasing for rows, *_ in met)
    whole = moved(lazy)
    assert_frame_equal(whole.sort_index(), frame)


def test_integers_that_travel_in_different_widths_are_joined_exactly():
    frame = pd.DataFrame({"person": np.array([1, 2, 300, 1, 2**64 - 1, 2**63 + 1], "uint64")})
    lazy = dd.from_pandas(frame, npartitions=3)
    assert sorted(moved(lazy, ignore_index=True)["person"].tolist()) == sorted(
        frame["person"].tolist()
    )


def test_a_column_of_very_many_categories_keeps_its_order():
    areas = pd.CategoricalDtype(np.arange(5000)[::-1])
    frame = pd.DataFrame({"person": np.arange(90) % 50, "area": np.arange(90) % 7 * 600})
    frame = frame.astype(areas)
    lazy = dd.from_pandas(frame, npartitions=3)
    found = lazy.popsize.frequencies(unit="person", by="area").compute()
    assert_frame_equal(found, frame.popsize.frequencies(unit="person", by="area"))
    whole = moved(lazy)
    assert_frame_equal(whole.sort_index().astype(int), frame.astype(int))


def test_no_identifier_can_be_read_in_what_dask_puts_on_disk(monkeypatch, tmp_path):
    written = []

    class Watched(partd.File):
        def append(self, data, **options):
            written.extend(map(bytes, data.values()))
            super().append(data, **options)

    monkeypatch.setattr(partd, "File", Watched)
    monkeypatch.setattr(partd, "Buffer", lambda memory, file: file)
    frame = pd.DataFrame({"person": [f"Name {i % 70}" for i in range(100)]})
    with dask.config.set({"dataframe.shuffle.method": "disk", "temporary_directory": tmp_path}):
        found = dd.from_pandas(frame, npartitions=3).popsize.frequencies(unit="person").compute()
    assert found["frequency"].tolist() == [40, 30]
    assert sum(map(len, written)) > 700
    assert not any(b"Name " in data for data in written)


@pytest.mark.parametrize("size", [0, 2 * STRIDE + 5])
def test_a_long_partition_is_split_whole_and_in_order(size):
    hashes = np.random.default_rng(0).integers(0, 2**64, size, dtype=np.uint64)
    rows = np.arange(size)
    plain, nullable = split(hashes, 4, [rows, pd.array(rows, dtype="Int64")])
    for place in range(4):
        expected = rows[hashes >> np.uint64(62) == place].tolist()
        assert plain[place].tolist() == nullable[place].tolist() == expected
