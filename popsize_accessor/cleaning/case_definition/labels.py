"""Labels match by their spelling: 1 is ``"1"``."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.kernels.codes import label_codes, pack
from popsize_accessor.kernels.text import factorize
from popsize_accessor.table import Ints
from popsize_accessor.values import text as cells


def spelled(label: Any) -> str:
    """Write a label as `read` would have it, with one spelling of True and of False."""
    text = cells.spelled(label)
    return text.title() if text.lower() in ("true", "false") else text


def distinct(column: pd.Series) -> tuple[Ints, list[str]]:
    """Return each row's place among the spellings that occur."""
    codes, values = factorize(column)
    texts = [*map(spelled, values), *([""] if (codes < 0).any() else [])]
    return codes % max(len(texts), 1), texts


def as_column(codes: Ints, texts: Sequence[str], index: pd.Index) -> pd.Series:
    """Turn what `distinct` returns back into a column of text."""
    values = pd.Series(texts, dtype=str)
    return values.where(values != "").take(codes).set_axis(index)


def ranks(columns: Sequence[pd.Series], rows: int) -> Ints:
    """Number the rows as their labels sort, so that no tie depends on the order of rows."""
    return pack((label_codes(_sorted(column)) for column in columns), rows).values


def _sorted(column: pd.Series) -> pd.Series:
    # Unordered categories may stand in the order in which a file or a partition met them.
    if isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered:
        kinds = column.cat.categories
        order = np.argsort(label_codes(kinds.to_series()).values)
        return column.cat.reorder_categories(kinds[order])
    return column
