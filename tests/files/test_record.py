"""The record knows whether the index still tells the row, and whether a file has changed."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import popsize_accessor as ps
from popsize_accessor.files.paths import FileStamp
from popsize_accessor.values.origin import record_of


def visits(rows):
    rng = np.random.default_rng(rows)
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, rows), "D")
    return pd.DataFrame(
        {
            "person": [f"p{n}" for n in rng.integers(0, rows, rows)],
            "year": np.sort(rng.integers(2022, 2025, rows)),
            "date": days.strftime("%Y-%m-%d"),
            "age": rng.integers(18, 80, rows),
            "country": "NL",
        }
    )


KEEP_THE_INDEX = {
    "nothing": lambda f: f,
    "filter": lambda f: f[f["age"] > 40],
    "slice": lambda f: f[::-3],
    "no rows": lambda f: f[:0],
    "sort": lambda f: f.sort_values("age"),
    "shuffle": lambda f: f.sample(frac=1, random_state=0),
    "new column": lambda f: f.assign(old=f["age"] > 60),
    "projection": lambda f: f[["date"]],
    "upper case": lambda f: f.assign(person=f["person"].str.upper()),
    "dates": lambda f: f.assign(date=pd.to_datetime(f["date"]).dt.to_period("M")),
    "lists": lambda f: f.assign(date=f["date"].str.split("-")),
    "renamed": lambda f: f.rename(columns=str.upper),
    "other types": lambda f: f.astype({"age": float, "person": "category", "date": object}),
}
LOSE_THE_INDEX = {
    "shuffle": lambda f: f.sample(frac=1, random_state=0, ignore_index=True),
    "sort": lambda f: f.sort_values("age", ignore_index=True),
    "sort within years": lambda f: f[["person", "year"]].sort_values(
        ["year", "person"], ignore_index=True
    ),
    "filter": lambda f: f[f["age"] > 40].reset_index(drop=True),
    "sort and filter": lambda f: f.sort_values("date", ignore_index=True).query("age > 40"),
    "shifted": lambda f: f.set_axis(f.index + 1),
    "named": lambda f: f.rename_axis("row"),
    "by a column": lambda f: f.set_index("person"),
    "twice": lambda f: pd.concat([f[:5], f[:5]]),
    "constant column alone": lambda f: f[["country"]],
}


@pytest.mark.parametrize("rows", [60, 9000])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_the_index_is_intact_only_while_rows_keep_their_labels(rows, is_lazy, save):
    save(visits(rows))
    frame = ps.read("data.csv", is_lazy)
    frame = frame.partitions[0].compute() if is_lazy else frame
    is_intact = record_of(frame).index_is_intact
    assert [name for name, step in KEEP_THE_INDEX.items() if not is_intact(step(frame))] == []
    assert [name for name, step in LOSE_THE_INDEX.items() if is_intact(step(frame))] == []


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], deadline=None)
@given(st.data(), st.lists(st.tuples(*[st.sampled_from("abcd")] * 2), min_size=1, max_size=12))
@pytest.mark.filterwarnings("ignore::popsize_accessor.ReadingWarning")
def test_an_index_is_intact_exactly_if_each_label_has_its_row(save, data, rows):
    save(pd.DataFrame(rows, columns=["person", "site"]))
    frame = ps.read("data.csv")
    changed = frame.iloc[data.draw(st.permutations(range(len(rows))))]
    if data.draw(st.booleans()):
        changed = changed.reset_index(drop=True)
    changed = changed[[data.draw(st.booleans()) for _ in rows]]
    assert record_of(frame).index_is_intact(changed) == changed.equals(frame.loc[changed.index])


@pytest.mark.usefixtures("small_pieces")
def test_a_partition_vouches_for_its_rows_alone(save):
    save(visits(300))
    lazy = ps.read("data.csv", lazy=True)
    parts = [part.compute() for part in lazy.partitions]
    assert not record_of(parts[0]).index_is_intact(parts[1])
    assert not record_of(lazy).index_is_intact(parts[0])
    assert record_of(lazy).joined([*map(record_of, parts)]).index_is_intact(pd.concat(parts))


def test_an_expected_column_of_a_wide_table_is_evidence(save):
    save(pd.DataFrame(np.arange(600).reshape(10, 60)).add_prefix("c"))
    frame = ps.read("data.csv", expect="c44")
    assert record_of(frame).index_is_intact(frame[["c44"]])


@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_file_that_is_no_longer_what_was_read_is_named(is_deleted, save):
    save("id,n\na,1\n")
    os.utime("data.csv", (0, 0))
    record, lazy = record_of(ps.read("data.csv")), ps.read("data.csv", lazy=True)
    assert record.input_files()[0].size == 9
    save("id,n\nb,2\n")
    if is_deleted:
        Path("data.csv").unlink()
    for step in (record.input_files, lazy.compute):
        with pytest.raises(ps.DataError, match=r"data\.csv .*since it was opened"):
            step()


def test_only_the_same_machine_goes_by_ctime():
    stamp = FileStamp(size=9, mtime_ns=1, ctime_ns=2, machine="here")
    assert not stamp.matches(stamp._replace(ctime_ns=3))
    assert stamp.matches(stamp._replace(ctime_ns=3, machine="there"))
    assert not stamp.matches(stamp._replace(mtime_ns=3, machine="there"))


@pytest.mark.parametrize("categories", [[], ["x1"]])
def test_a_column_of_one_file_has_gaps_for_the_others(categories, save, read):
    for n in range(4):
        save(f"id,x{n}\nP{n},{n}\n", f"{n}.csv")
    assert read("*.csv", categories=categories).columns["x1"] == [None, 1, None, None]
