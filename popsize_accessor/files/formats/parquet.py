"""Parquet files. Folders above them that are named like ``year=2024`` are columns too."""

from __future__ import annotations

import json
import uuid
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as parquet

from popsize_accessor.errors import DataError
from popsize_accessor.files import spelling, tables
from popsize_accessor.files.header import require_expected_names
from popsize_accessor.files.tables import TEXT, Piece, RawRows, RawTable, ReadOptions
from popsize_accessor.kernels import cell_bytes

# pandas and Dask store an unnamed index, which would make every row look distinct.
_UNNAMED = ("__index_level_", "__null_dask_index__")


@dataclass(frozen=True)
class ParquetPiece:
    """Some row groups, or after ``skip`` rows a part of one that is too large for a partition."""

    path: Path
    groups: tuple[int, ...]
    skip: int
    rows: int
    #: The values of a named index that pandas stored as a range, and those of the folders.
    index: range | None
    folders: tuple[str | None, ...]

    def read(self, repetitive: Collection[int] = ()) -> RawRows:
        """Read the rows."""
        try:
            metadata = parquet.read_metadata(self.path)
            fields = _stored(metadata.schema.to_arrow_schema())
            names = [field.name for field in fields]
            coded = [
                f.name
                for at, f in enumerate(fields)
                if at in repetitive and spelling.is_text_type(f.type)
            ]
            with parquet.ParquetFile(self.path, metadata=metadata, read_dictionary=coded) as file:
                table = self._rows(file, names)
                uuids = _uuids(file)
            for chunk in (chunk for column in table.columns for chunk in column.chunks):
                # Only a full check finds damaged text, and it is slow.
                is_ascii = chunk.type in (TEXT, pa.string()) and cell_bytes.is_ascii(chunk)
                chunk.validate(full=not is_ascii)
        except (pa.ArrowException, OSError) as error:
            raise DataError(f"{self.path.name} cannot be read as Parquet: {error}") from None
        columns = [
            _plain(
                column.chunk(0) if column.num_chunks == 1 else column.combine_chunks(), field, uuids
            )
            for column, field in zip(table.columns, table.schema, strict=True)
        ]
        if self.index is not None:
            columns.append(pa.array(np.arange(self.index.start, self.index.stop, self.index.step)))
        return RawRows(
            [*columns, *(pa.repeat(pa.scalar(v, TEXT), self.rows) for v in self.folders)]
        )

    def _rows(self, file: parquet.ParquetFile, names: list[str]) -> pa.Table:
        if self.rows >= file.metadata.row_group(self.groups[0]).num_rows:
            return file.read_row_groups(self.groups, names, use_threads=False)
        # A row group can only be read from its start.
        start, batches = 0, []
        for batch in file.iter_batches(tables.PIECE_ROWS, self.groups, names, use_threads=False):
            if start + len(batch) > self.skip:
                batches.append(batch.slice(max(self.skip - start, 0)))
            if (start := start + len(batch)) >= self.skip + self.rows:
                break
        return pa.Table.from_batches(batches).slice(0, self.rows)


def open_tables(path: Path, name: str, options: ReadOptions) -> list[RawTable]:
    """Open a Parquet file."""
    with parquet.ParquetFile(path) as file:
        fields, uuids, metadata = _stored(file.schema_arrow), _uuids(file), file.metadata
        stored = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    header, types = [field.name for field in fields], {}
    paths = {metadata.schema.column(at).path: at for at in range(metadata.num_columns)}
    for at, field in enumerate(fields):
        kind = _plain(pa.nulls(0, field.type), field, uuids).type
        if not pa.types.is_decimal(field.type):
            counted = pa.types.is_integer(kind) or pa.types.is_boolean(kind)
            known = [group.column(paths[field.name]).statistics for group in groups if counted]
            has_gaps = any(
                not stats or not stats.has_null_count or stats.null_count for stats in known
            )
            types[at] = pa.field(
                "", TEXT if spelling.is_text_type(kind) else kind, has_gaps or not counted
            )
    index = None
    for level in (
        level for level in stored if isinstance(level, dict) and level.get("name") is not None
    ):
        values = range(level["start"], level["stop"], level["step"])
        if len(values) == metadata.num_rows and str(level["name"]) not in header:
            index, types[len(header)] = values, pa.field("", pa.int64(), False)
            header.append(str(level["name"]))
    folders = {key: value for key, value in _folders(path).items() if key not in header}
    header += folders
    tables.check_width(name, len(header))
    require_expected_names(name, header, options)

    pieces: list[Piece] = []
    waiting: list[int] = []
    start = size = 0
    for at, group in enumerate(groups):
        size, waiting = size + group.num_rows, [*waiting, at]
        following = groups[at + 1].num_rows if at + 1 < len(groups) else tables.PIECE_ROWS
        if size and size + following > tables.PIECE_ROWS:
            is_huge = options.lazy and size > 2 * tables.PARTITION_ROWS
            step = tables.PARTITION_ROWS if is_huge else size
            filled = tuple(k for k in waiting if groups[k].num_rows)
            for skip in range(0, size, step):
                rows = min(step, size - skip)
                part = None if index is None else index[start + skip : start + skip + rows]
                pieces.append(ParquetPiece(path, filled, skip, rows, part, (*folders.values(),)))
            start, size, waiting = start + size, 0, []
    return [RawTable(name, header, pieces, "Parquet", types=types)]


