"""Labels and metadata of matrices, and the warnings that matrices and cubes get."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import popsize_accessor as ps

pytestmark = pytest.mark.filterwarnings("error::popsize_accessor.PopsizeWarning")

COUNTS = np.random.default_rng(2).poisson(0.8, (6, 30))
MATRIX = pd.DataFrame(COUNTS, index=list("uvwxyz")).add_prefix("sp")
SOIL = pd.Series(["sand", "clay"] * 3, MATRIX.index, name="soil").astype("category")
IN_ROWS, IN_COLUMNS = {"layout": "samples_in_rows"}, {"layout": "samples_in_columns"}
POOLED = MATRIX.groupby(SOIL, observed=True).sum().popsize.estimate(**IN_ROWS)


def forms(matrix):
    cube = xr.DataArray(matrix.to_numpy(), dims=["sample", "species"])
    named = matrix.T.rename_axis("name").reset_index()
    return [
        (matrix, IN_ROWS),
        (matrix.T, IN_COLUMNS),
        (dd.from_pandas(matrix, 3), IN_ROWS),
        (dd.from_pandas(matrix.T, 3), IN_COLUMNS),
        (dd.from_pandas(named, 3), IN_COLUMNS | {"unit": "name"}),
        (cube, {"dim": "species"}),
        (cube.chunk(sample=2, species=20), {"dim": "species"}),
    ]


def estimated(data, **keywords):
    result = data.popsize.estimate(**keywords)
    return result.compute() if hasattr(result, "compute") else result


@pytest.mark.parametrize("form", range(5))
def test_a_series_labels_the_samples_in_any_order(form):
    data, keywords = forms(MATRIX)[form]
    pd.testing.assert_frame_equal(estimated(data, by=SOIL[::-1], **keywords), POOLED)


def test_headings_that_are_text_match_labels_that_are_numbers():
    matrix = MATRIX.T.set_axis(list("123456"), axis=1).reset_index(drop=True)
    found = matrix.popsize.estimate(by=SOIL.set_axis(range(1, 7)), **IN_COLUMNS)
    pd.testing.assert_frame_equal(found, POOLED)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_series_is_matched_to_a_column_of_samples_and_never_to_mere_row_numbers(lazy):
    def held(matrix):
        return dd.from_pandas(matrix, 2) if lazy else matrix

    named = held(MATRIX.rename_axis("name").reset_index())
    pd.testing.assert_frame_equal(estimated(named, by=SOIL[::-1], **IN_ROWS), POOLED)
    numbered = held(MATRIX.set_axis(range(1, 7)).rename_axis("plot").reset_index())
    soil = pd.concat([SOIL[-1:], SOIL]).set_axis(range(7))
    with pytest.raises(ps.OptionError, match=r"rename_axis\('plot'\)"):
        estimated(numbered, by=soil, **IN_ROWS)
    pd.testing.assert_frame_equal(
        estimated(numbered, by=soil.rename_axis("plot"), **IN_ROWS), POOLED
    )


@pytest.mark.parametrize("marks", [["+", None], ["r", "+"], ["X", ""], [True, None]])
def test_a_column_of_marks_is_not_passed_over_in_silence(marks):
    matrix = MATRIX.assign(rare=marks * 3, sex=["f", "m"] * 3)
    with pytest.warns(ps.PopsizeWarning, match=r"only marks, such as \+ or x, in 'rare'\."):
        matrix.popsize.estimate(incidence=True, **IN_ROWS)


def test_a_measurement_among_counts_is_named_in_incidence_data():
    with pytest.warns(ps.PopsizeWarning, match='metadata="pH"'):
        MATRIX.assign(pH=np.linspace(5, 7, 6)).popsize.estimate(incidence=True, **IN_ROWS)


def test_an_array_labels_the_samples_in_their_order():
    found = MATRIX.T.popsize.estimate(by=SOIL.to_numpy(), **IN_COLUMNS)
    assert found["estimate"].tolist() == POOLED["estimate"].tolist()


def test_series_may_label_both_the_species_and_the_samples():
    guild = pd.Series(["herb", "grass"] * 15, MATRIX.columns, name="guild")
    found = MATRIX.T.popsize.frequencies(by=[guild, SOIL], incidence=True, **IN_COLUMNS)
    herbs = MATRIX.loc[:, guild == "herb"].popsize.frequencies(by=SOIL, incidence=True, **IN_ROWS)
    found = found.query("guild == 'herb'").drop(columns="guild").reset_index(drop=True)
    pd.testing.assert_frame_equal(found, herbs)


@pytest.mark.parametrize("lazy", [False, True])
def test_a_column_that_is_given_as_a_series_is_no_species(lazy):
    matrix = MATRIX.assign(soil=[2, 1] * 3)
    matrix = dd.from_pandas(matrix, 2) if lazy else matrix
    found = estimated(matrix, by=matrix["soil"], **IN_ROWS)
    assert found["estimate"].tolist() == POOLED["estimate"].tolist()


@pytest.mark.parametrize(
    ("matrix", "keywords", "message"),
    [
        (MATRIX, IN_ROWS | {"by": SOIL[1:]}, "cannot be aligned"),
        (MATRIX.T, IN_COLUMNS | {"by": SOIL[1:]}, "no label for the sample 'u'"),
        (MATRIX.T, IN_COLUMNS | {"by": pd.concat([SOIL] * 2)}, "more than once"),
        (MATRIX, IN_ROWS | {"metadata": "sp"}, "Unknown column 'sp'"),
        (MATRIX, {"count": "sp0", "metadata": "sp1"}, "needs `layout`"),
    ],
)
def test_mistakes_name_their_cause(matrix, keywords, message):
    with pytest.raises(ps.PopsizeError, match=message):
        matrix.popsize.estimate(**keywords)


@pytest.mark.parametrize("form", range(5))
def test_metadata_are_as_if_absent(form):
    data, keywords = forms(MATRIX)[form]
    found = estimated(data.assign(pH=6.5, depth=3), metadata=["pH", "depth"], **keywords)
    pd.testing.assert_frame_equal(found, estimated(data, **keywords))


@pytest.mark.parametrize("lineage", ["k__Fungi;p__A;g__{}", "Bacteria|{}", "Plantae; {}", "g__{}"])
@pytest.mark.parametrize("lazy", [False, True])
def test_numbers_among_lineages_are_named(lineage, lazy):
    taxa = MATRIX.rename(columns=lineage.format).assign(Unassigned=2, diet="hay")
    matrix = taxa.assign(cage=1, age=40)
    matrix = dd.from_pandas(matrix, 2) if lazy else matrix
    with pytest.warns(ps.PopsizeWarning, match=r"but not 'cage', 'age'\..*metadata="):
        counted = estimated(matrix, **IN_ROWS)
    found = estimated(matrix, metadata=["cage", "age"], **IN_ROWS)
    assert (counted["observed"] - found["observed"]).tolist() == [2] * 6


def test_a_few_headings_like_lineages_make_no_warning():
    matrix = MATRIX.rename(columns={f"sp{n}": f"a;b{n}" for n in range(5)})
    assert len(matrix.popsize.estimate(**IN_ROWS)) == 6


@pytest.mark.parametrize("form", range(7))
@pytest.mark.parametrize("dtype", [int, bool, float])
def test_only_zeros_and_ones_point_to_incidence(form, dtype):
    data, keywords = forms((MATRIX > 0).astype(dtype))[form]
    with pytest.warns(ps.PopsizeWarning, match="incidence=True"):
        estimated(data, **keywords)


def test_pooled_zeros_and_ones_point_to_incidence_too():
    with pytest.warns(ps.PopsizeWarning, match="incidence=True"):
        (MATRIX > 0).popsize.estimate(by=SOIL, **IN_ROWS)


@pytest.mark.parametrize("form", range(7))
def test_a_sum_warns_only_if_samples_share_species(form):
    shared = ((COUNTS > 0).sum(axis=0) > 1).sum()
    data, keywords = forms(MATRIX)[form]
    with pytest.warns(ps.PopsizeWarning, match=f"^{shared} units occur in several strata"):
        estimated(data, sum_over="sample", **keywords)
    data, keywords = forms((MATRIX + 1) * np.tile(np.eye(6, dtype=int), 5))[form]
    assert np.sum(estimated(data, sum_over="sample", **keywords)["observed"]) == 30


def test_a_sum_over_groups_of_species_makes_no_warning():
    matrix = MATRIX.T.assign(guild=["herb", "grass"] * 15)
    found = matrix.popsize.estimate(by="guild", sum_over="guild", **IN_COLUMNS)
    assert found["observed"].tolist() == (COUNTS > 0).sum(axis=1).tolist()


@pytest.mark.parametrize("form", [0, 1, 5])
def test_a_plot_of_a_sum_warns_too(form):
    data, keywords = forms(MATRIX)[form]
    with pytest.warns(ps.PopsizeWarning, match="several strata"):
        data.popsize.plot.estimates(sum_over="sample", **keywords)


@pytest.mark.parametrize("form", [0, 1])
def test_a_report_names_its_samples_and_does_not_add_them_up_unasked(form, tmp_path):
    data, keywords = forms(MATRIX)[form]
    data.popsize.report(tmp_path, **keywords)
    assert pd.read_csv(tmp_path / "results.csv")["sample"].tolist() == list("uvwxyz")
    assert not (tmp_path / "totals.csv").exists()


@pytest.mark.parametrize("word", ["Totaal", "Gesamt", "TOTALE"])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_total_is_neither_a_species_nor_an_occasion(word, axis):
    matrix = MATRIX.assign(**{word: MATRIX.sum(axis=1)})
    matrix, keywords = (matrix.T, IN_COLUMNS) if axis else (matrix, IN_ROWS)
    expected = MATRIX.popsize.frequencies(incidence=True, **IN_ROWS)
    with pytest.warns(ps.PopsizeWarning, match=word):
        found = matrix.popsize.frequencies(incidence=True, **keywords)
    pd.testing.assert_frame_equal(found, expected)
