"""Average over models of how the lists depend on each other.

Every model has a term for each pair of lists. The models differ in how large they expect those
terms to be, and in whether units differ in their chance of being listed. A prior keeps each term
finite, so a pair with a thin overlap widens the interval without sending the size to infinity.
The weights are the models' marginal likelihoods, by Laplace's approximation.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import ndtr, ndtri, softmax, xlogy

from popsize_accessor.lists.fitting import STATUSES, Fits, Tables
from popsize_accessor.lists.newton import information, linear, maximise
from popsize_accessor.table import Floats, Ints, Mask

#: Standard deviations of a pair's log odds ratio: lists that are almost independent, somewhat
#: dependent and strongly so.
PAIR_SPREADS = (0.1, 0.3, 1.0)
#: The mean and the standard deviation of Darroch's coefficient, in the models that have it.
#: Differences between units can only make it positive.
HETEROGENEITY = 0.3, 0.3
#: The standard deviation of log f0 that is added for what no model can see: dependence among all
#: the lists at once. `pipelines/accuracy_study` scores it on populations of known size.
UNSEEN_DEPENDENCE = 0.4

_BISECTIONS = 45


@dataclass(frozen=True)
class Mixture:
    """The distribution of log f0: normal in each model, with a row for each stratum."""

    weights: Floats
    means: Floats
    variances: Floats

    def quantile(self, share: float) -> Floats:
        """Return the f0 that has this share of the weight below it."""
        spreads = np.sqrt(self.variances + UNSEEN_DEPENDENCE**2)
        own = self.means + spreads * ndtri(share)
        low, high = own.min(axis=1), own.max(axis=1)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            below = (self.weights * ndtr((middle[:, None] - self.means) / spreads)).sum(axis=1)
            low, high = np.where(below < share, [middle, high], [low, middle])
        return np.exp((low + high) / 2)

    def limits(self, level: float) -> tuple[Floats, Floats]:
        """Return equal-tailed limits for f0."""
        low = self.quantile((1 - level) / 2)
        # A law for log f0 never reaches 0, though the lists may well have found everyone.
        return np.where(low < 1, 0, low), self.quantile((1 + level) / 2)

    @property
    def share_of_doubt(self) -> Floats:
        """The share of the variance that is doubt about the model, and not sampling error."""
        mean = (self.weights * self.means).sum(axis=1, keepdims=True)
        total = (self.weights * (self.variances + (self.means - mean) ** 2)).sum(axis=1)
        return 1 - self.variances.min(axis=1) / (total + UNSEEN_DEPENDENCE**2)


def average(tables: Tables) -> tuple[Fits, Floats]:
    """Return each stratum's weightiest model, and the three arrays of its `Mixture`.

    The priors would give an answer for any table, so the data must first give one by themselves,
    under independence.
    """
    fits = tables.independence()
    rows = np.flatnonzero(fits.status == 0)
    # With two lists, Darroch's column is the pair's over again.
    several = (tables.list_sizes[rows] > 0).sum(axis=1) > 2
    models, logs = [], []
    for spread, units_differ in product(PAIR_SPREADS, (False, True)):
        terms = tables.available[rows]
        terms[:, -1] = several & units_differ
        prior = np.zeros((2, terms.shape[1]))
        prior[1, tables.design.pairs] = spread**-2
        prior[:, -1] = HETEROGENEITY[0], HETEROGENEITY[1] ** -2
        model, evidence = _fit(tables, terms, rows, prior)
        models.append(model)
        logs.append([evidence, model.coefficients[:, 0], model.variances[:, 0]])

    evidence, means, variances = np.transpose(logs, (1, 2, 0))
    mixture = np.full((3, len(tables.y), len(models)), np.nan)
    # The units that happen to be unseen vary about their expected number like a Poisson count.
    mixture[:, rows] = softmax(evidence, axis=1), means, variances + np.logaddexp(0, -means)
    fits[rows] = Fits.concatenate(models)[
        evidence.argmax(axis=1) * len(rows) + np.arange(len(rows))
    ]
    fits.status[rows] = np.max([model.status for model in models], axis=0)
    return fits, mixture


def _fit(tables: Tables, terms: Mask, stratum: Ints, prior: Floats) -> tuple[Fits, Floats]:
    """Fit at the posterior mode. Return the logarithm of the marginal likelihood too."""
    status, none = np.zeros(len(terms), dtype=np.int64), np.zeros_like(terms)
    coefficients, variances = np.full((2, *terms.shape), np.nan)
    parameters, evidence = np.zeros((2, len(terms)))
    for rows, columns, X, start in tables.problems(terms, none, stratum):
        y, free = tables.y[stratum[rows]], np.ones(columns.shape, dtype=bool)
        centre, precision = prior[:, columns]
        beta, settled = maximise(X, y, start, ~free, prior[:, columns])
        mu = np.exp(linear(X, beta)) * (start > 0)
        curvature = information(X, mu, free, precision)
        variance = np.einsum("bii->bi", np.linalg.inv(curvature))
        log_prior = np.where(precision > 0, np.log(precision) - precision * (beta - centre) ** 2, 0)
        evidence[rows] = (xlogy(y, mu) - xlogy(y, y) + y - mu).sum(axis=1) + (
            log_prior.sum(axis=1) - np.linalg.slogdet(curvature)[1]
        ) / 2
        # A coefficient counts as a parameter as far as the data, and not its prior, decide it.
        parameters[rows] = (1 - precision * variance).sum(axis=1)
        coefficients[rows[:, None], columns], variances[rows[:, None], columns] = beta, variance
        status[rows[~settled]] = STATUSES.index("not_converged")
    return Fits(status, terms, coefficients, variances, parameters), evidence
