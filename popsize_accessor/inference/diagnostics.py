"""Tests for heterogeneity and one-inflation, and what they suggest."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import chdtrc

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.base import Estimator, Model
from popsize_accessor.estimators.cautions import FEW
from popsize_accessor.estimators.registry import parse
from popsize_accessor.inference.estimates import run
from popsize_accessor.inference.goodness import chi_squared, poor_fit
from popsize_accessor.inference.labels import Columns, Labels
from popsize_accessor.table import Floats, FrequencyTable, Mask

BASE = "geometric"
_SIGNIFICANT = 0.05
#: Below this, a likelihood ratio is the rounding error of two equal fits.
_NO_GAIN = 1e-6
#: Of two models with as many parameters, one must gain this much log-likelihood to be preferred.
_CLEARLY_BETTER = 2.0
_POISSON_WITH_ONES = "poisson(one_inflated=True)"
#: A fit that has no estimate for these reasons still has the supremum of its likelihood.
_HAS_LIKELIHOOD = ("ok", "boundary", "implausible")


def one_inflated(base: Any) -> Estimator:
    """Return the one-inflated form of a base distribution."""
    if getattr(base, "one_inflated", True) or getattr(base, "cutoff", None) is not None:
        raise OptionError(
            "base must be 'poisson', 'geometric', 'negative_binomial' or 'binomial(occasions=T)', "
            f"not {base.label!r}."
        )
    return replace(base, one_inflated=True)


def diagnose(table: FrequencyTable, base: Estimator) -> Columns:
    """Lay out the columns of ``diagnose``."""
    n, f1, f2 = table.n, table.f1, table.f2
    inflated = one_inflated(base)
    rivals = map(parse, ["poisson", "negative_binomial", _POISSON_WITH_ONES])
    methods = dict.fromkeys([*rivals, base, inflated])
    fits = {method.label: _Likelihood(method, table) for method in methods}
    poisson, plain, with_ones = fits["poisson"], fits[base.label], fits[inflated.label]
    testable = _testable(table)
    with np.errstate(all="ignore"):
        if table.is_incidence:
            # Counts that stop at the number of occasions are less spread out than Poisson counts.
            law_of_alike, of_alike = "binomial", _Likelihood(parse("binomial(T)"), table)
            spread_gain = _binomial_score(table) / 2
        else:
            law_of_alike, of_alike = "poisson", poisson
            spread_gain = fits["negative_binomial"].log_lik - poisson.log_lik
        spread_lr, spread_p = _test(spread_gain, testable)
        due = plain.model.expected(np.arange(table.size), np.ones(table.size, dtype=np.int64))
        gain = np.where(f1 <= due, 0 * plain.log_lik, with_ones.log_lik - plain.log_lik)
        ones_lr, ones_p = _test(gain, testable)
    zelterman, chao = (run(parse(name), table, True)[0].hidden for name in ("zelterman", "chao"))

    unequal, excess = spread_p < _SIGNIFICANT, ones_p < _SIGNIFICANT
    # Extra singletons among units that are alike can pass for the spread of a geometric base.
    alike, spread = fits[_POISSON_WITH_ONES], fits["negative_binomial"].log_lik
    rival = np.where(excess, np.fmax(spread, with_ones.log_lik), spread)
    lead = np.where(unequal & alike.ok & (not table.is_incidence), alike.log_lik - rival, -np.inf)
    readings = _readings(table, of_alike, unequal, excess, lead)
    reading = Labels.first({text: mask for mask, text, _ in readings}, table.size, _ALIKE)
    suggestions = [law_of_alike, *(method for _, _, method in readings)]
    failures = {"empty": n == 0, "censored": table.open_from <= 2, "too_few_counts": ~testable}
    return {
        "observed": np.rint(n).astype(np.int64),
        "identifications": table.moment(1),
        "f1": f1,
        "f2": f2,
        "heterogeneity_lr": spread_lr,
        "heterogeneity_p": spread_p,
        "one_inflation_lr": ones_lr,
        "one_inflation_p": ones_p,
        "zelterman_exceeds_chao": zelterman > chao,
        "reading": reading,
        "suggested_method": Labels(reading.codes, suggestions),
        "status": Labels.first(failures, table.size),
    }


def units_differ(table: FrequencyTable, occasions: int | None) -> Mask:
    """Where the counts show that units differ, by the test of ``diagnose``.

    With fixed occasions, units that are alike give binomial counts, so that law is tested.
    """
    if occasions is not None:
        table = replace(table, occasions=np.full(table.size, occasions), is_incidence=True)
    if table.is_incidence:
        with np.errstate(all="ignore"):
            p_value = _test(_binomial_score(table) / 2, _testable(table))[1]
        # An open class hides the spread, and leaves only the test of fit.
        is_open = np.flatnonzero(np.isfinite(table.open_from))
        binomial = _Likelihood(parse("binomial(T)"), table.take(is_open))
        p_value[is_open] = chi_squared(binomial.model, table.take(is_open), binomial.ok)[2]
        return p_value < _SIGNIFICANT
    alike, spread = (_Likelihood(parse(name), table) for name in ("poisson", "negative_binomial"))
    with np.errstate(all="ignore"):
        return _test(spread.log_lik - alike.log_lik, _testable(table))[1] < _SIGNIFICANT


def _binomial_score(table: FrequencyTable) -> Floats:
    """The score statistic for counts that are more spread out than zero-truncated binomial ones.

    It sets Σ x (x − 1) against what the fit expects, and is 0 where the sum is lower. Two occasions
    leave it no freedom, and give NaN.
    """
    assert table.occasions is not None
    n, occasions = table.n, np.where(table.occasions > 2, table.occasions, np.nan)
    size = n + run(parse("binomial(T)"), table, point_only=True)[0].hidden
    chance = table.moment(1) / (occasions * size)
    # The means of x, x (x − 1), x (x − 1)(x − 2), ... among the units that are seen.
    m1, m2, m3, m4 = np.cumprod([(occasions - k) * chance for k in range(4)], axis=0) * size / n
    covariance, of_pairs = m3 + 2 * m2 - m1 * m2, m4 + 4 * m3 + 2 * m2 - m2**2
    variance = n * (of_pairs - covariance**2 / (m2 + m1 - m1**2))
    return np.maximum(table.moment(2) - table.moment(1) - n * m2, 0) ** 2 / variance


def _testable(table: FrequencyTable) -> Mask:
    """Two classes can be matched by any of the models, so they cannot tell one from another."""
    return (table.open_from > 2) & (table.n > table.f1)


class _Likelihood:
    def __init__(self, method: Estimator, table: FrequencyTable) -> None:
        fit, status = run(method, table)
        assert fit.model is not None
        self.model: Model = fit.model
        self.ok = status.codes == 0
        usable = np.isin(status.texts, _HAS_LIKELIHOOD)[status.codes]
        self.log_lik = np.where(usable, fit.model.log_lik, np.nan)


def _test(gain: Floats, testable: Mask) -> tuple[Floats, Floats]:
    """A likelihood-ratio test of one parameter on its boundary: ½χ²₀ + ½χ²₁."""
    ratio = np.where(testable, np.where(2 * gain < _NO_GAIN, 0.0, 2 * gain), np.nan)
    return ratio, np.where(ratio == 0, 1.0, chdtrc(1, ratio) / 2)


_ALIKE = "No sign that units differ in their chance of being seen, nor of too many singletons."


def _readings(
    table: FrequencyTable,
    of_alike: _Likelihood,
    unequal: Mask,
    excess: Mask,
    lead: Floats,
) -> list[tuple[Mask, str, str]]:
    """Where each reading applies, its words and the method that it suggests. The first wins.

    ``of_alike`` is the fit of the law that holds if units are alike. ``lead`` is the log-likelihood
    by which a Poisson law with extra singletons beats its rivals.
    """
    n, f1 = table.n, table.f1
    # Counts cannot tell false singletons from rare units. On real tables of known size they were
    # mostly rare units, so no method that discounts them is ever suggested.
    by_cause = (
        "The counts cannot tell which. Keep Chao's lower bound, and see with unlinked= what failed "
        "links would do to it."
    )
    return [
        (n == 0, "No unit was seen.", ""),
        (table.open_from <= 1, "The counts are not known, so nothing can be estimated.", ""),
        (n == f1, "No unit was seen twice, so the data set no upper limit.", "chao_bc"),
        (
            table.open_from <= 2,
            "Only 'once' and 'more than once' are known, so no assumption can be checked.",
            "zelterman_censored(bias_reduced=True)",
        ),
        (
            lead > _CLEARLY_BETTER,
            "The counts look like those of units that are alike, with too many seen once. Records "
            "may have failed to link, or some units may be very hard to see. " + by_cause,
            "chao_bc",
        ),
        (
            excess,
            "More units were seen once than the rest of the table explains. Records may have "
            "failed to link, or units may differ greatly. " + by_cause,
            "chao_bc",
        ),
        (
            lead > -_CLEARLY_BETTER,
            "Units differ in their chance of being seen, or too many were seen once: the counts "
            "fit both. Read Chao's estimate as a lower bound only if records are linked correctly; "
            "unlinked= shows what failed links would do.",
            "chao_bc",
        ),
        (
            unequal,
            "Units differ in their chance of being seen. Read Chao's estimate as a lower bound.",
            "chao_bc",
        ),
        (
            n - f1 < FEW,
            "Few units were seen again, so the tests are weak and any estimate is rough.",
            "chao_bc",
        ),
        (
            poor_fit(of_alike.model, table, of_alike.ok),
            "The counts do not follow a Poisson law, though they are no more spread out. If there "
            "was a fixed number of occasions, give incidence=True or occasions=, or use a binomial "
            "kernel.",
            "chao_bc",
        ),
        (
            ~of_alike.ok | (table.moment(0, 3) < FEW),
            "Few units were seen three times or more, so differences between units may go "
            "unnoticed. Read Chao's estimate as a lower bound.",
            "chao_bc",
        ),
    ]
