"""Strata as readers see them: their labels as text, and which column stands for time."""

import re
from collections.abc import Hashable, Sequence

import pandas as pd

from popsize_accessor.values.dates import chronological
from popsize_accessor.values.text import fold

NOT_GIVEN = "(not given)"
YEAR_NAMES = {"year", "yr", "yyyy", "jahr", "jaar", "année", "annee", "año", "ano", "anno"}
_PART_NAMES = {"period", "quarter", "qtr", "month", "mo", "mon", "week", "wk", "day", "dy", "date"}
_PART_NAMES |= {"fy", "season", "wave", "round", "time", "semester", "half"}
_PART_NAMES |= {
    "maand",
    "monat",
    "mois",
    "mes",
    "kwartaal",
    "quartal",
    "trimestre",
    "periode",
    "datum",
}
_NOT_OF_THE_RECORD = {"birth", "born", "geboorte", "cohort", "age", "first", "onset", "entry"}
_PLURALS = {"person": "people", "species": "species"}
_PLURALS |= {word: f"{word}s" for word in ("patient", "client", "household", "farm", "animal")}
_PLURALS |= dict.fromkeys(("individual", "tag", "ring"), "individuals")
YEAR = re.compile(r"(1[789]|2[01])\d\d")
_STARTS_WITH_A_YEAR = re.compile(YEAR.pattern + r"([-/ –]?[QH]\d|([-/–]\d\d){1,2}|[-/–]\d{4})?")
_PERIOD = re.compile(YEAR.pattern + r"([-/ ]?Q[1-4]|[-/]\d\d|[-/]\d{4})?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def plain(value: object) -> str:
    """Text without the control characters that would break a figure or reverse a sentence."""
    return _CONTROL.sub(" ", str(value))


def texts(values: pd.Series) -> list[str]:
    """Spell the labels of one column."""
    if values.dtype.kind == "M":
        spelled = _dates(values)
    elif values.dtype.kind == "f":
        spelled = values.astype(str).str.removesuffix(".0")
    else:
        spelled = values
    return [NOT_GIVEN if pd.isna(v) is True else plain(v).strip() or "(blank)" for v in spelled]


def distinct_texts(values: pd.Series) -> list[str]:
    """The distinct labels of one column that are text."""
    labels = [] if values.dtype.kind in "iu" else values.dropna().unique().tolist()
    return [label for label in labels if isinstance(label, str)]


def _dates(values: pd.Series) -> pd.Series:
    """Spell dates as the periods that they start or end, where all do."""
    dates = values.dropna().drop_duplicates().dt
    if not (dates.normalize() == values.dropna().drop_duplicates()).all():
        return values.dt.strftime("%Y-%m-%d %H:%M:%S")
    spellings = {
        "year": values.dt.strftime("%Y"),
        "quarter": values.dt.strftime("%Y-Q") + values.dt.quarter.astype("Int64").astype(str),
        "month": values.dt.strftime("%Y-%m"),
    }
    for period, spelled in spellings.items() if values.nunique() > 1 else ():
        if any(getattr(dates, f"is_{period}_{end}").all() for end in ("start", "end")):
            return spelled
    return values.dt.strftime("%Y-%m-%d")


def are_years(values: pd.Series) -> bool:
    """Whether every label that is given is a calendar year."""
    return all(map(YEAR.fullmatch, texts(values.dropna().drop_duplicates())))


def _words(name: Hashable) -> set[str]:
    return set(re.split(r"[\W_]+", fold(str(name))))


def plural_of_unit(columns: Sequence[Hashable]) -> str:
    """Name what is counted after the unit columns, where they leave no doubt.

    Examples
    --------
    >>> [plural_of_unit(names) for names in (["person_id"], ["code"], ["farm", "animal"])]
    ['people', 'units', 'units']
    """
    words = {word for name in columns for word in _words(name)} - {"id", "no", "number", "code"}
    return _PLURALS.get(words.pop(), "units") if len(words) == 1 else "units"


def _holds_dates(values: pd.Series) -> bool:
    return values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)


def is_about_time(values: pd.Series) -> bool:
    """Whether a column may divide time, so that adding over it could count a unit twice."""
    return _holds_dates(values) or bool(_words(values.name) & (YEAR_NAMES | _PART_NAMES))


def _are_periods(labels: list[str]) -> bool:
    if all(map(_STARTS_WITH_A_YEAR.fullmatch, labels)):
        return True
    return not any(map(str.isdigit, labels)) and chronological(labels) is not None


def time_column(keys: pd.DataFrame) -> Hashable | None:
    """Find the column of periods. It needs a fitting name too: 2011 may be a postcode.

    Examples
    --------
    >>> time_column(pd.DataFrame({"postcode": [2011], "first_year": [1999], "yr": [2024]}))
    'yr'
    """
    for name, values in keys.items():
        if _words(name) & _NOT_OF_THE_RECORD or not values.notna().any():
            continue
        labels = texts(values.dropna().drop_duplicates())
        if _holds_dates(values) or (is_about_time(values) and _are_periods(labels)):
            return name
    return None


def period_column(keys: pd.DataFrame) -> Hashable | None:
    """The column that stands for time, if its labels are those of years, quarters or months."""
    name = time_column(keys)
    labels = [] if name is None else texts(keys[name].dropna().drop_duplicates())
    return name if all(map(_PERIOD.fullmatch, labels)) else None


def named_for_time(names: Sequence[Hashable]) -> Hashable | None:
    """The first column that its name alone marks as one of periods."""
    about = (name for name in names if _words(name) & (YEAR_NAMES | _PART_NAMES))
    return next((name for name in about if not _words(name) & _NOT_OF_THE_RECORD), None)
