"""The row keywords that every verb shares: their documentation, and the check on their names."""

from collections.abc import Callable
from functools import wraps
from inspect import cleandoc, signature
from typing import Any, TypeVar, cast

from popsize_accessor.keywords import check_keywords

_Function = TypeVar("_Function", bound=Callable[..., Any])

_ROWS = """\
unit : name or list, optional
    The identifier, where a row is one identification.
occasion : name or list, optional
    With ``unit``: rows on the same occasion count once.
count : name, optional
    How often the row's unit was seen. With ``unit``, the counts of a unit are added up.
frequency : name, optional
    With ``count``: how many units were seen that often.
censored : name, optional
    A true-or-false column that marks a count as "this many or more".
by : name, Series, pd.Grouper or list, optional
    The strata. In a table with ``count`` and ``frequency`` columns, all other columns by default.
source : name, optional
    With ``unit``: the list that each record is on, where there are several.
history : name or list, optional
    A column of capture histories such as ``"01101"``, or a 0/1 column for each occasion or list.
layout : {"samples_in_columns", "samples_in_rows", "frequencies"}, optional
    A matrix of species by samples, or a table whose columns ``1``, ``2``, ``3+`` are frequencies.
date, period, year_start, date_order : optional
    The column of dates (or those of year, month and day), and the ``"year"``, ``"quarter"`` or
    ``"month"`` that becomes the first stratum column. A year may start in another month.
missing_unit : list, optional
    Identifiers that stand for an unknown unit, such as ``["0"]``. Their rows are left out.
missing : {"raise", "drop"}
    What to do with rows that lack a unit, count or frequency. Rows from ``ps.read`` are dropped.
drop_duplicates, ignore_case, keep_totals : bool, optional
    Leave out exact duplicates; join identifiers, and labels, that differ only in letter case; keep
    strata of a frequency table that look like sums of others.
columns, recode, keep, episode_days, bands, one_stratum : optional
    The case definition, as in a pipeline file.
dim, occasion_dim : name, optional
    For xarray: the dimension of the units, and that of the occasions in capture histories."""


_FACETS = """\
col, row, hue : name, optional
    The stratum column, or ``"method"``, for the columns, rows and colours of the grid. Stratum
    columns without a role get panels of their own.
col_wrap, height, aspect, sharex, sharey, palette, col_order, row_order, hue_order : optional
    As in `seaborn.FacetGrid`.
max_panels : int
    The most panels that are drawn, 100 by default."""
_FACET_KEYWORDS = (
    *("col", "row", "hue", "col_wrap", "height", "aspect", "sharex", "sharey", "palette"),
    *("col_order", "row_order", "hue_order", "max_panels"),
    *("legend_out", "despine", "subplot_kws", "gridspec_kws"),
)


def takes_rows(verb: _Function) -> _Function:
    """Fill ``{rows}`` in a docstring, and answer a misspelt keyword with the nearest one."""
    return _checked(verb, ())


def takes_facets(plot: _Function) -> _Function:
    """Like `takes_rows`, for a plot, which takes the keywords of a grid too: ``{facets}``."""
    return _checked(plot, _FACET_KEYWORDS)


def _checked(verb: _Function, further: tuple[str, ...]) -> _Function:
    parameters = list(signature(verb).parameters.values())[1:]
    own = [*(one.name for one in parameters if one.kind is not one.VAR_KEYWORD), *further]

    @wraps(verb)
    def checked(*args: Any, **keywords: Any) -> Any:
        check_keywords({name: value for name, value in keywords.items() if name not in own}, own)
        return verb(*args, **keywords)

    text = cleandoc(verb.__doc__ or "").replace("{facets}", _FACETS + "\n{rows}")
    checked.__doc__ = text.replace("{rows}", _ROWS)
    return cast(_Function, checked)
