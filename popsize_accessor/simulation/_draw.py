"""From settings to tidy frames."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import tidy_methods
from popsize_accessor.accessors.verbs import Frequencies
from popsize_accessor.errors import OptionError, check_whole, unknown
from popsize_accessor.estimators.registry import Methods, resolve
from popsize_accessor.inference.estimates import run
from popsize_accessor.simulation._summary import RUN, SETTING, TRUE_SIZE, summarize
from popsize_accessor.simulation._tables import LARGEST_SIZE, draw_table, expected_table
from popsize_accessor.simulation.distributions import Distribution, check_distribution
from popsize_accessor.tabulate.strata import Strata

Settings = Distribution | Sequence[Distribution] | Mapping[Any, Distribution]

RUNS = 1000
_OPTIONS = ("level", "interval", "replicates")


def draw(
    setting: Settings, size: int | Sequence[int], *, runs: int = RUNS, seed: int | None = None
) -> pd.DataFrame:
    """Draw synthetic frequency tables from populations of known size.

    Parameters
    ----------
    setting : Distribution, or a list or dict of them
        How often units are seen. The keys of a dict label the settings.
    size : int or list of int
        The true size, up to 10^12. Each setting is drawn at each size.
    runs : int
        The number of tables for each setting and size.
    seed : int, optional
        With a seed, a table is the same whatever other settings, sizes and runs are asked for.

    Returns
    -------
    DataFrame
        ``setting``, ``true_size``, ``run``, ``count`` and ``frequency``, ready for ``.popsize``.
        A run in which no unit was seen keeps one row, with a frequency of 0.

    Examples
    --------
    >>> tables = ps.simulation.draw(ps.simulation.Poisson(1), 500, runs=3, seed=0)
    >>> tables.popsize.estimate()[["setting", "true_size", "run", "status"]]
               setting  true_size  run status
    0  Poisson(mean=1)        500    0     ok
    1  Poisson(mean=1)        500    1     ok
    2  Poisson(mean=1)        500    2     ok
    """
    labels, distributions = _labelled(setting)
    sizes = _sizes(size)
    check_whole("runs", runs, 1)
    if seed is not None:
        check_whole("seed", seed, 0)
    keys = pd.DataFrame(
        {
            SETTING: labels.repeat(len(sizes) * runs),
            TRUE_SIZE: np.tile(np.repeat(sizes, runs), len(labels)),
            RUN: np.tile(np.arange(runs), len(labels) * len(sizes)),
        }
    )
    populations = [(distribution, size) for distribution in distributions for size in sizes]
    table = draw_table(populations, runs, None if seed is None else int(seed))
    return Frequencies()(Strata(keys, table))


def evaluate(
    setting: Settings,
    size: int | Sequence[int],
    method: Methods,
    *,
    runs: int = RUNS,
    seed: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Draw tables, estimate their size with each method, and summarize how the methods did.

    Parameters
    ----------
    setting, size, runs, seed
        As in `draw`. The seed also serves the bootstrap.
    method : str, Estimator, or a list of them
        As in ``estimate``. Every method gets the same tables. A method that pools strata pools
        the runs of one setting and size, as if they were districts that are all alike.
    **options
        ``level``, ``interval`` and ``replicates``, as in ``estimate``.

    Returns
    -------
    DataFrame
        One row per setting, size and method, with the columns of `summarize`.

    Examples
    --------
    >>> unequal = ps.simulation.NegativeBinomial(mean=1, shape=2)
    >>> result = ps.simulation.evaluate(unequal, 1000, ["chao", "zelterman"], seed=0)
    >>> result[["method", "relative_bias", "failures"]].round(1)
          method  relative_bias  failures
    0       chao           -0.1         0
    1  zelterman           -0.1         0
    """
    methods = resolve(method)
    for name in options:
        if name not in _OPTIONS:
            raise unknown("keyword", name, _OPTIONS)
    tables: Any = draw(setting, size, runs=runs, seed=seed)
    if options.get("interval") == "bootstrap":
        options["seed"] = seed
    parts = [tables]
    if any(estimator.pools_within is not None for estimator in methods):
        # Otherwise one setting would borrow from the others that happen to be in the call.
        parts = [part for _, part in tables.groupby([SETTING, TRUE_SIZE], observed=True)]
    return summarize(pd.concat(part.popsize.estimate(method=methods, **options) for part in parts))


def large_sample_bias(
    setting: Settings, method: Methods = ("chao", "zelterman", "zelterman_modified", "poisson")
) -> pd.DataFrame:
    """Find the bias that remains however large the population is.

    Each method is applied to the expected frequencies, so nothing is random.

    Parameters
    ----------
    setting : Distribution, or a list or dict of them
        As in `draw`.
    method : str, Estimator, or a list of them
        As in ``estimate``.

    Returns
    -------
    DataFrame
        ``setting``, ``method``, ``relative_bias`` (the limit of estimate / true size − 1) and
        ``status``.

    Examples
    --------
    >>> two_groups = ps.simulation.Mixture([0.5, 5])
    >>> ps.simulation.large_sample_bias(two_groups, ["chao", "zelterman"]).round(3).iloc[:, 1:]
          method  relative_bias status
    0       chao         -0.129     ok
    1  zelterman          0.131     ok
    """
    labels, distributions = _labelled(setting)
    table = expected_table(distributions)
    parts: dict[str, Any] = {}
    for estimator in resolve(method):
        if estimator.pools_within is not None:
            raise OptionError(f"{estimator.label} pools strata, so one setting has no limit.")
        fit, status = run(estimator, table, point_only=True)
        bias = (table.n + fit.hidden) / LARGEST_SIZE - 1
        parts[estimator.label] = None, {"relative_bias": bias, "status": status}
    return tidy_methods(pd.DataFrame({SETTING: labels}), parts)


def _labelled(setting: Any) -> tuple[pd.Index, list[Distribution]]:
    """Return the labels and the distributions. Text labels keep their order through a sort."""
    if not isinstance(setting, Mapping):
        listed = setting if isinstance(setting, list | tuple) else [setting]
        setting = {repr(check_distribution(item)): item for item in listed}
    if not setting:
        raise OptionError("Give at least one setting, such as ps.simulation.Poisson(mean=1).")
    labels = pd.Index(list(setting), tupleize_cols=False)
    if all(isinstance(label, str) for label in setting):
        labels = pd.CategoricalIndex(labels, categories=labels)
    return labels, [check_distribution(item) for item in setting.values()]


def _sizes(size: Any) -> list[int]:
    listed = list(size) if isinstance(size, Iterable) and not isinstance(size, str) else [size]
    if not listed:
        raise OptionError("Give at least one size.")
    whole = [int(n) if isinstance(n, float) and n.is_integer() else n for n in listed]
    for n in whole:
        check_whole("size", n, 1, LARGEST_SIZE)
    return sorted(set(map(int, whole)))
