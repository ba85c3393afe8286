"""The methods by name, and the text form of a method with options."""

import ast
from collections.abc import Sequence
from dataclasses import MISSING, fields
from typing import Any, TypeVar

from popsize_accessor.errors import OptionError, as_tuple, unknown
from popsize_accessor.estimators.base import Estimator, Occasions

Method = str | Estimator
Methods = Method | Sequence[Method]

REGISTRY: dict[str, type[Estimator]] = {}

#: The default method, and the default where a fitted distribution is needed.
METHOD, MODEL = "chao_bc", "poisson"

#: What other packages and the papers call our methods. T stands for each stratum's occasions.
_OTHER_NAMES = {
    "chao_bc": "chao1 chao1_bc chao1bc bias_corrected_chao",
    "chao": "chao1984 chao1987 chao_lower_bound",
    "chao(kernel=binomial, occasions=T)": "chao2",
    "chao_bc(occasions=T)": "chao2_bc chao2bc",
    "ichao": "ichao1",
    "ichao(occasions=T)": "ichao2",
    "jackknife": "jack jack1 jackknife1",
    "jackknife(order=2)": "jack2 jackknife2",
    "turing": "good_turing goodturing",
    "chao_bunge": "chaobunge gamma_poisson",
    "ratio_regression": "breakaway wlrm",
    "poisson": "ztpoisson ztp mle",
    "geometric": "ztgeom",
    "negative_binomial": "ztnegbin ztnb negbin nb nbinom",
    "poisson(one_inflated=True)": "ztoipoisson zotpoisson",
    "geometric(one_inflated=True)": "ztoigeom zotgeom",
    "poisson(one_inflated='behavioural')": "oiztpoisson",
    "geometric(one_inflated='behavioural')": "oiztgeom",
    "poisson_mixture(components='npmle')": "npmle unpmle",
    "chapman": "petersen lincoln_petersen lincoln dual_system",
    "loglinear": "closedp mse multiple_systems",
}
ALIASES = {name: ours for ours, names in _OTHER_NAMES.items() for name in names.split()}

_LONGEST_TEXT = 500
_WORDS = {"true": True, "false": False, "none": None}
_Kind = TypeVar("_Kind", bound=type[Estimator])


def register(kind: _Kind) -> _Kind:
    """Make an estimator class available by its name."""
    REGISTRY[kind.name] = kind
    return kind


def resolve(methods: Methods) -> tuple[Estimator, ...]:
    """Turn the ``method`` keyword into estimators, each once, in the order given."""
    found: dict[str, Estimator] = {}
    for method in as_tuple(methods):
        estimator = parse(method, own_occasions=True) if isinstance(method, str) else method
        if not isinstance(estimator, Estimator):
            raise OptionError(
                f"A method is a name such as 'chao' or an object such as ps.Chao(), not {method!r}."
            )
        if found.setdefault(estimator.label, estimator) != estimator:
            raise OptionError(f"Two different methods have the label {estimator.label!r}.")
    if not found:
        raise OptionError("Name at least one method, such as 'chao_bc'.")
    return tuple(found.values())


def single(method: Methods, keyword: str) -> Estimator:
    """Read a keyword that takes exactly one method."""
    first, *others = resolve(method)
    if others:
        raise OptionError(f"{keyword} takes one method, not {len(others) + 1}.")
    return first


def parse(text: str, own_occasions: bool = False) -> Estimator:
    """Read ``name`` or ``name(option=value, ...)``. Nothing in the text is evaluated.

    With ``own_occasions``, a binomial method that is given no number will take it from the rows,
    and a number implies the binomial kernel.
    """
    try:
        name, positional, named = _split(text)
    except (SyntaxError, ValueError, RecursionError):
        raise OptionError(
            f"Cannot read the method {text[:_LONGEST_TEXT]!r}. Write a name, or a name with "
            "plain values for its options, such as zelterman(order=2)."
        ) from None
    name, implied = _our_name(name)
    known = {option.name: option for option in fields(REGISTRY[name])}
    in_order = [key for key, option in known.items() if not option.kw_only]
    if len(positional) > len(in_order):
        raise OptionError(f"Too many values in {text!r}. Give options as name=value.")
    options = dict(zip(in_order, positional, strict=False))
    for key, value in named:
        if key not in known:
            raise unknown(f"option of {name}", key, known)
        if key in options:
            raise OptionError(f"The option {key} is given twice in {text!r}.")
        options[key] = value
    options = implied | options
    if own_occasions and "occasions" in known:
        if "kernel" in known and options.get("occasions") is not None:
            options.setdefault("kernel", "binomial")
        if "binomial" in (name, options.get("kernel")):
            options.setdefault("occasions", "T")
    if options.get("occasions") == "T":
        options["occasions"] = Occasions.OWN
    for key, option in known.items():
        # Where an option is a word, as in weights=none, so is the bare word "none".
        if isinstance(option.default, str) and options.get(key, "") is None:
            options[key] = "none"
        if key not in options and option.default is MISSING and option.default_factory is MISSING:
            raise OptionError(f"{name} needs the option {key}, as in {name}({key}=10).")
    return REGISTRY[name](**options)


def _our_name(name: str) -> tuple[str, dict[str, Any]]:
    """Return the name of a method in the registry, and the options that an alias implies."""
    if name in REGISTRY:
        return name, {}
    ours, _, implied = _split(ALIASES.get(name.lower(), name.lower()))
    if ours not in REGISTRY:
        raise unknown("method", name, sorted(REGISTRY))
    return ours, dict(implied)


def _split(text: str) -> tuple[str, list[Any], list[tuple[str, Any]]]:
    if len(text) > _LONGEST_TEXT:
        raise ValueError(text)
    match ast.parse(text.strip(), mode="eval").body:
        case ast.Name(id=name):
            return name, [], []
        case ast.Call(func=ast.Name(id=name), args=args, keywords=keywords):
            named = [(str(word.arg), _value(word.value)) for word in keywords]
            return name, [_value(arg) for arg in args], named
    raise ValueError(text)


def _value(node: ast.expr) -> Any:
    match node:
        # Bare words spare users a second layer of quotes in a shell or a TOML file.
        case ast.Name(id=word):
            return _WORDS.get(word.lower(), word)
        case ast.Constant(value=value):
            return value
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() | float() as value)):
            return -value
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return tuple(_value(item) for item in items)
    raise ValueError(node)
