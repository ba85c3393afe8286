"""What every verb and plot does with the row keywords: show, check and normalise them."""

from __future__ import annotations

from collections.abc import Callable, Collection, KeysView, ValuesView
from dataclasses import dataclass
from functools import wraps
from inspect import Parameter, Signature, getattr_static, signature
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from popsize_accessor.accessors import docstrings
from popsize_accessor.errors import OptionError, as_tuple, unknown
from popsize_accessor.keywords import ROW_KEYWORDS
from popsize_accessor.keywords.declaration import Kind
from popsize_accessor.keywords.rows import FRAME_KEYWORDS

_Function = TypeVar("_Function", bound=Callable[..., object])

OF_MATRICES = ("layout", "metadata", "incidence")
_KINDS = {name: keyword.kind for name, keyword in ROW_KEYWORDS.items()} | {"sum_over": Kind.NAMES}
_Array = pd.Index | np.ndarray | ExtensionArray


def takes_rows(verb: _Function) -> _Function:
    """Put the row keywords into a verb's signature and docstring, and refuse unknown ones."""
    return cast(_Function, _Declared(verb).wrapped(FRAME_KEYWORDS))


def takes_rows_except(*names: str) -> Callable[[_Function], _Function]:
    """Like `takes_rows`, for a verb to which some of them do not apply."""

    def decorate(verb: _Function) -> _Function:
        return cast(_Function, _Declared(verb, names).wrapped(FRAME_KEYWORDS))

    return decorate


def takes_facets(plot: _Function) -> _Function:
    """Like `takes_rows`, for a plot, which takes the keywords of a grid too."""
    return cast(_Function, _Declared(plot, (), docstrings.FACET_KEYWORDS).wrapped(FRAME_KEYWORDS))


def for_container(cls: type, keywords: Collection[str], table: type) -> type:
    """Make the verbs of a class show these row keywords, and return this type of table."""
    for name in dir(cls):
        if declared := getattr(getattr_static(cls, name, None), "_declared", None):
            setattr(cls, name, declared.wrapped(keywords, table))
    return cls


@dataclass(frozen=True)
class _Declared:
    """A verb as it is written, with ``**rows``."""

    verb: Callable[..., object]
    without: Collection[str] = ()
    of_grid: tuple[str, ...] = ()

    def wrapped(self, keywords: Collection[str], table: type = pd.DataFrame) -> Callable[..., Any]:
        """Return the verb as users of one kind of container see it."""
        verb, written = self.verb, signature(self.verb)
        own = [one for one in written.parameters.values() if one.kind != one.VAR_KEYWORD]
        names = [parameter.name for parameter in own]
        known = [*names[1:], *self.of_grid]
        leading = docstrings.leading(verb)
        rows = docstrings.row_keywords(leading, {*keywords} - {*self.without, *names})

        @wraps(verb)
        def checked(accessor: Any, /, *args: object, **given: object) -> object:
            for name in given.keys() - {*known, *ROW_KEYWORDS}:
                listed = known if self.of_grid else [*known, *rows]
                raise unknown("keyword", name, [*known, *ROW_KEYWORDS], listed)
            # Surplus arguments are passed on, for Python to refuse.
            args = (*map(_normalised, names[1:], args), *args[len(names) - 1 :])
            given = {name: _normalised(name, value) for name, value in given.items()}
            if accessor._groups is not None:
                given["by"] = accessor._groups.extended(after=as_tuple(given.get("by")))
            return verb(accessor, *args, **given)

        lead = [name for name in rows if name in leading]
        added = dict.fromkeys([*lead, *self.of_grid, *rows])
        returns = table if written.return_annotation == "Table" else written.return_annotation
        shown = Signature([*own, *map(_parameter, added)], return_annotation=returns)
        checked.__doc__ = docstrings.completed(verb, list(shown.parameters)[1:])
        checked.__annotations__ = verb.__annotations__ | {"return": returns}
        vars(checked).update(__signature__=shown, _declared=self)
        return checked


def _parameter(name: str) -> Parameter:
    default = False if _KINDS.get(name) is Kind.FLAG else None
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default)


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
