"""``columns``: one name for a column that has had several in the exports."""

from collections.abc import Hashable, Mapping, Sequence

import pandas as pd

from popsize_accessor.cleaning.case_definition.labels import as_column, distinct
from popsize_accessor.errors import DataError, unknown
from popsize_accessor.values.text import fold


def renamed(frame: pd.DataFrame, columns: Mapping[Hashable, Sequence[Hashable]]) -> pd.DataFrame:
    """Make one column of all that have had its place."""
    for name, former in columns.items():
        frame = _merged(frame, name, former)
    return frame


def _like(frame: pd.DataFrame, name: Hashable) -> list[Hashable]:
    if name in frame.columns:
        return [name]
    return [column for column in frame.columns if fold(str(column)) == fold(str(name))]


def _merged(frame: pd.DataFrame, name: Hashable, former: Sequence[Hashable]) -> pd.DataFrame:
    found = list(dict.fromkeys(column for one in (name, *former) for column in _like(frame, one)))
    if not found:
        raise unknown(f"column in columns, for {name!r}:", former[0], frame.columns)
    if len(found) == 1:
        return frame.rename(columns={found[0]: name})
    parts = [frame[column] for column in found]
    if len({str(part.dtype) for part in parts}) > 1 or parts[0].dtype == "category":
        parts = [as_column(*distinct(part), frame.index) for part in parts]
    merged = parts[0]
    for column, part in zip(found[1:], parts[1:], strict=True):
        if (clash := (merged.notna() & part.notna() & (merged != part)).sum()) > 0:
            raise DataError(
                f"columns makes {name!r} of {found[0]!r} and {column!r}, but they differ in "
                f"{clash:,} of the rows that have both. They are not the same column."
            )
        merged = merged.where(merged.notna(), part.array)
    frame = frame.drop(columns=found[1:]).rename(columns={found[0]: name})
    frame[name] = merged.array
    return frame
