"""Inputs on which a guess once changed a number. All are synthetic, but for the Portal file."""

import hashlib
import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import popsize_accessor as ps
from tests.roads import awkward, roads
from tests.roads.roads import FRAMES, IN_MEMORY, chao, numbers, numbers_on, oracle

ROADS = ["pandas", "dask", "csv", "lazy_csv", "command_csv"]
every_road = pytest.mark.parametrize("road", ROADS)


def cases(argument, /, **named):
    return pytest.mark.parametrize(argument, named.values(), ids=named)


def contacts(size, people):
    """For each of so many contacts, the number of the person seen."""
    return np.random.default_rng(size).integers(0, people, size)


def assert_every_row_counts(road, rows, folder, **keywords):
    assert numbers_on(road, rows, folder, **keywords) == chao(oracle(rows, **keywords))


# Labels and identifiers that look like something else


def clinics(homes, usual, rare):
    """People with a number at their own clinic, of whom a few are seen at a small one."""
    who = contacts(600, 330)
    seen_at = [usual[at % len(usual)] for at in range(len(who))]
    seen_at[40:440:100] = [rare] * 4
    home = [homes[one % len(homes)] for one in who]
    return pd.DataFrame({"home": home, "number": who // len(homes) + 1, "seen_at": seen_at})


@every_road
@cases(
    "rows",
    two_words=clinics(["Harbour", "Old Town", "St Annes"], ["Harbour", "Dockside"], "St Annes"),
    one_word=clinics(["Old Town", "New Town", "Harbour"], ["Old Town", "New Town"], "Harbour"),
    code=clinics(["C01", "C02", "MOB7"], ["C01", "C02"], "MOB7"),
)
def test_a_small_clinic_that_is_part_of_the_identifier_is_a_stratum(rows, road, tmp_path):
    assert_every_row_counts(road, rows, tmp_path, unit=["home", "number"], by="seen_at")


def diagnoses(spell, rare, times):
    who = contacts(500, 300)
    labels = [["stimulants", "cannabis"][one % 2] for one in who]
    labels[30 : 30 + 100 * times : 100] = [rare] * times
    return pd.DataFrame({"person": [spell(one) for one in who], "diagnosis": labels})


def code(number):
    return f"{'FGT'[number % 3]}{number // 3:02}"


@every_road
@cases(
    "rows",
    equals_one=diagnoses(code, code(contacts(500, 300)[0]), 4),
    looks_like_one=diagnoses(code, "Z72", 3),
    in_a_single_row=diagnoses(code, code(contacts(500, 300)[7]), 1),
    name=diagnoses(lambda one: f"Ann {'Lee' if one < 4 else code(one)}", "Ann Lee", 2),
)
def test_a_rare_label_like_an_identifier_is_a_stratum(rows, road, tmp_path):
    assert_every_row_counts(road, rows, tmp_path, unit="person", by="diagnosis")


@every_road
@cases(
    "surnames",
    in_the_middle=["BAK", "SUM", "KOW", "SUM", "BAK", "SUM", "VER"],
    last=["BAK", "KOW", "BAK", "VER", "ROS", "KOW", "SUM"],
    whole_name=["Sum", "Baker", "Sum", "Rossi", "Okafor", "Baker", "Sum"],
    other_words=["ALL", "TOT", "ALL", "BAK", "TOT", "KOW", "ALL"],
)
def test_a_surname_that_spells_a_sum_is_a_person(surnames, road, tmp_path):
    born = [f"19{60 + len(name) + ord(name[0]) % 30}-04-17" for name in surnames]
    rows = pd.DataFrame({"surname": surnames, "born": born})
    assert_every_row_counts(road, rows, tmp_path, unit=["surname", "born"])


def wide(name, strata):
    return pd.DataFrame([(k, *v) for k, v in strata.items()], columns=[name, "f1", "f2", "f3"])


def long(name, strata):
    rows = [(k, n, f) for k, v in strata.items() for n, f in enumerate(v, 1) if f]
    return pd.DataFrame(rows, columns=[name, "count", "frequency"])


def estimates_of(strata):
    return chao({(k, n): f for k, v in strata.items() for n, f in enumerate(v, 1)})


@every_road
@pytest.mark.parametrize("form", [wide, long])
@cases(
    "strata",
    national_equals_the_other={"Harbour": (7, 3, 0), "National": (7, 3, 0)},
    all_souls_is_a_sum_by_chance={"All Souls": (5, 2, 0), "Quay": (3, 1, 0), "Weir": (2, 1, 0)},
    summer={"Win": (25, 6, 2), "Spr": (35, 14, 2), "Sum": (80, 27, 8), "Aut": (45, 16, 5)},
    summer_last={"Aut": (30, 9, 2), "Win": (12, 4, 1), "Spr": (33, 8, 3), "Sum": (61, 20, 7)},
)
def test_a_stratum_whose_name_may_mean_a_total_is_kept(strata, form, road, tmp_path):
    found = numbers_on(road, form("group", strata), tmp_path, strata=["group"])
    assert found == estimates_of(strata)


@pytest.mark.parametrize("road", ["pandas", "lazy_csv", "command_csv"])
@pytest.mark.parametrize(("period", "step"), [("month", 1), ("quarter", 3), ("year", 12)])
def test_small_strata_are_not_refused_with_a_false_reason(period, step, road, tmp_path):
    """Each region has many people, though no two of them in one period."""
    months = pd.period_range("2001-01", periods=24 * step, freq="M")[::step]
    rows = pd.DataFrame(
        {
            "person": [f"P{7000 + at % 9}" for at in range(24)],
            "region": ["North", "South"] * 12,
            "date": months.strftime("%Y-%m-15"),
        }
    )
    keywords = {"unit": "person", "date": "date", "period": period, "by": "region"}
    result, said = roads.estimate_on(road, rows, tmp_path, **keywords)
    if result is None:
        assert period in said or "period" in said
    else:
        assert numbers(result, [period, "region"]) == chao(oracle(rows, **keywords))
    said = roads.advice_on(road, rows, tmp_path, **keywords) if road in FRAMES else said
    assert not re.search(r"the same 'region'(?! and| in| within)", said)


# Advice


@every_road
@cases(
    "born",
    day_first={"day": "%d", "month": "%m", "year": "%Y"},
    abbreviated={"yr": "%Y", "mo": "%m", "dy": "%d"},
    one_column={"date": "%Y-%m-%d"},
)
def test_a_date_of_birth_in_the_identifier_is_not_advised_as_the_occasion(born, road, tmp_path):
    who = contacts(70, 55)
    days = pd.Timestamp("1971-02-03") + pd.to_timedelta(who * 97, "D")
    rows = pd.DataFrame({"form": range(len(who)), "surname": [f"kin{one}" for one in who]})
    for name, spelling in born.items():
        rows[name] = days.strftime(spelling).astype(int if len(born) > 1 else str)
    unit = ["surname", *born]
    assert_every_row_counts(road, rows, tmp_path, unit=unit)
    said = roads.advice_on(road, rows, tmp_path, unit=unit)
    assert "`occasion" not in said
    assert "on a day" not in said


@every_road
@pytest.mark.parametrize("word", ["Unidentified", "UNIDENTIFIED", "not identified", "Unmarked"])
def test_a_word_for_an_unidentified_animal_is_pointed_out(word, road, tmp_path):
    otters = [f"Otter{one}" for one in range(16) for _ in range(1 + one // 3)]
    rows = pd.DataFrame({"otter": [*otters, *[word] * 7]}).rename_axis("photo").reset_index()
    assert "missing_unit" in roads.advice_on(road, rows, tmp_path, unit="otter")
    found = numbers_on(road, rows, tmp_path, unit="otter", missing_unit=word)
    assert found == {(): (16, 16.75)}


@every_road
@pytest.mark.parametrize(
    "spellings", [("van den Berg", "van denBerg"), ("Mc Kay", "mckay"), ("AB 1234", "AB1234")]
)
def test_ignore_case_is_not_advised_to_those_who_use_it(spellings, road, tmp_path):
    rows = pd.DataFrame({"name": [*spellings, "Okafor", "Okafor", "Rossi"], "visit": range(5)})
    said = roads.advice_on(road, rows, tmp_path, unit="name", ignore_case=True)
    assert "spaces" in said
    assert "ignore_case" not in said


@every_road
def test_ignore_case_is_not_advised_again_for_labels(road, tmp_path):
    rows = pd.DataFrame({"name": list("aabcc"), "site": ["Old Town"] * 3 + ["OldTown"] * 2})
    said = roads.advice_on(road, rows, tmp_path, unit="name", by="site", ignore_case=True)
    assert "OldTown" in said
    assert "ignore_case" not in said


# Frames that were rearranged after reading

REARRANGED = {
    "shuffled": lambda frame: frame.sample(frac=1, random_state=3).reset_index(drop=True),
    "sorted": lambda frame: frame.sort_values("person", ignore_index=True),
    "joined": lambda frame: frame.merge(pd.DataFrame({"site": ["b", "a"], "beds": [3, 4]})),
}
EAGER_ONLY = {
    "shuffled_anew": lambda frame: frame.sample(frac=1, random_state=3, ignore_index=True),
    "reversed": lambda frame: frame[::-1].reset_index(drop=True),
    "index_replaced": lambda frame: frame[::-1].set_axis(frame.index),
}
rearranged = pytest.mark.parametrize(
    ("move", "lazy"),
    [pytest.param(move, False, id=name) for name, move in (REARRANGED | EAGER_ONLY).items()]
    + [pytest.param(move, True, id=f"lazy_{name}") for name, move in REARRANGED.items()],
)


@pytest.fixture
def two_date_orders(tmp_path):
    """A folder with an export that has the day first and one that has the month first."""
    parts = []
    for name, initial, spelling in [("leeds", "Z", "%d/%m/%Y"), ("ohio", "A", "%m/%d/%Y")]:
        days = pd.to_datetime(["2023-02-27"] * 2 + ["2023-10-03"] * 28)
        people = [f"{initial}{100 + one}" for one in contacts(30, 24)]
        parts.append(pd.DataFrame({"person": people, "date": days, "site": ["a", "b"] * 15}))
        parts[-1].to_csv(tmp_path / f"{name}.csv", index=False, date_format=spelling)
    keywords = {"unit": "person", "date": "date", "period": "quarter"}
    return tmp_path, keywords, chao(oracle(pd.concat(parts), **keywords))


@pytest.mark.parametrize("lazy", [False, True])
def test_each_file_has_its_own_order_of_day_and_month(lazy, two_date_orders):
    folder, keywords, expected = two_date_orders
    result = roads.computed(ps.read(folder, lazy=lazy).popsize.estimate(**keywords))
    assert numbers(result, ["quarter"]) == expected


@rearranged
def test_rearranged_rows_keep_their_order_of_day_and_month_or_stop(move, lazy, two_date_orders):
    folder, keywords, expected = two_date_orders
    frame = move(ps.read(folder, lazy=lazy))
    try:
        result = roads.computed(frame.popsize.estimate(**keywords))
    except ps.PopsizeError as error:
        reason = str(error)
    else:
        assert numbers(result, ["quarter"]) == expected
        return
    assert re.search("date|day", reason)


@rearranged
def test_a_finding_on_rearranged_rows_points_to_the_right_row(move, lazy, tmp_path):
    people = [f"P{900 - at // 2}" for at in range(30)]
    rows = pd.DataFrame({"person": people, "site": ["a", "b"] * 15, "ward": "East"})
    rows.loc[4, "ward"] = None
    frame = move(ps.read(roads.save(rows, tmp_path), lazy=lazy))
    found = roads.findings(frame, unit="person", by="ward").set_index("finding")
    (position,) = np.flatnonzero(roads.computed(frame)["ward"].isna())
    right = rf"row 6 of synthetic\.csv|position {position}\b"
    assert re.search(right, found.loc["blank_labels", "message"])


# Types of identifier

WHOLE_NUMBERS = {
    "small": {"person": [5, 5, 6, 7, 7, 8], "visit": [1, 2, 1, 1, 1, 3]},
    "large": {"person": [2**62 + n for n in (5, 5, 6, 7, 7, 8)], "visit": [1, 2, 1, 1, 1, 3]},
    "negative": {"person": [-5, -5, 6, 7, 7, 8], "visit": [0, -1, 0, 0, 0, 20240301]},
}


@pytest.mark.parametrize("road", [*FRAMES, "command_parquet", "command_xlsx"])
@cases("columns", **WHOLE_NUMBERS)
def test_whole_numbers_as_identifier_and_occasion_are_checked(columns, road, tmp_path):
    rows = pd.DataFrame(columns)
    if road == "command_xlsx":  # A workbook holds 15 digits.
        rows["person"] %= 10**12
    keywords = {"unit": "person", "occasion": "visit"}
    assert numbers_on(road, rows, tmp_path, **keywords) == {(): (4, 5.5)}
    rows.loc[6] = rows.loc[0]
    said = roads.advice_on(road, rows.assign(site=[*"aaaaaab"]), tmp_path, by="site", **keywords)
    assert "1 unit occurs in several strata" in said


@pytest.mark.parametrize(
    ("dtype", "keywords", "expected"),
    [("int64", {"occasion": "visit"}, (4, 5.5)), ("int64[pyarrow]", {}, (4, 13 / 3))],
)
def test_whole_numbers_as_identifiers_give_a_report(dtype, keywords, expected, tmp_path):
    rows = pd.DataFrame(WHOLE_NUMBERS["small"], dtype=dtype)
    report = roads.report_on("pandas", rows, tmp_path, unit="person", **keywords)
    assert numbers(roads.as_text(report / "results.csv")) == {(): pytest.approx(expected)}


@pytest.mark.parametrize("road", IN_MEMORY)
@pytest.mark.parametrize("dtype", ["int64[pyarrow]", "uint16[pyarrow]", "integer_dictionary"])
def test_arrow_integers_alone_are_checked(dtype, road, tmp_path):
    rows = pd.DataFrame({"person": awkward.typed([*range(1, 9), 3, *[77] * 12], dtype)})
    found = roads.findings(roads.frame_on(road, rows, tmp_path), unit="person")
    assert found.set_index("finding").loc["placeholder", "rows"] == 12


# Frequency tables

YEARS = {"2021": (50, 14, 3), "2022": (64, 19, 6), "2023": (41, 20, 4)}


def saved_overlaps(name, strata):
    """Two lists, with the people on the first alone, on the second alone and on both."""
    rows = [
        (label, f"{label}-{at}-{one}", source)
        for label, sizes in strata.items()
        for at, sources in enumerate([["clinic"], ["police"], ["clinic", "police"]])
        for one in range(sizes[at])
        for source in sources
    ]
    records = pd.DataFrame(rows, columns=[name, "person", "list"])
    return records.popsize.overlaps(unit="person", source="list", by=name)


@pytest.mark.parametrize("road", IN_MEMORY)
@pytest.mark.parametrize("form", [long, wide, saved_overlaps])
@cases("index", one_level=["year"], two_levels=["year", "sex"], level_and_column=["sex"])
def test_named_index_levels_of_a_table_are_strata(index, form, road):
    tables = {"f": YEARS, "m": {year: (a + 9, b, c + 1) for year, (a, b, c) in YEARS.items()}}
    strata = ["year"] if index == ["year"] else ["year", "sex"]
    parts = [form("year", own).assign(sex=sex) for sex, own in tables.items()]
    table = parts[0].drop(columns="sex") if index == ["year"] else pd.concat(parts)
    table = table.astype({"year": int})
    if road == "pandas":
        frame = table.set_index(index)
    else:  # Dask makes an index of several levels only partition by partition.
        frame = dd.from_pandas(table.reset_index(drop=True), 2)
        frame = frame.map_partitions(pd.DataFrame.set_index, index).clear_divisions()
    method, expected = "chapman" if form is saved_overlaps else "chao_bc", {}
    for sex in tables if "sex" in strata else ["f"]:
        for year, (a, b, c) in tables[sex].items():
            unseen = a * b / (c + 1) if form is saved_overlaps else a * (a - 1) / (2 * (b + 1))
            expected[(year, sex)[: len(strata)]] = (a + b + c, pytest.approx(a + b + c + unseen))
    result = roads.computed(frame.popsize.estimate(method))
    assert set(strata) <= set(result.columns)
    assert numbers(result[[*strata, *result.columns.drop(strata)]], strata) == expected


def test_a_published_table_indexed_by_year_has_an_estimate_for_each():
    result = ps.datasets.load("rotterdam").set_index("year").popsize.estimate()
    assert result["estimate"].round().tolist() == [3037, 2647, 2520]


def test_an_index_without_a_name_is_no_stratum_and_an_empty_by_merges_levels():
    table = long("year", YEARS)
    merged = chao({(1,): 155, (2,): 53, (3,): 13})
    assert numbers(table.set_index("year").popsize.estimate(by=[])) == merged
    found = numbers(table.set_axis(range(90, 0, -10)).popsize.estimate(), ["year"])
    assert found == estimates_of(YEARS)


@every_road
@cases(
    "add",
    old_index=lambda table: table.reset_index(),
    row_number=lambda table: table.assign(line=[11, 12, 13, 14]),
    contacts=lambda table: table.assign(contacts=table["count"] * table["frequency"]),
    running_sum=lambda table: table.assign(so_far=table["frequency"].cumsum()),
)
def test_a_column_of_numbers_does_not_cut_up_a_table_in_silence(add, road, tmp_path):
    table = add(pd.DataFrame({"count": [1, 2, 3, 4], "frequency": [45, 17, 5, 2]}))
    result, said = roads.estimate_on(road, table, tmp_path)
    if not re.search(r"`by\b|--by\b", said):
        assert result is not None, said
        assert numbers(result) == {(): (69, 124)}


def with_total(label):
    return long("region", {"North": (310, 95, 22), "South": (205, 71, 16), label: (515, 166, 38)})


@every_road
@pytest.mark.parametrize("label", ["Total", "TOTAL", "All regions"])
def test_a_total_in_a_long_table_is_not_added_in_silence(label, road, tmp_path):
    result, said = roads.estimate_on(road, with_total(label), tmp_path, sum_over="region")
    assert result is not None, said
    assert "total" in said.lower()


@every_road
def test_a_total_is_left_out_of_a_file_and_only_named_in_a_frame(road, tmp_path):
    result, said = roads.estimate_on(road, with_total("Total"), tmp_path, sum_over="region")
    is_frame = road in ("pandas", "dask")
    assert numbers(result)[()][0] == (2 * 719 if is_frame else 719)
    assert ("'Total' may be a total" if is_frame else "with a total, not data") in said


# The case definition


def stops_early(last_day, others):
    """Three years of contacts, with a few for another drug, on the days in ``others``."""
    days = [*pd.date_range("2021-01-01", last_day, freq="2D").strftime("%Y-%m-%d"), *others]
    drugs = ["heroin"] * (len(days) - len(others)) + ["alcohol"] * len(others)
    people = [f"P{4000 + one}" for one in contacts(len(days), 200)]
    return pd.DataFrame({"person": people, "date": days, "drug": drugs})


KEPT = {"unit": "person", "date": "date", "period": "year", "keep": {"drug": ["heroin"]}}
EARLIER_YEARS = ["2016-03-02", "2017-05-11", "2018-02-20", "2019-06-30"]


@pytest.mark.parametrize("road", FRAMES)
@cases(
    "rows",
    earlier_years=stops_early("2023-07-20", EARLIER_YEARS),
    one_earlier_row=stops_early("2023-05-31", ["2020-11-05"]),
    a_later_year=stops_early("2023-08-15", ["2024-02-01"]),
    within_the_years=stops_early("2023-07-20", ["2021-04-04", "2022-09-09"]),
)
def test_rows_that_keep_leaves_out_do_not_hide_a_partial_period(rows, road, tmp_path):
    found = roads.findings(roads.frame_on(road, rows, tmp_path), **KEPT)
    filtered = roads.findings(rows[rows["drug"] == "heroin"], **KEPT)
    (expected,) = filtered.loc[filtered["finding"] == "partial_period", "message"]
    assert "2023" in expected
    assert found.loc[found["finding"] == "partial_period", "message"].tolist() == [expected]


def test_a_report_knows_of_a_partial_period_despite_keep(tmp_path):
    report = roads.report_on("pandas", stops_early("2023-07-20", EARLIER_YEARS), tmp_path, **KEPT)
    assert "partial_period" in roads.manifest(report)["data_quality"]


@every_road
@pytest.mark.parametrize(
    ("rule", "sexes"),
    [
        ("first", [None, "f", "m"]),
        ("first", [None, None, "f"]),
        ("last", ["m", "f", None]),
        ("most", [None, "f", None]),
    ],
)
def test_a_known_label_beats_a_blank_in_one_stratum(rule, sexes, road, tmp_path):
    rows = pd.DataFrame(
        {
            "person": list("aaabbccd"),
            "sex": [*sexes, "m", "m", None, None, "f"],
            "date": [f"2024-03-{day}" for day in range(13, 21)],
        }
    )
    dated = {} if rule == "most" else {"date": "date"}
    found = numbers_on(road, rows, tmp_path, unit="person", by="sex", one_stratum=rule, **dated)
    assert found == {("f",): (2, 2), ("m",): (1, 1), ("",): (1, 1)}


# Rows that really slipped

SPELLINGS = {
    "code": lambda one: f"K{52_000 + one}",
    "number": lambda one: str(730_000 + one),
    "hash": lambda one: hashlib.sha256(str(one).encode()).hexdigest()[:12],
}
#: In each of these, a slip puts the identifier under `region`.
SLIPS = [
    ("right", "person region date"),
    ("right", "date person region age"),
    ("right", "age person region"),
    ("right", "form date person region age"),
    ("left", "region person date"),
    ("left", "region person age"),
    ("left", "age region person date"),
    ("left", "form date region person age"),
]


def slipped_file(direction, columns, spelling, folder, gap=""):
    """A file in which two rows slipped, its other rows, and all its identifiers."""
    who = contacts(150, 90)
    who[[30, 110]] = who[0], 95  # One of the two is seen in no other row.
    rows = pd.DataFrame(
        {
            "form": range(1, 151),
            "date": pd.date_range("2024-01-01", "2024-12-31", 150).strftime("%Y-%m-%d"),
            "person": [SPELLINGS[spelling](one) for one in who],
            "region": [["North", "South"][one % 2] for one in who],
            "age": 20 + who % 45,
        }
    )[columns.split()].astype(str)
    lines = rows.copy()
    for at in (30, 110):
        lines.iloc[at] = rows.iloc[at].shift(1 if direction == "right" else -1, fill_value=gap)
    return roads.save(lines, folder), rows.drop([30, 110]), set(rows["person"])


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(
    ("direction", "columns", "gap"),
    [*((*slip, "") for slip in SLIPS), ("right", "person region date", "x")],
)
def test_the_command_leaves_out_rows_that_slipped(direction, columns, gap, spelling, tmp_path):
    path, good, identifiers = slipped_file(direction, columns, spelling, tmp_path, gap)
    outcome = roads.command("estimate", path, unit="person", by="region")
    assert roads.quoted(identifiers, outcome.stdout + outcome.stderr) == []
    assert numbers(roads.printed(outcome), ["region"]) == chao(oracle(good, "person", "region"))
    assert "148 used, 2 left out" in outcome.stderr


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(("direction", "columns"), SLIPS)
def test_check_counts_rows_that_slipped(direction, columns, lazy, tmp_path):
    path, _, identifiers = slipped_file(direction, columns, "code", tmp_path)
    found = roads.findings(ps.read(path, lazy=lazy), unit="person", by="region")
    assert roads.quoted(identifiers, "\n".join(found["message"])) == []
    assert found.loc[found["finding"] == "left_out", "rows"].sum() == 2


@pytest.mark.parametrize(
    ("road", "direction", "columns", "spelling"),
    [
        ("command", "right", "form date person region age", "number"),
        ("pandas", "left", "region person date", "hash"),
    ],
)
def test_a_report_publishes_no_identifier_of_a_row_that_slipped(
    road, direction, columns, spelling, tmp_path
):
    path, good, identifiers = slipped_file(direction, columns, spelling, tmp_path)
    report, keywords = tmp_path / "report", {"unit": "person", "by": "region"}
    if road == "command":
        assert roads.command("report", path, output=report, **keywords).exit_code == 0
    else:
        pd.read_csv(path, dtype=str).popsize.report(report, **keywords)
    assert roads.quoted(identifiers, roads.published(report)) == []
    found = roads.cells(roads.as_text(report / "frequencies.csv"), ["region"])
    assert found == oracle(good, **keywords)
    assert sum(roads.manifest(report)["rows"]["left_out"].values()) == 2


# Real data


def test_the_portal_register_gives_the_same_estimates_on_every_road(shared_data, tmp_path):
    path = shared_data / "portal" / "Portal_rodent.csv"
    keywords = {"unit": "tag", "by": "yr", "missing_unit": ["0", "-1"]}
    rows = pd.read_csv(path, dtype=str)
    tagged = rows.loc[rows["tag"].notna() & ~rows["tag"].isin(["0", "-1"]), ["tag", "yr"]]
    expected = chao(oracle(tagged, "tag", "yr"))
    assert len(expected) == 40
    assert expected["1977",] == (65, 84.193548)
    assert expected["1988",] == (594, 990.55)
    assert expected["2000",] == (664, 1060.673469)
    assert expected["2015",] == (1518, 2454.343373)

    frames = {
        "pandas": rows,
        "dask": dd.read_csv(path, dtype=str, blocksize=1_000_000),
        "read": ps.read(path),
        "lazy": ps.read(path, lazy=True),
    }
    for road, frame in frames.items():
        result = roads.computed(frame.popsize.estimate(**keywords))
        assert numbers(result, ["yr"]) == expected, road
    assert numbers(roads.printed(roads.command("estimate", path, **keywords)), ["yr"]) == expected
    frames["read"].popsize.report(tmp_path, **keywords)
    assert numbers(roads.as_text(tmp_path / "results.csv"), ["yr"]) == expected
    assert roads.manifest(tmp_path)["rows"]["used"] == 56_551
