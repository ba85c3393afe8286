"""Tabulate a pandas frame."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.codes import Codes, dense, identifier_codes, label_codes, pack
from popsize_accessor.tabulate.counting import add_counts, count_rows, to_table
from popsize_accessor.tabulate.keys import column, key_columns
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import Strata
from popsize_accessor.tabulate.values import rows, truth_values, whole_numbers


def tabulate(frame: pd.DataFrame, layout: Layout) -> Strata:
    """Count the rows of a frame into a frequency table per stratum."""
    gaps: dict[Hashable, Mask] = {}
    identifiers: dict[Hashable, Codes] = {}
    for name in (*layout.unit, *layout.occasion):
        identifiers[name], missing = identifier_codes(column(frame, name))
        if missing is not None:
            gaps[name] = missing
    count = frequency = censored = None
    if layout.count is not None:
        count, censored = _counts(frame, layout)
        gaps[layout.count] = count < 0
    if layout.frequency is not None:
        frequency, _ = whole_numbers(column(frame, layout.frequency))
        gaps[layout.frequency] = frequency < 0
    labels, size = key_columns(frame, layout.by), len(frame)

    if (keep := _usable(gaps, layout.missing)) is not None:
        identifiers = {name: Codes(c.values[keep], c.size) for name, c in identifiers.items()}
        count = None if count is None else count[keep]
        frequency = None if frequency is None else frequency[keep]
        censored = None if censored is None else censored[keep]
        labels, size = {name: values.iloc[keep] for name, values in labels.items()}, len(keep)

    strata, keys = _strata(labels, size)
    if layout.unit:
        unit = pack((identifiers[name] for name in layout.unit), size)
        if count is not None:
            stratum, count, censored = add_counts(strata, unit, count, censored)
        else:
            occasions = [identifiers[name] for name in layout.occasion]
            stratum, count = count_rows(strata, unit, pack(occasions, size) if occasions else None)
        strata = Codes(stratum, strata.size)
    assert count is not None
    if censored is not None and (censored & (count == 0)).any():
        raise DataError(
            f"Column {layout.count!r} has the open class '0 or more', which does not say whether "
            "those units were seen."
        )
    return Strata(keys, to_table(strata, count, frequency, censored), censored is not None)


def missing_error(gaps: Mapping[Hashable, int]) -> DataError:
    """Build the error for missing values, given the number of such rows in each column."""
    found = " and ".join(f"{rows(number)} of {name!r}" for name, number in gaps.items())
    return DataError(
        f"Values are missing in {found}. Fill them in, or pass missing='drop' to leave those "
        "rows out."
    )


def _counts(frame: pd.DataFrame, layout: Layout) -> tuple[Ints, Mask | None]:
    count, censored = whole_numbers(column(frame, layout.count), open_classes=True)
    if layout.censored is not None:
        marked = truth_values(column(frame, layout.censored))
        censored = marked if censored is None else censored | marked
    return count, censored if censored is not None and censored.any() else None


def _usable(gaps: Mapping[Hashable, Mask], missing: str) -> Ints | None:
    """Return the rows to keep, or None for all."""
    gaps = {name: mask for name, mask in gaps.items() if mask.any()}
    if not gaps:
        return None
    if missing == "raise":
        raise missing_error({name: int(mask.sum()) for name, mask in gaps.items()})
    return np.flatnonzero(~np.logical_or.reduce(list(gaps.values())))


def _strata(labels: Mapping[Hashable, pd.Series], size: int) -> tuple[Codes, pd.DataFrame]:
    codes = pack(map(label_codes, labels.values()), size)
    if not labels:
        return codes, pd.DataFrame(index=range(1))
    codes, example = dense(codes)
    keys = {name: values.take(example).reset_index(drop=True) for name, values in labels.items()}
    return codes, pd.DataFrame(keys)
