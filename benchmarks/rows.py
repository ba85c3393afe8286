"""A shuffled register in pandas, from rows to Chao's estimate and interval in each stratum."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import popsize_accessor  # noqa: F401
from benchmarks import peers
from benchmarks.data import BY, as_digests, as_random_words, as_text, register
from benchmarks.measure import Comparison, measure

#: How identifiers are spelt, and the target for each.
_KINDS = {
    "integer": (lambda person: person, 10),
    "64-bit integer": (as_random_words, 10),
    "text": (as_text, 1.5),
    "32-digit pseudonym": (as_digests, 1.5),
}


def run(quick: bool) -> Iterator[Comparison]:
    rows, strata = (200_000, 200) if quick else (10_000_000, 10_000)
    numbered, has_r = register(rows, strata), peers.has_r()
    peers.chao_of(np.array([1, 1, 2]))  # Importing scikit-bio is no part of its time.
    for kind, (spell, target) in _KINDS.items():
        events = numbered.assign(person=spell(numbered["person"]))
        case = f"{rows:,} rows, {strata:,} strata, {kind} identifiers"
        ours = measure(partial(events.popsize.estimate, unit="person", by=BY), repeat=3)
        peer = measure(partial(peers.group_by, events))
        peers.check_agreement(ours.value, peer.value)
        yield Comparison(case, ours, "pandas group-by, scikit-bio", peer, faster=target)
        if has_r and kind in ("integer", "text"):
            peer = peers.data_table(numbered, text=kind == "text")
            peers.check_agreement(ours.value, peer.value)
            yield Comparison(case, ours, "R data.table, vegan", peer)
