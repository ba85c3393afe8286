"""``.popsize.plot``. Only the frequency tables are computed, and seaborn is imported late."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from popsize_accessor.accessors import finished, verbs
from popsize_accessor.accessors.extrapolate import Extrapolate, counting_occasions
from popsize_accessor.accessors.keywords import takes_facets
from popsize_accessor.accessors.overlaps import OverlapTable
from popsize_accessor.accessors.scheduling import in_blocks
from popsize_accessor.accessors.tidy import tidy, tidy_methods
from popsize_accessor.cleaning.groupers import GroupKeys
from popsize_accessor.errors import OptionError, as_tuple, check_flag, check_whole
from popsize_accessor.estimators.base import Estimator
from popsize_accessor.estimators.ratio_regression import RatioRegression
from popsize_accessor.estimators.registry import METHOD, MODEL, Method, Methods, resolve, single
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES, Uncertainty
from popsize_accessor.inference.unlinked import UNLINKED, Shares
from popsize_accessor.keywords import Rows
from popsize_accessor.keywords.rows import FLAGS
from popsize_accessor.lists.base import overlaps_of
from popsize_accessor.tabulate.layout import IN_COLUMNS
from popsize_accessor.tabulate.matrices import SAMPLE
from popsize_accessor.tabulate.strata import Strata, find_key, group_keys

if TYPE_CHECKING:
    from seaborn import FacetGrid

_MAX_COUNT, _MOST_EFFORT = 25, 2
_SAY_WHAT_ROWS_ARE = {"unit", "count", "frequency", "history", "by"}
_ROLES = ("x", "col", "row", "hue")


class Plots:
    """Plots of every stratum. Each returns a `seaborn.FacetGrid`."""

    def __init__(
        self,
        tabulate: Callable[[Rows, Sequence[Hashable]], Strata],
        data: Any = None,
        groups: GroupKeys | None = None,
    ) -> None:
        self._tabulate, self._data, self._groups = tabulate, data, groups

    @takes_facets
    def ratios(
        self,
        kernel: str = "poisson",
        occasions: int | None = None,
        level: float = LEVEL,
        *,
        line: Method | bool | None = True,
        log: bool = False,
        max_count: int = _MAX_COUNT,
        **keywords: Any,
    ) -> FacetGrid:
        """Plot (x + 1) f_{x+1} / f_x against x, with intervals.

        Level points mean that units are alike, rising ones that they differ, and a low first
        point that too many were seen once. A finished result of ``ratios`` is drawn as it stands,
        without a line.

        Parameters
        ----------
        {kernel}
        line : bool, str or RatioRegression
            Draw the ratio regression, carried back to zero. Give the method to set its options.
        log : bool
            Use a log scale, on which the regression is straight.
        max_count : int
            The highest x shown. A panel says how many points lie beyond.
        {rows}
        {col}
        {hue}

        Examples
        --------
        >>> ps.datasets.load("polyps").popsize.plot.ratios(log=True).col_names
        ['high_fibre', 'low_fibre']
        """
        from popsize_accessor.plots.ratios import plot_finished_ratios, plot_ratios

        verb = verbs.Ratios(kernel, occasions, level)
        check_whole("max_count", max_count, 1)
        regression = RatioRegression() if line is True else single(line, "line") if line else None
        if not isinstance(regression, RatioRegression | None):
            raise OptionError("line must be True, False or a ratio regression.")
        given, has_options = _given(keywords, log), verb != verbs.Ratios()
        if finished.RATIOS.is_kind_of(self._data, given, has_options):
            if line is not True and line:
                raise OptionError("A line needs the frequencies, which a finished result lacks.")
            result, stratum, keys = finished.RATIOS.by_stratum(self._data)
            return plot_finished_ratios(keys, result, stratum, log, max_count, given)
        strata, options = self._read(keywords, log)
        return plot_ratios(strata, kernel, occasions, level, regression, log, max_count, options)

    @takes_facets
    def estimates(
        self,
        method: Methods = METHOD,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        unlinked: Shares = None,
        *,
        x: Hashable | None = None,
        log: bool = False,
        **keywords: Any,
    ) -> FacetGrid:
        """Plot the estimates with their intervals, above the numbers observed.

        A finished result of ``estimate`` is drawn as it stands, without estimating again.

        Parameters
        ----------
        {method}
        x : name, optional
            The stratum column along the axis, or ``"method"``. By default, the first that is
            about time, or else holds numbers. Only periods are joined by a line.
        {rows}
        {col}
        {hue}

        Examples
        --------
        >>> grid = ps.datasets.load("rotterdam").popsize.plot.estimates(["chao", "zelterman"])
        >>> grid.ax.get_xlabel()
        'year'
        >>> result = ps.datasets.load("rotterdam").popsize.estimate()
        >>> result.popsize.plot.estimates().ax.get_xlabel()
        'year'
        """
        from popsize_accessor.plots.estimates import default_x, lay_out, plot_estimates

        uncertainty = Uncertainty(level, interval, replicates, seed)
        verb = verbs.Estimate(resolve(method), uncertainty, as_tuple(sum_over), unlinked)
        given, result = _given(keywords | {"x": x}, log), None
        has_options = verb != verbs.Estimate(resolve(METHOD))
        if finished.ESTIMATES.is_kind_of(self._data, given, has_options):
            (result, keys), options = finished.ESTIMATES.labelled(self._data), given
            methods = result.get("method", pd.Series("estimate", result.index))
            keys = keys.assign(method=pd.Categorical(methods, methods.dropna().unique().tolist()))
        else:
            strata, options = self._read(given, log, verb.sum_over)
            kept = group_keys(strata.keys, verb.kept(list(strata.keys.columns)))[1]
            if shares := verb.labels.get(UNLINKED):
                stratum = np.repeat(np.arange(len(kept)), len(shares))
                kept = tidy(kept, stratum, {UNLINKED: np.tile(shares, len(kept))})
            keys = _with_methods(kept, verb.methods)
        names = list(keys.columns)
        taken = [
            find_key(names, options[role], f"{role}=") for role in _ROLES[1:] if role in options
        ]
        free = [name for name in names if name not in taken] or names
        x = find_key(names, options.pop("x", default_x(keys[free])), "x=")
        facets = lay_out(keys, x, options)
        result = in_blocks(verb, strata) if result is None else result
        return plot_estimates(facets, keys[x], result, log)

    @takes_facets
    def bootstrap(
        self,
        method: Methods = METHOD,
        replicates: int = REPLICATES,
        seed: int | None = None,
        level: float = LEVEL,
        *,
        log: bool = False,
        **keywords: Any,
    ) -> FacetGrid:
        """Plot a histogram of the bootstrap replicates, with the estimate and its limits.

        A panel says how many replicates have no estimate, and how many lie far beyond the rest.

        Parameters
        ----------
        {method}
        {replicates}
        {seed}
        log : bool
            Use a log scale for the size.
        {rows}
        {col}
        {hue}

        Examples
        --------
        >>> ps.datasets.load("polyps").popsize.plot.bootstrap(seed=1).axes.size
        2
        """
        from popsize_accessor.plots.bootstrap import lay_out, plot_bootstrap

        uncertainty = Uncertainty(level, "bootstrap", replicates, seed)
        verb = verbs.Bootstrap(resolve(method), uncertainty)
        strata, options = self._read(keywords, log)
        facets = lay_out(_with_methods(strata.keys, verb.methods), options)
        draws = in_blocks(verb, strata)["estimate"].to_numpy().reshape(-1, replicates)
        result = in_blocks(verbs.Estimate(verb.methods, uncertainty), strata)
        return plot_bootstrap(facets, draws, result, level, log)

    @takes_facets
    def fit(
        self,
        method: Methods = MODEL,
        *,
        residuals: bool = True,
        log: bool = False,
        max_count: int = _MAX_COUNT,
        **keywords: Any,
    ) -> FacetGrid:
        """Plot the observed frequencies as bars and the expected ones as lines.

        Parameters
        ----------
        method : str, Estimator or list
            Likelihood methods, mixtures or the ratio regression.
        residuals : bool
            Show the Pearson residuals below each panel. Those beyond ±10 are drawn as triangles.
        max_count : int
            The highest count shown. A panel says how many units lie beyond.
        {rows}
        {col}
        {hue}

        Examples
        --------
        >>> ps.datasets.load("polyps").popsize.plot.fit("ratio_regression").axes.size
        2
        """
        from popsize_accessor.plots.fit import lay_out, plot_fit

        verb = verbs.Fitted(resolve(method))
        check_flag("residuals", residuals)
        check_whole("max_count", max_count, 1)
        strata, options = self._read(keywords, log)
        facets = lay_out(_with_methods(strata.keys, verb.methods), options)
        numbered = pd.DataFrame({"number": range(len(strata.keys))})
        fitted = in_blocks(verb, Strata(numbered, strata.table, strata.has_open_class))
        fits = [rows for _, rows in fitted.groupby(["number", "method"], sort=False)]
        return plot_fit(facets, fits, log, residuals, max_count)

    @takes_facets
    def cutoffs(
        self,
        method: Methods = ("ratio_regression", "chao_bunge"),
        cutoffs: Sequence[int] = range(3, _MAX_COUNT + 1),
        level: float = LEVEL,
        *,
        log: bool = False,
        **keywords: Any,
    ) -> FacetGrid:
        """Plot the estimate as the cutoff moves. One that drifts should not be trusted.

        Parameters
        ----------
        method : str, Estimator or list
            Methods that have the option ``cutoff``.
        cutoffs : sequence of int
            The cutoffs to try. Each panel stops at its largest count.
        {rows}
        {col}
        {hue}

        Examples
        --------
        >>> ps.datasets.load("butterflies").popsize.plot.cutoffs().ax.get_xlabel()
        'cutoff'
        """
        from popsize_accessor.plots.estimates import plot_cutoffs

        methods, tried = resolve(method), sorted(set(np.atleast_1d(cutoffs).tolist()))
        Uncertainty(level)
        check_whole("The number of cutoffs", len(tried), 1, 200)
        for one in methods:
            if "cutoff" not in [option.name for option in fields(one)]:
                raise OptionError(
                    f"{one.label} has no cutoff. Use ratio_regression, chao_bunge, ace or a "
                    "likelihood method."
                )
        strata, options = self._read(keywords, log)
        keys = _with_methods(strata.keys, methods)
        return plot_cutoffs(strata, keys, methods, tried, level, log, options)

    @takes_facets
    def extrapolation(
        self, effort: float | Sequence[float] = _MOST_EFFORT, level: float = LEVEL, **keywords: Any
    ) -> FacetGrid:
        """Plot the units that less or more effort would find, against the effort.

        A few strata of one column share a panel, so that they can be compared at equal effort.
        A finished result of ``extrapolate`` is drawn as it stands.

        Parameters
        ----------
        effort : float or list
            The curve runs from nothing to the largest of these multiples of the effort.
        {rows}
        {col}
        {hue}

        Examples
        --------
        >>> ps.datasets.load("polyps").popsize.plot.extrapolation().ax.get_ylabel()
        'units found'
        """
        from popsize_accessor.plots.extrapolation import lay_out, plot_extrapolation

        end = max(1, *Extrapolate.of(level, effort=effort).sizes)
        given, has_options = _given(keywords, False), (end, level) != (_MOST_EFFORT, LEVEL)
        if finished.CURVES.is_kind_of(self._data, given, has_options):
            result, stratum, keys = finished.CURVES.by_stratum(self._data)
            return plot_extrapolation(lay_out(keys, given), result, stratum, marks_points=True)
        efforts = np.union1d(end * np.linspace(0.01, 1, 60) ** 2, [1, min(2, end)])
        strata, options = self._read(dict(counting_occasions(cast(Rows, given))), False)
        facets = lay_out(strata.keys, options)
        result = in_blocks(Extrapolate.of(level, effort=efforts.tolist()), strata)
        stratum = np.repeat(np.arange(len(strata.keys)), len(efforts))
        return plot_extrapolation(facets, result, stratum, marks_points=False)

    @takes_facets
    def overlaps(self, *, max_patterns: int = 15, **keywords: Any) -> FacetGrid:
        """Plot the units on each combination of lists, as bars above a matrix of dots.

        The dots below a bar mark its lists, and each list's name carries its size.

        Parameters
        ----------
        max_patterns : int
            The most combinations in a panel. It says how many rarer ones are left out.
        {unit}
        {source}
        {history}
        {by}
        {col}

        Examples
        --------
        >>> len(ps.datasets.load("hepatitis_a_taiwan").popsize.plot.overlaps().ax.patches)
        7
        """
        from popsize_accessor.plots.overlaps import plot_overlaps

        check_whole("max_patterns", max_patterns, 1)
        strata, options = self._read(keywords, False)
        lists = overlaps_of(strata.table, "plot.overlaps").lists
        numbered = pd.DataFrame({"number": range(len(strata.keys))})
        table = OverlapTable()(Strata(numbered, strata.table))
        tables = [rows for _, rows in table.groupby("number")]
        return plot_overlaps(strata.keys, tables, lists, max_patterns, options)

    def _read(
        self, keywords: dict[str, Any], log: bool, sum_over: Sequence[Hashable] = ()
    ) -> tuple[Strata, dict[str, Any]]:
        """Tabulate by the row keywords, and return the others."""
        given = _given(keywords, log)
        rows = {name: given.pop(name) for name in list(given) if name in Rows.__annotations__}
        # As in seaborn, naming a column of the data in a role is enough to split by it. A table
        # without keywords and an array are split by everything already.
        is_series = hasattr(self._data, "to_frame")
        if "dim" not in rows and (is_series or rows.keys() & _SAY_WHAT_ROWS_ARE):
            by = GroupKeys.of(rows.get("by"))
            named = [getattr(key, "key", None) or getattr(key, "name", key) for key in by]
            named = [name for name in named if isinstance(name, Hashable)]
            roles = dict.fromkeys(given[role] for role in _ROLES if role in given)
            known = [*named, *(f"{name}_" for name in named), "method", "stratum"]
            known += [rows.get("period"), *([SAMPLE] if rows.get("layout") == IN_COLUMNS else [])]
            rows["by"] = by.extended(after=[name for name in roles if name not in known])
        return self._tabulate(cast(Rows, rows), sum_over), given


def _given(keywords: dict[str, Any], log: bool) -> dict[str, Any]:
    """The keywords that differ from their defaults in the signature."""
    check_flag("log", log)
    return {
        name: value
        for name, value in keywords.items()
        if value is not None and not (value is False and name in FLAGS)
    }


def _with_methods(keys: pd.DataFrame, methods: Sequence[Estimator]) -> pd.DataFrame:
    """Label a row per stratum and method, as results have them, with the methods in order."""
    labels = [method.label for method in methods]
    crossed = tidy_methods(keys, {label: (None, {}) for label in labels})
    return crossed.assign(method=pd.Categorical(crossed["method"], labels))
