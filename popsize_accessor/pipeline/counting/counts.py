"""Read the counts and frequencies of a piece."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.counting import cells
from popsize_accessor.pipeline.counting.sieve import Sieve
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY
from popsize_accessor.tabulate.values import truth_values, whole_numbers

AMBIGUOUS = "numbers that can be read in one way only"
UNNAMED_CLASS = "no frequencies"
# With this many units at higher counts, a blank f1 or f2 is a lost number and not a zero.
_TOO_MANY_FOR_A_GAP = 10


def read_wide(piece: Sieve) -> list[Ints]:
    """The frequencies in each column of a wide table. Pivot tables leave a zero blank."""
    classes = piece.roles.classes
    counts = np.array([int(count.rstrip("+")) for count in classes.values()])
    given = np.array([_numbers(piece, at)[0] for at in classes])
    frequencies = np.maximum(given, 0)
    for at, count, blank in zip(classes, counts, given < 0, strict=True):
        lost = cells.among(piece.columns[at], cells.SPREADSHEET_ERRORS)
        if count in (1, 2):
            lost |= blank & (frequencies[counts > count].sum(axis=0) >= _TOO_MANY_FOR_A_GAP)
        piece.refuse(at, "a number in every row (0 for none)", lost)
        piece.notice("blank_frequencies", blank)
    # Of the units seen, of all units where f0 is given, or of identifications.
    sums = np.array([counts > 0, counts >= 0, counts]) @ frequencies
    for at in piece.roles.beyond:
        piece.refuse(at, UNNAMED_CLASS, _like_a_class(piece, at, sums))
    for at in piece.roles.totals:
        total, _ = _numbers(piece, at)
        piece.refuse(
            at,
            "the sum of the frequency columns (units that were seen more often need a column of "
            f"their own, headed f{counts.max() + 1}+)",
            (total >= 0) & (total != sums).all(axis=0),
        )
    return list(frequencies)


def _like_a_class(piece: Sieve, at: int, sums: Ints) -> Mask:
    """The rows with units in a column, unless it holds text, years, sums or populations."""
    texts = pc.if_else(piece.keep, piece.columns[at], "").to_pylist()
    plain = cells.plain_numbers(texts, piece.settings.decimal, piece.job.delimiter, whole=True)
    spelled = pd.Series(["1000" if text is None else text or "0" for text in plain], dtype=object)
    values = pd.to_numeric(spelled, errors="coerce").to_numpy(float)
    given = values != 0
    are_years = (values >= 1900) & (values <= 2100)
    is_other = are_years | (values == sums).any(axis=0) | (values > 10 * sums[0])
    is_whole = np.isfinite(values) & (values >= 0) & (values == np.round(values))
    return given & bool(is_whole.all() and not is_other[given].all())


def read_long(piece: Sieve, at: int) -> dict[str, Any]:
    """The count in column ``at``, whether it is open-ended, and how many units have it."""
    roles = piece.roles
    count, is_open = _numbers(piece, at, open_classes=True)
    if roles.censored is not None:
        codes, distinct = cells.encode(piece.columns[roles.censored])
        marked, bad = _each(truth_values, distinct.to_pylist(), False)
        piece.refuse(roles.censored, "true or false", bad[codes])
        is_open |= np.array(marked, bool)[codes]
    piece.refuse(at, "top classes of 1 or more", is_open & (count == 0))
    if roles.frequency is None:
        frequency = np.ones(len(count), np.int64)
        piece.leave_out("no count", count < 0)
    else:
        frequency, _ = _numbers(piece, roles.frequency)
        # One such row may stand for most of the units, so it is not simply left out.
        piece.refuse(at, "a number in every row", count < 0)
        piece.refuse(roles.frequency, "a number in every row", frequency < 0)
    return {COUNT: count, CENSORED: is_open, FREQUENCY: frequency}


def _numbers(piece: Sieve, at: int, open_classes: bool = False) -> tuple[Ints, Mask]:
    """Whole numbers, with −1 for a missing one, and which of them are open classes."""
    codes, distinct = cells.encode(pc.if_else(piece.keep, piece.columns[at], ""))
    plain = cells.plain_numbers(
        distinct.to_pylist(), piece.settings.decimal, piece.job.delimiter, whole=True
    )
    unclear = np.array([text is None for text in plain], bool)
    piece.refuse(at, AMBIGUOUS, unclear[codes])

    def read(texts: pd.Series) -> Any:
        numbers, is_open = whole_numbers(texts, open_classes)
        return 2 * numbers + (0 if is_open is None else is_open)

    packed, bad = _each(read, ["0" if text is None else text for text in plain], 0)
    wanted = "whole numbers of 0 or more" + ", or a top class such as '3+'" * open_classes
    piece.refuse(at, wanted, bad[codes])
    numbers, is_open = np.divmod(np.array(packed, np.int64)[codes], 2)
    return numbers, is_open == 1


def _each(
    read: Callable[[pd.Series], Any], texts: list[str], instead: Any
) -> tuple[list[Any], Mask]:
    """Read texts with a function that refuses a whole column, and say which of them it refuses."""
    values, bad = [instead] * len(texts), np.zeros(len(texts), bool)
    waiting = [(0, len(texts))]
    while waiting:
        start, stop = waiting.pop()
        try:
            values[start:stop] = read(pd.Series(texts[start:stop], dtype=object))
        except DataError as error:
            if error._refusal.number == stop - start:  # type: ignore[attr-defined]
                bad[start:stop] = True
            else:
                waiting += [(start, (start + stop) // 2), ((start + stop) // 2, stop)]
    return values, bad
