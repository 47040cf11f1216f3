import pickle
import re
import subprocess
import sys
from dataclasses import replace

import pytest
from matplotlib.figure import Figure

from glmlite.base.errors import GlmliteError
from glmlite.output.documents import Report, Table
from glmlite.output.formats.files import SUFFIXES
from glmlite.output.items import Heading, Paragraph, TableData
from tests.output import samples
from tests.output.samples import EQUATION, PAPER


def test_frame_is_a_copy():
    frame = EQUATION.to_frame()
    frame.loc[0, "estimate"] = 0
    assert EQUATION.to_frame().loc[0, "estimate"] == 1.0841234


def test_tables_are_found_by_position_and_title():
    report = Report([TableData("Plain", EQUATION.columns, EQUATION.rows), PAPER, replace(PAPER)])
    assert isinstance(report[0], Table)
    assert report[PAPER.title] is PAPER
    assert report.tables == list(report)
    assert len(report[1:]) == 2
    assert "Plain" in report
    assert "Other" not in report


def test_unknown_title_lists_the_known_ones():
    with pytest.raises(KeyError, match=r"^The report .*'Variables in the Equation'") as raised:
        samples.report()["Other"]
    assert isinstance(raised.value, GlmliteError)


def test_text_becomes_headings_and_paragraphs():
    report = Report(["# One\nfirst\nline\n\nsecond\n## Two", "#3"])
    assert list(report) == [
        Heading("One", 1),
        Paragraph("first\nline"),
        Paragraph("second"),
        Heading("Two", 2),
        Paragraph("#3"),
    ]


def test_figures_come_from_figures_axes_and_pairs():
    figure = Figure()
    axes = figure.subfigures().add_subplot()
    pictures = [(item.figure, item.caption) for item in Report([figure, axes, (axes, "Risk")])]
    assert pictures == [(figure, ""), (figure, ""), (figure, "Risk")]


def test_inner_report_becomes_a_section():
    assert list(Report([Report([PAPER], title="Part")])) == [Heading("Part", 2), PAPER]


@pytest.mark.parametrize("item", [3, None, EQUATION.frame, ("a", "b"), [PAPER]])
def test_other_items_are_refused(item):
    with pytest.raises(GlmliteError, match="cannot hold"):
        Report([item])


def test_frame_is_not_taken_for_a_list_of_its_column_names():
    with pytest.raises(GlmliteError, match="DataFrame"):
        Report(EQUATION.frame)


def test_report_survives_pickling():
    report = Report([EQUATION], title="Study")
    assert str(pickle.loads(pickle.dumps(report))) == str(report)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_table_without_rows_saves_in_every_format(tmp_path, suffix):
    path = tmp_path / f"empty{suffix.upper()}"
    replace(EQUATION, title="", rows=(), footnotes=()).save(path)
    assert path.stat().st_size > 0


def test_unknown_suffix_lists_the_known_ones(tmp_path):
    with pytest.raises(GlmliteError, match=r"'out\.pdf'.*\.docx, \.html"):
        EQUATION.save(tmp_path / "out.pdf")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("suffix", [".md", ".tex"])
def test_figure_files_never_replace_one_another(tmp_path, suffix):
    path, named = tmp_path / f"my report{suffix}", set()
    for slope in (1, 1, 2):
        Report([samples.figure(slope)]).save(path)
        named.update(re.findall(r"figure-\w+\.\w+", path.read_text()))
    assert len(named) == 2
    assert {file.name for file in tmp_path.iterdir()} == {path.name, *named}


@pytest.mark.parametrize(("suffix", "module"), [(".docx", "docx"), (".xlsx", "xlsxwriter")])
def test_missing_extra_gives_the_install_command(tmp_path, monkeypatch, suffix, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(GlmliteError, match=r"glmlite\[report\]"):
        EQUATION.save(tmp_path / f"out{suffix}")


def test_no_extra_loads_for_the_text_formats():
    code = (
        "import sys; from glmlite.output.documents import Report; report = Report(['text']);"
        "report.to_text(), report.to_markdown(), report.to_html(), report.to_latex();"
        "print(*{'matplotlib', 'docx', 'xlsxwriter'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
