"""Read short identifiers as numbers, in which each character is a digit of its own base.

Identifiers such as P0001234 use few characters in each place, so all of them fit into one integer.
That loses nothing, and is several times quicker than hashing and comparing them.
"""

from collections.abc import Iterator
from math import prod
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

_LONGEST = 40
#: Whole numbers below this are exact as floats, in which products are quickest.
_EXACT = 2**53
_ROWS, _ABREAST = 2**12, 64


def as_numbers(text: pa.ChunkedArray) -> tuple[NDArray[Any], int] | None:
    """Return codes that are equal where the texts are, and a number above all; or else None."""
    lengths = pc.binary_length(text)
    shortest, width = (end.as_py() for end in pc.min_max(lengths).values())
    if not 0 < width <= _LONGEST or _size(*_ranges(text[:_ROWS], width)) >= _EXACT:
        return None
    text = pc.ascii_lpad(text, width, "0") if shortest < width else text
    low, high = _ranges(text, width)
    # The length is one more digit, since 007 is not 7.
    size = _size(low, high) * (width - shortest + 1)
    if size >= _EXACT:
        return None
    bases = high.astype(np.int64) - low + 1
    kind = np.float32 if size < 2**24 else np.float64
    weights = ((np.cumprod(bases) // bases) * (bases > 1)).astype(kind)
    codes: NDArray[Any] = np.empty(len(text), np.int32 if size < 2**31 else np.int64)
    lowest, done = np.tile(low, _ROWS), 0
    for held in letters(text, width):
        for start in range(0, len(held), len(lowest)):
            part = held[start : start + len(lowest)]
            digits = (part - lowest[: len(part)]).astype(kind).reshape(-1, width)
            codes[done : done + len(digits)] = digits @ weights
            done += len(digits)
    if shortest < width:
        codes += (lengths.to_numpy() - shortest) * _size(low, high)
    return codes, size


def letters(text: pa.ChunkedArray, width: int) -> Iterator[NDArray[np.uint8]]:
    """Yield the bytes of each chunk, with every text padded to a width."""
    for chunk in filter(len, text.chunks):
        _, offsets, data = chunk.buffers()
        start, stop = np.frombuffer(offsets, np.int64)[[chunk.offset, chunk.offset + len(chunk)]]
        if stop - start != width * len(chunk):
            yield from letters(pa.chunked_array([pc.ascii_lpad(chunk, width, "0")]), width)
        else:
            yield np.frombuffer(data, np.uint8, stop - start, start)


def _ranges(text: pa.ChunkedArray, width: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """The lowest and the highest byte in each place."""
    ends = []
    for held in letters(text, width):
        whole = len(held) - len(held) % (_ABREAST * width)
        # NumPy reduces long rows far quicker than short ones.
        abreast = held[:whole].reshape(-1, _ABREAST * width)
        ends += [held[whole:], *((abreast.min(0), abreast.max(0)) if whole else ())]
    rows = np.concatenate(ends).reshape(-1, width)
    return rows.min(axis=0), rows.max(axis=0)


def _size(low: NDArray[Any], high: NDArray[Any]) -> int:
    return prod(int(top) - int(bottom) + 1 for bottom, top in zip(low, high, strict=True))
