"""Fit a method to incidence data, in which each stratum has its own number of occasions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from popsize_accessor.errors import OptionError
from popsize_accessor.estimators.base import (
    Dependence,
    Estimator,
    Fit,
    Model,
    Occasions,
    Parameters,
)
from popsize_accessor.table import Floats, FrequencyTable, Ints

TOO_FEW_OCCASIONS = "too_few_occasions"


def given_occasions(method: Estimator) -> int | None:
    """The one number of occasions that a method was given, if any."""
    occasions = getattr(method, "occasions", None)
    return None if occasions is Occasions.OWN else occasions


def uses_own_occasions(method: Estimator, is_incidence: bool) -> bool:
    """Whether a method takes each stratum's number of occasions. Raise if it must, and cannot."""
    if getattr(method, "occasions", None) is Occasions.OWN and not is_incidence:
        raise OptionError(
            f"{method.label} needs occasions here, the most that a unit can be seen. Give that "
            "option, as in occasions=10, or take each stratum's number from the rows with "
            "`incidence=True`."
        )
    has_option = hasattr(method, "occasions") and getattr(method, "kernel", None) != "geometric"
    return is_incidence and has_option and given_occasions(method) is None


def with_occasions(method: Estimator, occasions: int = Occasions.OWN) -> Estimator:
    """Return a method in its form for so many occasions."""
    options: dict[str, Any] = {"occasions": occasions}
    if hasattr(method, "kernel"):
        options["kernel"] = "binomial"
    return replace(method, **options)


def fit_with_own_occasions(method: Estimator, table: FrequencyTable, point_only: bool) -> Fit:
    """Fit the strata that have the same number of occasions together, and join the fits."""
    assert table.occasions is not None

    def fit(form: Estimator, strata: Ints) -> Fit:
        return form.point(table.take(strata)) if point_only else form.fit(table.take(strata))

    # A fit to no strata shows what the method returns, even if no stratum has enough occasions.
    members = [np.arange(0)]
    fits = [fit(with_occasions(method), members[0])]
    too_few = np.zeros(table.size, dtype=bool)
    for occasions in np.unique(table.occasions).tolist():
        strata = np.flatnonzero(table.occasions == occasions)
        try:
            form = with_occasions(method, occasions)
        except OptionError:
            too_few[strata] = True
        else:
            members.append(strata)
            fits.append(fit(form, strata))
    whole = _Groups(members, table.size).joined(fits)
    return replace(whole, failures={TOO_FEW_OCCASIONS: too_few} | whole.failures)


@dataclass(frozen=True)
class _Groups:
    """Some of ``size`` strata, in groups that were fitted apart. The others get NaN."""

    members: Sequence[Ints]
    size: int

    def joined(self, fits: Sequence[Fit]) -> Fit:
        """Make one fit of those of the groups."""
        variances, models, limits, dependences, parameters = (
            [getattr(fit, name) for fit in fits] if getattr(fits[0], name) is not None else None
            for name in ("variance", "model", "limits", "dependence", "parameters")
        )
        return Fit(
            hidden=self._placed([fit.hidden for fit in fits]),
            variance=self._placed(variances) if variances else None,
            failures=self._by_name([fit.failures for fit in fits], False),
            cautions=self._by_name([fit.cautions for fit in fits], False),
            model=self._model(models) if models else None,
            limits=self._limits(limits) if limits else None,
            dependence=self._dependence(dependences) if dependences else None,
            details=self._by_name([fit.details for fit in fits], np.nan),
            shift=self._placed([fit.shift for fit in fits], 0.0),
            parameters=self._parameters(parameters) if parameters else None,
        )

    def _placed(self, values: Sequence[Any], blank: float = np.nan) -> Any:
        whole = np.full((self.size, *np.shape(values[0])[1:]), blank)
        for strata, part in zip(self.members, values, strict=True):
            whole[strata] = part
        return whole

    def _by_name(self, columns: Sequence[dict[str, Any]], blank: float) -> dict[str, Any]:
        names = dict.fromkeys(name for part in columns for name in part)
        return {
            name: self._placed([part.get(name, blank) for part in columns], blank) for name in names
        }

    def _model(self, models: Sequence[Model]) -> Model:
        group = self._placed(range(len(models)), -1)
        place = self._placed([np.arange(len(strata)) for strata in self.members], 0)

        def expected(strata: Ints, counts: Ints) -> Floats:
            frequencies, of_cell = np.full(len(strata), np.nan), group[strata]
            for number in np.unique(of_cell[of_cell >= 0]):
                cells = of_cell == number
                frequencies[cells] = models[number].expected(place[strata[cells]], counts[cells])
            return frequencies

        return Model(
            expected,
            self._placed([model.log_lik for model in models]),
            self._placed([model.parameters for model in models]),
            self._placed([model.cutoff for model in models], np.inf),
            models[0].is_distribution,
        )

    def _limits(
        self, limits: Sequence[Callable[[float], tuple[Floats, Floats]]]
    ) -> Callable[[float], tuple[Floats, Floats]]:
        def at_level(level: float) -> tuple[Floats, Floats]:
            lows, highs = zip(*(of_group(level) for of_group in limits), strict=True)
            return self._placed(lows), self._placed(highs)

        return at_level

    def _dependence(self, parts: Sequence[Dependence]) -> Dependence:
        loadings = self._placed([part.loadings for part in parts])
        return Dependence(
            loadings, self._placed([part.group for part in parts], 0), parts[0].cancels
        )

    def _parameters(self, parts: Sequence[Callable[[], Parameters]]) -> Callable[[], Parameters]:
        def parameters() -> Parameters:
            found = [part() for part in parts]
            estimates, errors = (
                self._by_name([{term: one[term][at] for term in one} for one in found], np.nan)
                for at in (0, 1)
            )
            return {term: (estimates[term], errors[term]) for term in estimates}

        return parameters
