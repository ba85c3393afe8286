"""Clean one partition, and say why each row that is left out is left out."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning import counts, duplicates, slipped, texts, totals
from popsize_accessor.cleaning.account import (
    PARTITION,
    STANDS_FOR_MISSING,
    Account,
    Cases,
    Selection,
)
from popsize_accessor.cleaning.date_columns import written_days
from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.plan import DATE, OPEN, TIME, Plan
from popsize_accessor.cleaning.provenance import reading_of
from popsize_accessor.cleaning.roles import Roles
from popsize_accessor.table import Mask
from popsize_accessor.tabulate.codes import first_rows
from popsize_accessor.tabulate.keys import column
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY

_DITTO_MARKS = ('"', "''", "〃", "”", "„")
_TOTAL_WORDS: tuple[str, ...] = ("total", "totals", "grand total", "subtotal", "sub-total", "sum")
_TOTAL_WORDS += ("totaal", "totale", "gesamt", "insgesamt", "summe")


def usable(frame: pd.DataFrame, plan: Plan, partition: int = 0) -> tuple[pd.DataFrame, Account]:
    """Return the columns that are needed of the rows that can be used, indexed by their places."""
    roles, account = plan.roles, Account(len(frame))
    account.readings[partition] = reading_of(frame)
    frame = _by_place(frame, plan, partition)
    if roles.reading is not None and len(roles.reading.tables) > 1:
        account.noticed.note("renumbered", frame.index[frame.index < 0])
    seen = roles.preparation.seen(frame)
    account.labels = {(name, label) for name, labels in seen.items() for label in labels}
    frame = roles.preparation.recoded(frame)
    rows = Selection(frame, account, bool(roles.layout.unit))

    made: dict[Hashable, Any] = _units(frame, rows, plan)
    layout = roles.layout
    needed = dict.fromkeys(layout.occasion, "no occasion")
    needed |= {} if layout.source is None else {layout.source: "no source"}
    needed |= {} if layout.history[1:] else dict.fromkeys(layout.history, "no history")
    for name, reason in needed.items():
        # A row without the date of its occasion has "no date", if it needs one.
        if not (roles.by_day and plan.needs_dates and name in roles.date):
            _lacking(frame[name], rows, roles, reason, texts.positions_of(frame[name], ())[0])
    if layout.unit and not layout.matrix and (plan.checks or roles.reading is not None):
        shown = [*roles.labels, layout.source, *(roles.also if plan.checks else ())]
        # The unit, or a Grouper of it as in a backtest, holds identifiers on purpose.
        shown = [name for name in shown if plan.shown.get(name, name) not in roles.layout.unit]
        rows.leave_out(slipped.REASON, slipped.find(frame, roles.layout.unit, shown, rows.keep))
    classes = counts.read_wide(frame, rows, roles) if roles.wide else []
    if not classes:
        made |= counts.read_long(frame, rows, roles)
    made |= counts.read_bands(frame, rows, roles)
    if CENSORED in made:
        made[OPEN] = made.pop(CENSORED)
    if plan.reads_dates:
        made[DATE], times = written_days([frame[name] for name in roles.date])
        if plan.compares or roles.needs_days:
            made[TIME] = np.int8(0) if times is None and plan.is_lazy else times
    if plan.compares and roles.layout.unit:
        made |= duplicates.digests(frame, plan)

    clean = frame[plan.carried].copy(deep=False)
    for name, values in made.items():
        if values is not None:
            clean[name] = values
    _labels(clean, rows, roles)
    if roles.is_table:
        named = [name for name in frame.columns if name not in plan.unnamed]
        rows.notice("duplicate_rows", duplicates.equal_rows(frame[named]))
        clean = _without_totals(frame, _long(clean, classes), rows, plan)
    else:
        clean = rows.of(clean)
    if (
        layout.source is not None
        and frame[layout.source].dtype == "category"
        and not rows.keep.all()
    ):
        # Every category is a list, also one that only a row with slipped cells had.
        lost = {*frame[layout.source][~rows.keep].dropna()} - {*clean[layout.source].unique()}
        clean[layout.source] = clean[layout.source].cat.remove_categories(list(lost))
    if plan.reads_dates:
        _count_dates(clean, roles, account)
    for name in plan.births:
        account.births |= {(name, text) for text in texts.coded(clean[name])[1]}
    return clean, account


def _by_place(frame: pd.DataFrame, plan: Plan, partition: int) -> pd.DataFrame:
    """Make columns of the index levels in use, and put the places of the rows in the index."""
    levels = {name: column(frame, name).array for name in plan.read if name not in frame.columns}
    places = frame.index
    if not _is_as_read(frame, plan):
        start = partition * PARTITION - (0 if plan.roles.reading is None else 2**62)
        places = pd.RangeIndex(start, start + len(frame))
    frame = frame.copy(deep=False)
    frame.attrs, frame.index = {}, places.rename(None)
    for name, values in levels.items():
        frame[name] = values
    return frame


def _is_as_read(frame: pd.DataFrame, plan: Plan) -> bool:
    """Whether the index still tells the file and the row, as far as can be seen."""
    reading, index = reading_of(frame) or plan.roles.reading, frame.index
    if plan.roles.reading is None or reading is None or index.name or index.dtype.kind != "i":
        return False
    if not (index.is_unique and reading.may_have(index)):
        return False
    # A file that lacks a column has no values in it.
    for name in {
        name
        for table in reading.tables[1:]
        for name in {*table.columns} ^ {*reading.tables[0].columns}
    }:
        lacks = np.array([name not in table.columns for table in reading.tables])
        if name in frame and lacks[reading.table_of(index[frame[name].notna().to_numpy()])].any():
            return False
    return True


def _flags(size: int, rows: Any) -> Mask:
    flags = np.zeros(size, bool)
    flags[rows] = True
    return flags


def _lacking(values: pd.Series, rows: Selection, roles: Roles, reason: str, blank: Any) -> None:
    if len(blank) and not roles.drops_missing:
        rows.account.gaps[values.name] += len(blank)
    rows.leave_out(reason, _flags(len(values), blank))


def _units(frame: pd.DataFrame, rows: Selection, plan: Plan) -> dict[Hashable, Any]:
    roles, parts = plan.roles, {}
    reasons: dict[str, Sequence[str]] = {STANDS_FOR_MISSING: roles.missing_unit}
    if roles.reading is not None:
        reasons = {
            totals.A_TOTAL: [
                spell(word) + mark
                for word in _TOTAL_WORDS
                for spell in (str, str.title, str.capitalize, str.upper)
                for mark in ("", ":")
            ],
            STANDS_FOR_MISSING: [text.strip() for text in roles.missing_unit],
            "a spreadsheet error for an identifier": texts.SPREADSHEET_ERRORS,
            "a ditto mark for an identifier": _DITTO_MARKS,
        }
    if roles.ignore_case:
        reasons = {reason: [text.lower() for text in own] for reason, own in reasons.items()}
    for name, clean_name in zip(roles.layout.unit, plan.layout.unit, strict=True):
        values = frame[name]
        if roles.ignore_case:
            values = texts.as_series(pc.utf8_lower(texts.as_text(values)), values)
        parts[clean_name] = values
        if len(values) and values.dtype != object:
            rows.account.holds.add((name, texts.is_text(values)))
    wanted = {text for own in reasons.values() for text in own}
    found = [(values, *texts.positions_of(values, wanted)) for values in parts.values()]
    for values, at, written in found:
        blank = at[texts.mask(pc.equal(written, ""))]
        _lacking(values, rows, roles, "a blank identifier", blank)
    for reason, own in reasons.items():
        for _, at, written in found:
            if len(at):
                among = texts.mask(pc.is_in(written, pa.array(own, written.type)))
                rows.leave_out(reason, _flags(len(frame), at[among]))
    return parts


def _labels(clean: pd.DataFrame, rows: Selection, roles: Roles) -> None:
    """Count the spellings of labels, of which the most common will stand for all."""
    for name in (*roles.labels, roles.layout.source) if roles.ignore_case else ():
        if name is not None and texts.is_text(clean[name]):
            for label, number in clean[name][rows.keep].value_counts().items():
                if isinstance(label, str) and number:
                    rows.account.spellings[name, label] = number


def _long(clean: pd.DataFrame, classes: list[dict[str, Any]]) -> pd.DataFrame:
    if not classes:
        return clean
    return pd.concat([clean.assign(**own).rename(columns={CENSORED: OPEN}) for own in classes])


def _without_totals(
    frame: pd.DataFrame, cells: pd.DataFrame, rows: Selection, plan: Plan
) -> pd.DataFrame:
    """Leave out the rows of a frequency table that add up others. A frame's own are only noted."""
    roles, layout = plan.roles, plan.layout
    row = np.resize(np.arange(len(frame)), len(cells))
    if not roles.keep_totals and rows.keep.any() and not rows.account.refused:
        live = np.flatnonzero(rows.keep[row])
        used = [name for name in (*roles.labels, *roles.also, DATE) if name in cells.columns]
        labels = {name: texts.as_text(cells[name]).take(live) for name in used}
        # A column that is left aside may mark a total too.
        taken = {*plan.read, *(roles.wide.columns if roles.wide else ())}
        for name in (name for name in frame.columns if name not in taken):
            if (
                texts.is_text(frame[name])
                and texts.matches(text := texts.as_text(frame[name]), r".*\pL.*").any()
            ):
                labels[name] = text.take(row[live])
        numbers = {
            COUNT: cells[layout.count],
            FREQUENCY: cells[layout.frequency],
            totals.PLACE: row,
        }
        spelled = {name: text.to_pandas() for name, text in labels.items()}
        found = totals.find(
            pd.DataFrame({name: np.asarray(own)[live] for name, own in numbers.items()}),
            pd.DataFrame(spelled, dtype="category"),
            used,
            {name: fold(str(name)) for name in labels},
        )
        is_total = _flags(len(frame), list(found.places))
        if roles.reading is not None or roles.wide:
            rows.leave_out(totals.A_TOTAL, is_total)
        elif is_total.any():
            first = [text[np.argmax(is_total[row[live]])].as_py() for text in labels.values()]
            found.noticed.clear()
            found.noticed.note("possible_total", np.flatnonzero(is_total), " / ".join(first))
        for kind, cases in found.noticed.items():
            rows.account.noticed.add(kind, cases._replace(place=int(frame.index[cases.place])))
    cells = cells[rows.keep[row]]
    is_occupied = (cells[layout.count] > 0) & (cells[layout.frequency] > 0)
    rows.account.noticed.note("cells", cells.index[is_occupied.to_numpy()])
    return cells


def _count_dates(clean: pd.DataFrame, roles: Roles, account: Account) -> None:
    written, places = clean[DATE].array, clean.index
    size, codes = len(written.categories), written.codes
    if roles.wide:
        once = ~places.duplicated()
        codes, places = codes[once], places[once]
    if roles.reading is not None and len(roles.reading.tables) > 1:
        codes = codes + np.int64(size) * roles.reading.table_of(places)
    numbers = np.bincount(codes)
    first = first_rows(codes, len(numbers))
    used, known = np.flatnonzero(numbers), written.categories.tolist()
    for code, rows, place in zip(
        used.tolist(), numbers[used].tolist(), places[first[used]].tolist(), strict=True
    ):
        account.dates[code // size, known[code % size]] = Cases(rows, place)
