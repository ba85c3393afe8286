"""The keywords that say what the rows are. Every verb, flag and pipeline file shares them."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, Literal, TypedDict

from popsize_accessor.errors import unknown

_Names = Hashable | Sequence[Hashable]


class Cleaning(TypedDict, total=False):
    """The keywords that are dealt with before rows are tabulated."""

    date: _Names
    period: Literal["year", "quarter", "month"]
    year_start: int | str
    date_order: Literal["dmy", "mdy", "ymd"]
    missing_unit: Any
    drop_duplicates: bool
    ignore_case: bool
    keep_totals: bool
    columns: Mapping[str, Any]
    recode: Mapping[Hashable, Mapping[Any, Any]]
    keep: Mapping[Hashable, Any]
    bands: Mapping[str, Mapping[str, Any]]
    episode_days: int
    one_stratum: Literal["first", "last", "most"]


class Rows(Cleaning, total=False):
    """The keywords that every verb takes."""

    unit: _Names
    occasion: _Names
    count: Hashable
    frequency: Hashable
    censored: Hashable
    source: Hashable
    history: _Names
    layout: Literal["samples_in_columns", "samples_in_rows", "frequencies"]
    by: Any
    missing: Literal["raise", "drop"]
    dim: _Names
    occasion_dim: Hashable
    max_count: int


def check_keywords(keywords: Mapping[str, Any], own: Sequence[str] = ()) -> None:
    """Refuse a keyword that is neither a row keyword nor one of the verb's ``own``."""
    for name in keywords:
        if name not in Rows.__annotations__:
            raise unknown("keyword", name, [*Rows.__annotations__, *own])
