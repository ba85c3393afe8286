"""An input that is cut into partitions gives exactly the result of a small one."""

import csv
import gzip
import tempfile
from contextlib import nullcontext

import pandas as pd
import pytest

from popsize_accessor import parallel
from popsize_accessor.files import tables, to_frame
from popsize_accessor.pipeline import prepare

LINE = "estimate data.csv --unit person --date date --period quarter --by region --drop-duplicates"


@pytest.fixture
def untidy(register):
    """Month-first dates, of which the early pieces hold only ambiguous ones, and other faults."""
    rows = register.sort_values("date", key=lambda days: days.dt.day)
    rows = pd.concat([rows, rows[:7], rows[10:70].assign(person="0"), rows[:3].assign(person="")])
    rows = pd.concat([rows, rows[:2].assign(person=["ab", "AB"])])
    return rows.assign(date=rows["date"].dt.strftime("%m/%d/%Y"), note='two\n"lines"')


@pytest.fixture
def shrink(monkeypatch):
    def apply():
        monkeypatch.setattr(tables, "PIECE_BYTES", 3000)
        monkeypatch.setattr(tables, "PIECE_ROWS", 60)
        monkeypatch.setattr(tables, "PARTITION_ROWS", 60)
        monkeypatch.setattr(prepare, "LARGE", 0)

    return apply


def notes(outcome):
    return [line for line in outcome.err.splitlines() if not line.endswith(" ...")]


WRITERS = {
    "text": lambda f: f.to_csv(index=False, quoting=csv.QUOTE_ALL),
    "joined exports": lambda f: (
        f[:90].to_csv(index=False) + f[90:].iloc[:, ::-1].to_csv(index=False)
    ),
    "ditto marks": lambda f: (
        f.assign(note=["?" * (n % 70 == 9) for n in range(len(f))])
        .to_csv(index=False)
        .replace("?", '"')
    ),
    "gzip": lambda f: gzip.compress(f.to_csv(index=False).encode("utf-16")),
    "parquet": lambda f: f.to_parquet(index=False, row_group_size=50),
    "one row group": lambda f: f.to_parquet(index=False),
}


@pytest.mark.parametrize("way", WRITERS)
def test_dask_gives_the_same_rows_and_notes(
    way, untidy, save, popsize, shrink, monkeypatch, tmp_path
):
    save(WRITERS[way](untidy))
    direct = popsize(LINE)
    shrink()
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    steps = []
    monkeypatch.setattr(parallel, "progress", lambda *_: nullcontext(lambda: steps.append(1)))
    pieced = popsize(LINE)
    assert len(steps) > 10
    assert (pieced.out, notes(pieced)) == (direct.out, notes(direct))
    assert list(scratch.iterdir()) == []


def test_a_large_file_of_counts(register, save, popsize, shrink):
    save(pd.concat([register] * 2).assign(visits=lambda f: f.index % 4))
    line = "estimate data.csv --count visits --by region"
    direct = popsize(line)
    shrink()
    assert popsize(line).out == direct.out


def test_a_cluster_gives_the_same_whether_or_not_it_sees_the_files(
    untidy, save, popsize, shrink, monkeypatch
):
    from distributed import LocalCluster

    save(WRITERS["text"](untidy[:200]))
    save(WRITERS["parquet"](untidy[200:]), "more.parquet")
    direct = popsize(LINE, "more.parquet")
    shrink()
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **options) as local:
        line = f"{LINE} more.parquet --scheduler {local.scheduler_address}"
        outcomes = [popsize(line)]
        # No two looks at a file agree, as when the workers have another disk.
        monkeypatch.setattr(to_frame, "_stamps", lambda paths: [None for _ in paths])
        outcomes.append(popsize(line))
    assert [(o.out, notes(o)) for o in outcomes] == [(direct.out, notes(direct))] * 2
