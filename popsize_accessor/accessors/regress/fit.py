"""What ``regress`` returns: a fitted model, and its results as tidy frames."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, Never

import pandas as pd

from popsize_accessor.accessors.regress import frames
from popsize_accessor.accessors.regress.display import as_html, as_text
from popsize_accessor.accessors.regress.plot import RegressionPlots
from popsize_accessor.accessors.regress.rows import CovariateRows
from popsize_accessor.errors import OptionError, as_tuple, check_flag, check_level, unknown
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES, Uncertainty
from popsize_accessor.regression.fits import Fits


class Regression:
    """A covariate model for each stratum, as made by ``.popsize.regress``.

    Every frame starts with the stratum columns, and is a pandas frame also for Dask input.

    Examples
    --------
    >>> table = pd.DataFrame(
    ...     {"sex": list("fffmmm"), "visits": [1, 2, 3] * 2, "people": [90, 20, 4, 80, 40, 15]}
    ... )
    >>> fit = table.popsize.regress("visits ~ sex", frequency="people")
    >>> round(fit.estimate()["estimate"].item())
    538
    >>> fit.coefficients()["term"].tolist()
    ['Intercept', 'sex[T.m]']
    >>> fit.influence()["contribution"].round(1).tolist()
    [2.7, 2.7, 2.7, 1.7, 1.7, 1.7]
    >>> plain = table.popsize.regress("visits ~ 1", frequency="people")
    >>> fit.lr_test(plain)["p_value"].round(4).item()
    0.0009
    """

    def __init__(self, fits: Fits, source: CovariateRows) -> None:
        self._fits, self._source = fits, source

    def estimate(
        self,
        by: Any = None,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        **others: Never,
    ) -> pd.DataFrame:
        """Estimate the population of each stratum, or of its subgroups.

        Parameters
        ----------
        by : name, Series or list, optional
            The subgroups. For one that is not a covariate, the rows are counted again.
        level, interval, replicates, seed
            As in ``.popsize.estimate``. The bootstrap fits the model again to each replicate.
        sum_over : name or list, optional
            Stratum or subgroup columns to add up over, allowing for their covariance.

        Returns
        -------
        The columns of ``.popsize.estimate``. `summary` explains a status other than ``ok``.
        """
        for name in others:
            raise unknown("keyword", name, ["by", *Uncertainty.__annotations__, "sum_over"])
        how = Uncertainty(level, interval, replicates, seed)
        return frames.estimate(self._fits, self._source, as_tuple(by), how, as_tuple(sum_over))

    def coefficients(self, level: float = LEVEL) -> pd.DataFrame:
        """List the coefficients, with Wald tests and intervals.

        They are effects on the log of the mean count, or for the Chao and Zelterman methods on
        the log odds of the higher count. Either way, their exponentials are rate ratios.

        Returns
        -------
        A row per term, with ``term``, ``estimate``, ``std_error``, ``z``, ``p_value``,
        ``conf_low``, ``conf_high`` and ``status``. The negative binomial adds ``dispersion``, the
        α in a variance of μ + αμ².
        """
        check_level(level)
        return frames.coefficients(self._fits, level)

    def summary(self) -> pd.DataFrame:
        """Say how well each stratum's model fits, or why there is none.

        Returns
        -------
        A row per stratum, with ``method``, ``observed``, ``left_out`` (units with a missing
        covariate), ``parameters``, ``log_lik``, ``aic``, ``bic``, the test of the marginal
        frequencies (``chi2``, ``df``, ``p_value``), ``status`` and ``message``.
        """
        return frames.summary(self._fits)

    def fitted(self) -> pd.DataFrame:
        """Set the marginal frequencies beside those expected, as ``.popsize.fitted`` does."""
        return frames.fitted(self._fits)

    def influence(self, collapse: bool = False) -> pd.DataFrame:
        """Show what each unit adds to its stratum's estimate, and the change without it.

        Parameters
        ----------
        collapse : bool
            Give one row to all units with the same covariates and count. Otherwise there is a row
            per unit of a register, or per observed row of other input, with the input's index.

        Returns
        -------
        The covariates, ``count``, ``frequency`` (the units in the row), and for one such unit its
        ``contribution`` (itself and the hidden units that it stands for) and the ``change`` in
        the estimate without it, which is negative if the estimate falls. The change is ``exact``
        where the model was fitted again, and else that of one Newton step. The ``status`` is
        ``no_estimate_without`` where the unit alone keeps the estimate finite.
        """
        check_flag("collapse", collapse)
        return frames.influence(self._fits, self._source, collapse)

    def lr_test(self, other: Regression) -> pd.DataFrame:
        """Test the smaller of two nested models against the larger, by their likelihood ratio.

        Both must be fitted to the same units. The Poisson and the geometric are special cases of
        the negative binomial.

        Returns
        -------
        A row per stratum, with ``lr``, ``df``, ``p_value`` and ``status``.
        """
        if not isinstance(other, Regression):
            raise OptionError(f"lr_test takes another fit, not a {type(other).__name__}.")
        return frames.lr_test((self._fits, self._source), (other._fits, other._source))

    @property
    def plot(self) -> RegressionPlots:
        """Plots of the subgroup estimates and of the marginal fit."""
        return RegressionPlots(self._fits, self.estimate)

    def __repr__(self) -> str:
        return as_text(self._fits, self.estimate())

    def _repr_html_(self) -> str:
        return as_html(self._fits, self.estimate())
