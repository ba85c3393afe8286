"""Synthetic registers that are awkward, but in which every row is good."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from tests.roads.roads import spelled

_WIDTHS = [f"{kind}{bits}" for kind in ("int", "uint") for bits in (8, 16, 32, 64)]
#: Each dtype for whole numbers, with the NumPy type that has its range.
INTEGERS = {
    **{name: name for name in _WIDTHS},
    **{name.replace("u", "U").replace("i", "I"): name for name in _WIDTHS},
    **{f"{name}[pyarrow]": name for name in _WIDTHS},
    "integer_category": "int64",
    "integer_dictionary": "int64",
}
TEXTS = [
    "object",
    "string[python]",
    "string[pyarrow]",
    "arrow_string",
    "arrow_large_string",
    "text_dictionary",
    "text_category",
    "ordered_category",
]

CLINICS = ["Harbour", "Old Town", "St Annes", "National", "Kings Cross"]
SURNAMES = ["SUM", "ALL", "TOT", "BAK", "KOW", "NGU", "OKA", "ROS", "VER", "YIL"]
FIRST_NAMES = ["Ada", "Bram", "Chloé", "Dev", "Els", "Femi", "Gus", "Hana", "Ivo", "Jo Ann"]
LAST_NAMES = ["de Wit", "Sum", "van der Berg", "O'Neil", "Okafor", "Total", "Li", "Díaz Paz"]
TOTALS = ["Total", "Sum", "All", "National", "SUM", "All Saints", "Overall"]
PLACES = ["North", "South", "Côte, Est", "West End"]


def typed(values, dtype):
    """A column of Python values, with None for a blank, in one of the dtypes above."""
    values = list(values)
    if dtype.endswith("category"):
        known = sorted({value for value in values if value is not None}, reverse=True)
        unused = ["never used"] if dtype == "ordered_category" else []
        return pd.Series(pd.Categorical(values, known + unused, ordered=bool(unused)))
    if dtype.endswith("dictionary"):
        plain = pa.array(values, pa.string() if dtype in TEXTS else pa.int64())
        return pd.Series(pd.arrays.ArrowExtensionArray(plain.dictionary_encode()))
    if dtype.startswith("arrow_"):
        dtype = pd.ArrowDtype(pa.type_for_alias(dtype.removeprefix("arrow_")))
    return pd.Series(values, dtype=dtype)


@dataclass
class Register:
    rows: pd.DataFrame
    keywords: dict
    #: The identifiers that no label equals, and that no count or row number could spell by chance.
    secrets: set

    def __str__(self):
        return f"{self.keywords}\n{self.rows.dtypes.to_dict()}\n{self.rows.astype(object)}"


def _pick(rng, choices):
    choices = list(choices)
    return choices[rng.integers(len(choices))]


def _whole_numbers(rng, size, dtype):
    """Numbers at the bottom, at the top or in the ordinary part of the dtype's range."""
    limits = np.iinfo(INTEGERS[dtype])
    start = _pick(rng, [1, 1, min(70_001, limits.max - 120), limits.min, limits.max - 119])
    return [start + int(step) for step in rng.integers(0, 120, size)]


def _people(rng, size):
    """The parts of the identifier, as ``{column: (a value for each person, dtype)}``."""

    def text(make):
        return [make() for _ in range(size)], _pick(rng, TEXTS)

    def number():
        dtype = _pick(rng, INTEGERS)
        return _whole_numbers(rng, size, dtype), dtype

    def born():
        return str(np.datetime64("1950-01-01") + rng.integers(18_000))

    def surname():
        return _pick(rng, SURNAMES)

    kinds = [
        lambda: {"person": number()},
        lambda: {"person": number()},
        lambda: {"person": text(lambda: f"{_pick(rng, 'BFKT')}{rng.integers(10, 100)}")},
        lambda: {"person": text(lambda: f"{rng.integers(3000):06}")},
        lambda: {"person": text(lambda: rng.bytes(6).hex())},
        lambda: {"name": text(lambda: f"{_pick(rng, FIRST_NAMES)} {_pick(rng, LAST_NAMES)}")},
        lambda: {"surname": text(surname), "dob": text(born)},
        lambda: {"clinic": text(lambda: _pick(rng, CLINICS)), "number": number()},
        lambda: {"surname": text(surname), "dob": text(born), "number": number()},
    ]
    return _pick(rng, kinds)()


