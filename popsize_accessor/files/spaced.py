"""Text whose fields are separated by spaces, as R and secr write it, or aligned in columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from popsize_accessor.files.headers import Rows

# R escapes a quotation mark with a backslash, or else doubles it.
_FIELD = re.compile(r'"((?:[^"\\]|\\.|"")*)"(?!\S)|(#\s.*)|(\S+)')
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


def is_table(rows: Rows, at: int | None, lines: Sequence[str]) -> bool:
    """Whether spaces part columns, and not the words of a single one."""
    if at is None or len(rows[at]) < 2:
        return False
    below = [row for row in rows[at + 1 :] if row and not row[0].startswith("#")]
    agreeing = [row for row in below if 0 <= len(row) - len(rows[at]) <= 1]
    has_numbers = any(all(c[:1].isdigit() for c in cells) for cells in zip(*agreeing, strict=False))
    is_laid_out = bool(re.search(r'" "|\S  +\S', "".join(lines[at : at + 5])))
    return len(agreeing) > 0.8 * len(below) and (has_numbers or is_laid_out or len(rows[at]) > 2)


def is_plain(data: bytes) -> bool:
    """Whether single spaces part all fields, so that they are a delimiter like any other."""
    signs = (b"  ", b"\t", b"#", b"\\", b"\n ", b" \n", b"\r ", b" \r")
    return data.strip(b" ") == data and not any(sign in data for sign in signs)
