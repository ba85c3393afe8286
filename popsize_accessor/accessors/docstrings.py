"""Complete the docstring of a verb, so that `help` explains every keyword in place.

A verb writes only what is its own. A line ``{name}`` stands for a keyword that it shares with
others, and ``{rows}`` for the row keywords that most calls need. All that it does not mention
follow the examples, under "Other Parameters".
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from inspect import cleandoc
from textwrap import fill

from popsize_accessor.keywords import ROW_KEYWORDS

_MOST_NEEDED = ("unit", "dim", "by", "count", "frequency", "incidence")
#: Row keywords that a verb has only if its docstring names them.
_ON_REQUEST = {"max_count"}

_OF_VERBS = {
    "method": (
        "str, Estimator or list",
        'A name such as ``"chao"``, a name with options such as ``"zelterman(order=2)"``, or an '
        "object such as ``ps.RatioRegression(cutoff=8)``.",
    ),
    "level": ("float", "The confidence level."),
    "interval": (
        '{"analytic", "bootstrap", "profile"}',
        "Log-normal limits from the standard error, percentiles of resampled tables, or for "
        "``loglinear`` the sizes that the likelihood does not reject.",
    ),
    "replicates": ("int", "The number of resampled tables per stratum."),
    "seed": (
        "int, optional",
        "Makes the bootstrap repeatable, whatever the row order or the other strata.",
    ),
    "sum_over": (
        "name or list, optional",
        "Stratum columns to add up over. A unit in several of the strata counts in each.",
    ),
    "unlinked": (
        "float or list, optional",
        "The share of records taken to have failed to link, such as 0.02. So many singletons are "
        "false, and ``observed`` is net of them. A list adds the stratum ``unlinked``.",
    ),
    "kernel": (
        '{"poisson", "geometric", "binomial"}',
        "The law under which the ratios are level. It sets the factor before f_{x+1} / f_x. With "
        "``incidence``, the binomial law takes the place of Poisson's.",
    ),
    "occasions": ("int, optional", "The most that a unit can be seen, for the binomial kernel."),
    "log": ("bool", "Use a log scale."),
}
_OF_GRIDS = {
    "col": (
        "name, optional",
        'The stratum column, or ``"method"``, with a column of panels for each label. Stratum '
        "columns without a role get panels of their own.",
    ),
    "row": ("name, optional", "The one with a row of panels for each label."),
    "hue": ("name, optional", "The one with a colour for each label."),
    "col_wrap": ("int, optional", "The most panels in a row."),
    "height": ("float, optional", "The height of a panel in inches."),
    "aspect": ("float, optional", "The width of a panel over its height."),
    "sharex": ('bool, "col" or "row", optional', "Whether panels have the same x axis."),
    "sharey": ('bool, "col" or "row", optional', "Whether panels have the same y axis."),
    "palette": ("str, list or dict, optional", "The colours of the labels in ``hue``."),
    "color": ("color, optional", "The one colour; or shades of it, if several are needed."),
    "legend": ("bool, optional", "False leaves out the legend."),
    "margin_titles": ("bool, optional", "Put the titles of the rows in the right margin."),
    "col_order": ("list, optional", "The labels of ``col`` that are drawn, in their order."),
    "row_order": ("list, optional", "The labels of ``row`` that are drawn, in their order."),
    "hue_order": ("list, optional", "The labels of ``hue`` that are drawn, in their order."),
    "max_panels": ("int, optional", "The most panels that are drawn, 100 by default."),
    "legend_out": ("bool, optional", "False puts the legend into the first panel."),
    "despine": ("bool, optional", "False keeps the top and right edges of the panels."),
    "subplot_kws": ("dict, optional", "Keywords for Matplotlib's subplots."),
    "gridspec_kws": ("dict, optional", "Keywords for Matplotlib's grid of them."),
}
FACET_KEYWORDS = tuple(_OF_GRIDS)
_PLACEHOLDER = re.compile(r"^\{(\w+)\}\n", re.MULTILINE)


def leading(verb: Callable[..., object]) -> list[str]:
    """The shared keywords that a verb's docstring names, in their order."""
    names = _PLACEHOLDER.findall(cleandoc(verb.__doc__ or ""))
    return [one for name in names for one in (_MOST_NEEDED if name == "rows" else [name])]


def row_keywords(first: Sequence[str], possible: Collection[str]) -> list[str]:
    """Of some row keywords, those that a verb shows. Its `leading` ones come ``first``."""
    names = [*first, *(name for name in ROW_KEYWORDS if name not in _ON_REQUEST)]
    return [name for name in dict.fromkeys(names) if name in possible]


def completed(verb: Callable[..., object], parameters: Sequence[str]) -> str:
    """Return the docstring of a verb, with an entry for each of these parameters."""

    def entries(placeholder: re.Match[str]) -> str:
        names = _MOST_NEEDED if placeholder[1] == "rows" else [placeholder[1]]
        return "".join(_entry(name) for name in names if name in parameters)

    # Python's option -OO removes docstrings.
    if verb.__doc__ is None:
        return ""
    text = _PLACEHOLDER.sub(entries, cleandoc(verb.__doc__))
    headings = re.findall(r"^(\w+(?:, \w+)*) : ", text, re.MULTILINE)
    explained = {name for heading in headings for name in heading.split(", ")}
    others = "".join(_entry(name) for name in parameters if name not in explained)
    return f"{text}\n\nOther Parameters\n----------------\n{others}" if others else text


@cache
def _entry(name: str) -> str:
    if (keyword := ROW_KEYWORDS.get(name)) is None:
        takes, text = (_OF_VERBS | _OF_GRIDS)[name]
    else:
        choices = ", ".join(f'"{choice}"' for choice in keyword.choices)
        takes = f"{{{choices}}}, optional" if choices else f"{keyword.kind.value}, optional"
        text = f"{keyword.help} {keyword.details}"
    return f"{name} : {takes}\n{fill(text, 96, initial_indent='    ', subsequent_indent='    ')}\n"
