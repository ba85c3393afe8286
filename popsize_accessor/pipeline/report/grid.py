"""A table of the page, as text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from popsize_accessor.pipeline.report import glossary, phrases
from popsize_accessor.pipeline.report.extent import LONG_TABLE, MOST_SUPPORTING_ROWS, SHORT_TABLE
from popsize_accessor.pipeline.report.keyed import Keyed
from popsize_accessor.pipeline.report.plan import Plan
from popsize_accessor.pipeline.report.rounding import NOTHING, number

#: The kinds of column, which are also their classes in the style sheet.
LABEL, NUMBER, MAIN, RANGE, TEXT = "label", "number", "number main", "number range", "text"
#: Labels up to this length are kept on one line.
_SHORT_LABEL = 16


@dataclass
class Table:
    """A table that is built column by column. A supporting one is folded away when long."""

    caption: str
    supporting: bool = False
    columns: list[tuple[str, str, list[str]]] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def add(self, heading: str, kind: str, cells: Iterable[str], optional: bool = False) -> None:
        """Add a column. An optional one is left out where it would be empty."""
        cells = list(cells)
        if kind == LABEL and max(map(len, cells), default=0) <= _SHORT_LABEL:
            kind += " brief"
        if not optional or set(cells) - {"", NOTHING}:
            self.columns.append((heading, kind, cells))

    def add_labels(self, tier: Keyed, rows: Iterable[int]) -> None:
        """Add the stratum columns."""
        rows = list(rows)
        for name, texts in tier.texts.items():
            self.add(phrases.capital(tier.heading(name)), LABEL, (texts[row] for row in rows))

    def add_shown(self, heading: str, interval: str, cells: Sequence[phrases.Shown]) -> None:
        """Add values, and their intervals beside them."""
        self.add(heading, MAIN, (cell.value for cell in cells))
        self.add(interval, RANGE, (cell.interval for cell in cells))

    def add_sizes(self, plan: Plan, rows: Sequence[Any]) -> None:
        """Add the numbers recorded and the estimates."""
        self.add("Recorded", NUMBER, (number(row.observed) for row in rows))
        self.add_shown("Estimate", phrases.interval(plan), [phrases.size(row) for row in rows])

    def add_notes(self, rows: Iterable[Any]) -> None:
        """Add statuses and cautions if there are any, and explain them below the table."""
        notes = [glossary.notes(row.status, getattr(row, "caution", "")) for row in rows]
        self.add("Notes", TEXT, map("; ".join, notes), optional=True)
        for note in sorted({note for own in notes for note in own}):
            if glossary.meaning(note) != note:
                self.legend[note] = glossary.meaning(note)

    def __len__(self) -> int:
        return len(self.columns[0][2]) if self.columns else 0

    @property
    def rows(self) -> list[list[tuple[str, str]]]:
        """The kind and the text of each cell that is shown."""
        shown = range(min(len(self), MOST_SUPPORTING_ROWS) if self.supporting else len(self))
        return [[(kind, cells[row]) for _, kind, cells in self.columns] for row in shown]

    @property
    def is_folded(self) -> bool:
        """Whether the reader has to ask for it."""
        return self.supporting and len(self) > SHORT_TABLE

    @property
    def is_long(self) -> bool:
        """Whether it scrolls on screen."""
        return len(self) > LONG_TABLE
