"""Population sizes of subgroups and totals, with the errors that they share."""

from __future__ import annotations

from dataclasses import dataclass, replace
from hashlib import blake2b

import numpy as np

from popsize_accessor.estimators.base import Dependence, Estimator, Fit, Flags
from popsize_accessor.estimators.cautions import below_chao
from popsize_accessor.estimators.likelihood.distribution import LOG_SERIES, POISSON
from popsize_accessor.estimators.likelihood.engine import (
    CUTOFF_BIAS,
    FEWER_ONES,
    NEAR_BOUNDARY,
    POISSON_LIMIT,
    POOR_FIT,
    cutoff_matters,
)
from popsize_accessor.inference.bootstrap import percentile_intervals
from popsize_accessor.inference.estimates import MOST_HIDDEN_PER_OBSERVED, Estimates, analytic
from popsize_accessor.inference.goodness import poor_fit
from popsize_accessor.inference.labels import Labels
from popsize_accessor.inference.uncertainty import Uncertainty
from popsize_accessor.parallel import for_each
from popsize_accessor.regression.fits import NONE_COMPLETE, Fits
from popsize_accessor.regression.influence import rests_on_few
from popsize_accessor.regression.marginal import marginal
from popsize_accessor.regression.models import CountModel
from popsize_accessor.regression.stratum import StratumFit
from popsize_accessor.table import Floats, FrequencyTable, Ints, sum_by

FEW_UNITS = "rests on few units"
LEFT_OUT = "rows with missing covariates left out"
LOST_REPEATS = "too high, as dropped rows held repeats"


@dataclass(frozen=True)
class _Known(Estimator):
    """Hands a finished answer to the code that holds every method to the same contract."""

    answer: Fit

    def fit(self, table: FrequencyTable) -> Fit:
        return self.answer


def subgroups(fits: Fits, group: Ints, stratum: Ints, level: float) -> Estimates:
    """Estimate the groups that the patterns are in. ``stratum`` is that of each group."""
    patterns, size = fits.patterns, len(stratum)
    table = patterns.table.where(patterns.complete[patterns.table.stratum]).merge(group, size)
    hidden, variance = np.full((2, size), np.nan)
    loadings = np.zeros((size, max((len(fit.design.names) for fit in fits.strata), default=0) + 1))
    failures: Flags = {}
    cautions: Flags = {}

    def mark(flags: Flags, text: str, groups: Ints) -> None:
        flags.setdefault(text, np.zeros(size, dtype=bool))[groups] = True

    for rows, fit in fits:
        groups, local = np.unique(group[rows], return_inverse=True)
        if fit.solution is None:
            mark(failures, fit.status, groups)
            continue
        odds, errors = fit.odds
        own = fit.carriers * odds
        hidden[groups] = sum_by(local, own, len(groups))
        shared = np.array(
            [sum_by(local, fit.carriers * error, len(groups)) for error in errors.T]
        ).T
        size_of = table.n[groups] + hidden[groups]
        mark(cautions, FEW_UNITS, groups[rests_on_few(fit, local, size_of, shared)])
        shared = fit.errors(shared)
        loadings[groups, : shared.shape[1]] = shared
        # Horvitz and Thompson's variance for known rates, and then that of the rates.
        variance[groups] = sum_by(local, own * (1 + odds), len(groups)) + (shared**2).sum(axis=1)
        if (truncated := _right_truncated(fit)) is not None:
            other = table.n[groups] + sum_by(local, truncated, len(groups))
            mark(cautions, CUTOFF_BIAS, groups[cutoff_matters(size_of, variance[groups], other)])
        for text in _doubts(fit):
            mark(cautions, text, groups)
    cautions[LEFT_OUT] = patterns.left_out[stratum] > 0
    if patterns.torn is not None:
        cautions[LOST_REPEATS] = patterns.torn[stratum]
    if fits.model.lowest == 1:
        with np.errstate(all="ignore"):
            cautions |= below_chao(table, hidden)
    cautions = dict(sorted(cautions.items()))
    answer = Fit(hidden, variance, failures, cautions, dependence=Dependence(loadings, stratum))
    # The occasions were counted for each pattern of covariates, and say nothing of the stratum's.
    sizes = analytic(_Known(answer), replace(table, occasions=None), level)
    # Such a stratum is not empty: it must fail a total, not add nothing to it.
    codes = np.where(patterns.all_left_out[stratum], len(sizes.status.texts), sizes.status.codes)
    return replace(sizes, status=Labels(codes, [*sizes.status.texts, NONE_COMPLETE.status]))


