"""Every key of a pipeline file. Those in a section of ``--help`` are options of the command too."""

from typing import Annotated, Literal, TypedDict

from popsize_accessor.keywords import ROW_KEYWORDS
from popsize_accessor.keywords.declaration import (
    ESTIMATION,
    PYTHON_ONLY,
    READING,
    Keyword,
    Kind,
    declared,
)
from popsize_accessor.report.options import REPORT_KEYWORDS


class InputKeys(TypedDict, total=False):
    """What is read, and how. The keys of the section ``READING`` are passed on to `read`."""

    inputs: Annotated[list[str], Keyword(Kind.NAMES)]
    dataset: Annotated[str, Keyword(Kind.TEXT)]
    encoding: Annotated[
        str,
        Keyword(Kind.TEXT, READING, "The encoding of text files, such as cp1250.", metavar="NAME"),
    ]
    delimiter: Annotated[
        str,
        Keyword(
            Kind.TEXT, READING, "What separates the fields, such as ';' or tab.", metavar="CHAR"
        ),
    ]
    decimal: Annotated[Literal[".", ","], Keyword(Kind.CHOICE, READING, "The decimal mark.")]
    sheet: Annotated[
        list[str],
        Keyword(
            Kind.NAMES,
            READING,
            "The Excel sheet, or '*' for all that have the columns.",
            metavar="NAME",
        ),
    ]
    no_header: Annotated[
        bool,
        Keyword(Kind.FLAG, READING, "There is no header. The columns are column1, column2, ..."),
    ]


class RunKeys(TypedDict, total=False):
    """Where the work is done, and where its result goes."""

    #: A file for one command and a folder for another, so each has an option of its own.
    output: Annotated[str, Keyword(Kind.NAME)]
    scheduler: Annotated[
        str,
        Keyword(
            Kind.TEXT,
            ESTIMATION,
            "Send the rows to this Dask cluster, such as tcp://host:8786.",
            metavar="ADDRESS",
        ),
    ]


_ALL = declared(InputKeys) | ROW_KEYWORDS | REPORT_KEYWORDS | declared(RunKeys)
KEYS = {name: keyword for name, keyword in _ALL.items() if keyword.section != PYTHON_ONLY}


def keys_in(section: str) -> list[str]:
    """The keys in a section of ``--help``, with the row keywords first."""
    return [name for name in ROW_KEYWORDS | KEYS if _ALL[name].section == section]
