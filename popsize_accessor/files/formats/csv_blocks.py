"""Decode a text file, and cut it into blocks of whole rows that can be fetched again."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from popsize_accessor.errors import DataError
from popsize_accessor.files import limits, tables
from popsize_accessor.files.formats import csv_quotes
from popsize_accessor.files.header import TOP_ROWS

_HEAD_BYTES, _HEAD_LINES = 2**19, 6
_DecoderState = tuple[bytes, int] | None


class _Chunk(NamedTuple):
    """Text as UTF-8, with the offset in the file and the decoder's state from which it came."""

    data: bytes
    offset: int
    state: _DecoderState


@dataclass(frozen=True)
class TextFile:
    """A file, and how to make text of it."""

    path: Path
    opener: Callable[..., Any]
    encoding: str
    errors: str = "strict"

    @property
    def is_plain(self) -> bool:
        """Whether the bytes of the file are the text, so that any stretch is at hand at once."""
        return (self.opener, self.encoding, self.errors) == (open, "utf-8", "strict")

    def chunks(self, size: int, offset: int = 0, state: _DecoderState = None) -> Iterator[_Chunk]:
        """Decode from an offset on, some bytes at a time."""
        decoder = codecs.getincrementaldecoder(self.encoding)(self.errors)
        if state is not None:
            decoder.setstate(state)
        with self.opener(self.path, "rb") as file:
            file.seek(offset)
            while raw := file.read(size):
                state = decoder.getstate()
                is_plain = self.encoding == "utf-8" and not state[0] and raw.isascii()
                yield _Chunk(raw if is_plain else decoder.decode(raw).encode(), offset, state)
                offset += len(raw)
        if rest := decoder.decode(b"", final=True):
            yield _Chunk(rest.encode(), offset, None)


def head(stream: TextFile, name: str) -> list[bytes]:
    """The first lines, among which the header lies."""
    data = b""
    for chunk in stream.chunks(_HEAD_BYTES):
        data += chunk.data
        lines = data.splitlines(keepends=True)
        if lines and len(lines[-1]) > limits.ROW_BYTES:
            raise _endless(name)
        if len(data) > _HEAD_BYTES / 4 and len(lines) > _HEAD_LINES and data[-1] not in b"\r\n":
            return lines[:-1][: 3 * TOP_ROWS]
        if len(lines) > 3 * TOP_ROWS:
            break
    return data.splitlines(keepends=True)[: 3 * TOP_ROWS]


def blocks(
    stream: TextFile, skip: int, scanner: csv_quotes.QuoteScanner
) -> Iterator[tuple[bytes, FileSpan, int, tuple[int, ...]]]:
    """Yield blocks of whole rows, where they lie, their lines and their stray quotation marks."""
    # Work on a piece takes some time for each column, however few rows it has.
    size = tables.PIECE_BYTES * min(scanner.width // 100 + 1, 32)
    chunks = stream.chunks(size)
    chunk, data, origin = next(chunks, None), b"", FileSpan(stream, 0, None, skip, 0)
    while chunk is not None:
        following = next(chunks, None)
        data, skip = data + chunk.data[skip:], max(skip - len(chunk.data), 0)
        # Notes at the foot stay together, in a last piece that is never tiny.
        if data and (following is None or len(following.data) >= size // 8):
            line = scanner.line
            cut, strays = scanner.whole_rows(data, is_last=following is None)
            block, data = data[:cut], data[cut:]
            if block:
                yield block, origin._replace(length=cut), scanner.line - line, strays
                origin = origin._replace(skip=origin.skip + cut)
            if len(data) <= len(chunk.data):
                origin = FileSpan(stream, chunk.offset, chunk.state, len(chunk.data) - len(data), 0)
            if len(data) > limits.ROW_BYTES:
                raise scanner.unclosed() if b'"' in data else _endless(scanner.name)
        chunk = following


def _endless(name: str) -> DataError:
    return DataError(f"{name} has a row of more than {limits.ROW_BYTES:,} bytes, the limit.")


class FileSpan(NamedTuple):
    """A stretch of a file: decode from an offset, skip some bytes of UTF-8 and take the next."""

    stream: TextFile
    offset: int
    state: _DecoderState
    skip: int
    length: int

    def fetch(self) -> bytes:
        """Return the text."""
        if self.stream.is_plain:
            with self.stream.path.open("rb") as file:
                file.seek(self.offset + self.skip - len(self.state[0] if self.state else b""))
                return file.read(self.length)
        data = b""
        for chunk in self.stream.chunks(tables.PIECE_BYTES, self.offset, self.state):
            if len(data := data + chunk.data) >= self.skip + self.length:
                break
        return data[self.skip : self.skip + self.length]


class CompressedText(NamedTuple):
    """Text that waits in memory."""

    data: bytes
    length: int

    @classmethod
    def of(cls, data: bytes) -> CompressedText:
        """Pack text."""
        return cls(pa.compress(data, "zstd", asbytes=True), len(data))

    def fetch(self) -> bytes:
        """Return the text."""
        return pa.decompress(self.data, self.length, "zstd", asbytes=True)
