import shutil
import subprocess

import pytest

from glmlite.output.documents import Report
from glmlite.output.formats.latex_text import escape
from tests.output import samples


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {programs}")


def compiled(engine, source):
    """The log, and the text of the pages with no spaces."""
    command = [engine, "-interaction=nonstopmode", "-halt-on-error", source.name]
    run = subprocess.run(command, cwd=source.parent, capture_output=True, timeout=120)
    log = source.with_suffix(".log").read_text(errors="replace")
    assert run.returncode == 0, log
    command = ["pdftotext", "-layout", "-enc", "UTF-8", source.with_suffix(".pdf"), "-"]
    return log, squeezed(subprocess.check_output(command).decode())


def squeezed(text):
    return "".join(text.split()).replace("−", "-")


def test_table_is_a_booktabs_fragment():
    latex = samples.EQUATION.to_latex()
    assert r"\documentclass" not in latex
    assert r"\quad Black & 1.084 & .490 & 4.895 & 1 & .027 & 2.957 & 1.132 & 7.725 \\" in latex
    assert r"Constant & $-$1.841 & .353 & 27.205 & 1 & $<$.001 &" in latex
    assert r"\multicolumn{2}{c}{95\% C.I. for Exp(B)}" in latex


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("[a]", "{[}a{]}"),
        ("*a", "{*}a"),
        ("25-30", "25-30"),
        ("1–2", "1--2"),
        ("a--b", "a-{}-b"),
        ("β ≥ λ", r"$\beta$ $\geq$ $\lambda$"),
        ("e\N{COMBINING ACUTE ACCENT}", "é"),
    ],
)
def test_escape(text, latex):
    assert escape(text) == latex


@pytest.mark.parametrize(
    "engine",
    [pytest.param(name, marks=needs(name, "pdftotext")) for name in ("pdflatex", "xelatex")],
)
def test_report_compiles_and_fits_the_page(tmp_path, engine):
    source = tmp_path / "report.tex"
    Report([samples.report(), samples.TALL, samples.wide()]).save(source)
    log, text = compiled(engine, source)
    assert "Overfull" not in log
    assert "".join(samples.CONSTANT) in text
    assert text.count("S.E.") >= 3  # the tall table's header repeats
    # Whether CJK prints depends on the engine and its fonts.
    for name in filter(str.isascii, samples.SHOWN):
        assert squeezed(name) in text
    assert "Müller" in text


@needs("pdflatex", "pdftotext")
def test_fragments_fit_a_plain_article(tmp_path):
    tables = [samples.PAPER, samples.TALL, samples.wide()]
    (tmp_path / "tables.tex").write_text("\n".join(t.to_latex() for t in tables), encoding="utf-8")
    source = tmp_path / "paper.tex"
    source.write_text(
        r"\documentclass{article}\usepackage{booktabs, longtable}"
        r"\begin{document}\input{tables}\end{document}"
    )
    log, text = compiled("pdflatex", source)
    assert "Overfull" not in log
    assert "2.35(1.01–5.23)" in text
    assert "Table3:Manymodels(continued)" in text
