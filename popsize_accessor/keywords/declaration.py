"""A keyword is declared once, as a field ``name: Annotated[type, Keyword(...)]``.

The docstrings of the verbs, the options of the command and the keys of pipeline files are made
from these declarations.
"""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Annotated, Literal, get_args, get_origin

#: The sections of ``--help``. A keyword in one is an option of the command and a pipeline key.
ROWS = "What the rows are"
STRATA = "Strata (groups that each get an estimate)"
CLEANING = "Cleaning"
ESTIMATION = "Estimation"
READING = "Reading (needed only where a file does not tell)"
REPORT = "Report"
#: In place of a section: a pipeline key that is no option, and a keyword that is neither.
NO_OPTION, PYTHON_ONLY = "no option", "Python only"


class Kind(Enum):
    """What a keyword takes, in the words of a docstring."""

    #: A column, label or path. In a pipeline file, a whole number stands for its digits.
    NAME = "name"
    NAMES = "name or list"
    #: Like ``NAMES``, except that in Python an array holds a label for each row.
    GROUPERS = "name, Series, pd.Grouper or list"
    VALUES = "value or list"
    TEXT = "str"
    FLAG = "bool"
    CHOICE = "choice"
    WHOLE = "int"
    NUMBER = "float"
    NUMBERS = "float or list"
    MONTH = "int or str"
    TABLE = "dict"


@dataclass(frozen=True)
class Keyword:
    """All that Python, the command and pipeline files need to know of a keyword."""

    kind: Kind
    section: str = NO_OPTION
    #: For ``--help`` and docstrings alike. The command spells ``unit`` as --unit.
    help: str = ""
    #: Further sentences, for docstrings only.
    details: str = ""
    #: What stands for the value in ``--help``, if not the usual word for its kind.
    metavar: str = ""
    #: By default, those of the field's `Literal` type.
    choices: tuple[str, ...] = ()
    #: The smallest whole number that is allowed.
    minimum: int | None = None
    #: By default, the field's own, or else the empty value of its kind. ``...`` means required.
    default: object = None

    @property
    def is_list(self) -> bool:
        """Whether a pipeline file holds a list."""
        return self.kind in (Kind.NAMES, Kind.GROUPERS, Kind.VALUES)


def declared(fields: type) -> dict[str, Keyword]:
    """Return the keywords that a TypedDict or dataclass declares, with choices and defaults."""
    keywords = {}
    for name, annotation in fields.__annotations__.items():
        if get_origin(annotation) is Annotated:
            python_type, keyword = get_args(annotation)
            if get_origin(python_type) is Literal:
                keyword = replace(keyword, choices=get_args(python_type))
            keywords[name] = replace(keyword, default=vars(fields).get(name, _default(keyword)))
    return keywords


def _default(keyword: Keyword) -> object:
    if keyword.default is not None:
        return keyword.default
    return () if keyword.is_list else {Kind.FLAG: False, Kind.TABLE: {}}.get(keyword.kind)