def _stored(schema: pa.Schema) -> list[pa.Field]:
    return [field for field in schema if not field.name.startswith(_UNNAMED)]


def _uuids(file: parquet.ParquetFile) -> set[str]:
    return {column.path for column in file.schema if column.logical_type.type == "UUID"}


def _folders(path: Path) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    for folder in path.parents:
        key, is_partition, value = folder.name.partition("=")
        if not is_partition:
            break
        found[key] = None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
    return found


def _plain(values: pa.Array, field: pa.Field, uuids: Collection[str]) -> pa.Array:
    """Keep numbers, truth values, dates and text, and spell all else as a text file would."""
    kind, notes = values.type, field.metadata or {}
    # pandas makes its types known to Arrow only once it has used them.
    extension, details = (notes.get(b"ARROW:extension:" + k, b"") for k in (b"name", b"metadata"))
    if isinstance(kind, pa.BaseExtensionType):
        extension = kind.extension_name.encode()
        details = kind.__arrow_ext_serialize__() if extension == b"pandas.period" else b""
        values, kind = values.storage, kind.storage_type
    if extension == b"pandas.period":
        freq = json.loads(details)["freq"]
        return spelling.respell(values, lambda at: _period(pd.Period(ordinal=at, freq=freq)))
    if extension == b"arrow.uuid" or field.name in uuids:
        return spelling.respell(values, lambda raw: str(uuid.UUID(bytes=raw)))
    if spelling.is_text_type(kind) or pa.types.is_timestamp(kind):
        return values
    if pa.types.is_dictionary(kind):
        return _plain(values.dictionary_decode(), field, uuids)
    if kind in (pa.null(), pa.bool_(), pa.uint64(), pa.float32(), pa.float64()):
        return values
    for is_kind, usual in (
        (pa.types.is_integer, pa.int64()),
        (pa.types.is_floating, pa.float32()),
        (pa.types.is_date, pa.date32()),
        (pa.types.is_string_view, TEXT),
    ):
        if is_kind(kind):
            return values.cast(usual)
    if pa.types.is_decimal(kind):
        return pc.replace_substring_regex(
            spelling.respell(values, "{:f}".format), r"(\.\d*[1-9])0+$|\.0+$", r"\1"
        )
    return pa.array(map(_spelled, values.to_pylist()), TEXT)


def _period(period: pd.Period) -> str:
    """Spell a period as dates are read: a year or quarter that is not the calendar's is a span."""
    if period.freqstr == "Q-DEC":
        return f"{period.year}-Q{period.quarter}"
    if period.freqstr[0] in "QYA" and not period.freqstr.endswith("DEC"):
        return f"{period.start_time:%Y-%m-%d}/{period.end_time:%Y-%m-%d}"
    return str(period)


def _spelled(value: Any) -> str | None:
    if not isinstance(value, bytes):
        return None if value is None else str(value)
    try:
        if (text := value.decode()).isprintable():
            return text
    except UnicodeDecodeError:
        pass
    # As text, the bytes of a digest could be trimmed or composed into those of another.
    return "0x" + value.hex()
