"""Point to rows, and raise the errors about values that partitions have counted."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

from popsize_accessor.cleaning.counts import UNNAMED_CLASS
from popsize_accessor.cleaning.partition import BY_POSITION, PARTITION_STEP, UNQUOTED, Evidence
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.cleaning.source import SourceRules
from popsize_accessor.cleaning.written_numbers import AMBIGUOUS
from popsize_accessor.errors import DataError
from popsize_accessor.values.ledger import Cases, Locate
from popsize_accessor.values.origin import ReadRecord
from popsize_accessor.values.wording import some

_MOST_LISTED = 10


@dataclass(frozen=True)
class RowFinder:
    """Says where a row is. An index may hold identifiers, so it is never quoted."""

    #: The record of all partitions, unless some have lost theirs on the way here.
    record: ReadRecord | None
    lengths: Mapping[int, int]

    @classmethod
    def of(cls, evidence: Evidence, source: SourceRules, is_all: bool = True) -> RowFinder:
        """Put together what the partitions know of their rows."""
        lengths = {number: length for number, (length, _) in evidence.partitions.items()}
        records = [record for _, (_, record) in sorted(evidence.partitions.items())]
        known = [record for record in records if record is not None]
        if source.record is None or len(known) < len(records) or not is_all:
            return cls(None, lengths)
        is_one_record = all(record == source.record for record in known)
        return cls(source.record if is_one_record else source.record.joined(known), lengths)

    def locate(self, row: int) -> str:
        """Spell the number of a row as "row 7 of visits.csv", or else as "position 5"."""
        if row >= 0:
            return self.record.locate(row) if self.record else "a row whose file is not known"
        partition, position = divmod(row - BY_POSITION, PARTITION_STEP)
        before = sum(length for number, length in self.lengths.items() if number < partition)
        return f"position {before + position:,}"


def raise_row_errors(evidence: Evidence, locate: Locate, roles: Roles) -> None:
    """Raise one error for the invalid values of all partitions, or else for the missing ones."""
    invalid = sorted(evidence.invalid.items(), key=lambda item: item[1].first_row)[:_MOST_LISTED]
    if invalid:
        lines = (_invalid(name, wanted, cases, locate) for (name, wanted), cases in invalid)
        raise DataError("\n".join(lines))
    if evidence.missing:
        first = min(evidence.missing.values(), key=lambda cases: cases.first_row)
        numbers = {
            n: evidence.missing.number(n) for n in roles.layout.names if n in evidence.missing
        }
        where = f", starting with {_spelled(first.example)} in {locate(first.first_row)}"
        raise missing_error(numbers, where, may_drop=not roles.source.drops_missing)


def missing_error(
    numbers: Mapping[Hashable, int], where: str = "", may_drop: bool = True
) -> DataError:
    """Build the error for missing values, given the number of such rows in each column."""
    found = " and ".join(f"{some(number, 'row')} of {name!r}" for name, number in numbers.items())
    advice = ", or pass missing='drop' to leave those rows out" if may_drop else ""
    return DataError(f"Values are missing in {found}{where}. Fill them in{advice}.")


def _spelled(example: str) -> str:
    return "text" if example == UNQUOTED else repr(example) if example.strip() else "a blank"


def _invalid(column: Hashable, wanted: str, cases: Cases, locate: Locate) -> str:
    place = locate(cases.first_row)
    if wanted == AMBIGUOUS:
        return (
            f"Column {column!r} is ambiguous: {cases.example!r} in {place} may have decimals or "
            'thousands. Name the decimal mark, with `decimal=","` or `decimal="."`.'
        )
    if wanted == UNNAMED_CLASS:
        return (
            f"Column {column!r} follows the frequencies and holds numbers, such as "
            f"{cases.example!r} in {place}. If they are units that were seen more often, head it "
            "with its lowest count, as in f4+. If not, move it left of the frequencies, or name it "
            "with `by=COLUMN`."
        )
    text = f"Column {column!r} must hold {wanted}, but has {_spelled(cases.example)} in {place}"
    if cases.number == 1:
        return f"{text}."
    more, in_all = some(cases.number - 1, "row"), some(cases.number, "row")
    return f"{text}, and something else in {more} more: {in_all} in all."
