"""What every verb and plot does with the row keywords: document, check and normalise them."""

from collections.abc import Callable, KeysView, ValuesView
from functools import wraps
from inspect import cleandoc, signature
from textwrap import fill
from typing import TypeVar, cast

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from popsize_accessor.errors import OptionError
from popsize_accessor.keywords import ROW_KEYWORDS, check_keywords
from popsize_accessor.keywords.declaration import PYTHON_ONLY, Keyword, Kind

_Function = TypeVar("_Function", bound=Callable[..., object])

_KINDS = {name: keyword.kind for name, keyword in ROW_KEYWORDS.items()} | {"sum_over": Kind.NAMES}
_Array = pd.Index | np.ndarray | ExtensionArray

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


def _documented(name: str, keyword: Keyword) -> str:
    choices = ", ".join(f'"{choice}"' for choice in keyword.choices)
    takes = f"{{{choices}}}" if choices else keyword.kind.value
    text = f"{keyword.help} {keyword.details}"
    return f"{name} : {takes}, optional\n" + fill(
        text, 96, initial_indent="    ", subsequent_indent="    "
    )


_ROWS = "\n".join(
    _documented(name, keyword)
    for name, keyword in sorted(
        ROW_KEYWORDS.items(), key=lambda item: item[1].section == PYTHON_ONLY
    )
)


def takes_rows(verb: _Function) -> _Function:
    """Fill ``{rows}`` in a docstring, refuse unknown keywords, and take arrays as lists."""
    return _checked(verb, ())


def takes_facets(plot: _Function) -> _Function:
    """Like `takes_rows`, for a plot, which takes the keywords of a grid too: ``{facets}``."""
    return _checked(plot, _FACET_KEYWORDS)


def _checked(verb: _Function, further: tuple[str, ...]) -> _Function:
    parameters = signature(verb).parameters.values()
    names = [parameter.name for parameter in parameters if parameter.kind != parameter.VAR_KEYWORD]
    of_verb = [*names[1:], *further]

    @wraps(verb)
    def checked(*args: object, **keywords: object) -> object:
        check_keywords(keywords, of_verb)
        # Surplus arguments are passed on, for Python to refuse.
        args = (*map(_normalised, names, args), *args[len(names) :])
        return verb(*args, **{name: _normalised(name, value) for name, value in keywords.items()})

    text = cleandoc(verb.__doc__ or "").replace("{facets}", _FACETS + "\n{rows}")
    checked.__doc__ = text.replace("{rows}", _ROWS)
    return cast(_Function, checked)


def _normalised(name: str, value: object) -> object:
    """Make a list of an Index, array, range or view of a dict, if the keyword takes a list."""
    kind = _KINDS.get(name)
    if kind not in (Kind.NAMES, Kind.VALUES):
        return value
    if isinstance(value, range | KeysView | ValuesView):
        return list(value)
    if isinstance(value, _Array) and value.ndim == 1:
        items = pd.Index(value)
        # Names that repeat are the contents of a column, which no message should quote.
        if kind is Kind.VALUES or items.is_unique:
            return items.tolist()
    if name in ("unit", "occasion", "history") and isinstance(
        value, _Array | pd.Series | pd.DataFrame
    ):
        raise OptionError(
            "unit=, occasion=, source=, history=, count=, frequency= and censored= take column "
            f"names, not a {type(value).__name__}."
        )
    return value
