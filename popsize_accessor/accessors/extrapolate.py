"""Every stratum at several sizes of sample, for ``extrapolate`` and its plot."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy
from popsize_accessor.accessors.verbs import Verb
from popsize_accessor.errors import OptionError, check_level, check_whole
from popsize_accessor.inference.extrapolation import extrapolate
from popsize_accessor.tabulate.strata import Strata

_EFFORTS = (0.5, 1, 2)


@dataclass(frozen=True)
class Extrapolate(Verb):
    """``sizes`` are the labels of the column ``along``: ``effort`` or ``identifications``."""

    along: str
    sizes: tuple[float, ...]
    level: float

    @classmethod
    def of(cls, effort: Any, identifications: Any, level: float) -> Extrapolate:
        """Check the user's keywords."""
        check_level(level)
        if effort is not None and identifications is not None:
            raise OptionError("Give effort or identifications, not both.")
        along = "effort" if identifications is None else "identifications"
        given = next(one for one in (identifications, effort, _EFFORTS) if one is not None)
        sizes: list[Any] = list(given) if pd.api.types.is_list_like(given) else [given]
        check_whole(f"The number of values in {along}", len(sizes), 1)
        for size in sizes:
            if identifications is not None:
                check_whole(along, size, 1)
            elif isinstance(size, bool) or not (isinstance(size, Real) and 0 < float(size) < 1e6):
                raise OptionError(f"effort must hold numbers above 0, such as 2, not {size!r}.")
        return cls(along, tuple(dict.fromkeys(map(float, sizes))), level)

    def __call__(self, strata: Strata) -> pd.DataFrame:
        stratum = np.repeat(np.arange(strata.table.size), len(self.sizes))
        table, sizes = strata.table.take(stratum), np.tile(self.sizes, strata.table.size)
        s = table.moment(1)
        if self.along == "effort":
            # The small factor keeps 0.29 × 50 a half, which rounds up.
            effort, m = sizes, np.floor(sizes * s * (1 + 1e-15) + 0.5)
        else:
            effort, m = sizes / np.where(s > 0, s, np.nan), sizes
        columns = {"effort": effort} | extrapolate(table, m, self.level)
        return tidy(strata.keys, stratum, columns | {self.along: sizes})

    @property
    def dims(self) -> tuple[str, ...]:  # type: ignore[override]
        return (self.along,)

    @property
    def labels(self) -> dict[str, list[Any]]:
        return {self.along: list(self.sizes)}

    @property
    def cost(self) -> float:
        return 2.0 * len(self.sizes)
