"""The wording of what was assumed, mended or passed over in reading."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from popsize_accessor.values.findings import Finding
from popsize_accessor.values.ledger import CaseCounts
from popsize_accessor.values.wording import listed, some

_ABSENT = "If they hold rows, part of the data is absent."


class Remark(NamedTuple):
    """Something that was noticed in opening a file. Those of one code and group are one finding."""

    code: str
    #: The file, sheet, line or cell concerned.
    subject: str
    #: What sets some subjects apart from others, such as the encoding that they were read in.
    group: str = ""
    is_harmless: bool = False


class Wording(NamedTuple):
    """``{some}`` is a number of ``things``, and ``{all}`` and ``{first}`` name them."""

    title: str
    things: tuple[str, ...]
    detail: str
    effect: str
    advice: str = "The first is {first}."
    serious: bool = True


#: The wording of each finding of reading, by its code.
WORDINGS = {
    "identical_files": Wording(
        "The same file more than once",
        ("file",),
        "The files {all} are identical.",
        "Their rows are read once for each copy.",
        "Leave out the copies.",
    ),
    "empty_files": Wording(
        "Files without rows",
        ("file",),
        "There are no rows in {all}.",
        "If an export failed, part of the data is absent.",
        "",
    ),
    "guessed_encoding": Wording(
        "Text encoding guessed",
        ("file",),
        "Not valid UTF-8, and read as {group}: {all}.",
        "A wrong guess misspells letters outside ASCII.",
        'If labels look wrong, name the encoding, as in `encoding="cp1250"`.',
        serious=False,
    ),
    "files_not_read": Wording(
        "Files that were not read",
        ("item",),
        "{some} in an input folder had no known extension of data.",
        _ABSENT,
        "To read {all}, name each as an input.",
        serious=False,
    ),
    "header_like_data": Wording(
        "A header that looks like data",
        ("file",),
        "The header of {all} looks like the rows below it.",
        "If it is a row of data, that row is not counted.",
        "If so, `header=False` calls the columns column1, column2 and so on.",
    ),
    "rows_above_header": Wording(
        "Rows above the header",
        ("file",),
        "Above the header of {all} are rows as full as those of the table.",
        "They are not read. If they hold data, part of it is absent.",
        "Keep one table in a file.",
    ),
    "header_further_down": Wording(
        "A later row that may be the header",
        ("file",),
        "Near the top of {all}, an empty row is followed by a row of words above numbers or codes.",
        "It is counted as data. If it is the header, the columns are misnamed.",
        "If so, name one of its columns in `expect`, or delete the rows above it.",
    ),
    "row_names": Wording(
        "A header that is one name short",
        ("file",),
        "The rows of {all} have one field more than the header.",
        "The first field is taken for a row name, as R writes it. If it is the last that has no "
        "name, every column is misnamed.",
        "To settle it, give the header a name for each column.",
    ),
    "stray_quotes": Wording(
        "Stray quotation marks",
        ("row", "has", "have"),
        "{some} a field that starts with a stray quotation mark, such as a ditto mark.",
        "The mark is read as text, and the lines after it as rows. If they are one long note "
        "instead, too many rows are counted.",
    ),
    "rows_in_a_field": Wording(
        "Quoted text that may hold rows",
        ("quoted field", "runs", "run"),
        "{some} over lines that look like rows.",
        "Each is read as one field. If its quotation marks are stray, those rows are absent.",
        "The first starts in {first}.",
    ),
    "sheets_not_read": Wording(
        "Sheets that were not read",
        ("sheet", "lacks the columns, and was", "lack the columns, and were"),
        "{some} not read: {all}.",
        _ABSENT,
        "To read a sheet, give its columns the same names.",
    ),
    "merged_numbers": Wording(
        "Numbers in merged cells",
        ("number", "is", "are"),
        "{some} merged over several cells.",
        "Each is read in all of its rows. If it is a count or a frequency, it counts too often.",
        "The first is {first}. Unmerge the cells, and give each row its own number.",
    ),
    "formulas_without_values": Wording(
        "Formulas with no saved value",
        ("formula", "has", "have"),
        "{some} no saved value.",
        "Each is read as a blank, so part of the data is absent.",
        "The first is {first}. Open the workbook in a spreadsheet, recalculate and save it.",
    ),
    "missing_codes": Wording(
        "Several kinds of missing value",
        ("column", "has", "have"),
        "{some} extended missing values without labels, such as .a and .b: {all}.",
        "All are read as blank, so as labels they form one stratum.",
        "To keep them apart, give them value labels.",
        serious=False,
    ),
    "groups_assumed": Wording(
        "Groups or covariates",
        ("file",),
        "Of the numbers after each history, the first are read as frequencies of groups: {all}.",
        "If a covariate is taken for a group, or a group for a covariate, the numbers are wrong.",
        "To settle it, label each group in the file, as in glabel(1)=males;",
    ),
    "second_header": Wording(
        "A first row that looks like headings",
        ("row", "has", "have"),
        "{some} only words, directly below the header and above numbers or dates.",
        "It is counted as data. If it belongs to the header, it adds a unit that does not exist.",
        "Look at {first}, and delete it if it holds headings.",
    ),
    "row_like_header": Wording(
        "Rows that look like a header",
        ("row", "holds", "hold"),
        "{some} names of columns, but not just those of the header.",
        "Each is counted as data. If it is a header, it adds a unit that does not exist, and the "
        "rows below it may be read under the wrong names.",
        "Look at {first}. If it is a header, split the file there.",
    ),
    "row_like_note": Wording(
        "Rows that look like notes",
        ("row", "has", "have"),
        "{some} only a few words, at the foot of a table.",
        "Each is counted as data. If it is a note, it may add a unit that does not exist.",
        "Look at {first}, and delete it if it is a note.",
    ),
    "row_like_total": Wording(
        "A last row that may be a total",
        ("row", "starts", "start"),
        "{some} with a word for a total, but the numbers in it prove none.",
        "Reading keeps it. If it is a total and is counted, it adds a unit that does not exist.",
        "Look at {first}, and delete it if it is a total.",
    ),
    "short_rows": Wording(
        "Rows with too few fields",
        ("row", "has", "have"),
        "{some} fewer fields than the header.",
        "The last fields are taken as blank. If a file is cut short, part of the data is absent.",
    ),
    "unnamed_values": Wording(
        "Values under no heading",
        ("value", "lies", "lie"),
        "{some} far down a column that has no name and is otherwise empty.",
        "That column is not read, so it cannot tell units or strata apart.",
        "The first is {first}. To read the column, give it a name.",
    ),
    "empty_rows": Wording(
        "Empty rows",
        ("row", "is", "are"),
        "{some} empty.",
        "Empty rows are skipped, and are not among the rows read.",
        serious=False,
    ),
}


def of_files(remarks: Iterable[Remark]) -> Iterator[Finding]:
    """Put the remarks on opening the files into words."""
    groups: dict[tuple[str, str], list[Remark]] = {}
    codes = list(WORDINGS)
    for remark in sorted(remarks, key=lambda it: (codes.index(it.code), it.is_harmless)):
        groups.setdefault((remark.code, remark.group), []).append(remark)
    for (code, group), alike in groups.items():
        subjects = [remark.subject for remark in alike]
        words = {"all": listed(subjects), "first": subjects[0], "group": group}
        yield _finding(code, len(alike), words, all(remark.is_harmless for remark in alike))


def of_rows(noticed: CaseCounts, locate: Callable[[int], str]) -> Iterator[Finding]:
    """Put what was noticed in rows into words."""
    for code in WORDINGS:
        if cases := noticed.get(code):
            yield _finding(code, cases.number, {"first": locate(cases.first_row)})


def _finding(code: str, number: int, words: dict[str, str], is_harmless: bool = False) -> Finding:
    wording = WORDINGS[code]
    words = words | {"some": some(number, *wording.things)}
    detail, advice = wording.detail.format_map(words), wording.advice.format_map(words)
    serious = wording.serious and not is_harmless
    return Finding(code, wording.title, detail, wording.effect, number, advice, serious)
