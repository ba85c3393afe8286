"""The verbs as users call them, written once for every container."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Generic, TypeVar, Unpack

from popsize_accessor.accessors import verbs
from popsize_accessor.accessors.backtest import Backtest
from popsize_accessor.accessors.extrapolate import Extrapolate, counting_occasions
from popsize_accessor.accessors.keywords import takes_rows
from popsize_accessor.accessors.parameters import Parameters
from popsize_accessor.accessors.plot import Plots
from popsize_accessor.cleaning.groupers import GroupKeys
from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.errors import as_tuple
from popsize_accessor.estimators.registry import METHOD, MODEL, Method, Methods, resolve, single
from popsize_accessor.inference.diagnostics import BASE
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES, Uncertainty
from popsize_accessor.inference.unlinked import Shares
from popsize_accessor.keywords import Rows
from popsize_accessor.tabulate.strata import Strata

#: What the verbs return: a pandas DataFrame, a lazy Dask one, or an xarray Dataset.
Table = TypeVar("Table")


class Accessor(ABC, Generic[Table]):
    """The ``.popsize`` accessor. That of a group-by has its keys as ``groups``."""

    _plots: ClassVar[type[Plots]] = Plots

    def __init__(self, data: Any, groups: GroupKeys | None = None) -> None:
        self._data, self._groups = data, groups

    @abstractmethod
    def _apply(self, verb: verbs.Verb, rows: Rows) -> Table:
        """Run a verb, and return its result in this kind of container, lazily if that is lazy."""

    @abstractmethod
    def _strata(self, rows: Rows, sum_over: Sequence[Hashable] = ()) -> Strata:
        """Compute the frequency tables and bring them into memory, for plots and reports."""

    @abstractmethod
    def _prepared(self, rows: Rows, sum_over: Sequence[Hashable], along: Hashable) -> Prepared:
        """Like `_strata`, with all that a report says of the rows, and with no identifier."""

    @property
    def plot(self) -> Plots:
        """Seaborn facets: ``ratios``, ``estimates``, ``fit``, ``extrapolation`` and more."""
        return self._plots(self._strata, self._data, self._groups)

    @takes_rows
    def frequencies(self, **rows: Unpack[Rows]) -> Table:
        """Count how many units were seen once, twice, ... in each stratum.

        Parameters
        ----------
        {rows}
        {max_count}

        Returns
        -------
        A row per stratum and count, with ``count``, ``frequency`` and, if the input has an open
        class, ``censored``. With ``incidence`` it has ``n_occasions``. Every verb takes this table
        without further keywords.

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
        unlinked: Shares = None,
        **rows: Unpack[Rows],
    ) -> Table:
        """Estimate the population size of each stratum.

        Parameters
        ----------
        {method}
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
        verb = verbs.Estimate(resolve(method), uncertainty, as_tuple(sum_over), unlinked)
        return self._apply(verb, rows)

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
        unlinked: Shares = None,
        **rows: Unpack[Rows],
    ) -> Table:
        """Compare population sizes along one stratum column, within the others.

        The strata are taken to be sampled independently. For a trend, use ``"calibrated"``: it
        allows for drift in how much units differ, which other methods take for a change in size.

        Parameters
        ----------
        along : name
            The stratum column whose levels are compared.
        baseline : optional
            The level to compare with. By default, each is compared with the one before it.
        {method}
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
            resolve(method),
            uncertainty,
            as_tuple(sum_over),
            unlinked,
            along=along,
            baseline=baseline,
        )
        return self._apply(verb, rows)

    @takes_rows
    def bootstrap(
        self,
        method: Methods = METHOD,
        replicates: int = REPLICATES,
        seed: int | None = None,
        **rows: Unpack[Rows],
    ) -> Table:
        """Resample each stratum, and estimate every replicate.

        With the same ``seed``, these are the replicates behind ``interval="bootstrap"``.

        Parameters
        ----------
        {method}
        {replicates}
        {seed}
        {rows}

        Returns
        -------
        A row per stratum, method and ``replicate`` (from 1), with ``estimate`` and ``status``. A
        replicate without an estimate keeps its row, and its status says why.

        Examples
        --------
        >>> draws = ps.datasets.load("cholera").popsize.bootstrap("chao", replicates=200, seed=1)
        >>> draws["estimate"].quantile([0.025, 0.975]).round().tolist()
        [63.0, 127.0]
        """
        uncertainty = Uncertainty(LEVEL, "bootstrap", replicates, seed)
        return self._apply(verbs.Bootstrap(resolve(method), uncertainty), rows)

    @takes_rows
    def ratios(
        self,
        kernel: str = "poisson",
        occasions: int | None = None,
        level: float = LEVEL,
        **rows: Unpack[Rows],
    ) -> Table:
        """Compute the ratios (x + 1) f_{x+1} / f_x, which are level when units are alike.

        Parameters
        ----------
        {kernel}
        {rows}
        {max_count}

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
    def diagnose(self, base: Method = BASE, **rows: Unpack[Rows]) -> Table:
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
           one_inflation_lr suggested_method
        0             14.67          chao_bc
        """
        return self._apply(verbs.Diagnose(single(base, "base")), rows)

    @takes_rows
    def goodness_of_fit(self, method: Methods = MODEL, **rows: Unpack[Rows]) -> Table:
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
        except in the ratio regression, which has no likelihood either. A log-linear model is
        judged on the patterns of its lists, and its ``p_value`` is that of its ``deviance``.

        Examples
        --------
        >>> result = ps.datasets.load("scrapie").popsize.goodness_of_fit("ratio_regression")
        >>> round(result["p_value"].item(), 2)
        0.3
        """
        return self._apply(verbs.GoodnessOfFit(resolve(method)), rows)

    @takes_rows
    def fitted(self, method: Methods = MODEL, **rows: Unpack[Rows]) -> Table:
        """Set the frequencies that models expect beside the observed ones.

        Parameters
        ----------
        method : str, Estimator or list
            Likelihood methods, mixtures or the ratio regression.
        {rows}
        {max_count}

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

    @takes_rows
    def parameters(self, method: Methods = MODEL, **rows: Unpack[Rows]) -> Table:
        """List what a method fitted in each stratum, with standard errors.

        Parameters
        ----------
        method : str, Estimator or list
            Likelihood methods, mixtures, the ratio regression or Zelterman's estimators.
        {rows}

        Returns
        -------
        A row per stratum, method and ``term``, with ``estimate``, ``std_error`` and
        ``status``. A stratum without a population estimate has one blank row.

        Examples
        --------
        >>> snakes = ps.datasets.load("dice_snakes")
        >>> fit = snakes.popsize.parameters("geometric(one_inflated=True)")
        >>> fit[["term", "estimate", "std_error"]].round(2)
                 term  estimate  std_error
        0        rate      0.55       0.28
        1  extra_ones      0.55       0.19
        """
        return self._apply(Parameters(resolve(method)), rows)

    @takes_rows
    def extrapolate(
        self,
        effort: float | Sequence[float] | None = None,
        level: float = LEVEL,
        *,
        identifications: int | Sequence[int] | None = None,
        n_occasions: int | Sequence[int] | None = None,
        coverage: float | Sequence[float] | None = None,
        **rows: Unpack[Rows],
    ) -> Table:
        """Estimate how many units less or more effort would find.

        Effort is counted in occasions where the rows have them, and else in identifications. Trust
        the result up to twice the effort. Further on it levels off at Chao's bound and runs low.

        Parameters
        ----------
        effort : float or list
            Multiples of each stratum's own effort; by default 0.5, 1 and 2.
        identifications, n_occasions : int or list, optional
            In place of ``effort``: the same number for every stratum, which compares the strata at
            equal effort.
        coverage : float or list, optional
            In place of ``effort``: shares such as 0.95, which compares the strata at equal
            completeness. Each gets the effort that comes nearest, and ``coverage_reached``.
        {rows}
        {occasion}
        {layout}

        Returns
        -------
        A row per stratum and effort, with ``effort``, ``n_occasions`` if there are occasions,
        ``identifications``, the ``expected`` number of units, ``conf_low``, ``conf_high``,
        ``coverage`` and ``caution``.

        Examples
        --------
        >>> result = ps.datasets.load("cholera").popsize.extrapolate(effort=[0.5, 1, 2])
        >>> result[["effort", "expected", "coverage"]].round(2)
           effort  expected  coverage
        0     0.5     34.27      0.39
        1     1.0     55.00      0.63
        2     2.0     75.06      0.87
        """
        numbers = {"identifications": identifications, "n_occasions": n_occasions}
        verb = Extrapolate.of(level, effort=effort, coverage=coverage, **numbers)
        return self._apply(verb, counting_occasions(rows))

    @takes_rows
    def backtest(
        self,
        method: Methods = METHOD,
        along: Hashable | None = None,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        **rows: Unpack[Rows],
    ) -> Table:
        """Score methods where the truth is known.

        The data either include the units with count 0, which the methods are not shown, or are a
        register of several periods, which ``along`` names.

        Parameters
        ----------
        {method}
        along : name, optional
            The stratum column of the periods. The truth for a period is then the set of units seen
            both before and after it, within the other strata, and only they are counted. The first
            and last periods have no row. Such units are easier to see than the rest, so a method
            does better here than on the whole population. It needs ``unit``, and holds a row for
            each unit and period in memory.
        {rows}

        Returns
        -------
        The rows and columns of `estimate`, with ``truth``, ``ratio`` (estimate / truth) and
        ``covered``, which says whether there is an interval and it holds the truth.

        Examples
        --------
        >>> rabbits = pd.DataFrame({"count": range(8), "frequency": [59, 43, 16, 8, 6, 0, 2, 1]})
        >>> result = rabbits.popsize.backtest(["chao_bc", "poisson"])
        >>> result[["method", "truth", "ratio", "covered"]].round(2)
            method  truth  ratio  covered
        0  chao_bc    135   0.96     True
        1  poisson    135   0.74    False
        """
        verb = Backtest(
            resolve(method), Uncertainty(level, interval, replicates, seed), as_tuple(sum_over)
        )
        return self._apply(*((verb, rows) if along is None else verb.along_periods(along, rows)))
