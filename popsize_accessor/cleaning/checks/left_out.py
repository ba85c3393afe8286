"""The rows that were left out."""

from __future__ import annotations

from collections.abc import Iterator

from popsize_accessor.cleaning.checks.registry import Message, check
from popsize_accessor.cleaning.drop_rows import IN_NO_GROUP, STANDS_FOR_MISSING
from popsize_accessor.cleaning.result import Result
from popsize_accessor.errors import warn
from popsize_accessor.values.totals import A_TOTAL


@check("left_out", "Rows that are left out", scope="check")
def left_out(result: Result) -> Iterator[Message]:
    accounting = result.accounting
    for reason, number in accounting.left_out.items():
        is_requested = reason in accounting.requested or reason == STANDS_FOR_MISSING
        yield Message(f"Left out: {accounting.describe(reason)}.", "", number, "", not is_requested)


def warn_unless_requested(result: Result) -> None:
    """Warn of rows that were left out although the caller did not ask for it."""
    accounting = result.accounting
    if IN_NO_GROUP in accounting.left_out:
        warn(
            f"Left out, as the group-by does: {accounting.describe(IN_NO_GROUP)}. With "
            "groupby(..., dropna=False), such rows are a stratum of their own."
        )
    known = {*accounting.requested, STANDS_FOR_MISSING, IN_NO_GROUP}
    # A matrix has named its totals, and `read` has warned of the rows that it left out.
    known |= {A_TOTAL} if result.roles.layout.matrix else set()
    if not result.plan.is_lazy:
        known |= accounting.left_out.keys() - result.evidence.ledger.left_out.keys()
    reasons = [accounting.describe(why) for why in accounting.left_out if why not in known]
    if reasons and result.roles.missing != "drop":
        warn(f'Left out: {"; ".join(reasons)}. `missing="drop"` leaves them out unsaid.')
