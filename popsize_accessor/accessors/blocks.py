"""Split strata into blocks that a verb can take one by one, and put the results together."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.kernels.codes import label_codes, pack
from popsize_accessor.tabulate.strata import Strata, group_keys

#: Microseconds of work that make a block worth its overhead.
BLOCK_WORK = 200_000


def split(verb: Verb, strata: Strata, most: int) -> list[Strata]:
    """Cut the strata into at most so many blocks, and into fewer if there is little work."""
    size, names = strata.table.size, list(strata.keys.columns)
    wanted = min(most, size, int(verb.cost * size // BLOCK_WORK))
    if wanted <= 1:
        return [strata]
    free = _free(verb, names)
    group = np.arange(size) if free == names else group_keys(strata.keys, free)[0]
    sizes = np.bincount(group)
    block = ((np.cumsum(sizes) - sizes) * wanted // size)[group]
    order = np.argsort(block, kind="stable")
    return [
        strata.take(part) for part in np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
    ]


def follow_each_other(verb: Verb, names: Sequence[Hashable]) -> bool:
    """Whether the results of the blocks are in order when laid end to end."""
    free = _free(verb, names)
    return verb.kept(names)[: len(free)] == free


def stack(results: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Lay the results of blocks end to end."""
    return pd.concat([r for r in results if len(r)] or results[:1], ignore_index=True)


def in_order(result: pd.DataFrame, keys: int) -> pd.DataFrame:
    """Sort stacked results by their first ``keys`` columns, which label the strata."""
    codes = pack((label_codes(result.iloc[:, place]) for place in range(keys)), len(result))
    return result.take(np.argsort(codes.values, kind="stable")).reset_index(drop=True)


def _free(verb: Verb, names: Sequence[Hashable]) -> list[Hashable]:
    independent = verb.independent(names)
    return [name for name in names if name in independent]
