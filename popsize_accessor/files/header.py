"""Find the header among the first rows of a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import pairwise

from popsize_accessor.errors import DataError, OptionError, unknown
from popsize_accessor.files.findings import Remark
from popsize_accessor.files.tables import ReadOptions
from popsize_accessor.values.text import NO_VALUE, fold

#: The header is looked for among this many rows.
TOP_ROWS = 100
#: So many columns show what kind of row it is.
COLUMNS_JUDGED = 200
# A row with these names above numbers is a header wherever it lies.
_FREQUENCY_NAMES = ({"count", "frequency"}, {"f1", "f2"})
_MOST_PREAMBLE_ROWS = 20
_NOT_KNOWN = NO_VALUE | {"unknown", "missing"}
#: The header of a capture file of secr, which need not name the covariates.
SECR = re.compile(r"(?i)#\s*session\s+(animal\W?)?id\s")

Rows = Sequence[Sequence[str]]


def filled_width(row: Sequence[str]) -> int:
    """The number of cells up to the last that is not blank."""
    return next((at for at in range(len(row), 0, -1) if row[at - 1].strip()), 0)


def numbered_names(columns: int) -> list[str]:
    """The names of columns that have no header."""
    return [f"column{at + 1}" for at in range(columns)]


def has_expected_names(row: Sequence[str], options: ReadOptions) -> bool:
    """Whether a row has every name that is expected."""
    if not options.expect:
        return True
    names = {*map(options.key, row), *(options.key(cell.lstrip("# ")) for cell in row[:1])}
    return names.issuperset(map(fold, options.expect))


def is_frequency_header(row: Sequence[str]) -> bool:
    """Whether a row is the header of a frequency table."""
    return any(
        map({cell.strip().lower() for cell in row[:COLUMNS_JUDGED]}.issuperset, _FREQUENCY_NAMES)
    )


def find_header(rows: Rows, options: ReadOptions, by_spaces: bool = False) -> int | None:
    """The position of the header, or without one that of the first row of data.

    In rows that were split ``by_spaces``, any comment looks like a row of names.

    Examples
    --------
    >>> rows = [["Visits in 2024"], [], ["", "pond", "marsh"], ["newt", "1", "2"]]
    >>> find_header(rows, ReadOptions())
    2
    """
    if options.header:
        if options.expect:
            named = [at for at, row in enumerate(rows) if has_expected_names(row, options)]
        else:
            named = [at for at in range(len(rows)) if _heads_frequencies(rows, at)]
        plain = [at for at in named if not _is_comment(rows[at])]
        if plain or options.expect:
            # The widest, since a title may name a column too.
            return max(plain or named, key=lambda at: filled_width(rows[at]), default=None)
    full = {at: _fullness(row) for at, row in enumerate(rows) if filled_width(row)}
    plain = [at for at in full if not _is_comment(rows[at])] or list(full)
    if not plain:
        return None
    usual = sorted(full[at] for at in plain)[3 * len(plain) // 4]
    if not options.header:
        return next((at for at in full if not _is_title(rows, at, usual)), plain[0])
    first = next(at for at in plain if 2 * full[at] > usual)
    if not by_spaces and _starts_with_commented_header(rows, plain[0]):
        return 0
    for at in plain:
        if first < at <= first + _MOST_PREAMBLE_ROWS and _ends_preamble(rows, first, at, usual):
            return at
    above = max((at for at in full if at < first), default=None)
    if above is not None and _is_comment(rows[above]) and not stands_out(rows, first):
        # BIOM and secr write their header as the last comment.
        is_prose = rows[above][0].startswith("# ") and are_names(rows[first])
        is_as_wide = filled_width(rows[above]) >= filled_width(rows[first]) > 1
        if (is_as_wide and not is_prose) or SECR.match(" ".join(rows[above])):
            return above
    return first


def _starts_with_commented_header(rows: Rows, first_plain: int) -> bool:
    """Whether the first row is like ``#id,name``, and names each field of the rows that follow."""
    row = rows[0]
    if not row or not re.match(r"#[^\W\d]", row[0]) or not _is_complete_header(row):
        return False
    if len(row) == 1 and (" " in row[0] or stands_out(rows, first_plain)):
        return False
    return first_plain > 0 and all(len(other) == len(row) for other in rows[: first_plain + 1])


