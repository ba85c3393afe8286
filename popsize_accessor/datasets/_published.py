"""The published frequency tables."""

from pathlib import Path

import pandas as pd

from popsize_accessor.errors import unknown
from popsize_accessor.lists.patterns import spell


def _folder() -> Path:
    # The wheel carries the tables inside the package; a checkout keeps them at its top level.
    here = Path(__file__).parent
    return here / "tables" if (here / "tables").is_dir() else here.parents[1] / "datasets"


def catalogue(lists: bool = False) -> pd.DataFrame:
    """List the published tables.

    Parameters
    ----------
    lists : bool
        Give the tables of overlaps between several lists, in place of those of repeat counts.

    Returns
    -------
    DataFrame
        One row per data set: ``name``, ``description``, ``strata``, ``occasions``, ``true_size``,
        ``source`` and ``note``. Tables of overlaps have the names of their ``lists`` in place of
        ``strata`` and ``occasions``.

    Examples
    --------
    >>> ps.datasets.catalogue().set_index("name").loc["edinburgh_taxicabs", "true_size"].item()
    420
    """
    path = _folder() / ("lists/catalogue.csv" if lists else "catalogue.csv")
    sets = pd.read_csv(path, dtype={"occasions": "Int64", "true_size": "Int64"})
    return sets.fillna({"strata": "", "note": ""})


def load(name: str) -> pd.DataFrame:
    """Load a published table, ready for ``.popsize``.

    Parameters
    ----------
    name : str
        A name from `catalogue`. One stratum of a set can be had as, say, ``"rotterdam_2003"``.

    Returns
    -------
    DataFrame
        Any stratum column, then ``count``, ``frequency`` and, where the table ends in an open
        class, ``censored``. A table of overlaps has ``pattern``, ``sources`` and ``frequency``.

    Examples
    --------
    >>> ps.datasets.load("rotterdam").popsize.estimate(method="chao")["estimate"].round().tolist()
    [3040.0, 2649.0, 2523.0]
    """
    sets = catalogue()
    for stem, key in zip(sets["name"], sets["strata"], strict=True):
        if name == stem:
            return pd.read_csv(_folder() / f"{stem}.csv")
        if key and str(name).startswith(f"{stem}_"):
            table = load(stem)
            chosen = f"{stem}_" + table.pop(key).astype(str) == name
            if chosen.any():
                return table[chosen].reset_index(drop=True)
    lists = catalogue(lists=True).set_index("name")["lists"]
    if name not in lists:
        raise unknown("data set", name, [*sets["name"], *lists.index])
    cells = pd.read_csv(_folder() / "lists/overlaps.csv", dtype={"pattern": str})
    table = cells[cells.pop("name") == name].reset_index(drop=True)
    names = lists[name].split(";")
    table.insert(1, "sources", [spell(int(digits, 2), names)[1] for digits in table["pattern"]])
    return table
