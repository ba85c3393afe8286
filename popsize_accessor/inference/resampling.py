"""Draw bootstrap replicates of each stratum and estimate them, a bounded batch at a time."""

from collections import Counter
from collections.abc import Iterator
from hashlib import blake2b

import numpy as np

from popsize_accessor.estimators.base import Estimator
from popsize_accessor.inference.estimates import run
from popsize_accessor.table import Floats, FrequencyTable, Ints

#: Cells in one batch of replicates: enough to hide Python's overhead, and few enough for a cache.
_BATCH = 2**17
_MOST_UNITS = 2.0**62

#: Statuses that say which way a replicate without an estimate has gone.
_INFINITE = ("boundary", "implausible", "no_doubletons", "no_tripletons")
_NOTHING_HIDDEN = ("empty", "no_singletons", "below_observed")

#: Some replicates of one stratum: its cells, and a row of frequencies for each replicate.
_Piece = tuple[slice, Ints]


def replicate_sizes(
    method: Estimator,
    table: FrequencyTable,
    hidden: Floats,
    group: Ints,
    replicates: int,
    seed: int,
) -> Iterator[Floats]:
    """Yield, for each stratum in turn, three rows with a column per replicate.

    They hold the least and the most that its N may be, and 1 where it has no estimate.
    The strata of a ``group`` must be adjacent; their draws are independent of each other.
    """
    waiting = np.empty((3, 0))
    for pieces in _batches(_draws(table, hidden, group, replicates, seed)):
        waiting = np.concatenate([waiting, _estimate(method, table, pieces)], axis=1)
        while waiting.shape[1] >= replicates:
            yield waiting[:, :replicates]
            waiting = waiting[:, replicates:]


def _draws(
    table: FrequencyTable, hidden: Floats, group: Ints, replicates: int, seed: int
) -> Iterator[_Piece]:
    generator = np.random.Generator(np.random.PCG64(0))
    content = np.column_stack([table.count, table.frequency, table.censored]).astype("<i8")
    sizes, offsets = table.n + hidden, table.offsets.tolist()
    twins: Counter[bytes] = Counter()
    for i, size in enumerate(sizes.tolist()):
        if i and group[i] != group[i - 1]:
            twins.clear()
        cells = slice(offsets[i], offsets[i + 1])
        # The stream follows from what a stratum holds, not from where it stands. Equal strata in
        # one total are told apart, or their errors would add up in step.
        key = content[cells].tobytes()
        twins[key] += 1
        _reseed(generator, b"%d %d " % (seed, twins[key]) + key)
        shares = np.append(table.frequency[cells], hidden[i]) / size
        step = max(_BATCH // len(shares), 1)
        for done in range(0, replicates, step):
            number = min(step, replicates - done)
            draws = generator.multinomial(round(min(size, _MOST_UNITS)), shares, number)
            yield cells, draws[:, :-1]


def _reseed(generator: np.random.Generator, key: bytes) -> None:
    # Setting the state is several times quicker than making a generator.
    digest = blake2b(key, digest_size=32).digest()
    state = {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1}
    generator.bit_generator.state = {
        "bit_generator": "PCG64",
        "state": state,
        "has_uint32": 0,
        "uinteger": 0,
    }


def _batches(pieces: Iterator[_Piece]) -> Iterator[list[_Piece]]:
    batch, cells = [], 0
    for piece in pieces:
        batch.append(piece)
        cells += piece[1].size
        if cells >= _BATCH:
            yield batch
            batch, cells = [], 0
    if batch:
        yield batch


def _estimate(method: Estimator, table: FrequencyTable, pieces: list[_Piece]) -> Floats:
    numbers, widths = np.array([draws.shape for _, draws in pieces]).T
    width = np.repeat(widths, numbers)
    frequency = np.concatenate([draws.ravel() for _, draws in pieces])
    drawn = np.flatnonzero(frequency > 0)
    replicate = np.repeat(np.arange(len(width)), width)[drawn]
    shift = np.repeat([cells.start for cells, _ in pieces], numbers) - (np.cumsum(width) - width)
    source = drawn + shift[replicate]
    batch = FrequencyTable(
        len(width), replicate, table.count[source], frequency[drawn], table.censored[source]
    )
    fit, status = run(method, batch, point_only=True)
    least = np.array([np.inf if text in _INFINITE else 0.0 for text in status.texts])
    most = np.array([0.0 if text in _NOTHING_HIDDEN else np.inf for text in status.texts])
    failed = status.codes > 0
    bounds = (batch.n + np.where(failed, end[status.codes], fit.hidden) for end in (least, most))
    return np.array([*bounds, failed])
