"""Read a formula and find its columns, without evaluating any of it."""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError, unknown

#: Names that a formula may use besides those that formulaic brings.
CONTEXT = {"pd": pd, "sqrt": np.sqrt, "log1p": np.log1p, "abs": np.abs}

#: Functions whose value for one unit does not depend on the other units.
ARITHMETIC = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")
UNITWISE = (*ARITHMETIC, *(f"np.{name}" for name in ARITHMETIC), "I", "C")
CONTRASTS = ("Treatment", "contr.treatment", "Sum", "contr.sum")

QUOTED = re.compile(r"`([^`]*)`")


@dataclass(frozen=True)
class Formula:
    """``response ~ terms``.

    ``is_unitwise`` says that no term looks at more than one unit. ``labels`` are the covariates
    that stand inside ``C()``, and ``bare`` those that stand inside nothing.
    """

    text: str
    response: str | None
    covariates: tuple[str, ...]
    is_unitwise: bool
    labels: frozenset[str]
    bare: frozenset[str]
    terms: Any = field(compare=False, repr=False)

    @classmethod
    def read(cls, text: str, columns: Collection[Hashable]) -> Formula:
        """Parse a formula whose names must be among the columns."""
        response, terms = sides(text)
        if response is not None and response not in columns:
            raise unknown("column", response, columns)
        factors = [factor for term in terms for factor in term.factors]
        uses = [(factor, name) for factor in factors for name in variables(factor, columns)]
        names = dict.fromkeys(name for _, name in uses)
        if response in names:
            raise OptionError(f"The count {response!r} cannot also be a covariate.")
        calls = (
            ast.unparse(node.func)
            for factor in factors
            if is_code(factor)
            for node in ast.walk(syntax(factor)[0])
            if isinstance(node, ast.Call)
        )
        is_unitwise = all(call in (*UNITWISE, *CONTRASTS) for call in calls)
        labels = frozenset(name for factor, name in uses if factor.expr.startswith("C("))
        bare = frozenset(names) - {name for factor, name in uses if is_code(factor)}
        return cls(text.strip(), response, tuple(names), is_unitwise, labels, bare, terms)


def sides(text: str) -> tuple[str | None, Any]:
    """Return the column on the left, if any, and formulaic's terms on the right."""
    import formulaic

    if not isinstance(text, str) or not text.strip():
        raise OptionError(f"A formula is text such as 'visits ~ sex + age', not {text!r}.")
    try:
        parsed = formulaic.Formula(text)
    except Exception as error:
        raise unreadable(text, error) from None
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
    return factors[0].expr, right


def unreadable(text: str, error: Exception) -> OptionError:
    """Build the error for a formula that formulaic cannot parse."""
    reason = str(error).partition("\n")[0] or type(error).__name__
    if "`.`" in reason:
        reason = "Name each covariate; '.' for all other columns is not supported."
    return OptionError(f"Cannot read the formula {text!r}. {reason}")


def is_code(factor: Any) -> bool:
    """Whether a factor is a Python expression, rather than a column or a number."""
    return bool(factor.eval_method.value == "python")


def syntax(factor: Any) -> tuple[ast.expr, dict[str, str]]:
    """Parse a Python factor. Also return the columns behind the stand-ins for quoted names."""
    quoted: dict[str, str] = {}

    def stand_in(match: re.Match[str]) -> str:
        name = f"_quoted_{len(quoted)}"
        while name in factor.expr:
            name += "_"
        quoted[name] = match[1]
        return f" {name} "

    try:
        return ast.parse(QUOTED.sub(stand_in, factor.expr).strip(), mode="eval").body, quoted
    except (SyntaxError, ValueError, RecursionError) as error:
        raise unreadable(factor.expr, error) from None


def variables(factor: Any, columns: Collection[Hashable]) -> list[str]:
    """Return the columns that a factor uses."""
    from formulaic.transforms import TRANSFORMS

    if factor.eval_method.value == "literal":
        return []
    names = [factor.expr]
    if is_code(factor):
        tree, quoted = syntax(factor)
        known = {*TRANSFORMS, *CONTEXT, "int", "float", "str", "range", "round", "min", "max"}
        names, called = [], set()
        for node in ast.walk(tree):
            match node:
                case ast.Call(func=ast.Name(id="Q"), args=[ast.Constant(value=str() as name)]):
                    names.append(name)
                case ast.Call(func=ast.Name(id="offset")):
                    raise OptionError("Give an offset with exposure= or offset=, not as a term.")
                case ast.Call(func=ast.Name(id=name) as function):
                    if name not in known:
                        raise unknown("function in the formula", name, sorted(known))
                    called.add(function)
                case ast.Name(id=name) if node not in called:
                    if name in columns or name not in known:
                        names.append(quoted.get(name, name))
    for name in names:
        if name not in columns:
            raise unknown("column", name, columns)
    return names
