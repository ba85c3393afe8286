"""The row keywords that every verb shares: their documentation, and the check on their names."""

from collections.abc import Callable
from functools import wraps
from inspect import cleandoc, signature
from typing import Any, TypeVar, cast

from popsize_accessor.tabulate.layout import check_keywords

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
missing : {"raise", "drop"}
    What to do with rows that lack a unit, count or frequency.
dim, occasion_dim : name, optional
    For xarray: the dimension of the units, and that of the occasions in capture histories."""


def takes_rows(verb: _Function) -> _Function:
    """Fill ``{rows}`` in a docstring, and answer a misspelt keyword with the nearest one."""
    parameters = list(signature(verb).parameters.values())[1:]
    own = [one.name for one in parameters if one.kind is not one.VAR_KEYWORD]

    @wraps(verb)
    def checked(*args: Any, **keywords: Any) -> Any:
        check_keywords({name: value for name, value in keywords.items() if name not in own}, own)
        return verb(*args, **keywords)

    checked.__doc__ = cleandoc(verb.__doc__ or "").replace("{rows}", _ROWS)
    return cast(_Function, checked)
