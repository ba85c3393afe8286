"""A report as a Word document. Its look lies in named styles, so that an editor can change it."""

import io
import re
import zipfile
from collections import Counter
from itertools import zip_longest
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Emu, Mm, Pt, RGBColor

from popsize_accessor.report.page import content

_PAGE, _MARGIN = (Mm(210), Mm(297)), Mm(20)
_TEXT_WIDTH = _PAGE[0] - 2 * _MARGIN
_INK, _SOFT, _BLUE = "1C2733", "4F5B68", "17568F"
_RULE, _WASH, _CREAM = "D9DFE6", "F3F6F9", "FDF7EA"
#: Name: the style that it is based on, points, colour, bold, and the points before and after.
_STYLES = {
    "Normal": (None, 10, _INK, False, 0, 6),
    "Title": ("Normal", 22, _INK, True, 0, 4),
    "Subtitle": ("Normal", 12, _SOFT, False, 0, 6),
    "Heading 1": ("Normal", 15, _BLUE, True, 16, 6),
    "Heading 2": ("Normal", 11, _INK, True, 10, 3),
    "List Bullet": ("Normal", 10, _INK, False, 0, 5),
    "Caption": ("Normal", 9, _INK, False, 8, 4),
    "Footer": ("Normal", 8, _SOFT, False, 0, 0),
    "Note": ("Normal", 8.5, _SOFT, False, 0, 3),
    "Notice": ("Normal", 9.5, _INK, False, 0, 6),
    "Warning": ("List Bullet", 9.5, _INK, False, 0, 3),
    "Key Figure": ("Normal", 14, _INK, True, 1, 1),
    "Table Text": ("Normal", 8.5, _INK, False, 1.5, 1.5),
    "Table Number": ("Table Text", 8.5, _INK, False, 1.5, 1.5),
    "Wide Table Text": ("Table Text", 7, _INK, False, 1.5, 1.5),
    "Wide Table Number": ("Table Number", 7, _INK, False, 1.5, 1.5),
}
_PARAGRAPHS = {"body": "Normal", "small": "Note", "notice": "Notice"}
_TABLE = "Report Table"
_TABLE_STYLE = f"""<w:style w:type="table" w:customStyle="1" w:styleId="ReportTable">
<w:name w:val="{_TABLE}"/><w:basedOn w:val="TableNormal"/>
<w:tblPr><w:tblBorders><w:bottom w:val="single" w:sz="4" w:color="{_RULE}"/>
<w:insideH w:val="single" w:sz="4" w:color="{_RULE}"/></w:tblBorders>
<w:tblCellMar><w:left w:w="90" w:type="dxa"/><w:right w:w="90" w:type="dxa"/></w:tblCellMar>
</w:tblPr><w:tblStylePr w:type="firstRow">
<w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="{_WASH}"/></w:tcPr></w:tblStylePr></w:style>"""
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
#: A table with no more rows than this stays on one page.
_UNBROKEN = 12
#: The letters of a table that fit across the page, and those that a cell’s margins take.
_LETTERS, _WIDE_LETTERS, _PADDING = 104, 126, 2.5


def word(document: content.Document) -> bytes:
    """Write the document. The tables that the page folds away stand in an appendix."""
    writer = _Writer(document.title)
    writer.paragraph(document.title, "Title")
    if document.scope:
        writer.paragraph(document.scope, "Subtitle")
    for note in document.preface:
        writer.block(note)
    aside: list[content.Table] = []
    for section in document.sections:
        writer.paragraph(section.title, "Heading 1")
        for block, after in zip_longest(section.blocks, section.blocks[1:]):
            if isinstance(block, content.Table) and block.is_aside:
                aside.append(block)
                writer.paragraph(f"{block.caption}: see Table A{len(aside)}.", "Note")
            else:
                writer.block(block)
                if isinstance(block, content.Paragraph) and isinstance(after, content.Picture):
                    writer.file.paragraphs[-1].paragraph_format.keep_with_next = True
    writer.paragraph("Sources", "Heading 2")
    for note in document.footer:
        writer.block(note)
    if aside:
        writer.paragraph("Appendix", "Heading 1")
    for table in aside:
        writer.table(table, "A")
    return writer.saved()


