"""What a covariate model needs from the rows."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from popsize_accessor.cleaning.partition import Partition
from popsize_accessor.cleaning.source import SourceRules
from popsize_accessor.errors import DataError
from popsize_accessor.table import Floats
from popsize_accessor.tabulate.frames import AnyFrame, each_partition
from popsize_accessor.values.ledger import CaseCounts, Locate
from popsize_accessor.values.numbers import is_quantity, plain_numbers
from popsize_accessor.values.text import coded, is_text
from popsize_accessor.values.wording import some


@dataclass(frozen=True)
class ModelColumns:
    """The columns of a model, those of them whose levels are published, and its ``missing``."""

    columns: tuple[str, ...]
    factors: tuple[str, ...] = ()
    missing: str = "raise"

    def shows(self, values: pd.Series) -> bool:
        """Whether outputs name the values of a covariate, as they do those of a factor."""
        return values.dtype.kind not in "iuf" or values.name in self.factors

    def check_complete(self, values: pd.Series, units: Floats) -> None:
        """Refuse missing values of a covariate, unless the model is to leave their units out."""
        if self.missing == "raise" and (lacking := int(units[values.isna()].sum())):
            raise DataError(
                f"The covariate {values.name!r} is missing for {some(lacking, 'unit')}. Fill it "
                'in, or write missing = "drop" under [model] to estimate the population without '
                "such units."
            )


def note_missing(rows: Partition, names: Sequence[Hashable]) -> None:
    """Count the rows that lack each covariate."""
    for name in (name for name in names if name in rows.frame):
        rows.notice(("missing_covariate", name), rows.frame[name].isna().to_numpy())


def check_constant(names: Sequence[Hashable], varying: CaseCounts, locate: Locate) -> None:
    """Refuse a covariate that has several values for one unit of a stratum."""
    for name in names:
        if cases := varying.get(name):
            raise DataError(
                f"The covariate {name!r} varies within {some(cases.number, 'unit')}, first in "
                f"{locate(cases.first_row)}. A covariate must have one value for each unit in a "
                "stratum; a blank counts as another value."
            )


def typed(values: pd.Series, source: SourceRules) -> pd.Series:
    """Make numbers of a file's covariate if all its values are numbers or missing."""
    if (
        not source.parses_written_numbers
        or not is_text(values)
        or getattr(values.dtype, "ordered", False)
    ):
        return values
    codes, distinct = coded(values.astype(object))
    plain = plain_numbers(distinct, source.decimal, source.tables[0].delimiter, whole=False)
    numeric = np.array([text is None or is_quantity(text) for text in plain])
    other = [
        text for text, cell, ok in zip(distinct, plain, numeric, strict=True) if cell and not ok
    ]
    if numeric.any() and not other:
        if None in plain:
            raise DataError(
                f"The covariate {values.name!r} is ambiguous: its values may have decimals or "
                'thousands. Name the decimal mark, with `decimal=","` or `decimal="."`.'
            )
        read = [text or None for text in plain]
        return pd.to_numeric(
            pd.Series(np.array(read, object)[codes], values.index, name=values.name)
        )
    if numeric.sum() > 10 * len(other) and not any(text.isdigit() for text in other):
        # As a factor it would get a level for each number, and the model would make no sense.
        raise DataError(
            f"The covariate {values.name!r} holds numbers, but also text such as {other[0]!r}."
        )
    read = np.array([text or None for text in distinct], object)[codes]
    return pd.Series(read.tolist(), values.index, name=values.name)


def with_numbers(frame: AnyFrame, names: Sequence[Hashable], source: SourceRules) -> AnyFrame:
    """Apply `typed` to columns of a pandas or Dask frame, by way of their distinct values."""
    for name in names if source.parses_written_numbers else ():
        if name in frame.columns and is_text(frame[name]):
            distinct = frame[name].drop_duplicates()
            distinct = distinct if isinstance(distinct, pd.Series) else distinct.compute()
            if (read := typed(distinct, source)).dtype.kind in "iuf":
                numbers = read.set_axis(distinct.astype(object))
                frame = each_partition(frame, partial(_mapped, numbers))
    return frame


def _mapped(numbers: pd.Series, frame: pd.DataFrame) -> pd.DataFrame:
    values = frame[numbers.name].astype(object).map(numbers).astype(numbers.dtype)
    return frame.assign(**{str(numbers.name): values})
