"""From settings to frequency tables, with the account of the rows and what was noticed."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError
from popsize_accessor.pipeline import (
    chronology,
    covariates,
    denominators,
    labels,
    naming,
    plausible,
)
from popsize_accessor.pipeline.counting import census as counting
from popsize_accessor.pipeline.counting import roles as role
from popsize_accessor.pipeline.counting.census import Census
from popsize_accessor.pipeline.counting.marks import Marks
from popsize_accessor.pipeline.counting.rows import COVARIATE, KEY
from popsize_accessor.pipeline.counting.running import Progress, Run, quietly
from popsize_accessor.pipeline.counting.units import Counting, Summary
from popsize_accessor.pipeline.prepared import Accounting, Finding, Prepared, Source
from popsize_accessor.pipeline.quality import of_labels, of_reading, of_rows, of_time, of_units
from popsize_accessor.pipeline.reading import inputs
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.reading.tables import Scratch, Table, Wanted
from popsize_accessor.pipeline.settings import SYNTHETIC, Settings
from popsize_accessor.tabulate.from_pandas import tabulate
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY, Layout
from popsize_accessor.tabulate.strata import Strata


def prepare(
    settings: Settings, base: Path = Path(), client: Any = None, progress: Progress = quietly
) -> tuple[Settings, Prepared]:
    """Read and count the inputs, whose names are relative to ``base``.

    The settings come back with stratum columns named as the keys name them.
    """
    settings = covariates.without_response(settings)
    extra = covariates.covariate_names(settings)
    with tempfile.TemporaryDirectory(prefix="popsize-") as folder:
        scratch = Scratch(Path(folder))
        opened, credit = _open(settings, base, role.wanted(settings, extra), scratch, progress)
        tables = [table for _, own in opened for table in own]
        by, roles = role.assign(tables, settings, extra)
        names = [settings.period, *by] if settings.period else by
        settings = _named_as_keys(settings, names)
        populations = _denominators(settings, base, names, scratch)

        run = Run(sum(table.size for table in tables), Path(folder), client, progress)
        census = counting.take(tables, roles, names, settings, run)
        keys = {KEY.format(at): name for at, name in enumerate(names)}
        others = {COVARIATE.format(at): name for at, name in enumerate(extra)}
        groupings = {(), *((key,) for key in keys | others), _kept(keys, settings.sum_over)}
        summaries = run.count(
            Counting(tuple(keys), tuple(others), settings.drop_duplicates, tuple(sorted(groupings)))
        )

    noticed = Marks.merged([census.noticed, *(summary.noticed for summary in summaries)])
    covariates.check_constant(extra, noticed, census.places)
    cells = pd.concat([summary.cells for summary in summaries], ignore_index=True)
    for at, (key, name) in enumerate(keys.items()):
        if name != settings.period:
            plausible.check_anonymous(name, key, cells, summaries)
        spellings = {text: n for (own, text), n in census.spellings.items() if own == at}
        cells[key] = labels.typed(cells[key], spellings)
    for key, name in others.items():
        values = covariates.covariate(cells[key], name, settings, tables[0].delimiter)
        if covariates.is_shown(values, name, settings):
            plausible.check_anonymous(name, key, cells, summaries)
        covariates.check_complete(values, cells[FREQUENCY], name, settings)
        cells[key] = values
    strata = chronology.ordered(_strata(cells, keys), settings.compare_along)
    if not (settings.by or settings.count or settings.frequency or extra):
        plausible.check_inferred(cells, keys, roles, settings.period)

    read = iter(census.read)
    sources = [replace(source, rows=sum(next(read) for _ in own)) for source, own in opened]
    period = settings.period or of_time.period_column(strata.keys)
    findings = [
        *of_rows.of_files(sources, tables, census.orders),
        *of_rows.of_folders(inputs.passed_over(settings.inputs, base)),
        *of_rows.of_swapped(census.swapped, settings),
        *of_rows.of_rows(noticed, census.places, settings, roles),
        *of_reading.of_tables(tables),
        *of_reading.of_dates(noticed, census.days, census.places),
        *of_labels.of_labels(strata.keys, noticed, census.places, roles[0].is_table),
        *of_labels.of_totals(noticed, census.places),
    ]
    overlap = None if any(own.is_table for own in roles) else 0
    if settings.unit:
        frequent = [unit for summary in summaries for unit in summary.frequent]
        findings += of_units.placeholders(frequent, census.places)
        findings += of_units.of_identifiers(noticed, census.places)
        findings += of_units.of_repeats(strata.table)
        overlap = _overlap(summaries, keys, settings, period, findings)
    else:
        findings += _of_counts(strata, census, noticed, settings, [*names, *extra])
    partial, of_periods = of_time.of_periods(strata, period, census.days, settings)
    findings += [*of_periods, *of_time.of_absent_strata(strata, partial, settings)]
    rates = None
    if populations is not None:
        rates, lacking = denominators.align(populations[1], strata.keys, populations[0].name)
        sources.append(populations[0])
        findings += [*lacking, *denominators.doubts(rates, strata, period, populations[0].name)]
    return settings, Prepared(
        strata,
        _accounting(census, noticed, settings),
        tuple(sorted(findings, key=lambda finding: not finding.serious)),
        tuple(sources),
        period,
        partial,
        overlap,
        _baseline(settings, strata, period),
        rates,
        None if settings.model is None else _patterns(cells, keys | others, strata.keys),
        settings.dataset == SYNTHETIC,
        credit,
    )


def _open(
    settings: Settings, base: Path, wanted: Wanted, scratch: Scratch, progress: Progress
) -> tuple[list[tuple[Source, list[Table]]], str]:
    if settings.dataset:
        table, source, credit = inputs.open_dataset(settings.dataset, wanted, scratch)
        return [(source, [table])], credit
    if not settings.inputs:
        raise OptionError("Name the files to read in `inputs`, or a data set in `dataset`.")
    paths, opened = data_files(settings, base), []
    with progress("Opening", len(paths)) as advance:
        for path, name in zip(paths, inputs.short_names(paths), strict=True):
            own = inputs.open_file(path, name, wanted, settings, scratch)
            opened.append((inputs.describe(path, name, own[0].read_as), own))
            advance()
    return opened, ""


def data_files(settings: Settings, base: Path) -> list[Path]:
    """The files that hold the rows. A glob may well match the denominators too."""
    paths = inputs.find(settings.inputs, base)
    aside = {path.resolve() for path in denominator_files(settings, base)}
    return [path for path in paths if path.resolve() not in aside] or paths


def denominator_files(settings: Settings, base: Path) -> list[Path]:
    """The file of denominators, if there is one."""
    paths = inputs.find([settings.denominators], base) if settings.denominators else []
    if len(paths) > 1:
        raise OptionError(f"`denominators` must name one file, but matches {len(paths)}.")
    return paths


def _denominators(
    settings: Settings, base: Path, names: list[str], scratch: Scratch
) -> tuple[Source, pd.DataFrame] | None:
    for path in denominator_files(settings, base):
        table = denominators.open_denominators(path, settings, scratch)
        frame = denominators.read_denominators(table, names, settings)
        return inputs.describe(path, path.name, table.read_as, len(frame), "denominators"), frame
    return None


def _named_as_keys(settings: Settings, names: list[str]) -> Settings:
    def key(setting: str, name: str) -> object:
        if not names:
            raise OptionError(f"`{setting}` takes a stratum column, so name {name!r} in `by` too.")
        return labels.match(f"stratum column in `{setting}`", name, names)

    along = settings.compare_along and key("compare_along", settings.compare_along)
    summed = tuple(dict.fromkeys(key("sum_over", name) for name in settings.sum_over))
    return settings.model_copy(update={"sum_over": summed, "compare_along": along})


def _kept(keys: dict[str, str], summed: Sequence[str]) -> tuple[str, ...]:
    return tuple(key for key, name in keys.items() if name not in summed)


def _strata(cells: pd.DataFrame, keys: dict[str, str]) -> Strata:
    layout = Layout(count=COUNT, frequency=FREQUENCY, censored=CENSORED, by=tuple(keys))
    strata = tabulate(cells, layout)
    return replace(strata, keys=strata.keys.rename(columns=keys))


def _patterns(cells: pd.DataFrame, keys: dict[str, str], like: pd.DataFrame) -> pd.DataFrame:
    strata = _strata(cells, keys)
    table = strata.table
    patterns = strata.keys.take(table.stratum).reset_index(drop=True).astype(like.dtypes.to_dict())
    patterns[COUNT], patterns[FREQUENCY] = table.count, table.frequency
    return patterns.assign(**{CENSORED: table.censored}) if strata.has_open_class else patterns


def _accounting(census: Census, noticed: Marks, settings: Settings) -> Accounting:
    marks = dict(census.left_out)
    if settings.drop_duplicates and "duplicate_rows" in noticed:
        marks["an exact duplicate"] = noticed["duplicate_rows"]
    ordered = sorted(marks.items(), key=lambda item: (-item[1].number, item[0]))
    return Accounting(
        sum(census.read),
        {str(reason): mark.number for reason, mark in ordered},
        {str(reason): census.places(mark.place) for reason, mark in ordered},
    )


def _of_counts(
    strata: Strata, census: Census, noticed: Marks, settings: Settings, named: Sequence[str]
) -> Iterator[Finding]:
    """Findings on rows that come counted."""
    yield from of_units.large_counts(strata.table)
    if settings.count and not settings.frequency:
        unused = {*map(fold, census.places.tables[0].header)} - {
            *map(fold, (settings.count, *named))
        }
        yield from of_units.of_rows_as_units(strata.table, unused)
    elif settings.model is None and not noticed.number("duplicate_rows"):
        as_asked = bool(settings.by or settings.count)
        yield from of_rows.of_table(noticed.number("cells"), len(strata.table.count), as_asked)


def _overlap(
    summaries: Sequence[Summary],
    keys: dict[str, str],
    settings: Settings,
    period: str | None,
    findings: list[Finding],
) -> int:
    within = _kept(keys, settings.sum_over or [name for name in keys.values() if name != period])
    anywhere, together = (np.sum([s.overlap[g] for s in summaries], axis=0) for g in ((), within))
    findings += of_units.of_overlap(anywhere, together, [keys[key] for key in within])
    return int(together[1])


def _baseline(settings: Settings, strata: Strata, period: str | None) -> object:
    if settings.baseline is None:
        return None
    if (along := settings.compare_along or period or naming.time_column(strata.keys)) is None:
        raise OptionError("`baseline` needs `compare_along`, the column that it is a label of.")
    known = strata.keys[along].dropna().unique().tolist()
    return labels.match(f"baseline of {along!r}", settings.baseline, known)
