"""The code in the README and the docs runs, and their links lead somewhere."""

import doctest
import re
from pathlib import Path

import pandas as pd
import pytest

from popsize_accessor.cleaning.checks.registry import CHECKS
from popsize_accessor.estimators.registry import REGISTRY
from popsize_accessor.files.findings import WORDINGS
from tests.helpers import REFERENCE, every_method

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {ROOT / "docs/index.md"})]
BLOCK = re.compile(r"(<!-- not run -->\n)?^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(kind, code) for skipped, kind, code in found if not skipped]


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_code_runs_and_prints_what_is_shown(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for kind, code in blocks(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
        else:
            session = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            assert runner.run(session, clear_globs=False).failed == 0
            names = session.globs


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_every_method_is_described():
    text = (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
    assert [name for name in REGISTRY if not re.search(rf"`{name}[`(]", text)] == []


def documented_codes(page):
    """The codes in the first column of each table that is headed Code."""
    tables = re.findall(r"^\| Code \|.*?\n\n", (ROOT / page).read_text("utf-8"), re.M | re.S)
    cells = [line.split("|")[1] for table in tables for line in table.strip().splitlines()]
    return {code for cell in cells for code in re.findall(r"`(\w+)`", cell)}


def test_the_checks_are_those_that_are_documented():
    assert documented_codes("docs/checks.md") == set(CHECKS)
    assert documented_codes("docs/files.md") == set(WORDINGS)


def test_the_glossary_has_every_column_status_and_caution():
    awkward = pd.read_csv(REFERENCE / "awkward.csv")
    methods, verbs = every_method(), awkward.popsize
    results = [
        verbs.estimate(methods),
        verbs.estimate(["chao", "ensemble"], interval="bootstrap", replicates=10, seed=0),
        verbs.estimate(["chao", "chao_bc"], sum_over="case"),
        verbs.compare("case", method="chao"),
        *(verb() for verb in (verbs.frequencies, verbs.ratios, verbs.diagnose, verbs.fitted)),
        verbs.goodness_of_fit(),
    ]
    terms = {column for result in results for column in result} - {"case"}
    for result in results:
        for text in result.filter(["status", "caution"]).stack().unique():
            terms |= {term.removesuffix(" in a part") for term in text.split("; ") if term}
    glossary = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8")
    assert sorted(term for term in terms if f"`{term}`" not in glossary) == []