class _Writer:
    def __init__(self, title: str) -> None:
        self.file = docx.Document()
        self.numbers: Counter[str] = Counter()
        self.styles = _styles(self.file)
        about = self.file.core_properties
        about.title, about.language = _NOT_IN_XML.sub(" ", title)[:255], "en-GB"
        about.author, about.comments = "", "Made with popsize-accessor"
        # The template's own dates would be false, and today's would make each run differ.
        for date in self.file.part.package.core_properties._element.xpath("dcterms:*"):
            date.getparent().remove(date)
        page = self.file.sections[0]
        page.page_width, page.page_height = _PAGE
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
        footer = page.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        _field(footer, "PAGE", 1)

    def fill(self, paragraph: Any, text: str, style: str, bold: str = "") -> Any:
        # The public setter searches all styles, which takes minutes for a long table.
        paragraph._p.style = self.styles[style]
        if bold:
            paragraph.add_run(_NOT_IN_XML.sub(" ", bold) + " " * bool(text)).bold = True
        if text:
            paragraph.add_run(_NOT_IN_XML.sub(" ", text))
        return paragraph

    def paragraph(self, text: str, style: str, bold: str = "") -> Any:
        return self.fill(self.file.add_paragraph(), text, style, bold)

    def block(self, block: content.Block) -> None:
        match block:
            case content.Paragraph(text, style, lead):
                self.paragraph(text, _PARAGRAPHS[style], lead)
            case content.Heading(text):
                self.paragraph(text, "Heading 2")
            case content.Statements(items, warning):
                if warning:
                    self.paragraph(warning, "Heading 2")
                for lead, text in items:
                    self.paragraph(text, "Warning" if warning else "List Bullet", lead)
            case content.KeyFigures():
                self.key_figures(block)
            case content.Picture():
                self.picture(block)
            case content.Table():
                self.table(block)

    def caption(self, what: str, text: str, series: str = "") -> Any:
        """Number a caption with a field, so that Word renumbers it after an edit."""
        self.numbers[what + series] += 1
        paragraph = self.paragraph("", "Caption", f"{what} {series}")
        _field(paragraph, rf"SEQ {what}{series} \* ARABIC", self.numbers[what + series], True)
        return self.fill(paragraph, text, "Caption", ".")

    def picture(self, picture: content.Picture) -> None:
        paragraph = self.paragraph("", "Normal")
        paragraph.paragraph_format.keep_with_next = True
        paragraph.paragraph_format.space_after = Pt(0)
        width = Emu(int(_TEXT_WIDTH * picture.share))
        shape = paragraph.add_run().add_picture(io.BytesIO(picture.png), width)
        shape._inline.docPr.set("descr", _NOT_IN_XML.sub(" ", picture.description))
        # LibreOffice would otherwise indent the picture, and push it into the margin.
        shape._inline.attrib.update({"distL": "0", "distR": "0"})
        self.caption("Figure", picture.caption).paragraph_format.space_before = Pt(2)

    def grid(self, shares: list[float]) -> Any:
        grid = self.file.add_table(0, len(shares), _TABLE)
        grid.autofit = False
        for column, share in zip(grid.columns, shares, strict=True):
            column.width = Emu(int(_TEXT_WIDTH * share / sum(shares)))
        return grid

    def key_figures(self, figures: content.KeyFigures) -> None:
        grid = self.grid([max(len(one.value), 10) for one in figures.items])
        # Three rows keep the numbers level, whichever label takes a second line.
        rows = (grid.add_row().cells for _ in range(3))
        for one, label, value, details in zip(figures.items, *rows, strict=True):
            self.fill(label.paragraphs[0], one.label, "Table Text")
            font = self.fill(value.paragraphs[0], one.value, "Key Figure").runs[0].font
            font.color.rgb = RGBColor.from_string(_BLUE if one.is_main else _INK)
            self.fill(details.paragraphs[0], "\n".join(one.details), "Note")
        self.paragraph("", "Note")

    def table(self, table: content.Table, series: str = "") -> None:
        self.caption("Table", table.caption, series).paragraph_format.keep_with_next = True
        columns = table.columns
        is_wide = sum(_widths(columns, 0)) > 0.9 * _LETTERS
        grid, rows = self.grid(_widths(columns, _WIDE_LETTERS if is_wide else _LETTERS)), table.rows
        for place, texts in enumerate([[column.heading for column in columns], *rows]):
            row = grid.add_row()
            rules = row._tr.get_or_add_trPr()
            rules.extend(map(_xml, ["<w:cantSplit/>"] + ["<w:tblHeader/>"] * (not place)))
            for cell, column, text in zip(row.cells, columns, texts, strict=True):
                style = "Wide " * is_wide + ("Table Number" if column.is_numeric else "Table Text")
                plain, bold = ("", text) if not place or column.kind == "main" else (text, "")
                paragraph = self.fill(cell.paragraphs[0], plain, style, bold)
                if not place or place < len(rows) <= _UNBROKEN:
                    paragraph.paragraph_format.keep_with_next = True
        # Without a paragraph after it, Word would join a table to the next.
        below = [self.paragraph(note.text, "Note", note.lead) for note in table.notes]
        (below or [self.paragraph("", "Note")])[0].paragraph_format.space_before = Pt(3)

    def saved(self) -> bytes:
        """The file, without the time of day that its archive would record."""
        dated, undated = io.BytesIO(), io.BytesIO()
        self.file.save(dated)
        with zipfile.ZipFile(dated) as source, zipfile.ZipFile(undated, "w") as target:
            for name in source.namelist():
                target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
        return undated.getvalue()


