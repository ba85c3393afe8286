"""Leave out rows whose cells have slipped, so that an identifier stands where a label should.

A row has slipped only if all of this holds:

- its label is rare, and has the form of the identifiers;
- its own identifier has an unusual form;
- moving the cells back, until the label is in the identifier's place, makes every column fit;
- that mends a third cell too; or else it is by one place, from a label unlike all others.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.cleaning.spellings import SHORT_NUMBERS, forms, has_form, usual_forms
from popsize_accessor.table import Ints, Mask
from popsize_accessor.values import text
from popsize_accessor.values.origin import InputTable

REASON = "an identifier in place of a label, as when cells slip"

_SAMPLE_ROWS = 2_000
#: Fewer other rows than this do not show what a column holds.
_MIN_ROWS_TO_INFER_FORM = 8
#: A label is rare with at most this share of the rows, or two rows.
_RARE_SHARE = 0.01
#: With more rows than this in which a label looks like an identifier, that is how labels look.
_MOST_SUSPECTS = 20_000
_KINDS = {
    "blank": re.compile(r"\s*"),
    "date": re.compile(r"\d+[-/. ]\w+[-/. ]\d+([ T].*)?"),
    "number": re.compile(r"[-+]?[\d.,]*\d([eE][-+]?\d+)?"),
    "code": re.compile(r"(?s).*\d.*"),
    "words": re.compile(r"(?s).*"),
}


def drop_slipped_rows(
    rows: Partition,
    unit: Sequence[Hashable],
    labels: Sequence[Hashable],
    header: Sequence[Hashable],
) -> None:
    """Leave out the rows in which one of the ``labels`` holds the identifier of the row."""
    frame = rows.frame
    if not labels or len(frame) <= _MIN_ROWS_TO_INFER_FORM:
        return
    headers = [_in_order_of(table, header) for table in rows.source.tables] or [list(header)]
    sample = np.linspace(0, len(frame) - 1, min(len(frame), _SAMPLE_ROWS)).astype(int)
    for part in unit:
        of_identifiers = usual_forms(_cells(frame[part], sample)) - SHORT_NUMBERS
        for label in labels:
            is_suspect = _rare_and_like(frame[label], of_identifiers)
            others = _OtherRows(frame, sample[~is_suspect[sample]])
            suspects = np.flatnonzero(is_suspect)
            is_exception = 0 < len(suspects) <= _MOST_SUSPECTS
            if not is_exception or len(others.positions) < _MIN_ROWS_TO_INFER_FORM:
                continue
            suspects = suspects[others.have_unusual_identifiers(suspects, unit)]
            tables = rows.source.table_of(frame.index[suspects])
            slipped = [
                position
                for position, table in zip(suspects.tolist(), tables, strict=True)
                if others.has_slipped(position, headers[table], part, label, unit)
            ]
            rows.leave_out(REASON, rows.flags(slipped))
            if slipped and (values := frame[label]).dtype == "category":
                # An unused category would still be shown, as a list or in a dtype.
                lost = {*values.iloc[slipped]} - {*values[rows.in_use].unique()}
                frame[label] = values.cat.remove_categories(list(lost))


def _in_order_of(table: InputTable, header: Sequence[Hashable]) -> list[Hashable]:
    """The frame's names for the columns of a table, with None for one that it does not have."""
    names = {text.fold(str(name)): name for name in header}
    return [names.get(text.fold(name)) for name in table.columns]


def _rare_and_like(labels: pd.Series, of_identifiers: set[str]) -> Mask:
    """Which rows have a rare label in one of the forms of the identifiers."""
    if labels.dtype.kind not in "OUiuf":
        return np.zeros(len(labels), bool)
    codes, written = text.coded(labels)
    is_like = has_form(written, of_identifiers)
    if not is_like.any():
        return np.zeros(len(labels), bool)
    sizes = np.bincount(codes.astype(np.intp) % len(written), minlength=len(written))
    return (is_like & (sizes <= max(_RARE_SHARE * len(labels), 2)))[codes]


@dataclass(frozen=True, eq=False)
class _OtherRows:
    """A sample of the rows that are not suspected, which shows what each column holds."""

    frame: pd.DataFrame
    positions: Ints
    #: The forms that occur in each column that was asked about.
    _forms: dict[Hashable, set[str]] = field(default_factory=dict)

    def _shares_form(self, name: Hashable, positions: Ints, cells_of: Hashable = None) -> Mask:
        """Whether cells of a column, or of another, have a form that occurs in that column."""
        if name not in self._forms:
            self._forms[name] = set().union(*map(forms, _cells(self.frame[name], self.positions)))
        return has_form(_cells(self.frame[cells_of or name], positions), self._forms[name])

    def have_unusual_identifiers(self, positions: Ints, unit: Sequence[Hashable]) -> Mask:
        """Which of some rows have an identifier, in a form that few of these rows have."""
        is_unlike, is_blank = np.zeros((2, len(positions)), bool)
        for part in unit:
            cells = _cells(self.frame[part], positions)
            is_blank |= [not cell.strip() for cell in cells]
            is_unlike |= ~has_form(cells, usual_forms(_cells(self.frame[part], self.positions)))
        return is_unlike & ~is_blank

    @cached_property
    def _kinds(self) -> dict[Hashable, set[str]]:
        names = self.frame.columns.drop_duplicates(keep=False)
        return {name: {*map(_kind, {*_cells(self.frame[name], self.positions)})} for name in names}

    def has_slipped(
        self,
        position: int,
        names: Sequence[Hashable],
        part: Hashable,
        label: Hashable,
        unit: Sequence[Hashable],
    ) -> bool:
        """Whether a row has slipped, given the order of the columns in its file."""
        if part not in names or label not in names:
            return False
        start, step = names.index(part), names.index(label) - names.index(part)
        at = np.array([position])
        kinds = {
            place: _kind(*_cells(self.frame[name], at))
            for place, name in enumerate(names)
            if name in self._kinds
        }
        stays = {place: kind in self._kinds[names[place]] for place, kind in kinds.items()}
        # A cell that fell off the end of the row is blank, and a blank fits anywhere.
        moved = {
            place: kinds.get(place + step, "blank") in {"blank", *self._kinds[names[place]]}
            for place in kinds
        }
        # The slip began at the identifier or before it. To the left, it lost cells there.
        misfits_before = sum(not (stays[at] or moved[at]) for at in kinds if at < start)
        if misfits_before > max(-step, 0) or not all(moved[at] for at in kinds if at >= start):
            return False
        misfits = [kinds[k] for k in kinds if not stays[k] and k not in (start, start + step)]
        if set(misfits) - {"blank"}:
            return True
        # A blank is common in data, so it takes more than that.
        is_odd_identifier = not all(self._shares_form(name, at)[0] for name in unit)
        is_odd_label = not self._shares_form(label, at)[0]
        beyond = start + 2 * step
        true_label = names[beyond] if kinds.get(beyond, "blank") != "blank" else None
        has_label = step < 0 or true_label is None or self._shares_form(label, at, true_label)[0]
        return (
            abs(step) == 1 and is_odd_label and has_label and (is_odd_identifier or bool(misfits))
        )


def _cells(column: pd.Series, positions: Ints) -> list[str]:
    return text.at_rows(column, positions).to_pylist()


def _kind(cell: str) -> str:
    return next(kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell))
