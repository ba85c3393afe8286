"""Find rows whose cells have slipped, so that an identifier stands where a label should."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from popsize_accessor.cleaning import texts
from popsize_accessor.table import Mask

REASON = "an identifier in place of a label, as when cells slip"

_SAMPLE = 2_000
# A form is usual among the identifiers from this share of the rows on.
_USUAL = 0.05
# Fewer rows than this do not show what is usual.
_TELLING = 10


def _by_kind(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spell each digit as 9 and each word as A, as suits numbers with a prefix, and names."""
    return pc.replace_substring_regex(pc.replace_substring_regex(text, r"\pL+", "A"), r"\d", "9")


def _by_length(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spell letters and digits alike, as suits hashes and random codes. Words have no such form."""
    spelled = pc.replace_substring_regex(text, r"[\pL\d]", "#")
    return pc.if_else(pc.match_substring_regex(text, r"\d"), spelled, "word")


def find(
    frame: pd.DataFrame, unit: Sequence[Hashable], shown: Sequence[Hashable], keep: Mask
) -> Mask:
    """The rows whose label, in one of the columns ``shown``, seems to be an identifier.

    Such a label belongs to few rows and has the form of the identifiers. It is also the identifier
    of some other row, or else it is unlike the other labels and its own rows lack an identifier of
    the usual form.
    """
    found = np.zeros(len(frame), bool)
    if len(frame) < _TELLING:
        return found
    some = np.linspace(0, len(frame) - 1, min(len(frame), _SAMPLE)).astype(int)
    shown = [name for name in shown if name in frame.columns]
    coded = {name: texts.coded(frame[name]) for name in shown if frame[name].dtype.kind in "OUiu"}
    for part, form in product(unit, (_by_kind, _by_length)):
        forms = form(texts.at_rows(frame[part], some[keep[some]])).to_pandas()
        shares = forms.value_counts(normalize=True).drop("word", errors="ignore")
        usual = pa.array(shares.index[shares >= _USUAL].tolist(), pa.large_string())
        for name in coded:
            found |= _in_column(frame[part], coded[name], form, usual, some)
    return found


def _in_column(unit: pd.Series, labels: Any, form: Any, usual: pa.Array, some: np.ndarray) -> Mask:
    codes, written = labels
    known = pa.chunked_array([pa.array(written, pa.large_string())])
    forms = form(known)
    # One or two digits are as likely the number of a district.
    suspect = texts.mask(pc.is_in(forms, usual)) & ~texts.matches(known, r"\d?\d?")
    if not suspect.any():
        return np.zeros(len(codes), bool)
    codes = codes.astype(np.intp) % len(written)
    sizes = np.bincount(codes, minlength=len(written))
    common = forms.take(codes[some]).to_pandas().value_counts(normalize=True)
    is_odd = ~forms.to_pandas().isin(common.index[common >= _USUAL]).to_numpy()
    # A label in the form of the other labels may be a small stratum, such as a first year.
    suspect &= sizes <= np.where(is_odd, max(_USUAL * len(codes) / 5, 2), 1)
    rows = np.flatnonzero(suspect[codes])
    has_unit = np.zeros(len(written), bool)
    has_unit[codes[rows][texts.mask(pc.is_in(form(texts.as_text(unit.iloc[rows])), usual))]] = True
    # A code such as 999 for an unknown site may well be the number of some unit.
    suspect &= ~texts.matches(known, r"\d+") | ~has_unit
    if suspect.any():
        named = texts.positions_of(unit, known.filter(suspect).to_pylist())[1]
        suspect &= texts.mask(pc.is_in(known, named)) | (is_odd & ~has_unit)
    return suspect[codes]
