"""Stratum labels as a reader wants to see them."""

import textwrap
from collections.abc import Hashable
from numbers import Real
from typing import Any

import pandas as pd

MISSING = "(missing)"
_YEARS = (1500, 2200)


def spell(value: Any) -> str:
    """Write a label without ``.0`` or a time of midnight."""
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return MISSING
    if isinstance(value, pd.Timestamp) and value == value.normalize():
        return value.strftime("%Y-%m-%d")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return " ".join(str(value).split()) or "(blank)"


def describe(name: Hashable, value: Any) -> str:
    """Write a label, with its column's name where it would not speak for itself."""
    text = spell(value)
    is_year = text.isdecimal() and _YEARS[0] <= int(text) <= _YEARS[1]
    is_bare = isinstance(value, Real) or text.isdecimal()
    return f"{name} {text}" if text == MISSING or (is_bare and not is_year) else text


def wrapped(text: str, width: int, lines: int = 3) -> str:
    """Break a long label into lines, and cut the middle out of one that is still too long."""
    parts = textwrap.wrap(text, max(width, 8))
    return "\n".join(parts if len(parts) <= lines else [*parts[: lines - 1], "…" + parts[-1]])
