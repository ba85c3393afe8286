"""Incidence data give the same numbers in every form, with each stratum's own occasions."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import popsize_accessor as ps
from popsize_accessor.pipeline.cli import main

pytestmark = pytest.mark.filterwarnings("error::popsize_accessor.PopsizeWarning")
FIGURES = ["observed", "estimate", "std_error", "conf_low", "conf_high"]


def survey(plots=(4, 7, 12), species=60, seed=0):
    """A synthetic matrix with a row for each plot, and the habitat of each. One plot is empty."""
    random = np.random.default_rng(seed)
    counts = random.poisson(random.gamma(0.7, 0.5, species), (sum(plots), species))
    counts[0] = 0
    matrix = pd.DataFrame(counts).rename(index="plot{}".format, columns="sp{}".format)
    habitat = pd.Series(
        np.repeat(list("abcdef")[: len(plots)], plots), matrix.index, name="habitat"
    )
    order = random.permutation(len(matrix))
    return matrix.iloc[order], habitat


MATRIX, HABITAT = survey()
OF_MATRIX = {"layout": "samples_in_rows", "by": HABITAT, "incidence": True}
OF_ROWS = {"unit": "species", "occasion": "plot", "count": "n", "by": "habitat", "incidence": True}
OF_CUBE = {"dim": "species", "occasion_dim": "plot", "by": "habitat", "incidence": True}


def long(matrix, habitat):
    cells = matrix.rename_axis(index="plot", columns="species").stack().rename("n").reset_index()
    return cells.join(habitat, on="plot")


def cube(matrix, habitat):
    labels = {"habitat": ("plot", habitat[matrix.index].to_numpy(object))}
    return xr.DataArray(matrix.to_numpy(), labels, dims=["plot", "species"])


def forms(matrix, habitat):
    """Each form of the data with its keywords."""
    rows, keywords = long(matrix, habitat), OF_MATRIX | {"by": habitat}
    in_columns = keywords | {"layout": "samples_in_columns"}
    table = matrix.popsize.frequencies(**keywords)
    return {
        "rows": (matrix, keywords),
        "lazy rows": (dd.from_pandas(matrix, npartitions=3), keywords),
        "label column": (matrix.join(habitat), keywords | {"by": "habitat"}),
        "columns": (matrix.T, in_columns),
        "lazy columns": (dd.from_pandas(matrix.T, npartitions=3), in_columns),
        "cover": (matrix * 0.25, keywords),
        "long": (rows, OF_ROWS),
        "long cover": (rows.assign(n=rows["n"] / 4), OF_ROWS),
        "long text": (rows.assign(n=(rows["n"] / 4).astype(str)), OF_ROWS),
        "lazy long": (dd.from_pandas(rows, npartitions=3), OF_ROWS),
        "table": (table, {}),
        "lazy table": (dd.from_pandas(table, npartitions=2), {}),
        "cube": (cube(matrix, habitat), OF_CUBE),
        "lazy cube": (cube(matrix * 0.25, habitat).chunk(plot=5, species=25), OF_CUBE),
        "table of cube": (cube(matrix, habitat).popsize.frequencies(**OF_CUBE), {}),
    }


def in_memory(result):
    result = result.compute() if hasattr(result, "compute") else result
    return result.to_dataframe().reset_index() if isinstance(result, xr.Dataset) else result


def one_by_one(verb, option, matrix=MATRIX, habitat=HABITAT, **keywords):
    """Call a verb on the counts of each habitat, with its number of plots written out."""
    results = [
        getattr((plots > 0).sum().popsize, verb)(option.format(len(plots)), **keywords)
        for _, plots in matrix.groupby(habitat)
    ]
    return pd.concat(results, ignore_index=True)


@settings(max_examples=8)
@given(st.lists(st.integers(2, 6), min_size=1, max_size=3), st.integers(0, 99))
def test_every_form_gives_the_estimate_of_each_strata_own_occasions(plots, seed):
    matrix, habitat = survey(plots, 30, seed)
    expected = one_by_one("estimate", "chao_bc({})", matrix, habitat)
    assert expected["estimate"].notna().any()
    for name, (data, keywords) in forms(matrix, habitat).items():
        found = in_memory(data.popsize.estimate(**keywords))
        assert found["habitat"].tolist() == sorted(set(habitat)), name
        np.testing.assert_allclose(found[FIGURES], expected[FIGURES], err_msg=name)


@pytest.mark.parametrize(
    ("method", "written_out"),
    [
        ("chao", "chao(binomial, {})"),
        ("chao2", "chao(binomial, {})"),
        ("chao(kernel=binomial)", "chao(binomial, {})"),
        ("chao(kernel=geometric)", "chao(geometric)"),
        ("chao_bc(occasions=20)", "chao_bc(20)"),
        ("chao(occasions=20)", "chao(binomial, 20)"),
        ("ichao", "ichao({})"),
        ("jackknife(order=2)", "jackknife(2, {})"),
        ("zelterman", "zelterman(1, binomial, {})"),
        ("binomial", "binomial({})"),
        ("calibrated", "calibrated(occasions={})"),
        ("ensemble", "ensemble({})"),
    ],
)
@pytest.mark.parametrize("interval", ["analytic", "bootstrap"])
def test_methods_take_each_strata_own_occasions(method, written_out, interval):
    how = {"interval": interval, "replicates": 40, "seed": 1}
    found = MATRIX.popsize.estimate(method, **how, **OF_MATRIX)
    expected = one_by_one("estimate", written_out, **how)
    assert (found["status"] == "ok").all()
    np.testing.assert_allclose(found[FIGURES], expected[FIGURES])
    ignores = found["caution"].str.contains("few occasions not allowed for")
    assert ignores.tolist() == ["geometric" in method] * 3


@pytest.mark.parametrize(
    ("verb", "column"),
    [("goodness_of_fit", "log_lik"), ("fitted", "expected"), ("parameters", "estimate")],
)
def test_models_are_fitted_with_each_strata_own_occasions(verb, column):
    found = getattr(MATRIX.popsize, verb)("binomial", **OF_MATRIX)
    assert found[column].notna().all()
    np.testing.assert_allclose(found[column], one_by_one(verb, "binomial({})")[column])


def test_ratios_take_the_binomial_kernel():
    expected = [
        (plots > 0).sum().popsize.ratios("binomial", len(plots))["ratio"]
        for _, plots in MATRIX.groupby(HABITAT)
    ]
    for kernel in ("poisson", "binomial"):
        found = MATRIX.popsize.ratios(kernel, **OF_MATRIX)["ratio"]
        assert found.tolist() == pytest.approx(pd.concat(expected).tolist())


def test_the_parameter_of_a_cube_is_a_probability():
    found = cube(MATRIX, HABITAT).popsize.parameters("zelterman", **OF_CUBE)
    expected = one_by_one("parameters", "zelterman(1, binomial, {})")["estimate"].tolist()
    assert found["estimate"].sel(term="probability").squeeze().values == pytest.approx(expected)


@pytest.mark.parametrize(("chances", "least", "most"), [([0.3], 0.03, 0.07), ([0.1, 0.5], 0.8, 1)])
def test_the_test_of_heterogeneity_keeps_its_level_and_has_power(chances, least, most):
    counts = np.random.default_rng(0).binomial(5, np.resize(chances, 200), (1000, 200))
    units = pd.DataFrame(
        {"n": counts.ravel(), "run": np.repeat(range(1000), 200), "n_occasions": 5}
    )
    p_values = units.popsize.diagnose(count="n", by="run", incidence=True)["heterogeneity_p"]
    assert p_values.notna().all()
    assert least < (p_values < 0.05).mean() <= most


def test_the_caution_of_calibrated_agrees_with_diagnose():
    differ = MATRIX.popsize.diagnose(**OF_MATRIX)["heterogeneity_p"] < 0.05
    assert differ.any()
    for result in (
        MATRIX.popsize.estimate("calibrated", **OF_MATRIX),
        one_by_one("estimate", "calibrated(occasions={})"),
    ):
        assert result["caution"].str.contains("no sign that units differ").equals(~differ)


def test_an_open_class_does_not_hide_that_units_differ():
    table = pd.DataFrame({"count": ["1", "2", "3", "4+"], "frequency": [400, 50, 40, 60]})
    assert "no sign" not in table.popsize.estimate("calibrated(occasions=8)")["caution"].item()


def test_units_that_are_alike_get_the_binomial_law_in_a_report_too(tmp_path):
    alike = pd.DataFrame(np.random.default_rng(3).random((400, 6)) < 0.4)
    alike.popsize.report(tmp_path, history=alike.columns, incidence=True)
    assert pd.read_csv(tmp_path / "diagnostics.csv")["suggested_method"].tolist() == ["binomial"]


def test_check_points_out_strata_that_lack_occasions_which_others_have():
    rows = long(MATRIX, HABITAT).assign(habitat=lambda rows: rows["species"].str[-1])
    assert "absent_occasions" not in rows.popsize.check(**OF_ROWS)["finding"].tolist()
    assert "absent_occasions" in rows.query("n > 0").popsize.check(**OF_ROWS)["finding"].tolist()


def test_a_respelled_column_of_occasions_is_pointed_out():
    table = pd.DataFrame({"count": [1, 2], "frequency": [8, 2], "N occasions": 2})
    with pytest.warns(ps.PopsizeWarning, match="'N occasions' is not used"):
        table.popsize.estimate()


def test_a_table_with_other_headings_points_to_its_column_of_occasions():
    table = pd.DataFrame({"k": [1, 2], "q": [8, 2], "n_occasions": 2})
    with pytest.warns(ps.PopsizeWarning, match="incidence=True"):
        assert table.popsize.estimate("chao", count="k", frequency="q")["estimate"].item() == 26
    found = table.popsize.estimate("chao", count="k", frequency="q", incidence=True)
    assert found["estimate"].item() == 18


def test_histories_have_an_occasion_for_each_place():
    seen = (MATRIX.T > 0).astype(int)
    expected = seen.sum(axis=1).popsize.estimate("chao(binomial, 23)")["estimate"].item()
    texts = seen.astype(str).agg("".join, axis=1).to_frame("ch")
    for data, history in [(seen, seen.columns), (texts, "ch"), (dd.from_pandas(texts, 2), "ch")]:
        found = in_memory(data.popsize.estimate("chao", history=history, incidence=True))
        assert found["estimate"].item() == pytest.approx(expected)


@pytest.mark.parametrize("partitions", [0, 4])
def test_more_than_a_hundred_occasions_are_all_counted(partitions):
    rows = pd.DataFrame({"who": np.arange(750) % 500, "day": np.arange(750) // 3})
    rows = dd.from_pandas(rows, partitions) if partitions else rows
    table = in_memory(rows.popsize.frequencies(unit="who", occasion="day", incidence=True))
    assert table["n_occasions"].tolist() == [250, 250]


@pytest.mark.parametrize("partitions", [0, 1, 4])
@pytest.mark.parametrize("dtype", [object, "string", "category", float])
def test_an_empty_occasion_needs_no_unit(dtype, partitions):
    species = pd.Series([1, 2, 1, 3, None, None]).astype(dtype)
    rows = pd.DataFrame({"species": species, "plot": [1, 1, 2, 2, 3, 4], "n": [2, 1, 5, 1, 0, 0]})
    rows = dd.from_pandas(rows, partitions) if partitions else rows
    table = in_memory(rows.popsize.frequencies(**OF_ROWS | {"by": None}))
    assert table.to_numpy().tolist() == [[1, 2, 4], [2, 1, 4]]


def test_a_sighting_still_needs_its_unit():
    rows = pd.DataFrame({"species": ["a", None], "plot": [1, 2], "n": [1, 1]})
    with pytest.raises(ps.DataError, match="species"):
        rows.popsize.estimate(**OF_ROWS | {"by": None})


@pytest.mark.parametrize("form", ["rows", "columns", "long", "cube", "lazy cube", "table of cube"])
def test_a_thin_stratum_fails_alone_and_an_empty_one_keeps_its_occasions(form):
    matrix, habitat = survey((3, 1, 2, 8))
    matrix.loc[habitat == "a"] = 0
    data, keywords = forms(matrix, habitat)[form]
    status = in_memory(data.popsize.estimate("jackknife(order=3)", **keywords))["status"]
    assert status.tolist() == ["empty", "too_few_occasions", "too_few_occasions", "ok"]
    table = in_memory(data.popsize.frequencies(**keywords))
    assert table.groupby("habitat")["n_occasions"].max().tolist() == [3, 1, 2, 8]


def test_a_plot_that_is_all_nan_in_a_cube_was_not_surveyed():
    years = xr.concat([cube(MATRIX, HABITAT)] * 2, "year").astype(float)
    years[1, :5] = np.nan
    table = years.popsize.frequencies(**OF_CUBE | {"by": None})
    assert table["n_occasions"].values.tolist() == [23, 18]


def test_a_saved_table_keeps_its_occasions_through_the_command_and_a_report(tmp_path):
    expected = one_by_one("estimate", "chao_bc({})")["estimate"].tolist()
    MATRIX.popsize.report(tmp_path / "report", unit_name="species", **OF_MATRIX)
    assert pd.read_csv(tmp_path / "report/results.csv")["estimate"].tolist() == pytest.approx(
        expected
    )
    assert "each group&#39;s own number" in (tmp_path / "report/report.html").read_text("utf-8")
    saved, output = tmp_path / "report/frequencies.csv", tmp_path / "out.csv"
    main(["estimate", str(saved), "--output", str(output)], standalone_mode=False)
    assert pd.read_csv(output)["estimate"].tolist() == pytest.approx(expected)


def test_a_wide_table_may_state_its_occasions():
    wide = pd.DataFrame({"site": ["x", "y"], "f1": [8, 8], "f2": [2, 2], "n_occasions": [2, 4]})
    assert wide.popsize.estimate("chao")["estimate"].tolist() == [18, 22]


def test_a_backtest_along_periods_takes_the_occasions_of_each_period():
    random = np.random.default_rng(0)
    rows = pd.DataFrame(random.integers(0, [90, 6, 3], (500, 3)), columns=["who", "night", "year"])
    found = rows.popsize.backtest(along="year", unit="who", occasion="night", incidence=True)
    expected = rows.popsize.backtest("chao_bc(6)", along="year", unit="who", occasion="night")
    assert found["estimate"].item() == pytest.approx(expected["estimate"].item())


def test_a_report_says_that_its_model_ignores_the_occasions(tmp_path):
    rows = long(MATRIX, HABITAT)
    rows.assign(odd=rows["species"].str[-1].astype(int) % 2).to_csv(tmp_path / "rows.csv")
    keys = 'unit = "species"\noccasion = "plot"\ncount = "n"\nincidence = true\n'
    text = f'format = 1\ninputs = "rows.csv"\n{keys}[model]\nformula = "~ odd"\n'
    (tmp_path / "job.toml").write_text(text)
    main(
        ["run", str(tmp_path / "job.toml"), "--output", str(tmp_path / "r")], standalone_mode=False
    )
    assert "model_ignores_occasions" in (tmp_path / "r/manifest.json").read_text()


def test_a_covariate_model_says_that_it_ignores_the_occasions():
    with pytest.warns(ps.PopsizeWarning, match="does not allow for the number of occasions"):
        MATRIX.popsize.frequencies(**OF_MATRIX).popsize.regress("count ~ 1")


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (long(MATRIX, HABITAT), {"unit": "species", "incidence": True}, "needs the occasions"),
        (ps.datasets.load("cholera"), {"incidence": True}, "needs the occasions"),
        (ps.datasets.load("cholera"), {"method": "chao2"}, "incidence=True"),
        (long(MATRIX, HABITAT), OF_ROWS | {"incidence": False}, "incidence=True"),
        (MATRIX, OF_MATRIX | {"incidence": "yes"}, "True or False"),
        (-MATRIX, OF_MATRIX, "whole numbers"),
        (MATRIX - 0.5, OF_MATRIX, "whole numbers"),
        (long(MATRIX - 0.5, HABITAT), OF_ROWS, "whole numbers"),
        (cube(MATRIX - 0.5, HABITAT), OF_CUBE, "whole numbers"),
        (MATRIX.popsize.frequencies(**OF_MATRIX), {"by": []}, "differ in 'n_occasions'"),
        (cube(MATRIX, HABITAT), {"dim": "species", "incidence": True}, "needs occasion_dim"),
        (cube(MATRIX, HABITAT), OF_CUBE | {"incidence": False}, "With incidence=True"),
        (cube(MATRIX, HABITAT), OF_CUBE | {"by": "plot"}, "one occasion"),
    ],
)
def test_mistakes_name_their_cause(data, keywords, message):
    with pytest.raises(ps.PopsizeError, match=message):
        data.popsize.estimate(**keywords)


def test_dune_by_management_gives_vegans_values(shared_data):
    dune, env = (
        pd.read_csv(shared_data / "vegan" / name, index_col=0)
        for name in ("dune.csv", "dune_env.csv")
    )
    methods = ["chao", "jackknife", "jackknife(order=2)"]
    result = dune.popsize.estimate(methods, **OF_MATRIX | {"by": env["Management"]})
    found = result.pivot(index="method", columns="Management", values="estimate").to_numpy()
    of_specpool = [
        [17.1905, 21.5143, 22.8750, 29.8889],
        [19.3333, 23.4000, 26.0000, 27.6667],
        [19.8333, 22.0500, 25.7333, 31.4000],
    ]
    np.testing.assert_allclose(found, of_specpool, atol=5e-5)
    np.testing.assert_allclose(
        result["std_error"][::3], [1.5896, 0.9512, 2.1583, 8.6448], atol=5e-5
    )
