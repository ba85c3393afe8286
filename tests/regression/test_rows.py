"""Formulas, and every way to say what the rows are, on pandas and on Dask."""

from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import popsize_accessor as ps
from tests.regression.cases import levels, people, register, size

PEOPLE = people()
REGISTER = register(PEOPLE).reset_index(drop=True)


@pytest.fixture(params=["pandas", "dask"])
def held(request):
    """Puts a frame into each container."""
    return lambda frame: frame if request.param == "pandas" else dd.from_pandas(frame, 3)


def total(formula, frame=PEOPLE, **options):
    return size(frame.popsize.regress(formula, **options)).estimate


def test_every_layout_gives_the_same_fit(held):
    terms = "~ sex + bs(age, df=4)"
    expected = PEOPLE.popsize.regress(f"y {terms}", by="year")
    table = PEOPLE.popsize.frequencies(count="y", by=["year", "sex", "age"])
    twice = pd.concat([REGISTER.assign(day=REGISTER.index)] * 2, ignore_index=True)
    for fit in (
        held(PEOPLE).popsize.regress(terms, count="y", by="year"),
        held(REGISTER).popsize.regress(terms, unit="id", by="year"),
        held(twice).popsize.regress(terms, unit="id", occasion="day", by="year"),
        held(REGISTER.assign(one=1)).popsize.regress(f"one {terms}", unit="id", by="year"),
        held(table).popsize.regress(f"count {terms}"),
        PEOPLE.set_index(["year", "sex", "age"])["y"].popsize.regress(terms, by="year"),
    ):
        assert_frame_equal(fit.estimate("sex"), expected.estimate("sex"), check_dtype=False)
        assert_frame_equal(fit.coefficients(), expected.coefficients())


def test_a_covariate_that_varies_within_a_unit_is_named(held):
    rows = held(REGISTER.assign(ward=REGISTER.index % 2))
    with pytest.raises(ps.DataError, match=r"^'ward' varies within a unit"):
        rows.popsize.regress("~ sex + ward", unit="id")
    with pytest.raises(ps.DataError, match=r"^'ward' varies within a unit"):
        rows.popsize.regress("~ sex", unit="id").estimate(by="ward")


@pytest.mark.parametrize(("frame", "rows"), [(PEOPLE, {"count": "y"}), (REGISTER, {"unit": "id"})])
def test_missing_covariates_are_refused_or_reported(held, frame, rows):
    gappy = frame.assign(sex=frame["sex"].where(frame["age"] > 20))
    with pytest.raises(ps.DataError, match=f"{gappy['sex'].isna().sum()} rows of 'sex'"):
        held(gappy).popsize.regress("~ sex", **rows)
    fit = held(gappy).popsize.regress("~ sex", missing="drop", **rows)
    assert size(fit).estimate == pytest.approx(total("~ sex", gappy.dropna(), **rows))
    assert fit.estimate("sex")["caution"].str.contains("missing covariates left out").all()
    assert fit.summary()["left_out"].item() == (PEOPLE["age"] <= 20).sum()


@pytest.mark.parametrize("by", [None, "sex"])
def test_a_stratum_without_any_covariate_fails_its_total(held, by):
    gappy = PEOPLE.assign(sex=PEOPLE["sex"].where(PEOPLE["year"] == 2020))
    fit = held(gappy).popsize.regress("y ~ sex", by="year", missing="drop")
    assert fit.summary()["status"].tolist() == ["ok", "missing_covariate"]
    assert fit.estimate(by)["status"].iloc[-1] == "missing_covariate"
    assert size(fit, by=by, sum_over=["year", "sex"] if by else "year").status == "failed_part"


def test_repeats_that_are_dropped_for_a_missing_covariate_are_flagged(held):
    is_repeat = REGISTER["id"].duplicated() & (REGISTER["year"] == 2021)
    gappy = REGISTER.assign(sex=REGISTER["sex"].mask(is_repeat & (REGISTER.index % 2 == 0)))
    gappy = gappy.assign(sex=gappy["sex"].where(gappy["age"] > 20))
    fit = held(gappy).popsize.regress("~ sex", unit="id", by="year", missing="drop")
    assert fit.estimate()["caution"].str.contains("held repeats").tolist() == [False, True]


def test_missing_identifiers_follow_missing_too():
    gappy = REGISTER.assign(id=REGISTER["id"].where(REGISTER.index >= 7, ""))
    with pytest.raises(ps.DataError, match="7 rows of 'id'"):
        gappy.popsize.regress("~ sex", unit="id")
    dropped = total("~ sex", gappy, unit="id", missing="drop")
    assert dropped == total("~ sex", REGISTER[7:], unit="id")


@pytest.mark.parametrize("terms", ["region + age", "region + bs(age, df=4)"])
def test_a_stratum_neither_fails_nor_changes_another(terms):
    own, other = PEOPLE.query("year == 2020 and region != 'east'"), PEOPLE.query("year == 2021")
    frame = pd.concat([own, other, other.assign(year=2022, y=1), other.assign(year=2023, y=0)])
    fit = frame.popsize.regress(f"y ~ {terms}", by="year")
    assert fit.estimate()["status"].tolist() == ["ok", "ok", "boundary", "empty"]
    alone = [total(f"y ~ {terms}", part) for part in (own, other)]
    assert fit.estimate()["estimate"][:2].tolist() == pytest.approx(alone, rel=1e-12)
    assert size(fit, sum_over="year").status == "failed_part"


