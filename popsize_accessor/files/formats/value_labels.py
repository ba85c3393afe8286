"""What Stata, SPSS and SAS share: value labels, kinds of missing value, and dates as numbers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.files import spelling, tables
from popsize_accessor.files.findings import Remark
from popsize_accessor.files.formats import stored_types
from popsize_accessor.files.header import require_expected_names
from popsize_accessor.files.tables import TEXT, Piece, PieceInMemory, RawRows, RawTable, ReadOptions
from popsize_accessor.values.text import fold

#: The values of a column, and for those that are missing in a special way, its code as text.
ValuesAndCodes = tuple[pa.Array, pa.Array | None]
_OPEN_CLASS = re.compile(
    r"(?i)[>≥]=? ?\d+|\d+ ?(times |x )?(\+|plus|(or|and|of|oder|und|ou|et|o) .+)"
)


@dataclass(frozen=True)
class Variable:
    """A column, with its labels by code, and what turns its numbers into dates."""

    name: str
    labels: Mapping[Any, str] = field(default_factory=dict)
    dates: Callable[[pa.Array], pa.Array] | None = None

    def shown(self, values: pa.Array, special: pa.Array | None) -> pa.Array:
        """The column as a reader of the program's tables knows it."""
        if self.dates is not None:
            return self.dates(values)
        if not self.labels:
            return values
        codes = spelling.to_text(values)
        codes = codes if special is None else pc.coalesce(special, codes)
        taken = set(self.labels.values())
        return spelling.respell(codes, lambda c: self.labels.get(c, f"({c})" if c in taken else c))


@dataclass(frozen=True)
class _LabelledPiece:
    path: Path
    start: int
    rows: int
    reader: Callable[[Path, int, int], list[ValuesAndCodes]]
    variables: Sequence[Variable]
    #: The columns in which a label stands for a number, and missing values are blank.
    coded: Collection[int]

    def read(self, repetitive: Collection[int] = ()) -> RawRows:
        return self.shown(self.reader(self.path, self.start, self.rows))

    def shown(self, columns: list[ValuesAndCodes]) -> RawRows:
        return RawRows(
            [
                self.variables[at].shown(values, None if at in self.coded else special)
                for at, (values, special) in enumerate(columns)
            ]
        )


def table(
    path: Path,
    name: str,
    read_as: str,
    variables: Sequence[Variable],
    reader: Callable[[Path, int, int], list[ValuesAndCodes]],
    options: ReadOptions,
) -> RawTable:
    """Go through a file, of which ``reader`` returns some rows from a start on."""
    header = [variable.name for variable in variables]
    require_expected_names(name, header, options)
    wanted = set(map(fold, options.codes))
    coded = {at for at, column in enumerate(header) if options.key(column) in wanted}
    variables = [_with_labels(variable, at in coded) for at, variable in enumerate(variables)]
    step = min(tables.PIECE_ROWS, tables.PARTITION_CELLS // len(header))
    pieces: list[Piece] = []
    kinds: list[set[str]] = [set() for _ in header]

    def each() -> Iterator[list[pa.Array]]:
        while not pieces or pieces[-1].rows == step:
            columns = reader(path, start := step * len(pieces), step)
            if not columns or not (rows := len(columns[0][0])):
                return
            piece = _LabelledPiece(path, start, rows, reader, variables, coded)
            for codes, (values, special) in zip(kinds, columns, strict=True):
                if special is not None:
                    codes.update(pc.unique(special.filter(values.is_null())).to_pylist())
            found = piece.shown(columns)
            pieces.append(piece if options.lazy else PieceInMemory(found))
            yield found.columns

    types = {
        at: kind for at, kind in stored_types.fields(each()).items() if not variables[at].labels
    }
    merged = [
        Remark("missing_codes", f"{variable.name} in {name}")
        for at, variable in enumerate(variables)
        if len(kinds[at]) > 1 and not variable.labels and at not in coded
    ]
    return RawTable(name, header, pieces, read_as, types=types, remarks=merged)


def _with_labels(variable: Variable, as_codes: bool) -> Variable:
    """Spell the codes as text, and tell apart those that share a label."""
    labels = {
        code.strip() if isinstance(code, str) else spelled(code): text
        for code, label in variable.labels.items()
        if (text := label.strip()) and (not as_codes or _OPEN_CLASS.fullmatch(text))
    }
    uses = Counter(labels.values())
    labels = {code: f"{t} ({code})" if uses[t] > 1 else t for code, t in labels.items()}
    return Variable(variable.name, labels, variable.dates)


def spelled(code: float) -> str:
    """A numeric code as text."""
    return spelling.to_text(pa.array([float(code)]))[0].as_py()


def moments(values: pa.Array, zero: str, per_second: float, as_days: bool = False) -> pa.Array:
    """Dates or times from numbers that count since a day. One beyond all calendars is missing."""
    seconds = values.cast(pa.float64()).to_numpy(zero_copy_only=False) / per_second
    seconds = seconds + np.datetime64(zero, "s").astype(np.int64)
    is_missing = ~((seconds >= -62_135_596_800) & (seconds < 253_402_300_800))
    stamps = np.round(np.where(is_missing, 0, seconds) * 1000).astype(np.int64)
    if as_days:
        return pa.array((stamps // 86_400_000).astype(np.int32), pa.date32(), mask=is_missing)
    return pa.array(stamps, pa.timestamp("ms"), mask=is_missing)


def texts(values: Any) -> pa.Array:
    """A column of strings."""
    found = pa.array(values, TEXT, from_pandas=True)
    return found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found
