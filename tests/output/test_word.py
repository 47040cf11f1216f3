import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import docx
import matplotlib
import pytest

from glmlite.output.documents import Report, Table
from glmlite.output.items import Column, Heading, Number, Row, Style
from tests.output import samples


@pytest.fixture(scope="module")
def document(tmp_path_factory):
    path = tmp_path_factory.mktemp("word") / "report.docx"
    Report([*samples.report(), samples.wide()], title="Study").save(path)
    return docx.Document(path)


def rows(table):
    return [[cell.text for cell in row.cells] for row in table.rows]


def test_numbers_and_spans_read_back(document):
    spans, headers, *_, black, constant = rows(document.tables[0])
    assert spans[-3:] == ["", "95% C.I. for Exp(B)", "95% C.I. for Exp(B)"]
    assert headers[-2:] == ["Lower", "Upper"]
    assert [black, constant] == [samples.BLACK, samples.CONSTANT]


def test_names_stay_text(document):
    assert [row[0] for row in rows(document.tables[2])[2:]] == samples.SHOWN


def test_headers_repeat_and_rows_do_not_split(document):
    table = document.tables[0]._tbl
    assert len(table.xpath(".//w:tblHeader")) == 2
    assert len(table.xpath(".//w:cantSplit")) == len(table.tr_lst)


def test_only_horizontal_rules(document):
    borders = document.tables[0]._tbl.xpath(".//w:tblBorders/* | .//w:tcBorders/*")
    assert {border.tag.rpartition("}")[2] for border in borders} == {"top", "bottom"}


def test_caption_stays_with_its_table(document):
    caption = next(p for p in document.paragraphs if p.text == samples.EQUATION.title)
    assert caption.style.name == "Caption"
    assert caption.paragraph_format.keep_with_next


def test_tables_fit_between_the_margins(document):
    page = document.sections[0]
    room = page.page_width - page.left_margin - page.right_margin
    widths = [sum(column.width for column in table.columns) for table in document.tables]
    assert max(widths) <= room * 1.001


def test_figure_has_alternative_text(document):
    assert document.element.xpath("//wp:docPr/@descr") == ["Risk & <age>"]


def saved(items, tmp_path):
    Report(items).save(tmp_path / "report.docx")
    return docx.Document(tmp_path / "report.docx")


@cache
def times_widths(face):
    """Adobe's metrics, which Times New Roman shares, in thousandths of the type's size."""
    path = Path(matplotlib.get_data_path(), "fonts", "pdfcorefonts", f"Times-{face}.afm")
    found = re.findall(r"^C (\d+) ; WX (\d+)", path.read_text(encoding="latin-1"), re.M)
    return {chr(int(code)): int(width) for code, width in found} | {"–": 500, "\xa0": 250}


def points(text, paragraph):
    widths = times_widths("Bold" if paragraph.runs[0].bold else "Roman")
    return paragraph.style.font.size.pt * sum(widths.get(c, 570) for c in text) / 1000


def models(count, decimal):
    """Models side by side, each with large counts, an interval and a small p-value."""
    heads = ("N", "Events", "OR (95% CI)", "p")
    own = (Number(1629000, kind="count"), Number(31800, kind="count"))
    own += (samples.interval(12.3456, 1.08, 137.8), Number(1e-9, kind="p"))
    labels = [samples.LONG_LABEL, "Hypercholesterolaemia_at_baseline"]
    return Table(
        "Models",
        (
            Column("Characteristic", align="left"),
            *(Column(h, f"Model {k}") for k in range(count) for h in heads),
        ),
        tuple(Row((label, *own * count), kind="strong") for label in labels),
        style=Style(decimal=decimal),
    )


