"""Read the row keywords against an xarray object. No count is looked at."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from popsize_accessor.errors import OptionError, as_tuple, check_choice, check_flag, unknown
from popsize_accessor.keywords import Cleaning, check_keywords
from popsize_accessor.tabulate.layout import CENSORED, COUNT, FREQUENCY, N_OCCASIONS

Dims = tuple[Hashable, ...]


@dataclass(frozen=True, eq=False)
class Cube:
    """Which variables and dimensions play which role.

    ``units`` are the dimensions along which units, or the cells of a table, lie. Every dimension
    that is in neither ``units`` nor ``occasions`` is in ``strata``, and ``coords`` holds the
    coordinates that describe those. Units with count 0 are counted only ``with_zeros``.
    Incidence data have either ``occasions``, which ``occasion_labels`` divide among strata, or
    counts of occasions beside ``n_occasions``.
    """

    count: xr.DataArray
    frequency: xr.DataArray | None
    censored: xr.DataArray | None
    by: tuple[xr.DataArray, ...]
    strata: Dims
    units: Dims
    occasions: Dims
    coords: xr.Dataset
    missing: str | None
    with_zeros: bool = False
    is_incidence: bool = False
    occasion_labels: tuple[xr.DataArray, ...] = ()
    n_occasions: xr.DataArray | None = None

    @classmethod
    def of(cls, data: xr.DataArray | xr.Dataset, keywords: Mapping[str, Any]) -> Cube:
        """Work out what an array or Dataset holds."""
        given = _given(keywords)
        arrays = _arrays(data)
        units, occasions = (_dims(data, given, key) for key in ("dim", "occasion_dim"))
        if shared := [dim for dim in units if dim in occasions]:
            raise OptionError(f"{shared[0]!r} cannot be both dim= and occasion_dim=.")
        count, frequency = _values(data, arrays, given, (*units, *occasions))
        marks = given.get("censored", CENSORED if CENSORED in arrays else False)
        censored = None if marks is False else _named(arrays, marks, "censored")
        if occasions and (frequency is not None or censored is not None):
            raise OptionError(
                "occasion_dim= is for capture histories, which have no frequency= or censored=."
            )
        dims = count.dims if frequency is None else _union(frequency.dims, count.dims)
        for dim in (*units, *occasions):
            if dim not in dims:
                raise unknown(f"dimension of {count.name!r}", dim, dims)
        by = [_labels(data, arrays, item) for item in as_tuple(given.get("by"))]
        if frequency is not None and count.ndim == 1:
            units = _union(units, count.dims)
            if not given.keys() & {"by", "count", "frequency"} and COUNT not in dims:
                by = _other_columns(arrays, count)
        units = units or _only_dim([dim for dim in dims if dim not in occasions])
        strata = tuple(dim for dim in dims if dim not in (*units, *occasions))
        n_occasions = None if occasions else _stated_occasions(arrays, given, frequency)
        is_incidence = given.get("incidence", False) or n_occasions is not None
        of_occasions = [labels for labels in by if set(labels.dims) & set(occasions)]
        _check_labels_of_occasions(of_occasions, dims, units, is_incidence)
        by = _within_units([a for a in by if not set(a.dims) & set(occasions)], strata, units)
        for array in (*by, *(one for one in (censored, n_occasions) if one is not None)):
            if stray := [dim for dim in array.dims if dim not in (*strata, *units)]:
                raise OptionError(
                    f"{array.name!r} must have one value per unit, but varies along {stray[0]!r}."
                )
        coords = data.coords.to_dataset()
        coords = coords.drop_dims([dim for dim in coords.dims if dim not in strata])
        return cls(
            *(count, frequency, censored, tuple(by), strata, units, occasions),
            coords.drop_vars([] if n_occasions is None else [N_OCCASIONS], errors="ignore"),
            given.get("missing"),
            is_incidence=is_incidence,
            occasion_labels=tuple(of_occasions),
            n_occasions=n_occasions,
        )

    @property
    def arrays(self) -> list[xr.DataArray]:
        """The arrays whose values are counted, the one that sets the shape first."""
        arrays = self.frequency, self.count, self.censored, self.n_occasions
        return [array for array in arrays if array is not None]

    @property
    def sizes(self) -> dict[Hashable, int]:
        """The length of each dimension."""
        return {dim: size for array in self.arrays for dim, size in array.sizes.items()}


def _given(keywords: Mapping[str, Any]) -> dict[str, Any]:
    check_keywords(keywords)
    given = {name: value for name, value in keywords.items() if value is not None}
    for name in given.keys() & Cleaning.__annotations__.keys():
        raise OptionError(f"{name}= is for the rows of a frame. Use .to_dataframe() first.")
    check_choice("value of missing", given.get("missing", "drop"), ("raise", "drop"))
    check_flag("incidence", given.get("incidence", False))
    for name, instead in {"unit": "dim", "occasion": "occasion_dim"}.items():
        if name in given:
            raise OptionError(
                f"{name}= is for frames. On xarray, name the dimension with {instead}=. For a "
                "register with one entry per identification, use .to_dataframe() first."
            )
    for name in given.keys() & {"source", "history", "layout", "metadata"}:
        raise OptionError(f"{name}= is for frames. On xarray, use dim= and occasion_dim=.")
    return given


def _arrays(data: xr.DataArray | xr.Dataset) -> dict[Hashable, xr.DataArray]:
    """Everything that a keyword can name."""
    if isinstance(data, xr.Dataset):
        return {name: data[name] for name in data.variables}
    itself = {} if data.name is None else {data.name: data}
    return {name: data.coords[name] for name in data.coords} | itself


def _named(arrays: Mapping[Hashable, xr.DataArray], name: Any, keyword: str) -> xr.DataArray:
    if not pd.api.types.is_hashable(name):
        raise OptionError(f"{keyword}= takes the name of a variable, not a {type(name).__name__}.")
    if name not in arrays:
        raise unknown(f"variable in {keyword}=", name, arrays)
    return arrays[name]


def _dims(data: xr.DataArray | xr.Dataset, given: Mapping[str, Any], keyword: str) -> Dims:
    dims = as_tuple(given.get(keyword))
    for dim in dims:
        if not pd.api.types.is_hashable(dim):
            raise OptionError(f"{keyword}= takes names of dimensions, not a {type(dim).__name__}.")
        if dim not in data.dims:
            raise unknown(f"dimension in {keyword}=", dim, data.dims)
    return _union(dims)


def _union(*groups: Dims) -> Dims:
    return tuple(dict.fromkeys(dim for group in groups for dim in group))


def _values(
    data: xr.DataArray | xr.Dataset,
    arrays: Mapping[Hashable, xr.DataArray],
    given: Mapping[str, Any],
    dims: Dims,
) -> tuple[xr.DataArray, xr.DataArray | None]:
    """Find the counts and, in a frequency table, the frequencies."""
    name = given.get("count", COUNT)
    is_plain_table = {COUNT, FREQUENCY} <= arrays.keys() and FREQUENCY not in data.coords
    if "frequency" in given or (is_plain_table and "count" not in given):
        frequency = _named(arrays, given.get("frequency", FREQUENCY), "frequency")
        return _named(arrays, name, "count"), frequency
    if "count" in given:
        count = _named(arrays, name, "count")
        if isinstance(data, xr.DataArray) and count is not data:
            return count, _with_name(data, FREQUENCY)
        if name in data.dims and isinstance(data, xr.Dataset):
            raise OptionError(
                f"{name!r} labels the classes of a frequency table, so name the variable that "
                "holds their frequencies too, with frequency=."
            )
        return count, None
    if isinstance(data, xr.Dataset):
        data = _only_variable(data, dims, given.get("censored", CENSORED))
    # Reading frequencies as counts would give a plausible and wrong answer.
    if COUNT in data.dims and (not dims or COUNT in dims):
        if COUNT not in data.coords:
            raise OptionError(
                "The dimension 'count' of a frequency table needs a coordinate that gives the "
                "counts, as in .assign_coords(count=[1, 2, 3])."
            )
        return data.coords[COUNT], _with_name(data, FREQUENCY)
    return _with_name(data, COUNT), None


def _stated_occasions(
    arrays: Mapping[Hashable, xr.DataArray],
    given: Mapping[str, Any],
    frequency: xr.DataArray | None,
) -> xr.DataArray | None:
    """A table that ``frequencies`` made of incidence data says so itself, by its variable."""
    is_saved = frequency is not None and frequency.name == FREQUENCY
    is_named = N_OCCASIONS in [name for name in as_tuple(given.get("by")) if isinstance(name, str)]
    if N_OCCASIONS in arrays and not is_named and (is_saved or given.get("incidence")):
        return arrays[N_OCCASIONS]
    if given.get("incidence"):
        raise OptionError(
            "incidence=True needs occasion_dim=, the dimension of the plots, traps or visits."
        )
    return None


def _check_labels_of_occasions(
    by: list[xr.DataArray], dims: Dims, units: Dims, is_incidence: bool
) -> None:
    for labels in by:
        if not is_incidence or set(labels.dims) & set(units):
            raise OptionError(
                f"{labels.name!r} must have one value per unit, but varies along the occasions. "
                "With incidence=True, it may have one value per occasion instead."
            )
        if labels.name in dims:
            raise OptionError(
                f"by= names the dimension {labels.name!r}, so each stratum would have one "
                "occasion. Name a coordinate that groups the occasions."
            )


def _with_name(array: xr.DataArray, name: str) -> xr.DataArray:
    """Give a nameless array a name for messages, unlike that of any of its coordinates."""
    while name in array.coords:
        name += "_"
    return array.rename(name) if array.name is None else array


def _only_variable(data: xr.Dataset, dims: Dims, censored: Hashable) -> xr.DataArray:
    names = [name for name in data.data_vars if name not in (censored, N_OCCASIONS)]
    names = [name for name in names if set(dims) <= set(data[name].dims)]
    if len(names) != 1:
        listed = ", ".join(map(str, names or data.data_vars)) or "none"
        raise OptionError(
            f"Say which variable holds the counts, with count=. The variables are: {listed}. To "
            "treat each as a stratum, use .to_dataarray() first."
        )
    return data[names[0]]


def _only_dim(dims: list[Hashable]) -> Dims:
    if len(dims) != 1:
        raise OptionError(
            "Say along which dimension the units lie, with dim=; the others are strata. The "
            f"dimensions to choose from are: {', '.join(map(str, dims)) or 'none'}."
        )
    return tuple(dims)


def _other_columns(
    arrays: Mapping[Hashable, xr.DataArray], count: xr.DataArray
) -> list[xr.DataArray]:
    """A table in long form has its strata beside the counts, as it has in a frame."""
    roles = (COUNT, FREQUENCY, CENSORED, N_OCCASIONS, *count.dims)
    return [a for name, a in arrays.items() if a.dims == count.dims and name not in roles]


def _labels(
    data: xr.DataArray | xr.Dataset, arrays: Mapping[Hashable, xr.DataArray], item: Any
) -> xr.DataArray:
    if isinstance(item, xr.DataArray):
        try:
            xr.align(data, item, join="exact", copy=False)
        except ValueError:
            raise OptionError(
                f"The array {item.name!r} in by= must have the same labels as the data, in the "
                "same order. Use .reindex_like(data) on it first."
            ) from None
        return _with_name(item, "stratum")
    if isinstance(item, pd.Grouper) or not pd.api.types.is_hashable(item):
        raise OptionError(
            f"On xarray, by= takes coordinate names and DataArrays, not a {type(item).__name__}."
        )
    return data[item] if item in data.dims else _named(arrays, item, "by")


def _within_units(by: list[xr.DataArray], strata: Dims, units: Dims) -> list[xr.DataArray]:
    """Keep the labels that split the units, and refuse those that would merge strata."""
    names = [labels.name for labels in by]
    if len(set(names)) < len(names):
        raise OptionError(f"by= names {max(names, key=names.count)!r} twice.")
    if set(strata) <= set(names):
        by = [labels for labels in by if labels.name not in strata or labels.dims != (labels.name,)]
    for labels in by:
        if labels.name in strata or not set(labels.dims) & set(units):
            raise OptionError(
                f"by= splits the units along {units[0]!r}, but {labels.name!r} does not label "
                "them. Every other dimension is a stratum already. To merge strata, add up their "
                "counts first, with .sum() or .groupby(...).sum()."
            )
    return by
