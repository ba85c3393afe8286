"""The covariate model in a report."""

import pandas as pd
import pytest

import popsize_accessor as ps
from popsize_accessor.errors import DataError
from popsize_accessor.report.page import figures
from popsize_accessor.report.page.drawing import house_style
from tests.report.reports import published, results_of, strata, words

COLUMNS = ["observed", "estimate", "conf_low", "conf_high"]
USUAL = {
    (2023, "East", "f"): (90, 20, 4),
    (2023, "East", "m"): (80, 40, 15),
    (2023, "West", "f"): (60, 18, 3),
    (2023, "West", "m"): (70, 30, 9),
    (2024, "East", "f"): (95, 24, 5),
    (2024, "East", "m"): (85, 42, 12),
    (2024, "West", "f"): (65, 15, 4),
    (2024, "West", "m"): (75, 33, 10),
}


def modelled(tables, formula="~ region + sex", below=None, **model):
    patterns = strata(tables, "year", "region", "sex")
    options = {"model": {"formula": formula, "by": "sex"} | model, "suppress_below": below}
    return results_of(patterns, ["year", "region"], {"patterns": patterns}, **options)


@pytest.mark.parametrize(
    ("formula", "apart", "within"),
    [
        ("~ sex", ["year", "region"], []),
        ("~ region + sex", ["year"], []),
        ("~ C(year) + region + sex", None, ["year"]),
    ],
)
def test_the_numbers_are_those_of_regress(formula, apart, within):
    tables = modelled(USUAL, formula).tables()
    rows = {"count": "count", "frequency": "frequency", "by": apart}
    fit = strata(USUAL, "year", "region", "sex").popsize.regress(formula, **rows)
    for name, by in {"model_estimates": within, "model_subgroups": [*within, "sex"]}.items():
        shown = [*(apart or []), *by, *COLUMNS]
        pd.testing.assert_frame_equal(tables[name][shown], fit.estimate(by)[shown])
    pd.testing.assert_frame_equal(tables["model_coefficients"], fit.coefficients())


def test_the_figure_names_the_subgroups():
    with house_style():
        drawn = figures._model(modelled(USUAL))
    assert "estimates in 2024" in drawn.caption
    assert b"sex f" in drawn.svg


def test_a_failed_model_is_named_with_its_cause():
    results = modelled(USUAL | {(2024, "East", "x"): (12,)})
    assert "The covariate model gives no estimate for 2024" in words(results, "findings")
    assert "The term 'sex' separates" in words(results, "model")


def test_units_without_a_covariate_are_not_lost_in_silence():
    tables = USUAL | {(2024, "East", None): (12, 3)}
    with pytest.raises(ps.PopsizeError, match="sex"):
        modelled(tables)
    assert "leaves out units with a missing" in words(modelled(tables, missing="drop"), "findings")


@pytest.mark.parametrize("rare", [(3, 1), (4,)])
def test_a_small_level_takes_subgroups_coefficients_and_messages_with_it(rare):
    results = modelled(USUAL | {(2024, "East", "RARE"): rare}, below=10)
    assert "RARE" not in str(published(results))
    for name in ("model_subgroups", "model_coefficients"):
        assert set(results.tables()[name]["year"]) == {2023}
    assert "Subgroups are withheld for 2024" in words(results, "model")


@pytest.mark.parametrize("formula", ["~ sex", "~ region + sex", "~ year + region"])
def test_no_model_depends_on_a_suppressed_stratum(formula):
    first, second = (
        modelled(USUAL | {(2024, "North", sex): own}, formula, below=10)
        for sex, own in {"f": (3, 1), "m": (2, 2, 1)}.items()
    )
    assert published(first) == published(second)
    assert "The model is withheld" in words(first, "model")


def test_a_covariate_that_is_an_identifier_is_refused():
    with pytest.raises(DataError, match="identifiers in the output"):
        modelled({(2024, "East", f"name {i}"): (1,) for i in range(30)})
