"""Match a table of populations, as statistical offices publish them, to the strata."""

from __future__ import annotations

import re
import warnings
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from popsize_accessor.errors import (
    DataError,
    OptionError,
    PopsizeError,
    ReadingWarning,
    as_tuple,
    unknown,
)
from popsize_accessor.files.paths import find
from popsize_accessor.files.read import read
from popsize_accessor.table import Floats, Ints
from popsize_accessor.tabulate.strata import group_keys
from popsize_accessor.values import dates, stratum_labels
from popsize_accessor.values.findings import Finding
from popsize_accessor.values.numbers import plain_numbers
from popsize_accessor.values.origin import InputFile, record_of
from popsize_accessor.values.text import fold
from popsize_accessor.values.totals import is_plain_total
from popsize_accessor.values.wording import listed, some

_SIZE, _PERIOD = "__popsize_population", "__popsize_period"
_TWO_YEARS = re.compile(r"(?:fy ?)?(\d{4}) ?[-/_] ?(?:\d\d)?(\d\d)")
_ALL = {"all", "both", "persons", "all persons", "all ages", "both sexes"}
#: Published totals are rounded apart from their parts, so they may differ by this share.
_ROUNDING = 0.002


@dataclass(frozen=True, eq=False)
class Denominators:
    """The population of each stratum, NaN where it is not known.

    Strata with the same code in ``shares`` have one population between them. ``by`` names the
    stratum columns by which the populations are given.
    """

    name: str
    population: Floats
    shares: Ints
    by: list[Hashable]
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class Populations:
    """A table of populations as it was given, and the name of the column that should hold them."""

    table: pd.DataFrame
    column: str
    decimal: str | None = None
    source: InputFile | None = None
    delimiter: str | None = None

    @classmethod
    def read(
        cls, name: str | PathLike[str], base: Path, column: str, decimal: str | None
    ) -> Populations:
        """Read a file. It comes from elsewhere, so how the data is saved says nothing about it."""
        if len(paths := find([str(name)], base)) > 1:
            raise OptionError(f"`denominators` must name one file, but matches {len(paths)}.")
        with warnings.catch_warnings():
            # Its notes are worded for a register, and a stratum that lacks a row gets its own.
            warnings.simplefilter("ignore", ReadingWarning)
            try:
                table = read(paths, expect=[column], numbers=False)
            except PopsizeError:
                table = read(paths, numbers=False)
        reading = record_of(table)
        assert reading is not None
        rows, (source,) = reading.accounting(), reading.input_files()
        for reason in rows.left_out:
            if "fields" in reason:
                raise DataError(f"In the denominators, {rows.first[reason]} has {reason}.")
        table.attrs.clear()
        source = replace(source, role="denominators")
        return cls(table, column, decimal, source, reading.tables[0].delimiter)


def match(
    given: Populations, keys: pd.DataFrame, time: Hashable | None, rows: Mapping[str, Any]
) -> Denominators:
    """Find the population of each stratum. ``rows`` are the keywords that made the strata."""
    table, column = given.table, given.column
    name = given.source.name if given.source else "the table of populations"
    if any(level is not None for level in table.index.names):
        table = table.reset_index()
    table = _long(table, column, [own for own in keys.columns if own != column], name)
    table[_SIZE] = _numbers(table[_SIZE], name, given.decimal, given.delimiter)
    table = table.dropna(subset=_SIZE)
    if table.empty:
        raise DataError(f"There are no denominators in {name}.")
    columns = _stratum_columns(table, keys, time, name)
    others = [own for own in table.columns if own not in (_SIZE, *columns.values())]
    for kept, labels in (rows.get("keep") or {}).items():
        # Women who use a service are a share of the women.
        if (own := _named(kept, others)) is not None:
            chosen = _spellings(table[own]).isin(_spellings(pd.Series(as_tuple(labels))))
            table = table[chosen] if chosen.any() else table

    shares, wanted = group_keys(keys, list(columns))
    pairs = pd.DataFrame({"share": range(len(wanted))})
    lines = pd.DataFrame({"row": range(len(table))})
    for at, (key, own) in enumerate(columns.items()):
        links = _links(wanted[key], table[own], key == time, int(rows.get("year_start") or 1))
        pairs = pairs.merge(links[0].rename(columns={"label": at}), on="share")
        lines[at] = links[1]
    pairs = pairs.merge(lines, how="inner" if columns else "cross")
    if pairs.empty:
        raise DataError(
            f"No row of {name} has the labels of a stratum, such as {_example(wanted, 0)}. Its "
            f"first row has {_example(table[list(columns.values())], 0)}."
        )
    matched = table.iloc[pairs["row"]].set_axis(pd.Index(pairs["share"].to_numpy()))
    parts = _parts(matched, others, keys, columns, name)
    size = _added_up(matched, parts, name).reindex(range(len(wanted))).to_numpy(dtype=float)
    findings = tuple(_findings(size, wanted, keys, time, parts, name))
    return Denominators(name, size[shares], shares, list(columns), findings)


