"""Count clean rows into frequency tables. No value in them is missing or invalid."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from popsize_accessor.kernels.codes import Codes, dense, distinct, narrow_label_codes, pack
from popsize_accessor.kernels.count import count_rows, merge_rows, to_table
from popsize_accessor.kernels.identifiers import identifier_codes
from popsize_accessor.table import Ints, Mask, sum_by
from popsize_accessor.tabulate import histories
from popsize_accessor.tabulate.layout import Layout
from popsize_accessor.tabulate.strata import Strata


@dataclass(frozen=True)
class CodedRows:
    """Clean rows as integers. ``strata`` points at the rows of ``keys``.

    ``occasion`` has the codes of ``source`` too, if there is one.
    """

    strata: Codes
    keys: pd.DataFrame
    unit: list[Codes]
    occasion: list[Codes]
    count: Ints | None
    censored: Mask | None
    frequency: Ints | None
    source: pd.Series | None

    @classmethod
    def of(cls, frame: pd.DataFrame, layout: Layout) -> CodedRows:
        """Code the columns that the layout names."""
        identifiers = [identifier_codes(frame[name]) for name in layout.identifiers]
        count, censored, frequency = (
            None if name is None else frame[name].to_numpy()
            for name in (layout.count, layout.censored, layout.frequency)
        )
        labels = {name: frame[name] for name in layout.by}
        if layout.history:
            labels |= histories.history_labels(frame, layout)
            count = np.ones(len(frame), dtype=np.int64)
        return cls(
            *_strata(labels, len(frame)),
            unit=identifiers[: len(layout.unit)],
            occasion=identifiers[len(layout.unit) :],
            count=count,
            censored=censored if censored is not None and censored.any() else None,
            frequency=frequency,
            source=None if layout.source is None else frame[layout.source],
        )

    def counted(self) -> Strata:
        """Count the units of each stratum. The rows must hold every row of each unit in them."""
        strata, count, censored = self.strata, self.count, self.censored
        if self.source is not None:
            return histories.count_records(self.keys, strata, self.unit, self.source)
        if count is None:
            return Strata(self.keys, count_rows(strata, self.unit, self.occasion))
        if self.occasion:
            # A count only says whether the unit was there.
            first, count, _ = merge_rows([strata, *self.unit, *self.occasion], count, None)
            key = [Codes(part.values[first], part.size) for part in (strata, *self.unit)]
            first, count, censored = merge_rows(key, np.minimum(count, 1), None)
            strata = Codes(key[0].values[first], strata.size)
        elif self.unit:
            first, count, censored = merge_rows([strata, *self.unit], count, censored)
            strata = Codes(strata.values[first], strata.size)
        table = to_table(strata, count, self.frequency, censored)
        unseen = np.flatnonzero(count == 0)
        units = np.ones(len(unseen)) if self.frequency is None else self.frequency[unseen]
        zeros = sum_by(strata.values[unseen], units, strata.size)
        return Strata(self.keys, replace(table, zeros=zeros), censored is not None)

    def distinct_rows(self, values: Sequence[Codes], most: float) -> tuple[Ints, Ints]:
        """Return the stratum of each distinct value, and a row that has it, up to ``most`` each."""
        first = distinct(pack([self.strata, *values], len(self.strata.values), False))[1]
        stratum = pd.Series(self.strata.values[first])
        is_counted = stratum.groupby(stratum).cumcount().to_numpy() < most
        return stratum.to_numpy()[is_counted], first[is_counted]


def _strata(labels: Mapping[Hashable, pd.Series], size: int) -> tuple[Codes, pd.DataFrame]:
    codes = pack(map(narrow_label_codes, labels.values()), size)
    if not labels:
        return codes, pd.DataFrame(index=range(1))
    codes, example = dense(codes)
    keys = {name: values.take(example).reset_index(drop=True) for name, values in labels.items()}
    return codes, pd.DataFrame(keys)
