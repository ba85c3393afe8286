"""The units that a smaller or larger sample would find (Chao et al. 2014, Colwell et al. 2012).

The size of a sample is its number of occasions where those are known, and else its number of
identifications. The formulas call it S, and the size that is asked for m.
"""

import numpy as np
from scipy.special import betaln

from popsize_accessor.estimators.cautions import few_doubletons
from popsize_accessor.inference.intervals import normal_quantile
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Floats, FrequencyTable, Mask
from popsize_accessor.tabulate.layout import N_OCCASIONS

MOST_EFFORT = 1e6
#: A whole number of occasions may miss a coverage by more than this, which gets a caution.
_COVERAGE_MISSED = 0.02


def sample_size(table: FrequencyTable) -> Floats:
    """Return S."""
    return table.moment(1) if table.occasions is None else table.occasions.astype(float)


def size_for_coverage(table: FrequencyTable, wanted: Floats) -> Floats:
    """Return the whole m whose coverage is nearest, by bisection: coverage never falls with m."""
    s = np.fmax(sample_size(table), 1)
    below, above = np.zeros(table.size), s.copy()
    while (is_short := (_curve(table, above)[1] < wanted) & (above < MOST_EFFORT * s)).any():
        below, above = np.where(is_short, [above, 2 * above], [below, above])
    # Huge sizes have no whole number between two neighbouring floats.
    while (is_open := above - below > np.maximum(1, np.spacing(above))).any():
        middle = np.where(is_open, np.floor((below + above) / 2), above)
        is_short = is_open & (_curve(table, middle)[1] < wanted)
        below, above = np.where(is_short, [middle, above], [below, middle])
    short_by, over_by = wanted - _curve(table, below)[1], _curve(table, above)[1] - wanted
    return np.where((below > 0) & (short_by <= over_by), below, above)


def extrapolate(
    table: FrequencyTable, m: Floats, level: float, wanted_coverage: Floats | None = None
) -> Columns:
    """Return what a sample of size ``m`` would find in each stratum.

    The variance is that of every closed form, Σ g² f − (Σ g f)² / N, where g is the gradient of
    the expected number in the frequencies. It includes the chance in the sample at hand, so that
    strata can be compared.
    """
    n, s, obstacles = table.n, sample_size(table), _obstacles(table)
    m = np.where(np.logical_or.reduce(list(obstacles.values())), np.nan, m)
    expected, coverage, g = _curve(table, m)
    with np.errstate(all="ignore"):
        sum_gf = table.sum(g * table.frequency)
        variance = table.sum(g**2 * table.frequency) - sum_gf**2 / (n + _hidden(table))
        margin = normal_quantile(level) * np.sqrt(np.maximum(variance, 0))
        factor = np.exp(margin / np.fmax(expected, 1))
        sizes, most = {"identifications": m}, m
        if table.occasions is not None:
            sizes = {N_OCCASIONS: m, "identifications": m * table.moment(1) / s}
            most = np.full(table.size, np.inf)
    beyond = m > s
    cautions = obstacles | {
        "beyond twice the effort": m > 2 * s,
        "no singletons": beyond & (table.f1 == 0),
        **{text: beyond & mask for text, mask in few_doubletons(table).items()},
    }
    if wanted_coverage is not None:
        cautions["coverage missed"] = np.abs(coverage - wanted_coverage) > _COVERAGE_MISSED
    return sizes | {
        "expected": expected,
        "conf_low": expected / factor,
        "conf_high": np.maximum(np.minimum(expected * factor, most), expected),
        "coverage": np.clip(coverage, 0, 1),
        "caution": Labels.joined(cautions, table.size),
    }


def _obstacles(table: FrequencyTable) -> dict[str, Mask]:
    """The strata that have no curve, by the reason."""
    found = {"empty": table.n == 0, "censored": table.sum(table.censored.astype(float)) > 0}
    if table.occasions is not None:
        found["too few occasions"] = (table.occasions < 2) & (table.n > 0)
        found["count above occasions"] = table.largest > table.occasions
    return found


def _hidden(table: FrequencyTable) -> Floats:
    s, f1, f2 = sample_size(table), table.f1, table.f2
    return (s - 1) / s * np.where(f2 > 0, f1**2 / (2 * f2), f1 * (f1 - 1) / 2)


def _curve(table: FrequencyTable, m: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the expected units, the coverage, and each cell's gradient of the first."""
    with np.errstate(all="ignore"):
        less, more = _rarefied(table, m), _extended(table, m, _hidden(table))
    is_less = m < sample_size(table)
    expected, coverage = (np.where(is_less, less[i], more[i]) for i in (0, 1))
    return expected, coverage, np.where(is_less[table.stratum], less[2], more[2])


def _rarefied(table: FrequencyTable, m: Floats) -> tuple[Floats, Floats, Floats]:
    """The curve for m below S."""
    x, f, size = table.count, table.frequency, sample_size(table)
    s, m = size[table.stratum], m[table.stratum]
    # C(S − x, m) / C(S, m): the chance that a unit seen x times is not among the m.
    missed = np.where(x <= s - m, np.exp(betaln(s - x + 1, x) - betaln(s - m - x + 1, x)), 0)
    uncovered = table.sum(f * missed * x / (s - m)) * (size / table.moment(1))
    return table.sum(f * (1 - missed)), 1 - uncovered, 1 - missed


def _extended(table: FrequencyTable, m: Floats, f0: Floats) -> tuple[Floats, Floats, Floats]:
    """The curve for m from S on, with Chao's f0."""
    s, f1, f2 = sample_size(table), table.f1, table.f2
    more = m - s
    step = np.where(f0 > 0, f1 / (s * f0 + f1), 1)  # 1 − A
    left = np.where(f0 > 0, np.exp(more * np.log1p(-step)), 0**more)  # A^(m − S)
    slope = more * left * step
    by_f0 = np.where(f0 > 0, 1 - left - slope, 0)
    f0_by_f1 = (s - 1) / s * np.where(f2 > 0, f1 / f2, f1 - 0.5)
    by_f1, by_f2 = by_f0 * f0_by_f1 + slope * f0 / f1, -by_f0 * f0 / f2
    g = 1 + np.select(
        [table.count == 1, table.count == 2], [by_f1[table.stratum], by_f2[table.stratum]]
    )
    return table.n + f0 * (1 - left), 1 - f1 / table.moment(1) * left * (1 - step), g
