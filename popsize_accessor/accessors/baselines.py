"""Find the stratum that each stratum is compared with."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy

from popsize_accessor.errors import OptionError, unknown
from popsize_accessor.estimators.base import Flags
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.strata import group_keys

DIFFERENT_PARTS = "totals have different parts"


def pair_up(
    keys: pd.DataFrame, along: Hashable, baseline: Any
) -> tuple[Ints, Ints, dict[str, Mask]]:
    """Return the strata to compare, the stratum that each is compared with, and where none is.

    Strata are compared only with those that agree in every other column. Without a baseline, that
    is the nearest lower level which they have. A missing level has no place in the order.
    """
    group, _ = group_keys(keys, [name for name in keys.columns if name != along])
    is_missing = keys[along].isna().to_numpy()
    old, lacks = np.arange(len(keys)), np.zeros(len(keys), dtype=bool)
    if baseline is None or not len(keys):
        # The strata are sorted, so within a group the levels are too.
        order = np.flatnonzero(~is_missing)
        order = order[np.argsort(group[order], kind="stable")]
        follows = group[order[1:]] == group[order[:-1]]
        old[order[1:][follows]] = order[:-1][follows]
    else:
        bases = _positions(keys[along], baseline)
        base_of = np.full(len(keys), -1)
        base_of[group[bases]] = bases
        lacks = base_of[group] < 0
        old = np.where(is_missing, old, np.where(lacks, bases[0], base_of[group]))
    new = np.flatnonzero((old != np.arange(len(keys))) | is_missing)
    return new, old[new], {"missing_level": is_missing[new], "no_baseline": lacks[new]}


def different_parts(
    keys: pd.DataFrame, present: Mask, summed: Sequence[Hashable], new: Ints, old: Ints
) -> Flags:
    """Flag the pairs of totals over ``summed`` that do not have the same parts ``present``."""
    if not summed or not len(new):
        return {}
    total, totals = group_keys(keys, [name for name in keys.columns if name not in summed])
    part, parts = group_keys(keys, summed)
    has = scipy.sparse.csr_array((present, (total, part)), shape=(len(totals), len(parts)))
    return {DIFFERENT_PARTS: np.ravel((has[new] != has[old]).sum(axis=1)) > 0}


def _positions(levels: pd.Series, baseline: Any) -> Ints:
    if not pd.api.types.is_scalar(baseline):
        raise OptionError(f"baseline must be one level of {levels.name!r}, not {baseline!r}.")
    matches = (levels == baseline).fillna(False)
    if not matches.any():
        # A year is a number in one source and text in the next.
        matches = levels.notna() & (levels.astype(str) == str(baseline))
    if not matches.any():
        raise unknown(f"baseline of {levels.name!r}", baseline, levels.dropna().unique())
    return np.flatnonzero(matches.to_numpy(dtype=bool))
