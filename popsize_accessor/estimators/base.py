"""What every estimator is, and what it returns."""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np

from popsize_accessor.errors import OptionError
from popsize_accessor.table import Floats, FrequencyTable, Ints, Mask

Flags = dict[str, Mask]
#: For each term, its estimates and their standard errors.
Parameters = dict[str, tuple[Floats, Floats]]


class Occasions(IntEnum):
    """Stands in the option ``occasions`` of a method that has to get it from incidence data."""

    #: Each stratum's own number. As a whole number, it passes every check of a method's options.
    OWN = 10**6


@dataclass(frozen=True)
class Model:
    """A fitted distribution of the counts, for ``goodness_of_fit`` and ``fitted``.

    Attributes
    ----------
    expected : callable
        Takes arrays of strata and of counts (at least 1), and gives the expected frequencies.
    log_lik, parameters : arrays with one item per stratum
        The maximized log-likelihood, and the number of free parameters.
    cutoff : array with one item per stratum
        The highest count that was fitted, or infinity.
    is_distribution : bool
        Whether the expected frequencies of all counts add up to the units that were fitted.
        If so, the test of fit pools thin cells and includes the upper tail. If not, it compares
        the counts from 1 to the cutoff as they are.
    test : three arrays, or None
        χ², the deviance and their degrees of freedom, for a model that is fitted to cells other
        than the counts.
    """

    expected: Callable[[Ints, Ints], Floats]
    log_lik: Floats
    parameters: Floats
    cutoff: Floats
    is_distribution: bool = True
    test: tuple[Floats, Floats, Floats] | None = None


@dataclass(frozen=True)
class Dependence:
    """Errors that strata have in common.

    Strata ``i`` and ``j`` with the same ``group`` code have covariance
    ``loadings[i] @ loadings[j]``. The variance of a stratum includes its own such term.
    ``cancels`` is False for errors that may or may not be common: sums then add them up, and
    comparisons do not count on them to cancel.
    """

    loadings: Floats
    group: Ints
    cancels: bool = True


@dataclass(frozen=True)
class Fit:
    """An estimator's answer, as arrays with one item per stratum.

    Values in strata that failed may be anything; they never reach the user.

    Attributes
    ----------
    hidden : array
        The estimate of f0.
    variance : array or None
        The variance of ``n + hidden`` about the true size; NaN where there is none.
    failures : dict
        Maps a status to the strata that have it. The first that applies is reported.
    cautions : dict
        Maps a short phrase to the strata whose estimate is fragile for that reason.
    model : Model or None
        The fitted distribution, where the method has one.
    limits : callable or None
        Takes a level and gives limits for f0, in place of the log-normal interval.
    dependence : Dependence or None
        What sums and comparisons must allow for.
    details : dict
        Further numeric columns for the result.
    shift : array or float
        The log-normal interval is taken for f0 + shift, which lets it reach down to f0 = 0.
    parameters : callable or None
        Gives what was fitted, by the names in `Estimator.terms`. A stratum that lacks a term has
        NaN as its estimate.
    """

    hidden: Floats
    variance: Floats | None = None
    failures: Flags = field(default_factory=dict)
    cautions: Flags = field(default_factory=dict)
    model: Model | None = None
    limits: Callable[[float], tuple[Floats, Floats]] | None = None
    dependence: Dependence | None = None
    details: dict[str, Floats] = field(default_factory=dict)
    shift: Floats | float = 0.0
    parameters: Callable[[], Parameters] | None = None


@dataclass(frozen=True)
class Estimator(ABC):
    """The base of all methods. Subclass it as a frozen dataclass whose fields are the options.

    `fit` works on all strata at once and may divide by zero freely: floating-point warnings are
    silenced around it, and a result that is not finite becomes a status. For a formula in the
    frequencies, subclass `ClosedForm`, which also derives the variance.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class OnePerSingleton(ps.Estimator):
    ...     def fit(self, table):
    ...         return ps.Fit(hidden=table.f1)
    >>> cholera = ps.datasets.load("cholera")
    >>> cholera.popsize.estimate(method=OnePerSingleton())[["method", "estimate"]]
                  method  estimate
    0  one_per_singleton      87.0
    """

    #: The name in text and in results. By default, the class name in snake case.
    name: ClassVar[str]
    #: Whether `Fit.model` is filled in.
    has_model: ClassVar[bool] = False
    #: Whether the method reads the overlaps of several lists, and not the repeat counts.
    reads_overlaps: ClassVar[bool] = False
    #: False for a method whose own interval holds uncertainty that resampling would lose.
    resamples: ClassVar[bool] = True
    #: False for a method that does not run high in small strata, so that many may be added up.
    small_sample_bias: ClassVar[bool] = True
    #: Rough microseconds per stratum, which decides when work is spread over cores.
    cost: ClassVar[float] = 0.3

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    @abstractmethod
    def fit(self, table: FrequencyTable) -> Fit:
        """Estimate the hidden units of every stratum."""

    def point(self, table: FrequencyTable) -> Fit:
        """Like `fit`, but only ``hidden`` and ``failures`` are needed, as in a bootstrap."""
        return self.fit(table)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of what the method may fit, for ``parameters``; none for a plain formula."""
        return ()

    @property
    def pools_within(self) -> tuple[str, ...] | None:
        """The stratum columns that define ``table.group``; None where strata stand alone."""
        return None

    def profiled(self) -> Estimator:
        """Return the method with profile-likelihood limits in place of its usual ones."""
        raise OptionError(
            f"{self.label} has no profile interval; that is for loglinear. Use "
            '`interval="analytic"` or `interval="bootstrap"`.'
        )

    @property
    def label(self) -> str:
        """The name with the options that differ from their defaults."""
        options = []
        for option in fields(self):
            value = getattr(self, option.name)
            value = value.item() if isinstance(value, np.generic) else value
            if option.repr and value != option.default and value is not Occasions.OWN:
                options.append(f"{option.name}={value!r}")
        return f"{self.name}({', '.join(options)})" if options else self.name