def _heads_frequencies(rows: Rows, at: int) -> bool:
    """Whether a row is the header of a frequency table. F1 and F2 may be labels too."""
    if not is_frequency_header(rows[at]):
        return False
    names = set().union(*_FREQUENCY_NAMES)
    places = [k for k, cell in enumerate(rows[at]) if cell.strip().lower() in names]
    below = [cell for k in places for cell in _cells(rows[at + 1 : at + 11], k)]
    return 2 * sum(cell[0].isdigit() for cell in below) > len(below)


def _is_title(rows: Rows, at: int, usual: int) -> bool:
    """Whether a row above a table without a header is no data. Data may be nearly empty."""
    row, below = rows[at], rows[at + 1 :]
    if _is_comment(row):
        is_full = len(row) == max(map(len, below[-1:]), default=0) and not SECR.match(" ".join(row))
        return not is_full or bool(re.match(r"\s*#+ +\D|\s*##", row[0]))
    if _fullness(row) >= min(usual, 2) or " " not in row[0]:
        return False
    return len(row) == 1 or not any(" " in cell for cell in _cells(below, 0) if are_names([cell]))


def _ends_preamble(rows: Rows, first: int, at: int, usual: int) -> bool:
    """Whether a later row is the header, so that the rows from ``first`` on only describe it."""
    row, below = rows[at], rows[at + 1 : at + 11]
    if not stands_out(rows, at) or _shares_names(row, rows[first]):
        return False
    above = [other for other in rows[:at] if filled_width(other) and not _is_comment(other)]
    if all(_fullness(row) > _fullness(other) for other in above):
        if all(len(row) > len(other) for other in above):
            return True
    elif filled_width(rows[at - 1]) or _fullness(row) < _fullness(rows[first]):
        return False
    elif rows[at - 1] and _is_complete_header(rows[first]):
        # Empty cells, unlike an empty line, may be a row of data.
        columns = [_cells(below, k) for k in range(len(row))]
        is_title = len(row) > 1 or " " in rows[first][0]
        if not (is_title and all(len(cells) > 2 and are_coded(cells) for cells in columns)):
            return False
    if _has_values(row, rows[at + 1 :]):
        return False
    between = rows[first + 1 : at]
    return not any(_fullness(other) >= usual and _is_like(other, below) for other in between)


def _shares_names(row: Sequence[str], other: Sequence[str]) -> bool:
    return len({*map(fold, row)} & {*map(fold, other)} - {""}) > 1


def _is_complete_header(row: Sequence[str]) -> bool:
    return are_names(row) and _fullness(row) == len(row)


def _has_values(row: Sequence[str], below: Rows) -> bool:
    """Whether a row of words has one that is a value: it recurs, or means that none is known."""
    cells = enumerate(map(str.strip, row[:COLUMNS_JUDGED]))
    others = [other for other in below if other != row]
    return any(
        cell and (cell.lower() in _NOT_KNOWN or cell in _cells(others, at)) for at, cell in cells
    )


def _is_like(row: Sequence[str], others: Rows) -> bool:
    """Whether a row has numbers or codes, and has them and its words where other rows do."""
    filled = [(at, cell) for at, cell in enumerate(row[:COLUMNS_JUDGED]) if cell.strip()]
    return any(are_coded([cell]) for _, cell in filled) and all(
        any(are_coded([cell]) == are_coded([other]) for other in _cells(others, at))
        for at, cell in filled
    )


def _cells(rows: Rows, at: int) -> list[str]:
    """The filled cells of one column."""
    return [cell for row in rows if at < len(row) and (cell := row[at].strip())]


def are_coded(cells: Sequence[str]) -> bool:
    """Whether there are cells, and each is a number, a date or a code: it has a digit."""
    return bool(cells) and all(re.search(r"\d", cell) for cell in cells)


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row) and bool(re.match(r"(?i)\s*#(?!\d| ?of\b)", row[0]))


