"""Formulas from files."""

import pytest

import popsize_accessor as ps
from popsize_accessor.regression.restricted import check_formula

COLUMNS = ["visits", "sex", "age", "body mass", "scale"]


@pytest.mark.parametrize(
    ("text", "response", "covariates"),
    [
        ("~ 1", None, ()),
        ("visits ~ sex * age", "visits", ("sex", "age")),
        ("~ 0 + C(sex, Treatment('f')) + I(age**2 / 100)", None, ("sex", "age")),
        ("~ C(sex, contr.treatment(base='f')) + C(age, contr.sum)", None, ("sex", "age")),
        ("~ log(`body mass` + 1) + np.sqrt(age)", None, ("body mass", "age")),
        ("~ bs(age, knots=[30, 50]) + poly(scale, 2)", None, ("age", "scale")),
        ("~ scale(age) + I((age >= 40) & (sex == 'f'))", None, ("age", "sex")),
        ("~ (sex + age + `body mass`)**2", None, ("sex", "age", "body mass")),
    ],
)
@pytest.mark.parametrize("columns", [COLUMNS, None])
def test_columns_and_listed_transforms_pass(text, response, covariates, columns):
    formula = check_formula(text, columns)
    assert (formula.response, formula.covariates) == (response, covariates)


@pytest.mark.parametrize(
    "text",
    [
        "~ print(age)",
        "~ {print(1)}",
        "print(visits) ~ age",
        "~ I(age.mean())",
        "~ I(age.values)",
        "~ np.cumsum(age)",
        "~ I(np)",
        "~ I(age[0])",
        "~ I([x for x in age])",
        "~ I((lambda: age)())",
        "~ I(f'{age}')",
        "~ log(age, age)",
        "~ bs(age, df=print(1))",
        "~ bs(age, _state=1)",
        "~ bs(age, df=1000000)",
        "~ C(sex, Treatment(print(1)))",
        "~ C(sex, levels=['a\"b'])",
        "~ I(age + 9**9**9)",
        "~ (sex + age)**99",
        "~ " + " * ".join(["age"] * 40),
        "~ .",
        "~ age | sex",
        "~ age +",
        "",
    ],
)
def test_everything_else_is_refused(text, capsys):
    with pytest.raises(ps.OptionError):
        check_formula(text, COLUMNS)
    assert not capsys.readouterr().out


def test_an_unknown_column_names_the_near_match():
    with pytest.raises(ps.OptionError, match="Did you mean 'age'"):
        check_formula("~ log(agee)", COLUMNS)
