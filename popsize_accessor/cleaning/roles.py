"""Which column plays which role: the keywords, read against the names of a frame's columns."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from popsize_accessor.cleaning import groupers, matrices
from popsize_accessor.cleaning.case_definition.columns import renamed
from popsize_accessor.cleaning.case_definition.definition import CaseDefinition
from popsize_accessor.cleaning.groupers import GroupKeys, is_name
from popsize_accessor.cleaning.source import SourceRules
from popsize_accessor.cleaning.wide_header import WideHeader
from popsize_accessor.errors import (
    DataError,
    OptionError,
    as_tuple,
    check_choice,
    check_flag,
    unknown,
)
from popsize_accessor.keywords import ROW_KEYWORDS, Cleaning, check_keywords
from popsize_accessor.keywords.declaration import Kind
from popsize_accessor.keywords.rows import FLAGS
from popsize_accessor.tabulate.frames import (
    AnyFrame,
    AnySeries,
    column_names,
    each_partition,
    empty_like,
    index_levels,
)
from popsize_accessor.tabulate.layout import (
    CENSORED,
    COUNT,
    FREQUENCY,
    N_OCCASIONS,
    PATTERN,
    SOURCES,
    Layout,
    is_saved_overlaps,
)
from popsize_accessor.values.dates import ORDERS
from popsize_accessor.values.periods import Periods
from popsize_accessor.values.stratum_labels import YEAR_NAMES
from popsize_accessor.values.text import fold, spelled

_NAMING = [
    name
    for name, keyword in ROW_KEYWORDS.items()
    if keyword.kind in (Kind.NAME, Kind.NAMES, Kind.GROUPERS)
]
_YEAR_NAME = re.compile("|".join(sorted(YEAR_NAMES)))
_MONTH_NAME = re.compile(r"month|mo|mon|maand|monat|mois|mes")
_DAY_NAME = re.compile(r"day|dy|dag|jour|día|dia")
_DATE_NAME = re.compile(r"((event|visit|contact|capture|episode|sample)[ _]?)?(date|datum|fecha)")


@dataclass(frozen=True, eq=False)
class Roles:
    """What the rows are. In ``layout``, the strata are names, with the period first."""

    layout: Layout
    definition: CaseDefinition
    source: SourceRules
    #: The names of all columns, in their order.
    header: tuple[Hashable, ...]
    #: The Series and Groupers in ``by``, under the names of the columns that will hold them.
    groupers: Mapping[str, Any] = field(default_factory=dict)
    #: The stratum columns without which a row is left out, as a group-by has it.
    required_labels: tuple[Hashable, ...] = ()
    #: What results call a stratum column, where that is not its name in ``layout``.
    result_names: Mapping[Hashable, Hashable] = field(default_factory=dict)
    #: The columns of the date. Unless ``date_is_named``, their names gave them away.
    date: tuple[Hashable, ...] = ()
    date_is_named: bool = False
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
    wide: WideHeader | None = None
    #: Whether nobody named the strata, so that they are all other columns of a frequency table.
    strata_are_inferred: bool = False
    #: Further columns by which a model needs the units counted.
    covariates: tuple[Hashable, ...] = ()
    is_series: bool = False

    @property
    def period(self) -> str | None:
        """The name of the stratum column that is made from the dates."""
        return self.periods.kind if self.periods else None

    @property
    def labels(self) -> list[Hashable]:
        """The stratum columns that are not made from dates or numbers."""
        made = {self.period, *self.definition.columns_made}
        return [name for name in self.layout.by if name not in made]

    @property
    def has_units(self) -> bool:
        """Whether the rows are those of a register, in which an identifier may recur."""
        return bool(self.layout.unit) and self.layout.matrix is None

    @property
    def is_table(self) -> bool:
        """Whether a row holds the frequency of a count."""
        return self.layout.count is not None and self.layout.frequency is not None

    @property
    def drops_missing(self) -> bool:
        """Whether rows without a unit or a count are left out, and do not stop the run."""
        if self.missing is None:
            return self.source.drops_missing or bool(self.missing_unit)
        return self.missing == "drop"

    @property
    def drops_totals(self) -> bool:
        """Whether the totals of a frequency table are left out, and not only pointed out."""
        return self.source.drops_non_data or self.wide is not None

    @property
    def needs_dates(self) -> bool:
        """Whether a row without a date cannot be used."""
        return self.periods is not None or self.needs_days

    @property
    def occasion_is_date(self) -> bool:
        """Whether the occasions are the columns of the date."""
        return bool(self.date) and {*self.date} <= {*self.layout.occasion}

    @property
    def counts_days(self) -> bool:
        """Whether the occasions are parsed as dates, so that a unit counts once a day."""
        return self.occasion_is_date and (self.date_is_named or self.source.parses_occasion_dates)

    def result_name(self, name: Hashable) -> Hashable:
        """What results call a stratum column."""
        return self.result_names.get(name, name)


def assign_roles(
    data: AnyFrame | AnySeries,
    keywords: Mapping[str, Any],
    covariates: Sequence[Hashable] = (),
    needs_days: bool = False,
) -> tuple[AnyFrame, Roles]:
    """Return a frame or Series as a frame, with the roles of its columns. No row is looked at."""
    check_keywords(keywords)
    given = {name: value for name, value in keywords.items() if value is not None}
    options = {name: given.pop(name) for name in Cleaning.__annotations__ if name in given}
    for name in FLAGS:
        check_flag(name, (given | options).get(name, False))
    options = {name: value for name, value in options.items() if value is not False}
    definition = CaseDefinition.of(keywords)
    if data.ndim == 1:
        frame, layout = Layout.of_series(data, given | options)
        # A named index may hold the counts of which the values are the frequencies.
        roles = Roles(layout, definition, SourceRules(), tuple(index_levels(frame)), is_series=True)
        roles = replace(roles, missing=given.get("missing"))
        return frame, _with_named_strata(roles, frame, GroupKeys.of(given.get("by")))

    source, date = SourceRules.of(data), as_tuple(options.get("date"))
    periods = Periods.of(options.get("period"), options.get("year_start"))
    made = [*([periods.kind] if periods else []), *definition.columns_made]
    named = [n for key in _NAMING for n in as_tuple((given | options).get(key)) if is_name(n)]
    named += [*covariates, *definition.columns_read]
    frame = data if data.columns.nlevels == 1 else each_partition(data, _with_flat_columns)
    if definition.columns:
        frame = each_partition(frame, partial(renamed, columns=definition.columns))
    if source.matches_any_case:
        frame = _in_case_of_keywords(frame, named, source)
    _check_present(frame, [*date, *definition.columns_read])
    _check_present(frame, covariates, made)

    wide = _wide_header(frame, given, named, source)
    is_inferred = "by" not in given and _is_self_describing(frame, given)
    if is_inferred:
        aside = [*date, *covariates, *made, given.get("censored", CENSORED)]
        frame, given["by"] = _other_columns(frame, given, wide, aside, source)
    empty = empty_like(frame)
    if wide is not None:
        empty = empty.drop(columns=list(wide.classes)).assign(**{COUNT: 0, FREQUENCY: 0})
        given |= {"count": COUNT, "frequency": FREQUENCY, "censored": False}
    with_made = empty.assign(**dict.fromkeys(map(str, made), 0)) if made else empty
    layout = Layout.of_frame(with_made, given)
    if layout.matrix is not None:
        metadata = as_tuple(given.get("metadata"))
        _check_present(frame, metadata, keyword="metadata")
        aside = [*date, *made, *definition.columns_read, *metadata]
        infers_samples = "by" not in given and not (periods or layout.incidence)
        layout = matrices.with_roles(frame, layout, aside, infers_samples)
    if periods is not None:
        if periods.kind in filter(is_name, layout.by):
            raise OptionError(
                f"`period` adds the stratum column {periods.kind!r}, so leave that out of `by`."
            )
        layout = replace(layout, by=(periods.kind, *layout.by))

    is_register = layout.unit and layout.count is None and layout.matrix is None
    # A keyword goes to the field of its name.
    options = {name: options[name] for name in options.keys() & Roles.__dataclass_fields__.keys()}
    options |= {
        "date": date or (_evident_date(empty.columns, layout.unit) if is_register else ()),
        "date_order": options.get("date_order") or source.date_order,
        "missing_unit": tuple(map(spelled, _items(options.get("missing_unit")))),
    }
    roles = Roles(
        layout,
        definition,
        source,
        header=tuple(frame.columns),
        date_is_named=bool(date),
        periods=periods,
        needs_days=bool(date) and (needs_days or definition.needs_days),
        missing=given.get("missing"),
        wide=wide,
        strata_are_inferred=is_inferred,
        covariates=tuple(name for name in covariates if name not in filter(is_name, layout.by)),
        **options,
    )
    _check_keywords_agree(roles)
    return frame, _with_named_strata(roles, frame, GroupKeys.of(given.get("by")))


def _with_flat_columns(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.set_axis(frame.columns.to_flat_index(), axis=1)


def _with_named_strata(roles: Roles, frame: AnyFrame, keys: GroupKeys) -> Roles:
    by, items, result_names = groupers.as_names(roles.layout.by, empty_like(frame))
    pairs = zip(by, roles.layout.by, strict=True)
    return replace(
        roles,
        layout=replace(roles.layout, by=by),
        groupers=items,
        required_labels=tuple(name for name, item in pairs if keys.requires(item)),
        result_names=result_names,
    )


def _items(values: Any) -> tuple[Any, ...]:
    return tuple(values) if pd.api.types.is_list_like(values) else as_tuple(values)


def _check_keywords_agree(roles: Roles) -> None:
    if roles.date_order is not None:
        check_choice("date_order", roles.date_order, ORDERS)
    unit = roles.layout.unit
    rules = {
        "`period` needs `date`, the column of the dates.": roles.periods
        and not roles.date_is_named,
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


def _check_present(
    frame: AnyFrame, names: Sequence[Hashable], made: Sequence[Hashable] = (), keyword: str = "date"
) -> None:
    known = [*column_names(frame), *made]
    for name in names:
        if not is_name(name):
            raise OptionError(
                f"`{keyword}` takes the names of columns, not a {type(name).__name__}."
            )
        if name not in known:
            raise unknown("column", name, known)


def _in_case_of_keywords(
    frame: AnyFrame, named: Sequence[Hashable], source: SourceRules
) -> AnyFrame:
    """Spell columns as the keywords do, and require them of every file."""
    columns = {fold(name): name for name in frame.columns if isinstance(name, str)}
    wanted = [
        name for name in (COUNT, FREQUENCY, CENSORED, N_OCCASIONS, *named) if isinstance(name, str)
    ]
    spelling = {fold(name): name for name in wanted}
    headers = [{*map(fold, table.columns)} for table in source.tables]
    for name in (name for name in named if isinstance(name, str)):
        has = [fold(name) in header for header in headers]
        if any(has) and not all(has):
            raise OptionError(
                f"{source.name_of(has.index(False))} has no column {name!r}. If it goes by "
                "another name there, say so with `columns`."
            )
    names = {
        columns[key]: name
        for key, name in spelling.items()
        if key in columns and name not in frame.columns
    }
    return frame.rename(columns=names) if names else frame


def _names_no_role(given: Mapping[str, Any]) -> bool:
    has_role = given.keys() & {"unit", "count", "frequency", "history", "source"}
    return not has_role and given.get("layout", "frequencies") == "frequencies"


def _is_self_describing(frame: AnyFrame, given: Mapping[str, Any]) -> bool:
    """Whether the rows are a table whose own headings say what it holds."""
    is_overlaps = "frequency" not in given and is_saved_overlaps(column_names(frame), given)
    return _names_no_role(given) or is_overlaps


def _wide_header(
    frame: AnyFrame, given: Mapping[str, Any], named: Sequence[Hashable], source: SourceRules
) -> WideHeader | None:
    """Read the headings if no keyword says what the rows are, and refuse those that do not tell."""
    if not _names_no_role(given):
        return None
    wide = WideHeader.of(frame.columns, named, source.name_of(0), "layout" in given)
    names = column_names(frame)
    if wide is not None or {COUNT, FREQUENCY} <= {*names} or PATTERN in names:
        return wide
    # A row of data that was taken for the header would put an identifier in the message.
    may_quote = not any(table.header_like_data for table in source.tables)
    columns = f"\nIts columns are: {', '.join(map(str, frame.columns[:40]))}." if may_quote else ""
    raise OptionError(
        f"Say what the rows {f'of {source.name_of(0)} ' if source.tables else ''}are.\n"
        "  One row each time someone is seen: name the identifier with `unit=COLUMN`.\n"
        "  One row for each person: name the number of times seen with `count=COLUMN`, or the "
        "capture history with `history=COLUMN`.\n"
        "  A frequency table: give `count=COLUMN` and `frequency=COLUMN`, or head its columns f1, "
        "f2, f3+.\n"
        '  Counts of species in samples: give `layout="samples_in_columns"` or '
        f'`layout="samples_in_rows"`.{columns}'
    )


def _other_columns(
    frame: AnyFrame,
    given: Mapping[str, Any],
    wide: WideHeader | None,
    taken: Sequence[Hashable],
    source: SourceRules,
) -> tuple[AnyFrame, list[Hashable]]:
    """The strata of a frequency table: its named index levels, and its columns without a role."""
    aside = {COUNT, FREQUENCY, CENSORED, N_OCCASIONS, *filter(is_name, taken)}
    aside |= {*wide.columns} if wide else set()
    if wide is None and is_saved_overlaps(column_names(frame), given):
        aside |= {PATTERN, SOURCES}
    aside |= source.unnamed_columns
    names = [name for name in (*index_levels(frame), *frame.columns) if name not in aside]
    if wide and not names and frame.columns[0] in source.unnamed_columns:
        return frame.rename(columns={frame.columns[0]: "stratum"}), ["stratum"]
    of_files = {name for table in source.tables for name in table.columns}
    for table in source.tables:
        if lacking := [name for name in names if name in of_files and name not in table.columns]:
            raise DataError(
                f"{table.name} lacks the stratum columns {lacking}, which other files have. Name "
                "those to use with `by=COLUMN`."
            )
    return frame, names


def _evident_date(header: Sequence[Hashable], unit: Sequence[Hashable]) -> tuple[Hashable, ...]:
    """The columns that are named like the date. Within an identifier, it is a date of birth."""

    def only(pattern: re.Pattern[str]) -> tuple[Hashable, ...]:
        found = tuple(n for n in header if n not in unit and pattern.fullmatch(fold(str(n))))
        return found if len(found) == 1 else ()

    year, month = only(_YEAR_NAME), only(_MONTH_NAME)
    return only(_DATE_NAME) or (year + month + only(_DAY_NAME) if year and month else ())
