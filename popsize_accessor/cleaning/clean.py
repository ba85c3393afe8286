"""What happens to a row, and in what order. Every verb comes this way, in pandas and in Dask.

Before any row is looked at, `Plan.of` reads the keywords against the columns. Then:

1. `clean_partition` parses each partition by itself, and leaves out the rows that cannot be used.
   A pandas frame is one partition.
2. `Consensus.of` decides what only all rows together can tell, such as the order of day and month.
3. In Dask, a shuffle brings the rows of each unit together.
4. `apply_case_definition` works on whole units.
5. `count_units` makes the frequency tables, and lets the checks look at the clean rows.

`Result` holds the tables and the ledger, and `checks` puts into words what was noticed.
A step that has nothing to do returns at once.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from popsize_accessor.cleaning import (
    checks,
    counts,
    covariates,
    date_columns,
    drop_rows,
    duplicates,
    empty_occasions,
    letter_case,
    matrices,
    matrix_evidence,
    slipped_rows,
    spellings,
    total_rows,
)
from popsize_accessor.cleaning.case_definition import bands, episodes, keep, one_stratum, recode
from popsize_accessor.cleaning.consensus import Consensus
from popsize_accessor.cleaning.partition import Evidence, Partition
from popsize_accessor.cleaning.per_unit import Scan, UnitRows
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.result import Counted, Result
from popsize_accessor.kernels.hashing import row_hashes
from popsize_accessor.kernels.text import Words
from popsize_accessor.parallel import computed
from popsize_accessor.tabulate.frames import AnyFrame
from popsize_accessor.tabulate.from_dask import reduce_rows
from popsize_accessor.tabulate.pickled import map_numbered, merged, unpickled
from popsize_accessor.tabulate.shuffle import by_unit

if TYPE_CHECKING:
    import dask.dataframe as dd

#: From this many rows on, the checks of a frame in memory run side by side.
_MIN_ROWS_FOR_THREADS = 500_000


def clean_partition(frame: pd.DataFrame, plan: Plan, number: int = 0) -> Partition:
    """Step 1. Parse one partition, and keep the rows and columns that will be counted."""
    roles, source, definition = plan.roles, plan.roles.source, plan.roles.definition
    # `layout` names the user's columns, and `plan.layout` those that the steps make of them.
    layout = roles.layout
    rows = Partition.numbered(frame, number, source, plan.columns_read, plan.index_column)

    # While the cells are as they were written.
    drop_rows.drop_rows_in_no_group(rows, roles.required_labels)
    slipped_rows.drop_slipped_rows(rows, layout.unit, plan.labels_that_may_slip, roles.header)
    recode.recode_labels(rows, definition.recode)
    keep.note_labels(rows, definition.keep)
    duplicates.hash_other_columns(rows, plan.other_columns)

    # Who was seen, and on what occasion.
    empty_occasions.keep_rows_without_a_unit(rows, layout, roles.missing_unit)
    drop_rows.encode_objects(rows, plan.hidden_identifiers)
    if roles.ignore_case:
        letter_case.lower_identifiers(rows, layout.unit, plan.layout.unit)
    drop_rows.drop_unusable_identifiers(rows, plan.layout.unit, roles)
    drop_rows.drop_missing_cells(rows, plan.required_cells, roles.drops_missing)
    drop_rows.validate_identifiers(rows, plan.layout.identifiers)

    # How often, when, and which rows only add up others.
    matrices.drop_totals(rows, layout, roles.keep_totals, is_whole=plan.is_whole_at_once)
    matrices.validate_labels(rows, layout)
    matrix_evidence.note_contents(rows, layout)
    counts.parse_counts_and_histories(rows, roles)
    bands.parse_band_sources(rows, definition.bands)
    date_columns.split_dates(rows, plan.dates_read, plan.needs_times, is_lazy=plan.is_lazy)
    duplicates.note_equal_rows(rows, plan.table_columns)
    counts.stack_wide_table(rows, roles.wide)
    total_rows.drop_or_note_totals(rows, roles, plan.columns_read, plan.adds_up_table)
    rows.select(plan.columns_carried)

    # What the consensus needs to know of the rows that are left.
    date_columns.count_dates(rows, is_stacked=roles.wide is not None)
    letter_case.count_spellings(rows, plan.labels_in_any_case)
    covariates.note_missing(rows, plan.required_covariates)
    rows.note_categories(plan.label_columns)
    return rows


def apply_case_definition(frame: pd.DataFrame, consensus: Consensus, plan: Plan) -> Partition:
    """Step 4. Give rows their period and stratum. They must hold every row of each unit in them."""
    roles, layout, definition = plan.roles, plan.layout, plan.roles.definition
    rows = Partition(frame, roles.source)

    consensus.apply_labels(rows)
    consensus.dates.apply(rows, roles.periods)
    if roles.drop_duplicates:
        duplicates.drop_duplicates(rows, layout.unit, roles.labels, plan.other_columns)
    keep.keep_labels(rows, definition.keep)
    episodes.merge_episodes(rows, definition, layout.unit, plan.strata_within_period)
    bands.add_bands(rows, definition.bands, layout.unit, plan.period, consensus.birth_orders)
    one_stratum.assign(rows, definition.one_stratum, layout, plan.period)
    return rows


def count_units(frame: pd.DataFrame, consensus: Consensus, is_first: bool, plan: Plan) -> Counted:
    """Steps 4 and 5. The first share of the units carries the evidence of step 1 to the result."""
    rows = apply_case_definition(frame, consensus, plan)
    units = UnitRows(rows, plan, categorical=consensus.categories.keys())
    scans: list[Scan] = [UnitRows.spans, UnitRows.across_strata, *checks.scans(plan)]
    # Sorting leaves Python's lock free, so a large frame in memory is worked on side by side.
    is_parallel = plan.checks and not plan.is_lazy and len(frame) >= _MIN_ROWS_FOR_THREADS
    with ThreadPoolExecutor(4) as pool:
        each = pool.map if is_parallel else map
        tallies, *found = each(lambda scan: scan(units), [UnitRows.tallies, *scans])
    return Counted(
        tallies,
        {scan.__qualname__: [one] for scan, one in zip(scans, found, strict=True)},
        Evidence.merged([consensus.evidence, rows.evidence] if is_first else [rows.evidence]),
        consensus.dates if is_first else None,
    )


def run(frame: AnyFrame, plan: Plan) -> Result:
    """Clean and count the rows now."""
    if plan.is_lazy:
        return Result.of(plan, *unpickled(computed(run_lazily(frame, plan), "Counting")))
    return run_in_memory(frame, plan)


def run_in_memory(frame: pd.DataFrame, plan: Plan) -> Result:
    """Clean and count a pandas frame, or the empty model of a Dask one."""
    plan = replace(plan, has_partitions=False)
    rows = clean_partition(frame, plan)
    consensus = Consensus.of([rows.evidence], plan.roles)
    return Result.of(plan, count_units(rows.frame, consensus, True, plan))


def run_lazily(frame: dd.DataFrame, plan: Plan) -> dd.DataFrame:
    """Lay out the work on a Dask frame. One partition will hold what was `Counted`, pickled."""
    if plan.is_whole_at_once:
        frame = frame.repartition(npartitions=1)
    if plan.shuffles:
        send, receive = partial(_send, plan=plan), partial(count_units, plan=plan)
        agree = partial(Consensus.of, roles=plan.roles)
        counted = by_unit(frame, send, agree, receive, ignore_index=plan.reduces)
    else:
        counted = map_numbered(frame, partial(_count_in_place, plan=plan))
    return merged(counted, Counted.merged)


def _send(frame: pd.DataFrame, number: int, plan: Plan) -> tuple[pd.DataFrame, Words, Evidence]:
    """Steps 1 and 3. Return the rows to move, and hashes that are equal where rows must meet."""
    rows = clean_partition(frame, plan, number)
    if plan.reduces:
        return *reduce_rows(rows.frame, plan.layout, plan.roles.covariates), rows.evidence
    parts = [rows.frame[name] for name in plan.layout.unit or plan.possible_units[:1]]
    if plan.checks:
        # Spellings that may be one unit have to meet, too.
        parts = list(map(spellings.loosest, parts))
    return rows.frame, row_hashes(parts or [pd.Series(np.arange(len(rows.frame)))]), rows.evidence


def _count_in_place(frame: pd.DataFrame, number: int, plan: Plan) -> Counted:
    """All steps on a partition that shares no unit and no decision with another."""
    rows = clean_partition(frame, plan, number)
    consensus = Consensus.of([rows.evidence], plan.roles, is_all=plan.is_whole_at_once)
    return count_units(rows.frame, consensus, True, plan)
