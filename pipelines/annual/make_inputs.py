"""Make the synthetic inputs of annual.toml again: exports, populations and last year's report."""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import popsize_accessor as ps

HERE = Path(__file__).parent
YEARS = (2023, 2024, 2025)
#: Each region's share of the people, and its residents.
REGIONS = {"North": (0.56, 310_000), "South": (0.40, 280_000), "Islands": (0.04, 24_000)}
AGES = {"<25": 0.28, "25-44": 0.27, "45+": 0.45}
HEADERS = {
    2023: ["client_id", "contact_date", "dob"],
    2024: ["ClientID", "ContactDate", "DateOfBirth"],
    2025: ["person", "date", "born"],
}


def contacts(rng: np.random.Generator, size: int = 1500) -> pd.DataFrame:
    """A row for each contact. Half of December's reach the register only in the next year."""
    days_old = (365 * (16 + rng.gamma(3, 6.5, size))).astype(int)
    people = pd.DataFrame(
        {
            "person": [f"S{number:05}" for number in rng.permutation(size)],
            "born": pd.Timestamp("2023-01-01") - pd.to_timedelta(days_old, "D"),
            "region": rng.choice(list(REGIONS), size, p=[own for own, _ in REGIONS.values()]),
            "substance": rng.choice(["heroin", "methadone", "cocaine"], size, p=[0.6, 0.3, 0.1]),
        }
    )
    rate, years = rng.gamma(2.5, 0.45, size), []
    for year in YEARS:
        rows = people.take(np.repeat(np.arange(size), rng.poisson(rate)))
        days = pd.to_timedelta(rng.integers(365, size=len(rows)), "D")
        rows.insert(1, "date", pd.Timestamp(year, 1, 1) + days)
        is_late = (rows["date"].dt.month == 12) & (rng.random(len(rows)) < 0.5)
        years.append(rows.assign(entered=year + is_late))
    return pd.concat(years).drop_duplicates(["person", "date"]).sort_values(["date", "person"])


def write_export(rows: pd.DataFrame, year: int) -> None:
    """Write what the register held at the end of a year, from the December before it."""
    own = rows[(rows["date"] >= f"{year - 1}-12-01") & (rows["entered"] <= year)]
    own = own.drop(columns="entered").set_axis([*HEADERS[year], "region", "substance"], axis=1)
    if year == YEARS[0]:
        own["region"] = own["region"].str[0]
    own.to_csv(HERE / f"exports/synthetic_{year}.csv", index=False, lineterminator="\n")


def write_residents() -> None:
    """Write populations by sex, with the years across the top."""
    rows = [
        [region, age, sex, *(round(size * share * part * 1.006**n) for n in range(len(YEARS)))]
        for region, (_, size) in REGIONS.items()
        for age, share in AGES.items()
        for sex, part in {"female": 0.51, "male": 0.49}.items()
    ]
    table = pd.DataFrame(rows, columns=["region", "age_group", "sex", *YEARS])
    table.to_csv(HERE / "synthetic_residents.csv", index=False, lineterminator="\n")


def write_last_report() -> None:
    """Run the pipeline file without the last export, and keep the files that `previous` reads."""
    text = HERE.with_suffix(".toml").read_text(encoding="utf-8")
    text = re.sub("(?m)^previous = .*$", "", text).replace("report 2025", "report 2024")
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(HERE, Path(folder, HERE.name), ignore=lambda *_: ["synthetic_2025.csv"])
        (pipeline := Path(folder, "annual.toml")).write_text(text, encoding="utf-8")
        report = ps.run(pipeline).parent
        for name in ("results", "totals", "calibrated", "calibrated_totals"):
            shutil.copy(report / f"{name}.csv", HERE / "report-2024")
        shutil.copy(report / "manifest.json", HERE / "report-2024")


if __name__ == "__main__":
    for name in ("exports", "report-2024"):
        (HERE / name).mkdir(exist_ok=True)
    register = contacts(np.random.default_rng(0))
    for one in YEARS:
        write_export(register, one)
    write_residents()
    write_last_report()
