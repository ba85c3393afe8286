"""`read`: from files to one frame."""

from __future__ import annotations

import codecs
import os
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from popsize_accessor.cleaning.dates import ORDERS
from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.provenance import TableRead, reading_of
from popsize_accessor.cleaning.wording import some
from popsize_accessor.errors import (
    OptionError,
    ReadingWarning,
    as_tuple,
    check_choice,
    check_flag,
    unknown,
)
from popsize_accessor.files import columns as union
from popsize_accessor.files import formats, frames, headers, inputs, matrix, record
from popsize_accessor.files.rows import Heading, Job
from popsize_accessor.files.tables import Options, Table

_Path = str | os.PathLike[str]
_Names = str | Sequence[str]


def read(
    paths: _Path | Sequence[_Path],
    lazy: bool = False,
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    sheet: _Names | None = None,
    date_order: str | None = None,
    header: bool = True,
    columns: Mapping[str, _Names] | None = None,
    expect: _Names = (),
    codes: _Names = (),
    categories: _Names = (),
    numbers: bool = True,
) -> Any:
    """Read text, Excel, Parquet, Stata, SPSS or SAS files into one frame, with identifiers intact.

    Titles, notes and a last total are left out, spaces around values are removed, and a blank is
    missing. The frame remembers what was done, for ``check`` and ``report``.

    Parameters
    ----------
    paths : str, Path or list of them
        Files, folders or globs. Files may differ in format and in their columns.
    lazy : bool
        Return a Dask frame, whose rows are read when they are needed.
    encoding, delimiter : str, optional
        Of text files. Both are told from the content by default.
    decimal : {".", ","}, optional
        The decimal mark, where ``2.000`` could be read in two ways.
    sheet : str or list of str, optional
        The sheets of a workbook, or ``"*"`` for all. It is needed if several hold tables.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How the verbs are to read ``01/02/2024``. Dates in text files stay text.
    header : bool
        With False there is none, and the columns are ``column1``, ``column2`` and so on.
    columns : dict, optional
        For the name of a column, the names that it has had in the files.
    expect : list of str
        Columns that every file must have. They show which row is the header, and on which sheet.
    codes : list of str
        Columns to read as their codes, where Stata, SPSS or SAS has value labels for them.
    categories : list of str
        Columns to return as categoricals, which is quicker for dates and labels.
    numbers : bool
        Make numbers of a column of text if that loses nothing: ``007`` or ``1.10`` in any row
        keeps it text. For a lazy frame this takes a pass over the files.

    Returns
    -------
    pandas.DataFrame or dask.dataframe.DataFrame

    Warns
    -----
    ReadingWarning
        If rows were left out, or an assumption was made that can change an estimate.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "visits.csv")
    ...     _ = path.write_text("Made-up visits\\n\\nperson;age\\n007;31\\n7;45\\n 007;31\\n")
    ...     rows = read(path)
    >>> rows["person"].tolist(), rows["age"].tolist()
    (['007', '7', '007'], [31, 45, 31])
    """
    for name, flag in (("lazy", lazy), ("header", header), ("numbers", numbers)):
        check_flag(name, flag)
    for name, value, choices in (("decimal", decimal, ".,"), ("date_order", date_order, ORDERS)):
        if value is not None:
            check_choice(name, value, choices)
    options = Options(
        lazy,
        _encoding(encoding),
        _delimiter(delimiter),
        _texts("sheet", sheet),
        header,
        _renamed(columns or {}),
        _texts("expect", expect),
        _texts("codes", codes),
    )
    files, tables, remarks = _open(paths, options)
    names = union.names(tables, options)
    described = tuple(map(_described, tables, names))
    chosen = set(map(fold, _texts("categories", categories)))
    block = None
    if numbers and not lazy and len(tables) == 1:
        aside = {at for at, name in enumerate(names[0]) if not name or fold(name) in chosen}
        if block := matrix.block_of(tables[0], aside):
            counted = list(filter(None, names[0][block.columns]))
            tables[0], names[0][block.columns] = block.table, counted[:1]
    plan = union.planned(tables, names, chosen)

    jobs, starts, suspects, start = [], [], set(), 0
    for table, own in zip(tables, names, strict=True):
        mark = decimal or ("." if table.delimiter in (",", None) else None)
        heading = Heading(table.name, table.header, own, table.top is not None, mark, options)
        starts.append(start)
        for at, piece in enumerate(table.pieces):
            row, is_last = table.first_row + start - starts[-1], at == len(table.pieces) - 1
            jobs.append(Job(piece, heading, start, row, at == 0, is_last))
            suspects |= {start} if at in table.may_repeat_header else set()
            start += piece.rows
    first_rows = [table.first_row for table in tables]
    opened = record.Opened(
        files, described, first_rows, np.array(starts), remarks, decimal, date_order
    )
    if lazy:
        frame = frames.lazy(jobs, plan, opened, numbers, suspects)
    else:
        frame = frames.eager(jobs, plan, opened, numbers)
    frame = block.restored(frame, counted) if block else frame
    _warn(frame)
    return frame


