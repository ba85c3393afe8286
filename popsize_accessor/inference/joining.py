"""Put together the estimates of blocks of strata that were estimated apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from popsize_accessor.inference.estimates import Estimates
from popsize_accessor.inference.labels import Labels
from popsize_accessor.table import Ints

_ARRAYS = ("observed", "hidden", "variance", "low", "high")
_COLUMNS = ("cautions", "details", "tallies")


def joined(blocks: Sequence[Estimates], order: Ints) -> Estimates:
    """Lay one method's blocks end to end, and take the rows in ``order``.

    Blocks have no ``shared`` error that a comparison could count on, because a pool is never split.
    """

    def stacked(arrays: Sequence[Any]) -> Any:
        return np.concatenate(arrays)[order]

    fields = {name: stacked([getattr(own, name) for own in blocks]) for name in _ARRAYS}
    for field in _COLUMNS:
        columns = [getattr(own, field) for own in blocks]
        fields[field] = {
            name: stacked(
                [
                    own.get(name, np.zeros_like(block.ok))
                    for own, block in zip(columns, blocks, strict=True)
                ]
            )
            for name in dict.fromkeys(name for own in columns for name in own)
        }
    texts = list(dict.fromkeys(text for own in blocks for text in own.status.texts))
    codes = [np.array([*map(texts.index, own.status.texts)])[own.status.codes] for own in blocks]
    if blocks[0].margins is not None:
        fields["margins"] = stacked([own.margins for own in blocks])
    if sampling := [own.sampling for own in blocks if own.sampling is not None]:
        fields["sampling"] = joined(sampling, order)
    if blocks[0].shared is not None:
        fields["shared"] = scipy.sparse.csr_array(
            scipy.sparse.block_diag([own.shared for own in blocks])
        )[order]
    return replace(blocks[0], status=Labels(stacked(codes), texts), **fields)
