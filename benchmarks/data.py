"""Seeded synthetic registers and tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv, parquet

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


def contacts(rows: int, seed: int = 0, people: int | None = None) -> pa.Table:
    """Shuffled rows of a text identifier, a date and a region: 10 years by 100 regions.

    A person keeps to one region, and to two years that follow each other.
    """
    rng = np.random.default_rng(seed)
    person = rng.integers(0, people or rows // 3, rows)
    home = person * 2_654_435_761 % 2**32 % 900
    day = np.datetime64("2015-01-01") + home % 9 * 365 + rng.integers(0, 730, rows)
    regions = pa.array([f"region {number:02}" for number in range(100)])
    text = pc.binary_join_element_wise("P", pc.cast(pa.array(person + 10**8), pa.string()), "")
    return pa.table({"person": text, "date": day, "region": regions.take(home // 9)})


def write_contacts(path: Path, rows: int) -> Path:
    """Write `contacts` as CSV or Parquet, a million rows at a time, unless the file exists."""
    if path.exists():
        return path
    schema, unfinished = contacts(3).schema, path.with_suffix(".part")
    with unfinished.open("wb") as file:
        if path.suffix == ".csv":
            file.write(",".join(schema.names).encode() + b"\n")
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            writer = csv.CSVWriter(file, schema, write_options=options)
        else:
            writer = parquet.ParquetWriter(file, schema)
        with writer:
            for seed, start in enumerate(range(0, rows, 10**6)):
                writer.write_table(contacts(min(10**6, rows - start), seed, people=rows // 3))
    return unfinished.rename(path)
