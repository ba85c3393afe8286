"""Bands of a number, or of the age that a date of birth gives."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from popsize_accessor.cleaning import dates
from popsize_accessor.cleaning.preparation.labels import distinct, spelled
from popsize_accessor.errors import DataError, OptionError, check_choice
from popsize_accessor.table import Floats, Ints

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
    def read(self) -> str:
        """The column that holds the source as plain numbers, where a file spells them otherwise."""
        return f"popsize band {self.name}"

    def of_values(self, values: Floats) -> pd.Categorical:
        """Label numbers. NaN gets the missing label."""
        codes = np.where(np.isnan(values), -1, np.searchsorted(self.edges, values, side="right"))
        return pd.Categorical.from_codes(codes, self.labels, ordered=True)

    def unreadable(self, column: pd.Series) -> set[str]:
        """The values that are not blank, and yet give no band."""
        texts = distinct(column)[1]
        read = map(dates.readings, _days(texts)) if self.is_born else ~np.isnan(_numbers(texts))
        return {text for text, is_read in zip(texts, read, strict=True) if text and not is_read}


def numbers(column: pd.Series) -> Floats:
    """Read numbers, with NaN for what is none."""
    codes, texts = distinct(column)
    return _numbers(texts)[codes]


def _numbers(texts: Sequence[str]) -> Floats:
    # With one or two digits after it, a comma cannot stand between thousands.
    plain = pd.Series([re.sub(r",(?=\d\d?$)", ".", text) for text in texts], dtype=object)
    return pd.to_numeric(plain, errors="coerce").to_numpy(dtype=float)


def ages(born: pd.Series, group: Ints, day: Ints, order: str | None) -> Floats:
    """Return whole years at the first contact of each row's group, from its first known birth."""
    codes, texts = distinct(born)
    texts = _days(texts)
    order = _order(born.name, texts, order)
    birth = np.array([_birth(text, order) for text in texts], dtype=float)[codes]
    is_short = np.array([not re.search(r"\d{4}", text) for text in texts], dtype=bool)[codes]

    first = pd.Series(day).groupby(group).transform("min").to_numpy()
    # As YYYYMMDD, 29 February has passed on 1 March and not before.
    when = pd.DatetimeIndex((first.astype(np.int64) - _EPOCH).astype("datetime64[D]"))
    age = ((when.year * 10_000 + when.month * 100 + when.day).to_numpy() - birth) // 10_000
    age = np.where(is_short, age % 100, age)
    age[(age < 0) | (age > _OLDEST)] = np.nan

    rows = np.lexsort((age, day))
    known = pd.Series(age[rows]).groupby(group[rows]).transform("first")
    age[rows] = known.to_numpy()
    return age


def _days(texts: Sequence[str]) -> list[str]:
    return list(dates.split_time(pa.array(texts, pa.string()))[0].to_pylist())


def _order(name: Hashable, texts: Sequence[str], given: str | None) -> str:
    """The order that reads the most dates. That of the contacts settles a tie."""
    read = [dates.readings(text) for text in texts]
    fits = {order: sum(order in one for one in read) for order in dates.ORDERS}
    best = [order for order, number in fits.items() if number == max(fits.values())]
    if given in best:
        return given
    if any(len({one.get(order) for order in best}) > 1 for one in read):
        raise DataError(
            f"The dates of birth in {name!r} may have the day or the month first. "
            "Say which with `date_order`."
        )
    return best[0]


def _birth(text: str, order: str) -> float:
    """A date as YYYYMMDD. A year or a month alone stands for its middle."""
    if (days := dates.readings(text).get(order)) is None:
        return np.nan
    middle = date.fromordinal((days.first + days.last) // 2)
    return middle.year * 10_000 + middle.month * 100 + middle.day
