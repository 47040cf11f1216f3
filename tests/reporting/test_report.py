import pickle
import re
import shutil
import subprocess
import sys

import docx
import lxml.html
import numpy as np
import openpyxl
import pandas as pd
import pytest
from markdown_it import MarkdownIt

import glmlite as gl
from tests.reporting.reading import html_rows, row, sections
from tests.support import MODELS, agree, binary_rows, data, fit_model, simulated

LEVELS = ["$1-$2", "<25", "=1+1", "a_1 & 5%", "x|y"]
ADVICE = "Notes for the analyst"
INTERVAL = re.compile(r"(\d\.\d\d)\((\d\.\d\d)[-–](\d\.\d\d)\)")


@pytest.fixture(scope="module")
def fit():
    frame = simulated()
    frame["h"] = np.resize(LEVELS, len(frame))
    frame.loc[:9, "x"] = np.nan
    label = "Longest-held occupation before retirement, by the standard classification"
    return gl.glm("y ~ x + h", frame, levels={"h": LEVELS}, labels={"h": label})


@pytest.fixture(scope="module")
def report(fit):
    return gl.report(fit)


def from_html(text):
    tables = lxml.html.fromstring(text).xpath("//table")
    return [cells for table in tables for cells in html_rows(table)]


def from_word(path):
    tables = docx.Document(path).tables
    return [[cell.text for cell in line.cells] for table in tables for line in table.rows]


def from_excel(path):
    sheets = openpyxl.load_workbook(path)
    return [[cell for cell in line if isinstance(cell, str)] for s in sheets for line in s.values]


def from_latex(path):
    for _ in range(2):
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
        log = subprocess.run(command, cwd=path.parent, capture_output=True, check=True).stdout
    assert b"Overfull" not in log
    command = ["pdftotext", "-layout", "-enc", "UTF-8", path.with_suffix(".pdf"), "-"]
    return [[line] for line in subprocess.check_output(command).decode().splitlines()]


READERS = {
    "html": lambda path: from_html(path.read_text("utf-8")),
    "md": lambda path: from_html(MarkdownIt().enable("table").render(path.read_text("utf-8"))),
    "txt": lambda path: [[line] for line in path.read_text("utf-8").splitlines()],
    "docx": from_word,
    "xlsx": from_excel,
    "tex": from_latex,
}


@pytest.mark.parametrize("suffix", READERS)
def test_numbers_read_back_from_each_format(suffix, fit, report, tmp_path):
    if suffix == "tex" and not (shutil.which("pdflatex") and shutil.which("pdftotext")):
        pytest.skip("needs pdflatex and pdftotext")
    path = tmp_path / f"report.{suffix}"
    report.save(path)
    lines = ["".join(" ".join(cells).split()) for cells in READERS[suffix](path)]
    ratios = np.exp(pd.concat([fit.params, fit.conf_int()], axis="columns"))[1:]
    for name, expected in zip(["x", *LEVELS[1:]], ratios.to_numpy(), strict=True):
        start = re.escape(name.replace(" ", "")) + r"\d"
        own = [INTERVAL.findall(line) for line in lines if re.match(start, line)]
        ((_, adjusted),) = [cells for cells in own if len(cells) == 2]  # crude stands beside it
        np.testing.assert_allclose(np.array(adjusted, float), expected, atol=0.005, rtol=0)


def test_spreadsheets_hold_the_unrounded_numbers(fit, report, tmp_path):
    ratios = np.exp(fit.params[1:])
    report["Table 2. Logistic regression of y"].save(tmp_path / "table.csv")
    found = pd.read_csv(tmp_path / "table.csv").query("model == 'Adjusted'")
    agree(found["ratio"].dropna(), ratios, 1e-12)
    report.save(tmp_path / "report.xlsx")
    sheet = next(
        s for s in openpyxl.load_workbook(tmp_path / "report.xlsx") if "Table 2" in s.title
    )
    numbers = [line[-3] for line in sheet.values if isinstance(line[-3], float)]
    agree(numbers, ratios, 1e-12)


def test_crude_and_adjusted_stay_in_one_table_with_long_labels(tmp_path):
    frame = simulated(1200).eval("grams = 1000 * x")
    fit = gl.glm("y ~ grams + g", frame, labels={"g": "A long label " * 6})
    report = gl.Report([gl.regression_table(fit, crude=True)])
    report.save(tmp_path / "report.docx")
    assert len(docx.Document(tmp_path / "report.docx").tables) == 1
    assert "(continued)" not in report.to_latex() + report.to_html() + report.to_text()


