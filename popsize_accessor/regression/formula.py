"""Read a formula and find its columns, without evaluating any of it.

Each column gets a plain alias before formulaic or Python sees the text. So a column may have any
name, such as ``class``, ``days >5``, ``log`` or one that Python would respell.
"""

from __future__ import annotations

import ast
import keyword
import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError, unknown

#: Names that a formula may use besides those that formulaic brings.
CONTEXT = {
    **{"pd": pd, "sqrt": np.sqrt, "log1p": np.log1p, "abs": np.abs},
    **{function.__name__: function for function in (int, float, str, range, round, min, max)},
}

#: Functions whose value for one unit does not depend on the other units.
ARITHMETIC = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")
UNITWISE = (*ARITHMETIC, *(f"np.{name}" for name in ARITHMETIC), "I", "C")
CONTRASTS = ("Treatment", "contr.treatment", "Sum", "contr.sum")

_MODULES = ("np", "pd", "contr")
_STRING = r"""(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')"""
_TOKEN = re.compile(
    rf"`(?P<quoted>[^`]*)`|Q\(\s*(?P<q>{_STRING})\s*\)|{_STRING}"
    r"|(?P<word>(?:[\w.]|[^\0-\x7f\s])+)(?=\s*(?P<next>\(|=(?!=))?)"
)
_NUMBER = re.compile(r"[\d.][\d._]*([eE]\d*)?")
_ALIAS = re.compile(r"_column_\d+_")


class UnknownFunction(OptionError):
    """A formula calls a function that is not on offer."""


@dataclass(frozen=True)
class Factor:
    """One part of a term, by its name in results. A number has no ``code``."""

    name: str
    code: ast.expr | None = field(default=None, compare=False)
    columns: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class Formula:
    """``response ~ terms``. ``aliases`` has the column behind each name in the factors' code."""

    text: str
    response: Hashable | None
    terms: tuple[tuple[Factor, ...], ...]
    aliases: Aliases = field(compare=False, repr=False)

    @classmethod
    def read(cls, text: str, columns: Collection[Hashable] | None = None) -> Formula:
        """Parse a formula. Without ``columns``, any name is taken for one."""
        aliases = Aliases(text, columns)
        left, right = _sides(text, aliases)
        response = None if left is None else _factor(left, aliases).columns[0]
        parts = [part for term in right for part in term.factors]
        others = (part.expr for part in parts if part.eval_method.value != "lookup")
        taken = {"Intercept", "1", *map(aliases.spelled, others)}
        terms = tuple(tuple(_factor(one, aliases, taken) for one in term.factors) for term in right)
        formula = cls(text.strip(), response, terms, aliases)
        if response in formula.covariates:
            raise OptionError(f"The count {response!r} cannot also be a covariate.")
        return formula

    @property
    def factors(self) -> list[Factor]:
        """The distinct factors of all terms."""
        return list(dict.fromkeys(factor for term in self.terms for factor in term))

    @property
    def covariates(self) -> tuple[Any, ...]:
        """The columns on the right side."""
        return tuple(dict.fromkeys(name for factor in self.factors for name in factor.columns))

    @property
    def is_unitwise(self) -> bool:
        """Whether no term looks at more than one unit."""
        nodes = (node for factor in self.factors if factor.code for node in ast.walk(factor.code))
        calls = {ast.unparse(node.func) for node in nodes if isinstance(node, ast.Call)}
        return calls <= {*UNITWISE, *CONTRASTS}


