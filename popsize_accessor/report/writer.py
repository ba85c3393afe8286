"""Make every file of a report in memory, and only then touch the disk."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import pandas as pd

from popsize_accessor.cleaning.publication import Prepared
from popsize_accessor.errors import DataError, OptionError, warn
from popsize_accessor.report import outputs
from popsize_accessor.report.manifest import manifest_bytes
from popsize_accessor.report.options import ReportOptions
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.results import Results
from popsize_accessor.report.revisions import Earlier
from popsize_accessor.report.sheets import csv_bytes, workbook_bytes
from popsize_accessor.values.findings import Finding

#: Strata in a report. `popsize estimate` has no such limit.
MOST_STRATA = 20_000


@contextmanager
def reserved(path: Path, options: ReportOptions, inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Keep other runs out of a report's place, and fail now for what would fail after counting."""
    if options.word and outputs.is_page(path):
        raise OptionError(f"`word=True` needs a folder for the report, not the page {path.name}.")
    if isinstance(options.unlinked, tuple):
        raise OptionError("A report takes one share in `unlinked`. For several, use `estimate`.")
    if isinstance(options.denominators, str | PathLike):
        inputs = [*inputs, options.located(options.denominators)]
    with outputs.held(path, inputs):
        _ = options.populations
        _earlier(path, options)
        yield


def _warn(finding: Finding) -> None:
    if finding.serious:
        warn(f"{finding.detail} {finding.effect}")


def write_report(
    prepared: Prepared,
    path: Path,
    options: ReportOptions,
    progress: Callable[[str], object] = lambda _: None,
    notice: Callable[[Finding], object] = _warn,
) -> Path:
    """Write the report into a folder, and return the page. A path in ``.html`` gives it alone.

    ``notice`` is told what is found in the denominators, which ``prepared`` knows nothing of.
    """
    _check_size(len(prepared.strata.keys))
    inputs = [source.path for source in prepared.sources if source.path is not None]
    with reserved(path, options, inputs):
        progress("Estimating")
        results = Results.of(ReportPlan(options, prepared), _earlier(path, options))
        for finding in results.own_findings:
            notice(finding)
        progress("Writing the report")
        if outputs.is_page(path):
            outputs.write_file(path, _files(results, alone=True)[outputs.PAGE], inputs)
            return path
        inputs += [own.path for own in results.inputs if own.path is not None]
        outputs.write_folder(path, _files(results, alone=False), inputs)
    return path / outputs.PAGE


def _files(results: Results, alone: bool) -> dict[str, bytes]:
    # Matplotlib and Jinja take a second to load, which `popsize estimate` need not wait for.
    from popsize_accessor.report.page import as_html, sections

    document = sections.compose(results, alone)
    if alone:
        return {outputs.PAGE: as_html.html(document)}
    tables = results.tables()
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    sheets = {name.replace("_", " ").capitalize(): table for name, table in tables.items()}
    about = pd.DataFrame(sections.about(results), columns=["Topic", "Note"])
    files[outputs.WORKBOOK] = workbook_bytes(sheets | {"About": about})
    for name, picture in document.pictures.items():
        files[f"{outputs.FIGURES}/{name}.svg"] = picture.svg
        files[f"{outputs.FIGURES}/{name}.png"] = picture.png
    if results.plan.options.word:
        from popsize_accessor.report.page import as_word

        files[outputs.WORD] = as_word.word(document)
    files[outputs.PAGE] = as_html.html(document)
    return files | {outputs.MANIFEST: manifest_bytes(results, files)}


def _earlier(path: Path, options: ReportOptions) -> Earlier | None:
    if options.previous is None:
        return None
    folder = options.located(options.previous)
    # A report that follows its own last run has to start somewhere.
    is_first = folder.resolve() == path.resolve() and not (folder / outputs.MANIFEST).exists()
    return None if is_first else Earlier.read(folder)


def _check_size(size: int) -> None:
    if not size:
        raise DataError("There is nothing to report: the data have no rows that can be counted.")
    if size > MOST_STRATA:
        raise OptionError(
            f"There are {size:,} strata, and a report holds at most {MOST_STRATA:,}. "
            "Use fewer or coarser stratum columns, or `estimate`, which has no such limit."
        )
