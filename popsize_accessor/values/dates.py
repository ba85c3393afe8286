"""Read dates in the ways that they are written, without guessing day from month."""

from __future__ import annotations

import calendar
import re
import unicodedata
from collections.abc import Collection
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_EARLIEST, _LATEST = 1700, 2200
_SERIAL_ZERO = date(1899, 12, 30).toordinal()
#: Two-digit years from this one on are in the 1900s, as in POSIX.
_PIVOT = 69
# This many dates of each kind do not fall into such a pattern by chance.
_TELLING = 4

# English, Dutch, German, French, Spanish, Italian and Portuguese, without accents.
_MONTHS = (
    "january januari januar janner janvier enero gennaio janeiro",
    "february februari februar fevrier febrero febbraio fevereiro",
    "march maart mrt marz maerz mrz mars marzo marco",
    "april avril abril aprile",
    "may mei mai mayo maggio maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august augustus aout agosto",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_FILLER = re.compile(
    r"^(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\b"
    r"|(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b| \d\d:\d\d:\d\d( [a-z]{3,4})?(?= \d{4}$)"
)
_CLOCK = r"\d\d?(?::\d\d|\.\d\d\.\d\d)[:.,\d]*(?: ?[ap]\.?m\.?)?(?: ?[a-z]{1,5})?(?: ?[-+][\d:]+)?"
# The date must end in a digit, or the T of 22OCT24:09:30 would pass for the start of a time.
_TIME = rf"(?i)^(?P<day>.{{5,}}?\d\.?)(?:[T ,:_]+|,? at )(?P<time>{_CLOCK})$"
_USUAL_STAMP = rf"(?i)^\d[-/.\d]{{8}}\d(?:[T ]{_CLOCK})?$"
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
_SERIAL = r"([1-7]\d{4})(?:[.,]\d+)?"
_SHORT_MONTH = r"[^\W\d]{3,}\.?[-/ '’]*\d\d"
#: Spellings that are read in the usual way, although they have another meaning too.
ASSUMED = {"serial_dates": re.compile(_SERIAL), "short_years": re.compile(_SHORT_MONTH)}
# What databases and spreadsheets show for a date of zero, and what people type for "unknown".
_STOCK = {
    date.fromisoformat(text).toordinal()
    for text in (
        *("1753-01-01", "1800-01-01", "1840-12-31", "1858-11-17", "1899-12-30", "1899-12-31"),
        *("1900-01-01", "1901-01-01", "1904-01-01", "1911-11-11", "1960-01-01", "1969-12-31"),
        *("1970-01-01", "2099-01-01", "2099-12-31", "2100-01-01", "2199-12-31"),
    )
}


class Days(NamedTuple):
    """The first and last day that a date may be, as ordinals: ``2024-03`` is a whole month."""

    first: int
    last: int


def split_time(values: pa.Array) -> tuple[pa.Array, pa.Array]:
    """Part dates from times of day. A date stays as written, whatever its time zone.

    Examples
    --------
    >>> [part[0].as_py() for part in split_time(pa.array(["22OCT24:09:30:00"]))]
    ['22OCT24', '09:30:00']
    """
    # Each row may have a time of its own, and matching is far quicker than extracting.
    if pc.all(pc.or_(pc.match_substring_regex(values, _USUAL_STAMP), pc.equal(values, ""))).as_py():
        return pc.utf8_slice_codeunits(values, 0, 10), pc.utf8_slice_codeunits(values, 11)
    parts = pc.extract_regex(values, _TIME)
    day = pc.coalesce(pc.struct_field(parts, "day"), values)
    return day, pc.struct_field(parts, "time").fill_null("")


@lru_cache(maxsize=2**16)
def readings(text: str) -> dict[str, Days]:
    """Read a date in each order that makes sense of it. Most dates are the same in all three.

    Examples
    --------
    >>> {order: str(date.fromordinal(day)) for order, (day, _) in readings("1/2/2024").items()}
    {'dmy': '2024-02-01', 'mdy': '2024-01-02'}
    >>> list(readings("13/2/2024")), readings("30 Feb 2024")
    (['dmy'], {})
    """
    if _ISO.fullmatch(text):
        days = _days(text[:4], text[5:7], text[8:])
        return dict.fromkeys(ORDERS, days) if days else {}
    plain = unicodedata.normalize("NFKD", text[:60]).encode("ascii", "ignore").decode().lower()
    plain = plain.strip()
    if found := re.fullmatch(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?", plain):
        a, mark, b, c = found.groups()
        options = {"dmy": _days(c, b, a), "mdy": _days(c, a, b)}
        if len(a) == len(c) == 2 and mark == "-":
            options["ymd"] = _days(a, b, c)
    elif re.fullmatch(r"\d{8}", plain) and not _days(plain[:4], plain[4:6], plain[6:]):
        a, b, c = plain[:2], plain[2:4], plain[4:]
        options = {"dmy": _days(c, b, a), "mdy": _days(c, a, b)}
    else:
        options = dict.fromkeys(ORDERS, _fixed(plain) or _with_month_name(plain))
    return {order: days for order, days in options.items() if days}


def depends_on_order(text: str) -> bool:
    """Whether a date can be read, but not alike in every order."""
    found = readings(text)
    return bool(found) and (len(found) < len(ORDERS) or len(set(found.values())) > 1)


def half_converted(doubtful: Collection[str], days: Collection[Days]) -> bool:
    """Whether a spreadsheet made dates of those texts only that it could read in the other order.

    Then the texts that are left all have a day above 12, and the other dates never have.
    """
    left = {found for text in doubtful for found in readings(text).values()}
    others = [date.fromordinal(first) for first, last in {*days} - left if first == last]
    return (
        all(date.fromordinal(found.first).day > 12 for found in left)
        and all(day.day <= 12 for day in others)
        and min(len(left), sum(day.day != day.month for day in others)) >= _TELLING
    )


def fitting_orders(texts: Collection[str]) -> list[str]:
    """The orders in which all of some dates can be read."""
    return [order for order in ORDERS if all(order in readings(text) for text in texts)]


def chronological(texts: Collection[str]) -> list[str] | None:
    """Sort dates, if all can be read and the order of day and month makes no difference to it."""
    ways = [
        [text for _, text in sorted((readings(text)[order], text) for text in texts)]
        for order in fitting_orders(texts)
    ]
    return ways[0] if ways and all(way == ways[0] for way in ways) else None


def placeholders(days: Collection[Days]) -> frozenset[Days]:
    """The stock dates, such as 1 January 1900, that lie far from all real ones."""
    stock = {span for span in days if span.first == span.last and span.first in _STOCK}
    real = [span.first for span in days if span not in stock]
    if not stock or not real:
        return frozenset()
    # Where each date stands for its year, as in a census, the next may be ten years away.
    are_years = all(date.fromordinal(day).timetuple().tm_yday == 1 for day in real)
    reach = 366 * (10 if are_years else 2)
    return frozenset(span for span in stock if min(abs(span.first - d) for d in real) > reach)


def read(text: str, order: str, strict: bool) -> Days | None:
    """Read a date in an order or, unless ``strict``, in another if it has to be."""
    found = readings(text)
    if strict and order == "ymd" and (short := re.fullmatch(r"(\d\d)[/.](\d\d?)[/.](\d\d?)", text)):
        return _days(*short.groups())
    return found.get(order) or (None if strict else next(iter(found.values()), None))


def _fixed(text: str) -> Days | None:
    if found := re.fullmatch(r"(\d{4})(?:[-/. ]+(\d\d?)(?:[-/. ]+(\d\d?))?)?[-.z]*", text):
        return _days(*found.groups())
    if found := re.fullmatch(r"(\d{4})(\d\d)(\d\d)?(?:[t ]\d{4,6}z?|\d{6})?", text):
        return _days(*found.groups())
    if found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", text):
        return _days(found[2], found[1])
    text = re.sub(r"^(q[1-4])[-/ ']+(\d\d)$", lambda short: f"{short[1]} {_year(short[2])}", text)
    if found := re.fullmatch(r"(?=.*q([1-4]))(?:q.[-/ ]?)?(\d{4})(?:[-/ ]?q.)?", text):
        first, last = (_days(found[2], str(3 * int(found[1]) - back)) for back in (2, 0))
        return first and last and Days(first.first, last.last)
    if found := re.fullmatch(r"(\d{4})[-/ ]?h([12])", text):
        first, last = (_days(found[1], str(6 * int(found[2]) - back)) for back in (5, 0))
        return first and last and Days(first.first, last.last)
    if found := re.fullmatch(_SERIAL, text):
        return Days(_SERIAL_ZERO + int(found[1]), _SERIAL_ZERO + int(found[1]))
    return None


def _with_month_name(text: str) -> Days | None:
    text = _FILLER.sub(" ", text)
    words, numbers = re.findall("[a-z]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or len(words[0]) < 3 or not 1 <= len(numbers) <= 2:
        return None
    months = [
        str(number)
        for number, names in enumerate(_MONTHS, start=1)
        if any(name.startswith(words[0]) for name in names.split())
    ]
    year, *day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    # A spreadsheet writes a month as "Mar-24", and a day without a year as "24-Mar".
    may_be_short = day or re.fullmatch(_SHORT_MONTH, text)
    if len(months) != 1 or len(year) not in ((2, 4) if may_be_short else (4,)):
        return None
    return _days(year, months[0], *day)


def _year(text: str) -> int:
    return int(text) + (0 if len(text) > 2 else 1900 if int(text) >= _PIVOT else 2000)


def _days(year: str, month: str | None = None, day: str | None = None) -> Days | None:
    number = _year(year)
    if not _EARLIEST <= number <= _LATEST:
        return None
    try:
        last_month = int(month or 12)
        last_day = int(day or calendar.monthrange(number, last_month)[1])
        first = date(number, int(month or 1), int(day or 1))
        return Days(first.toordinal(), date(number, last_month, last_day).toordinal())
    except (ValueError, OverflowError):
        return None
