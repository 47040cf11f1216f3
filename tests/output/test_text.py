import re
from dataclasses import replace

import pytest
import wcwidth

from glmlite.output.documents import Report
from glmlite.output.items import Column, Row, Style
from tests.output import samples
from tests.output.samples import EQUATION, LABEL, NAMES, PAPER


def test_looks_like_spss():
    assert str(EQUATION).splitlines() == [
        "Variables in the Equation",
        "=========================================================================",
        "                                                      95% C.I. for Exp(B)",
        "                                                      -------------------",
        "                  B  S.E.    Wald  df   Sig.  Exp(B)      Lower     Upper",
        "--------  ---------  ----  ------  --  -----  ------  ---------  --------",
        "race",
        "  White   Reference",
        "  Black       1.084  .490   4.895   1   .027   2.957      1.132     7.725",
        "Constant     -1.841  .353  27.205   1  <.001    .159       .079      .317",
        "=========================================================================",
        "Wald intervals.",
    ]


def test_names_stay_as_written_and_aligned():
    rows = NAMES.to_text().splitlines()[6:-2]
    assert [row.rsplit(maxsplit=1)[0] for row in rows] == samples.SHOWN
    assert len({wcwidth.width(row) for row in rows}) == 1


def test_own_symbols_are_ascii():
    text = PAPER.to_text()
    assert text.isascii()
    for expected in ("2.35 (1.01-5.23)", "-0.35 (-0.50 to -0.20)", ">=30", "Age x smoking"):
        assert expected in text


def test_decimal_comma():
    assert "2,35 (1,01-5,23)" in replace(PAPER, style=Style(decimal=",")).to_text()


def test_long_label_wraps_whole():
    assert samples.LONG_LABEL in " ".join(PAPER.to_text().split())


@pytest.mark.parametrize("long", ["word " * 60, "x" * 300, "吸烟" * 90])
def test_nothing_passes_100_columns(long):
    columns = (LABEL, *[Column(long, long)] * 3, Column(long, align="left"))
    rows = (Row((long,), kind="group"), Row((long,) * 5, indent=2))
    table = replace(PAPER, title=long, columns=columns, rows=rows, footnotes=(long,))
    text = Report([table, long, (samples.figure(), long)], title=long).to_text()
    assert max(map(wcwidth.width, text.splitlines())) <= 100


def test_wide_table_splits_between_spans_and_repeats_its_labels():
    text = samples.wide().to_text()
    rows = [line for line in text.splitlines() if line.startswith("Level 2")]
    assert len(rows) == 3
    assert re.findall(r"2\.\d\d", "".join(rows)) == [f"2.{j:02}" for j in range(12)]
    assert re.findall(r"Model (\d)", text) == list("123456")
    assert text.count("The only note.") == 1
