from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from glmlite.output.documents import Report
from glmlite.output.items import Paragraph
from tests.output import samples


def read(output):
    html = MarkdownIt().enable(["table", "strikethrough"]).render(output.to_markdown())
    return ElementTree.fromstring(f"<body>{html}</body>")


def rows(output):
    return [["".join(cell.itertext()) for cell in row] for row in read(output).iter("tr")]


def test_numbers_and_headers_read_back():
    header, *_, black, constant = rows(samples.EQUATION)
    assert header[-1] == "95% C.I. for Exp(B): Upper"
    assert black == ["\N{EM SPACE}Black", *samples.BLACK[1:]]
    assert constant == samples.CONSTANT


def test_names_stay_text():
    assert [row[0] for row in rows(samples.NAMES)[1:]] == samples.SHOWN


@pytest.mark.parametrize(
    "text", [*samples.HOSTILE, "1. one", "- two", "> three", "# four", "---", "1.5 kg", "_a_ __b__"]
)
def test_paragraph_stays_a_paragraph(text):
    (block,) = read(Report([Paragraph(text)]))
    assert (block.tag, block.text) == ("p", text)


def test_figure_is_embedded_when_there_is_no_file():
    image = read(samples.report()).find(".//img")
    assert image.get("src").startswith("data:image/png;base64,")
