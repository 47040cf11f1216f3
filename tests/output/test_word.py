import docx
import pytest

from glmlite.output.documents import Report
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
