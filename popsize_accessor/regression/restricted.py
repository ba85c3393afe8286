"""Check a formula that comes from a file, so that evaluating it can run no code of the file's.

Everything is refused but columns, plain values, arithmetic and the functions listed here.
"""

from __future__ import annotations

import ast
import keyword
import math
from collections.abc import Collection, Hashable
from typing import Any

from popsize_accessor.errors import OptionError
from popsize_accessor.regression.formula import (
    CONTRASTS,
    UNITWISE,
    Formula,
    is_code,
    sides,
    syntax,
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
    _check_size(text)
    response, terms = sides(text)
    names = [] if response is None else [response]
    for factor in (factor for term in terms for factor in term.factors):
        if is_code(factor):
            tree, quoted = syntax(factor)
            for name in quoted.values():
                if not _is_plain_text(name) or keyword.iskeyword(name):
                    raise _refusal(name)
            names += [quoted.get(name, name) for name in _columns(tree)]
        elif factor.eval_method.value == "lookup":
            names.append(factor.expr)
    formula = Formula.read(text, names if columns is None else columns)
    # A name that is no column could otherwise stand for a module or a function.
    for name in set(names) - {response, *formula.covariates}:
        raise _refusal(name)
    return formula


def _columns(node: ast.expr) -> list[str]:
    """Return the names in an expression, of which there is at least one, or refuse it."""
    match node:
        case ast.Name(id=name) if not name.startswith("__"):
            return [name]
        case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
            return _columns(operand)
        case ast.BinOp(left=left, op=ast.Pow(), right=right) if _is_small(right):
            return _columns(left)
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _OPERATORS):
            if parts := [side for side in (left, right) if _number(side) is None]:
                return [name for part in parts for name in _columns(part)]
        case ast.Compare(left=left, ops=[op], comparators=[right]) if isinstance(op, _COMPARISONS):
            if parts := [side for side in (left, right) if not _is_value(side)]:
                return [name for part in parts for name in _columns(part)]
        case ast.Call(args=[first, *_]) if _is_listed(node):
            return _columns(first)
    raise _refusal(ast.unparse(node))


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
    # formulaic pastes the text of a call into new code, where a quote could end a string early.
    return text.isprintable() and not set(text) & set("'\"`\\")


def _check_size(text: str) -> None:
    """A short formula can expand to more terms than memory holds, so bound them beforehand."""
    from formulaic.parser import DefaultFormulaParser

    try:
        terms = _most_terms(DefaultFormulaParser().get_ast(text))
    except Exception as error:
        raise unreadable(text, error) from None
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
