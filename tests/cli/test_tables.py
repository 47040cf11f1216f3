"""`crosstab`, `rates` and `survival` print what their functions give; and `fit --exposure`."""

from pathlib import Path

import pandas as pd
import pytest

import glmlite as gl
from tests.support import agree

SURVEY = gl.Survey(weights="z", psu="set", subset="x > -1")
TIMED = "Surv(z, y) ~ g"
SAME = {
    "crosstab study.csv 'y ~ g + e' --ci mid-p --reference g=b --labels e=Eggs --freq n": (
        lambda d: [
            gl.crosstab(
                "y ~ g + e", d, ci="mid-p", reference={"g": "b"}, labels={"e": "Eggs"}, freq="n"
            )
        ]
    ),
    "crosstab study.csv 'y ~ e' --strata 'half, cut(z, [2, 4])' --event 0 --alpha 0.1": lambda d: [
        gl.crosstab("y ~ e", d, strata=["half", "cut(z, [2, 4])"], event=0, alpha=0.1)
    ],
    "crosstab study.csv 'y ~ e' --survey-weights z --survey-psu set --survey-subset 'x > -1'": (
        lambda d: [gl.crosstab("y ~ e", d, survey=SURVEY)]
    ),
    "rates study.csv 'count ~ g' --time z --per 10 --strata e --standard 0=3 --standard 1=7": (
        lambda d: [gl.rates("count ~ g", d, time="z", per=10, strata="e", standard={0: 3, 1: 7})]
    ),
    f"survival study.csv '{TIMED}' --times 2,3 --ci plain --strata e --rho 1": lambda d: [
        gl.kaplan_meier(TIMED, d, times=[2, 3], ci="plain"),
        gl.log_rank(TIMED, d, strata="e", rho=1),
    ],
    f"survival study.csv '{TIMED}' --weights amount": lambda d: [
        gl.kaplan_meier(TIMED, d, weights="amount")
    ],
    "survival study.csv 'Surv(z, grade) ~ e'": lambda d: [
        gl.cumulative_incidence("Surv(z, grade) ~ e", d)
    ],
    "survival study.csv 'Surv(z, y) ~ 1' --event 0": lambda d: [
        gl.kaplan_meier("Surv(z, y) ~ 1", d, event=0)
    ],
}


@pytest.mark.parametrize("line", SAME)
def test_a_command_is_its_function(line, run, study):
    ran, tables = run(f"{line} -o table.csv"), SAME[line](study)
    assert (ran.code, ran.err, ran.out) == (0, "", f"{gl.Report(tables)}\n")
    expected = pd.concat([table.to_frame() for table in tables])
    agree(pd.read_csv("table.csv")["estimate"], expected["estimate"])


def test_survival_draws_its_curves(run):
    assert run(f"survival study.csv '{TIMED}' --plot curves.png -o curves.md").code == 0
    assert Path("curves.png").read_bytes().startswith(b"\x89PNG")
    assert "Log-Rank" in Path("curves.md").read_text(encoding="utf-8")


def test_a_warning_is_told_once(run, study):
    study.assign(y=study["y"].map({0: "p", 1: "q"})).to_csv("coded.csv")
    assert run("crosstab coded.csv 'Y ~ g + e'").err.count("The event is taken to be") == 1


def test_an_exposure_and_its_subgroups(run, study):
    line = "fit study.csv 'y ~ e + x' --exposure e --subgroups 'half, cut(z, [3])'"
    fit = gl.glm("y ~ e + x", study)
    subgroups = gl.subgroups(fit, "e", by=["half", "cut(z, [3])"])
    assert run(line).out.endswith(f"{gl.regression_table(fit, show=['e'])}\n\n{subgroups}\n")
    found = pd.DataFrame(run(f"{line} --json").json()["subgroups"])
    agree(found["ratio"], subgroups.to_frame()["ratio"])


def test_times_give_standardised_risks(run, study):
    expected = gl.standardize(gl.cox("Surv(z, y) ~ e + x", study), "e", times=[3])
    ran = run("fit study.csv 'Surv(z, y) ~ e + x' --model cox --exposure e --times 3")
    assert ran.out.endswith(f"{expected}\n")


def test_the_flags_reach_the_report(run, study):
    flags = "--model cox --exposure e --subgroups half --times 3 -o report.txt"
    assert run(f"fit study.csv 'Surv(z, y) ~ e + x' {flags}").code == 0
    expected = gl.report(
        gl.cox("Surv(z, y) ~ e + x", study), exposure="e", subgroups=["half"], times=[3]
    )
    assert Path("report.txt").read_text(encoding="utf-8") == f"{expected}\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("crosstab 'y ~ e' study.csv", "glmlite crosstab FILE FORMULA"),
        ("crosstab study.csv 'y ~ halff'", "half"),
        ("crosstab study.csv 'y ~ e' --strata halff", "Did you mean"),
        ("crosstab study.csv 'y ~ e' -o study.csv", "is an input"),
        ("crosstab study.csv 'y ~ e' --strata g --survey-weights z", "--survey-strata"),
        ("rates study.csv 'count ~ g'", "--time"),
        ("rates study.csv 'count ~ g' --time z --strata e --standard 800", "LEVEL=SIZE"),
        ("survival study.csv 'y ~ g'", "Surv(time, status)"),
        (f"survival study.csv '{TIMED}' --plot curves.docx", ".png"),
        (f"survival study.csv '{TIMED}' --weights amount --rho 1", "--rho has no effect"),
        ("survival study.csv 'Surv(z, grade) ~ e' --weights amount", "--event"),
        ("fit study.csv 'y ~ e' --subgroups g", "needs --exposure"),
        ("fit study.csv 'y ~ e' --times 3", "needs --exposure"),
        ("fit study.csv 'y ~ e' --exposure e --subgroups halff", "Did you mean"),
    ],
)
def test_refusals(line, words, run):
    assert words in run(line).refusal()
