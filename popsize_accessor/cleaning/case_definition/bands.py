"""``bands``: groups of a number, or of the age that a date of birth gives."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.cleaning.case_definition.labels import as_column, distinct, spelled
from popsize_accessor.cleaning.partition import DAY, Evidence, Partition
from popsize_accessor.cleaning.written_numbers import AMBIGUOUS, WrittenNumbers
from popsize_accessor.errors import DataError, OptionError, check_choice
from popsize_accessor.table import Floats, Ints
from popsize_accessor.values import dates
from popsize_accessor.values.numbers import parse_numbers

#: A date of birth that gives more, such as 1 January 1900, stands for an unknown one.
_OLDEST = 115
_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True)
class Band:
    """The column ``name``, made of ``source``, which holds dates of birth if ``is_born``."""

    name: Hashable
    source: Hashable
    is_born: bool
    edges: tuple[float, ...]

    @classmethod
    def of(cls, name: Hashable, keys: Any) -> Band:
        """Check what the user gave."""
        if not isinstance(keys, Mapping):
            raise OptionError(
                f"The band {name!r} needs keys, as in {{'column': 'age', 'edges': [15, 25]}}."
            )
        keys = {key: value for key, value in keys.items() if value is not None}
        for key in keys:
            check_choice(f"key of the band {name!r}", key, ("column", "born", "edges"))
        if ("column" in keys) == ("born" in keys):
            raise OptionError(f"The band {name!r} needs either column or born, and not both.")
        edges = tuple(keys["edges"]) if pd.api.types.is_list_like(keys.get("edges")) else ()
        are_numbers = all(isinstance(edge, Real) and np.isfinite(float(edge)) for edge in edges)
        if not edges or not are_numbers or any(a >= b for a, b in pairwise(edges)):
            raise OptionError(
                f"The edges of the band {name!r} must be rising numbers, such as [15, 25, 35], "
                f"not {keys.get('edges')!r}."
            )
        return cls(name, keys.get("column", keys.get("born")), "born" in keys, edges)

    @property
    def labels(self) -> list[str]:
        """``<15``, ``15-24``, ``25+``. Each band includes its lower edge."""
        edges = [spelled(edge) for edge in self.edges]
        if all(edge.isdecimal() for edge in edges):
            ends = [(int(low), int(high) - 1) for low, high in pairwise(edges)]
            between = [f"{low}-{high}" if high > low else f"{low}" for low, high in ends]
        else:
            between = [f"{low} to <{high}" for low, high in pairwise(edges)]
        return [f"<{edges[0]}", *between, f"{edges[-1]}+"]

    @property
    def parsed(self) -> str:
        """The column that holds the source as numbers, or as dates without a time."""
        return f"popsize band {self.name}"

    def of_values(self, values: Floats) -> pd.Categorical:
        """Label numbers. NaN gets the missing label."""
        codes = np.where(np.isnan(values), -1, np.searchsorted(self.edges, values, side="right"))
        return pd.Categorical.from_codes(codes, self.labels, ordered=True)


def parse_band_sources(rows: Partition, bands: Sequence[Band]) -> None:
    """Parse the numbers of which bands are made, and remember the dates of birth that occur."""
    for band in bands:
        if band.is_born:
            codes, texts = distinct(rows.frame[band.source])
            days = dates.split_time(pa.array(texts, pa.string()))[0].to_pylist()
            rows.put(band.parsed, as_column(codes, days, rows.frame.index))
            _, tables, births = rows.source.by_table(codes, days, rows.frame.index)
            rows.evidence.note_values(("births", band.name), zip(tables, births, strict=True))
            continue
        cells = WrittenNumbers.of(rows, band.source, are_whole=False)
        rows.refuse_invalid(band.source, AMBIGUOUS, cells.are_ambiguous, may_quote=False)
        numbers = parse_numbers(cells.plain)
        rows.put(band.parsed, numbers[cells.codes])
        unreadable = (code for code in pd.unique(cells.codes) if np.isnan(numbers[code]))
        written = (cells.written[code] for code in unreadable if cells.plain[code])
        rows.evidence.note_values(("unreadable", band.name), written)


def birth_orders(
    evidence: Evidence, bands: Sequence[Band], given: str | None, of_contacts: Mapping[int, str]
) -> dict[tuple[Hashable, int], str]:
    """Settle the order of day and month in each table's dates of birth.

    It is the one that reads the most of them. Other dates settle a tie, and else this raises.
    """
    chosen, contact_orders = {}, {*of_contacts.values()}
    for band in (band for band in bands if band.is_born):
        by_table = defaultdict(set)
        for table, text in evidence.values.get(("births", band.name), ()):
            by_table[int(table)].add(text)
        of_all = _reading_most(set().union(*by_table.values()))
        for table, texts in by_table.items():
            # Files whose contacts differ in their order say nothing of each other.
            hints = (
                [{of_contacts.get(table)}] if len(contact_orders) > 1 else [of_all, contact_orders]
            )
            orders = _reading_most(texts)
            for hint in ({given}, *hints):
                orders = (orders & hint) or orders
            if any(
                len({dates.readings(text).get(order) for order in orders}) > 1 for text in texts
            ):
                raise DataError(
                    f"The dates of birth in {band.source!r} may have the day or the month first. "
                    "Say which with `date_order`."
                )
            chosen[band.name, table] = order = min(orders)
            unreadable = (text for text in texts if text and order not in dates.readings(text))
            evidence.note_values(("unreadable", band.name), unreadable)
    return chosen


def _reading_most(texts: Collection[str]) -> set[str]:
    fits = Counter(order for text in texts for order in dates.readings(text))
    return {order for order in dates.ORDERS if fits[order] == max(fits.values(), default=0)}


def add_bands(
    rows: Partition,
    bands: Sequence[Band],
    unit: Sequence[Hashable],
    period: Hashable | None,
    orders: Mapping[tuple[Hashable, int], str],
) -> None:
    """Add a column of labels for each band."""
    for band in bands:
        if band.is_born:
            values = _ages(rows, band, rows.units_by_period(unit, period), orders)
        else:
            values = rows.frame[band.parsed].to_numpy()
        rows.put(band.name, band.of_values(values))


def _ages(
    rows: Partition, band: Band, unit: Ints, orders: Mapping[tuple[Hashable, int], str]
) -> Floats:
    """Whole years at the unit's first contact in the period, from its first known birth."""
    codes, tables, texts = rows.source.by_table(
        *distinct(rows.frame[band.parsed]), rows.frame.index
    )
    written = [(text, orders[band.name, table]) for text, table in zip(texts, tables, strict=True)]
    birth = np.array([_birth(text, order) for text, order in written], dtype=float)[codes]
    is_short = np.array([not re.search(r"\d{4}", text) for text, _ in written], dtype=bool)[codes]

    day = rows.frame[DAY].to_numpy()
    first = pd.Series(day).groupby(unit).transform("min").to_numpy()
    # As YYYYMMDD, 29 February has passed on 1 March and not before.
    when = pd.DatetimeIndex((first.astype(np.int64) - _EPOCH).astype("datetime64[D]"))
    age = ((when.year * 10_000 + when.month * 100 + when.day).to_numpy() - birth) // 10_000
    age = np.where(is_short, age % 100, age)
    age[(age < 0) | (age > _OLDEST)] = np.nan

    order = np.lexsort((age, day))
    known = pd.Series(age[order]).groupby(unit[order]).transform("first")
    age[order] = known.to_numpy()
    return age


def _birth(text: str, order: str) -> float:
    """A date as YYYYMMDD. A year or a month alone stands for its middle."""
    if (days := dates.readings(text).get(order)) is None:
        return np.nan
    middle = date.fromordinal((days.first + days.last) // 2)
    return middle.year * 10_000 + middle.month * 100 + middle.day
