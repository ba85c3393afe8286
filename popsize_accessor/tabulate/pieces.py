"""Reduce one partition and cut it by unit; count the pieces that meet after the shuffle."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popsize_accessor.errors import DataError
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.codes import Codes, dense, label_codes, narrowest, pack
from popsize_accessor.tabulate.counting import merge_rows
from popsize_accessor.tabulate.from_pandas import CodedRows, code_rows, count_coded
from popsize_accessor.tabulate.identifiers import identifier_codes
from popsize_accessor.tabulate.keys import column
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.routing import value_hashes
from popsize_accessor.tabulate.tally import Notes, Tally, joined, plain, series
from popsize_accessor.tabulate.text import arrow_text, decoded, mix

#: A code for each row, and the labels that the codes point at.
Labelled = tuple[NDArray[Any], Any]


@dataclass(frozen=True)
class Piece:
    """One row for each stratum, unit and occasion, of those in one partition that go one way."""

    labels: dict[Hashable, Labelled]
    identifiers: list[Any]
    count: NDArray[Any] | None
    censored: Mask | None
    notes: Notes | None


def tally_partition(frame: pd.DataFrame, layout: Layout) -> Tally:
    """Count a partition that shares no unit with another."""
    coded, notes = _read(frame, layout)
    return Tally(count_coded(coded, layout), notes)


def cut_partition(frame: pd.DataFrame, layout: Layout, ways: int) -> list[Piece]:
    """Merge the rows of each unit, and cut them so that a unit always goes the same way."""
    rows, stratum, keys, count, censored, notes = _reduced(frame, layout)
    names = (*layout.unit, *layout.occasion)
    identifiers = [_portable(column(frame, name), rows) for name in names]
    labels = {name: _dictionary(keys[name]) for name in keys}
    for name, values in zip(names, identifiers, strict=True):
        if len(values) and (values.dtype != object):
            notes.holds.add((name, pd.api.types.is_string_dtype(values.dtype)))

    # The stratum is part of the hash, since units may be numbered from 1 within each stratum.
    hashes = np.zeros(len(keys), dtype=np.uint64)
    for codes, distinct in labels.values():
        hashes = mix(hashes + value_hashes(distinct)[codes])
    hashes = hashes[stratum]
    for values in identifiers[: len(layout.unit)]:
        hashes = mix(hashes + value_hashes(values))
    way = ((hashes >> np.uint64(32)) * np.uint64(ways) >> np.uint64(32)).astype(
        np.min_scalar_type(ways)
    )
    order = np.argsort(way, kind="stable")
    ends = np.searchsorted(way[order], np.arange(ways + 1))

    arrays = [_array(values) for values in identifiers]
    dictionaries = {name: (codes, _array(distinct)) for name, (codes, distinct) in labels.items()}
    pieces: list[Piece] = []
    for start, stop in pairwise(ends):
        own = order[start:stop]
        strata = stratum[own]
        pieces.append(
            Piece(
                {name: _trimmed(codes[strata], d) for name, (codes, d) in dictionaries.items()},
                [array.take(own) for array in arrays],
                None if layout.occasion else count[own],
                None if censored is None else censored[own],
                None if pieces else notes,
            )
        )
    return pieces


def tally_pieces(pieces: Sequence[Piece], layout: Layout) -> Tally:
    """Count the pieces that went one way, which hold all the rows of their units."""
    sizes = [len(piece.identifiers[0]) for piece in pieces]
    labels = {name: _relabelled([p.labels[name] for p in pieces]) for name in pieces[0].labels}
    strata, keys = pack((codes for codes, _ in labels.values()), sum(sizes)), {}
    if labels:
        strata, example = dense(strata)
        for name, (codes, distinct) in labels.items():
            keys[name] = distinct.take(codes.values[example]).reset_index(drop=True)
    identifiers = [
        identifier_codes(joined([piece.identifiers[place] for piece in pieces]).rename(name))[0]
        for place, name in enumerate((*layout.unit, *layout.occasion))
    ]
    count = censored = None
    if not layout.occasion:
        count = np.concatenate([p.count for p in pieces if p.count is not None], dtype=np.int64)
    if any(piece.censored is not None for piece in pieces):
        censored = np.concatenate(
            [
                np.zeros(size, dtype=bool) if piece.censored is None else piece.censored
                for piece, size in zip(pieces, sizes, strict=True)
            ]
        )
    unit, occasion = identifiers[: len(layout.unit)], identifiers[len(layout.unit) :]
    frame = pd.DataFrame(keys, index=range(strata.size))
    coded = CodedRows(strata, frame, unit, occasion, count, censored)
    notes = Notes.merged([piece.notes for piece in pieces if piece.notes is not None])
    return Tally(count_coded(coded, layout), notes)


def _reduced(
    frame: pd.DataFrame, layout: Layout
) -> tuple[Ints, NDArray[Any], pd.DataFrame, NDArray[Any], Mask | None, Notes]:
    """Return a row for each unit and occasion, its stratum among the keys, and its count."""
    coded, notes = _read(frame, layout)
    parts = [coded.strata, *coded.unit, *coded.occasion]
    key = pack(parts, len(coded.strata.values), ordered=False)
    rows, count, censored = merge_rows(key, coded.count, coded.censored)
    stratum = _narrow(coded.strata.values)[rows]
    rows = rows if coded.kept is None else coded.kept[rows]
    return rows, stratum, coded.keys, _narrow(count), censored, notes


def _read(frame: pd.DataFrame, layout: Layout) -> tuple[CodedRows, Notes]:
    """Code a partition. Bad rows are noted, so that the error can count those of all."""
    notes = Notes()
    try:
        coded = code_rows(frame, layout)
    except DataError as error:
        if (refusal := getattr(error, "_refusal", None)) is None:
            raise
        notes.refusals[refusal.column] = refusal
        by = tuple(key.iloc[:0] if isinstance(key, pd.Series) else key for key in layout.by)
        coded = code_rows(frame.iloc[:0], replace(layout, by=by))
    notes.gaps = Counter(coded.gaps)
    keys = coded.keys
    for name, dtype in keys.dtypes.items():
        if isinstance(dtype, pd.CategoricalDtype):
            notes.categories[name] = dtype
    keys = pd.DataFrame({name: plain(keys[name]) for name in keys}, index=keys.index)
    return replace(coded, keys=keys), notes


def _portable(values: pd.Series, rows: Ints) -> pd.Series:
    """Pick identifiers, in the smallest form that keeps which of them are equal."""
    values = decoded(plain(series(values.array.take(rows))))
    if values.dtype.kind == "f":
        floats = values.to_numpy(dtype=float)
        if (np.abs(floats) < 2**63).all() and (floats == np.floor(floats)).all():
            values = series(floats.astype(np.int64))
    if values.dtype.kind in "iu":
        return series(_narrow(values.to_numpy()))
    text = arrow_text(values)
    return values if text is None else series(pd.arrays.ArrowExtensionArray(text))


def _narrow(numbers: NDArray[Any]) -> NDArray[Any]:
    low, high = int(numbers.min(initial=0)), int(numbers.max(initial=0))
    return numbers.astype(narrowest(low, high), copy=False)


def _array(values: pd.Series) -> Any:
    # NumPy's own arrays are quicker to cut and to pickle.
    return values.to_numpy() if isinstance(values.dtype, np.dtype) else values.array


def _dictionary(labels: pd.Series) -> tuple[NDArray[Any], pd.Series]:
    codes, example = dense(label_codes(labels))
    return _narrow(codes.values), labels.take(example)


def _trimmed(codes: NDArray[Any], distinct: Any) -> Labelled:
    if len(distinct) <= len(codes):
        return codes, distinct
    used, codes = np.unique(codes, return_inverse=True)
    return _narrow(codes), distinct.take(used)


def _relabelled(parts: Sequence[Labelled]) -> tuple[Codes, pd.Series]:
    """Code the labels of several pieces alike."""
    labels = joined([distinct for _, distinct in parts])
    common, example = dense(label_codes(labels))
    starts = np.cumsum([0, *(len(distinct) for _, distinct in parts)])
    narrow = _narrow(common.values)
    codes = [narrow[start:][own] for (own, _), start in zip(parts, starts, strict=False)]
    return Codes(np.concatenate(codes), common.size), labels.take(example)
