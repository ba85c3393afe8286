"""The ratios of neighbouring frequencies, which are level when the kernel fits."""

import numpy as np

from popsize_accessor.estimators.kernels import coefficient_ratio
from popsize_accessor.inference.intervals import normal_quantile
from popsize_accessor.inference.labels import Columns
from popsize_accessor.table import FrequencyTable, Ints


def ratios(
    table: FrequencyTable, kernel: str, occasions: int | None, level: float
) -> tuple[Ints, Columns]:
    """Return the stratum and the columns of every pair of occupied neighbouring counts."""
    pairs = table.pairs
    x, here, above = table.count[pairs], table.frequency[pairs], table.frequency[pairs + 1]
    possible = x if occasions is None else np.where(x < occasions, x, np.nan)
    ratio = coefficient_ratio(kernel, possible, occasions) * above / here
    factor = np.exp(normal_quantile(level) * np.sqrt(1 / here + 1 / above))
    columns = {"count": x, "ratio": ratio, "conf_low": ratio / factor, "conf_high": ratio * factor}
    return table.stratum[pairs], columns
