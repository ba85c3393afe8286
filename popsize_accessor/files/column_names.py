"""Name the columns of all tables, so that the same column has the same name in each."""

from __future__ import annotations

from collections.abc import Sequence

from popsize_accessor.errors import DataError
from popsize_accessor.files.spelling import PADDING
from popsize_accessor.files.tables import RawTable, ReadOptions
from popsize_accessor.values.text import fold


def column_names(tables: Sequence[RawTable], options: ReadOptions) -> list[list[str | None]]:
    """For each table, the frame's name for each column. One without a name or values has none."""
    spellings: dict[str, list[str]] = {}
    found = []
    for table in tables:
        names = _names_in(table, options)
        taken = set(names)
        for at, name in enumerate(names):
            if name is not None and name not in (alike := spellings.setdefault(fold(name), [])):
                names[at] = next((other for other in alike if other not in taken), name)
                taken.add(names[at])
                if names[at] == name:
                    alike.append(name)
        found.append(names)
    return found


def _names_in(table: RawTable, options: ReadOptions) -> list[str | None]:
    expected = {fold(name): name for name in options.expect}
    written = [cell.strip(PADDING) for cell in table.header]
    written = [options.renamed.get(fold(name), name) for name in written]
    folded = list(map(fold, written))
    for key, name in expected.items():
        if folded.count(key) > 1 and written.count(name) != 1:
            raise DataError(f"{table.name} has more than one column named {name!r}.")
    for key, name in options.renamed.items():
        if written.count(name) > 1 and key in map(fold, table.header):
            raise DataError(f"{table.name} has more than one column that `columns` calls {name!r}.")
    names: list[str | None] = []
    taken = set()
    for at, name in enumerate(written):
        if not name and table.top and at not in table.types and not first_values(table, at):
            names.append(None)
            continue
        name = stem = name or f"Unnamed: {at}"
        copies = 0
        while name in taken:
            name = f"{stem}.{(copies := copies + 1)}"
        names.append(name)
        taken.add(name)
    return names


def first_values(table: RawTable, at: int) -> set[str]:
    """The distinct values of a column in the first rows of a table."""
    return {row[at].strip(PADDING) for row in table.top or () if at < len(row)} - {""}
