"""A formula means the same whatever its columns are called, and whatever their dtypes."""

import numpy as np
import pandas as pd
import pytest

import popsize_accessor as ps
from popsize_accessor.regression.restricted import check_formula
from tests.regression.cases import people, size

PEOPLE = people().assign(
    income=lambda frame: 1500 * frame["age"],
    a=lambda frame: frame["sex"] == "m",
    b=lambda frame: frame["region"] == "east",
)
A, B, AGE, INCOME = (PEOPLE[name].astype(float) for name in ("a", "b", "age", "income"))
NAMES = ["class", "log", "np", "C", "Intercept", "1", "log(time)", "a:b", "it's", 'a "b"', "x ~ y"]
NAMES += [
    "(",
    "dose_\N{MICRO SIGN}g",
    "\N{LATIN SMALL LIGATURE FI}eld",
    "e\u0301",
    "उम्र",
    "2020",
    5,
]
NAMES += ["Sepal.Length", "_column_0_", "", " ", "a\\b"]


def total(formula, frame=PEOPLE):
    found = size(frame.popsize.regress(formula))
    assert found.status == "ok"
    return found.estimate


def terms(formula, frame=PEOPLE):
    return frame.popsize.regress(formula).coefficients()["term"].tolist()


@pytest.mark.parametrize("kinds", [{}, {"a": "boolean", "b": "bool[pyarrow]", "income": "Int32"}])
@pytest.mark.parametrize(
    ("term", "values"),
    [
        ("I(income ** 4)", INCOME**4),
        ("np.power(income, 4)", INCOME**4),
        ("I(income.pow(4))", INCOME**4),
        ("income:I(income * income):I(+income)", INCOME**4),
        ("C(income ** 4 > 2e19)", INCOME**4 > 2e19),
        ("I(a + b)", A + B),
        ("I(a - b)", A - B),
        ("np.add(a, b)", A + B),
        ("I(-a + (age > 30) + (age > 50))", -A + (AGE > 30) + (AGE > 50)),
        ("I(a | b)", np.maximum(A, B)),
        ("I(~a & b)", (1 - A) * B),
        ("I(~a.astype(int) * age)", (1 - A) * AGE),
        ("np.where(a, age, 0)", A * AGE),
        ("I(age.where(a, 0))", A * AGE),
        ("scale(a):log1p(b)", (A - A.mean()) * B),
    ],
)
def test_arithmetic_is_that_of_real_numbers(term, values, kinds):
    rest = "C(income > 50000)"
    expected = total(f"y ~ {rest} + z", PEOPLE.assign(z=values))
    assert total(f"y ~ {rest} + {term}", PEOPLE.astype(kinds)) == pytest.approx(expected)


def test_logic_on_other_numbers_is_refused():
    with pytest.raises(ps.OptionError, match="0 and 1"):
        total("y ~ I(age & income)")


def test_labels_keep_their_type():
    assert terms("y ~ C(year) + C(age // 40) + C(a) + b + C(time > 1)")[1:] == [
        *("C(year)[T.2021]", "C(age // 40)[T.1]", "C(a)[T.True]", "b", "C(time > 1)[T.True]")
    ]
    assert terms("y ~ C(year - 2000, Treatment(21))")[1].endswith("[T.20]")
    large = PEOPLE.assign(code=2**60 + PEOPLE["year"])
    assert total("y ~ C(code)", large) == pytest.approx(total("y ~ C(year)"))


def test_the_limit_on_labels_is_on_the_factor_and_not_on_its_column():
    frame = pd.DataFrame({"seen": [1, 1, 2, 1, 3, 1, 2] * 150, "w": np.linspace(50, 90, 1050)})
    assert total("seen ~ C(w > 70)", frame) == pytest.approx(1676.79, abs=0.01)
    for term in ("C(w)", "C(2 * w)", "I(w.astype(str))"):
        with pytest.raises(ps.DataError, match="1,050 labels"):
            total(f"seen ~ {term}", frame)


@pytest.mark.parametrize("name", NAMES)
def test_a_column_may_have_any_name(name):
    frame = PEOPLE.rename(columns={"age": name})
    pattern = "y ~ {0} + log(time) + np.log({0}) + C({0} > 40)"
    expected = total(pattern.format("age"))
    spellings = [f"`{name}`", f"Q({str(name)!r})"]
    spellings += [name] * str(name).replace(".", "").isidentifier()
    for spelling in spellings:
        assert total(pattern.format(spelling), frame) == pytest.approx(expected)
        assert len(set(terms(pattern.format(spelling), frame))) == 5
    assert total(f"`{name}` ~ sex", PEOPLE.rename(columns={"y": name})) == total("y ~ sex")


def test_terms_are_named_as_they_were_written():
    frame = PEOPLE.rename(columns={"age": "age (years)", "sex": "class"})
    assert terms("y ~ `age (years)` * class + log(`age (years)`)", frame)[1:] == [
        *("age (years)", "class[T.m]", "log(`age (years)`)", "age (years):class[T.m]")
    ]


def test_splines_of_names_that_look_alike_keep_their_own_knots():
    frame = PEOPLE.assign(**{"days >5": AGE, "days <5": np.arange(len(AGE))}, row=range(len(AGE)))
    found = total("y ~ bs(`days >5`, df=4) + bs(`days <5`, df=4)", frame)
    assert found == pytest.approx(total("y ~ bs(age, df=4) + bs(row, df=4)", frame))


def test_a_name_is_found_in_another_spelling_of_its_letters():
    frame = PEOPLE.rename(columns={"age": "\N{MICRO SIGN}g"})
    assert total("y ~ log(\N{GREEK SMALL LETTER MU}g)", frame) == total("y ~ log(age)")


def test_a_file_may_quote_any_name():
    formula = check_formula("~ C(`class`) + log(`it's`) + Sepal.Length + log(\N{MICRO SIGN}g)")
    assert formula.covariates == ("class", "it's", "Sepal.Length", "\N{MICRO SIGN}g")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("C(income > 50000) + I(income**4)", 249.86),
        ("I(a + b)", 254.40),
        ("C(`class`)", 249.94),
        ("bs(`days >5`, df=3) + bs(`days <5`, df=3)", 266.11),
        ("log(dose_\N{MICRO SIGN}g)", 246.53),
    ],
)
def test_values_from_a_separate_fit(formula, expected, shared_data):
    frame = pd.read_csv(shared_data.parent / "cases" / "files" / "covariates.csv")
    assert total(f"seen ~ {formula}", frame) == pytest.approx(expected, abs=0.005)
