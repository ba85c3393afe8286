"""Findings about the labels of strata."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from popsize_accessor.pipeline.counting.marks import Marks, Places
from popsize_accessor.pipeline.counting.totals import is_named_total
from popsize_accessor.pipeline.prepared import Finding
from popsize_accessor.pipeline.quality.wording import some
from popsize_accessor.pipeline.reading.names import fold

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


def of_labels(
    keys: pd.DataFrame, noticed: Marks, places: Places, is_table: bool
) -> Iterator[Finding]:
    """Labels that are nearly the same, blank, or the name of a total."""
    for at, (name, column) in enumerate(keys.items()):
        labels = [] if column.dtype.kind in "iu" else column.dropna().unique().tolist()
        alike = defaultdict(list)
        for label in labels:
            alike[re.sub(r"^0+(?=\d+$)|\.0+$|\.$| ", "", fold(label))].append(label)
        if groups := [group for group in alike.values() if len(group) > 1]:
            shown = "; ".join(
                " and ".join(map(repr, g[:_MOST_SHOWN])) for g in groups[:_MOST_SHOWN]
            )
            yield Finding(
                "label_variants",
                "Labels that differ only in case or spaces",
                f"Some labels of {name} differ only in letter case, spaces, zeros or a full "
                f"stop: {shown}{'; and more' * (len(groups) > _MOST_SHOWN)}.",
                "They are separate strata. If they are one, its repeats are split between them.",
                sum(map(len, groups)),
                "Mend the labels. `--ignore-case` joins those that differ in case.",
            )
        if mark := noticed.get(("padded_labels", at)):
            yield Finding(
                "padded_labels",
                "Spaces around labels",
                f"{some(mark.number, 'row', 'has', 'have')} spaces around the label of {name}.",
                "The spaces are ignored, so labels that differ only in them are one stratum.",
                mark.number,
                f"The first is {places(mark.place)}.",
                serious=False,
            )
        if mark := noticed.get(("blank_labels", at)):
            yield Finding(
                "blank_labels",
                "Rows without a label",
                f"{some(mark.number, 'row', 'has', 'have')} no {name}.",
                "They form a stratum of their own, and are absent from the strata they belong to.",
                mark.number,
                f"The first is {places(mark.place)}.",
            )
        totals = [label for label in labels if is_named_total(label, str(name))]
        # The totals of a frequency table have been judged by their numbers.
        if totals and len(labels) > 1 and not is_table:
            yield Finding(
                "total_label",
                "A stratum that may be a total",
                f"One label of {name} is {totals[0]!r}.",
                _COUNTS_TWICE,
                1,
            )


def of_totals(noticed: Marks, places: Places) -> Iterator[Finding]:
    """Rows of a frequency table that were taken for totals, or may be totals, with some doubt."""
    for kind, (code, title, detail, effect) in _TOTALS.items():
        if mark := noticed.get(kind):
            advice = f"The first is {places(mark.place)}."
            advice += "" if kind == "possible_total" else " `--keep-totals` keeps such rows."
            yield Finding(code, title, detail.format(mark.example), effect, mark.number, advice)