def test_no_rows_give_frames_with_the_usual_columns():
    full, none = (part.popsize.regress("y ~ sex", by="year") for part in (PEOPLE, PEOPLE[:0]))
    for name in ("estimate", "coefficients", "summary", "fitted", "influence"):
        result = getattr(none, name)()
        assert result.empty
        assert list(result.columns) == list(getattr(full, name)().columns)


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("y ~ 0 + sex", "y ~ sex"),
        ("y ~ C(region, Treatment('west'))", "y ~ region"),
        ("y ~ poly(age, 2)", "y ~ age + I(age ** 2)"),
        ("y ~ scale(age)", "y ~ I(age * 1e9)"),
        ("y ~ I(age ** 12)", "y ~ I((age / 50) ** 12)"),
        ("y ~ cr(age, df=4)", "y ~ 0 + cr(age, df=4)"),
        ("y ~ pd.cut(age, [0, 40, 99])", "y ~ I(age > 40)"),
    ],
)
def test_two_spellings_of_one_model(formula, same):
    assert total(formula) == pytest.approx(total(same), rel=1e-8)


@pytest.mark.parametrize("kind", ["int8", "Int64", "float32", object, Decimal])
def test_numbers_of_any_type_are_numbers(kind):
    age = PEOPLE["age"].map(kind) if kind is Decimal else PEOPLE["age"].astype(kind)
    formula = "y ~ age + I(age * age)"
    assert total(formula, PEOPLE.assign(age=age)) == pytest.approx(total(formula))


def test_the_first_category_that_occurs_is_the_reference():
    region = pd.Categorical(PEOPLE["region"], ["south", "west", "north", "east"])
    terms = PEOPLE.assign(region=region).popsize.regress("y ~ region").coefficients()["term"]
    assert terms.tolist() == ["Intercept", "region[T.north]", "region[T.east]"]


@pytest.mark.parametrize("method", ["poisson", "negative_binomial", "chao"])
def test_exposure_takes_one_from_the_slope_of_its_log(method):
    free, exposed = (
        PEOPLE.popsize.regress("y ~ log(time)", method, exposure=name).coefficients()["estimate"]
        for name in (None, "time")
    )
    assert (free - exposed)[:2].tolist() == pytest.approx([0, 1], abs=1e-6)


def test_exposure_is_an_offset_on_the_log_scale():
    frame = PEOPLE.assign(log=np.log(PEOPLE["time"]), span=pd.to_timedelta(PEOPLE["time"], "D"))
    expected = total("y ~ sex", frame, offset="log")
    assert total("y ~ sex", frame, exposure="time") == pytest.approx(expected)
    assert total("y ~ sex", frame, exposure="span") == pytest.approx(expected)


@pytest.mark.parametrize("method", ["poisson", "geometric(cutoff=3)", "zelterman", "chao"])
def test_a_factor_alone_fits_each_level_as_the_plain_method_does(method):
    table = levels(a=[90, 40, 15, 9], b=[70, 20, 4, 3]).astype({"count": str}).replace("4", "4+")
    ours = table.popsize.regress("count ~ group", method).estimate("group")
    columns = ["group", "method", "observed", "estimate", "std_error", "conf_low", "conf_high"]
    assert_frame_equal(ours[columns], table.popsize.estimate(method=method)[columns])


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ sexx", {}, "Did you mean 'sex'"),
        ("y ~ logg(age)", {}, "Did you mean 'log'"),
        ("y ~ sex +", {}, "Cannot read"),
        ("y ~ .", {}, "Name each covariate"),
        ("log(y) ~ sex", {}, "left side"),
        ("~ sex", {}, "Say what the rows are"),
        ("y ~ sex", {"count": "age"}, "count= is 'age'"),
        ("y ~ sex + offset(time)", {}, "exposure="),
        ("y ~ log(age - 18)", {}, "not finite"),
        ("y ~ exp(age * 10)", {}, "too large"),
        ("y ~ log(age - 30)", {}, "no value for some units"),
        ("y ~ C(region, levels=['east', 'west'])", {}, "north"),
        ("y ~ sex", {"exposure": "region"}, "finite numbers above 0"),
        ("y ~ sex", {"exposure": "y"}, "how often units were seen"),
        ("y ~ sex", {"method": "chao_bc"}, "takes no covariates"),
        ("y ~ sex", {"method": "zelterman(order=2)"}, "takes no options"),
        ("y ~ sex", {"method": "chao", "one_inflated": True}, "chao_one_inflated"),
        ("y ~ sex", {"exposur": "time"}, "Did you mean 'exposure'"),
    ],
)
def test_mistakes_are_explained(formula, options, message):
    with pytest.raises(ps.PopsizeError, match=message):
        PEOPLE.popsize.regress(formula, **options)
