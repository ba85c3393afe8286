"""Find the header among the first rows of a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import pairwise

from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.texts import NO_VALUE
from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.files.tables import Options

#: The header is looked for among this many rows.
TOP_ROWS = 100
# So many columns show what kind of row it is.
_TELLING = 200
# Rows with these names are headers wherever they lie.
_EVIDENT = ({"count", "frequency"}, {"f1", "f2"})
#: The header of a capture file of secr, which need not name the covariates.
SECR = re.compile(r"(?i)#\s*session\s+(animal\W?)?id\s")

Rows = Sequence[Sequence[str]]


def filled_width(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1].strip()), 0)


def numbered(columns: int) -> list[str]:
    """The names of columns that have no header."""
    return [f"column{at + 1}" for at in range(columns)]


def fits(row: Sequence[str], options: Options) -> bool:
    """Whether a row has every name that is expected."""
    if not options.expect:
        return True
    names = {*map(options.key, row), *(options.key(cell.lstrip("# ")) for cell in row[:1])}
    return names.issuperset(map(fold, options.expect))


def is_evident(row: Sequence[str]) -> bool:
    """Whether a row is the header of a frequency table."""
    return any(map({cell.strip().lower() for cell in row[:_TELLING]}.issuperset, _EVIDENT))


def find(rows: Rows, options: Options) -> int | None:
    """The position of the header, or without one that of the first row of data.

    Examples
    --------
    >>> find([["Visits in 2024"], [], ["", "pond", "marsh"], ["newt", "1", "2"]], Options())
    2
    """
    if options.header:
        is_it = (lambda row: fits(row, options)) if options.expect else is_evident
        # The widest, since a title may name a column too.
        named = [at for at, row in enumerate(rows) if is_it(row)]
        plain = [at for at in named if not _is_comment(rows[at])]
        if options.expect and not named:
            return None
        if plain or options.expect:
            return max(plain or named, key=lambda at: filled_width(rows[at]))
    full = {at: _fullness(row) for at, row in enumerate(rows) if filled_width(row)}
    plain = [at for at in full if not _is_comment(rows[at])] or list(full)
    if not plain:
        return None
    usual = sorted(full[at] for at in plain)[3 * len(plain) // 4]
    if not options.header:
        # Only words that stand alone are a title here, as a row of data may be nearly empty.
        return next(at for at in plain if full[at] >= min(usual, 2) or " " not in rows[at][0])
    first = next(at for at in plain if 2 * full[at] > usual)
    for at in (at for at in plain if first < at <= first + 20 and _stands_out(rows, at)):
        is_repeat = len({*map(fold, rows[at])} & {*map(fold, rows[first])} - {""}) > 1
        is_fullest = all(full[at] > full[above] for above in plain if above < at)
        if not is_repeat and (is_fullest or (at - 1 not in full and full[at] >= full[first])):
            return at
    above = max((at for at in full if at < first), default=None)
    if above is not None and _is_comment(rows[above]) and not _stands_out(rows, first):
        # BIOM and secr write their header as the last comment.
        is_prose = rows[above][0].startswith("# ") and are_names(rows[first])
        is_as_wide = filled_width(rows[above]) >= filled_width(rows[first]) > 1
        if (is_as_wide and not is_prose) or SECR.match(" ".join(rows[above])):
            return above
    return first


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row) and bool(re.match(r"\s*#(?!\d)", row[0]))


def _fullness(row: Sequence[str]) -> int:
    # The corner of a matrix is blank.
    return 1 + sum(map(bool, map(str.strip, row[1:])))


def are_names(row: Sequence[str]) -> bool:
    """Whether a row has no number, date or code."""
    return not any(re.search(r"^[^\w#%]|^\d|\d\d", cell.strip()) for cell in row[:_TELLING])


def _stands_out(rows: Rows, at: int) -> bool:
    """Whether a row is one of names, above rows that are not."""
    below = [row for row in rows[at + 1 : at + 11] if filled_width(row)]
    return are_names(rows[at]) and 2 * sum(map(are_names, below)) < len(below)


def is_like_data(header: Sequence[str], rows: Rows) -> bool:
    """Whether a header has values like those below it, and no word above a column of numbers.

    Examples
    --------
    >>> is_like_data(["1", "21"], [["2", "6"]]), is_like_data(["year", "1"], [["2024", "6"]])
    (True, False)
    """
    names = [cell.strip() for cell in header[:_TELLING]]
    rows = [row for row in rows if filled_width(row) and (len(row) == 1 or {*row} != {*header})]
    numbers = [int(name) for name in names if name.isdecimal() and len(name) < 10]
    # Samples, years and counts are numbered in a run.
    is_run = len(numbers) > 1 and all(b == a + 1 for a, b in pairwise(numbers))
    if is_run and (len(names) > 2 or len(rows) == 1):
        return False
    alike = False
    for at, name in enumerate(names):
        below = [cell for row in rows if at < len(row) and (cell := row[at].strip())]
        if name and below:
            shapes = Counter(map(_shape, below))
            coded = sum(number for shape, number in shapes.items() if "9" in shape)
            if _shape(name) not in shapes and "9" not in _shape(name) and 2 * coded > len(below):
                return False
            alike |= name in below or ("9" in _shape(name) and _shape(name) in shapes)
    return alike


def _shape(cell: str) -> str:
    return re.sub(r"\d+", "9", cell)


def continues(rows: Rows) -> bool:
    """Whether the first row below a header has only words, even above numbers or dates."""
    if len(rows) < 4 or not are_names(rows[0]):
        return False
    for at, cell in enumerate(rows[0][:_TELLING]):
        below = [text for row in rows[1:] if at < len(row) and (text := row[at].strip())]
        is_word = cell.strip().lower() not in NO_VALUE
        if is_word and len(below) > 2 and all(text[0].isdigit() for text in below):
            return True
    return False


def not_found(name: str, rows: Rows, options: Options, is_header: bool = False) -> Exception:
    """Build the error for rows among which there is no header."""
    rows = [[cell.strip() for cell in row if cell.strip()] for row in rows if filled_width(row)]
    if not rows:
        return DataError(f"{name} is empty.")

    def likeness(row: Sequence[str]) -> float:
        cells = [options.key(cell)[:100] for cell in row[:5000]]
        return sum(
            1.0 if name in cells else 0.5 * len(get_close_matches(name, cells, 1, 0.75))
            for name in map(fold, options.expect)
        )

    row = max(rows, key=lambda row: (likeness(row), len(row)))
    # Below a row that is nearly as full, a row of names or codes is data.
    is_top = all(2 * len(above) <= len(row) for above in rows[: rows.index(row)])
    absent = [wanted for wanted in options.expect if fold(wanted) not in map(options.key, row)]
    # A row of data, taken for the header, would put an identifier in the message.
    is_wordy = are_names(row) and not is_like_data(row, rows[rows.index(row) + 1 :])
    if is_header or is_top + is_wordy + bool(likeness(row)) > 1:
        return OptionError("\n".join(f"{name}: {unknown('column', a, row)}" for a in absent))
    return OptionError(
        f"{name} has no header that names the column {absent[0]!r} in its first {TOP_ROWS} rows. "
        "If it has none at all, `header=False` calls its columns column1, column2 and so on."
    )


def check(name: str, header: Sequence[str], options: Options) -> None:
    """Refuse a header that is known for certain, and lacks an expected name."""
    if not fits(header, options):
        raise not_found(name, [header], options, is_header=True)


def doubts(name: str, rows: Rows, at: int, options: Options) -> dict[str, list[str]]:
    """The remarks on a header that was found at a position."""
    if not options.header:
        return {}
    width = max(_fullness(rows[at]), 2)
    above = [row for row in rows[:at] if _fullness(row) >= width and not _is_comment(row)]
    is_table = len(above) > 2 or (len(above) == 2 and _stands_out(above, 0))
    found = {
        "header_like_data": not is_evident(rows[at]) and is_like_data(rows[at], rows[at + 1 :]),
        "rows_above_header": is_table and not options.expect and not is_evident(rows[at]),
    }
    return {code: [name] for code, is_so in found.items() if is_so}
