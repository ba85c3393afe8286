"""Which column plays which role: the keywords, read against the names of a frame's columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from popsize_accessor.cleaning import naming, texts
from popsize_accessor.cleaning.dates import ORDERS
from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.periods import Periods
from popsize_accessor.cleaning.preparation import Preparation
from popsize_accessor.cleaning.provenance import Reading, reading_of
from popsize_accessor.cleaning.wide import Wide
from popsize_accessor.errors import (
    DataError,
    OptionError,
    as_tuple,
    check_choice,
    check_flag,
    unknown,
)
from popsize_accessor.keywords import Cleaning, check_keywords
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY, Layout

_NAMING = ("unit", "occasion", "count", "frequency", "censored", "source", "history", "by", "date")
_FLAGS = ("drop_duplicates", "ignore_case", "keep_totals")
_YEAR_NAME = re.compile("|".join(sorted(naming.YEAR_NAMES)))
_MONTH_NAME = re.compile(r"month|mo|mon|maand|monat|mois|mes")
_DAY_NAME = re.compile(r"day|dy|dag|jour|día|dia")
_DATE_NAME = re.compile(r"((event|visit|contact|capture|episode|sample)[ _]?)?(date|datum|fecha)")


@dataclass(frozen=True, eq=False)
class Roles:
    """What the rows are. ``layout`` is that of the clean rows, with the period among its ``by``."""

    layout: Layout
    preparation: Preparation
    #: The record of `read`, if the frame came from there.
    reading: Reading | None
    #: The names of all columns.
    header: tuple[Hashable, ...]
    #: The columns of the date. Unless ``is_dated``, nobody named them, and they serve the checks.
    date: tuple[Hashable, ...] = ()
    is_dated: bool = False
    periods: Periods | None = None
    date_order: str | None = None
    #: Whether the day itself matters, and not only its period.
    needs_days: bool = False
    missing_unit: tuple[str, ...] = ()
    #: "raise" or "drop" if the caller said what to do with missing values.
    missing: str | None = None
    drop_duplicates: bool = False
    ignore_case: bool = False
    keep_totals: bool = False
    wide: Wide | None = None
    #: Whether nobody named the strata, so that they are all other columns of a table.
    inferred: bool = False
    #: Further columns to carry along, such as covariates.
    also: tuple[Hashable, ...] = ()
    #: Whether any keyword asks for cleaning.
    cleans: bool = False
    is_series: bool = False

    @property
    def period(self) -> str | None:
        """The name of the stratum column that is made from the dates."""
        return self.periods.kind if self.periods else None

    @property
    def labels(self) -> list[Hashable]:
        """The stratum columns that the frame has from the start."""
        made = {self.period, *self.preparation.columns_made}
        return [name for name in self.layout.by if is_name(name) and name not in made]

    @property
    def is_table(self) -> bool:
        """Whether a row holds the frequency of a count."""
        return self.layout.count is not None and self.layout.frequency is not None

    @property
    def drops_missing(self) -> bool:
        """Whether rows without a unit or a count are left out, as they are from files."""
        if self.missing is None:
            return self.reading is not None or bool(self.missing_unit)
        return self.missing == "drop"

    @property
    def by_day(self) -> bool:
        """Whether the occasions are dates that are read, so that a unit counts once a day."""
        is_read = self.is_dated or self.reading is not None
        return bool(self.date) and is_read and {*self.date} <= {*self.layout.occasion}


def is_name(item: Any) -> bool:
    """Whether an item of ``by`` is the name of a column."""
    is_labels = isinstance(item, pd.Grouper) or hasattr(item, "dtype")
    return not is_labels and pd.api.types.is_hashable(item)


def empty_like(data: Any) -> Any:
    """A pandas frame or Series with the columns of a pandas or Dask one, and no rows."""
    return data.iloc[:0] if isinstance(data, pd.DataFrame | pd.Series) else data._meta


def each_partition(data: Any, step: Callable[[pd.DataFrame], pd.DataFrame]) -> Any:
    """Apply a step that keeps the rows to a pandas frame, or lazily to a Dask one."""
    if isinstance(data, pd.DataFrame):
        return step(data)
    return data.map_partitions(step, meta=step(data._meta), enforce_metadata=False)


def assign(
    data: Any, keywords: Mapping[str, Any], also: Sequence[Hashable] = (), days: bool = False
) -> tuple[Any, Roles]:
    """Return a frame or Series as a frame, with the roles of its columns. No row is looked at."""
    check_keywords(keywords)
    given = {name: value for name, value in keywords.items() if value is not None}
    own = {name: given.pop(name) for name in Cleaning.__annotations__ if name in given}
    for name in _FLAGS:
        check_flag(name, own.get(name, False))
    own = {name: value for name, value in own.items() if value is not False}
    preparation = Preparation.of(keywords)
    if data.ndim == 1:
        frame, layout = Layout.of(data, given | own)
        # A named index may hold the counts of which the values are the frequencies.
        header = tuple(name for name in empty_like(frame).index.names if name is not None)
        missing = given.get("missing")
        return frame, Roles(layout, preparation, None, header, missing=missing, is_series=True)

    reading, date = reading_of(data), as_tuple(own.get("date"))
    frame = each_partition(data, preparation.renamed) if "columns" in own else data
    named = [n for key in _NAMING for n in as_tuple((given | own).get(key)) if is_name(n)]
    named += [*also, *preparation.columns_read]
    if reading is not None:
        frame = _as_named(frame, named, reading)
    periods = Periods.of(own.get("period"), own.get("year_start"))
    made = [*([periods.kind] if periods else []), *preparation.columns_made]
    meta = empty_like(frame)
    _check_present(meta, [*date, *also, *preparation.columns_read], made)

    is_unnamed = not given.keys() & {"unit", "count", "frequency", "history", "source"}
    is_unnamed &= given.get("layout", "frequencies") == "frequencies"
    table = reading.tables[0].name if reading else "the table"
    wide = Wide.of(meta.columns, named, table, "layout" in given) if is_unnamed else None
    if is_unnamed and "by" not in given and (wide or reading or date or also):
        frame, given["by"] = _other_columns(frame, wide, [*date, *also, *made], reading)
        meta = empty_like(frame)
    if wide is not None:
        meta = meta.drop(columns=list(wide.classes)).assign(**{COUNT: 0, FREQUENCY: 0})
        given |= {"count": COUNT, "frequency": FREQUENCY, "censored": False}
    elif is_unnamed and not {COUNT, FREQUENCY} <= {*meta} and "pattern" not in meta:
        raise _say_what_the_rows_are(meta, reading)
    layout = Layout.of(meta.assign(**dict.fromkeys(map(str, made), 0)) if made else meta, given)[1]
    if layout.matrix is not None:
        aside = {*date, *made, *preparation.columns_read}
        counted = tuple(name for name in layout.columns if name not in aside)
        layout = replace(layout, columns=counted, by_default=layout.by_default and not periods)
    if periods is not None:
        if periods.kind in filter(is_name, layout.by):
            raise OptionError(
                f"`period` adds the stratum column {periods.kind!r}, so leave that out of `by`."
            )
        layout = replace(layout, by=(periods.kind, *layout.by))

    is_register = layout.unit and layout.count is None and layout.matrix is None
    roles = Roles(
        layout,
        preparation,
        reading,
        header=tuple(meta.columns),
        date=date or (_evident_date(meta.columns) if is_register else ()),
        is_dated=bool(date),
        periods=periods,
        date_order=own.get("date_order") or getattr(reading, "date_order", None),
        needs_days=bool(date) and (days or _prepares_by_day(own)),
        missing_unit=tuple(map(texts.spelled, _items(own.get("missing_unit")))),
        missing=given.get("missing"),
        wide=wide,
        inferred=is_unnamed and keywords.get("by") is None,
        also=tuple(name for name in also if name not in filter(is_name, layout.by)),
        cleans=bool(own or wide or reading),
        **{name: own[name] for name in _FLAGS if name in own},
    )
    _check_rules(roles)
    return frame, roles


def _items(values: Any) -> tuple[Any, ...]:
    return tuple(values) if pd.api.types.is_list_like(values) else as_tuple(values)


def _prepares_by_day(own: Mapping[str, Any]) -> bool:
    is_born = any("born" in band for band in own.get("bands", {}).values())
    return is_born or "episode_days" in own or own.get("one_stratum") in ("first", "last")


def _check_rules(roles: Roles) -> None:
    if roles.date_order is not None:
        check_choice("date_order", roles.date_order, ORDERS)
    unit = roles.layout.unit
    rules = {
        "`period` needs `date`, the column of the dates.": roles.periods and not roles.is_dated,
        "`date` takes one column, or the columns of year, month and day in that order.": (
            len(roles.date) > 3
        ),
        "`missing_unit` needs `unit`.": roles.missing_unit and not unit,
        "`drop_duplicates` needs `unit`: without it, equal rows are different units.": (
            roles.drop_duplicates and not unit
        ),
    }
    if problems := [text for text, is_broken in rules.items() if is_broken]:
        raise OptionError("\n".join(problems))


def _check_present(meta: pd.DataFrame, names: Sequence[Hashable], made: Sequence[Hashable]) -> None:
    known = [*meta.columns, *(name for name in meta.index.names if name is not None), *made]
    for name in names:
        if not is_name(name):
            raise OptionError(f"`date` takes the names of columns, not a {type(name).__name__}.")
        if name not in known:
            raise unknown("column", name, known)


def _as_named(frame: Any, named: Sequence[Hashable], reading: Reading) -> Any:
    """Columns of files go by their names in any letter case, and every file must have them."""
    columns = {fold(name): name for name in frame.columns if isinstance(name, str)}
    wanted = [name for name in (COUNT, FREQUENCY, CENSORED, *named) if isinstance(name, str)]
    spelling = {fold(name): name for name in wanted}
    headers = [{*map(fold, table.columns)} for table in reading.tables]
    for name in (name for name in named if isinstance(name, str)):
        has = [fold(name) in header for header in headers]
        if any(has) and not all(has):
            raise OptionError(
                f"{reading.tables[has.index(False)].name} has no column {name!r}. If it goes by "
                "another name there, say so with `columns`."
            )
    names = {
        columns[key]: name
        for key, name in spelling.items()
        if key in columns and name not in frame.columns
    }
    return frame.rename(columns=names) if names else frame


def _other_columns(
    frame: Any, wide: Wide | None, taken: Sequence[Hashable], reading: Reading | None
) -> tuple[Any, list[Hashable]]:
    """The stratum columns of a frequency table for which none were named."""
    unnamed = {name for table in reading.tables for name in table.unnamed} if reading else set()
    aside = {COUNT, FREQUENCY, CENSORED, *taken, *(wide.columns if wide else ())}
    if wide is None and "pattern" in frame.columns:
        aside |= {"pattern", "sources"}
    names = [name for name in frame.columns if name not in aside | unnamed]
    if wide and not names and frame.columns[0] in unnamed:
        return frame.rename(columns={frame.columns[0]: "stratum"}), ["stratum"]
    tables = reading.tables if reading else ()
    of_files = {name for table in tables for name in table.columns}
    for table in tables:
        if lacking := [name for name in names if name in of_files and name not in table.columns]:
            raise DataError(
                f"{table.name} lacks the stratum columns {lacking}, which other files have. Name "
                "those to use with `by=COLUMN`."
            )
    return frame, names


def _say_what_the_rows_are(meta: pd.DataFrame, reading: Reading | None) -> OptionError:
    tables = reading.tables if reading else ()
    # A row of data that was taken for the header would put an identifier in the message.
    may_show = not any(table.header_like_data for table in tables)
    return OptionError(
        f"Say what the rows {f'of {tables[0].name} ' if tables else ''}are.\n"
        "  One row each time someone is seen: name the identifier with `unit=COLUMN`.\n"
        "  One row for each person: name the number of times seen with `count=COLUMN`, or the "
        "capture history with `history=COLUMN`.\n"
        "  A frequency table: give `count=COLUMN` and `frequency=COLUMN`, or head its columns f1, "
        "f2, f3+.\n"
        '  Counts of species in samples: give `layout="samples_in_columns"` or '
        '`layout="samples_in_rows"`.'
        + f"\nIts columns are: {', '.join(map(str, meta.columns[:40]))}."
        * may_show
    )


def _evident_date(header: Sequence[Hashable]) -> tuple[Hashable, ...]:
    def only(pattern: re.Pattern[str]) -> tuple[Hashable, ...]:
        found = tuple(name for name in header if pattern.fullmatch(fold(str(name))))
        return found if len(found) == 1 else ()

    year, month = only(_YEAR_NAME), only(_MONTH_NAME)
    return only(_DATE_NAME) or (year + month + only(_DAY_NAME) if year and month else ())
