"""All that is kept of the input once it is read. None of it holds an identifier."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from popsize_accessor.errors import warn
from popsize_accessor.tabulate.strata import Strata


@dataclass(frozen=True)
class Source:
    """One input. ``name`` may be published; ``path`` is for keeping outputs off the inputs."""

    name: str
    sha256: str
    size: int
    rows: int
    #: How it was read, such as "text, UTF-8, separated by semicolons".
    read_as: str
    path: Path | None = None
    #: "data", "denominators" or "pipeline".
    role: str = "data"


@dataclass(frozen=True)
class Accounting:
    """Where the rows went. ``left_out`` counts each row once, under its first reason."""

    read: int
    left_out: dict[str, int] = field(default_factory=dict)
    #: Where to find the first row of each reason. It is not for publication.
    first: dict[str, str] = field(default_factory=dict)
    #: The reasons that the case definition gives, as against rows that cannot be used.
    by_design: frozenset[str] = frozenset()

    @property
    def used(self) -> int:
        """The rows that were counted."""
        return self.read - sum(self.left_out.values())


@dataclass(frozen=True)
class Finding:
    """Something about the data that a reader of the estimates should know.

    Attributes
    ----------
    code : str
        The kind of finding, such as ``duplicate_rows``.
    title : str
        A few words, without numbers or labels.
    detail : str
        What was found. It may hold small numbers and stratum labels.
    effect : str
        What it does to the estimates, without numbers or labels.
    number : int
        The rows or units concerned.
    advice : str
        What the analyst can do. It may point to a row of an input, so it is not for publication.
    serious : bool
        Whether it can bias the estimates as they stand.
    """

    code: str
    title: str
    detail: str
    effect: str
    number: int
    advice: str = ""
    serious: bool = True

    @property
    def message(self) -> str:
        """All of it, for the analyst."""
        return f"{self.detail} {self.effect} {self.advice}".strip()

    def warn(self) -> None:
        """Issue it as a warning."""
        warn(self.message)


@dataclass(frozen=True, eq=False)
class Prepared:
    """Frequency tables, and what is known about the rows behind them.

    Attributes
    ----------
    strata : Strata
        The period made from dates comes first among the keys, then the columns of ``by``.
    period : column of ``strata.keys``, or None
        The column that stands for time. Its labels sort in the order of time.
    partial_periods : tuple
        Labels of ``period`` that the rows cover only in part.
    overlap : int, or None where the rows cannot tell
        Appearances of units beyond their first among strata that would be added up: those that
        differ only in the columns of ``sum_over``, or without it, those of one period.
    undivided : Strata, or None
        Where ``overlap`` is above 0: the strata without the columns that would be added over, in
        which each unit counts once.
    patterns : DataFrame, or None
        For a covariate model: the key columns, the covariates, then ``count`` and ``frequency``
        (the number of units), one row for each combination that occurs.
    synthetic : bool
        Whether the rows are made up, which a report must say.
    credit : str
        The source of a published table.
    rows : dict
        The keywords that said what the rows are. Values of the unit column are not for publication.
    turnover : DataFrame, or None
        The result of ``turnover``, where the rows have dates.
    """

    strata: Strata
    accounting: Accounting | None = None
    findings: tuple[Finding, ...] = ()
    sources: tuple[Source, ...] = ()
    period: Hashable | None = None
    partial_periods: tuple[Any, ...] = ()
    overlap: int | None = None
    undivided: Strata | None = None
    patterns: pd.DataFrame | None = None
    synthetic: bool = False
    credit: str = ""
    rows: dict[str, Any] = field(default_factory=dict)
    turnover: pd.DataFrame | None = None