def _labels(rng, size, name, identifiers, strangers):
    """A few common labels and a few rare ones, with their dtype."""
    if rng.random() < 0.25:
        dtype = _pick(rng, INTEGERS)
        limits = np.iinfo(INTEGERS[dtype])
        usual = [1, 2, 3, 4]
        own = [one for one in identifiers if isinstance(one, int)]
        odd = [[0, 99, limits.max], [one for one in own if limits.min <= one <= limits.max] or [9]]
        odd += [] if dtype in _WIDTHS else [[None]]
    else:
        dtype = _pick(rng, TEXTS)
        usual = _pick(rng, [PLACES, PLACES, CLINICS, ["F11", "F14", "T40"]])
        odd = [TOTALS, TOTALS, [name, "person", "date"], [None], CLINICS]
        odd += [[str(one) for one in like] for like in (identifiers, strangers)]
    common = usual[: rng.integers(1, 4)]
    if rng.random() < 0.3:
        common.append(_pick(rng, _pick(rng, odd)))
    labels = [_pick(rng, common) for _ in range(size)]
    for _ in range(rng.integers(0, 4)):
        rare = _pick(rng, _pick(rng, odd))
        # Totals and second headings are looked for at the ends of a file.
        for at in [
            _pick(rng, [0, -1, *rng.integers(0, size, 3)]) for _ in range(rng.integers(1, 4))
        ]:
            labels[at] = rare
    return labels, dtype


def register(seed):
    """The synthetic register of this seed."""
    rng = np.random.default_rng(seed)
    size = int(_pick(rng, [5, 8, 15, 40, 120, 300]) * rng.uniform(1, 1.4))
    known = max(3, int(size * rng.uniform(0.4, 1)))
    people = _people(rng, known + 3)
    who = rng.integers(0, known, size)
    columns = {name: ([own[at] for at in who], dtype) for name, (own, dtype) in people.items()}
    keywords = {"unit": list(people)}

    by = ["region", "service"][: _pick(rng, [0, 1, 1, 1, 1, 2])]
    for name in by:
        part = _pick(rng, people)
        columns[name] = _labels(rng, size, name, columns[part][0], people[part][0][known:])
    if by:
        keywords["by"] = by
    if rng.random() < 0.4:
        dtype = _pick(rng, [*INTEGERS, *TEXTS])
        visits = rng.integers(1, 6, size).tolist()
        columns["visit"] = [f"round {n}" for n in visits] if dtype in TEXTS else visits, dtype
        keywords["occasion"] = "visit"
    if rng.random() < 0.4:
        days = np.datetime64("2023-01-01") + rng.integers(0, 730, size)
        columns["date"] = days.astype(str).tolist(), _pick(rng, [*TEXTS, "datetime64[ns]"])
        if rng.random() < 0.75:
            keywords |= {"date": "date", "period": _pick(rng, ["year", "year", "quarter"])}
    if rng.random() < 0.4 or len(columns) == 1:
        columns["age"] = rng.integers(18, 70, size).tolist(), "int64"

    order = rng.permutation(list(columns)).tolist()
    rows = pd.DataFrame({name: typed(*columns[name]) for name in order})
    labels = {spelled(label) for name in by for label in columns[name][0]}
    parts = {str(one) for name in people if name != "clinic" for one in columns[name][0]}
    secrets = {one for one in parts - labels if len(one) > 4 or one[0].isalpha()}
    secrets -= {one for one in secrets if one.lstrip("-").isdigit() and len(one.lstrip("-")) < 5}
    return Register(rows, keywords, secrets)
