"""A report as one HTML file. Everything that reaches the template is escaped."""

import base64
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from popsize_accessor.report.page.content import LONG_TABLE, Column, Document

#: Labels up to this length are kept on one line.
_SHORT_LABEL = 16


def html(document: Document) -> bytes:
    """Write the page. It runs no script, and needs no other file."""
    return _template().render(document=document, long=LONG_TABLE).encode(errors="replace")


def _classes(column: Column) -> str:
    if column.is_numeric:
        return "number" if column.kind == "number" else f"number {column.kind}"
    is_brief = column.kind == "label" and max(map(len, column.cells)) <= _SHORT_LABEL
    return column.kind + " brief" * is_brief


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "base64": lambda data: base64.b64encode(data).decode(),
        "classes": _classes,
        "kind": lambda block: type(block).__name__,
    }
    return templates.get_template("report.html")
