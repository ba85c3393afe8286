"""A check is one function that puts a finding into words, registered under the finding's code."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from popsize_accessor.cleaning.per_unit import Scan
from popsize_accessor.cleaning.result import Result

#: Who runs a check: every verb; `check`, reports and the command; or `check` alone.
Scope = Literal["every verb", "reports", "check"]


class Message(NamedTuple):
    """What a check has to say. `Finding` explains the fields."""

    detail: str
    effect: str
    number: int
    advice: str = ""
    serious: bool = True
    #: In place of the check's own title.
    title: str | None = None


Wording = Callable[[Result], Iterable[Message]]


@dataclass(frozen=True)
class Check:
    """``scan`` looks at the clean rows, if the ledger and the tables do not tell enough."""

    title: str
    wording: Wording
    scan: Scan | None
    scope: Scope


CHECKS: dict[str, Check] = {}


def check(
    code: str, title: str, scan: Scan | None = None, scope: Scope = "reports"
) -> Callable[[Wording], Wording]:
    """Register a function that yields a `Message` for each finding with this code."""

    def register(wording: Wording) -> Wording:
        CHECKS[code] = Check(title, wording, scan, scope)
        return wording

    return register
