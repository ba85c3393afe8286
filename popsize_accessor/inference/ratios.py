"""The ratios of neighbouring frequencies, which are level when the kernel fits."""

from typing import Any

import numpy as np

from popsize_accessor.estimators.kernels import check_kernel, coefficient_ratio
from popsize_accessor.inference.intervals import normal_quantile
from popsize_accessor.inference.labels import Columns
from popsize_accessor.table import FrequencyTable, Ints


def kernel_for(
    table: FrequencyTable, kernel: str, occasions: int | None
) -> tuple[str, Ints | None]:
    """Return the kernel that applies, and for the binomial one each stratum's occasions."""
    if table.is_incidence and occasions is None and kernel != "geometric":
        return "binomial", table.occasions
    check_kernel(kernel, occasions)
    return kernel, None if occasions is None else np.full(table.size, occasions)


def ratios(
    table: FrequencyTable, kernel: str, occasions: int | None, level: float
) -> tuple[Ints, Columns]:
    """Return the stratum and the columns of every pair of occupied neighbouring counts."""
    pairs = table.pairs
    x, here, above = table.count[pairs], table.frequency[pairs], table.frequency[pairs + 1]
    kernel, of_strata = kernel_for(table, kernel, occasions)
    most: Any = np.inf if of_strata is None else of_strata[table.stratum[pairs]]
    ratio = coefficient_ratio(kernel, np.where(x < most, x, np.nan), most) * above / here
    factor = np.exp(normal_quantile(level) * np.sqrt(1 / here + 1 / above))
    columns = {"count": x, "ratio": ratio, "conf_low": ratio / factor, "conf_high": ratio * factor}
    return table.stratum[pairs], columns
