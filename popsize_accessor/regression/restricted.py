"""Check a formula that comes from a file, so that evaluating it can run no code of the file's.

Everything is refused but columns, plain values, arithmetic and the functions listed here.
"""

from __future__ import annotations

import ast
import math
from collections.abc import Collection, Hashable
from typing import Any

from popsize_accessor.errors import OptionError
from popsize_accessor.regression.formula import (
    CONTRASTS,
    UNITWISE,
    Aliases,
    Formula,
    UnknownFunction,
    unreadable,
)

_SPLINE = ("df", "knots", "lower_bound", "upper_bound")
#: The functions of a column that a file may use, with their keywords.
TRANSFORMS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(UNITWISE, ()),
    "C": ("levels",),
    "center": (),
    "scale": (),
    "poly": ("degree", "raw"),
    "bs": (*_SPLINE, "degree"),
    "cr": (*_SPLINE, "constraints"),
    "cc": (*_SPLINE, "constraints"),
}

_LONGEST, _MOST_TERMS, _HIGHEST_DEGREE = 2000, 1000, 30
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.BitAnd, ast.BitOr)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)


def check_formula(text: str, columns: Collection[Hashable] | None = None) -> Formula:
    """Refuse a formula that is not made of columns and the listed transforms.

    Returns the formula, with its ``response`` and ``covariates``. Without ``columns``, any name
    is taken for a column.

    Examples
    --------
    >>> check_formula("visits ~ sex * bs(age, df=4)", ["visits", "sex", "age"]).covariates
    ('sex', 'age')
    >>> check_formula("~ I(age.mean())")
    Traceback (most recent call last):
    ...
    popsize_accessor.errors.OptionError: A formula in a file cannot use 'age.mean()'. ...
    """
    if len(text) > _LONGEST:
        raise OptionError(f"A formula in a file may have at most {_LONGEST:,} characters.")
    if "\\" in text:
        raise _refusal("\\")
    _check_size(text, Aliases(text, columns))
    try:
        formula = Formula.read(text, columns)
    except UnknownFunction:
        # That message lists functions which a file may not use.
        raise _refusal(text.strip()) from None
    for factor in formula.factors:
        if factor.code is not None:
            _check(factor.code, formula.aliases)
    return formula


def _check(node: ast.expr, aliases: Aliases) -> None:
    """Refuse an expression unless it has a column, and nothing but what is listed."""
    parts = []
    match node:
        case ast.Name(id=name) if name in aliases.column:
            return
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() | ast.Invert(), operand=operand):
            parts = [operand]
        case ast.BinOp(left=left, op=ast.Pow(), right=right) if _is_small(right):
            parts = [left]
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
            parts = [side for side in (left, right) if _number(side) is None]
        case ast.Compare(left=left, ops=[op], comparators=[right]) if isinstance(op, _COMPARISONS):
            parts = [side for side in (left, right) if not _is_value(side)]
        case ast.Call(args=[first, *_]) if _is_listed(node):
            parts = [first]
    if not parts:
        raise _refusal(aliases.spelled(ast.unparse(node)))
    for part in parts:
        _check(part, aliases)


def _is_listed(call: ast.Call) -> bool:
    function, rest = ast.unparse(call.func), call.args[1:]
    if function not in TRANSFORMS:
        return False
    for word in call.keywords:
        is_allowed = _is_small if word.arg in ("df", "degree") else _is_value
        if word.arg not in TRANSFORMS[function] or not is_allowed(word.value):
            return False
    match rest:
        case [ast.Call(func=contrast, args=values, keywords=words)] if function == "C":
            plain = all(word.arg in ("base", "reference") for word in words)
            values = [*values, *(word.value for word in words)]
            return ast.unparse(contrast) in CONTRASTS and plain and all(map(_is_value, values))
        case [extra] if function == "C":
            return ast.unparse(extra) in CONTRASTS and isinstance(extra, ast.Attribute)
        case [extra]:
            return function in ("poly", "bs", "cr", "cc") and _is_small(extra)
    return not rest


def _number(node: ast.expr) -> float | None:
    match node:
        case ast.Constant(value=int() | float() as value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as value)):
            return -value
    return None


def _is_small(node: ast.expr) -> bool:
    number = _number(node)
    return number is not None and abs(number) <= _HIGHEST_DEGREE


def _is_value(node: ast.expr) -> bool:
    match node:
        case ast.Constant(value=str() as text):
            return _is_plain_text(text)
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return all(map(_is_value, items))
    return _number(node) is not None


def _is_plain_text(text: str) -> bool:
    # The text is split into tokens three times over, and all must agree on where a string ends.
    return text.isprintable() and not set(text) & set("'\"`\\")


def _check_size(text: str, aliases: Aliases) -> None:
    """A short formula can expand to more terms than memory holds, so bound them beforehand."""
    from formulaic.parser import DefaultFormulaParser

    try:
        terms = _most_terms(DefaultFormulaParser().get_ast(aliases.text))
    except Exception as error:
        raise unreadable(text, error, aliases) from None
    if terms > _MOST_TERMS:
        raise OptionError(f"A formula in a file may expand to at most {_MOST_TERMS:,} terms.")


def _most_terms(node: Any) -> float:
    if not hasattr(node, "operator"):
        return 1
    sizes = [_most_terms(part) for part in node.args]
    match node.operator.symbol:
        case "**" | "^":
            power = str(getattr(node.args[1], "token", ""))
            return max(sizes[0], 2) ** min(int(power), 99) if power.isdecimal() else math.inf
        case ":":
            return math.prod(sizes)
        case "*":
            return math.prod(sizes) + sum(sizes)
    return sum(sizes)


def _refusal(part: str) -> OptionError:
    listed = ", ".join(name for name in TRANSFORMS if name.removeprefix("np.") == name)
    return OptionError(
        f"A formula in a file cannot use {part!r}. It may use columns, numbers, arithmetic, "
        f"comparisons and these functions of a column: {listed}."
    )
