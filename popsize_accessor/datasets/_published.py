"""The published frequency tables."""

from pathlib import Path

import pandas as pd

from popsize_accessor.errors import unknown


def _folder() -> Path:
    # The wheel carries the tables inside the package; a checkout keeps them at its top level.
    here = Path(__file__).parent
    return here / "tables" if (here / "tables").is_dir() else here.parents[1] / "datasets"


def catalogue() -> pd.DataFrame:
    """List the published tables.

    Returns
    -------
    DataFrame
        One row per data set: ``name``, ``description``, ``strata``, ``occasions``, ``true_size``,
        ``source`` and ``note``.

    Examples
    --------
    >>> ps.datasets.catalogue().set_index("name").loc["edinburgh_taxicabs", "true_size"].item()
    420
    """
    sets = pd.read_csv(
        _folder() / "catalogue.csv", dtype={"occasions": "Int64", "true_size": "Int64"}
    )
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
        class, ``censored``.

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
    raise unknown("data set", name, sets["name"])
