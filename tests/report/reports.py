"""Small reports for tests."""

import html
import re

import pandas as pd

from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.report.manifest import manifest_bytes
from popsize_accessor.report.options import ReportOptions
from popsize_accessor.report.page import as_html, sections
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.results import Results
from popsize_accessor.report.sheets import csv_bytes
from tests.helpers import table


def strata(tables, *names):
    """A frequency table from {labels: (f1, f2, ...)}."""
    frames = [
        table(*own).assign(**dict(zip(names, key if len(names) > 1 else [key], strict=True)))
        for key, own in tables.items()
    ]
    return pd.concat(frames, ignore_index=True)


def results_of(frame, by=None, known=None, earlier=None, **settings):
    """The numbers of a report. ``known`` holds further fields of `Prepared`."""
    rows = {} if by is None else {"count": "count", "frequency": "frequency", "by": by}
    prepared = Prepared(frame.popsize._strata(rows), **(known or {}))
    return Results.of(ReportPlan(ReportOptions(**settings), prepared), earlier)


def page(results):
    return as_html.html(sections.compose(results, draw=False))


def published(results):
    """Every output but the figures, which are slow to draw. The workbook repeats these."""
    files = {name: csv_bytes(frame) for name, frame in results.tables().items()}
    files |= {"page": page(results), "about": sections.about(results)}
    return files | {"manifest": manifest_bytes(results, {})}


def words(source, section=None):
    """The text of a page or of one section, from results or from the page's bytes."""
    text = (source if isinstance(source, bytes) else page(source)).decode()
    if section:
        text = text.partition(f'<section id="{section}">')[2].partition("</section>")[0]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", text)).split())


def contents(folder):
    """Every file below a folder."""
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}
