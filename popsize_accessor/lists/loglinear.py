"""Log-linear models as an estimator."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import gammaln, ndtri, xlogy

from popsize_accessor.errors import OptionError, unknown
from popsize_accessor.estimators.base import Dependence, Estimator, Fit, Model, Parameters
from popsize_accessor.estimators.registry import register
from popsize_accessor.lists import MOST_LISTS
from popsize_accessor.lists.average import Mixture, average
from popsize_accessor.lists.base import SHARE_NOBODY, ListEstimator
from popsize_accessor.lists.designs import MODELS, Design, design_of, generators
from popsize_accessor.lists.fitting import STATUSES, Fits, Tables
from popsize_accessor.lists.profile import profile_limits
from popsize_accessor.lists.stepwise import stepwise
from popsize_accessor.table import Floats, FrequencyTable, Ints, Overlaps

#: Cells that are held at once.
_HELD = 2**18

_Limits = Callable[[float], tuple[Floats, Floats]]


@register
@dataclass(frozen=True)
class LogLinear(ListEstimator):
    """Log-linear models for 2 to 15 lists, which can allow for dependence between them.

    A Poisson regression is fitted to the numbers of units with each pattern, and carried on to
    the pattern of being on no list. A model whose likelihood has no maximum, or that the table
    cannot identify, gives a status. No model can see dependence among all the lists at once.
    Sources: Fienberg (1972); Rivest and Baillargeon (2007); Chan, Silverman and Vincent (2021).

    Parameters
    ----------
    model : str
        ``"average"``
            Averages over weak to strong dependence between pairs of lists, with and without
            differences between units. Only its interval carries the doubt about the model.
        ``"independence"``, ``"M0"``
            Independent lists, of different sizes or of one size.
        ``"[12,3]"``, ``"[1:2,3:10]"``, ``"[clinic:police]"``
            The lists within each group depend on each other. Every list has its main effect.
        ``"stepwise"``
            Adds pairs to independence while one's overlap has a p-value below 0.02.
        ``"Mh_chao"``, ``"Mth_chao"``
            Lower bounds where units differ, for lists of one size or of different sizes.
        ``"Mth_darroch"``, ``"Mth_poisson2"``
            Units differ, by a normal or a Poisson law.

    Examples
    --------
    >>> hepatitis = ps.datasets.load("hepatitis_a_taiwan")
    >>> result = hepatitis.popsize.estimate(method=["loglinear", ps.LogLinear("[12,3]")])
    >>> result[["method", "estimate", "conf_low", "conf_high"]].round()
                          method  estimate  conf_low  conf_high
    0                  loglinear     755.0     425.0     1985.0
    1  loglinear(model='[12,3]')     416.0     367.0      490.0
    """

    model: str = "average"

    name = "loglinear"
    has_model = True
    most_lists = MOST_LISTS

    def __post_init__(self) -> None:
        model: Any = self.model
        if isinstance(model, tuple | list):
            # The text loglinear(model=[12,3]), without inner quotes, arrives as a tuple.
            model = f"[{','.join(map(str, model))}]"
            object.__setattr__(self, "model", model)
        if isinstance(model, str) and model.startswith("["):
            generators(model)
        elif model not in MODELS:
            error = unknown("model", model, MODELS)
            raise OptionError(f"{error} Or name the lists that depend on each other: '[12,3]'.")

    @property
    def resamples(self) -> bool:  # type: ignore[override]
        return self.model != "average"

    @property
    def cost(self) -> float:  # type: ignore[override]
        return {"average": 400.0, "stepwise": 100.0}.get(self.model, 30.0)

    @property
    def terms(self) -> tuple[str, ...]:
        return ("Intercept",)

    def profiled(self) -> Estimator:
        return _Profiled(self.model)

    def fit(self, table: FrequencyTable) -> Fit:
        overlaps, _, failures, cautions = self.read(table, least=2)
        # A lazy frame asks for the columns of its result before the lists are known.
        is_unknown = not overlaps.lists and self.model.startswith("[")
        design = design_of("independence" if is_unknown else self.model, overlaps.lists)
        parts, measured, mixtures = zip(*map(self._batch, _tables(design, overlaps)), strict=True)
        fits, measures = Fits.concatenate(parts), np.concatenate(measured, axis=1)

        failures["no_overlap"] = table.f1 == table.n
        failures |= {text: fits.status == code for code, text in enumerate(STATUSES) if code}
        log_lik, chi2, deviance, df = measures[:4]
        model = Model(
            expected=partial(_expected, measures[4:]),
            log_lik=log_lik,
            parameters=fits.parameters,
            cutoff=np.full(table.size, np.inf),
            test=(chi2, deviance, df),
        )
        hidden = fits.hidden
        cautions[SHARE_NOBODY] = np.isneginf(fits.coefficients).sum(axis=1) > 0
        fit = Fit(
            hidden=hidden,
            variance=hidden + hidden**2 * fits.variances[:, 0],
            failures=failures,
            cautions=cautions,
            model=model,
            parameters=partial(_parameters, design, fits),
        )
        if self.model == "average":
            return _averaged(fit, Mixture(*np.concatenate(mixtures, axis=1)))
        return replace(fit, limits=self._limits(design, overlaps, parts))

    def _batch(self, tables: Tables) -> tuple[Fits, Floats, Floats | None]:
        """Return the fits, their measures and, for the average, its mixture."""
        mixture = None
        if self.model == "average":
            fits, mixture = average(tables)
        else:
            fits = stepwise(tables) if self.model == "stepwise" else tables.fit(tables.available)
        return fits, _measures(tables, fits), mixture

    def _limits(self, design: Design, overlaps: Overlaps, parts: Sequence[Fits]) -> _Limits | None:
        return None


@dataclass(frozen=True)
class _Profiled(LogLinear):
    """The same fit, with profile-likelihood limits."""

    name = LogLinear.name

    @property
    def cost(self) -> float:  # type: ignore[override]
        return super().cost + 1000.0

    def fit(self, table: FrequencyTable) -> Fit:
        fit = super().fit(table)
        own = np.full(table.size, self.model == "average")
        return replace(fit, cautions=fit.cautions | {"own interval, not profiled": own})

    def _limits(self, design: Design, overlaps: Overlaps, parts: Sequence[Fits]) -> _Limits:
        def limits(level: float) -> tuple[Floats, Floats]:
            batches = zip(_tables(design, overlaps), parts, strict=True)
            low, high = np.concatenate([profile_limits(*own, level) for own in batches], axis=1)
            return low, high

        return limits


def _tables(design: Design, overlaps: Overlaps) -> Iterator[Tables]:
    step = max(_HELD >> len(design.lists), 1)
    for strata in np.split(np.arange(overlaps.size), np.arange(step, overlaps.size, step)):
        yield Tables(design, overlaps.take(strata).dense())


def _measures(tables: Tables, fits: Fits) -> Floats:
    """Return as rows the log-likelihood, χ², deviance and df, and the units due on each count."""
    y, mu = tables.y, tables.expected(fits)
    k = tables.design.on_list.sum(axis=1)
    # The term of lists that share nobody went with their cells, so it costs no freedom here.
    fitted = fits.parameters - np.isneginf(fits.coefficients).sum(axis=1)
    return np.array(
        [
            (xlogy(y, mu) - mu - gammaln(y + 1)).sum(axis=1),
            np.where(mu == 0, 0, (y - mu) ** 2 / mu).sum(axis=1),
            np.maximum(2 * np.where(mu == 0, 0, xlogy(y, y / mu) - y + mu).sum(axis=1), 0),
            np.round(np.count_nonzero(mu, axis=1) - fitted, 6),
            *(np.where(k == count, mu, 0).sum(axis=1) for count in range(k.max() + 2)),
        ]
    )


def _expected(by_count: Floats, stratum: Ints, count: Ints) -> Floats:
    return by_count[np.minimum(count, len(by_count) - 1), stratum]


def _parameters(design: Design, fits: Fits) -> Parameters:
    errors = np.sqrt(fits.variances)
    return {name: (fits.coefficients[:, i], errors[:, i]) for i, name in enumerate(design.names)}


def _averaged(fit: Fit, mixture: Mixture) -> Fit:
    low, high = mixture.limits(0.95)
    error = (high - low) / (2 * ndtri(0.975))
    # Strata with the same lists share the error of the model, so a total does not average it out.
    # Nor can a comparison count on it to cancel: the dependence may have changed.
    shared = (error * np.sqrt(mixture.share_of_doubt))[:, None]
    return replace(
        fit,
        hidden=mixture.quantile(0.5),
        variance=error**2,
        limits=mixture.limits,
        dependence=Dependence(shared, np.zeros(len(error), dtype=np.int64), cancels=False),
    )
