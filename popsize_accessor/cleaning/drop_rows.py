"""Leave out the rows that have no usable identifier, occasion, list or history."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.errors import DataError, warn
from popsize_accessor.kernels.codes import LARGEST
from popsize_accessor.kernels.identifiers import as_floats
from popsize_accessor.kernels.text import arrow_text, decoded, factorize
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values import text
from popsize_accessor.values.numbers import parse_numbers
from popsize_accessor.values.totals import A_TOTAL, SPELLED_TOTALS, may_be_total

STANDS_FOR_MISSING = "an identifier that stands for missing"
IN_NO_GROUP = "a missing group key"
#: Words that people type for an identifier that they do not know.
PLACEHOLDER_WORDS = (
    *("unknown", "unidentified", "unnamed", "unmarked", "untagged", "unringed", "unreadable"),
    *("missing", "anonymous", "not known", "not identified", "not given", "no id", "no tag"),
    *("onbekend", "unbekannt", "inconnu", "inconnue", "desconocido", "sconosciuto"),
)
DITTO_MARKS = ('"', "''", "〃", "”", "„")
READ_AS_TEXT = "Read identifiers as text, with dtype=str."
_PLACEHOLDERS = text.in_usual_cases(PLACEHOLDER_WORDS)
_NON_DATA = {
    "a spreadsheet error for an identifier": frozenset(text.SPREADSHEET_ERRORS)
    | frozenset(map(str.lower, text.SPREADSHEET_ERRORS)),
    "a ditto mark for an identifier": frozenset(DITTO_MARKS),
}
_RESERVED = SPELLED_TOTALS.union(_PLACEHOLDERS, *_NON_DATA.values())


class _Matches:
    """The rows in which one part of the identifier is blank or a reserved word."""

    def __init__(self, values: pd.Series, missing_unit: Collection[str]) -> None:
        wanted = {*missing_unit, *_RESERVED} if text.is_text(values) else missing_unit
        self.positions, self.written = text.find_values(values, wanted)

    def of(self, words: Collection[str]) -> Ints:
        if not len(self.positions):
            return self.positions
        return self.positions[text.mask(pc.is_in(self.written, pa.array(words, self.written.type)))]


def drop_rows_in_no_group(rows: Partition, keys: Sequence[Hashable]) -> None:
    """Leave out the rows that a group-by leaves out, as its ``dropna`` says."""
    for name in keys:
        rows.leave_out(IN_NO_GROUP, rows.frame[name].isna().to_numpy())


def encode_objects(rows: Partition, names: Sequence[Hashable]) -> None:
    """Convert identifiers that are Python objects once, and not in each step that reads them."""
    for name in names:
        if (values := rows.frame[name]).dtype != object:
            continue
        if (arrow := arrow_text(values)) is not None:
            rows.put(name, text.as_series(arrow, values))
        else:
            codes, distinct = factorize(values)
            rows.put(name, pd.Categorical.from_codes(codes, distinct, validate=False))


def drop_unusable_identifiers(rows: Partition, parts: Sequence[Hashable], roles: Roles) -> None:
    """Leave out rows whose identifier is blank, stands for missing, or is no data at all."""
    missing_unit = {*roles.missing_unit, *(one.strip() for one in roles.missing_unit)}
    if roles.ignore_case:
        missing_unit = {one.lower() for one in missing_unit}
    matches = [_Matches(rows.frame[name], missing_unit) for name in parts]
    if not any(len(part.positions) for part in matches):
        return

    def in_any_part(words: Collection[str]) -> Mask:
        return rows.flags(np.concatenate([part.of(words) for part in matches]))

    for name, part in zip(roles.layout.unit, matches, strict=True):
        _drop_or_refuse(rows, name, part.of([""]), "a blank identifier", roles.drops_missing)
    rows.leave_out(STANDS_FOR_MISSING, in_any_part(missing_unit - {""}))
    is_total = np.logical_and.reduce([rows.flags(part.of(SPELLED_TOTALS)) for part in matches])
    is_total &= not roles.keep_totals
    is_total[is_total] = ~_are_contacts(rows.frame, np.flatnonzero(is_total), roles)
    non_data = {A_TOTAL: is_total} | {why: in_any_part(words) for why, words in _NON_DATA.items()}
    for reason, is_so in non_data.items():
        if rows.source.drops_non_data:
            rows.leave_out(reason, is_so)
        else:
            _notice_words(rows, matches, is_so)
    if len(parts) == 1:
        _notice_words(rows, matches, in_any_part(_PLACEHOLDERS))


def _notice_words(rows: Partition, matches: Sequence[_Matches], is_so: Mask) -> None:
    for part in matches:
        is_word = is_so[part.positions] & rows.in_use[part.positions]
        for word in pc.unique(part.written.filter(is_word)).to_pylist():
            rows.notice(("reserved_identifier", word), is_so & rows.flags(part.of([word])), word)


def _are_contacts(frame: pd.DataFrame, positions: Ints, roles: Roles) -> Mask:
    """Whether rows have a date or a label in words, as a contact has and a total has not."""
    layout, found = roles.layout, np.zeros(len(positions), bool)
    names = [*roles.labels, *layout.identifiers[len(layout.unit) :]]
    names += roles.date if roles.date_is_named else ()
    for name in names if layout.count is None and len(positions) else ():
        cells = text.at_rows(frame[name], positions).to_pylist()
        is_word = [bool(cell.strip()) and not may_be_total(cell) for cell in cells]
        found |= np.isnan(parse_numbers(cells)) & is_word
    return found


def drop_missing_cells(rows: Partition, reasons: Mapping[Hashable, str], may_drop: bool) -> None:
    """Leave out the rows that are blank in some columns, each under its reason."""
    for name, reason in reasons.items():
        _drop_or_refuse(rows, name, text.find_values(rows.frame[name], ())[0], reason, may_drop)


def _drop_or_refuse(
    rows: Partition, name: Hashable, blank: Ints, reason: str, may_drop: bool
) -> None:
    if len(blank) and may_drop:
        rows.leave_out(reason, rows.flags(blank))
    elif len(blank):
        rows.refuse_missing(name, rows.flags(blank))


def validate_identifiers(rows: Partition, names: Sequence[Hashable]) -> None:
    """Refuse or point out identifiers that were damaged by being read as numbers."""
    for name in (name for name in names if name in rows.frame and len(rows.frame)):
        values = decoded(rows.frame[name])
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = pd.Series(values.cat.categories, name=name)
        is_text = arrow_text(values.iloc[:0] if values.dtype != object else values) is not None
        if values.dtype == object and not is_text:
            values = _check_objects(values)
        else:
            rows.evidence.note_values(("is_text", name), [is_text])
        if values.dtype.kind == "f":
            _check_floats(name, as_floats(values))


def _check_objects(values: pd.Series) -> pd.Series:
    """Return the distinct values, as floats if all are."""
    distinct = factorize(values)[1]
    texts = {label for label in distinct if isinstance(label, str)}
    if texts and any(str(label) in texts for label in distinct if not isinstance(label, str)):
        warn(
            f"Column {values.name!r} has the same identifier as a number and as text, which count "
            f"as two units. {READ_AS_TEXT}"
        )
    is_floats = pd.api.types.infer_dtype(distinct) == "floating"
    return pd.Series(distinct, dtype=float if is_floats else object)


def _check_floats(name: Hashable, floats: np.ndarray) -> None:
    largest = float(max(np.fmax.reduce(floats, initial=0), -np.fmin.reduce(floats, initial=0)))
    if np.isinf(largest):
        raise DataError(
            f"Column {name!r} has infinite identifiers, as when text such as '4E2039' is "
            f"read as a number. {READ_AS_TEXT}"
        )
    if largest > (2**24 if floats.dtype == np.float32 else LARGEST):
        warn(
            f"Column {name!r} has floating-point identifiers so large that different ones may have "
            f"merged. {READ_AS_TEXT}"
        )
