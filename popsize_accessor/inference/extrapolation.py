"""The units that a smaller or larger sample would find (Chao et al. 2014, Colwell et al. 2012)."""

import numpy as np
from scipy.special import betaln

from popsize_accessor.estimators.cautions import few_doubletons
from popsize_accessor.inference.intervals import normal_quantile
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Floats, FrequencyTable


def extrapolate(table: FrequencyTable, m: Floats, level: float) -> Columns:
    """Return what ``m`` identifications would find in each stratum, which has S of them.

    The variance is that of every closed form, Σ g² f − (Σ g f)² / N, where g is the gradient of
    the expected number in the frequencies. It includes the chance in the sample at hand, so that
    strata can be compared.
    """
    n, s, f1, f2 = table.n, table.moment(1), table.f1, table.f2
    is_open = table.sum(table.censored.astype(float)) > 0
    m = np.where(is_open | (n == 0), np.nan, m)
    with np.errstate(all="ignore"):
        f0 = (s - 1) / s * np.where(f2 > 0, f1**2 / (2 * f2), f1 * (f1 - 1) / 2)
        less, more = _rarefied(table, m), _extended(table, m, f0)
        expected, coverage = (np.where(m < s, less[i], more[i]) for i in (0, 1))
        g = np.where((m < s)[table.stratum], less[2], more[2])
        sum_gf = table.sum(g * table.frequency)
        variance = np.maximum(table.sum(g**2 * table.frequency) - sum_gf**2 / (n + f0), 0)
        factor = np.exp(normal_quantile(level) * np.sqrt(variance) / np.fmax(expected, 1))
    beyond = m > s
    cautions = {
        "empty": n == 0,
        "censored": is_open,
        "beyond twice the effort": m > 2 * s,
        "no singletons": beyond & (f1 == 0),
        **{text: beyond & mask for text, mask in few_doubletons(table).items()},
    }
    return {
        "identifications": m,
        "expected": expected,
        "conf_low": expected / factor,
        "conf_high": np.maximum(np.minimum(expected * factor, m), expected),
        "coverage": np.clip(coverage, 0, 1),
        "caution": Labels.joined(cautions, table.size),
    }


def _rarefied(table: FrequencyTable, m: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the expected units, the coverage and each cell's gradient, for m below S."""
    x, f = table.count, table.frequency
    s, m = table.moment(1)[table.stratum], m[table.stratum]
    # C(S − x, m) / C(S, m): the chance that a unit seen x times is not among the m.
    missed = np.where(x <= s - m, np.exp(betaln(s - x + 1, x) - betaln(s - m - x + 1, x)), 0)
    return table.sum(f * (1 - missed)), 1 - table.sum(f * missed * x / (s - m)), 1 - missed


def _extended(table: FrequencyTable, m: Floats, f0: Floats) -> tuple[Floats, Floats, Floats]:
    """The same for m from S on, with Chao's f0."""
    s, f1, f2, more = table.moment(1), table.f1, table.f2, m - table.moment(1)
    step = np.where(f0 > 0, f1 / (s * f0 + f1), 1)  # 1 − A
    left = np.where(f0 > 0, np.exp(more * np.log1p(-step)), 0**more)  # A^(m − S)
    slope = more * left * step
    by_f0 = np.where(f0 > 0, 1 - left - slope, 0)
    f0_by_f1 = (s - 1) / s * np.where(f2 > 0, f1 / f2, f1 - 0.5)
    by_f1, by_f2 = by_f0 * f0_by_f1 + slope * f0 / f1, -by_f0 * f0 / f2
    g = 1 + np.select(
        [table.count == 1, table.count == 2], [by_f1[table.stratum], by_f2[table.stratum]]
    )
    return table.n + f0 * (1 - left), 1 - f1 / s * left * (1 - step), g
