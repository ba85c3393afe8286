"""Search an array of text by its bytes, which is far quicker than any function of text."""

from collections.abc import Collection

import numpy as np
import pyarrow as pa

from popsize_accessor.kernels.text import bytes_of
from popsize_accessor.table import Ints


def is_ascii(text: pa.Array) -> bool:
    """Whether all bytes behind an array of text are ASCII."""
    return np.frombuffer(text.buffers()[2] or b"", np.uint8).max(initial=0) < 128


def byte_lengths(text: pa.Array) -> Ints:
    """The length of each text in bytes."""
    return np.diff(bytes_of(text)[0])


def has_character(text: pa.Array, character: str) -> bool:
    """Whether any text holds an ASCII character."""
    return bool((bytes_of(text)[1] == ord(character)).any())


def is_visible_ascii(text: pa.Array) -> bool:
    """Whether no text holds a space, a control character or anything outside ASCII."""
    # As signed numbers, the bytes outside ASCII are negative.
    return bool(bytes_of(text)[1].view(np.int8).min(initial=127) > ord(" "))


def may_be_padded(text: pa.Array) -> bool:
    """Whether some text may start or end with anything but a visible ASCII character."""
    ends, data = bytes_of(text)
    if not len(data):
        return False
    return bool(data.take([ends[:-1], ends[1:] - 1], mode="clip").view(np.int8).min() <= ord(" "))


def may_be_among(text: pa.Array, words: Collection[str]) -> Ints:
    """The rows with the length and first letter, in either case, of some lower-case words."""
    ends, data = bytes_of(text)
    sizes = [len(word.encode()) for word in words]
    lengths = np.diff(ends)
    rows = np.flatnonzero((lengths >= min(sizes, default=1)) & (lengths <= max(sizes, default=0)))
    if not len(rows):
        return rows
    may_start = np.zeros(256, bool)
    may_start[[spell(word).encode()[0] for word in words for spell in (str, str.upper)]] = True
    return rows[may_start[data[ends[rows]]]]
