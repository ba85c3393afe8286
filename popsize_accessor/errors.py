"""The errors that users see, and the checks on options that raise them."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any

_MOST_LISTED = 20


class PopsizeError(ValueError):
    """A mistake in the call or in the data."""


class OptionError(PopsizeError):
    """A keyword, column name, method or option that cannot be used."""


class DataError(PopsizeError):
    """Values that cannot be counted."""


class PopsizeWarning(UserWarning):
    """Input that can be counted, but is probably not what was meant."""


class ReadingWarning(PopsizeWarning):
    """`read` left rows out, or made an assumption that can change an estimate."""


def warn(message: str) -> None:
    """Issue a `PopsizeWarning`, also from a worker of a cluster."""
    # A worker passes a warning on to the user only if it is sent through `distributed`.
    issue = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
    issue(message, PopsizeWarning, stacklevel=2)


def unknown(
    kind: str, given: object, known: Iterable[object], listed: Iterable[str] | None = None
) -> OptionError:
    """Build the error for an unknown name, with the nearest known one.

    It offers the first few known names, or else all that are ``listed``.
    """
    names = [str(name) for name in known]
    folded = {name.strip().casefold(): name for name in names}
    near = get_close_matches(str(given).strip().casefold(), folded, n=1)
    hint = f" Did you mean {folded[near[0]]!r}?" if near else ""
    if listed is None:
        listed = names if len(names) <= _MOST_LISTED else [*names[:_MOST_LISTED], "..."]
    choices = f"Choose from: {', '.join(listed)}." if names else "There are none to choose from."
    return OptionError(f"Unknown {kind} {given!r}.{hint} {choices}")


def check_choice(name: str, value: object, choices: Iterable[object]) -> None:
    """Require one of a fixed set of values."""
    choices = list(choices)
    if value not in choices:
        raise unknown(name, value, choices)


def check_whole(name: str, value: Any, least: int, most: int | None = None) -> None:
    """Require a whole number within limits."""
    whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not whole or int(value) < least or (most is not None and int(value) > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise OptionError(f"{name} must be a whole number {span}, not {value!r}.")


def check_number(name: str, value: Any, least: float, most: float) -> None:
    """Require a number within limits."""
    if not isinstance(value, Real) or isinstance(value, bool) or not least <= float(value) <= most:
        raise OptionError(f"{name} must be a number from {least:,} to {most:,}, not {value!r}.")


def check_flag(name: str, value: object) -> None:
    """Require True or False."""
    if not isinstance(value, bool):
        raise OptionError(f"{name} must be True or False, not {value!r}.")


def check_level(level: Any) -> None:
    """Require a confidence level."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise OptionError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")


def as_tuple(value: Any) -> tuple[Any, ...]:
    """Read a keyword that takes nothing, one item or a list of items."""
    if value is None:
        return ()
    return tuple(value) if isinstance(value, list | tuple) else (value,)
