"""Draw bootstrap replicates of each stratum and estimate them, a bounded batch at a time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from popsize_accessor.estimators.base import Estimator
from popsize_accessor.inference.estimates import run
from popsize_accessor.inference.labels import Labels
from popsize_accessor.inference.unlinked import TOO_FEW_SINGLETONS
from popsize_accessor.table import Floats, FrequencyTable, Ints, Overlaps

#: Cells in one batch of replicates: enough to hide Python's overhead, and few enough for a cache.
_BATCH = 2**17
_MOST_UNITS = 2.0**62

#: Statuses that say which way a replicate without an estimate has gone.
_INFINITE = ("boundary", "implausible", "no_doubletons", "no_tripletons", "no_overlap")
_NOTHING_HIDDEN = ("empty", "no_singletons", "below_observed", TOO_FEW_SINGLETONS)

#: Some replicates of one stratum: its cells, and a row of frequencies for each replicate.
_Piece = tuple[slice, Ints]


@dataclass(frozen=True)
class Resampler:
    """Draws replicates from the population that an estimate implies.

    Attributes
    ----------
    table : FrequencyTable
        The strata, net of false singletons.
    hidden : array
        The f0 of each stratum's population.
    group : array
        The total that each stratum is a part of. The parts of one must be adjacent, and their
        draws are independent of each other.
    factors : array or None
        For each replicate, a factor on its estimate of f0.
    unlinked, records : float, array or None
        The share of each stratum's so many records that failed to link.
    """

    method: Estimator
    table: FrequencyTable
    hidden: Floats
    group: Ints
    replicates: int
    seed: int
    factors: Floats | None = None
    unlinked: float = 0.0
    records: Floats | None = None

    def estimates(self) -> Iterator[tuple[Floats, Floats, Labels]]:
        """Yield the n, f0 and status of all replicates, stratum by stratum, in batches."""
        done = 0
        for pieces in _batches(self._draws()):
            n, hidden, status = _estimate(self.method, self.table, pieces)
            if self.factors is not None:
                hidden = hidden * self.factors[np.arange(done, done + len(n)) % self.replicates]
            done += len(n)
            yield n, hidden, status

    def bounds(self) -> Iterator[Floats]:
        """Yield, for each stratum in turn, three rows with a column per replicate.

        They hold the least and the most that its N may be, and 1 where it has no estimate.
        """
        waiting = np.empty((3, 0))
        for n, hidden, status in self.estimates():
            least = np.array([np.inf if text in _INFINITE else 0.0 for text in status.texts])
            most = np.array([0.0 if text in _NOTHING_HIDDEN else np.inf for text in status.texts])
            failed = status.codes > 0
            ends = (n + np.where(failed, end[status.codes], hidden) for end in (least, most))
            waiting = np.concatenate([waiting, np.array([*ends, failed])], axis=1)
            while waiting.shape[1] >= self.replicates:
                yield waiting[:, : self.replicates]
                waiting = waiting[:, self.replicates :]

    def _draws(self) -> Iterator[_Piece]:
        table, generator = self.table, np.random.Generator(np.random.PCG64(0))
        columns, ends = [table.count, table.frequency, table.censored], table.offsets
        if self.method.reads_overlaps and table.overlaps is not None:
            # The units are drawn by the lists that they are on, and not by their counts.
            columns = [table.overlaps.pattern, table.overlaps.frequency]
            ends = table.overlaps.offsets
        content = np.column_stack(columns).astype("<i8")
        sizes, offsets = table.n + self.hidden, ends.tolist()
        twins: Counter[bytes] = Counter()
        for i, size in enumerate(sizes.tolist()):
            if i and self.group[i] != self.group[i - 1]:
                twins.clear()
            cells = slice(offsets[i], offsets[i + 1])
            # The stream follows from what a stratum holds, not from where it stands. Equal strata
            # in one total are told apart, or their errors would add up in step.
            key = content[cells].tobytes()
            twins[key] += 1
            _reseed(generator, b"%d %d " % (self.seed, twins[key]) + key)
            shares = np.append(columns[1][cells], self.hidden[i]) / size
            step = max(_BATCH // len(shares), 1)
            for done in range(0, self.replicates, step):
                number = min(step, self.replicates - done)
                draws = generator.multinomial(round(min(size, _MOST_UNITS)), shares, number)
                if self.records is not None and table.f1[i] > 0:
                    # The replicate's own false singletons come, and the number assumed goes.
                    records = min(self.records[i], _MOST_UNITS)
                    false = generator.binomial(round(records), self.unlinked, number)
                    draws[:, 0] += false - round(records * self.unlinked)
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


def _estimate(
    method: Estimator, table: FrequencyTable, pieces: list[_Piece]
) -> tuple[Floats, Floats, Labels]:
    numbers, widths = np.array([draws.shape for _, draws in pieces]).T
    width = np.repeat(widths, numbers)
    frequency = np.concatenate([draws.ravel() for _, draws in pieces])
    drawn = np.flatnonzero(frequency > 0)
    replicate = np.repeat(np.arange(len(width)), width)[drawn]
    shift = np.repeat([cells.start for cells, _ in pieces], numbers) - (np.cumsum(width) - width)
    source = drawn + shift[replicate]
    size, units = len(width), frequency[drawn]
    if method.reads_overlaps and (own := table.overlaps) is not None:
        overlaps = Overlaps(own.lists, size, replicate, own.pattern[source], units)
        batch = FrequencyTable.from_overlaps(overlaps)
    else:
        batch = FrequencyTable(size, replicate, table.count[source], units, table.censored[source])
    if table.is_incidence and table.occasions is not None and not method.reads_overlaps:
        strata = table.stratum[np.repeat([cells.start for cells, _ in pieces], numbers)]
        batch = replace(batch, occasions=table.occasions[strata], is_incidence=True)
    fit, status = run(method, batch, point_only=True)
    status = status.overruled({TOO_FEW_SINGLETONS: frequency[np.cumsum(width) - width] < 0})
    return batch.n, np.where(status.codes == 0, fit.hidden, np.nan), status
