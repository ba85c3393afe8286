"""Text whose fields are separated by spaces, as R and secr write it, or aligned in columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from popsize_accessor.files.header import Rows, are_coded, are_names, is_like_data

# R escapes a quotation mark with a backslash, or else doubles it.
_FIELD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(#\s.*)|(\S+)')
_LAID_OUT = re.compile(r'" "|\S  +\S')
#: The share of the rows that must be alike. The rest may be notes.
_MOST = 0.8
_RULE = re.compile(r"[-=+| ]*")


def fields(line: str, cuts: Sequence[int] = (), heading: bool = False) -> list[str]:
    """Split a line. A comment is one field, unless it may be a ``heading``.

    Examples
    --------
    >>> fields('"1" v7   "old barn" # seen twice'), fields("v7      old barn", cuts=[3, 7])
    (['1', 'v7', 'old barn'], ['v7', '', 'old barn'])
    """
    line = line.rstrip()
    if re.match(r"\s*#(?!\d)", line):
        words = line.lstrip("# \t").split()
        return [f"#{words[0]}", *words[1:]] if heading and words else [f"# {' '.join(words)}"]
    if cuts and line and all(line[at : at + 1] in ("", " ") for at in cuts):
        return [line[start:stop].strip() for start, stop in pairwise([0, *cuts, None])]
    return [
        bare or re.sub(r'\\"|""', '"', quoted)
        for quoted, comment, bare in _FIELD.findall(line)
        if not comment
    ]


def cuts(lines: Sequence[str]) -> tuple[int, ...]:
    """Where aligned columns part: before each heading, at a place that is blank in every line."""
    lines = [text for line in lines if not _RULE.fullmatch(text := line.rstrip())]
    start = next((at for at, line in enumerate(lines) if "  " in line), len(lines))
    header, *rows = [line for line in lines[start:] if not line.startswith("#")] or [""]
    if not rows or '"' in header or any("\t" in line for line in (header, *rows)):
        return ()
    found = []
    for gap in re.finditer(r" +", header):
        blank = [at for at in range(*gap.span()) if all(r[at : at + 1] in ("", " ") for r in rows)]
        # Of several such places, one may lie between the words of a value.
        runs = [at for at in blank if at + 1 in blank]
        if blank and any(row[: blank[-1]].strip() for row in rows):
            found.append((runs or blank)[-1])
        elif len(gap[0]) > 1 and gap.start():
            return ()
    # The first line with a gap may be one of data, below a header that has none.
    is_whole = all(len(fields(line)) != len(found) + 1 for line in lines[:start][-1:])
    is_even = len({len(fields(line)) for line in (header, *rows)}) == 1
    return tuple(found) if is_whole and not is_even else ()


def rows_agree(rows: Rows, at: int) -> bool:
    """Whether nearly all rows have as many fields as the header at a position, or one more."""
    below = _below(rows, at)
    agreeing = sum(0 <= len(row) - len(rows[at]) <= 1 for row in below)
    return agreeing > _MOST * len(below)


def is_table(rows: Rows, at: int | None, lines: Sequence[str]) -> bool:
    """Whether spaces part columns, and not the words of a single one.

    Names have equal numbers of words too. It takes quotation marks, alignment, a column of numbers
    or codes, or three words or more in the first line and as many in every row.
    """
    if at is None or len(header := rows[at]) < 2 or not rows_agree(rows, at):
        return False
    first_lines = [line for line in lines[at : at + 6] if line.strip()]
    laid_out = sum(bool(_LAID_OUT.search(line)) for line in first_lines)
    if '" "' in lines[at] or laid_out > max(1, len(first_lines) / 2):
        return True
    below = _below(rows, at)
    is_titled = at > 0 and bool(rows[at - 1]) and not rows[at - 1][0].startswith("#")
    if is_titled and (len(below) < 2 or not are_names(header) or is_like_data(header, below)):
        # The line above is the header of one column, and this is its first value.
        return False
    named = [row for row in below if len(row) == len(header) + 1]
    if len(named) > _MOST * len(below):
        # R numbers its rows, and leaves that column out of the header.
        is_numbered = all(row[0] == str(number) for number, row in enumerate(named, start=1))
        return is_numbered or any(map(are_coded, [*zip(*named, strict=True)][1:]))
    even = [row for row in below if len(row) >= len(header)]
    coded = [are_coded(cells) for cells in zip(*even, strict=False)][: len(header)]
    # "Ward 3" under "ward name", and "12 Mill Lane" under "home address", are single values.
    last = header[-1].lower()
    is_even = at == 0 and len(header) > 2 and all(len(row) == len(header) for row in below)
    is_even &= not {"of", "and", "or", "the"} & {*map(str.lower, header)}
    return (any(coded) or is_even) and last != "address" and not (last == "name" and coded[-1])


def _below(rows: Rows, at: int) -> Rows:
    return [row for row in rows[at + 1 :] if row and not row[0].startswith("#")]


def is_plain(data: bytes) -> bool:
    """Whether single spaces part all fields, so that they are a delimiter like any other."""
    signs = (b"  ", b"\t", b"#", b"\\", b"\n ", b" \n", b"\r ", b" \r")
    return data.strip(b" ") == data and not any(sign in data for sign in signs)
