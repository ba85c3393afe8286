"""Text columns held as codes, so that a million strata need no million strings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from popsize_accessor.estimators.base import Flags
from popsize_accessor.table import Ints, Mask

OK = "ok"


@dataclass(frozen=True)
class Labels:
    """Item ``i`` is ``texts[codes[i]]``."""

    codes: Ints
    texts: Sequence[str]

    @classmethod
    def constant(cls, text: str, size: int) -> Labels:
        """The same text throughout."""
        return cls(np.zeros(size, dtype=np.int64), [text])

    @classmethod
    def first(cls, flags: Flags, size: int, otherwise: str = OK) -> Labels:
        """The first flag that applies to each item."""
        codes = np.zeros(size, dtype=np.int64)
        for code, mask in reversed(list(enumerate(flags.values(), start=1))):
            codes[mask] = code
        return cls(codes, [otherwise, *flags])

    @classmethod
    def joined(cls, flags: Flags, size: int) -> Labels:
        """All flags that apply to each item, separated by semicolons."""
        codes, texts = np.zeros(size, dtype=np.int64), [""]
        for text, mask in flags.items():
            items = np.flatnonzero(mask)
            before = codes[items]
            extended = np.bincount(before, minlength=len(texts)) > 0
            codes[items] = (len(texts) - 1 + np.cumsum(extended))[before]
            stems = [texts[code] for code in np.flatnonzero(extended)]
            texts += [f"{stem}; {text}" if stem else text for stem in stems]
        return cls(codes, texts)

    def overruled(self, flags: Flags) -> Labels:
        """Give the flagged items the flag's text instead."""
        codes, texts = self.codes.copy(), list(dict.fromkeys([*self.texts, *flags]))
        for text, mask in flags.items():
            codes[mask] = texts.index(text)
        return Labels(codes, texts)

    def is_(self, text: str) -> Mask:
        """Where the label is this text."""
        return np.array([own == text for own in self.texts])[self.codes]

    def __getitem__(self, items: Any) -> Labels:
        return Labels(self.codes[items], self.texts)

    def to_numpy(self) -> NDArray[np.object_]:
        """Spell the labels out."""
        return np.array(self.texts, dtype=object)[self.codes]


Columns = dict[str, Any]
