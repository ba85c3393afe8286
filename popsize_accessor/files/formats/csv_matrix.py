"""Wide text files of counts, whose many columns are parsed as one block of numbers."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.files import spelling
from popsize_accessor.files.formats.csv_rows import TextPiece
from popsize_accessor.files.header import COLUMNS_JUDGED
from popsize_accessor.files.tables import Piece, RawTable
from popsize_accessor.kernels.csv_bytes import parse_count_rows

#: Fewer columns than this are as quickly read one by one.
LEAST_COLUMNS = 100
# So many cells at a time stay in the processor's cache.
_CELLS_AT_A_TIME = 2**16
_COUNT = re.compile(r"|NA|(0|[1-9]\d{0,14})(\.0)?")


class CountBlock(NamedTuple):
    """The counts, and the table with one column in their place, which numbers their rows."""

    table: RawTable
    columns: slice
    counts: np.ndarray

    def spelled_out(self, columns: Sequence[pa.Array]) -> list[pa.Array]:
        """Put the first counts among the columns of a piece of ``table``, to judge its rows by."""
        at = self.columns.start
        rows = columns[at].cast(pa.int64())
        counts = self.counts[:, :COLUMNS_JUDGED].T
        spelled = [spelling.to_text(pa.array(column).take(rows)) for column in counts]
        return [*columns[:at], *spelled, *columns[at + 1 :]]

    def restored(self, frame: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        """Put the counts into the frame that was read from ``table``."""
        rows, counts = frame[names[0]], self.counts
        if rows.isna().any():
            counts = np.vstack([counts, np.full(len(names), np.nan)])
        if len(rows) != len(counts) or rows.isna().any():
            counts = counts[rows.astype("Int64").to_numpy(int, na_value=-1)]
        at = frame.columns.get_loc(names[0])
        block = pd.DataFrame(counts, columns=names, copy=False)
        return pd.concat([frame.iloc[:, :at], block, frame.iloc[:, at + 1 :]], axis=1)


def block_of(table: RawTable, aside: Collection[int]) -> CountBlock | None:
    """Take out the longest run of columns, but those ``aside``, if it holds only plain counts."""
    pieces = [piece for piece in table.pieces if isinstance(piece, TextPiece) and not piece.strays]
    top = [row for row in table.top or () if len(row) >= len(table.header)][:3]
    if len(table.header) <= LEAST_COLUMNS or not top or len(pieces) < len(table.pieces):
        return None
    is_count = [
        at > 0 and at not in aside and all(map(_COUNT.fullmatch, cells))
        for at, cells in enumerate(zip(*top, strict=False))
    ]
    runs = [
        [*run] for counts, run in groupby(range(len(table.header)), is_count.__getitem__) if counts
    ]
    run = max(runs, key=len, default=[])
    if len(run) < LEAST_COLUMNS or table.delimiter not in (",", ";", "\t", "|"):
        return None
    start, stop, mark = run[0], run[-1] + 1, table.delimiter.encode()
    point = b".0" if any("." in cell for cell in top[0][start:stop]) else b""
    counts = np.empty((sum(piece.rows for piece in pieces), len(run)), float if point else np.int64)
    narrow: list[Piece] = []
    rows, step = 0, _CELLS_AT_A_TIME // len(run) + 1
    for piece in pieces:
        parted = _split_off_counts(piece.data(), mark, start, len(run), rows)
        if parted is None:
            return None
        for at in range(0, len(parted[1]), step):
            lines = parted[1][at : at + step]
            if (numbers := parse_count_rows(lines, mark, point)) is None:
                return None
            counts = counts.astype(np.result_type(counts, numbers), copy=False)
            counts[rows : (rows := rows + len(lines))] = numbers.reshape(-1, len(run))
        narrow.append(replace(piece, block=parted[0], width=piece.width - len(run) + 1))
    header = [*table.header[: start + 1], *table.header[stop:]]
    top = [[*row[:start], "0", *row[stop:]] for row in table.top or ()]
    return CountBlock(
        replace(table, header=header, pieces=narrow, top=top), slice(start, stop), counts[:rows]
    )


def _split_off_counts(
    data: bytes, mark: bytes, start: int, width: int, first: int
) -> tuple[bytes, list[bytes]] | None:
    """Return the text with a number in place of each row's counts, and the counts."""
    sign = re.escape(mark)
    before = re.compile(rb'(?:(?:"[^"]*")*+[^"%s]*+%s){%d}' % (sign, sign, start))
    lines = []
    counts: list[bytes] = []
    for line in data.splitlines():
        if (labels := before.match(line)) is None:
            if line.count(b'"') % 2 or line.count(mark) >= width:
                return None
            lines.append(line)
            continue
        rest = line[labels.end() :]
        if (beyond := rest.count(mark) + 1 - width) < 0:
            return None
        row_counts = rest.rsplit(mark, beyond)[0]
        number = b"%d" % (first + len(counts)) if row_counts.strip(mark) else b""
        lines.append(labels[0] + number + rest[len(row_counts) :])
        counts += [row_counts] if number else []
    return b"\n".join([*lines, b""]), counts
