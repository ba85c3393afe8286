"""The Word document has what the page has."""

import docx
import pytest

from popsize_accessor.errors import OptionError
from tests.report.reports import contents, strata, words

TABLES = {
    (year, region): own
    for year in (2023, 2024)
    for region, own in {"East": (90, 30, 8), "<w:b/>\x01": (70, 25, 9), "Isle": (4, 1)}.items()
}


def test_headings_sentences_cells_and_figures_are_those_of_the_page(tmp_path):
    frame = strata(TABLES, "year", "region")
    page = frame.popsize.report(tmp_path, word=True, suppress_below=10).read_bytes()
    document, text = docx.Document(tmp_path / "report.docx"), words(page)

    def styled(*names):
        return [" ".join(p.text.split()) for p in document.paragraphs if p.style.name in names]

    assert styled("Heading 1")[:3] == ["Findings", "Trend", "Estimates"]
    said = styled("Title", "Normal", "List Bullet", "Warning")
    assert len(said) > 20
    assert [one for one in said if one not in text] == []
    rows = [
        " ".join(" ".join(cell.text for cell in row.cells).split())
        for table in document.tables[1:]
        for row in table.rows
    ]
    assert "2024 Isle – – – suppressed" in rows
    assert [row for row in rows if row not in text] == []
    assert len(document.inline_shapes) == page.count(b"<img") > 0


@pytest.mark.usefixtures("undrawn")
def test_a_rerun_gives_the_same_bytes_or_removes_the_document(tmp_path):
    frame = strata(TABLES, "year", "region")
    frame.popsize.report(tmp_path, word=True)
    first = contents(tmp_path)
    frame.popsize.report(tmp_path, word=True)
    assert contents(tmp_path) == first
    frame.popsize.report(tmp_path)
    assert first.keys() - contents(tmp_path).keys() == {"report.docx"}
    with pytest.raises(OptionError, match="needs a folder"):
        frame.popsize.report(tmp_path / "alone.html", word=True)
