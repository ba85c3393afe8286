"""Standard errors against the spread of estimates from synthetic populations of known size."""

import os

import dask
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.regression.cases import METHODS

SAMPLES = int(os.environ.get("POPSIZE_SAMPLES", "100"))
UNITS = pd.DataFrame({"sex": list("fffmmm"), "age": [-1, 0, 1] * 2})
EACH = 3000


def populations(method):
    """Frequency tables from the method's own model, with extra ones where it allows them."""
    mean = np.exp(0.3 + 0.4 * (UNITS["sex"] == "m") + 0.3 * UNITS["age"]).to_numpy()[:, None]
    size = {"geometric": 1, "negative_binomial": 3}.get(method.partition("(")[0])
    law = stats.nbinom(size, size / (size + mean)) if size else stats.poisson(mean)
    shares = law.pmf(np.arange(80))
    if "one_inflated" in method:
        shares = 0.8 * shares + 0.2 * (np.arange(80) == 1)
    drawn = np.random.default_rng(1).multinomial(EACH, shares, (SAMPLES, len(UNITS)))
    sample, pattern, count = np.nonzero(drawn)
    return UNITS.take(pattern).assign(sample=sample, count=count, frequency=drawn[drawn > 0])


@pytest.mark.parametrize("method", METHODS)
def test_standard_errors_match_the_simulated_spread(method):
    with dask.config.set(scheduler="synchronous"):
        fit = populations(method).popsize.regress("count ~ sex + age", method)
    whole, women = fit.estimate(), fit.estimate("sex").query("sex == 'f'")
    for name, result, truth in (("all", whole, 6 * EACH), ("women", women, 3 * EACH)):
        assert (result["status"] == "ok").all()
        ratio = result["std_error"].mean() / result["estimate"].std()
        covered = (result["conf_low"] <= truth) & (truth <= result["conf_high"])
        print(f"{method}, {name}: error over spread {ratio:.3f}, coverage {covered.mean():.3f}")
        # A simulated spread has a relative error of 1/√(2 × samples).
        assert abs(np.log(ratio)) < 3.5 / np.sqrt(2 * SAMPLES)
        # The modified form is below the truth by construction, even under its own model.
        if method != "zelterman_modified":
            assert covered.sum() >= stats.binom.ppf(1e-4, SAMPLES, 0.95)
    poor = whole["caution"].str.contains("poor fit")
    print(f"{method}: poor fit {poor.mean():.3f}")
    assert poor.sum() <= stats.binom.isf(1e-4, SAMPLES, 0.01)
