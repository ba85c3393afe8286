"""Put the pieces of all tables together, in a pandas frame or in the partitions of a Dask frame."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import pairwise
from operator import call
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.errors import DataError
from popsize_accessor.files import column_types, tables
from popsize_accessor.files.column_types import ColumnTypes, TypeSurvey
from popsize_accessor.files.formats.detect import naming_faults
from popsize_accessor.files.paths import FileStamp
from popsize_accessor.files.pieces import DataRows, PlacedPiece, read_piece
from popsize_accessor.files.record import FileRecord, OpenedFiles
from popsize_accessor.files.repeated_headers import ColumnOrder
from popsize_accessor.table import Ints
from popsize_accessor.values.ledger import Ledger
from popsize_accessor.values.origin import RECORD

if TYPE_CHECKING:
    import dask.dataframe as dd
    from distributed import Future

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Task = Callable[[], pd.DataFrame]
_MOST_THREADS = 8


def eager(
    pieces: Sequence[PlacedPiece], types: ColumnTypes, as_numbers: bool
) -> tuple[pd.DataFrame, dict[int, Ledger], Ints]:
    """Read all rows. Also return the ledger of each piece, and the labels that no row has."""
    parts = list(_in_threads(partial(read_piece, types=types), pieces))
    for at, placed in enumerate(pieces):
        if not placed.is_first and (order := parts[at - 1].column_order):
            parts[at] = read_piece(replace(placed, column_order=order), types)
    types = _surveyed(types, as_numbers, pieces, parts.__getitem__)
    dropped, ledgers = [np.zeros(0, np.int64)], {}
    for placed, part in zip(pieces, parts, strict=True):
        unused = np.arange(len(part.keep), placed.piece.rows)
        dropped += [placed.start + np.flatnonzero(~part.keep), placed.start + unused]
        ledgers[placed.start] = part.ledger
    return _frame(parts, types, in_threads=True), ledgers, np.concatenate(dropped)


def lazy(
    pieces: Sequence[PlacedPiece], types: ColumnTypes, opened: OpenedFiles, as_numbers: bool
) -> dd.DataFrame:
    """Make a Dask frame."""
    import dask
    import dask.dataframe as dd
    from dask.dataframe.utils import clear_known_categories

    pieces, order = list(pieces), None
    for at, placed in enumerate(pieces):
        pieces[at] = placed = replace(placed, column_order=None if placed.is_first else order)
        may_reorder = placed.may_repeat_header and not placed.is_last
        order = read_piece(placed, types).column_order if may_reorder else placed.column_order
    next_orders = {placed.start: after.column_order for placed, after in pairwise(pieces)}
    planned = types if as_numbers else column_types.trusting_names(types)
    types = _surveyed(planned, as_numbers, pieces, lambda at: read_piece(pieces[at], planned))

    groups: list[list[PlacedPiece]] = [[]]
    most, size = min(tables.PARTITION_ROWS, tables.PARTITION_CELLS // len(types)), 0
    for placed in pieces:
        if groups[-1] and size + placed.piece.rows > 1.1 * most:
            groups, size = [*groups, []], 0
        groups[-1].append(placed)
        size += placed.piece.rows

    def task(group: list[PlacedPiece]) -> _Task:
        # A partial hides the pieces from Dask, which would take every dataclass in them apart.
        orders = [next_orders.get(placed.start) for placed in group]
        return partial(_partition, group, orders, types, opened)

    tasks = _within_reach(groups, task)
    meta = clear_known_categories(_frame([], types).set_axis(pd.Index([], dtype="int64")))
    meta.attrs[RECORD] = FileRecord.of(opened)
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_map(call, tasks, meta=meta, label="popsize-read", enforce_metadata=False)


def _partition(
    pieces: Sequence[PlacedPiece],
    next_orders: Sequence[ColumnOrder | None],
    types: ColumnTypes,
    opened: OpenedFiles,
) -> pd.DataFrame:
    paths = {placed.piece.path for placed in pieces}
    for file in opened.files:
        if file.path in paths:
            file.require_unchanged()
    parts = [read_piece(placed, types) for placed in pieces]
    labels, ledgers = [np.zeros(0, np.int64)], {}
    for placed, part, expected in zip(pieces, parts, next_orders, strict=True):
        if part.column_order != expected and not placed.is_last:
            raise DataError(
                f"{placed.table.name} has a second header with other columns. Split the file there."
            )
        labels.append(placed.start + np.flatnonzero(part.keep))
        ledgers[placed.start] = part.ledger
    frame = _frame(parts, types)
    frame.index = pd.Index(np.concatenate(labels), copy=False)
    frame.attrs[RECORD] = FileRecord.of_frame(frame, opened, ledgers)
    return frame


def _frame(parts: Sequence[DataRows], types: ColumnTypes, in_threads: bool = False) -> pd.DataFrame:
    """Join the parts, emptying them. One gap stands for all parts in a row that lack a column."""

    def conform(part: DataRows) -> None:
        for name, values in part.columns.items():
            part.columns[name] = column_types.conformed(values, types[name])

    chunks: dict[str, list[pa.Array]] = {name: [] for name in types}
    filled, start = dict.fromkeys(types, 0), 0

    def leave_gap(name: str, stop: int) -> None:
        if stop > filled[name]:
            chunks[name].append(column_types.conformed(pa.nulls(stop - filled[name]), types[name]))

    list(_in_threads(conform, parts) if in_threads else map(conform, parts))
    for part in parts:
        stop = start + part.rows
        for name, values in part.columns.items():
            leave_gap(name, start)
            chunks[name].append(values)
            filled[name] = stop
        part.columns.clear()
        start = stop
    for name in types:
        leave_gap(name, start)
    arrays = {name: column_types.joined(chunks.pop(name), types[name]) for name in types}
    return pd.DataFrame(arrays, copy=False)


def _in_threads(step: Callable[[_Item], _Result], items: Sequence[_Item]) -> Iterator[_Result]:
    """Work on the local cores. Arrow lets go of the interpreter, and Dask is slow to import."""
    if len(items) < 2:
        yield from map(step, items)
        return
    pool = ThreadPoolExecutor(min(pa.cpu_count(), os.cpu_count() or 1, _MOST_THREADS))
    try:
        yield from pool.map(step, items)
    finally:
        pool.shutdown(cancel_futures=True)


def _surveyed(
    types: ColumnTypes,
    as_numbers: bool,
    pieces: Sequence[PlacedPiece],
    rows_of: Callable[[int], DataRows],
) -> ColumnTypes:
    """Go through the pieces for as long as some column of text may be one of numbers or years."""
    survey = TypeSurvey(types, as_numbers)

    def add(at: int) -> None:
        if not survey.is_settled:
            part = rows_of(at)
            survey.add(part.columns, part.rows, pieces[at].table.decimal)

    if not survey.is_settled:
        list(_in_threads(add, range(len(pieces))))
    return survey.types()


def _within_reach(
    groups: Sequence[list[PlacedPiece]], task: Callable[[list[PlacedPiece]], _Task]
) -> list[_Task | Future]:
    """Make a task of each group. Rows of files that some worker cannot see are sent along."""
    client = None
    if "distributed" in sys.modules:
        with suppress(ValueError):
            client = sys.modules["distributed"].default_client()
    if client is None or client.asynchronous:
        return list(map(task, groups))
    paths = list({path for group in groups for placed in group if (path := placed.piece.path)})
    workers = client.run(_stamps, paths).values()
    shared = {
        path
        for at, (path, ours) in enumerate(zip(paths, _stamps(paths), strict=True))
        if all(_are_alike(ours, theirs[at]) for theirs in workers)
    }

    def loaded(placed: PlacedPiece) -> PlacedPiece:
        if placed.piece.path is None or placed.piece.path in shared:
            return placed
        with naming_faults(placed.table.name):
            return replace(placed, piece=tables.PieceInMemory(placed.piece.read()))

    return [
        task(group)
        if all(placed.piece.path in shared for placed in group) or not workers
        else client.scatter([task(list(map(loaded, group)))], hash=False)[0]
        for group in groups
    ]


def _are_alike(ours: FileStamp | None, theirs: FileStamp | None) -> bool:
    return ours is not None and theirs is not None and ours.matches(theirs)


def _stamps(paths: Iterable[Path]) -> list[FileStamp | None]:
    def stamp(path: Path) -> FileStamp | None:
        try:
            return FileStamp.of(path)
        except OSError:
            return None

    return list(map(stamp, paths))