def _named(name: Hashable, names: Any) -> Hashable | None:
    """Find a column, in any letter case if it is not there as given."""
    if name in list(names):
        return name
    return next((own for own in names if fold(str(own)) == fold(str(name))), None)


def _long(table: pd.DataFrame, column: str, strata: list[Hashable], name: str) -> pd.DataFrame:
    """Give a row to each population, also where the periods run across the top."""
    if (own := _named(column, table.columns)) is not None:
        return table.rename(columns={own: _SIZE})
    periods = [own for own in table.columns if _is_period(own) and own not in strata]
    if not periods:
        raise OptionError(f"{unknown('column', column, table.columns)} Those are in {name}.")
    labels = [own for own in table.columns if own not in periods]
    return table.melt(labels, periods, _PERIOD, _SIZE, ignore_index=False)


def _numbers(values: pd.Series, name: str, decimal: str | None, delimiter: str | None) -> Floats:
    spelled: Any = values
    if values.dtype.kind not in "iuf":
        texts = ["" if pd.isna(value) else str(value) for value in values]
        spelled = plain_numbers(texts, decimal, delimiter, whole=True)
        if None in spelled:
            raise DataError(
                f"The denominator {texts[spelled.index(None)]!r} in {name} may have decimals or "
                'thousands. Remove the separators, or name the decimal mark, as in `decimal=","`.'
            )
        spelled = pd.Series([text or None for text in spelled], dtype=object)
    numbers = pd.to_numeric(spelled, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (wrong := spelled.notna().to_numpy() & ~(np.isfinite(numbers) & (numbers >= 0))).any():
        example = values[wrong].tolist()[0]
        raise DataError(f"A population in {name} must be a number above 0, not {example!r}.")
    return numbers


def _stratum_columns(
    table: pd.DataFrame, keys: pd.DataFrame, time: Hashable | None, name: str
) -> dict[Hashable, Hashable]:
    """The table's column for each stratum column that it has. That of the period has any name."""
    found = {key: own for key in keys.columns if (own := _named(key, table.columns)) is not None}
    if time is not None and time not in found:
        periods = [own for own in table if own not in found.values() and _holds_periods(table[own])]
        if len(periods := [_PERIOD] if _PERIOD in periods else periods) > 1:
            raise DataError(
                f"In {name}, {listed([str(own) for own in periods])} may each be the period. Name "
                f"the right one {time!r}."
            )
        found |= dict.fromkeys([time] * len(periods), *periods[:1])
    return {key: found[key] for key in keys.columns if key in found}


def _holds_periods(values: pd.Series) -> bool:
    is_named = values.name == _PERIOD or _is_named_for_time(values)
    return is_named and all(map(_is_period, values.dropna().unique()))


def _is_named_for_time(values: pd.Series) -> bool:
    name = fold(str(values.name))
    return (stratum_labels.is_about_time(values) or name.endswith("year")) and "birth" not in name


def _is_period(label: object) -> bool:
    text = _spelling(label)
    is_code = text.isdigit() and len(text) == 5
    return not is_code and bool(_TWO_YEARS.fullmatch(text) or dates.readings(text))


def _spelling(label: Any) -> str:
    """Spell a label so that 2024.0 is 2024, 07 is 7, and 2024–2025 is 2024/25."""
    text = "" if pd.isna(label) else fold(str(label))
    text = re.sub(r" ?[-‐-―−] ?", "-", re.sub(r"[ t]00:00:00$", "", text))
    if found := re.fullmatch(r"0*(\d+)(\.0*)?", text):
        return found[1]
    if (found := _TWO_YEARS.fullmatch(text)) and (int(found[1]) + 1) % 100 == int(found[2]):
        return f"{found[1]}/{found[2]}"
    return text


def _spellings(labels: pd.Series) -> pd.Series:
    codes, distinct = pd.factorize(labels.astype(object), use_na_sentinel=False)
    return pd.Series(np.array([_spelling(label) for label in distinct])[codes], labels.index)


def _links(
    wanted: pd.Series, given: pd.Series, is_time: bool, year_start: int
) -> tuple[pd.DataFrame, Ints]:
    """Pair each wanted label with the codes of the given ones that serve it; and give the codes."""
    codes, labels = pd.factorize(given.astype(object), use_na_sentinel=False)
    exact = {str(label): [code] for code, label in enumerate(labels)}
    alike: dict[str, list[int]] = {}
    for code, label in enumerate(labels):
        alike.setdefault(_spelling(label), []).append(code)
    own, distinct = pd.factorize(wanted.astype(object), use_na_sentinel=False)
    # A year may stand in the strata as its first or its last day.
    shown = stratum_labels.texts(pd.Series(list(distinct))) if is_time else distinct
    spellings = Counter(map(_spelling, distinct))
    found = []
    for label, text in zip(distinct, shown, strict=True):
        # Only where the strata tell "a" from "A" do the populations have to.
        hits = exact.get(str(label)) if spellings[_spelling(label)] > 1 else None
        hits = hits or alike.get(_spelling(label)) or alike.get(_spelling(text))
        if not hits and is_time:
            is_mid = "mid" in fold(str(given.name))
            hits = [
                code
                for code, other in enumerate(labels)
                if _coincide(_spelling(text), _spelling(other), year_start, is_mid)
            ]
        found.append(hits or [])
    pairs = [(share, code) for share, at in enumerate(own) for code in found[at]]
    return pd.DataFrame(pairs, columns=["share", "label"], dtype="int64"), codes


def _coincide(period: str, given: str, year_start: int, is_mid: bool) -> bool:
    """Whether a date lies in the period, or the period in a longer one such as a year."""

    def spans(text: str) -> set[tuple[int, int]]:
        if (found := _TWO_YEARS.fullmatch(text)) and year_start > 1:
            first, beyond = (date(int(found[1]) + n, year_start, 1).toordinal() for n in (0, 1))
            return {(first, beyond - 1)}
        return set(dates.readings(text).values())

    def nested(a: tuple[int, int], b: tuple[int, int]) -> bool:
        return a[0] <= b[0] <= b[1] <= a[1] or b[0] <= a[0] <= a[1] <= b[1]

    own, others = spans(period), spans(given)
    if is_mid and "/" in period and stratum_labels.YEAR.fullmatch(given):
        others = spans(f"{given}-06-30")
    # Where day and month could be swapped, both readings have to fit.
    return bool(own and others) and all(nested(a, b) for a in own for b in others)


def _parts(
    matched: pd.DataFrame,
    others: list[Hashable],
    keys: pd.DataFrame,
    columns: Mapping[Hashable, Hashable],
    name: str,
) -> list[Hashable]:
    """The columns, such as sex, that divide a stratum's population among several rows."""
    if matched.index.is_unique:
        return []
    varies = matched[others].groupby(level=0).nunique(dropna=False).max() > 1 if others else {}
    parts = [own for own in others if varies[own]]
    strata = ", ".join(map(str, keys.columns))
    advice = f"Its columns must match the strata: {strata}." if strata else "The data have one."
    for own in parts:
        what = "the periods across the top" if own == _PERIOD else f"the column {own!r}"
        labels = set(_spellings(matched[own]))
        if _holds_periods(matched[own]) or _is_named_for_time(matched[own]):
            raise DataError(f"In {name}, one stratum has several periods, in {what}. {advice}")
        for key in keys.columns.difference(pd.Index(list(columns)), sort=False):
            if not columns or labels & set(_spellings(keys[key].dropna())):
                raise DataError(f"In {name}, is {what} the stratum column {key!r}? {advice}")
    if matched[parts].assign(**{_SIZE: matched.index}).duplicated().any():
        same = f" for the same {' and '.join(map(str, columns))}" if columns else ""
        raise DataError(
            f"In {name}, a stratum has more than one row: several{same}, which no other column "
            f"tells apart. {advice}"
        )
    return parts


def _added_up(matched: pd.DataFrame, parts: list[Hashable], name: str) -> pd.Series:
    """Add up the rows of each stratum. Where one is the total of the others, it stands alone."""
    table = pd.DataFrame({at: _spellings(matched[own]) for at, own in enumerate(parts)})
    table = table.reindex(matched.index) if not parts else table
    table["size"] = matched[_SIZE].to_numpy()
    for at, own in enumerate(parts):
        sums = table.groupby([table.index, at])["size"].sum().unstack()
        for label in sums.columns:
            has = sums[sums[label].notna()]
            rest = has.drop(columns=label)
            adds_up = np.allclose(has[label], rest.sum(axis=1), rtol=_ROUNDING)
            if (adds_up and (rest.count(axis=1) > 1).all()) or (
                label in _ALL or is_plain_total(label, str(own))
            ):
                table = table[(table[at] == label) | ~table.index.isin(has.index)]
                break
    size = table["size"].groupby(level=0).sum()
    if (size == 0).any():
        raise DataError(f"A population in {name} must be a number above 0, not 0.")
    if not parts:
        return size
    cells = pd.Series(list(table.drop(columns="size").itertuples(index=False)), table.index)
    held = cells.groupby(level=0).apply(frozenset)
    usual = max(Counter(held).items(), key=lambda item: (item[1], len(item[0])))[0]
    # Half of a population would double the rate.
    return size.mask(held.map(lambda own: own < usual))


def _example(labels: pd.DataFrame, row: int) -> str:
    return repr(
        ", ".join(stratum_labels.texts(values.iloc[[row]])[0] for _, values in labels.items())
    )


def _findings(
    size: Floats,
    wanted: pd.DataFrame,
    keys: pd.DataFrame,
    time: Hashable | None,
    parts: list[Hashable],
    name: str,
) -> Iterator[Finding]:
    if len(lacking := np.flatnonzero(np.isnan(size))):
        yield Finding(
            "no_denominator",
            "Strata without a denominator",
            f"In {name}, there is no {'whole ' * bool(parts)}population for "
            f"{some(len(lacking), 'group')}, such as {_example(wanted, lacking[0])}.",
            "Those strata have no rate.",
            len(lacking),
            serious=False,
        )
    if others := [str(c) for c in keys if c not in (*wanted, time) and keys[c].nunique() > 1]:
        yield Finding(
            "shared_denominator",
            "Strata that share a denominator",
            f"In {name}, the rows are not divided by {' or '.join(others)}.",
            "Each rate is then one of the whole population, and not of the stratum's own.",
            len(others),
        )
    if parts:
        yield Finding(
            "added_denominators",
            "Populations were added up",
            f"In {name}, the rows are divided by {' and '.join(map(str, parts))}.",
            "The rates use the sum of a stratum's rows, or its row of totals if it has one.",
            len(parts),
            serious=False,
        )
