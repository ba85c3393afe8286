"""The ``regress`` verb."""

from collections.abc import Hashable
from typing import Unpack

from popsize_accessor.accessors.front import Front
from popsize_accessor.accessors.keywords import takes_rows
from popsize_accessor.accessors.regress_fit import Regression
from popsize_accessor.estimators.registry import MODEL, Method
from popsize_accessor.regression.models import case_model
from popsize_accessor.regression.source import Source
from popsize_accessor.regression.study import Study
from popsize_accessor.tabulate.layout import Rows


class RegressVerb(Front):
    """Adds ``regress`` to the accessors of pandas and Dask."""

    @takes_rows
    def regress(
        self,
        formula: str,
        method: Method = MODEL,
        *,
        one_inflated: bool = False,
        exposure: Hashable | None = None,
        offset: Hashable | None = None,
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
        one_inflated : bool
            Short for that option of the first three methods.
        exposure : name, optional
            A column to which a unit's rate is proportional, such as its time at risk. Durations
            are taken in days.
        offset : name, optional
            The same on the log scale.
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
        model = case_model(method, one_inflated)
        given = {"exposure": exposure, "offset": offset}
        offsets = {role: name for role, name in given.items() if name is not None}
        source, parsed = Source.of(self._data, formula, list(offsets.values()), rows)
        return Regression(Study.fit(model, parsed, offsets, source))
