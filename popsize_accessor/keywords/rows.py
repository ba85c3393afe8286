"""The keywords that say what the rows are. Every verb, command and pipeline file shares them."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Annotated, Any, Literal, TypedDict

from popsize_accessor.errors import unknown
from popsize_accessor.keywords.declaration import (
    CLEANING,
    NO_OPTION,
    PYTHON_ONLY,
    READING,
    ROWS,
    STRATA,
    Keyword,
    Kind,
    declared,
)

_Names = Hashable | Iterable[Hashable]


class Cleaning(TypedDict, total=False):
    """The keywords that are dealt with before rows are tabulated."""

    date: Annotated[
        _Names,
        Keyword(
            Kind.NAMES, STRATA, "The date. For dates in parts, name year, month and day in turn."
        ),
    ]
    period: Annotated[
        Literal["year", "quarter", "month"],
        Keyword(
            Kind.CHOICE,
            STRATA,
            "Estimate for each period. Needs ``date``.",
            details="The period becomes the first stratum column.",
        ),
    ]
    year_start: Annotated[
        int | str,
        Keyword(
            Kind.MONTH, STRATA, "The month in which a year starts, such as 4 or April.", default=1
        ),
    ]
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"],
        Keyword(Kind.CHOICE, READING, "The order in dates such as 01/02/2024."),
    ]
    missing_unit: Annotated[
        object,
        Keyword(Kind.VALUES, CLEANING, "Leave out rows with this identifier, such as 0 or -1."),
    ]
    drop_duplicates: Annotated[
        bool,
        Keyword(Kind.FLAG, CLEANING, "Leave out rows that equal an earlier one in every column."),
    ]
    ignore_case: Annotated[
        bool,
        Keyword(
            Kind.FLAG, CLEANING, "Join identifiers, and labels, that differ only in letter case."
        ),
    ]
    keep_totals: Annotated[
        bool,
        Keyword(
            Kind.FLAG, CLEANING, "Keep strata of a frequency table that look like sums of others."
        ),
    ]
    columns: Annotated[
        Mapping[str, _Names],
        Keyword(
            Kind.TABLE, NO_OPTION, "For the name of a column, the other names that it has had."
        ),
    ]
    recode: Annotated[
        Mapping[Hashable, Mapping[Any, Any]],
        Keyword(
            Kind.TABLE, NO_OPTION, "For a column, each new label with the labels that it replaces."
        ),
    ]
    keep: Annotated[
        Mapping[Hashable, Any],
        Keyword(Kind.TABLE, NO_OPTION, "For a column, the labels whose rows are kept."),
    ]
    bands: Annotated[
        Mapping[str, Mapping[str, Any]],
        Keyword(Kind.TABLE, NO_OPTION, "New columns, such as age groups, as in a pipeline file."),
    ]
    episode_days: Annotated[
        int,
        Keyword(
            Kind.WHOLE,
            CLEANING,
            "Count episodes: a contact within N days continues one.",
            details="It gives N, and needs ``unit`` and ``date``.",
        ),
    ]
    one_stratum: Annotated[
        Literal["first", "last", "most"],
        Keyword(Kind.CHOICE, CLEANING, "Give a unit one stratum in a period."),
    ]


class Rows(Cleaning, total=False):
    """The keywords that every verb takes."""

    unit: Annotated[
        _Names,
        Keyword(Kind.NAMES, ROWS, "The identifier, where each row is one contact or sighting."),
    ]
    occasion: Annotated[
        _Names,
        Keyword(Kind.NAMES, ROWS, "Count a unit once for each value of this, such as a day."),
    ]
    count: Annotated[
        Hashable,
        Keyword(
            Kind.NAME,
            ROWS,
            "How often a unit was seen, where rows are already counted.",
            details="With ``unit``, the counts of a unit are added up.",
        ),
    ]
    frequency: Annotated[
        Hashable,
        Keyword(Kind.NAME, ROWS, "How many units were seen that often, in a frequency table."),
    ]
    censored: Annotated[
        Hashable,
        Keyword(
            Kind.NAME,
            ROWS,
            "Says yes where a count means 'this many or more'.",
            details="The column holds true or false.",
        ),
    ]
    source: Annotated[
        Hashable,
        Keyword(
            Kind.NAME, ROWS, "The list that a row is on, where there are several. Needs ``unit``."
        ),
    ]
    history: Annotated[
        _Names,
        Keyword(
            Kind.NAMES,
            ROWS,
            "Capture histories such as 01101, or a 0/1 column per occasion.",
            details="For several lists, each list is an occasion.",
        ),
    ]
    layout: Annotated[
        Literal["samples_in_columns", "samples_in_rows", "frequencies"],
        Keyword(Kind.CHOICE, ROWS, "For a matrix of species and samples, or columns 1, 2, 3+."),
    ]
    metadata: Annotated[
        _Names,
        Keyword(Kind.NAMES, ROWS, "The columns of a matrix that are no counts, such as a cage."),
    ]
    incidence: Annotated[
        bool,
        Keyword(
            Kind.FLAG,
            ROWS,
            "Count presence on occasions, such as plots, and allow for their number.",
            details="Each stratum has its own number, and ``chao`` becomes Chao2. The occasions "
            "are the values of ``occasion``, the places of a ``history``, the samples of a "
            "matrix, or ``occasion_dim``.",
        ),
    ]
    by: Annotated[
        Any,
        Keyword(
            Kind.GROUPERS,
            STRATA,
            "Estimate for each label of this column, such as each region.",
            details="In a table with ``count`` and ``frequency`` columns, all others by default.",
        ),
    ]
    missing: Annotated[
        Literal["raise", "drop"],
        Keyword(
            Kind.CHOICE,
            PYTHON_ONLY,
            "What to do with rows that lack a unit, count or frequency.",
            details="Rows from ``ps.read`` are dropped.",
        ),
    ]
    dim: Annotated[
        _Names, Keyword(Kind.NAMES, PYTHON_ONLY, "For xarray: the dimension of the units.")
    ]
    occasion_dim: Annotated[
        Hashable,
        Keyword(Kind.NAME, PYTHON_ONLY, "For xarray: the dimension of a history's occasions."),
    ]
    max_count: Annotated[
        int, Keyword(Kind.WHOLE, PYTHON_ONLY, "For xarray: the last count that is shown.")
    ]


#: The roles of the columns come first, as most calls need nothing else.
ROW_KEYWORDS = dict(
    sorted(declared(Rows).items(), key=lambda item: item[0] in Cleaning.__annotations__)
)
FLAGS = tuple(name for name, keyword in ROW_KEYWORDS.items() if keyword.kind is Kind.FLAG)
XARRAY_ONLY = frozenset({"dim", "occasion_dim", "max_count"})
#: The keywords that each kind of container takes.
FRAME_KEYWORDS = frozenset(ROW_KEYWORDS) - XARRAY_ONLY
SERIES_KEYWORDS = frozenset({"by", "missing"})
XARRAY_KEYWORDS = XARRAY_ONLY | SERIES_KEYWORDS | {"count", "frequency", "censored", "incidence"}


def check_keywords(keywords: Iterable[str]) -> None:
    """Refuse a keyword that is no row keyword."""
    for name in keywords:
        if name not in ROW_KEYWORDS:
            raise unknown("keyword", name, Rows.__annotations__)
