"""Each preparation step, against a plain loop over the rows."""

from collections import Counter
from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import popsize_accessor as ps
from popsize_accessor.cleaning import clean
from popsize_accessor.cleaning.case_definition.columns import renamed
from popsize_accessor.cleaning.case_definition.definition import CaseDefinition
from popsize_accessor.cleaning.case_definition.recode import recoded, replacements
from popsize_accessor.cleaning.consensus import Consensus
from popsize_accessor.cleaning.plan import Plan


def prepared(frame, by=("region",), **keys):
    """The rows that the case definition leaves, with their labels."""
    frame = frame.assign(row=range(len(frame)), seen=frame["date"])
    keywords = {"unit": "person", "date": "seen", "by": list(by)} | keys
    data, plan = Plan.of(frame, keywords, checks=True, covariates=["row"])
    rows = clean.clean_partition(data, plan)
    left = clean.apply_case_definition(rows.frame, Consensus.of([rows.evidence], plan.roles), plan)
    assert len(left.frame) + sum(
        cases.number for cases in left.evidence.ledger.left_out.values()
    ) == len(frame)
    return frame.iloc[left.frame["row"]].assign(**{name: left.frame[name].array for name in by})


contacts = st.lists(
    st.tuples(st.integers(0, 3), st.integers(0, 40), st.sampled_from("abc")), max_size=25
)


def register(rows):
    days = [date.fromordinal(date(2023, 12, 10).toordinal() + day) for _, day, _ in rows]
    frame = pd.DataFrame(rows, columns=["person", "day", "region"])
    return frame.assign(date=[str(day) for day in days], year=[day.year for day in days])


def listed(frame):
    return sorted(frame[["person", "day", "region"]].itertuples(index=False, name=None))


@given(contacts, st.integers(0, 10))
def test_an_episode_is_its_first_contact_among_those_kept(rows, days):
    expected, last = [], {}
    for person, day, region in sorted(row for row in rows if row[2] != "c"):
        if day - last.get(person, -99) > days:
            expected.append((person, day, region))
        last[person] = day
    keys = {"episode_days": days, "keep": {"region": ["a", "b"]}}
    assert listed(prepared(register(rows), **keys)) == expected


@given(contacts, st.sampled_from(["first", "last", "most"]), st.booleans())
def test_a_unit_has_one_stratum_in_a_period(rows, rule, as_category):
    frame = register(rows)
    expected = []
    for (person, _), own in frame.groupby(["person", "year"]):
        times = Counter(own["region"])
        merit = {"first": own["day"], "last": -own["day"], "most": -own["region"].map(times)}
        region = min(zip(merit[rule], own["region"], strict=True))[1]
        expected += [(person, day, region) for day in own["day"]]
    if as_category:
        frame["region"] = pd.Categorical(frame["region"], ["c", "a", "b"])
    result = prepared(frame, ["year", "region"], one_stratum=rule)
    assert listed(result) == sorted(expected)


def test_most_weighs_counts_and_occasions():
    frame = register([(1, 0, "a"), (1, 0, "a"), (1, 0, "a"), (1, 1, "b"), (1, 2, "b")])
    frame["times"] = [1, 1, 1, 1, 9]
    for keys, region in [({}, "a"), ({"count": "times"}, "b"), ({"occasion": "day"}, "b")]:
        assert set(prepared(frame, one_stratum="most", **keys)["region"]) == {region}


def age_group(born, dates, **keys):
    frame = pd.DataFrame({"person": 1, "dob": born, "date": dates})
    bands = {"age": {"born": "dob", "edges": [15, 25, 35, 65]}}
    return prepared(frame, ["age"], bands=bands, **keys)["age"].astype(object).fillna("").tolist()


@pytest.mark.parametrize(
    ("born", "seen", "label"),
    [
        ("2008-02-29", "2023-02-28", "<15"),
        ("2008-02-29", "2023-03-01", "15-24"),
        ("1999-06-15", "2024-06-14", "15-24"),
        ("15 June 1999 08:30", "2024-06-15", "25-34"),
        (pd.Timestamp("1999-06-15"), "2024-06-15", "25-34"),
        ("15/06/55", "2024-01-01", "65+"),
        (1999, "2024-08-01", "25-34"),
        ("1900-01-01", "2024-01-01", ""),
        ("2030-01-01", "2024-01-01", ""),
        (None, "2024-01-01", ""),
    ],
)
def test_an_age_is_whole_years(born, seen, label):
    assert age_group([born], [seen]) == [label]


