"""Find the equal values in a long column.

With millions of distinct values a hash table waits on memory at every row, and sorting is several
times quicker. Hashes only propose matches: each is checked against the values themselves.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from popsize_accessor.kernels.numerals import as_numbers
from popsize_accessor.kernels.text import ODD, STRIDE, Words, mix, text_hashes
from popsize_accessor.table import Ints, Mask

_SAMPLE = 2**14
#: With this share of a sample distinct, a hash table would outgrow the processor's cache.
_VARIED = 0.95


def match_integers(values: NDArray[Any]) -> tuple[NDArray[Any], int]:
    """Return codes that are equal where the integers are, and a number above all codes."""
    if not _is_varied(len(values), lambda rows: len(pd.unique(values[rows]))):
        codes, distinct = pd.factorize(values)
        return codes, len(distinct)
    hashes = np.empty(len(values), dtype=np.uint64)
    for start in range(0, len(values), STRIDE):
        hashes[start : start + STRIDE] = mix(values[start : start + STRIDE].astype(np.uint64))
    return _match(hashes, lambda a, b: values[a] != values[b], lambda r: pd.factorize(values[r])[0])


def shorten_integers(values: NDArray[Any], bits: int) -> tuple[Ints, int]:
    """Like `match_integers`, and quicker where the codes have many bits to spread over.

    The code is the first bits of a scrambled value. One sort finds the few different values that
    share them, and those get codes of their own.
    """
    shift = np.uint64(64 - bits)
    words = np.multiply(values, ODD, dtype=np.uint64, casting="unsafe")
    words.sort()
    found = [words[:0]]
    for start in range(0, len(words), STRIDE):
        part = words[start : start + STRIDE + 1]
        change = part[1:] ^ part[:-1]
        found.append(part[1:][(change != 0) & (change >> shift == 0)])
    clashes = pd.Index(np.concatenate(found))
    for start in range(0, len(words), STRIDE):
        part = words[start : start + STRIDE]
        np.multiply(values[start : start + STRIDE], ODD, part, dtype=np.uint64, casting="unsafe")
        clash = clashes.get_indexer(part) if len(clashes) else np.zeros(0, dtype=np.int64)
        rows = np.flatnonzero(clash >= 0)
        part >>= shift
        part[rows] = 2**bits + clash[rows]
    return words.view(np.int64), 2**bits + len(clashes)


def match_texts(text: pa.ChunkedArray) -> tuple[NDArray[Any], int]:
    """Return codes that are equal where the texts are, and a number above all codes."""
    text = text.fill_null("") if text.null_count else text
    if len(text) >= _SAMPLE and (numbers := as_numbers(text)) is not None:
        return numbers
    whole = text.chunk(0) if text.num_chunks == 1 else text.combine_chunks()
    if not _is_varied(len(whole), lambda rows: len(whole.take(rows).unique())):
        encoded = whole.dictionary_encode()
        return encoded.indices.to_numpy(), len(encoded.dictionary)

    def differ(a: Ints, b: Ints) -> Mask:
        return pc.not_equal(whole.take(a), whole.take(b)).to_numpy(zero_copy_only=False)

    return _match(
        text_hashes(text), differ, lambda r: whole.take(r).dictionary_encode().indices.to_numpy()
    )


def _is_varied(size: int, count_distinct: Callable[[Ints], int]) -> bool:
    if size < 4 * _SAMPLE:
        return False
    return count_distinct(np.arange(_SAMPLE) * size // _SAMPLE) > _VARIED * _SAMPLE


def _match(
    hashes: Words, differ: Callable[[Ints, Ints], Mask], exact: Callable[[Ints], NDArray[Any]]
) -> tuple[NDArray[Any], int]:
    """Code each row by the first row that equals it. The hashes are overwritten."""
    size = len(hashes)
    bits = np.uint64(size.bit_length())
    row_part = (np.uint64(1) << bits) - np.uint64(1)
    for start in range(0, size, STRIDE):
        part = hashes[start : start + STRIDE]
        part &= ~row_part
        part |= np.arange(start, start + len(part), dtype=np.uint64)
    hashes.sort()

    codes: NDArray[Any] = np.arange(size, dtype=np.int32 if size < 2**30 else np.int64)
    start = 0
    while start < size:
        last = hashes[min(start + STRIDE, size) - 1]
        part = hashes[start : np.searchsorted(hashes, last | row_part, side="right")]
        rows, high = (part & row_part).view(np.int64), part >> bits
        later = np.flatnonzero(high[1:] == high[:-1]) + 1
        first = np.arange(len(part))
        first[later] = 0
        codes[rows[later]] = rows[np.maximum.accumulate(first)[later]]
        start += len(part)

    # Rows that only share a hash with their first row are coded afresh, among themselves.
    wrong = []
    for start in range(0, size, STRIDE):
        stretch = codes[start : start + STRIDE]
        rows = start + np.flatnonzero(stretch != np.arange(start, start + len(stretch)))
        wrong.append(rows[differ(rows, codes[rows])])
    rows = np.concatenate(wrong)
    codes[rows] = size + exact(rows)
    return codes, size + len(rows)
