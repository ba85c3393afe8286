"""``episode_days``: count episodes, each of which is its first contact."""

from collections.abc import Hashable, Sequence

import numpy as np

from popsize_accessor.cleaning.case_definition.definition import CaseDefinition
from popsize_accessor.cleaning.case_definition.labels import ranks
from popsize_accessor.cleaning.partition import DAY, TIME, Partition

REASON = "a contact that continues an episode"


def merge_episodes(
    rows: Partition,
    definition: CaseDefinition,
    unit: Sequence[Hashable],
    strata: Sequence[Hashable],
) -> None:
    """Leave out the contacts that come within so many days of their unit's last one."""
    if definition.episode_days is None:
        return
    frame, units, days = rows.frame, rows.units(unit).values, rows.frame[DAY].to_numpy()
    # Of the contacts on one day, the earliest comes first, and then the one whose labels do.
    ties: list[Hashable] = [TIME] if TIME in frame else []
    ties += [name for name in strata if name not in definition.columns_made]
    ties += [band.parsed for band in definition.bands]
    order = np.lexsort((ranks([frame[name] for name in ties], len(frame)), days, units))
    is_same_unit = units[order[1:]] == units[order[:-1]]
    continues = order[1:][is_same_unit & (np.diff(days[order]) <= definition.episode_days)]
    rows.leave_out(REASON, rows.flags(continues), is_requested=True)
    rows.select()
