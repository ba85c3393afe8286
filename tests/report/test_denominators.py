"""Populations as statistical offices publish them."""

import io

import numpy as np
import pandas as pd
import pytest

from popsize_accessor.errors import PopsizeError, PopsizeWarning
from tests.report.reports import results_of, strata, words

CELLS = [(year, region) for year in (2023, 2024) for region in ("NA", "South")]
FOUR = [50_000, 80_000, 55_000, 88_000]
LONG = "2023,NA,50000\n2023,South,80000\n2024,NA,55000\n2024,South,88000\n"
BY_SEX = "year,region,sex,population\n" + "".join(
    f"{year},{region},{sex},{round(size * share)}\n"
    for (year, region), size in zip(CELLS, FOUR, strict=True)
    for sex, share in {"F": 0.4, "M": 0.6}.items()
)


@pytest.fixture
def matched(tmp_path):
    def match(content, cells=CELLS, known=None, **options):
        name = tmp_path / "people.csv"
        if isinstance(content, str):
            name.write_text(content, encoding="utf-8")
        frame = strata(dict.fromkeys(cells, (9, 5)), "year", "region")
        given = name if isinstance(content, str) else content
        return results_of(frame, known=known, denominators=given, **options)

    return match


def populations(results, name="results"):
    return results.tables()[name]["denominator"].tolist()


def codes(results):
    return [finding.code for finding in results.own_findings]


SHAPES = {
    "long": "year,region,population\n" + LONG,
    "mid-year": "mid_year,region,population\n" + LONG,
    "dates": "date,region,population\n" + LONG.replace(",N", "-06-30,N").replace(",S", "-06-30,S"),
    "years across": "region,2023,2024\nNA,50000,55000\nSouth,80000,88000\n",
    "by sex": BY_SEX,
    "by sex, with totals": BY_SEX + LONG.replace("A,", "A,Persons,").replace("h,", "h,Persons,"),
    "by sex, years across": "region,sex,2023,2024\nNA,F,20000,25000\nNA,M,30000,30000\n"
    "South,F,40000,44000\nSouth,M,40000,44000\n",
}


@pytest.mark.parametrize("content", SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_the_same_populations_from_a_file_and_a_frame(content, matched):
    assert populations(matched(content)) == FOUR
    assert populations(matched(pd.read_csv(io.StringIO(content), keep_default_na=False))) == FOUR


@pytest.mark.parametrize(
    "content",
    [
        "Residents\n\nRegion;Population;Year\nna;50.000;2023\nSOUTH ;80 000;2023.0\n\n"
        "NA;55.000;2024\nSouth;88.000;2024\nWest;1.250.000;2023\nSource: made up\n",
        'Residents by region\n\nRegion,2023,2024\nNA,"50,000","55,000"\n,,\nsouth,"80,000",88000\n',
    ],
)
def test_titles_empty_rows_case_and_separators_do_not_matter(content, matched):
    results = matched(content)
    assert (populations(results), codes(results)) == (FOUR, [])


def test_a_workbook_with_a_title(matched, tmp_path):
    rows = [["Residents"], [], ["Region", 2023, 2024], ["NA", 5e4, 55e3], ["South", 8e4, 88e3]]
    pd.DataFrame(rows).to_excel(tmp_path / "people.xlsx", header=False, index=False)
    assert populations(matched(tmp_path / "people.xlsx")) == FOUR


@pytest.mark.parametrize("spelling", ["{}-{}", "{}/20{}", "{}–{}", "FY{}/{}"])
def test_years_that_span_two_match_in_any_spelling(spelling, matched):
    content = LONG.replace("2024,", "next,").replace("2023", spelling.format(2023, 24))
    content = "year,region,population\n" + content.replace("next", spelling.format(2024, 25))
    cells = [(f"{year}/{year - 1999}", region) for year, region in CELLS]
    assert populations(matched(content, cells, {"rows": {"year_start": 4}})) == FOUR


def test_one_year_does_not_serve_another(matched):
    results = matched("mid_year,region,population\n2023,NA,50000\n2023,South,80000\n")
    np.testing.assert_equal(populations(results), [*FOUR[:2], np.nan, np.nan])
    assert codes(results) == ["no_denominator"]


def test_half_a_population_gives_no_rate(matched):
    results = matched(BY_SEX.removesuffix("2024,South,M,52800\n"))
    np.testing.assert_equal(populations(results), [*FOUR[:3], np.nan])


def test_the_case_definition_narrows_the_population(matched):
    results = matched(BY_SEX, known={"rows": {"keep": {"sex": ["F"]}}})
    assert populations(results) == [0.4 * size for size in FOUR]


def test_a_population_that_parts_share_counts_once_in_their_total(matched):
    results = matched("year,population\n2023,13\n2024,900\n", sum_over="region")
    assert populations(results, "totals") == [13, 900]
    assert codes(results) == ["shared_denominator", "small_denominator"]


def test_python_warns_of_populations_in_thousands(tmp_path, undrawn):
    people = pd.DataFrame({"year": [2024], "population": [50]})
    with pytest.warns(PopsizeWarning, match="thousands"):
        strata({2024: (90, 30)}, "year").popsize.report(tmp_path, denominators=people)


def test_rates_are_named_for_their_base(matched):
    results = matched(SHAPES["long"], rate_per=1000, sum_over="region")
    for name in ("results", "totals", "calibrated"):
        own = results.tables()[name]
        assert own["rate_per_1000"].tolist() == pytest.approx(
            (1000 * own["estimate"] / own["denominator"]).tolist()
        )
    assert "per 1,000 population" in words(results)
    assert "100,000" not in words(results)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("year,population\n2023,100\n2023,200\n", "several for the same year"),
        ("area,population\nNA,100\nSouth,200\n", "is the column 'area' the stratum column"),
        ("year,population\n2023,0\n", "above 0"),
        ("year,population\n2023,many\n", "not 'many'"),
        ("year,population\n2023,900\n2024,1,200\n2025,800\n", "row 3 .* more fields"),
        ("year,population\n1999,100\n", "No row"),
        ("year,residents\n2023,100\n", "Unknown column 'population'"),
    ],
)
def test_denominators_that_cannot_be_used(content, cause, matched):
    with pytest.raises(PopsizeError, match=cause):
        matched(content).tables()
