"""Parquet's own types, and Delta Lake's log."""

import json
import uuid
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest

import popsize_accessor as ps

pytestmark = pytest.mark.usefixtures("save")
ID = uuid.UUID(int=2**100 + 7)
WRITES_VIEWS = pytest.mark.skipif(pa.cpp_version_info.major < 21, reason="Arrow cannot write it")


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        (pa.array([ID.bytes, None], pa.uuid()), [str(ID), None]),
        (pa.array([b"v1", b"\xff1", b"\n1"]), ["v1", "0xff31", "0x0a31"]),
        (pa.array([Decimal("100.00"), Decimal("1.50")]), ["100", "1.5"]),
        (pa.array([Decimal(10**20)]), [str(10**20)]),
        pytest.param(pa.array(["a", None], pa.string_view()), ["a", None], marks=WRITES_VIEWS),
        (pa.array([2**62 + 1, None]), [str(2**62 + 1), None]),
        (pa.array([2**64 - 1], pa.uint64()), [str(2**64 - 1)]),
        (pa.array([True, None]), ["True", None]),
        (pa.array([0, 86_401], pa.timestamp("s")), ["1970-01-01", "1970-01-02 00:00:01"]),
        (pa.array([54_000], pa.timestamp("s", "+09:00")), ["1970-01-02"]),
        (pa.array([[1, 2]]), ["[1, 2]"]),
        (pa.nulls(1), [None]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
@pytest.mark.parametrize("categories", [[], ["id"]])
def test_a_value_is_the_same_unit_as_its_text(values, texts, categories, read):
    parquet.write_table(pa.table({"id": values}), "a.parquet")
    parquet.write_table(pa.table({"id": pa.array(texts, pa.string())}), "b.parquet")
    assert read("*.parquet", numbers=False, categories=categories).columns["id"] == texts * 2
    assert read("a.parquet", categories=categories).frame["id"].nunique() == len({*texts} - {None})


@pytest.mark.parametrize(
    ("freq", "text"),
    [
        ("D", "2024-03-31"),
        ("M", "2024-03"),
        ("Q", "2024-Q1"),
        ("Y", "2024"),
        ("Q-MAR", "2024-01-01/2024-03-31"),
    ],
)
def test_a_period_is_spelled_as_dates_are_read(freq, text, read):
    pd.DataFrame({"when": pd.PeriodIndex(["2024-03-31", None], freq=freq)}).to_parquet("a.parquet")
    assert read("a.parquet").columns == {"when": [text, None]}


@pytest.mark.parametrize("index", [range(1, 401, 2), [5] * 200])
@pytest.mark.parametrize("group", [30, 200])
@pytest.mark.usefixtures("small_pieces")
def test_only_a_named_index_is_a_column(index, group, read):
    days = pd.date_range("2024-01-01", periods=7, freq="2D").date[[n % 7 for n in range(200)]]
    frame = pd.DataFrame({"day": days}, index)
    frame.to_parquet("a.parquet", row_group_size=group)
    assert read("a.parquet", categories="day").columns == {"day": [*map(pd.Timestamp, days)]}
    frame.rename_axis("count").to_parquet("a.parquet", row_group_size=group)
    assert read("a.parquet").columns["count"] == list(index)


def delta_table(*commits):
    Path("lake/_delta_log").mkdir(parents=True)
    for year, name in ((2023, "old"), (2024, "new one"), (2024, "unfinished")):
        Path(f"lake/year={year}").mkdir(exist_ok=True)
        pd.DataFrame({"id": [name]}).to_parquet(f"lake/year={year}/{name}.parquet")
    for version, actions in enumerate(commits):
        if actions:
            Path(f"lake/_delta_log/{version:020}.json").write_text(
                "\n".join(map(json.dumps, actions))
            )


OLD, NEW = {"path": "year=2023/old.parquet"}, {"path": "year=2024/new%20one.parquet"}


@pytest.mark.parametrize("paths", ["lake", "lake/*", "lake/**/*.parquet"])
@pytest.mark.parametrize("has_checkpoint", [False, True])
def test_only_the_current_files_of_a_delta_table_count(paths, has_checkpoint, read):
    delta_table([] if has_checkpoint else [{"add": OLD}], [{"remove": OLD}, {"add": NEW}])
    if has_checkpoint:
        parquet.write_table(pa.table({"add": [OLD]}), f"lake/_delta_log/{0:020}.checkpoint.parquet")
    found = read(paths)
    assert (found.columns, found.findings) == ({"id": ["new one"], "year": [2024]}, {})


@pytest.mark.parametrize(
    "commits",
    [
        [[{"add": OLD | {"deletionVector": {"pathOrInlineDv": "x"}}}]],
        [[{"add": OLD}, {"metaData": {"configuration": {"delta.columnMapping.mode": "name"}}}]],
        [[], [{"add": NEW}]],
        [[{"add": {"path": "absent.parquet"}}]],
    ],
)
def test_a_delta_table_that_would_be_misread_is_refused(commits):
    delta_table(*commits)
    with pytest.raises(ps.DataError, match="Delta Lake"):
        ps.read("lake")
