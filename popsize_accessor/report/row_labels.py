"""The labels of a table's rows, and how readers see them."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from popsize_accessor.accessors.tidy import key_names
from popsize_accessor.report.plan import ReportPlan
from popsize_accessor.report.rounding import listed
from popsize_accessor.table import Ints, Mask
from popsize_accessor.tabulate.strata import group_keys
from popsize_accessor.values import stratum_labels


@dataclass(frozen=True, eq=False)
class RowLabels:
    """Labels for tables that are indexed by position in ``keys``, and hold no labels themselves.

    So a stratum column may have any name, until `labelled` puts the two together.
    """

    plan: ReportPlan
    keys: pd.DataFrame

    @property
    def time(self) -> Hashable | None:
        """The column of periods, unless it is summed over."""
        return self.plan.time if self.plan.time in list(self.keys.columns) else None

    @property
    def others(self) -> list[Hashable]:
        """The columns that are not time."""
        return [name for name in self.keys.columns if name != self.time]

    @cached_property
    def partial(self) -> Mask:
        """Where the records cover only part of the period."""
        if self.time is None:
            return np.zeros(len(self.keys), dtype=bool)
        return self.keys[self.time].isin(self.plan.prepared.partial_periods).to_numpy(dtype=bool)

    @cached_property
    def period(self) -> Ints:
        """Each row's rank in time; -1 where its period is not given."""
        if self.time is None:
            return np.zeros(len(self.keys), dtype=np.int64)
        return np.where(self.keys[self.time].isna(), -1, group_keys(self.keys, [self.time])[0])

    @cached_property
    def texts(self) -> dict[Hashable, list[str]]:
        """The labels as text, by column."""
        return {name: stratum_labels.texts(values) for name, values in self.keys.items()}

    def name(self, row: int, columns: Sequence[Hashable] | None = None) -> str:
        """Name a row. A label that says little alone, such as 3, comes with its column."""
        words = []
        for column in self.keys.columns if columns is None else columns:
            text = self.texts[column][row]
            says_little = sum(map(str.isalpha, text)) < 2 or text in ("True", "False", "yes", "no")
            needs_column = text == stratum_labels.NOT_GIVEN or (column != self.time and says_little)
            words.append(f"{spoken(column)} {text}" if needs_column else text)
        return " / ".join(words)

    def where(self, row: int) -> str:
        """Place a row in a sentence, as in " in 2024 for North"."""
        period = f" in {self.name(row, [self.time])}" if self.time is not None else ""
        return period + (f" for {self.name(row, self.others)}" if self.others else "")

    def heading(self, column: Hashable) -> str:
        """Name a column. One of years is called so, however the file abbreviates it."""
        is_years = column == self.time and stratum_labels.are_years(self.keys[column])
        return "year" if is_years else spoken(column)

    @property
    def by(self) -> str:
        """The columns for a caption, as in " by year and region"."""
        names = [self.heading(column) for column in self.keys.columns]
        return f" by {listed(names)}" if names else ""

    def labelled(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Put the stratum columns before a table that is indexed by position."""
        keys = self.keys.take(frame.index).reset_index(drop=True)
        keys.columns = pd.Index(key_names(list(keys.columns), frame.columns))
        return pd.concat([keys, frame.reset_index(drop=True)], axis=1)


def spoken(column: Hashable) -> str:
    """Name a column as a reader would say it."""
    return stratum_labels.plain(column).replace("_", " ").strip()


def positions(wanted: pd.DataFrame, keys: pd.DataFrame) -> Ints:
    """Where the labels of each wanted row are in ``keys``, compared as text; -1 if nowhere."""

    def spelled(frame: pd.DataFrame) -> list[tuple[str, ...]]:
        columns = [stratum_labels.texts(frame[name]) for name in wanted.columns]
        return list(zip(*columns, strict=True)) if columns else [()] * len(frame)

    place = {labels: row for row, labels in enumerate(spelled(keys))}
    return np.array([place.get(labels, -1) for labels in spelled(wanted)], dtype=np.int64)
