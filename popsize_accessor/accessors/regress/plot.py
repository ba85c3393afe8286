"""``fit.plot`` for covariate models."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from popsize_accessor.accessors.docstrings import FACET_KEYWORDS
from popsize_accessor.accessors.plot import _MAX_COUNT, _ROLES, _with_methods
from popsize_accessor.errors import as_tuple, check_flag, check_whole, unknown
from popsize_accessor.inference.estimates import LEVEL
from popsize_accessor.inference.uncertainty import INTERVAL, REPLICATES
from popsize_accessor.regression import marginal
from popsize_accessor.regression.fits import Fits
from popsize_accessor.tabulate.strata import find_key

if TYPE_CHECKING:
    from seaborn import FacetGrid


class RegressionPlots:
    """Plots of a covariate model. They take the grid keywords of ``.popsize.plot``."""

    def __init__(self, fits: Fits, estimate: Callable[..., pd.DataFrame]) -> None:
        self._fits, self._estimate = fits, estimate

    def estimates(
        self,
        by: Any = None,
        level: float = LEVEL,
        interval: str = INTERVAL,
        replicates: int = REPLICATES,
        seed: int | None = None,
        sum_over: Hashable | Sequence[Hashable] | None = None,
        *,
        x: Hashable | None = None,
        log: bool = False,
        **grid: Any,
    ) -> FacetGrid:
        """Plot the estimates of subgroups with their intervals, above the numbers observed.

        Parameters
        ----------
        by, level, interval, replicates, seed, sum_over
            As in ``estimate``. A column in ``x``, ``col``, ``row`` or ``hue`` is a subgroup too.
        x : name, optional
            The column along the axis. By default, the first subgroup column without another role.
        log : bool
            Use a log scale.

        Examples
        --------
        >>> table = pd.DataFrame({"sex": list("ffmm"), "y": [1, 2, 1, 2], "n": [90, 20, 80, 40]})
        >>> table.popsize.regress("y ~ sex", frequency="n").plot.estimates("sex").ax.get_xlabel()
        'sex'
        """
        from popsize_accessor.plots.estimates import lay_out, plot_estimates

        options = _options(grid, log)
        roles = [role for role in (options | {"x": x}).items() if role[0] in _ROLES]
        strata = list(self._fits.patterns.keys.columns)
        known = [None, "method", *(f"{name}_" for name in strata)]
        by = [*as_tuple(by), *(name for _, name in roles if name not in known)]
        result = self._estimate(by, level, interval, replicates, seed, sum_over)
        keys = result.loc[:, :"method"]  # type: ignore[misc]
        names = list(keys.columns)
        if x is None:
            taken = [find_key(names, name, f"{role}=") for role, name in roles if name is not None]
            ordered = [*names[len(strata) : -1], *names]
            x = next((name for name in ordered if name not in taken), "method")
        x = find_key(names, x, "x=")
        return plot_estimates(lay_out(keys, x, options), keys[x], result, log)

    def fit(
        self, *, residuals: bool = True, log: bool = False, max_count: int = _MAX_COUNT, **grid: Any
    ) -> FacetGrid:
        """Plot the marginal frequencies as bars, and those that the model expects as a line.

        Parameters
        ----------
        residuals, log, max_count
            As in ``.popsize.plot.fit``.

        Examples
        --------
        >>> table = pd.DataFrame({"sex": list("ffmm"), "y": [1, 2, 1, 3], "n": [90, 20, 80, 9]})
        >>> table.popsize.regress("y ~ sex", frequency="n").plot.fit().ax.get_ylabel()
        'units'
        """
        from popsize_accessor.plots.fit import lay_out, plot_fit

        check_flag("residuals", residuals)
        check_whole("max_count", max_count, 1)
        keys = _with_methods(self._fits.patterns.keys, [self._fits.model.method])
        facets = lay_out(keys, _options(grid, log))
        fits = [pd.DataFrame(marginal.fitted(fit)) for fit in self._fits.strata]
        return plot_fit(facets, fits, log, residuals, max_count)


def _options(grid: dict[str, Any], log: bool) -> dict[str, Any]:
    check_flag("log", log)
    for name in grid.keys() - FACET_KEYWORDS:
        raise unknown("keyword", name, FACET_KEYWORDS)
    return {name: value for name, value in grid.items() if value is not None}
