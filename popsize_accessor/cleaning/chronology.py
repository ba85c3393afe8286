"""Put labels of periods in the order of time, where that is not the order of the alphabet."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.tabulate.strata import Strata, group_keys
from popsize_accessor.values import dates, stratum_labels
from popsize_accessor.values.text import fold


def in_order(labels: Sequence[str]) -> list[str]:
    """Sort labels as dates, as months, or else by their year and then their other numbers.

    Examples
    --------
    >>> in_order(["Q1 2024", "Q4 2023"]), in_order(["Apr", "Feb"]), in_order(["wk 10", "wk 9"])
    (['Q4 2023', 'Q1 2024'], ['Feb', 'Apr'], ['wk 9', 'wk 10'])
    """
    for suffix in ("", " 2000"):
        if found := dates.chronological([label + suffix for label in labels]):
            return [label.removesuffix(suffix) for label in found]
    return sorted(labels, key=_natural)


def _natural(label: str) -> tuple[Any, ...]:
    parts = re.split(r"([0-9]{1,18})", fold(label))
    year = next((part for part in parts[1::2] if stratum_labels.YEAR.fullmatch(part)), "9999")
    return year, [int(part) if at % 2 else part for at, part in enumerate(parts)], label


def ordered(strata: Strata, compared: Hashable | None) -> Strata:
    """Sort the strata anew, if a column of periods or the one that is compared needs it."""
    keys = strata.keys.copy()
    for name, values in strata.keys.items():
        if name == compared or stratum_labels.is_about_time(values):
            labels = values.dropna().drop_duplicates().sort_values().tolist()
            is_text = all(isinstance(label, str) for label in labels)
            # Categories in an order that is not the alphabet's were put so on purpose.
            is_set = getattr(values.dtype, "ordered", False) or (
                is_text and labels != sorted(labels)
            )
            if is_text and not is_set and (wanted := in_order(labels)) != labels:
                keys[name] = pd.Categorical(values.astype(object), wanted, ordered=True)
    if keys.equals(strata.keys):
        return strata
    return replace(strata, keys=keys).take(np.argsort(group_keys(keys, list(keys.columns))[0]))
