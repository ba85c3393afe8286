"""Read the populations against which estimates become rates."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from popsize_accessor.errors import DataError
from popsize_accessor.pipeline.counting import cells
from popsize_accessor.pipeline.prepared import POPULATION, Finding
from popsize_accessor.pipeline.quality.wording import some
from popsize_accessor.pipeline.reading.inputs import open_file
from popsize_accessor.pipeline.reading.names import fold
from popsize_accessor.pipeline.reading.tables import Scratch, Table, Wanted, position
from popsize_accessor.pipeline.settings import Settings
from popsize_accessor.tabulate.strata import Strata

_ONE_STRATUM = "The data have one stratum only."


def open_denominators(path: Path, settings: Settings, scratch: Scratch) -> Table:
    """Open the file. It comes from elsewhere, so how the data is saved says nothing about it."""
    wanted = Wanted((settings.denominator_column,))
    return open_file(path, path.name, wanted, Settings(), scratch)[0]


def read_denominators(table: Table, names: list[str], settings: Settings) -> pd.DataFrame:
    """Return the stratum columns that the table has, as text, and the population."""
    shared = [name for name in names if fold(name) in map(fold, table.header)]
    chosen = [position(table, name) for name in (*shared, settings.denominator_column)]
    pieces = [piece() for piece in table.pieces]
    if any(piece.too_long for piece in pieces):
        raise DataError(f"{table.name} has rows with more fields than its header.")
    empty = pa.array([], pa.string())
    *labels, values = (
        cells.compose(cells.trim(pa.concat_arrays([empty, *(p.columns[at] for p in pieces)])))
        for at in chosen
    )
    texts = values.to_pylist()
    plain = cells.plain_numbers(texts, settings.decimal, table.delimiter, whole=True)
    numbers = []
    for row, (text, spelled) in enumerate(zip(texts, plain, strict=True), start=table.first_row):
        where = f"{text!r} in row {row:,} of {table.name}"
        if spelled is None:
            raise DataError(
                f"The denominator {where} may have decimals or thousands. Name the decimal mark, "
                "with `--decimal ,` or `--decimal .`."
            )
        numbers.append(float(pd.to_numeric(spelled, errors="coerce")) if spelled else math.nan)
        if spelled and not 0 < numbers[-1] < math.inf:
            raise DataError(f"A denominator must be a number above 0, not {where}.")
    frame = pd.DataFrame(
        {
            name: cells.usual_labels(own).to_pylist()
            for name, own in zip(shared, labels, strict=True)
        }
    )
    frame = frame.assign(**{POPULATION: numbers}).dropna(subset=POPULATION)
    if frame.empty:
        raise DataError(f"{table.name} holds no denominators.")
    if len(frame) > 1 and (not shared or frame.duplicated(shared).any()):
        same = f" for the same {' and '.join(shared)}" if shared else ""
        raise DataError(
            f"{table.name} must have one row for each stratum, but has several{same}. "
            + (f"Its columns must match the strata: {', '.join(names)}." if names else _ONE_STRATUM)
        )
    return frame


def align(frame: pd.DataFrame, keys: pd.DataFrame, name: str) -> tuple[pd.DataFrame, list[Finding]]:
    """Spell the labels as the strata do, keep the rows that have a stratum, and say what lacks."""
    shared = [column for column in frame.columns if column != POPULATION]
    if not shared:
        if len(keys.columns):
            raise DataError(f"{name} has none of the stratum columns: {', '.join(keys.columns)}.")
        return frame.reset_index(drop=True), []
    strata = keys[shared].drop_duplicates(ignore_index=True)
    spelled = [tuple("" if pd.isna(v) else str(v) for v in row) for row in strata.to_numpy(object)]
    given = dict(zip(map(tuple, frame[shared].to_numpy(object)), frame[POPULATION], strict=True))
    loose = {tuple(map(fold, labels)): labels for labels in given}
    found = [
        labels if labels in given else loose.get(tuple(map(fold, labels))) for labels in spelled
    ]
    aligned = strata.assign(**{POPULATION: [given.get(labels or (), math.nan) for labels in found]})
    lacking = [labels for labels, hit in zip(spelled, found, strict=True) if hit is None]
    if len(lacking) == len(strata):
        raise DataError(
            f"No row of {name} has the labels of a stratum, such as {', '.join(lacking[0])!r}."
        )
    return aligned.dropna(subset=POPULATION, ignore_index=True), list(_lacking(lacking, name))


def doubts(
    aligned: pd.DataFrame, strata: Strata, period: str | None, name: str
) -> Iterator[Finding]:
    """Denominators that are too small to be populations, or that several strata share."""
    shared = [column for column in aligned.columns if column != POPULATION]
    keys = strata.keys
    sizes = keys[shared].merge(aligned, how="left") if shared else aligned
    if small := int((strata.table.n > sizes[POPULATION].to_numpy()).sum()):
        yield Finding(
            "small_denominator",
            "Denominators below the number observed",
            f"{some(small, 'denominator')} in {name} {'is' if small == 1 else 'are'} below the "
            "number of units observed.",
            "If populations are given in thousands, the rates are a thousand times too high.",
            small,
        )
    if others := [c for c in keys.columns if c not in (*shared, period) and keys[c].nunique() > 1]:
        yield Finding(
            "shared_denominator",
            "Strata that share a denominator",
            f"{name} does not give populations by {' or '.join(others)}.",
            "Each rate is then one of the whole population, and not of the stratum's own.",
            len(others),
        )


def _lacking(lacking: list[tuple[str, ...]], name: str) -> Iterator[Finding]:
    if lacking:
        yield Finding(
            "no_denominator",
            "Strata without a denominator",
            f"{name} lacks {some(len(lacking), 'denominator')}, such as that of "
            f"{', '.join(lacking[0])!r}.",
            "Those strata have no rate.",
            len(lacking),
            serious=False,
        )
