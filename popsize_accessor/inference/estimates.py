"""Run an estimator, and hold its answer to the contract that users rely on."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.base import Dependence, Estimator, Fit, Flags
from popsize_accessor.estimators.cautions import of_the_counts
from popsize_accessor.estimators.incidence import fit_with_own_occasions, uses_own_occasions
from popsize_accessor.inference.goodness import poor_fit
from popsize_accessor.inference.intervals import log_normal, normal_quantile, nothing_hidden
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask

LEVEL = 0.95

#: An estimate of more hidden units than this per observed one is refused.
MOST_HIDDEN_PER_OBSERVED = 1e6
_WIDE = 5

ONE_SIDED = "one-sided interval"
NO_INTERVAL = "no analytic interval"


@dataclass(frozen=True)
class Estimates:
    """Estimates of many strata or totals.

    ``low`` and ``high`` are limits for f0. Two rows of ``shared`` have the covariance of their
    estimates as their dot product. ``tallies`` are columns that are shown whatever the status.
    ``margins``, where limits would mislead a comparison, has two columns of margins for log N: that
    of the row's own error, and that of an error which all rows share. ``sampling`` holds the
    estimates as they were before that error was added, which is what totals are made from.
    """

    observed: Floats
    hidden: Floats
    variance: Floats
    low: Floats
    high: Floats
    status: Labels
    cautions: Flags = field(default_factory=dict)
    shared: scipy.sparse.csr_array | None = None
    details: dict[str, Floats] = field(default_factory=dict)
    shared_cancels: bool = True
    tallies: dict[str, Ints] = field(default_factory=dict)
    has_own_limits: bool = False
    margins: Floats | None = None
    sampling: Estimates | None = None

    @property
    def ok(self) -> Mask:
        """Where there is an estimate."""
        return self.status.codes == 0

    def columns(self) -> Columns:
        """Lay out the columns of ``estimate`` that follow ``method``."""
        ok, n = self.ok, self.observed
        hidden, variance, low, high = (
            np.where(ok, values, np.nan)
            for values in (self.hidden, self.variance, self.low, self.high)
        )
        cautions = self.cautions | {"wide interval": n + high > _WIDE * (n + low)}
        return {
            "observed": np.rint(n).astype(np.int64),
            "hidden": hidden,
            "estimate": n + hidden,
            "std_error": np.sqrt(variance),
            "conf_low": n + low,
            "conf_high": n + high,
            "completeness": n / (n + hidden),
            "status": self.status,
            "caution": Labels.joined({k: v & ok for k, v in cautions.items()}, len(n)),
            **{name: np.where(ok, values, np.nan) for name, values in self.details.items()},
            **self.tallies,
        }


def run(method: Estimator, table: FrequencyTable, point_only: bool = False) -> tuple[Fit, Labels]:
    """Fit a method. ``hidden`` is finite and at least 0 where the status is ok, and else NaN."""
    with np.errstate(all="ignore"):
        if uses_own_occasions(method, table.is_incidence):
            fit = fit_with_own_occasions(method, table, point_only)
        else:
            fit = method.point(table) if point_only else method.fit(table)
    if not isinstance(fit, Fit) or np.shape(fit.hidden) != (table.size,):
        raise OptionError(f"{method.label} must return a Fit with one value for each stratum.")
    failures = {"empty": table.n == 0} | {k: v for k, v in fit.failures.items() if k != "empty"}
    for name, mask in {
        "boundary": ~np.isfinite(fit.hidden),
        "below_observed": fit.hidden < 0,
        "implausible": fit.hidden > MOST_HIDDEN_PER_OBSERVED * table.n,
    }.items():
        failures.setdefault(name, np.zeros(table.size, dtype=bool))
        failures[name] = failures[name] | (mask & ~np.logical_or.reduce(list(failures.values())))
    status = Labels.first(failures, table.size)
    # Adding 0 turns a negative zero into a plain one.
    return replace(fit, hidden=np.where(status.codes == 0, fit.hidden + 0.0, np.nan)), status


def analytic(
    method: Estimator, table: FrequencyTable, level: float = LEVEL, extra: Floats | None = None
) -> Estimates:
    """Estimate every stratum, with the method's analytic interval.

    ``extra`` is a variance that the method does not know of.
    """
    fit, status = run(method, table)
    hidden, n = fit.hidden, table.n
    variance = np.full(table.size, np.nan) if fit.variance is None else fit.variance
    variance = variance if extra is None else variance + extra
    variance = np.where(np.isfinite(variance) & (variance >= 0), variance, np.nan)
    is_told = getattr(method, "occasions", None) is not None
    allows_for_occasions = is_told or uses_own_occasions(method, table.is_incidence)
    cautions = {} if method.reads_overlaps else of_the_counts(table, allows_for_occasions)
    if fit.limits is not None:
        with np.errstate(all="ignore"):
            low, high = fit.limits(level)
            if extra is not None:
                margin = normal_quantile(level) * np.sqrt(extra)
                low = hidden - np.hypot(np.maximum(hidden - low, 0), margin)
                high = hidden + np.hypot(np.maximum(high - hidden, 0), margin)
        low, high = np.clip(low, 0, hidden), np.maximum(high, hidden)
    else:
        low, high = log_normal(hidden + fit.shift, variance, level)
        low, high = np.clip(low - fit.shift, 0, hidden), np.maximum(high - fit.shift, hidden)
        # An f0 too small to show in n + f0 is zero to the user.
        cautions[ONE_SIDED] = n + hidden == n
        none = np.flatnonzero(cautions[ONE_SIDED])
        fallback, upper = nothing_hidden(table.take(none), level)
        low[none], high[none] = 0.0, np.maximum(upper, hidden[none])
        variance[none] = np.where(
            (hidden[none] == 0) & (variance[none] > 0), variance[none], fallback
        )
    cautions |= fit.cautions
    if fit.model is not None:
        rejected = poor_fit(fit.model, table, status.codes == 0)
        cautions["poor fit"] = rejected | cautions.get("poor fit", False)
    cautions[NO_INTERVAL] = np.isnan(high)
    cautions["upper limit unbounded"] = np.isinf(high)
    return Estimates(
        observed=n,
        hidden=hidden,
        variance=variance,
        low=low,
        high=high,
        status=status,
        cautions=cautions,
        shared=None if fit.dependence is None else shared_errors(fit.dependence),
        shared_cancels=fit.dependence is None or fit.dependence.cancels,
        details=fit.details,
        has_own_limits=fit.limits is not None,
    )


def shared_errors(dependence: Dependence) -> scipy.sparse.csr_array:
    """Give each group's loadings columns of their own, so that other groups are orthogonal."""
    size, width = dependence.loadings.shape
    columns = dependence.group[:, None] * width + np.arange(width)
    loadings = np.where(np.isfinite(dependence.loadings), dependence.loadings, 0.0)
    return scipy.sparse.csr_array(
        (loadings.ravel(), columns.ravel(), np.arange(size + 1) * width),
        shape=(size, int(columns.max(initial=0)) + 1),
    )
