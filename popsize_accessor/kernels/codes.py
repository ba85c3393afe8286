"""Exact integer codes for labels, and their combination. Nothing here hashes with loss."""

from collections.abc import Iterable
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popsize_accessor.kernels.factorize import match_integers, shorten_integers
from popsize_accessor.kernels.text import STRIDE, factorize
from popsize_accessor.table import Ints, Mask

#: A packed key must stay below this.
CAPACITY = 2**63
#: The size of codes that may be any integer of 64 bits.
ANY = 2**64
#: Above this, floating point no longer tells one whole number from the next.
LARGEST = 2**53
_SIEVE = 2**19


class Codes(NamedTuple):
    """One code per row, each in ``range(size)``. Some codes may go unused.

    With the size `ANY`, the values are any integers, which only an unordered `pack` or `squeezed`
    can take.
    """

    values: Ints
    size: int


def label_codes(column: pd.Series) -> Codes:
    """Code labels in their sort order, with the missing label last."""
    return pack([narrow_label_codes(column)], len(column))


def narrow_label_codes(column: pd.Series) -> Codes:
    """Like `label_codes`, in integers that may be too narrow for arithmetic outside `pack`."""
    is_whole = column.dtype.kind in "iub" and not column.hasnans
    if is_whole and (direct := integer_codes(column.to_numpy())):
        return direct
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, size = column.cat.codes.to_numpy(), len(column.cat.categories)
        if codes.min(initial=0) >= 0:
            return Codes(codes, size)
        order = np.arange(size)
    else:
        codes, distinct = factorize(column)
        size = len(distinct)
        try:
            order = distinct.argsort()
        except TypeError:
            order = np.argsort([f"{type(label).__name__} {label}" for label in distinct])
    rank: NDArray[Any] = np.full(size + 1, size, dtype=narrowest(0, size))
    rank[order] = np.arange(size)
    return Codes(rank[codes], size + int(codes.min(initial=0) < 0))


def integer_codes(values: NDArray[Any]) -> Codes | None:
    """Code integers by their distance from the least, narrowly; None if they lie too far apart."""
    if not len(values):
        return None
    low, high = int(values.min()), int(values.max())
    if high - low + 1 >= CAPACITY or high >= CAPACITY:
        return None
    if low == 0 and values.dtype.kind == "i":
        return Codes(values, high + 1)
    codes: NDArray[Any] = np.empty(len(values), dtype=narrowest(0, high - low))
    return Codes(np.subtract(values, low, codes, dtype=np.int64, casting="unsafe"), high - low + 1)


def narrowest(low: int, high: int) -> type:
    """Return the smallest signed integer type for a range, or else the unsigned one of 64 bits."""
    for kind in (np.int8, np.int16, np.int32, np.int64):
        if np.iinfo(kind).min <= low and high <= np.iinfo(kind).max:
            return kind
    return np.uint64


def narrow(numbers: NDArray[Any]) -> NDArray[Any]:
    """Return integers in the smallest type that holds them."""
    low, high = int(numbers.min(initial=0)), int(numbers.max(initial=0))
    return numbers.astype(narrowest(low, high), copy=False)


def pack(parts: Iterable[Codes], rows: int, ordered: bool = True) -> Codes:
    """Combine codes into one of 64 bits, which sorts as their tuples do if ``ordered``."""
    fitting: list[Codes] = []
    for part in parts:
        if prod(codes.size for codes in fitting) * part.size >= CAPACITY:
            pair = [pack(fitting, rows), part]
            while pair[0].size * pair[1].size >= CAPACITY:
                wider = int(pair[1].size > pair[0].size)
                pair[wider] = dense(pair[wider])[0] if ordered else renumbered(pair[wider])
            fitting = pair
        else:
            fitting.append(part)
    if len(fitting) == 1:
        return Codes(fitting[0].values.astype(np.int64, copy=False), fitting[0].size)
    return Codes(combined(fitting, np.empty(rows, np.int64)), prod(codes.size for codes in fitting))


def combined(parts: list[Codes], out: NDArray[Any]) -> NDArray[Any]:
    """Write codes as the digits of one number into an array that is wide enough for it."""
    for start in range(0, len(out), STRIDE):
        rows = slice(start, start + STRIDE)
        key = np.zeros(len(out[rows]), dtype=np.int64)
        for values, size in parts:
            key *= size
            key += values[rows]
        out[rows] = key
    return out