class Aliases:
    """A formula's ``text`` with aliases for its columns, and the ``column`` behind each."""

    def __init__(self, text: str, columns: Collection[Hashable] | None) -> None:
        if not isinstance(text, str) or not text.strip():
            raise OptionError(f"A formula is text such as 'visits ~ sex + age', not {text!r}.")
        self.known = columns
        self.column: dict[str, Hashable] = {}
        self._spelling: dict[str, str] = {}
        self.text = _TOKEN.sub(self._replaced, text)

    def spelled(self, text: str) -> str:
        """Put the columns back, as the user wrote them."""
        return _ALIAS.sub(lambda found: self._spelling.get(found[0], found[0]), text)

    def of(self, name: str, spelling: str) -> str:
        """Return the alias of a name that must be a column."""
        if (column := self._find(name)) is None:
            raise unknown("column", name, self.known or ())
        for alias, own in self.column.items():
            if own == column and self.is_call(alias) == spelling.startswith("Q("):
                return alias
        alias = f"_column_{len(self.column)}_"
        self.column[alias], self._spelling[alias] = column, spelling
        return alias

    def is_call(self, alias: str) -> bool:
        """Whether the column was written as ``Q("name")``."""
        return self._spelling[alias].startswith("Q(")

    def _find(self, name: str) -> Hashable | None:
        if self.known is None or name in self.known:
            return name
        # Nobody can see whether a keyboard gave the micro sign or a mu, or a column is the int 5.
        plain = normalize("NFKC", name)
        alike = [own for own in self.known if normalize("NFKC", str(own)) == plain]
        return alike[0] if len(alike) == 1 else None

    def _replaced(self, token: re.Match[str]) -> str:
        if token["quoted"] is not None:
            return self.of(token["quoted"], token[0])
        if token["q"]:
            name = re.sub(r"\\(.)", r"\1", token["q"][1:-1])
            return self.of(name, f"Q({name!r})")
        word = token["word"]
        if not word or _NUMBER.fullmatch(word):
            return token[0]
        if self.known is None and ("." in word or keyword.iskeyword(word)):
            return word
        # A dot may be part of the name, as in R, or lead to a method, as in age.clip(0, 90).
        parts = word.split(".")
        for end in range(len(parts) - bool(token["next"]), 0, -1):
            name = ".".join(parts[:end])
            if self._find(name) is not None and (name == word or name not in _MODULES):
                return self.of(name, name) + word[len(name) :]
        return word


def unreadable(text: str, error: Exception, aliases: Aliases) -> OptionError:
    """Build the error for a formula that formulaic cannot parse."""
    reason = aliases.spelled(str(error).partition("\n")[0]) or type(error).__name__
    if "`.`" in reason:
        reason = "Name each covariate; '.' for all other columns is not supported."
    return OptionError(f"Cannot read the formula {text!r}. {reason}")


def _sides(text: str, aliases: Aliases) -> tuple[Any, Any]:
    """Return formulaic's factor on the left, if any, and its terms on the right."""
    import formulaic

    try:
        parsed = formulaic.Formula(aliases.text)
    except Exception as error:
        raise unreadable(text, error, aliases) from None
    left, right = getattr(parsed, "lhs", None), getattr(parsed, "rhs", parsed)
    if not all(isinstance(side, formulaic.SimpleFormula) for side in (right, left or right)):
        raise OptionError(f"The formula {text!r} has several parts. Write one, without '|'.")
    if not len(right):
        raise OptionError(f"The formula {text!r} has no terms. For no covariates, write '~ 1'.")
    if left is None:
        return None, right
    factors = [factor for term in left for factor in term.factors]
    if len(factors) != 1 or factors[0].eval_method.value != "lookup":
        raise OptionError(f"The left side of {text!r} must be the name of the count column alone.")
    return factors[0], right


def _factor(parsed: Any, aliases: Aliases, taken: Collection[str] = ()) -> Factor:
    text = parsed.expr
    if parsed.eval_method.value == "literal":
        return Factor(text)
    if parsed.eval_method.value == "lookup" and text not in aliases.column:
        text = aliases.of(aliases.spelled(text), text)
    code = ast.parse(text, mode="eval").body
    name, columns = aliases.spelled(text), _columns(code, aliases)
    if parsed.eval_method.value == "lookup" and not aliases.is_call(text):
        # Without quotes, such a column could pass for the constant or for another factor.
        plain = str(columns[0])
        name = f"`{plain}`" if plain in taken else plain
    return Factor(name, code, columns)


def _columns(code: ast.expr, aliases: Aliases) -> tuple[Hashable, ...]:
    """Return the columns that some code uses, and refuse its other unknown names."""
    from formulaic.transforms import TRANSFORMS

    known, columns = {*TRANSFORMS, *CONTEXT} - {"Q"}, []
    for node in ast.walk(code):
        match node:
            case ast.Call(func=ast.Name(id="offset")):
                raise OptionError("Give an offset with exposure= or offset=, not as a term.")
            case ast.Call(func=ast.Name(id=name)) if name not in known:
                error = unknown("function in the formula", aliases.spelled(name), sorted(known))
                raise UnknownFunction(str(error))
            case ast.Name(id=name) if name in aliases.column:
                columns.append(aliases.column[name])
            case ast.Name(id=name) if name not in known and aliases.known is not None:
                raise unknown("column", name, aliases.known)
    return tuple(dict.fromkeys(columns))
