"""Set the tables of an earlier report beside those of this one."""

from __future__ import annotations

import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from popsize_accessor.errors import OptionError
from popsize_accessor.report.outputs import MANIFEST, PAGE
from popsize_accessor.report.sheets import csv_bytes
from popsize_accessor.report.suppression import ROUNDED, SUPPRESSED

PREVIOUS, REVISION = "previous_", "revision"
_TABLES = ("results", "totals", "calibrated", "calibrated_totals")
_SIZES = ["observed", "estimate", "conf_low", "conf_high"]
#: Figures that differ by less than this share differ only in their arithmetic.
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class Earlier:
    """An earlier report's tables as text, and the settings that say what their figures are."""

    name: str
    tables: dict[str, pd.DataFrame]
    level: float | None

    @classmethod
    def read(cls, path: Path) -> Earlier:
        """Read a report's folder."""
        folder = path.parent if path.name == PAGE else path
        try:
            manifest = json.loads((folder / MANIFEST).read_bytes())
            names = ["results", *(name for name in _TABLES if f"{name}.csv" in manifest["outputs"])]
            tables = {name: _as_text((folder / f"{name}.csv").read_bytes()) for name in names}
            for table in tables.values():
                _numbers(table[["method", "status", "caution", *_SIZES]])
            return cls(folder.resolve().name, tables, manifest["settings"].get("level"))
        except OSError as error:
            cause = f"{Path(error.filename or path).name} cannot be read"
        except (ValueError, KeyError, TypeError):
            cause = "the files are not as a report wrote them"
        raise OptionError(
            f"`previous` must be the folder of an earlier report, but in {path}, {cause}."
        )


def revised(
    earlier: Earlier, tables: dict[str, pd.DataFrame], period: str | None, below: int | None
) -> dict[str, pd.DataFrame]:
    """For each table that both reports have, the rows that differ in the periods that both cover.

    Only published figures come in, and no old figure goes out that says more than the new ones.
    """
    now = {name: _as_text(csv_bytes(tables[name])) for name in _TABLES if name in tables}
    then = earlier.tables
    if {*_labels(then["results"])} != {*_labels(now["results"])}:
        old, new = (", ".join(_labels(own["results"])) or "nothing" for own in (then, now))
        raise OptionError(
            f"The report in `previous` is divided by {old}, and this one by {new}, so their "
            "figures cannot be set side by side. Leave `previous` out this once."
        )
    # The earlier report may have had no threshold, or a lower one.
    sizes = _numbers(then["results"][["observed"]])["observed"]
    small = then["results"].loc[sizes < (below or 0), _labels(now["results"])]
    hidden = pd.concat(
        own["results"].query("status == @SUPPRESSED")[_labels(now["results"])].drop_duplicates()
        for own in (then, now)
    )
    # Two sums of hidden parts that differ in one part would give that part away.
    in_one_only = hidden.drop_duplicates(keep=False)
    found = {}
    for name, new in now.items():
        if name not in then or {*_labels(then[name])} != {*(keys := _labels(new))}:
            continue
        both = _side_by_side(then[name], new, period)
        has_small = _among(both[keys], small[keys])
        if name.endswith("totals"):
            both = both[~has_small]
        else:
            olds = both.select_dtypes("number").filter(regex=f"^{PREVIOUS}").columns
            both.loc[has_small, olds] = np.nan
            both.loc[has_small, f"{PREVIOUS}status"] = SUPPRESSED
        is_rounded = [
            both[f"{side}caution"].fillna("").str.contains(ROUNDED) for side in (PREVIOUS, "")
        ]
        unsafe = _among(both[keys], in_one_only[keys]) | ~is_rounded[0]
        both = both[(both["status"] != SUPPRESSED) & ~(is_rounded[1] & unsafe)]
        # A stratum that has gone may have been a small one.
        both = both[both["status"].notna() | both[f"{PREVIOUS}observed"].notna()]
        found[name] = both.drop(columns=["caution", f"{PREVIOUS}caution"]).reset_index(drop=True)
    return found


def _side_by_side(old: pd.DataFrame, new: pd.DataFrame, period: str | None) -> pd.DataFrame:
    """Pair the rows by labels and method, and keep those that differ."""
    keys, first = _labels(new), new["method"].iloc[0]
    rates = [name for name in new.columns[len(keys) :] if name.startswith(("rate_", "denom"))]
    # Rates on another base are no revision.
    figures = _SIZES + (rates if {*rates} <= {*old.columns} else [])
    shown = ["method", *figures, "status", "caution"]
    method = old["method"]
    if first not in {*method}:
        method = method.replace(method.iloc[0], first)
    before = _numbers(old[shown]).add_prefix(PREVIOUS).assign(method=method).join(old[keys])
    after = _numbers(new[shown]).join(new[keys])
    for name in ["method", *[period] * (period in keys)]:
        before, after = (
            before[before[name].isin(after[name])],
            after[after[name].isin(before[name])],
        )
    on = [*keys, "method"]
    gone = before[~_among(before[on], after[on])]
    both = pd.concat([after.merge(before, "left", on), gone], ignore_index=True)
    olds = both[[PREVIOUS + name for name in figures]].to_numpy(dtype=float)
    same = np.isclose(both[figures].to_numpy(dtype=float), olds, _SAME, equal_nan=True).all(axis=1)
    kinds = [both["status"].isna(), both[f"{PREVIOUS}status"].isna()]
    both[REVISION] = np.select(kinds, ["removed", "added"], "revised")
    pairs = [side + name for name in shown[1:] for side in (PREVIOUS, "")]
    both = both.astype({f"{side}observed": "Int64" for side in (PREVIOUS, "")})
    return both.loc[~same, [*on, REVISION, *pairs, f"{PREVIOUS}method"]]


def _as_text(data: bytes) -> pd.DataFrame:
    table = pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False, encoding="utf-8-sig")
    # One missing label turns a frame's years into 2024.0.
    labels = {
        name: table[name].str.replace(r"(?<=\d)\.0$", "", regex=True) for name in _labels(table)
    }
    taken = [REVISION, *(PREVIOUS + name for name in table.columns)]
    return table.assign(**labels).rename(columns={name: f"{name}_" for name in taken})


def _labels(table: pd.DataFrame) -> list[str]:
    return list(table.columns[: list(table.columns).index("method")])


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    names = table.columns.difference(["method", "status", "caution"])
    return table.assign(**{name: table[name].replace("", "nan").astype(float) for name in names})


def _among(rows: pd.DataFrame, others: pd.DataFrame) -> np.ndarray:
    known = set(map(tuple, others.to_numpy()))
    return np.array([tuple(row) in known for row in rows.to_numpy()], dtype=bool)