def _right_truncated(fit: StratumFit) -> Floats | None:
    """Each pattern's f0 under the likelihood that allows for the cutoff, if the fit did not."""
    model, method = fit.model, fit.model.method
    if not isinstance(model, CountModel) or method.right_truncated:
        return None
    if not model.highest < fit.pooled.open_from.item():
        return None
    if model.highest < method._least_truncation:
        return np.full(fit.table.size, np.inf)
    other = replace(model, method=replace(method, right_truncated=True))
    return np.nan_to_num(replace(fit, model=other).hidden_with(fit.table.frequency), nan=np.inf)


def _doubts(fit: StratumFit) -> list[str]:
    """The cautions that hold for every subgroup of a stratum."""
    assert fit.solution is not None
    model, shape, found = fit.model, fit.solution.shape, {}
    if model.shape is None:
        found[POISSON_LIMIT] = shape == POISSON
        found[NEAR_BOUNDARY] = shape + 2 * abs(fit.solution.root[-1, -1]) > LOG_SERIES
    if isinstance(model, CountModel):
        found[POOR_FIT] = poor_fit(marginal(fit), fit.pooled, np.ones(1, dtype=bool)).item()
        if model.lowest > 1:
            units = fit.table.sum(fit.table.frequency * model.fitted(fit.table))
            with np.errstate(all="ignore"):
                (ones,) = model.shares(fit.solution.level[units > 0], shape)(np.array([1]))
            found[FEWER_ONES] = fit.pooled.f1.item() < units[units > 0] @ ones * (1 - 1e-9)
    return [text for text, holds in found.items() if holds]


def bootstrap(fits: Fits, group: Ints, sizes: Estimates, how: Uncertainty) -> Estimates:
    """Replace the uncertainty of ``sizes`` by the bootstrap's. ``group`` has each pattern's row."""
    jobs, places = [], []
    for (rows, fit), label in zip(fits, fits.patterns.keys.itertuples(), strict=True):
        if fit.solution is not None:
            groups, local = np.unique(group[rows], return_inverse=True)
            # A stratum's stream follows from its label, so no other stratum can change it.
            key = blake2b(" ".join(map(str, (how.seed, *label[1:]))).encode()).digest()
            jobs.append((fit, local, how.replicates, int.from_bytes(key)))
            places.append(groups)
    draws = np.zeros((len(sizes.ok), 3, how.replicates))
    for groups, drawn in zip(places, for_each(_replicates, jobs), strict=True):
        draws[groups] += drawn
    ok = np.flatnonzero(sizes.ok)
    return percentile_intervals(sizes, iter(draws[ok]), ok, how.level, how.replicates)


def _replicates(fit: StratumFit, group: Ints, replicates: int, seed: int) -> Floats:
    """For each group and replicate: the least and the most that N may be, and 1 if it failed.

    The hidden units are drawn too, and then dropped, so the number observed varies as it would.
    """
    generator, table, groups = np.random.default_rng(seed), fit.table, int(group.max()) + 1
    owner, seen = np.append(group[table.stratum], np.arange(groups)), len(table.count)
    cells = np.append(table.frequency, sum_by(group, fit.carriers * fit.odds[0], groups))
    observed, missed, hidden = np.empty((3, groups, replicates))
    for replicate in range(replicates):
        drawn = generator.multinomial(round(min(cells.sum(), 2.0**62)), cells / cells.sum())
        observed[:, replicate] = sum_by(owner[:seen], drawn[:seen], groups)
        missed[:, replicate] = drawn[seen:]
        hidden[:, replicate] = sum_by(group, fit.hidden_with(drawn[:seen]), groups)
    hidden[hidden > MOST_HIDDEN_PER_OBSERVED * observed] = np.inf
    # A subgroup's size differs between replicates, which is no error of the estimate. So each
    # replicate's error is taken about its own size, and added to the estimated one.
    known = sum_by(owner, cells, groups)[:, None] - missed
    least, most = (known + np.where(np.isnan(hidden), end, hidden) for end in (0, np.inf))
    return np.stack([least, most, ~np.isfinite(hidden)], axis=1)
