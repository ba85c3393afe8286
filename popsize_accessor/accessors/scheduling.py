"""Run a verb on strata that are in memory: at once, or through Dask if there is much to do."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pandas as pd

from popsize_accessor.accessors import blocks
from popsize_accessor.accessors.verbs import Estimate, Verb
from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.joining import joined
from popsize_accessor.parallel import for_each, most_blocks
from popsize_accessor.tabulate.strata import Strata, group_keys

#: Microseconds for a stratum, below which moving it costs about as much as estimating it.
_WORTH_MOVING = 5.0
#: Blocks of work, below which a call is over before anyone waits for it.
_WORTH_SPREADING = 3

_Result = TypeVar("_Result")


def in_blocks(verb: Verb, strata: Strata) -> pd.DataFrame:
    """Return ``verb(strata)``, using the active Dask client or the local cores for heavy work."""
    results = _by_block(verb, verb, strata)
    if len(results) == 1:
        return results[0]
    result, names = blocks.stack(results), list(strata.keys.columns)
    if blocks.follow_each_other(verb, names):
        return result
    return blocks.in_order(result, len(verb.kept(names)))


def sizes_in_blocks(verb: Estimate, strata: Strata) -> tuple[pd.DataFrame, dict[str, Estimates]]:
    """Return ``verb.sizes(strata)`` in the same way, for callers that work on with the sizes."""
    results = _by_block(verb.sizes, verb, strata)
    if len(results) == 1:
        return results[0]
    keys = blocks.stack([labels for labels, _ in results])
    place, keys = group_keys(keys, list(keys.columns))
    order = np.argsort(place)
    return keys, {
        label: joined([sizes[label] for _, sizes in results], order) for label in results[0][1]
    }


def _by_block(task: Callable[[Strata], _Result], verb: Verb, strata: Strata) -> list[_Result]:
    """Run the task on each of the blocks that suit the verb."""
    work = verb.cost * strata.table.size / blocks.BLOCK_WORK
    if verb.cost < _WORTH_MOVING or work < _WORTH_SPREADING:
        return [task(strata)]
    return for_each(task, [(part,) for part in blocks.split(verb, strata, most_blocks())])
