"""What a report says, in no particular format. HTML and Word are both written from this."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from popsize_accessor.report.rounding import NOTHING

#: Supporting tables with more rows than this are folded away, or put in an appendix.
SHORT_TABLE = 15
#: Tables with more rows than this scroll in a box on screen.
LONG_TABLE = 60
#: Supporting tables are cut to this many rows.
MOST_SUPPORTING_ROWS = 1000
#: The width of a figure that fills the page, in inches.
WIDTH = 8.6

#: The kinds of column. The last three hold numbers.
Kind = Literal["label", "text", "number", "main", "range"]


class Paragraph(NamedTuple):
    """Running text, which may open with a few words in bold."""

    text: str
    style: Literal["body", "small", "notice"] = "body"
    lead: str = ""


class Heading(NamedTuple):
    """A heading within a section."""

    text: str


class Statement(NamedTuple):
    """A sentence that can stand alone, and those that support it."""

    lead: str
    text: str


class Statements(NamedTuple):
    """A list. One that has a ``warning`` stands in a box with that heading."""

    items: Sequence[Statement]
    warning: str = ""


class KeyFigure(NamedTuple):
    """A number with its heading, and the lines below it."""

    label: str
    value: str
    details: Sequence[str] = ()
    is_main: bool = False


class KeyFigures(NamedTuple):
    """Numbers side by side."""

    items: Sequence[KeyFigure]


class Picture(NamedTuple):
    """A finished figure."""

    svg: bytes
    png: bytes
    caption: str
    #: For readers who cannot see it.
    description: str
    #: The share of the page's width that it takes.
    share: float


class Column(NamedTuple):
    """A column of a table, as text."""

    heading: str
    kind: Kind
    cells: list[str]

    @property
    def is_numeric(self) -> bool:
        """Whether it is set flush right."""
        return self.kind not in ("label", "text")


@dataclass
class Table:
    """A table that is built column by column, with the terms in it explained below."""

    caption: str
    supporting: bool = False
    columns: list[Column] = field(default_factory=list)
    legend: dict[str, str] = field(default_factory=dict)

    def add(self, heading: str, kind: Kind, cells: Iterable[str], optional: bool = False) -> None:
        """Add a column. An optional one is left out where it would be empty."""
        cells = list(cells)
        if not optional or set(cells) - {"", NOTHING}:
            self.columns.append(Column(heading, kind, cells))

    def __len__(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    @property
    def rows(self) -> list[tuple[str, ...]]:
        """The rows that are shown."""
        most = MOST_SUPPORTING_ROWS if self.supporting else None
        return list(zip(*(column.cells[:most] for column in self.columns), strict=True))

    @property
    def notes(self) -> list[Paragraph]:
        """What stands below it."""
        notes = [
            Paragraph(f"{meaning}.", "small", f"{term[:1].upper()}{term[1:]}:")
            for term, meaning in self.legend.items()
        ]
        if self.supporting and len(self) > MOST_SUPPORTING_ROWS:
            cut = f"These are the first {MOST_SUPPORTING_ROWS:,} of {len(self):,} rows."
            notes.insert(0, Paragraph(f"{cut} The report’s workbook has them all.", "small"))
        return notes

    @property
    def is_aside(self) -> bool:
        """Whether it would only hold up a reader who does not look for it."""
        return self.supporting and len(self) > SHORT_TABLE


Block = Paragraph | Heading | Statements | KeyFigures | Picture | Table


class Section(NamedTuple):
    """A part of the report. ``name`` is its anchor, and ``brief`` the link to it."""

    name: str
    brief: str
    title: str
    blocks: list[Block]


class Document(NamedTuple):
    """A whole report. ``pictures`` has the figures of its sections, by file name."""

    title: str
    scope: str
    preface: list[Paragraph]
    sections: list[Section]
    footer: list[Paragraph]
    pictures: dict[str, Picture]
