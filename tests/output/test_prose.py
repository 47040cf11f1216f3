"""Numbers within sentences."""

import lxml.html
import pytest

import glmlite as gl
from glmlite.base.wording import Message, for_paper
from glmlite.output.items import Heading, Style
from glmlite.output.prose import in_style, restyled
from tests.support import data

COMMA = Style(decimal=",")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,629 of 12,000,000.5 rows (2.5%).", "1 629 of 12 000 000,5 rows (2,5%)."),
        ("The cut is .500, or -1.5e-05; 1.08–3.78.", "The cut is ,500, or -1,5e-05; 1,08–3,78."),
        ("Knots at 1.5, 2.5 and 3.", "Knots at 1,5, 2,5 and 3."),
        ("It's 0.5, and Wald's 0.6.", "It's 0,5, and Wald's 0,6."),
        ("NumPy 2.4.1, E11.9, pm2.5 and 1,2,3", None),
        ("cut(log(x + 0.5), [1,250]) has '2.5'", None),
        ("y ~ x + {z / 2.5}, for Zinc 1.5\nmg", None),
    ],
)
def test_only_the_numbers_of_the_prose_change(text, expected):
    assert in_style(text, COMMA, ["y ~ x + {z / 2.5}", "Zinc 1.5 mg"]) == (expected or text)


def test_advice_and_options_keep_their_marks():
    text = in_style(Message("It is 0.5. ⟪Use ⟦alpha=0.1⟧.⟫"), COMMA)
    assert (text, for_paper(text)) == ("It is 0,5. Use alpha=0.1.", "It is 0,5.")


def test_a_table_is_restyled_once():
    table = gl.glm("low ~ smoke", data("birthwt")).summary(cut=0.25)["Classification Table"]
    once = restyled(table, ",")
    assert "The cut value is ,250." in once.footnotes
    assert restyled(once, ",") is once


def test_html_and_latex_keep_numbers_whole():
    text = "In 1 629 rows, 1.08–3.78 <b> (p < 0.001)."
    report = gl.Report([Heading("Appendix", new_page=True), text])
    page, latex = lxml.html.fromstring(report.to_html()), report.to_latex()
    assert page.xpath("//p/span[@class='whole']/text()") == ["1 629", "1.08–3.78", "p < 0.001"]
    assert page.xpath("//p")[0].text_content() == text
    assert page.xpath("//h2/@class") == ["new-page"]
    assert r"\mbox{1 629} rows, \mbox{1.08--3.78} $<$b$>$ (\mbox{p $<$ 0.001})" in latex
    assert "\\clearpage\n\\subsection*{Appendix}" in latex
