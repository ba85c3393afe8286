"""Seeded synthetic registers and tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

BY = ["year", "area"]
YEARS = 20


def register(rows: int, strata: int, seed: int = 0, people: int | None = None) -> pd.DataFrame:
    """Shuffled rows, about two for each person seen. Each person belongs to one stratum."""
    person = np.random.default_rng(seed).integers(0, people or rows * 2 // 3, rows)
    stratum = person * 2_654_435_761 % 2**32 % strata
    return pd.DataFrame(
        {"person": person + 10**8, "year": 2000 + stratum % YEARS, "area": stratum // YEARS}
    )


def as_text(person: pd.Series) -> pd.Series:
    """Identifiers such as ``P100012345``."""
    text = pc.binary_join_element_wise("P", pc.cast(pa.array(person), pa.string()), "")
    return text.to_pandas().set_axis(person.index)


def as_random_words(person: pd.Series) -> pd.Series:
    """Pseudonyms spread over all 64 bits, half of them negative."""
    codes = (person - person.min()).to_numpy()
    table = np.random.default_rng(0).integers(-(2**63), 2**63, codes.max() + 1)
    return pd.Series(table[codes], index=person.index)


def as_digests(person: pd.Series) -> pd.Series:
    """Pseudonyms of 32 hexadecimal digits."""
    digits = np.frombuffer(b"0123456789abcdef", dtype=np.uint8)
    codes = (person - person.min()).to_numpy()
    table = digits[np.random.default_rng(0).integers(0, 16, (codes.max() + 1, 32), dtype=np.uint8)]
    text = pa.array(table.view("S32").ravel(), pa.binary()).cast(pa.string()).take(codes)
    return text.to_pandas().set_axis(person.index)


def frequency_table(strata: int, seed: int = 0) -> pd.DataFrame:
    """Small areas with counts from 1 to 6, in the long form that ``frequencies`` returns."""
    dense = np.random.default_rng(seed).poisson([30, 12, 4, 1.5, 0.5, 0.2], (strata, 6))
    area, count = np.nonzero(dense)
    return pd.DataFrame({"area": area, "count": count + 1, "frequency": dense[area, count]})


def write_register(
    folder: Path, rows: int, strata: int, text: bool = False, crowded: bool = False
) -> None:
    """Write Parquet files of a million rows. A person's rows are spread over all of them.

    If ``crowded``, nine people in ten belong to one stratum.
    """
    folder.mkdir()
    for seed, start in enumerate(range(0, rows, 10**6)):
        part = register(min(10**6, rows - start), strata, seed, people=rows * 2 // 3)
        if crowded:
            part.loc[part["person"] % 10 > 0, BY] = 2000, 0
        if text:
            part["person"] = as_text(part["person"])
        part.to_parquet(folder / f"{seed:04}.parquet", index=False)
