"""Bring the rows of each unit together, with Dask's shuffle.

Dask may keep what it moves in temporary files, and a run that is killed leaves those behind. So
the rows travel encrypted, under a key that is made for the call and held in memory only.
"""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError
from popsize_accessor.kernels.shares import compact, restored, split
from popsize_accessor.kernels.text import Words
from popsize_accessor.tabulate.dtypes import joined
from popsize_accessor.tabulate.pickled import CONTENT, map_partitions, pickled

if TYPE_CHECKING:
    import dask.dataframe as dd

Send = Callable[[pd.DataFrame, int], tuple[pd.DataFrame, Words, Any]]
Settle = Callable[[list[Any]], Any]
Receive = Callable[[pd.DataFrame, Any, bool], Any]

#: Up to this many partitions, the shuffle is made of plain tasks, which run on any scheduler.
_FEW_PARTITIONS = 16
#: Up to this many categories travel with every share of a column, used or not.
_FEW_CATEGORIES = 4096
_NONCE = 12
_TO, _FROM = "to", "from"


def by_unit(
    frame: dd.DataFrame,
    send: Send,
    settle: Settle,
    receive: Receive,
    ignore_index: bool = False,
) -> dd.DataFrame:
    """Regroup the rows of a Dask frame, lazily, so that those with equal hashes meet.

    Parameters
    ----------
    send : function of a partition and its number
        Returns the rows to move, a hash for each, and a note on the partition.
    settle : function of the notes of all partitions
        Runs once.
    receive : function of rows, what was settled, and whether this is the first place
        Gets the rows that met, in the order of the input and with their index. What it returns
        is `pickled`.
    ignore_index : bool
        The index means nothing, and need not be moved.
    """
    import dask

    receive, meta = partial(_pickled_result, receive), pickled([])
    # Every partition sends a share to each place: fewer mean less overhead, more mean less memory.
    places = max(min(frame.npartitions, 24), -(-frame.npartitions // 3))
    key = os.urandom(32)
    step = partial(_send, send, places, key, ignore_index)
    sent = map_partitions(frame, step, meta=_sent([], 0), name="send")
    method = dask.config.get("dataframe.shuffle.method", None)
    if method is None and frame.npartitions <= _FEW_PARTITIONS:
        method = "tasks"
    shares = map_partitions(sent, _shares, meta=sent._meta, name="shares")
    met = shares.set_index(_TO, divisions=list(range(places + 1)), shuffle_method=method)
    notes = map_partitions(sent, _note, meta=sent._meta, name="note").repartition(npartitions=1)
    settled = map_partitions(notes, partial(_settle, settle, key), meta=sent._meta, name="settle")
    return map_partitions(met, partial(_receive, receive, key), settled, meta=meta, name="count")


def _pickled_result(receive: Receive, *arguments: Any) -> pd.DataFrame:
    return pickled([receive(*arguments)])


def _sealed(key: bytes, message: Any) -> bytes:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    nonce = os.urandom(_NONCE)
    return nonce + AESGCM(key).encrypt(nonce, pickle.dumps(message, protocol=5), None)


def _opened(key: bytes, sealed: bytes) -> Any:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    return pickle.loads(AESGCM(key).decrypt(sealed[:_NONCE], memoryview(sealed)[_NONCE:], None))


def _sent(content: list[bytes], origin: int) -> pd.DataFrame:
    shares = pd.Series(content, dtype=object)
    return pd.DataFrame({_TO: np.arange(len(shares)), _FROM: origin, CONTENT: shares})


def _send(
    send: Send,
    places: int,
    key: bytes,
    ignore_index: bool,
    partition: pd.DataFrame,
    partition_info: Any = None,
) -> pd.DataFrame:
    rows, hashes, note = send(partition, partition_info["number"])
    columns = [values for _, values in rows.items()]
    if not ignore_index:
        columns.append(rows.index.to_flat_index())
    content = []
    for parts in zip(*split(hashes, places, [*map(compact, columns)]), strict=True):
        share = [_share(values.dtype, part) for values, part in zip(columns, parts, strict=True)]
        content.append(_sealed(key, (rows.index.name, list(rows.columns), share)))
    return _sent([*content, _sealed(key, note)], partition_info["number"])


def _shares(sent: pd.DataFrame) -> pd.DataFrame:
    return sent.iloc[:-1]


def _note(sent: pd.DataFrame) -> pd.DataFrame:
    return _sent(sent[CONTENT].tolist()[-1:], 0)


def _settle(settle: Settle, key: bytes, notes: pd.DataFrame) -> pd.DataFrame:
    # The senders are counted here, because Dask may read several small files as one partition.
    settled = settle([_opened(key, note) for note in notes[CONTENT]])
    return _sent([_sealed(key, (len(notes), settled))], 0)


def _receive(receive: Receive, key: bytes, met: pd.DataFrame, settling: pd.DataFrame) -> Any:
    shares, (senders, settled) = _by_origin(met), _opened(key, settling[CONTENT].iloc[0])
    if len(shares) != senders:
        raise OptionError(
            "Dask's shuffle lost rows, as its 'disk' method does when workers share no disk. Make "
            "your client the default one, or set dataframe.shuffle.method to 'p2p' in Dask's "
            "config."
        )
    index_names, names, parts = zip(*(_opened(key, share) for share in shares), strict=True)
    columns = [_column([part.pop(0) for part in parts]) for _ in range(len(parts[0]))]
    named = dict(zip(names[0], columns, strict=False))
    rows = pd.DataFrame(named, index=columns[0].index, copy=False)
    if len(columns) > len(named):
        rows.index = pd.Index(columns[-1]).rename(index_names[0])
    return receive(rows, settled, bool(met.index[0] == 0))


def _by_origin(met: pd.DataFrame) -> list[bytes]:
    """Dask's shuffle on disk delivers a share twice if a worker was lost after writing it."""
    return list(met.drop_duplicates(_FROM).sort_values(_FROM)[CONTENT])


def _share(dtype: Any, share: Any) -> tuple[Any, Any]:
    if isinstance(dtype, pd.CategoricalDtype) and len(dtype.categories) > _FEW_CATEGORIES:
        used = np.unique(share[share >= 0])
        share = np.where(share < 0, -1, np.searchsorted(used, share)).astype(share.dtype)
        dtype = pd.CategoricalDtype(dtype.categories[used], dtype.ordered)
    return dtype, share


def _column(shares: list[tuple[Any, Any]]) -> pd.Series:
    """Lay shares end to end. Integers are widened as they are joined, which saves a copy."""
    dtypes, arrays = zip(*shares, strict=True)
    if isinstance(dtypes[0], np.dtype) and dtypes[0].kind in "iu" and len(set(dtypes)) == 1:
        return pd.Series(np.concatenate(arrays, dtype=dtypes[0], casting="unsafe"), copy=False)
    return joined([restored(*share) for share in shares])
