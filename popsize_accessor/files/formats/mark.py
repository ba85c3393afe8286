"""The encounter histories of Program MARK, in its ``.inp`` files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa

from popsize_accessor.errors import DataError
from popsize_accessor.files.findings import Remark
from popsize_accessor.files.header import require_expected_names
from popsize_accessor.files.tables import TEXT, PieceInMemory, RawRows, RawTable, ReadOptions

_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"[\w.]+(\s+-?\d+)(\s+[-+.\deE]+)*")
_LABEL = re.compile(r"(?is)glabel\s*\(\s*(\d+)\s*\)\s*=\s*(.*)")


def is_inp(path: Path, lines: Sequence[str]) -> bool:
    """Whether text begins with a history, its frequency and a semicolon."""
    first, ended, _ = _COMMENT.sub(" ", "".join(lines)).strip().partition(";")
    is_like = _RECORD.match(first) or _LABEL.match(first) or "/*" in "".join(lines)
    is_named = ".inp" in path.name.lower() and bool(is_like)
    return is_named or bool(ended and re.fullmatch(r"[01.]{2,}([ \t]+-?[\d.]+)+\s*", first))


def table(text: str, name: str, options: ReadOptions) -> RawTable:
    """Read the columns ``history`` and ``frequency``, and ``group`` if there are several.

    A history is followed by a frequency for each group and then by covariates, and the file does
    not say how many there are of each.
    """
    *statements, rest = (part.strip() for part in _COMMENT.sub(" ", text).split(";"))
    labels = {int(found[1]): found[2] for text in statements if (found := _LABEL.fullmatch(text))}
    records = [text for text in statements if text and not _LABEL.fullmatch(text)]
    rows = [record.split() for record in records]
    for at, record in enumerate([*records, *filter(None, [rest.strip("\x1a")])]):
        is_like_first = at < len(rows) and [len(rows[at]), len(rows[at][0])] == _size(rows[0])
        if not is_like_first or not _RECORD.fullmatch(record):
            raise DataError(
                f"Record {at + 1:,} of {name} is not a history of the usual length, followed by "
                "the usual number of frequencies and a semicolon."
            )
    if not rows:
        raise DataError(f"{name} holds no encounter histories.")
    histories, *numbers = zip(*rows, strict=True)
    groups = max(labels, default=0) or _groups(numbers)
    if groups > len(numbers) or not all(map(_are_whole, numbers[:groups])):
        raise DataError(f"{name} labels {groups} groups, but has frequencies for fewer.")
    # A minus sign marks animals that were not released again. They were caught all the same.
    cells = [(row, at) for row in range(len(rows)) for at in range(groups)]
    cells = [(row, at) for row, at in cells if groups == 1 or int(numbers[at][row])]
    columns = {
        "history": [histories[row] for row, _ in cells],
        "frequency": [str(abs(int(numbers[at][row]))) for row, at in cells],
    }
    if groups > 1:
        columns["group"] = [labels.get(at + 1, str(at + 1)) for _, at in cells]
    for number, values in enumerate(numbers[groups:], start=1):
        columns[f"covariate{number}"] = [values[row] for row, _ in cells]
    require_expected_names(name, list(columns), options)
    remarks = []
    if not labels and any(map(_are_whole, numbers[1:2])):
        remarks.append(Remark("groups_assumed", f"{name} ({groups} of {len(numbers)})"))
    piece = PieceInMemory(RawRows([pa.array(values, TEXT) for values in columns.values()]))
    types = {0: pa.field("", TEXT)}
    return RawTable(name, list(columns), [piece], "MARK", types=types, remarks=remarks)


def _size(row: Sequence[str]) -> list[int]:
    return [len(row), len(row[0])]


def _are_whole(values: Sequence[str]) -> bool:
    return all(re.fullmatch(r"-?\d+", value) for value in values)


def _groups(numbers: Sequence[Sequence[str]]) -> int:
    """The first columns, if they give each record one animal. Else all that hold whole numbers."""
    animals = [0] * len(numbers[0])
    for at, values in enumerate(numbers):
        if not _are_whole(values):
            return at
        animals = [sum_ + abs(int(value)) for sum_, value in zip(animals, values, strict=True)]
        if {*animals} == {1}:
            return at + 1
    return len(numbers)
