"""The ``regress`` verb."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING, Unpack

from popsize_accessor.accessors.accessor import Accessor, Table
from popsize_accessor.accessors.keywords import OF_MATRICES, takes_rows_except
from popsize_accessor.cleaning.checks.occasions import MODEL_IGNORES_OCCASIONS, TOO_HIGH_WITH_FEW
from popsize_accessor.errors import check_choice, warn
from popsize_accessor.estimators.likelihood.engine import OneInflated
from popsize_accessor.estimators.registry import MODEL, Method
from popsize_accessor.keywords import Rows

if TYPE_CHECKING:
    from popsize_accessor.accessors.regress.fit import Regression

COV_TYPES = ("nonrobust", "HC0")


class RegressVerb(Accessor[Table]):
    """Adds ``regress`` to the accessors of pandas and Dask."""

    @takes_rows_except(*OF_MATRICES)
    def regress(
        self,
        formula: str,
        method: Method = MODEL,
        *,
        one_inflated: OneInflated = False,
        exposure: Hashable | None = None,
        offset: Hashable | None = None,
        cov_type: str = COV_TYPES[0],
        **rows: Unpack[Rows],
    ) -> Regression:
        """Fit a model in which covariates decide how often a unit is seen.

        Dask input is counted at once, and only its covariate patterns come into memory.

        Parameters
        ----------
        formula : str
            Such as ``"visits ~ sex * bs(age, df=4)"``, in formulaic's notation. With ``unit`` or
            ``count``, leave out the left side. It can run Python code, so never pass text from
            someone that you do not trust.
        method : str or Estimator
            ``poisson``, ``geometric``, ``negative_binomial``, ``zelterman``,
            ``zelterman_modified``, ``chao`` or ``chao_one_inflated``.
        one_inflated : bool or "behavioural"
            Short for that option of the first three methods.
        exposure : name, optional
            A column to which a unit's rate is proportional, such as its time at risk. Durations
            are taken in days.
        offset : name, optional
            The same on the log scale.
        cov_type : {"nonrobust", "HC0"}
            ``"HC0"`` gives sandwich errors, which hold where the counts vary more or less than
            the model says. They change no estimate, and do not cure a wrong model's bias.
        {rows}

        Returns
        -------
        Regression
            One model per stratum of ``by``. ``missing`` also applies to the covariates.

        Examples
        --------
        >>> table = pd.DataFrame(
        ...     {"sex": list("fffmmm"), "visits": [1, 2, 3] * 2, "people": [90, 20, 4, 80, 40, 15]}
        ... )
        >>> fit = table.popsize.regress("visits ~ sex", frequency="people")
        >>> fit.estimate(by="sex")[["sex", "observed", "estimate"]].round()
          sex  observed  estimate
        0   f       114     311.0
        1   m       135     227.0
        """
        # Imported here, so that no other verb waits for them.
        from popsize_accessor.accessors.regress.fit import Regression
        from popsize_accessor.accessors.regress.rows import CovariateRows
        from popsize_accessor.regression.fits import Fits
        from popsize_accessor.regression.models import case_model

        check_choice("cov_type", cov_type, COV_TYPES)
        model = case_model(method, one_inflated)
        given = {"exposure": exposure, "offset": offset}
        offsets = {role: name for role, name in given.items() if name is not None}
        source, parsed = CovariateRows.of(self._data, formula, list(offsets.values()), rows)
        patterns = source.patterns(source.columns, warns=True)
        if patterns.table.is_incidence:
            warn(f"{MODEL_IGNORES_OCCASIONS} {TOO_HIGH_WITH_FEW}")
        return Regression(Fits.of(model, parsed, offsets, patterns, cov_type == "HC0"), source)
