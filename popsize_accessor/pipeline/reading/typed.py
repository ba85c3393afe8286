"""Formats that name and type their columns: Parquet, Stata and frames in memory."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as parquet

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.reading import tables
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.reading.tables import Cells, Piece, Scratch, Table, Wanted
from popsize_accessor.pipeline.reading.wide import wide_classes

# About what one cell takes as text.
_CELL_BYTES = 8


def as_text(values: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Spell values as a text file would hold them. A missing value is empty."""
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if isinstance(values, pa.ExtensionArray):
        values = values.storage
    if pa.types.is_dictionary(values.type):
        return as_text(values.dictionary).take(values.indices).fill_null("")
    if pa.types.is_boolean(values.type):
        return pc.if_else(values, "True", "False").fill_null("")
    if pa.types.is_floating(values.type):
        # Beyond this a whole number has lost digits, and should look as if it has.
        exact = 2.0**24 if values.type == pa.float32() else 2.0**53
        numbers = values.cast(pa.float64())
        whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), exact))
        digits = pc.if_else(whole, numbers, 0).cast(pa.int64()).cast(pa.string())
        rest = pc.if_else(pc.is_nan(numbers), "", values.cast(pa.string()))
        lossy = pc.and_(pc.greater_equal(numbers, exact), pc.is_finite(numbers))
        if pc.any(lossy).as_py():
            spelled = [f"{number:.16E}" for number in numbers.filter(lossy).to_pylist()]
            rest = pc.replace_with_mask(rest, lossy.fill_null(False), pa.array(spelled))
        return pc.if_else(whole, digits, rest).fill_null("")
    try:
        return values.cast(pa.string()).fill_null("")
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.array(["" if v is None else str(v) for v in values.to_pylist()], pa.string())


@dataclass(frozen=True)
class KeptPiece(tables.BlockPiece):
    """Rows that were converted when their file was opened."""

    @classmethod
    def of(cls, columns: list[pa.Array], scratch: Scratch | None = None) -> KeptPiece:
        """Put columns by for later, in memory if there is no ``scratch``."""
        data = tables.to_bytes(pa.table(columns, names=[str(at) for at in range(len(columns))]))
        return cls(data if scratch is None else scratch.keep(data))

    def __call__(self) -> Cells:
        return Cells([as_text(column) for column in tables.from_bytes(self.block).columns])


@dataclass(frozen=True)
class ParquetPiece:
    """Some row groups of a Parquet file, and the columns that its folders stand for."""

    path: Path
    groups: tuple[int, ...]
    folders: tuple[str, ...]

    def __call__(self) -> Cells:
        try:
            with parquet.ParquetFile(self.path) as file:
                table = file.read_row_groups(self.groups, _stored(file), use_threads=False)
            table.validate(full=True)
        except (pa.ArrowException, OSError) as error:
            raise DataError(f"{self.path.name} cannot be read as Parquet: {error}") from None
        constant = [pa.repeat(value, len(table)) for value in self.folders]
        return Cells([*map(as_text, table.columns), *constant])

    def loaded(self) -> KeptPiece:
        """The same rows, in memory."""
        return KeptPiece.of(self().columns)


def _stored(file: parquet.ParquetFile) -> list[str]:
    # pandas and Dask store an unnamed index, which would make every row look distinct.
    unnamed = ("__index_level_", "__null_dask_index__")
    return [name for name in file.schema_arrow.names if not name.startswith(unnamed)]


def open_parquet(path: Path, name: str, wanted: Wanted, scratch: Scratch) -> Table:
    """Open a Parquet file. Folders above it named like ``year=2024`` are columns too."""
    from urllib.parse import unquote

    with parquet.ParquetFile(path) as file:
        header, folders = _stored(file), {}
        for folder in path.parents:
            key, is_partition, value = folder.name.partition("=")
            if not is_partition:
                break
            if key not in header:
                folders[key] = "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        _check(name, [*header, *folders], wanted)
        sizes = [file.metadata.row_group(at).num_rows for at in range(file.num_row_groups)]
        pieces: list[Piece] = []
        groups: list[int] = []
        for at, size in enumerate(sizes):
            if size > 4 * tables.PIECE_ROWS:
                # A row group can only be read from its start, so a huge one is cut up here.
                pieces += [ParquetPiece(path, tuple(groups), (*folders.values(),))] * bool(groups)
                groups = []
                for batch in file.iter_batches(tables.PIECE_ROWS, [at], header):
                    batch.validate(full=True)
                    constant = [pa.repeat(value, len(batch)) for value in folders.values()]
                    pieces.append(KeptPiece.of([*batch.columns, *constant], scratch))
                continue
            groups.append(at)
            if at == len(sizes) - 1 or sum(sizes[groups[0] : at + 1]) >= tables.PIECE_ROWS:
                pieces.append(ParquetPiece(path, tuple(groups), (*folders.values(),)))
                groups = []
    return _table(name, [*header, *folders], pieces, "Parquet", sum(sizes))


def open_stata(path: Path, name: str, wanted: Wanted, scratch: Scratch) -> Table:
    """Open a Stata file. Value labels stand for their codes, except in ``wanted.coded``."""
    with warnings.catch_warnings():
        # pandas warns when it falls back on Latin-1, which is what older files are in.
        warnings.simplefilter("ignore", UnicodeWarning)
        with pd.read_stata(path, iterator=True) as reader:
            header, sets = list(reader.variable_labels()), reader.value_labels()
            # pandas' own conversion refuses a label that is given to two codes.
            labels = dict(zip(header, map(sets.get, reader._lbllist), strict=True))
        _check(name, header, wanted)
        coded = set(map(fold, wanted.coded))
        for column in header:
            if labels[column] and fold(column) in coded:
                top = labels[column].items()
                labels[column] = {code: text for code, text in top if _is_open_class(text)}
        with pd.read_stata(path, chunksize=tables.PIECE_ROWS, convert_categoricals=False) as chunks:
            frames = (_labelled(chunk, labels) for chunk in chunks)
            return of_frames(name, header, frames, "Stata", wanted, scratch)


def _is_open_class(label: str) -> bool:
    return any(count.endswith("+") for count in wide_classes(["1", "2", label]).values())


def _labelled(frame: pd.DataFrame, labels: dict[str, dict[int, str] | None]) -> pd.DataFrame:
    for column, texts in labels.items():
        if texts:
            codes = as_text(pa.array(frame[column], from_pandas=True)).to_numpy(False)
            frame[column] = (
                frame[column].map(texts).astype(object).fillna(pd.Series(codes, frame.index))
            )
    return frame


def of_frames(
    name: str,
    header: list[str],
    frames: Iterable[pd.DataFrame],
    read_as: str,
    wanted: Wanted,
    scratch: Scratch,
) -> Table:
    """Treat frames as the pieces of a table."""
    _check(name, header, wanted)
    pieces: list[Piece] = []
    rows = 0
    for frame in frames:
        columns = [pa.array(frame[column], from_pandas=True) for column in header]
        pieces.append(KeptPiece.of(columns, scratch))
        rows += len(frame)
    return _table(name, header, pieces, read_as, rows)


def _check(name: str, header: list[str], wanted: Wanted) -> None:
    tables.check_width(name, len(header))
    if not wanted.fits(header):
        raise wanted.not_found(name, [header], is_header=True)


def _table(name: str, header: list[str], pieces: list[Piece], read_as: str, rows: int) -> Table:
    size = rows * len(header) * _CELL_BYTES
    return Table(name, header, pieces, read_as, size, first_row=1, typed_by_hand=False)
