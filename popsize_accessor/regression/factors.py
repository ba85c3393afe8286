"""The values of a formula's factors.

In arithmetic every number is a float and true is 1, whatever the column's dtype. NumPy would let
integers overflow in silence, and take the sum of two truths for "or".
"""

from __future__ import annotations

import ast
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.regression.formula import CONTEXT, Factor, Formula

_MOST_LEVELS = 1000
_LOGICAL = (ast.BitAnd, ast.BitOr, ast.BitXor, ast.Invert, ast.Not)


def plain(column: pd.Series) -> pd.Series:
    """Give a covariate NumPy numbers, text or the categories that occur."""
    if column.dtype.kind in "mM":
        raise OptionError(
            f"The covariate {column.name!r} holds times. Turn it into a number or a label first, "
            "as with .dt.year."
        )
    if column.dtype == object or isinstance(column.dtype, pd.ArrowDtype):
        column = column.astype(object).infer_objects()
        if pd.api.types.infer_dtype(column) in ("decimal", "mixed-integer-float"):
            column = column.astype(float)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    kinds = {"b": "bool", "f": "float64", "i": "int64", "u": "uint64"}
    return column.astype(kinds.get(column.dtype.kind, column.dtype))


def evaluate(factor: Factor, formula: Formula, columns: dict[Any, pd.Series]) -> Any:
    """Return a factor's values for formulaic to encode, given the `plain` covariates."""
    from formulaic.transforms import TRANSFORMS

    assert factor.code is not None
    if isinstance(factor.code, ast.Name) and factor.columns:
        values = columns[factor.columns[0]]
        if values.dtype.kind not in "biuf" and values.dtype != "category":
            values = pd.Series(pd.Categorical.from_codes(*values.factorize(sort=True)))
    else:
        own = {name: _in_code(columns[name]) for name in factor.columns}
        names = {alias: own[name] for alias, name in formula.aliases.column.items() if name in own}
        is_whole = all(column.dtype.kind != "f" for column in own.values())
        names |= {"_number": _number, "_truth": _truth, "_label": _whole if is_whole else _same}
        code = ast.fix_missing_locations(ast.Expression(_Typed().visit(deepcopy(factor.code))))
        values = eval(compile(code, "<formula>", "eval"), TRANSFORMS | CONTEXT | names)
    kind = getattr(getattr(values, "__formulaic_metadata__", None), "kind", None)
    if kind is None:
        values = _number(values)
    is_text = getattr(values, "ndim", 0) == 1 and values.dtype.kind not in "biuf"
    if is_text or (kind is not None and kind.value == "categorical"):
        _check_levels(factor, getattr(values, "__wrapped__", values))
    return values


def _check_levels(factor: Factor, labels: Any) -> None:
    if (levels := pd.Series(labels).nunique()) > _MOST_LEVELS:
        raise DataError(
            f"The covariate {factor.name!r} has {levels:,} labels, too many for a factor. "
            "If they are numbers, convert them with pd.to_numeric, and leave out C()."
        )


class _Typed(ast.NodeTransformer):
    """Converts each value to what the operator or function that gets it is meant for."""

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        sides = node.left, node.right
        if not isinstance(node.op, _LOGICAL):
            node.left, node.right = (_through("_number", side) for side in sides)
        elif not any(isinstance(side, ast.Constant) for side in sides):  # A mask of bits stays one.
            node.left, node.right = (_through("_truth", side) for side in sides)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        kind = "_truth" if isinstance(node.op, _LOGICAL) else "_number"
        node.operand = _through(kind, node.operand)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        name = ast.unparse(node.func)
        self.generic_visit(node)
        if name == "C":
            node.args[:1] = [_through("_label", first) for first in node.args[:1]]
        elif name.startswith("np.") or (isinstance(node.func, ast.Name) and name != "I"):
            node.args = [_through("_number", value) for value in node.args]
        elif isinstance(node.func, ast.Attribute) and node.func.attr != "astype":
            node.func.value = _through("_number", node.func.value)
        return node


def _through(function: str, value: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(function, ast.Load()), [value], [])


def _is_array(values: Any, kinds: str) -> bool:
    return isinstance(values, pd.Series | np.ndarray) and values.dtype.kind in kinds


def _in_code(column: pd.Series) -> pd.Series:
    is_text = column.dtype.kind not in "biuf" and column.dtype != "category"
    return column.astype(object) if is_text else column


def _number(values: Any) -> Any:
    return values.astype(float) if _is_array(values, "biu") else values


def _truth(values: Any) -> Any:
    if not _is_array(values, "iuf"):
        return values
    if not np.isin(values, (0, 1)).all():
        raise TypeError("&, | and ~ take true and false, or 0 and 1. Put comparisons in brackets.")
    return values.astype(bool)


def _whole(values: Any) -> Any:
    """Label ``C(age // 10)`` with 2 and not 2.0."""
    is_whole = _is_array(values, "f") and ((values % 1 == 0) & (np.abs(values) < 2**53)).all()
    return values.astype(np.int64) if is_whole else values


def _same(values: Any) -> Any:
    return values