def _open(
    paths: Any, options: Options
) -> tuple[list[record.File], list[Table], dict[str, list[str]]]:
    given = as_tuple(paths if isinstance(paths, str | os.PathLike) else _listed(paths))
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise OptionError("`read` takes the name of a file, a folder or a glob, or a list of them.")
    patterns = list(map(os.fspath, given))
    found = inputs.find(patterns, Path())
    files, filled, empty = [], [], []
    tables: list[Table] = []
    for path, name in zip(found, inputs.short_names(found), strict=True):
        own = formats.open_file(path, name, options)
        places = range(len(tables), len(tables) + len(own))
        files.append(record.File(path, name, path.stat().st_size, own[0].read_as, places))
        if any(table.pieces for table in own):
            filled.append(files[-1])
        else:
            empty.append(name)
        tables += own
    remarks: dict[str, list[str]] = defaultdict(list)
    remarks |= {f"identical_files {at}": own for at, own in enumerate(record.copies(filled))}
    remarks["empty_files"] = empty
    remarks["files_not_read"] = inputs.passed_over(patterns, Path(), found)
    for table in tables:
        for code, things in table.remarks.items():
            remarks[code] += things
    if remarks["sheets_not_read"]:
        remarks["sheets_not_read"] += remarks.pop("sheets_not_read harmless", [])
    return files, tables, dict(remarks)


def _listed(paths: Any) -> list[Any]:
    is_stream = hasattr(paths, "read") or not hasattr(paths, "__iter__")
    return [] if is_stream or hasattr(paths, "columns") else list(paths)


def _described(table: Table, names: Sequence[str | None]) -> TableRead:
    pairs = [(name, cell) for name, cell in zip(names, table.header, strict=True) if name]
    return TableRead(
        table.name,
        tuple(name for name, _ in pairs),
        tuple(name for name, cell in pairs if not cell.strip()),
        table.delimiter,
        "header_like_data" in table.remarks
        or (table.top is not None and not headers.are_names(table.header)),
    )


def _texts(keyword: str, given: Any) -> tuple[str, ...]:
    values = tuple(given) if isinstance(given, set | frozenset) else as_tuple(given)
    if not all(isinstance(value, str | int) for value in values):
        raise OptionError(f"`{keyword}` takes a name or a list of names, not {given!r}.")
    return tuple(map(str, values))


def _encoding(name: str | None) -> str | None:
    try:
        if name is not None:
            "".encode(name)
        return name and codecs.lookup(name).name.removesuffix("-sig")
    except (LookupError, TypeError, ValueError):
        raise unknown("encoding", name, ["utf-8", "utf-16", "cp1250", "cp1252"]) from None


def _delimiter(given: str | None) -> str | None:
    sign = {"tab": "\t", "\\t": "\t", "space": " "}.get(str(given).lower(), given)
    if sign is not None and (not isinstance(sign, str) or len(sign) != 1 or sign in '"\r\n'):
        raise OptionError(f"delimiter must be one character, or 'tab', not {given!r}.")
    return sign


def _renamed(columns: Mapping[str, _Names]) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        raise OptionError('`columns` takes names and their former names: {"person": ["client"]}.')
    renamed: dict[str, str] = {}
    for name, former in columns.items():
        for old in (name, *_texts("columns", former)):
            if renamed.setdefault(fold(old), name) != name:
                raise OptionError(
                    f"`columns` gives {old!r} to both {renamed[fold(old)]!r} and {name!r}."
                )
    return renamed


def _warn(frame: Any) -> None:
    reading = reading_of(frame)
    assert reading is not None
    account = reading.accounting()
    lines = [
        f"Left out {some(number, 'row')} with {reason} (first: {account.first[reason]})."
        for reason, number in account.left_out.items()
    ]
    lines += [f"{f.detail} {f.effect} {f.advice}".strip() for f in reading.findings() if f.serious]
    if lines:
        warnings.warn("\n".join(lines), ReadingWarning, stacklevel=3)
