"""Findings about the labels of strata."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

import pandas as pd

from popsize_accessor.cleaning.account import ByKind, Where
from popsize_accessor.cleaning.names import fold
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.prepared import Finding
from popsize_accessor.cleaning.totals import is_named_total
from popsize_accessor.cleaning.wording import some

_MOST_SHOWN = 3
_COUNTS_TWICE = "It is estimated like any other, so a sum over strata may count units twice."
_TOTALS = {
    "unnamed_total": (
        "unnamed_total",
        "A stratum that is the sum of others",
        "The frequencies of {!r} are exactly the sum of other rows.",
        "It is left out as a total. If it is a stratum of its own, its units are absent.",
    ),
    "unequal_total": (
        "unequal_total",
        "A total that is not the sum of its parts",
        "The frequencies of {!r} are not the sum of the other rows.",
        "It is left out as a total. Strata may be absent from the table, or share units.",
    ),
    "possible_total": (
        "total_label",
        "A stratum that may be a total",
        "By its name or its frequencies, {!r} may be a total of other rows.",
        "It is counted like any other, so a sum over strata may count units twice.",
    ),
}


def variants(keys: pd.DataFrame, noticed: ByKind, where: Where, plan: Plan) -> Iterator[Finding]:
    """Labels that are nearly the same, blank, or the name of a total."""
    own = {plan.shown.get(name, name): name for name in plan.layout.by}
    for name, column in keys.items():
        labels = [] if column.dtype.kind in "iu" else column.dropna().unique().tolist()
        labels = [label for label in labels if isinstance(label, str)]
        yield from alike(name, labels)
        if cases := noticed.get(("blank_labels", own.get(name))):
            yield Finding(
                "blank_labels",
                "Rows without a label",
                f"{some(cases.number, 'row', 'has', 'have')} no {name}.",
                "They form a stratum of their own, and are absent from the strata they belong to.",
                cases.number,
                f"The first is {where(cases.place)}.",
            )
        named = [label for label in labels if is_named_total(label, str(name))]
        # The totals of a frequency table have been judged by their numbers.
        if named and len(labels) > 1 and not plan.roles.is_table:
            yield Finding(
                "total_label",
                "A stratum that may be a total",
                f"One label of {name} is {named[0]!r}.",
                _COUNTS_TWICE,
                1,
            )


def alike(name: Hashable, labels: Sequence[str], kind: str = "strata") -> Iterator[Finding]:
    """Labels of strata, or of lists, that are nearly the same."""
    spellings = defaultdict(list)
    for label in labels:
        spellings[re.sub(r"^0+(?=\d+$)|\.0+$|\.$| ", "", fold(label))].append(label)
    if groups := [group for group in spellings.values() if len(group) > 1]:
        shown = "; ".join(" and ".join(map(repr, g[:_MOST_SHOWN])) for g in groups[:_MOST_SHOWN])
        yield Finding(
            "label_variants",
            "Labels that differ only in case or spaces",
            f"Some labels of {name} differ only in letter case, spaces, zeros or a full "
            f"stop: {shown}{'; and more' * (len(groups) > _MOST_SHOWN)}.",
            f"They are separate {kind}. If they are one, its repeats are split between them.",
            sum(map(len, groups)),
            "Mend the labels. `ignore_case=True` joins those that differ in case.",
        )


def totals(noticed: ByKind, where: Where) -> Iterator[Finding]:
    """Rows of a frequency table that were taken for totals, or may be totals, with some doubt."""
    for kind, (code, title, detail, effect) in _TOTALS.items():
        if cases := noticed.get(kind):
            advice = f"The first is {where(cases.place)}."
            advice += "" if kind == "possible_total" else " `keep_totals=True` keeps such rows."
            yield Finding(code, title, detail.format(cases.example), effect, cases.number, advice)
