"""The verbs as users call them, written once for every container."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, Unpack

from popsize_accessor.accessors import verbs
from popsize_accessor.accessors.keywords import takes_rows
from popsize_accessor.accessors.plot import Plots
from popsize_accessor.errors import as_tuple
from popsize_accessor.estimators.registry import METHOD, MODEL, Method, Methods, resolve, single
from popsize_accessor.inference.diagnostics import BASE
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES, Uncertainty
from popsize_accessor.tabulate.layout import Rows
from popsize_accessor.tabulate.strata import Strata


class Front(ABC):
    """The ``.popsize`` accessor."""

    def __init__(self, data: Any) -> None:
        self._data = data

    @abstractmethod
    def _apply(self, verb: verbs.Verb, rows: Rows) -> Any:
        """Run a verb, and return its result in this kind of container, lazily if that is lazy."""

    @abstractmethod
    def _strata(self, rows: Rows) -> Strata:
        """Compute the frequency tables and bring them into memory, for plots and reports."""

    @property
    def plot(self) -> Plots:
        """Seaborn facets: ``ratios``, ``estimates``, ``fit`` and ``cutoffs``."""
        return Plots(self._strata, self._data)

    @takes_rows
    def frequencies(self, **rows: Unpack[Rows]) -> Any:
        """Count how many units were seen once, twice, ... in each stratum.

        Parameters
        ----------
        {rows}

        Returns
        -------
        A row per stratum and count, with ``count``, ``frequency`` and, if the input has an open
        class, ``censored``. Every verb takes this table without further keywords.

        Examples
        --------
        >>> pd.DataFrame({"person": list("aabcc")}).popsize.frequencies(unit="person")
           count  frequency
        0      1          1
        1      2          2
        """
        return self._apply(verbs.Frequencies(), rows)

    @takes_rows
    def estimate(
        self,
        method: Methods = METHOD,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        **rows: Unpack[Rows],
    ) -> Any:
        """Estimate the population size of each stratum.

        Parameters
        ----------
        method : str, Estimator or list
            A name such as ``"chao"``, a name with options such as ``"zelterman(order=2)"``, or an
            object such as ``ps.RatioRegression(cutoff=8)``.
        level : float
            The confidence level.
        interval : {"analytic", "bootstrap"}
            Log-normal limits from the standard error, or percentiles of resampled tables.
        replicates : int
            The number of resampled tables per stratum.
        seed : int, optional
            Makes the bootstrap repeatable, whatever the row order or the other strata.
        sum_over : name or list, optional
            Stratum columns to add up over. A unit in several of the strata counts in each.
        {rows}

        Returns
        -------
        A row per stratum and method, with ``method``, ``observed``, ``hidden``, ``estimate``,
        ``std_error``, ``conf_low``, ``conf_high``, ``completeness``, ``status`` and ``caution``.
        Unless the status is ``ok``, there is no estimate and the status says why.

        Examples
        --------
        >>> result = ps.datasets.load("rotterdam").popsize.estimate(method="chao")
        >>> result[["year", "estimate", "status"]].round()
           year  estimate status
        0  2003    3040.0     ok
        1  2004    2649.0     ok
        2  2005    2523.0     ok
        """
        uncertainty = Uncertainty(level, interval, replicates, seed)
        return self._apply(verbs.Estimate(resolve(method), uncertainty, as_tuple(sum_over)), rows)

    @takes_rows
    def compare(
        self,
        along: Hashable = "year",
        baseline: Any = None,
        method: Methods = METHOD,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        **rows: Unpack[Rows],
    ) -> Any:
        """Compare population sizes along one stratum column, within the others.

        The strata are taken to be sampled independently.

        Parameters
        ----------
        along : name
            The stratum column whose levels are compared.
        baseline : optional
            The level to compare with. By default, each is compared with the one before it.
        method, level, interval, replicates, seed, sum_over
            As in `estimate`.
        {rows}

        Returns
        -------
        A row per stratum and method, except the baseline or first level, with ``difference`` and
        ``ratio``, their ``_low`` and ``_high`` limits, ``status``, ``caution`` and ``baseline``.

        Examples
        --------
        >>> result = ps.datasets.load("rotterdam").popsize.compare(along="year", method="chao")
        >>> result[["year", "baseline", "ratio"]].round(2)
           year  baseline  ratio
        0  2004      2003   0.87
        1  2005      2004   0.95
        """
        uncertainty = Uncertainty(level, interval, replicates, seed)
        verb = verbs.Compare(
            resolve(method), uncertainty, as_tuple(sum_over), along=along, baseline=baseline
        )
        return self._apply(verb, rows)

    @takes_rows
    def ratios(
        self,
        kernel: str = "poisson",
        occasions: int | None = None,
        level: float = LEVEL,
        **rows: Unpack[Rows],
    ) -> Any:
        """Compute the ratios (x + 1) f_{x+1} / f_x, which are level when units are alike.

        Parameters
        ----------
        kernel : {"poisson", "geometric", "binomial"}
            The law under which the ratios are level. It sets the factor before f_{x+1} / f_x.
        occasions : int, optional
            The most that a unit can be seen, for the binomial kernel.
        level : float
            The confidence level.
        {rows}

        Returns
        -------
        A row per stratum and count x at which neither frequency is zero or within an open class,
        with ``count``, ``ratio``, ``conf_low`` and ``conf_high``.

        Examples
        --------
        >>> ps.datasets.load("cholera").popsize.ratios()["ratio"].round(2).tolist()
        [1.0, 1.12, 0.67]
        """
        return self._apply(verbs.Ratios(kernel, occasions, level), rows)

    @takes_rows
    def diagnose(self, base: Method = BASE, **rows: Unpack[Rows]) -> Any:
        """Test whether units differ and whether too many were seen once, and suggest a method.

        Parameters
        ----------
        base : {"geometric", "poisson", "negative_binomial", "binomial(occasions=T)"}
            The distribution against which the singletons are judged.
        {rows}

        Returns
        -------
        A row per stratum, with ``observed``, ``identifications``, ``f1``, ``f2``, the ``_lr`` and
        ``_p`` of ``heterogeneity`` and of ``one_inflation``, ``zelterman_exceeds_chao``,
        ``reading``, ``suggested_method`` and ``status``.

        Examples
        --------
        >>> result = ps.datasets.load("flare_stars").popsize.diagnose()
        >>> result[["one_inflation_lr", "suggested_method"]].round(2)
           one_inflation_lr              suggested_method
        0             14.67  geometric(one_inflated=True)
        """
        return self._apply(verbs.Diagnose(single(base, "base")), rows)

    @takes_rows
    def goodness_of_fit(self, method: Methods = MODEL, **rows: Unpack[Rows]) -> Any:
        """Measure how well models fit the observed frequencies.

        Parameters
        ----------
        method : str, Estimator or list
            Likelihood methods, mixtures or the ratio regression.
        {rows}

        Returns
        -------
        A row per stratum and method, with ``log_lik``, ``aic``, ``bic``, ``chi2``, ``df``,
        ``p_value``, ``status`` and ``caution``. Counts are pooled until five units are expected,
        except in the ratio regression, which has no likelihood either.

        Examples
        --------
        >>> result = ps.datasets.load("scrapie").popsize.goodness_of_fit("ratio_regression")
        >>> round(result["p_value"].item(), 2)
        0.3
        """
        return self._apply(verbs.GoodnessOfFit(resolve(method)), rows)

    @takes_rows
    def fitted(self, method: Methods = MODEL, **rows: Unpack[Rows]) -> Any:
        """Set the frequencies that models expect beside the observed ones.

        Parameters
        ----------
        method : str, Estimator or list
            Likelihood methods, mixtures or the ratio regression.
        {rows}

        Returns
        -------
        A row per stratum, method and fitted count, with ``frequency``, ``expected``, the Pearson
        ``residual`` and ``status``. Above 1000, only the counts that occur have a row.

        Examples
        --------
        >>> ps.datasets.load("cholera").popsize.fitted("ratio_regression")["expected"].round(1)[0]
        np.float64(32.0)
        """
        return self._apply(verbs.Fitted(resolve(method)), rows)