def _fullness(row: Sequence[str]) -> int:
    # The corner of a matrix is blank.
    return 1 + sum(map(bool, map(str.strip, row[1:])))


def are_names(row: Sequence[str]) -> bool:
    """Whether a row has no number, date or code."""
    return not any(re.search(r"^[^\w#%]|^\d|\d\d", cell.strip()) for cell in row[:COLUMNS_JUDGED])


def stands_out(rows: Rows, at: int) -> bool:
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
    names = [cell.strip() for cell in header[:COLUMNS_JUDGED]]
    rows = [row for row in rows if filled_width(row) and (len(row) == 1 or {*row} != {*header})]
    numbers = [int(name) for name in names if name.isdecimal() and len(name) < 10]
    # Samples, years and counts are numbered in a run.
    is_run = len(numbers) > 1 and all(b == a + 1 for a, b in pairwise(numbers))
    if is_run and (len(names) > 2 or len(rows) == 1):
        return False
    alike = False
    for at, name in enumerate(names):
        below = _cells(rows, at)
        if name and below:
            shapes = Counter(map(digit_pattern, below))
            coded = sum(number for shape, number in shapes.items() if "9" in shape)
            if (
                digit_pattern(name) not in shapes
                and "9" not in digit_pattern(name)
                and 2 * coded > len(below)
            ):
                return False
            # A ticked box holds the name of its column, and is otherwise blank.
            is_tick_box = {*below} == {name} and len(below) < len(rows)
            alike |= (name in below and not is_tick_box) or (
                "9" in digit_pattern(name) and digit_pattern(name) in shapes
            )
    return alike


def digit_pattern(cell: str) -> str:
    """A cell with a 9 for each run of digits, so that P12 is like P345."""
    return re.sub(r"\d+", "9", cell)


def starts_with_headings(rows: Rows) -> bool:
    """Whether the first row below a header has only words, even above numbers or dates."""
    if len(rows) < 4 or not are_names(rows[0]):
        return False
    for at, cell in enumerate(rows[0][:COLUMNS_JUDGED]):
        below = _cells(rows[1:], at)
        is_word = cell.strip().lower() not in NO_VALUE
        if is_word and len(below) > 2 and all(text[0].isdigit() for text in below):
            return True
    return False


def header_not_found(
    name: str, rows: Rows, options: ReadOptions, is_header: bool = False
) -> Exception:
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


def require_expected_names(name: str, header: Sequence[str], options: ReadOptions) -> None:
    """Refuse a header that is known for certain, and lacks an expected name."""
    if not has_expected_names(header, options):
        raise header_not_found(name, [header], options, is_header=True)


def header_remarks(name: str, rows: Rows, at: int, options: ReadOptions) -> list[Remark]:
    """The doubts about a header that was found at a position."""
    if not options.header or is_frequency_header(rows[at]):
        return []
    remarks = []
    if is_like_data(rows[at], rows[at + 1 :]):
        remarks.append(Remark("header_like_data", name))
    if options.expect:
        return remarks
    width = max(_fullness(rows[at]), 2)
    above = [row for row in rows[:at] if _fullness(row) >= width and not _is_comment(row)]
    is_title = len(above) == 1 and any(len(cell.split()) > 2 for cell in above[0])
    if len(above) > 2 or (above and _is_complete_header(above[0]) and not is_title):
        remarks.append(Remark("rows_above_header", name))
    later = range(at + 2, min(at + _MOST_PREAMBLE_ROWS, len(rows)))
    if any(_may_be_header_instead(rows, other, at) for other in later):
        remarks.append(Remark("header_further_down", name))
    return remarks


def _may_be_header_instead(rows: Rows, at: int, header_at: int) -> bool:
    """Whether a row below the header is one of other names, and follows an empty row."""
    row, header = rows[at], rows[header_at]
    return (
        not filled_width(rows[at - 1])
        and _fullness(row) >= max(_fullness(header), 2)
        and stands_out(rows, at)
        and not _shares_names(row, header)
        and not _has_values(row, rows[at + 1 :])
    )
