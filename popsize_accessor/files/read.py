"""`read`: from files to one frame."""

from __future__ import annotations

import codecs
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack, overload

import pandas as pd

from popsize_accessor.errors import (
    OptionError,
    ReadingWarning,
    as_tuple,
    check_choice,
    check_flag,
    unknown,
)
from popsize_accessor.files import column_types, to_frame
from popsize_accessor.files.column_names import column_names
from popsize_accessor.files.findings import Remark
from popsize_accessor.files.formats import csv_matrix
from popsize_accessor.files.formats.detect import naming_faults, open_file
from popsize_accessor.files.header import are_names
from popsize_accessor.files.paths import (
    FileStamp,
    OpenedFile,
    find,
    identical,
    passed_over,
    short_names,
)
from popsize_accessor.files.pieces import place_pieces
from popsize_accessor.files.record import FileRecord, OpenedFiles
from popsize_accessor.files.tables import RawTable, ReadOptions
from popsize_accessor.values.dates import ORDERS
from popsize_accessor.values.origin import RECORD, InputTable, record_of
from popsize_accessor.values.text import fold

if TYPE_CHECKING:
    import dask.dataframe as dd

_Path = str | os.PathLike[str]
_Paths = _Path | Sequence[_Path]
_Names = str | Sequence[str]


class _ReadKeywords(TypedDict, total=False):
    encoding: str | None
    delimiter: str | None
    decimal: str | None
    sheet: _Names | None
    date_order: str | None
    header: bool
    columns: Mapping[str, _Names] | None
    expect: _Names
    codes: _Names
    categories: _Names
    numbers: bool


@overload
def read(
    paths: _Paths, lazy: Literal[False] = False, **keywords: Unpack[_ReadKeywords]
) -> pd.DataFrame: ...
@overload
def read(paths: _Paths, lazy: Literal[True], **keywords: Unpack[_ReadKeywords]) -> dd.DataFrame: ...
@overload
def read(
    paths: _Paths, lazy: bool, **keywords: Unpack[_ReadKeywords]
) -> pd.DataFrame | dd.DataFrame: ...
def read(
    paths: _Paths,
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
) -> pd.DataFrame | dd.DataFrame:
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
    options = ReadOptions(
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
    names = column_names(tables, options)
    described = tuple(map(_described, tables, names))
    chosen = set(map(fold, _texts("categories", categories)))
    block = None
    if numbers and not lazy and len(tables) == 1:
        aside = {at for at, name in enumerate(names[0]) if not name or fold(name) in chosen}
        if block := csv_matrix.block_of(tables[0], aside):
            counted = list(filter(None, names[0][block.columns]))
            tables[0], names[0][block.columns] = block.table, counted[:1]
    types = column_types.planned(tables, names, chosen)
    pieces, starts = place_pieces(tables, names, decimal, options, block)
    first_rows = [table.first_row for table in tables]
    opened = OpenedFiles(
        files, described, first_rows, starts, remarks, decimal, date_order, options.expect
    )
    if lazy:
        frame = to_frame.lazy(pieces, types, opened, numbers)
    else:
        frame, ledgers, dropped = to_frame.eager(pieces, types, numbers)
        frame = block.restored(frame, counted) if block else frame
        frame.attrs[RECORD] = FileRecord.of_frame(frame, opened, ledgers, dropped).checked()
    _warn(frame)
    return frame


def _open(
    paths: _Paths, options: ReadOptions
) -> tuple[list[OpenedFile], list[RawTable], list[Remark]]:
    given = as_tuple(paths if isinstance(paths, str | os.PathLike) else _listed(paths))
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise OptionError("`read` takes the name of a file, a folder or a glob, or a list of them.")
    patterns = list(map(os.fspath, given))
    found = find(patterns, Path())
    files, filled, remarks = [], [], []
    tables: list[RawTable] = []
    for path, name in zip(found, short_names(found), strict=True):
        with naming_faults(name):
            stamp = FileStamp.of(path)
        new_tables = open_file(path, name, options)
        places = range(len(tables), len(tables) + len(new_tables))
        files.append(OpenedFile(path, name, stamp, new_tables[0].read_as, places))
        if any(table.pieces for table in new_tables):
            filled.append(files[-1])
        else:
            remarks.append(Remark("empty_files", name))
        tables += new_tables
    for copies in identical(filled):
        remarks += [Remark("identical_files", name, group=copies[0]) for name in copies]
    remarks += [Remark("files_not_read", name) for name in passed_over(patterns, Path(), found)]
    remarks += [remark for table in tables for remark in table.remarks]
    return files, tables, remarks


def _listed(paths: Iterable[_Path]) -> list[_Path]:
    is_stream = hasattr(paths, "read") or not hasattr(paths, "__iter__")
    return [] if is_stream or hasattr(paths, "columns") else list(paths)


def _described(table: RawTable, names: Sequence[str | None]) -> InputTable:
    pairs = [(name, cell) for name, cell in zip(names, table.header, strict=True) if name]
    return InputTable(
        table.name,
        tuple(name for name, _ in pairs),
        tuple(name for name, cell in pairs if not cell.strip()),
        table.delimiter,
        any(remark.code == "header_like_data" for remark in table.remarks)
        or (table.top is not None and not are_names(table.header)),
    )


def _texts(keyword: str, given: object) -> tuple[str, ...]:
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


def _warn(frame: pd.DataFrame | dd.DataFrame) -> None:
    reading = record_of(frame)
    assert reading is not None
    account = reading.accounting()
    lines = [f"Left out {account.describe(reason)}." for reason in account.left_out]
    lines += [finding.message for finding in reading.findings() if finding.serious]
    if lines:
        warnings.warn("\n".join(lines), ReadingWarning, stacklevel=3)
