"""The checks, each beside its wording. None changes a number, and none spells an identifier."""

from __future__ import annotations

# Importing a module registers its checks, and findings are listed in this order.
# isort: off
from popsize_accessor.cleaning.checks import dates, case_definition, duplicates, totals  # noqa: F401
from popsize_accessor.cleaning.checks import layout, matrices, occasions, strata  # noqa: F401
from popsize_accessor.cleaning.checks import placeholders, identifiers  # noqa: F401
from popsize_accessor.cleaning.checks import periods, disclosure, left_out  # noqa: F401
from popsize_accessor.cleaning.checks.registry import CHECKS, Check

# isort: on
from popsize_accessor.cleaning.per_unit import Scan
from popsize_accessor.cleaning.plan import Plan
from popsize_accessor.cleaning.result import Result
from popsize_accessor.values.findings import Finding


def _chosen(plan: Plan, for_check: bool) -> dict[str, Check]:
    is_run = {"every verb": True, "reports": plan.checks, "check": for_check}
    return {code: check for code, check in CHECKS.items() if is_run[check.scope]}


def scans(plan: Plan) -> list[Scan]:
    """The scans of the clean rows that the checks of a plan need, each once."""
    return list(dict.fromkeys(c.scan for c in _chosen(plan, plan.checks).values() if c.scan))


def findings(result: Result, for_check: bool = False) -> list[Finding]:
    """Run the checks. The serious findings come first."""
    found = result.record.findings() if result.record and result.plan.checks else []
    found += [
        Finding(code, title or check.title, detail, effect, number, advice, serious)
        for code, check in _chosen(result.plan, for_check).items()
        for detail, effect, number, advice, serious, title in check.wording(result)
    ]
    return sorted(found, key=lambda finding: not finding.serious)


def warn(result: Result) -> None:
    """Tell the caller of a verb what they did not ask for."""
    if result.evidence.ledger.read:
        left_out.warn_unless_requested(result)
        for finding in findings(result):
            if finding.serious:
                finding.warn()