@pytest.mark.parametrize(
    "table",
    [
        samples.EQUATION,
        samples.PAPER,
        samples.wide(6),
        samples.wide(8),
        samples.wide(12),
    ]
    + [models(count, decimal) for count, decimal in [(1, "."), (2, ","), (3, ".")]],
)
def test_no_word_or_number_is_wider_than_its_cell(table, tmp_path):
    for shown in saved([table], tmp_path).tables:
        assert sum(column.width.pt for column in shown.columns) <= 468.1
        for row in shown.rows:
            is_header = bool(row._tr.xpath(".//w:tblHeader"))
            for place, cell in enumerate(row.cells):
                paragraph = cell.paragraphs[0]
                indent = paragraph.paragraph_format.left_indent
                room = cell.width.pt - 4 - (indent.pt if indent else 0)
                is_figures = place and not is_header and cell._tc is not row.cells[0]._tc
                # Figures may go on to a second line only at their bracket.
                pieces = re.split(r"\n(?=\()" if is_figures else " ", cell.text)
                for piece in filter(None, pieces):
                    assert "\n" not in piece
                    assert points(piece, paragraph) <= room, piece


def test_a_wide_table_shrinks_then_stacks_its_intervals_then_splits(tmp_path):
    first = Column("Characteristic", align="left")
    wide = [replace(t, columns=(first, *t.columns[1:])) for t in map(samples.wide, (5, 6, 8, 12))]
    found = [saved([table], tmp_path).tables for table in wide]
    cells = [tables[0].rows[-1].cells[1] for tables in found]
    assert [len(tables) for tables in found] == [1, 1, 1, 3]
    assert [cell.paragraphs[0].style.font.size.pt for cell in cells] == [9, 8, 8, 9]
    assert [cell.text for cell in cells] == [f"2.00{gap}(0.50–99.00)" for gap in "  \n "]


def test_running_text_offers_no_break_within_a_number(tmp_path):
    text = "In 1 629 rows it was 2,02 (1,08–3,78; p < 0,001), or -0,5 in follow-up."
    (paragraph,) = saved([text], tmp_path).paragraphs
    breakable = "".join(paragraph._p.xpath(".//w:t/text()"))
    assert (
        breakable
        == "In 1\xa0629 rows it was 2,02 (1,083,78; p\xa0<\xa00,001), or −0,5 in follow-up."
    )
    (dash,) = paragraph._p.xpath(".//w:r[w:noBreakHyphen]")
    assert dash.xpath("w:rPr/w:w/@w:val") == ["150"]
    assert "(1,08-3,78;" in paragraph.text
    assert Report([text]).to_text() == text.replace("–", "-")


def test_a_long_table_runs_on_but_leaves_no_row_or_heading_alone(tmp_path):
    table = replace(samples.EQUATION, rows=samples.EQUATION.rows * 4)
    shown = saved([table], tmp_path).tables[0].rows[2:]
    kept = [row.cells[0].paragraphs[0].paragraph_format.keep_with_next for row in shown]
    assert [place for place, keep in enumerate(kept) if keep] == [0, 4, 8, 12, 14, 15]


def test_pages_are_numbered_and_a_heading_can_start_one(tmp_path):
    document = saved([Heading("Results"), Heading("Appendix", new_page=True)], tmp_path)
    assert [p.paragraph_format.page_break_before for p in document.paragraphs] == [None, True]
    assert document.sections[0].footer._element.xpath(".//w:fldSimple/@w:instr") == ["PAGE"]


@pytest.mark.parametrize(("lines", "order", "inches"), [(2, "FT", 6), (12, "FT", 5), (16, "TF", 6)])
def test_a_figure_shrinks_or_waits_rather_than_leave_a_gap(lines, order, inches, tmp_path):
    figure = samples.figure()
    figure.set_size_inches(3, 7.3)
    document = saved([*["A line."] * lines, (figure, "Figure"), samples.EQUATION], tmp_path)
    captions = [p.text for p in document.paragraphs if p.style.name == "Caption"]
    assert "".join("F" if text == "Figure" else "T" for text in captions) == order
    assert int(document.inline_shapes[0].height.inches) == inches
