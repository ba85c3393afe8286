"""Checks on identifiers that are damaged, or that may be one unit spelled in two ways."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning import spellings
from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.drop_rows import READ_AS_TEXT
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.result import Result
from popsize_accessor.kernels.codes import LARGEST, Codes, repeats
from popsize_accessor.kernels.identifiers import identifier_codes
from popsize_accessor.kernels.text import may_be_damaged_number
from popsize_accessor.table import Mask
from popsize_accessor.values.ledger import CaseCounts
from popsize_accessor.values.text import at_rows, coded, is_text, matches
from popsize_accessor.values.wording import some

_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_PATTERNS = {
    "scientific": r"-?\d([.,]\d+)?e\+\d+|-?\d[.,]\d+e-?\d+|inf",
    "rounded": r"[1-9]\d{14}0+",
    "long": r"[1-9]\d{15,}",
}
_DATE = rf"\d\d?-({_MONTH})(-\d\d)?|({_MONTH})-\d\d|\d{{4}}-\d\d-\d\d( 00:00:00)?"
_MANGLED = {
    "scientific": "in scientific notation, with E+",
    "date": "in the form of a date",
    "zeros": "equal to another but for leading zeros or a decimal point",
    "rounded": "cut to 15 digits",
    "float": "stored as a float that is too large to be exact",
}
_SAMPLE_ROWS = 200


def odd_spellings(rows: UnitRows) -> CaseCounts:
    """The first row of each identifier that equals another loosely, or looks damaged."""
    found = CaseCounts()
    if not rows.are_followed:
        return found
    parts = rows.identifier_texts()
    may_vary_in_case = any(map(spellings.may_vary_in_case, parts))
    may_vary_in_zeros = any(map(spellings.may_vary_in_zeros, parts))
    positions = np.arange(len(rows.frame))
    if not (may_vary_in_case or may_vary_in_zeros):
        positions = np.flatnonzero(np.logical_or.reduce(list(map(may_be_damaged_number, parts))))
    if not len(positions):
        return found
    # Reading text in the order of its rows is several times quicker than at random.
    positions = positions[
        ~repeats([Codes(rows.unit_codes.values[positions], rows.unit_codes.size)])
    ]
    parts, numbers = [part.take(positions) for part in parts], rows.frame.index[positions]

    is_variant, loose = np.zeros(len(positions), bool), parts
    if may_vary_in_case:
        loose = list(map(spellings.without_case, parts))
        found.note("variants", numbers[is_variant := _equals_earlier(loose)])
        if is_variant.any():
            found.note("case", numbers[_equals_earlier(list(map(pc.utf8_lower, parts)))])
    if may_vary_in_zeros:
        is_same_number = _equals_earlier(list(map(spellings.without_zeros, loose)))
        found.note("zeros", numbers[is_same_number & ~is_variant])
    for name, part in zip(rows.layout.unit, parts, strict=True):
        suspects = np.flatnonzero(may_be_damaged_number(part))
        for kind, pattern in (_PATTERNS | {f"date in {name}": _DATE}).items():
            found.note(kind, numbers[suspects[matches(part.take(suspects), pattern)]])
        if (values := rows.frame[name]).dtype.kind == "f":
            found.note("float", numbers[values.iloc[positions].abs().to_numpy(float) > LARGEST])
    return found


def _equals_earlier(parts: Sequence[pa.ChunkedArray]) -> Mask:
    columns = (pd.Series(pd.arrays.ArrowExtensionArray(part)) for part in parts)
    return repeats(list(map(identifier_codes, columns)))


@check("identifier_variants", "Identifiers that differ only in case or spaces", odd_spellings)
def identifier_variants(result: Result) -> Iterator[Message]:
    found = result.cases(odd_spellings)
    if cases := found.get("variants"):
        advice = "Mend them at the source, or with `recode`."
        if "case" in found:
            advice = "`ignore_case=True` joins those that differ in case."
        yield Message(
            f"{some(cases.number, 'identifier', 'differs', 'differ')} from another only in letter "
            "case or spaces.",
            "Each spelling counts as a unit of its own. If that is wrong, the estimates are too "
            "high.",
            cases.number,
            f"The first is in {result.first(cases)}. {advice}",
        )


def dates_in_identifiers(rows: UnitRows) -> dict[Hashable, set[str]] | None:
    """The distinct values of each part of an identifier that is a date, such as that of birth."""
    if len(rows.layout.unit) < 2 or not len(frame := rows.frame):
        return None
    found, sample = {}, np.arange(min(len(frame), _SAMPLE_ROWS))
    for name in (name for name in rows.layout.unit if is_text(frame[name])):
        written = at_rows(frame[name], sample).unique().to_pylist()
        if 2 * sum(map(spellings.is_date, written)) > len(written):
            found[name] = set(coded(frame[name])[1])
    return found


@check(
    "date_spellings",
    "Dates in the identifier are spelled in two ways",
    dates_in_identifiers,
    "every verb",
)
def date_spellings(result: Result) -> Iterator[Message]:
    parts = result.scanned(dates_in_identifiers)
    for name, clean_name in zip(result.roles.layout.unit, result.plan.layout.unit, strict=True):
        written = set().union(*(part.get(clean_name, ()) for part in parts))
        if written and (number := spellings.spelled_twice(written)):
            yield Message(
                f"In {name}, {some(number, 'date', 'is', 'are')} spelled in two ways.",
                "A unit counts once for each spelling, so the estimates are too high.",
                number,
                "Write all of them in one way, as in 1984-03-31.",
            )


@check("mangled_identifiers", "Identifiers mangled by a spreadsheet", odd_spellings)
def mangled_identifiers(result: Result) -> Iterator[Message]:
    kinds = result.cases(odd_spellings)
    across = result.across_strata
    units = result.strata.table.n.sum() - (across.anywhere[1] if across else 0)
    meant = {name for part in result.scanned(dates_in_identifiers) for name in part}
    for name in (name for name in result.plan.layout.unit if name not in meant):
        # An identifier that mostly holds dates is meant to.
        if (dated := kinds.get(f"date in {name}")) and 2 * dated.number <= units:
            kinds.add("date", dated)
    # One long number in ten ends in a zero by chance.
    if 2 * kinds.number("rounded") < kinds.number("long") + 2:
        kinds.pop("rounded", None)
    if found := {kind: kinds[kind] for kind in _MANGLED if kind in kinds}:
        number = sum(cases.number for cases in found.values())
        how = ", ".join(
            f"{cases.number:,} {_MANGLED[kind]}" if len(found) > 1 else _MANGLED[kind]
            for kind, cases in found.items()
        )
        first = min(found.values(), key=lambda cases: cases.first_row)
        yield Message(
            f"{some(number, 'identifier', 'looks', 'look')} mangled by a spreadsheet ({how}).",
            "Different units may have become one, which lowers the estimates, or one may have "
            "become two, which raises them.",
            number,
            f"The first is in {result.first(first)}. Export the column as text, without opening "
            "the file in a spreadsheet.",
        )


@check("mixed_identifiers", "Identifiers that are text in part", scope="every verb")
def mixed_identifiers(result: Result) -> Iterator[Message]:
    for name in result.plan.layout.identifiers:
        if len(result.evidence.values.get(("is_text", name), ())) > 1:
            yield Message(
                f"Column {name!r} has text in some partitions only.",
                "Then '7' and 7 count as two units.",
                result.accounting.used,
                READ_AS_TEXT,
            )
