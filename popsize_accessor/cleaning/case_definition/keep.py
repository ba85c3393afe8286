"""``keep``: count only the rows that have certain labels."""

from collections.abc import Collection, Hashable, Mapping

import numpy as np

from popsize_accessor.cleaning.case_definition.labels import distinct
from popsize_accessor.cleaning.partition import DAY, Partition


def note_labels(rows: Partition, keep: Collection[Hashable]) -> None:
    """Remember the labels that occur, before any row is left out for another reason."""
    for name in keep:
        rows.evidence.note_values(("keep", name), distinct(rows.frame[name])[1])


def keep_labels(rows: Partition, keep: Mapping[Hashable, Collection[str]]) -> None:
    """Leave out the rows with other labels."""
    if not keep:
        return
    for name, wanted in keep.items():
        codes, texts = distinct(rows.frame[name])
        is_other = np.array([text not in wanted for text in texts], dtype=bool)[codes]
        rows.leave_out(f"a label in {name!r} that is not kept", is_other, is_requested=True)
    rows.select()
    if DAY in rows.frame:
        # Only the rows that are kept cover a period.
        rows.evidence.days_kept.update(rows.frame[DAY].value_counts(sort=False).to_dict())