def test_sections_and_flow(report):
    found = sections(report)
    appendix = "Appendix: the model in full"
    assert list(found) == [
        "Methods",
        "Sample",
        "Estimates",
        "Performance",
        "Appendix: checks",
        appendix,
        "Versions",
    ]
    assert report["Flow of rows"].to_frame()["n"].tolist() == [300, 10, 290]
    assert "included 290 observations, after leaving out 10 rows" in found["Methods"]
    assert "(reference: $1-$2)" in found["Methods"]
    assert "[Figure: Figure 2. Crude and adjusted" in found["Estimates"]
    assert f"glmlite {gl.__version__}" in found["Versions"]
    assert f"NumPy {np.__version__}" in found["Versions"]


def test_table_1_is_of_the_analysed_rows(report):
    frame = simulated()[10:]
    found = report["Table 1. Characteristics of the sample"].to_frame()
    means = [frame["x"].mean(), *frame.groupby("y")["x"].mean()]
    agree(found.query("measure == 'mean'")["estimate"], means)


def test_table_1_counts_grouped_data_by_person():
    grouped = pd.DataFrame({"x": [1, 0], "events": [6, 2], "size": [10, 10]})
    report = gl.report(gl.glm("events ~ x", grouped, trials="size"))
    table = report["Table 1. Characteristics of the sample"]
    assert row(table, "1") == ["10 (50.0)", "4 (33.3)", "6 (75.0)"]
    assert report["Flow of rows"].to_frame()["n"].tolist() == [2, 2, 20]


METHODS = {
    "logit": "logistic regression, fitted by maximum likelihood",
    "probit": "the coefficient on the probit scale",
    "quasibinomial": "fitted by quasi-likelihood",
    "poisson": "the incidence rate ratio",
    "negative_binomial": "negative binomial regression",
    "gaussian": "on t with 295 df",
    "gamma": "the ratio of means",
    "firth": "penalised profile likelihood intervals",
    "multinomial": "each category against 0",
    "cumulative": "proportional odds",
    "partial": "The slopes of x and e were allowed to differ",
    "adjacent": "adjacent-category logits",
    "conditional": "Matched sets were defined by set",
}


@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_a_report(name, frame):
    found = sections(gl.report(fit_model(name, frame)))
    assert METHODS[name] in found["Methods"]
    assert "Table 1." in found["Sample"]
    assert "Figure 2." in found["Estimates"]
    assert "Linearity" in found["Appendix: checks"]


@pytest.mark.parametrize(
    ("terms", "options", "words"),
    [
        ("x + g", {"survey": gl.Survey(weights="z", psu="set")}, "primary sampling units set"),
        ("x + g", {"freq": "n"}, "as often as n"),
        ("rcs(n + z, 3) + g", {}, "restricted cubic spline with knots at"),
        ("x * g", {}, "the interaction x x g"),
        ("x:g", {}, "The predictors were x and g"),
        ("0 + g + x", {}, "g (categorical) and x. The model had no intercept"),
        ("C(g, contr.sum) + x", {}, "g (coded as C(g, contr.sum))"),
        ("1", {}, "The model had no predictors"),
    ],
)
def test_methods_follow_the_fit(frame, terms, options, words):
    assert words in sections(gl.report(gl.glm(f"y ~ {terms}", frame, **options)))["Methods"]


def test_warnings_come_before_the_results():
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ x", binary_rows([0, 1], [0, 5], [10, 5]))
    found = sections(gl.report(fit))
    assert list(found)[:2] == ["Methods", "Warnings"]
    assert "separation" in found["Warnings"]
    assert "Figure" not in found["Estimates"]


def test_too_many_estimates_have_no_forest_plot():
    fit = gl.glm("y ~ C(x)", binary_rows(range(80), [2] * 80, [5] * 80))
    assert "too many estimates" in sections(gl.report(fit))[ADVICE]


def test_report_needs_no_matplotlib(fit, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert "glmlite[report]" in sections(gl.report(fit))[ADVICE]


def test_a_report_and_every_figure_can_be_pickled():
    fit = gl.glm("low ~ lwt + smoke", data("birthwt"))
    figures = [getattr(gl.plot, name)(fit) for name in ("curve", "roc", "calibration", "influence")]
    report = gl.Report([gl.report(fit), gl.plot.dose_response(fit, "lwt"), *figures])
    assert pickle.loads(pickle.dumps(report)).to_html() == report.to_html()
