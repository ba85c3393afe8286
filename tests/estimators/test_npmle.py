"""The nonparametric maximum, held to the gradient criterion by code of its own."""

import numpy as np
import pytest
from scipy import stats

import popsize_accessor as ps
from popsize_accessor.inference.estimates import run
from tests.estimators.test_poisson_mixture import published, random_cells, result, table_of

NPMLE = ps.PoissonMixture("npmle")


def test_no_rate_has_a_gradient_above_one():
    rng = np.random.default_rng(7)
    strata = [random_cells(rng) for _ in range(40)]
    fit, status = run(NPMLE, table_of(*strata))
    assert set(status.to_numpy()) == {"ok", "boundary"}
    for at, cells in enumerate(strata):
        x, f = np.array(list(cells.items())).T
        law = stats.poisson(np.linspace(1e-4, np.sqrt(abs(x).max()) + 6, 1500)[:, None] ** 2)
        kernel = np.where(x < 0, law.sf(-x - 1), law.pmf(x)) / law.sf(0)
        due = fit.model.expected(np.full(len(x), at), abs(x))
        if x[-1] < 0:
            below = np.arange(1, -x[-1])
            due[-1] = f.sum() - fit.model.expected(np.full(len(below), at), below).sum()
        highest = (kernel @ (f / due)).max()
        assert 0.99 < highest < fit.details["max_gradient"][at] + 1e-7 < 1 + 1e-5


@pytest.mark.parametrize(
    ("name", "components", "size"),
    [("cholera", 1, 88.46), ("dystrophin", 2, 377.02), ("scrapie", 3, 1235.78)],
)
def test_it_is_the_best_mixture_of_so_many_components(name, components, size):
    found, fixed = (result(published(name), asked) for asked in ("npmle", components))
    assert (found["components"], found["max_gradient"]) == pytest.approx((components, 1))
    assert found["estimate"] == pytest.approx(size, abs=0.01)
    assert found["std_error"] == pytest.approx(fixed["std_error"], rel=1e-4)


@pytest.mark.parametrize("name", ["los_angeles_drug_users", "terrorism"])
def test_mass_at_a_rate_of_zero_gives_no_number(name):
    found = result(published(name), "npmle")
    assert found["status"] == "boundary"
    assert np.isnan([found["estimate"], found["conf_low"], found["conf_high"]]).all()


@pytest.mark.parametrize(
    "cells", [{1: 20, -2: 9}, {1: 84, 2: 15, -3: 19}, {1: 84, 2: 15, 3: 7, -4: 12}]
)
def test_an_open_class_that_many_mixtures_match_gives_no_number(cells):
    assert result(cells, "npmle")["status"] == "censored"


def test_counts_far_apart_get_a_component_each():
    found = result({1: 32, 2: 16, 3: 6, 4: 1} | {(10 * k) ** 2: 1 for k in range(1, 31)}, "npmle")
    assert (found["components"], round(found["hidden"], 2)) == (31, 33.46)


def test_another_word_is_refused():
    with pytest.raises(ps.OptionError, match="'npmle'"):
        ps.PoissonMixture("bic")