def renumbered(codes: Codes) -> Codes:
    """Renumber in any order, with at most about as many codes as rows."""
    return Codes(*match_integers(codes.values))


def squeezed(parts: list[Codes], room: int) -> Codes:
    """Combine codes in any order, into fewer than ``room`` or at most about as many as rows."""
    rows, bits = len(parts[0].values), room.bit_length() - 2
    codes = parts[0] if len(parts) == 1 else pack(parts, rows, ordered=False)
    # With fewer bits, more than some thousands of values would clash.
    if bits >= max(2 * rows.bit_length() - 12, 13):
        short = Codes(*shorten_integers(codes.values, bits))
        if short.size < room:
            return short
    return renumbered(codes)


def dense(codes: Codes) -> tuple[Codes, Ints]:
    """Renumber without gaps, in the same order. Also return the first row that has each code."""
    values, size = codes
    if size > max(2 * len(values), 2**16):
        values, distinct = pd.factorize(values, sort=True)
        size = len(distinct)
    example = first_rows(values, size)
    used = example >= 0
    if not used.all():
        values, example = (np.cumsum(used) - 1)[values], example[used]
    return Codes(values, len(example)), example


def first_rows(values: Ints, size: int) -> Ints:
    """Return the first row that has each code, or −1."""
    first, stop = np.full(size, -1, dtype=np.int64), len(values)
    if 16 * size < STRIDE < stop:
        # A few codes have mostly all occurred early on.
        is_used = np.zeros(size, bool)
        is_used[values[:STRIDE]] = True
        starts = reversed(range(0, stop, STRIDE))
        late = (at for at in starts if not is_used.take(values[at : at + STRIDE]).all())
        stop = next(late, 0) + STRIDE
    for start in reversed(range(0, stop, STRIDE)):
        part = values[start : start + STRIDE]
        first[part[::-1]] = np.arange(start + len(part) - 1, start - 1, -1)
    return first


def among(values: Ints, wanted: Ints) -> Ints:
    """Return the rows whose code is one of some."""
    # The last bits rule most rows out, by a table that stays in the processor's cache.
    may_be = np.zeros(_SIEVE, bool)
    may_be[wanted.astype(np.int64) % _SIEVE] = True
    parts = (
        values[at : at + STRIDE] & np.int32(_SIEVE - 1) for at in range(0, len(values), STRIDE)
    )
    rows = np.flatnonzero(np.concatenate([np.zeros(0, bool), *map(may_be.take, parts)]))
    return rows[pd.Series(values[rows]).isin(wanted)]


def distinct(codes: Codes) -> tuple[Codes, Ints]:
    """Like `dense`, in any order, and quicker where millions of codes occur."""
    codes = sortable([codes])
    if codes.size <= max(2 * len(codes.values), 2**16):
        return dense(codes)
    order, starts = runs(codes)
    values = np.empty_like(order)
    values[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(order)))
    return Codes(values, len(starts)), order[starts]


def repeats(parts: list[Codes]) -> Mask:
    """Say of each row whether an earlier one has the same codes."""
    order, starts = runs(sortable(parts))
    again = np.ones(len(order), dtype=bool)
    again[order[starts]] = False
    return again


def sortable(parts: list[Codes]) -> Codes:
    """Combine codes in any order, into few enough for the quick way of `runs`."""
    rows = len(parts[0].values)
    codes = pack(parts, rows, ordered=False)
    return codes if codes.size << rows.bit_length() < CAPACITY else renumbered(codes)


def runs(codes: Codes) -> tuple[Ints, Ints]:
    """Return the rows in the order of their codes, and where in it each new code starts."""
    keys, bits = codes.values, len(codes.values).bit_length()
    if codes.size << bits >= CAPACITY:
        order = np.argsort(keys, kind="stable")
        return order, run_starts(keys[order])
    # Sorting keys that carry their row number is several times faster than argsort.
    tagged = np.left_shift(keys, bits, dtype=np.int64)
    tagged |= np.arange(len(keys))
    tagged.sort()
    starts = run_starts(tagged >> bits)
    tagged &= (1 << bits) - 1
    return tagged, starts


def run_starts(ordered: NDArray[Any]) -> Ints:
    """Return where each new value starts."""
    new = np.ones(len(ordered), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=new[1:])
    return np.flatnonzero(new)