def test_a_unit_keeps_the_age_of_its_first_contact():
    assert age_group(["1999-06-15", None], ["2024-09-01", "2024-02-01"]) == ["15-24"] * 2


def test_the_order_of_a_date_of_birth_is_not_guessed():
    with pytest.raises(ps.DataError, match="date_order"):
        age_group(["02/09/1999"], ["2024-06-01"])
    assert age_group(["02/09/1999"], ["2024-06-01"], date_order="dmy") == ["15-24"]


def test_bands_hold_their_lower_edge_and_what_gives_none_is_reported():
    frame = pd.DataFrame({"age": ["14,9", "15", "16", "24.5", "25", "n/a", None]})
    frame = frame.assign(person=range(7), date="2024-01-01")
    bands = {"group": {"column": "age", "edges": [15, 16, 25]}}
    labels = prepared(frame, ["group"], bands=bands)["group"].astype(object).fillna("").tolist()
    assert labels == ["<15", "15", "16-24", "16-24", "25+", "", ""]
    found = frame.popsize.check(unit="person", by="group", bands=bands)
    assert found[["finding", "rows"]].to_numpy().tolist() == [["unreadable_band", 1]]


@pytest.mark.parametrize("dtype", ["int64", "Int64", "float64", "category", "str"])
def test_recoding_is_all_at_once_and_keeps_a_dtype_that_fits(dtype):
    frame = pd.DataFrame({"code": pd.Series([1, 2, 3]).astype(dtype)})
    swapped = recoded(frame["code"], replacements("code", {"1": [2], "2": ["1"]}))
    assert swapped.astype(int).tolist() == [2, 1, 3]
    assert str(swapped.dtype) == str(frame["code"].dtype)
    named = recoded(frame["code"], replacements("code", {"low": [1, 2]}))
    assert named.tolist() == ["low", "low", "3"]
    assert frame["code"].astype(int).tolist() == [1, 2, 3]


def test_former_names_become_one_column():
    columns = {"person": ["client_id", "ClientID"]}
    frame = pd.DataFrame({"client_id": [7, None, 9], "clientid": [None, "007", "9"]}, [0, 0, 1])
    assert renamed(frame, columns).to_dict("list") == {"person": ["7", "007", "9"]}
    with pytest.raises(ps.DataError, match="differ in 1 of the rows"):
        renamed(frame.assign(clientid=["8", None, None]), columns)


def test_a_label_that_matches_no_row_gets_the_near_match():
    keys = {"recode": {"drug": {"heroin": ["H", "diamorphin"]}}}
    frame = pd.DataFrame({"person": [1, 2, 3], "drug": ["H", "diamorphine", "methadone"]})
    found = frame.popsize.check(unit="person", keep={"drug": ["heroin", "Methadon"]}, **keys)
    assert found["message"].str.extract("(Check the.*)")[0].dropna().tolist() == [
        "Check the spelling of 'diamorphin' (did you mean 'diamorphine'?).",
        "Check the spelling of 'Methadon' (did you mean 'methadone'?).",
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"episode_days": 7, "count": "n"}, "cannot be combined with `count`"),
        ({"episode_days": 7, "occasion": "n"}, "cannot be combined with `occasion`"),
        ({"episode_days": 7, "date": None}, "needs `date`"),
        ({"one_stratum": "frist"}, "Did you mean 'first'"),
        ({"bands": {"a": {"column": "age", "edges": [5, 5]}}}, "rising numbers"),
        ({"bands": {"a": {"colum": "age", "edges": [5]}}}, "Did you mean 'column'"),
        ({"recode": {"r": {"a": ["x"], "b": ["x"]}}}, "two replacements"),
        ({"recode": {"r": ["x"]}}, "must be a dict"),
        ({"columns": {"a": ["x"], "b": ["X"]}}, "two names"),
        ({"keep": {"r": []}}, "must have a list"),
    ],
)
def test_mistakes_are_named(keys, message):
    with pytest.raises(ps.OptionError, match=message):
        CaseDefinition.of({"unit": "person", "date": "date"} | keys)
