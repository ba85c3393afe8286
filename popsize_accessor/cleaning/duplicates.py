"""Find rows that equal another in every column, also between exports whose columns differ."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable
from datetime import date
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning import dates, texts
from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.plan import DAY, TIME, Plan
from popsize_accessor.table import Mask
from popsize_accessor.tabulate.codes import Codes, pack, repeats
from popsize_accessor.tabulate.hashing import row_hashes
from popsize_accessor.tabulate.identifiers import identifier_codes

REASON = "an exact duplicate"
_DIGEST = "popsize digest {}"


def other_columns(plan: Plan) -> dict[frozenset[int], list[Hashable]]:
    """The columns that are not identifier, date or label, by the tables that lack them."""
    roles, groups = plan.roles, defaultdict(list)
    headers = [{*map(fold, own.columns)} for own in roles.reading.tables] if roles.reading else []
    aside = {*roles.layout.unit, *roles.labels, *roles.date, *plan.unnamed}
    for name in dict.fromkeys(roles.header):
        if name not in aside:
            lacking = frozenset(at for at, own in enumerate(headers) if fold(str(name)) not in own)
            # A column that no file has was added to them all.
            groups[lacking if len(lacking) < len(headers) else frozenset()].append(name)
    return groups


def digests(frame: pd.DataFrame, plan: Plan) -> dict[Hashable, Any]:
    """One number a row for each group of `other_columns`, so that those need not be carried."""
    groups = [frame[names] for names in other_columns(plan).values()]
    if plan.roles.reading is not None and len(plan.roles.reading.tables) > 1:
        groups = [own.apply(_respelled) if len(own) else own for own in groups]
    return {_DIGEST.format(at): _hashes(own) for at, own in enumerate(groups)}


def _respelled(column: pd.Series) -> pd.Series:
    """Spell alike the numbers and the days that each export writes in its own way."""
    if not texts.is_text(column) or not texts.has_byte(text := texts.as_text(column), ",", "/"):
        return column
    coded = text.dictionary_encode().combine_chunks()
    known = pc.replace_substring_regex(coded.dictionary, r"^(-?\d+)[.,](\d*?)0*$", r"\1.\2")
    known = pc.replace_substring_regex(known, r"^(-?\d+)\.$", r"\1")
    is_day = texts.matches(known, r"\d+[-/. ]+\w+[-/. ]+\d+")
    days = pa.array([_day(own) for own in known.filter(is_day).to_pylist()], known.type)
    return texts.as_series(pc.replace_with_mask(known, is_day, days).take(coded.indices), column)


def _day(text: str) -> str:
    """A day in any order of day and month, which is close enough among otherwise equal rows."""
    found = dates.readings(text)
    if (days := found.get("dmy") or found.get("mdy")) is None:
        return text
    day = date.fromordinal(days.first)
    return f"{day.year % 100} {sorted((day.month, day.day))}"


def _hashes(frame: pd.DataFrame) -> Any:
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    plain = [
        texts.as_series(texts.as_text(own.map(repr, "ignore") if _is_nested(own) else own), own)
        if texts.is_text(own) and own.dtype != "category"
        else own
        for own in columns
    ]
    return row_hashes(plain).view(np.int64)


def _is_nested(column: pd.Series) -> bool:
    return pd.api.types.infer_dtype(column) in ("mixed", "mixed-integer", "unknown-array")


def equal_rows(frame: pd.DataFrame) -> Mask:
    """Whether an earlier row is the same in every column."""
    return pd.Series(_hashes(frame)).duplicated().to_numpy()


def find(frame: pd.DataFrame, known: list[Codes], alike: Mask, plan: Plan) -> Mask:
    """Whether a row is a duplicate, given the codes of unit, labels and day, and their repeats.

    Files with different columns are compared in those that both have. The row with more stays.
    """
    groups = other_columns(plan)
    if not alike.any() or not (groups or TIME in frame):
        return alike
    own = {key: identifier_codes(frame[_DIGEST.format(at)])[0] for at, key in enumerate(groups)}
    known = [
        *known,
        *(identifier_codes(frame[n])[0] for n in [TIME] if n in frame and DAY in frame),
    ]
    if not any(groups):
        return repeats([*known, *own.values()])
    assert plan.roles.reading is not None
    table = plan.roles.reading.table_of(frame.index)
    lacks = [frozenset(key for key in groups if at in key) for at in range(table.max() + 1)]
    shapes = sorted({*lacks}, key=lambda own: (sum(len(groups[k]) for k in own), lacks.index(own)))
    shape = np.array([shapes.index(own) for own in lacks])[table]
    again = repeats([*known, *own.values(), Codes(shape, len(shapes))])
    for fuller, poorer in combinations(range(len(shapes)), 2):
        shared = [own[key] for key in groups if key not in shapes[fuller] | shapes[poorer]]
        key = pack([*known, *shared], len(frame), ordered=False).values
        again[shape == poorer] |= pd.Index(key[shape == poorer]).isin(key[shape == fuller])
    return again
