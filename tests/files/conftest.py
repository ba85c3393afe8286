"""Synthetic files in an empty folder, and a reading that is checked against the lazy one."""

import warnings

import pandas as pd
import pytest

import popsize_accessor as ps
from popsize_accessor.files import tables
from popsize_accessor.values.origin import record_of
from tests.pipeline.conftest import popsize, register, save  # noqa: F401


class Outcome:
    def __init__(self, frame):
        self.frame, self.record = frame, record_of(frame)
        self.left_out = self.record.accounting().left_out
        self.findings = {finding.code: finding for finding in self.record.findings()}
        cells = frame.astype(object).where(frame.notna(), None)
        self.columns = {name: cells[name].tolist() for name in frame.columns}


@pytest.fixture
def read(save):  # noqa: F811
    """Read eagerly and lazily, and require the same rows, types, places and findings of both."""

    def both(paths="data.csv", **keywords):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ps.ReadingWarning)
            eager, lazy = (ps.read(paths, is_lazy, **keywords) for is_lazy in (False, True))
        parts = [part.compute(scheduler="sync") for part in lazy.partitions]
        whole = pd.concat(parts)
        assert list(map(str, lazy.dtypes)) == list(map(str, eager.dtypes))
        assert whole.index.is_monotonic_increasing
        assert whole.index.is_unique
        pd.testing.assert_frame_equal(whole.reset_index(drop=True).astype(eager.dtypes), eager)
        ours, theirs = record_of(eager), record_of(lazy).joined([*map(record_of, parts)])
        assert (ours.accounting(), ours.findings()) == (theirs.accounting(), theirs.findings())
        assert ours.table_of(eager.index).tolist() == theirs.table_of(whole.index).tolist()
        assert [*map(ours.locate, eager.index[::7])] == [*map(theirs.locate, whole.index[::7])]
        return Outcome(eager)

    return both


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(tables, "PIECE_BYTES", 1500)
    monkeypatch.setattr(tables, "PIECE_ROWS", 40)
    monkeypatch.setattr(tables, "PARTITION_ROWS", 70)
