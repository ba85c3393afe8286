"""Read one piece, keep its rows of data, and count the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from popsize_accessor.errors import DataError
from popsize_accessor.files import cells, headers, notes, repeats
from popsize_accessor.files.columns import Column
from popsize_accessor.files.formats import naming_faults
from popsize_accessor.files.record import OVERFULL, Tally
from popsize_accessor.files.tables import Options, Piece
from popsize_accessor.table import Ints, Mask


@dataclass(frozen=True, eq=False)
class Heading:
    """What the pieces of one table share."""

    name: str
    header: Sequence[str]
    #: The frame's name for each column.
    names: Sequence[str | None]
    is_typed_by_hand: bool
    #: The decimal mark, if it is known.
    decimal: str | None
    options: Options


@dataclass(frozen=True, eq=False)
class Job:
    """A piece and its place: ``start`` labels its first row, which is about ``row`` of its file."""

    piece: Piece
    heading: Heading
    start: int
    row: int
    is_first: bool
    is_last: bool
    #: How a header in an earlier piece arranged the columns, if not as the first did.
    arrangement: repeats.Arrangement | None = None


class Kept(NamedTuple):
    """The rows of data of a piece, and the arrangement that holds for the next."""

    columns: dict[str, pa.Array]
    keep: Mask
    tally: Tally
    arrangement: repeats.Arrangement | None


def read(job: Job, plan: Mapping[str, Column]) -> Kept:
    """Read a piece. Text is cleaned, but not yet of its column's type."""
    heading = job.heading
    planned = [plan.get(name or "") for name in heading.names]
    with naming_faults(heading.name):
        found = job.piece.read([at for at, own in enumerate(planned) if own and own.is_category])
    if len(found.columns[0]) > job.piece.rows:
        raise DataError(f"{heading.name} changed while it was being read.")
    columns, padded = _cleaned(found.columns, planned)
    tally = Tally(len(columns[0]))
    keep, arrangement = np.ones(tally.length, bool), None

    def note(kind: str | tuple[str, str], rows: Sequence[int] | Ints, leave: bool = False) -> None:
        if len(rows) and len(rows := np.asarray(rows)[keep[rows]]):
            (tally.left_out if leave else tally.noticed).add(kind, len(rows), job.start + rows[0])
            keep[rows] = not leave

    if heading.is_typed_by_hand:
        again = _headers_among(columns, job) if heading.options.header else {}
        same = tuple(range(len(columns)))
        starts = {0: job.arrangement or same} | again
        if {*starts.values()} != {same}:
            columns, padded = _cleaned(repeats.realigned(found.columns, starts), planned)
            arrangement = None if (last := starts[max(starts)]) == same else last
        note("empty_rows", empty := _empty(columns, found.too_long, job.is_last))
        keep[empty] = False
        note("a repeat of the header", list(again), leave=True)
        if job.is_first and heading.options.header:
            for reason, rows in notes.at_head(columns, np.flatnonzero(keep)):
                note(reason, rows, leave=True)
            top = np.flatnonzero(keep)[:20]
            if headers.continues([notes.row_at(columns[:50], at) for at in top]):
                note("second_header", top[:1])
        note(notes.A_NOTE, notes.comments(columns, found.too_short), leave=True)
        if job.is_last:
            named = [at for at, cell in enumerate(heading.header) if cell.strip()]
            for reason, rows in notes.at_foot(columns, _filled(columns, keep), named):
                note(reason, rows, leave=True)
        note(OVERFULL, found.too_long, leave=True)
        note("short_rows", found.too_short)

    kept, is_whole = {}, keep.all()
    for name, values, trimmed in zip(heading.names, columns, padded, strict=True):
        if name is None:
            note("unnamed_values", np.flatnonzero(cells.mask(values.is_valid())))
            continue
        note(("padded", name), trimmed)
        if not is_whole:
            # A dictionary would keep the text of the rows that are left out.
            values = values.filter(keep)
            values = cells.as_text(values) if pa.types.is_dictionary(values.type) else values
        kept[name] = values
    return Kept(kept, keep, tally, arrangement)


def _cleaned(
    columns: Sequence[pa.Array], planned: Sequence[Column | None]
) -> tuple[list[pa.Array], list[Sequence[int] | Ints]]:
    pairs = [
        cells.cleaned(values, bool(own and own.like_years))
        if cells.is_text(values.type)
        else (values, ())
        for values, own in zip(columns, planned, strict=True)
    ]
    return [values for values, _ in pairs], [padded for _, padded in pairs]


def _headers_among(columns: Sequence[pa.Array], job: Job) -> dict[int, repeats.Arrangement]:
    found, lacking = repeats.find(columns, job.heading.header, job.heading.options)
    for at, name in lacking.items():
        raise DataError(
            f"There is a second header in row {job.row + at:,} of {job.heading.name}, with other "
            f"columns and without {name!r}. Give the columns the same names, say with `columns` "
            "which are the same, or split the file there."
        )
    return found


def _filled(columns: Sequence[pa.Array], keep: Mask) -> Ints:
    return np.flatnonzero(keep & cells.mask(columns[0].is_valid()) if len(columns) == 1 else keep)


def _empty(columns: Sequence[pa.Array], too_long: Sequence[int], is_last: bool) -> Ints:
    if not all(column.null_count for column in columns):
        return np.zeros(0, np.int64)
    filled = np.logical_or.reduce([cells.mask(column.is_valid()) for column in columns])
    filled[list(too_long)] = True
    if len(columns) == 1:
        # Here an empty row is a missing value, unless no value follows.
        filled[: np.flatnonzero(filled).max(initial=0) if is_last else None] = True
    return np.flatnonzero(~filled)
