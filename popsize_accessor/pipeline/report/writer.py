"""Make every file of a report in memory, and only then touch the disk."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from popsize_accessor.errors import DataError, OptionError
from popsize_accessor.pipeline import limits
from popsize_accessor.pipeline.prepared import Prepared
from popsize_accessor.pipeline.report import outputs, suppression
from popsize_accessor.pipeline.report.manifest import manifest_bytes
from popsize_accessor.pipeline.report.plan import Plan
from popsize_accessor.pipeline.report.results import Results
from popsize_accessor.pipeline.report.sheets import csv_bytes, workbook_bytes
from popsize_accessor.pipeline.settings import Settings


def write_report(
    settings: Settings,
    prepared: Prepared,
    folder: Path,
    progress: Callable[[str], None] | None = None,
) -> Path:
    """Write the report into ``folder``, and return the page. A path in ``.html`` gives it alone."""
    folder, say = Path(folder), progress or (lambda _: None)
    inputs = [source.path for source in prepared.sources if source.path is not None]
    _check_size(prepared)
    suppression.check_anonymous(prepared.strata.table.n, list(prepared.strata.keys.columns))
    outputs.check_destination(folder, inputs)
    say("Estimating")
    results = Results.of(Plan(settings, prepared))

    # Matplotlib and Jinja take a second to load, which `popsize estimate` need not wait for.
    from popsize_accessor.pipeline.report import figures, page

    say("Drawing the figures")
    pictures = figures.draw(results)
    say("Writing the report")
    alone = outputs.is_page(folder)
    html = page.page_bytes(results, pictures, alone)
    if alone:
        outputs.write_file(folder, html, inputs)
        return folder

    tables = results.tables()
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    sheets = {name.replace("_", " ").capitalize(): table for name, table in tables.items()}
    about = pd.DataFrame(page.about(results), columns=["Topic", "Note"])
    files[outputs.WORKBOOK] = workbook_bytes(sheets | {"About": about})
    for name, picture in pictures.items():
        files[f"{outputs.FIGURES}/{name}.svg"] = picture.svg
        files[f"{outputs.FIGURES}/{name}.png"] = picture.png
    files[outputs.PAGE] = html
    files[outputs.MANIFEST] = manifest_bytes(results, files)
    outputs.write_folder(folder, files, inputs)
    return folder / outputs.PAGE


def _check_size(prepared: Prepared) -> None:
    size = len(prepared.strata.keys)
    if not size:
        raise DataError("There is nothing to report: the data have no rows that can be counted.")
    if size > limits.REPORT_STRATA:
        raise OptionError(
            f"There are {size:,} strata, and a report holds at most {limits.REPORT_STRATA:,}. "
            "Use fewer or coarser stratum columns, or `estimate`, which has no such limit."
        )
