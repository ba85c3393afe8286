"""The wording of what was assumed, mended or passed over in reading."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.wording import listed, some

_ABSENT = "If they hold rows, part of the data is absent."


class _Wording(NamedTuple):
    """``{some}`` is a number of ``things``, and ``{all}`` and ``{first}`` name them."""

    title: str
    things: tuple[str, ...]
    detail: str
    effect: str
    advice: str = "The first is {first}."
    serious: bool = True


_WORDINGS = {
    "identical_files": _Wording(
        "The same file more than once",
        ("file",),
        "The files {all} are identical.",
        "Their rows are read once for each copy.",
        "Leave out the copies.",
    ),
    "empty_files": _Wording(
        "Files without rows",
        ("file",),
        "There are no rows in {all}.",
        "If an export failed, part of the data is absent.",
        "",
    ),
    "guessed_encoding": _Wording(
        "Text encoding guessed",
        ("file",),
        "Not valid UTF-8, and read as {case}: {all}.",
        "A wrong guess misspells letters outside ASCII.",
        'If labels look wrong, name the encoding, as in `encoding="cp1250"`.',
        serious=False,
    ),
    "files_not_read": _Wording(
        "Files that were not read",
        ("item",),
        "{some} in an input folder had no known extension of data.",
        _ABSENT,
        "To read {all}, name each as an input.",
        serious=False,
    ),
    "header_like_data": _Wording(
        "A header that looks like data",
        ("file",),
        "The header of {all} looks like the rows below it.",
        "If it is a row of data, that row is not counted.",
        "If so, `header=False` calls the columns column1, column2 and so on.",
    ),
    "rows_above_header": _Wording(
        "Rows above the header",
        ("file",),
        "Above the header of {all} are rows as full as those of the table.",
        "They are not read. If they hold data, part of it is absent.",
        "Keep one table in a file.",
    ),
    "row_names": _Wording(
        "A header that is one name short",
        ("file",),
        "The rows of {all} have one field more than the header.",
        "The first field is taken for a row name, as R writes it. If it is the last that has no "
        "name, every column is misnamed.",
        "To settle it, give the header a name for each column.",
    ),
    "stray_quotes": _Wording(
        "Stray quotation marks",
        ("row", "has", "have"),
        "{some} a field that starts with a stray quotation mark, such as a ditto mark.",
        "The mark is read as text, and the lines after it as rows. If they are one long note "
        "instead, too many rows are counted.",
    ),
    "rows_in_a_field": _Wording(
        "Quoted text that may hold rows",
        ("quoted field", "runs", "run"),
        "{some} over lines that look like rows.",
        "Each is read as one field. If its quotation marks are stray, those rows are absent.",
        "The first starts in {first}.",
    ),
    "sheets_not_read": _Wording(
        "Sheets that were not read",
        ("sheet", "lacks the columns, and was", "lack the columns, and were"),
        "{some} not read: {all}.",
        _ABSENT,
        "To read a sheet, give its columns the same names.",
    ),
    "merged_numbers": _Wording(
        "Numbers in merged cells",
        ("number", "is", "are"),
        "{some} merged over several cells.",
        "Each is read in all of its rows. If it is a count or a frequency, it counts too often.",
        "The first is {first}. Unmerge the cells, and give each row its own number.",
    ),
    "formulas_without_values": _Wording(
        "Formulas with no saved value",
        ("formula", "has", "have"),
        "{some} no saved value.",
        "Each is read as a blank, so part of the data is absent.",
        "The first is {first}. Open the workbook in a spreadsheet, recalculate and save it.",
    ),
    "missing_codes": _Wording(
        "Several kinds of missing value",
        ("column", "has", "have"),
        "{some} extended missing values without labels, such as .a and .b: {all}.",
        "All are read as blank, so as labels they form one stratum.",
        "To keep them apart, give them value labels.",
        serious=False,
    ),
    "groups_assumed": _Wording(
        "Groups or covariates",
        ("file",),
        "Of the numbers after each history, the first are read as frequencies of groups: {all}.",
        "If a covariate is taken for a group, or a group for a covariate, the numbers are wrong.",
        "To settle it, label each group in the file, as in glabel(1)=males;",
    ),
    "second_header": _Wording(
        "A first row that looks like headings",
        ("row", "has", "have"),
        "{some} only words, directly below the header and above numbers or dates.",
        "It is counted as data. If it belongs to the header, it adds a unit that does not exist.",
        "Look at {first}, and delete it if it holds headings.",
    ),
    "short_rows": _Wording(
        "Rows with too few fields",
        ("row", "has", "have"),
        "{some} fewer fields than the header.",
        "The last fields are taken as blank. If a file is cut short, part of the data is absent.",
    ),
    "unnamed_values": _Wording(
        "Values under no heading",
        ("value", "lies", "lie"),
        "{some} far down a column that has no name and is otherwise empty.",
        "That column is not read.",
        serious=False,
    ),
    "empty_rows": _Wording(
        "Empty rows",
        ("row", "is", "are"),
        "{some} empty.",
        "Empty rows are skipped, and are not among the rows read.",
        serious=False,
    ),
}
_CASES = {"utf-8": "UTF-8 with some letters in cp1252"}


def of_files(remarks: Mapping[str, Sequence[str]]) -> Iterator[Finding]:
    """Word the remarks on opening. A key is a code, and after a space perhaps a case of it."""
    for key, things in remarks.items():
        code, _, case = key.partition(" ")
        if things:
            words = {"all": listed(things), "first": things[0], "case": _CASES.get(case, case)}
            yield _finding(code, len(things), words, is_harmless=case == "harmless")


def of_rows(noticed: Mapping[Any, tuple[int, str]]) -> Iterator[Finding]:
    """Word what was noticed in rows, given their number and the place of the first."""
    for code in (code for code in _WORDINGS if code in noticed):
        yield _finding(code, noticed[code][0], {"first": noticed[code][1]})


def _finding(code: str, number: int, words: dict[str, str], is_harmless: bool = False) -> Finding:
    own = _WORDINGS[code]
    words = words | {"some": some(number, *own.things)}
    detail, advice = own.detail.format_map(words), own.advice.format_map(words)
    serious = own.serious and not is_harmless
    return Finding(code, own.title, detail, own.effect, number, advice, serious)
