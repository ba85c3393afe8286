"""The columns of log-linear models."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from popsize_accessor.errors import OptionError, unknown
from popsize_accessor.table import Floats, Ints, Mask, bits

MODELS = (
    *("average", "stepwise", "independence", "M0"),
    *("Mh_chao", "Mth_chao", "Mth_darroch", "Mth_poisson2"),
)
_MOST_ENTRIES = 2**23

Term = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Design:
    """An intercept, a column for each term, and then the columns that depend on k alone.

    A term is a set of lists, by position, and its column is 1 in the patterns on all of them.
    ``of_k`` maps a name to a column's values at k = 0, 1, ..., t lists.
    """

    lists: tuple[str, ...]
    terms: Sequence[Term]
    of_k: dict[str, Floats]

    @cached_property
    def on_list(self) -> Mask:
        """A row per pattern, from the unseen one on, and a column per list."""
        return bits(np.arange(2 ** len(self.lists)), len(self.lists))

    @cached_property
    def columns(self) -> Floats:
        """A row per column of the design, and a column per pattern."""
        products = [self.on_list[:, list(term)].all(axis=1) for term in ((), *self.terms)]
        k = self.on_list.sum(axis=1)
        return np.array([*products, *(values[k] for values in self.of_k.values())], dtype=float)

    @cached_property
    def names(self) -> list[str]:
        """The name of each column."""
        products = (":".join(self.lists[i] for i in term) for term in self.terms)
        return ["Intercept", *products, *self.of_k]

    @cached_property
    def members(self) -> Mask:
        """A row per column, with the lists of its term."""
        members = np.zeros((len(self.names), len(self.lists)), dtype=bool)
        for row, term in enumerate(self.terms, start=1):
            members[row, list(term)] = True
        return members

    @cached_property
    def pairs(self) -> Ints:
        """The columns that are terms of two lists."""
        return np.flatnonzero(self.members.sum(axis=1) == 2)

    @cached_property
    def bounded(self) -> Mask:
        """Chao's columns, whose coefficients cannot be negative."""
        chao = [name.startswith("beyond_") for name in self.of_k]
        return np.array([False] * (1 + len(self.terms)) + chao)


def design_of(model: str, lists: tuple[str, ...]) -> Design:
    """Return the columns of a model, or all those that a search chooses from."""
    t = len(lists)
    k = np.arange(t + 1.0)
    mains: list[Term] = [(i,) for i in range(t)]
    pairs = [*mains, *combinations(range(t), 2)]
    chao = {f"beyond_{j}": np.maximum(k - j, 0) for j in range(2, t)}
    if model.startswith("["):
        return Design(lists, [*mains, *_interactions(model, lists)], {})
    terms, of_k = {
        "M0": ([], {"lists": k}),
        "independence": (mains, {}),
        "Mh_chao": ([], {"lists": k} | chao),
        "Mth_chao": (mains, chao),
        "Mth_darroch": (mains, {"heterogeneity": k**2 / 2}),
        "Mth_poisson2": (mains, {"heterogeneity": 2**k - 1}),
        "stepwise": (pairs, {}),
        "average": (pairs, {"heterogeneity": k**2 / 2}),
    }[model]
    return Design(lists, terms, of_k)


def generators(model: str) -> list[list[str]]:
    """Split ``[12,3]``, ``[1:2,10]`` or ``[clinic:police]`` into the lists of each generator."""
    parts = [part.strip() for part in model[1:-1].split(",")]
    if ":" not in model and all(part.isdecimal() for part in parts):
        found = [list(part) for part in parts]
    else:
        found = [[name.strip() for name in part.split(":")] for part in parts]
    if not re.fullmatch(r"\[[^\[\]]+\]", model) or not all(
        all(own) and len(set(own)) == len(own) for own in found
    ):
        raise OptionError(
            f"Cannot read the model {model!r}. Name the lists that depend on each other, each once "
            "in a group: by number as in '[12,3]' or '[1:2,3:10]', or as in '[clinic:police]'."
        )
    return found


def _interactions(model: str, lists: tuple[str, ...]) -> list[Term]:
    groups = generators(model)
    if len(lists) > 9 and ":" not in model and max(map(len, groups)) > 1:
        raise OptionError(
            f"With {len(lists)} lists, {model!r} could mean several things. Put colons between "
            "the lists of a group, as in '[1:2,3:10]'."
        )
    places = [sorted({_place(name, model, lists) for name in group}) for group in groups]
    if sum(2 ** len(group) for group in places) * 2 ** len(lists) > _MOST_ENTRIES:
        raise OptionError(f"The model {model!r} has too many terms. Use smaller groups of lists.")
    terms = {
        term
        for group in places
        for size in range(2, len(group) + 1)
        for term in combinations(group, size)
    }
    return sorted(terms, key=lambda term: (len(term), term))


def _place(name: str, model: str, lists: tuple[str, ...]) -> int:
    if name.isdecimal() and 1 <= int(name) <= len(lists):
        return int(name) - 1
    if name in lists:
        return lists.index(name)
    if name.isdecimal():
        numbered = ", ".join(f"{i} is {own!r}" for i, own in enumerate(lists, start=1))
        raise OptionError(f"The model {model!r} names list {name}, but of the lists {numbered}.")
    raise unknown(f"list in the model {model!r}:", name, lists)
