"""Prepare, inspect and tabulate rows, among which are all the rows of their units."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import duplicates, identifiers, lookalikes
from popsize_accessor.cleaning.account import Account, ByKind, Cases, Selection
from popsize_accessor.cleaning.contacts import UNIT, Contacts
from popsize_accessor.cleaning.plan import DAY, OPEN, TIME, Plan
from popsize_accessor.cleaning.settling import Settled
from popsize_accessor.table import Ints
from popsize_accessor.tabulate.codes import (
    Codes,
    among,
    narrow_label_codes,
    pack,
    renumbered,
    repeats,
)
from popsize_accessor.tabulate.dtypes import joined
from popsize_accessor.tabulate.identifiers import identifier_codes
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.matrices import long_form
from popsize_accessor.tabulate.spans import span_counts
from popsize_accessor.tabulate.tally import Tally

# From this many rows on, the checks of a frame in memory run side by side.
_WORTH_THREADS = 500_000


@dataclass
class Counted:
    """The frequency tables of some units, and what was noticed. None of it holds an identifier."""

    tally: Tally
    account: Account
    #: The tables by the covariates too, and those by ``Plan.within`` alone.
    patterns: Tally | None = None
    undivided: Tally | None = None
    frequent: list[identifiers.Frequent] = field(default_factory=list)
    #: Units in several strata and their further appearances: anywhere, and in ``Plan.within``.
    overlap: Ints = field(default_factory=lambda: np.zeros((2, 2), np.int64))
    #: The labels of each stratum with its first unit and with its last, which `UNIT` numbers.
    witnesses: pd.DataFrame | None = None
    spans: pd.DataFrame | None = None
    #: It travels with one of the parts.
    settled: Settled | None = None

    @classmethod
    def merged(cls, parts: Sequence[Counted]) -> Counted:
        """Add up the counts of parts that share no unit."""

        def of(name: str, merge: Any) -> Any:
            found = [own for part in parts if (own := getattr(part, name)) is not None]
            return merge(found) if found else None

        return cls(
            of("tally", Tally.merged),
            of("account", Account.merged),
            patterns=of("patterns", Tally.merged),
            undivided=of("undivided", Tally.merged),
            frequent=[unit for part in parts for unit in part.frequent],
            overlap=of("overlap", sum),
            witnesses=of("witnesses", _stacked),
            spans=of("spans", _stacked),
            settled=of("settled", itemgetter(0)),
        )


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.DataFrame({name: joined([own[name].array for own in frames]) for name in frames[0]})


def prepared(frame: pd.DataFrame, settled: Settled, plan: Plan) -> tuple[pd.DataFrame, Account]:
    """Apply the dates, drop duplicates if asked, and apply the case definition."""
    roles, account = plan.roles, Account()
    frame = settled.applied(frame, plan)
    if not (roles.drop_duplicates or roles.preparation.applies):
        return frame, account
    unit = _units(frame, plan.layout) if plan.layout.unit else None
    if unit is not None and roles.drop_duplicates:
        rows, known = Selection(frame, account), _known(frame, unit, roles.labels)
        again = duplicates.find(frame, known, repeats(known), plan)
        rows.leave_out(duplicates.REASON, again, by_design=True)
        frame, unit = rows.of(frame), Codes(unit.values[rows.keep], unit.size)
    if roles.preparation.applies:
        frame, reasons = replace(roles.preparation, occasion=plan.layout.occasion).applied(
            frame,
            unit=None if unit is None else unit.values.astype(np.int64),
            day=np.maximum(frame[DAY].to_numpy(), 0) if roles.is_dated else None,
            period=plan.period,
            by=list(plan.layout.by),
            date_order=roles.date_order or settled.order,
            time=frame[TIME].to_numpy(np.int64) if TIME in frame else 0,
        )
        rows = Selection(frame, account)
        for reason, left_out in reasons.items():
            rows.leave_out(reason, left_out, by_design=True)
        frame = rows.of(frame)
    return frame, account


def count(frame: pd.DataFrame, settled: Settled, plan: Plan) -> Counted:
    """Count usable rows, and look for what the plan asks."""
    frame, account = prepared(frame, settled, plan)
    layout = plan.layout
    if layout.censored is not None and not frame[OPEN].any():
        layout = replace(layout, censored=None)
    inspects = plan.checks or plan.spans or plan.within is not None
    if not layout.unit or layout.matrix or not len(frame) or not inspects:
        _notice_labels(frame, plan, account.noticed)
        account.noticed |= lookalikes.repeated(frame, layout, plan.lookalikes, frame.index)
        return _tabulated(frame, layout, plan, account)

    unit = _units(frame, layout)
    frame = frame.copy(deep=False)
    frame[UNIT] = unit.values
    # Sorting leaves Python's lock free, so a large frame in memory is worked on side by side.
    threads = 1 if plan.is_lazy or len(frame) < _WORTH_THREADS else 4
    with ThreadPoolExecutor(threads) as pool:
        contacts = pool.submit(Contacts.of, frame, unit, plan)
        tables = pool.submit(_tabulated, frame, replace(layout, unit=(UNIT,)), plan, account)
        spans = pool.submit(_spans, frame, unit, plan)
        parts, noticed = frame[list(layout.unit)], account.noticed
        if plan.checks:
            words = pool.submit(identifiers.inspect, parts, unit, noticed)
            _notice_repeats(frame, unit, contacts.result(), plan, noticed)
        counted = tables.result()
        counted.overlap, counted.witnesses = contacts.result().among_strata(plan)
        counted.spans = spans.result()
        if plan.checks:
            codes, times = contacts.result().times(frame, unit, layout)
            counted.frequent = identifiers.most_frequent(parts, unit, codes, times, words.result())
            noticed.add("identifiers", Cases(len(codes), 0))
    return counted


def _tabulated(frame: pd.DataFrame, layout: Layout, plan: Plan, account: Account) -> Counted:
    counted = Counted(Tally.of(*long_form(frame, layout)), account)
    if plan.roles.also:
        counted.patterns = Tally.of(frame, replace(layout, by=(*layout.by, *plan.roles.also)))
    if plan.undivided and plan.within is not None:
        counted.undivided = Tally.of(frame, replace(layout, by=plan.within))
    return counted


def _spans(frame: pd.DataFrame, unit: Codes, plan: Plan) -> pd.DataFrame | None:
    if not plan.spans:
        return None
    is_seen = frame[DAY].to_numpy() > 0
    if plan.layout.count is not None:
        is_seen &= frame[plan.layout.count].to_numpy() > 0
    rows: Any = slice(None) if is_seen.all() else is_seen
    keys = frame.loc[rows, list(plan.layout.by)].reset_index(drop=True)
    return span_counts(keys, unit.values[rows], frame[DAY].to_numpy()[rows])


def _units(frame: pd.DataFrame, layout: Layout) -> Codes:
    """Number the units, with at most some hundred times as many codes as rows."""
    parts = [identifier_codes(frame[name])[0] for name in layout.unit]
    codes = parts[0] if len(parts) == 1 else pack(parts, len(frame), ordered=False)
    return codes if codes.size <= 256 * len(frame) else renumbered(codes)


def _labels(frame: pd.DataFrame, names: Sequence[Hashable]) -> list[Codes]:
    return [narrow_label_codes(frame[name]) for name in names]


def _known(frame: pd.DataFrame, unit: Codes, labels: Sequence[Hashable]) -> list[Codes]:
    days = [identifier_codes(frame[DAY])[0]] if DAY in frame else []
    return [unit, *_labels(frame, labels), *days]


def _notice_labels(frame: pd.DataFrame, plan: Plan, noticed: ByKind) -> None:
    for name in plan.roles.labels if plan.checks else ():
        if (blank := frame[name].isna().to_numpy()).any():
            noticed.note(("blank_labels", name), frame.index[blank].unique())


def _notice_repeats(
    frame: pd.DataFrame, unit: Codes, contacts: Contacts, plan: Plan, noticed: ByKind
) -> None:
    layout = plan.layout
    _notice_labels(frame, plan, noticed)
    for name in plan.roles.also:
        within = [unit, *_labels(frame, layout.by)]
        changed = np.flatnonzero(repeats(within) & ~repeats([*within, *_labels(frame, [name])]))
        once = np.unique(unit.values[changed], return_index=True)[1]
        noticed.note(("varies", name), frame.index[changed[once]])
    if not len(contacts.twice):
        return
    rows = among(unit.values, contacts.twice)
    frame = frame.drop(columns=list(set(layout.unit) - set(layout.by))).take(rows)
    known = _known(frame, Codes(unit.values[rows], unit.size), layout.by)
    again = duplicates.find(frame, known, alike := repeats(known), plan)
    if not plan.roles.drop_duplicates:
        noticed.note("duplicate_rows", frame.index[again])
    is_contact = layout.count is None and not (layout.occasion or layout.source or layout.history)
    if DAY in frame and is_contact:
        noticed.note("same_day", frame.index[alike & ~again & (frame[DAY].to_numpy() > 0)])
