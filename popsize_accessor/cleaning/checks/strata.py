"""Checks on the labels of strata and lists, and on units that are in several strata."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.contacts import AcrossStrata
from popsize_accessor.cleaning.per_unit import UnitRows
from popsize_accessor.cleaning.result import Result
from popsize_accessor.values.ledger import CaseCounts
from popsize_accessor.values.stratum_labels import distinct_texts
from popsize_accessor.values.text import fold
from popsize_accessor.values.wording import some

COUNTED_AGAIN = (
    "Each counts in every stratum in which it was seen, so a total over those strata counts it "
    "more than once."
)
_MOST_SHOWN = 3
_TO_POOL_SAMPLES = "For all samples together, give `incidence=True` in place of `sum_over`."


@check("several_strata", "Units in several strata", scope="every verb")
def several_strata(result: Result) -> Iterator[Message]:
    if (across := _across_strata(result)) and (units := int(across.within_totals[0])):
        kept = _total_columns(result)
        among = f" of the same {' and '.join(kept)}" if kept else ""
        yield Message(
            f"{some(units, 'unit', 'occurs', 'occur')} in several strata{among}.",
            COUNTED_AGAIN,
            units,
            _TO_POOL_SAMPLES if result.roles.layout.matrix else "",
        )


@check("several_periods", "Units in several strata")
def several_periods(result: Result) -> Iterator[Message]:
    across = _across_strata(result)
    if across and not across.within_totals[0] and (units := int(across.anywhere[0])):
        yield Message(
            f"{some(units, 'unit', 'occurs', 'occur')} in several strata, each time with a "
            f"different {' or '.join(_total_columns(result))}.",
            "Units that recur are no fault, but a sum over all strata counts them more than once.",
            units,
            serious=False,
        )


def _across_strata(result: Result) -> AcrossStrata | None:
    """Samples nearly always share species, which matters only to a total."""
    is_expected = result.roles.layout.matrix and not result.plan.sum_over
    return None if is_expected else result.across_strata


def _total_columns(result: Result) -> list[str]:
    return [str(result.roles.result_name(name)) for name in result.plan.total_columns]


@check("padded_identifiers", "Spaces around identifiers")
def padded_identifiers(result: Result) -> Iterator[Message]:
    for name in result.roles.layout.unit:
        yield from _padded(
            result, name, "identifier", "identifiers that differ only in them are one unit"
        )


@check("padded_labels", "Spaces around labels")
def padded_labels(result: Result) -> Iterator[Message]:
    for name in (name for name in result.roles.labels if name not in result.roles.layout.unit):
        yield from _padded(
            result, name, f"label of {name}", "labels that differ only in them are one stratum"
        )


def _padded(result: Result, name: Hashable, what: str, effect: str) -> Iterator[Message]:
    number, place = result.record.padded(str(name)) if result.record else (0, "")
    if number:
        yield Message(
            f"{some(number, 'row', 'has', 'have')} spaces around the {what}.",
            f"The spaces are ignored, so {effect}.",
            number,
            f"The first is {place}.",
            serious=False,
        )


@check("label_variants", "Labels that differ only in case or spaces")
def label_variants(result: Result) -> Iterator[Message]:
    for name, column in result.strata.keys.items():
        yield from _variants(name, distinct_texts(column), "strata")
    source, overlaps = result.roles.layout.source, result.strata.table.overlaps
    if source is not None and overlaps is not None:
        yield from _variants(source, list(map(str, overlaps.lists)), "lists")


def _variants(name: Hashable, labels: Sequence[str], kind: str) -> Iterator[Message]:
    spellings = defaultdict(list)
    for label in labels:
        spellings[re.sub(r"^0+(?=\d+$)|\.0+$|\.$| ", "", fold(label))].append(label)
    if groups := [group for group in spellings.values() if len(group) > 1]:
        shown = [" and ".join(map(repr, group[:_MOST_SHOWN])) for group in groups[:_MOST_SHOWN]]
        shown += ["and more"] if len(groups) > _MOST_SHOWN else []
        in_case = any(len({*map(str.casefold, group)}) < len(group) for group in groups)
        yield Message(
            f"Some labels of {name} differ only in letter case, spaces, zeros or a full stop: "
            f"{'; '.join(shown)}.",
            f"They are separate {kind}. If they are one, its repeats are split between them.",
            sum(map(len, groups)),
            "Mend the labels. `ignore_case=True` joins those that differ in case."
            if in_case
            else "Mend the labels, or join them with `recode`.",
        )


def rows_without_a_label(rows: UnitRows) -> CaseCounts:
    """The rows that are blank in each stratum column."""
    found = CaseCounts()
    for name in rows.plan.roles.labels:
        if (is_blank := rows.frame[name].isna().to_numpy()).any():
            found.note(name, rows.frame.index[is_blank].unique())
    return found


@check("blank_labels", "Rows without a label", rows_without_a_label)
def blank_labels(result: Result) -> Iterator[Message]:
    found = result.cases(rows_without_a_label)
    for name in (name for name in result.roles.labels if name in found):
        cases = found[name]
        yield Message(
            f"{some(cases.number, 'row', 'has', 'have')} no {result.roles.result_name(name)}.",
            "They form a stratum of their own, and are absent from the strata they belong to.",
            cases.number,
            f"The first is {result.first(cases)}.",
        )
