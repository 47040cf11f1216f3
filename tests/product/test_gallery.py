"""The gallery's six examples give the published figures, and those that gallery.R wrote."""

import contextlib
import io
import json
import runpy
import zipfile
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import glmlite as gl
from tests.support import ROOT, agree, printed

R = json.loads(Path(__file__).with_name("gallery.json").read_text())
each_example = pytest.mark.parametrize("name", list(R))
LIMITS = ["ratio", "ratio_low", "ratio_high"]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """Runs a script once, and gives its variables, what it printed and its Word file."""
    folder = tmp_path_factory.mktemp("gallery")

    @cache
    def run(name):
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as output:
            variables = runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
        saved = folder / "output" / f"{name}.docx"
        return SimpleNamespace(**variables, printed=output.getvalue(), saved=saved)

    return run


def rows(table, measure):
    frame = table.to_frame()
    return frame[frame["measure"] == measure]


def agree_on_slopes(fit, expected, first=1, tolerance=1e-6):
    """The coefficients that R gave, which follow the intercept unless `first` is 0."""
    kept = slice(first, first + len(expected["estimate"]))
    agree(fit.params.iloc[kept], expected["estimate"], tolerance)
    agree(fit.bse.iloc[kept], expected["std_error"], tolerance)


@each_example
def test_an_example_is_short_and_imports_no_other_statistics(name):
    lines = (ROOT / "examples" / f"{name}.py").read_text(encoding="utf-8").splitlines()
    assert len(lines) < 60
    imported = {line.split()[1] for line in lines if line.startswith(("import ", "from "))}
    assert imported <= {"pathlib", "pandas", "glmlite"}


def test_nhefs(example):
    found, expected = example("nhefs"), R["nhefs"]
    known = gl.glm(
        "wt82_71 ~ qsmk", found.weighed, family="gaussian", weights=found.weights, vcov="HC0"
    )
    printed([known.params.iloc[1], known.bse.iloc[1]], "3.4405 0.5255")
    printed(rows(found.means, "risk")["estimate"], "1.660267 5.178841")
    decile = found.deciles.to_frame().query("level == 'Quit'")
    printed(decile[["estimate", "std_error"]], "3.5005 0.4571")
    printed(rows(found.log_rank, "log_rank")["statistic"], "7.73")

    agree_on_slopes(found.weighted, expected["weighted"])
    agree(rows(found.curves, "survival")["estimate"], expected["survival"])


def test_oswego(example):
    found, expected = example("oswego"), R["oswego"]
    printed(rows(found.by_sex, "mh_odds_ratio")[LIMITS], "37.640 7.192 197.000")
    printed(rows(found.by_sex, "mh_risk_ratio")[LIMITS], "5.73 1.99 16.51")
    printed(rows(found.by_sex, "mh_chi_square")["statistic"], "28.01")

    risks = rows(found.attack_rates, "risk")
    agree(risks.query("level == 'Yes'")["estimate"], expected["exposed"])
    agree(risks.query("level == 'No'")["estimate"], expected["unexposed"])
    agree(rows(found.attack_rates, "fisher")["p_value"], expected["fisher"])
    agree_on_slopes(found.adjusted, expected["adjusted"])


def test_nhanes(example):
    found, expected = example("nhanes"), R["nhanes"]
    printed(rows(found.by_race, "chi_square")[["statistic", "p_value"]], "3.1513 .0587")
    race = found.described.to_frame().query("variable == 'race'")
    printed(race[["statistic", "p_value"]].drop_duplicates(), "3.1513 .0587")

    for fit, quartiles in zip(found.models, expected["quartiles"], strict=True):
        agree_on_slopes(fit, quartiles)
    table = found.quartiles.to_frame()
    agree(table["p_trend"].dropna(), expected["trend"])
    agree(table["p_nonlinear"].dropna().iloc[-1], expected["non_linearity"])
    agree(gl.linearity(found.spline).to_frame()["p_value"], expected["non_linearity"])

    subgroups = found.by_subgroup.to_frame()
    agree(subgroups["p_interaction"].dropna().unique(), expected["interaction"])
    for column in ("estimate", "std_error"):
        per_unit = subgroups.query("variable == 'highbp'")[column] / 10
        agree(per_unit, [group[column] for group in expected["by_pressure"]])


def test_flchain(example):
    found, expected = example("flchain"), R["flchain"]
    agree(rows(found.rates, "rate")["estimate"], expected["rates"])
    agree(rows(found.curves, "survival")["estimate"], expected["survival"])
    agree(rows(found.log_rank, "log_rank")["statistic"], expected["log_rank"])
    for fit, complete in zip(found.models[:2], expected["complete"], strict=True):
        agree_on_slopes(fit, complete, first=0)

    # Two runs of imputation differ by chance. A mean of m sets has the variance B / m.
    adjusted, mice = found.models[-1], expected["imputed"]
    chance = np.sqrt(mice["between"] * (1 / mice["m"] + 1 / len(found.imputed)))
    assert abs(adjusted.params.iloc[0] - mice["estimate"]) < 3 * chance
    agree(adjusted.bse.iloc[0], mice["std_error"], 0.02)


def test_clustered(example):
    found, expected = example("clustered"), R["clustered"]
    agree_on_slopes(found.averaged, expected["averaged"])
    for fit, spread in (("within", found.between_children), ("cases", found.between_herds)):
        agree_on_slopes(getattr(found, fit), expected[fit], tolerance=1e-4)
        agree(rows(spread, "sd")["estimate"], expected[fit]["sd"], 1e-4)


def test_tripod(example):
    """The published figures are from the code that accompanies McLernon and others (2023)."""
    found, expected = example("tripod"), R["tripod"]
    printed(found.model.params, "0.38342 0.66355 0.35998 1.06278 0.37477")
    printed(found.model.bse, "0.06504 0.09126 0.07534 0.07035 0.07130")
    printed(found.concordance.to_frame()[["estimate", "ci_low", "ci_high"]], "0.65 0.62 0.68")
    printed(rows(found.gain, "auc_against")[["estimate", "ci_low", "ci_high"]], "0.69 0.63 0.74")
    printed(rows(found.calibration, "brier")["estimate"], "0.22")
    printed(rows(found.benefit, "model").query("threshold == 0.23")["estimate"], "0.36")

    agree(found.concordance.to_frame()["estimate"], expected["concordance"])
    agree([rows(found.gain, each)["estimate"] for each in ("auc_against", "auc")], expected["auc"])
    for measure in ("brier", "slope"):
        agree(rows(found.calibration, measure)["estimate"], expected[measure])
    agree(rows(found.benefit, "model")["estimate"], expected["benefit"])


@pytest.mark.parametrize(
    ("name", "finding"),
    [
        ("nhefs", "3.44"),
        ("oswego", "5.58"),
        ("nhanes", "0.59"),
        ("flchain", "2.14"),
        ("clustered", "1.30"),
        ("tripod", "2.89"),
    ],
)
def test_the_word_report_holds_the_finding_and_the_figures(example, name, finding):
    found = example(name)
    with zipfile.ZipFile(found.saved) as document:
        text = document.read("word/document.xml").decode()
    assert finding in found.printed
    assert finding in text
    assert text.count("<w:tbl>") >= len(found.paper.tables)
    assert text.count("<w:drawing>") == found.printed.count("[Figure") > 0