def _styles(file: Any) -> dict[str, str]:
    """Define the styles, and return the key of each."""
    styles = file.styles
    for name, (base, points, colour, bold, before, after) in _STYLES.items():
        style = styles[name] if name in styles else styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        for own in style.element.xpath("w:rPr | w:pPr/w:pBdr | w:pPr/w:contextualSpacing"):
            own.getparent().remove(own)
        style.base_style = base and styles[base]
        style.font.size, style.font.bold = Pt(points), bold
        style.font.color.rgb = RGBColor.from_string(colour)
        if name in ("Notice", "Warning"):
            shade = _xml(f'<w:shd w:val="clear" w:color="auto" w:fill="{_CREAM}"/>')
            style.element.get_or_add_pPr().append(shade)
        style.paragraph_format.space_before = Pt(before)
        style.paragraph_format.space_after = Pt(after)
    styles["Normal"].font.name = "Arial"
    styles["Normal"].paragraph_format.line_spacing = 1.1
    styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    styles.element.append(_xml(_TABLE_STYLE))
    return {name: styles[name].style_id for name in _STYLES}


def _widths(columns: list[content.Column], letters: int) -> list[float]:
    """In letters: what a column needs so that no word or number breaks, and a share of the rest."""
    needs, extras = [], []
    for column in columns:
        texts = set(column.cells)
        unbroken = texts if column.is_numeric else {word for one in texts for word in one.split()}
        bold = 1.15 * max(map(len, column.heading.split()), default=0)
        need = min(max(bold, *map(len, [*unbroken, ""])), _LETTERS // 4)
        needs.append(need + _PADDING)
        # The root keeps one long text from squeezing all the others.
        extras.append(max(max(map(len, [*texts, column.heading])) - need, 1) ** 0.7)
    spare = max(letters - sum(needs), 0)
    return [need + spare * extra / sum(extras) for need, extra in zip(needs, extras, strict=True)]


def _field(paragraph: Any, code: str, value: int, bold: bool = False) -> None:
    """Add a number that Word keeps up to date."""
    marks = [f'<w:fldChar w:fldCharType="{kind}"/>' for kind in ("begin", "separate", "end")]
    instruction = f'<w:instrText xml:space="preserve"> {code} </w:instrText>'
    for part in (marks[0], instruction, marks[1], f"<w:t>{value}</w:t>", marks[2]):
        run = paragraph.add_run()
        run.bold = bold or None
        run.element.append(_xml(part))


def _xml(text: str) -> Any:
    return parse_xml(f"<w:body {nsdecls('w')}>{text}</w:body>")[0]
