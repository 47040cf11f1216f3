"""`glmlite fit` gives what the functions give, which other tests hold to R."""

import inspect
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import glmlite as gl
from tests.support import MODELS, data, fit_model, printed, two_by_two

SURVEY = gl.Survey(weights="z", strata="half", psu="set", subset="x > -1")
OPTIONS = {
    "--event 0 --reference last": {"event": 0, "reference": "last"},
    "--reference g=b --levels g=c,b,a": {"reference": {"g": "b"}, "levels": {"g": list("cba")}},
    "--levels e=1.0,0 --levels n=3,2,1": {"levels": {"e": [1, 0]}},
    "--trials n --vcov observed --link cloglog": {
        "trials": "n",
        "vcov": "observed",
        "link": "cloglog",
    },
    "--trials 5": {"trials": 5},
    "--freq n --vcov HC1": {"freq": "n", "vcov": "HC1"},
    "--weights 1/z --family quasibinomial": {"weights": "1 / z", "family": "quasibinomial"},
    "--cluster set": {"cluster": "set"},
    "--survey-weights z --survey-strata half --survey-psu set --survey-subset 'x > -1'": {
        "survey": SURVEY
    },
    "--tol 0.1 --start=-1,0,0,0,.5 --threads 1 --max-iter 9 --no-progress": {
        "control": gl.Control(tol=0.1, start=[-1, 0, 0, 0, 0.5])
    },
    "--method gradient --learning-rate 0.01 --start zeros": {
        "method": "gradient",
        "control": gl.Control(learning_rate=0.01, start="zeros"),
    },
    "--method sgd --batch-size 100 --seed 3": {
        "method": "sgd",
        "control": gl.Control(batch_size=100, seed=3),
    },
}


def coefficients(ran):
    return pd.DataFrame(ran.json()["coefficients"])


def test_the_two_by_two_table(run):
    two_by_two().replace({"y": {0: "no", 1: "yes"}}).to_csv("t.csv", index=False)
    found = run("fit t.csv 'y ~ C(x)' --json").json()
    assert (found["event"], found["reference"], found["nobs"]) == ("yes", {"C(x)": 0}, 20)
    slope = found["coefficients"][1]
    printed([slope[name] for name in ("ratio", "ratio_low", "ratio_high")], "6.00000 0.8117 44.351")
    printed([slope["std_error"], found["deviance"], found["bic"]], "1.020621 23.46828 29.45975")


@pytest.mark.parametrize("name", MODELS)
def test_every_model(name, run, study):
    function, outcome, options = MODELS[name]
    flags = [f"--{key} {v if isinstance(v, str) else ','.join(v)}" for key, v in options.items()]
    line = f"fit study.csv '{outcome} ~ x + g + e' --model {function.__name__} {' '.join(flags)}"
    fit = fit_model(name, study)
    ran, tables = run(line), str(fit.summary())
    assert (ran.code, ran.err) == (0, "")
    assert ran.out.partition("Consider")[0].rstrip() == tables.partition("Consider")[0].rstrip()
    assert 'family="' not in ran.out
    assert_frame_equal(coefficients(run(f"{line} --json --save model.json")), fit.tidy())
    assert_frame_equal(gl.load("model.json").tidy(), fit.tidy())


@pytest.mark.parametrize("flags", OPTIONS)
@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_every_option(flags, run, study):
    found = coefficients(run(f"fit study.csv 'y ~ x + g + e' --json {flags}"))
    assert_frame_equal(found, fit_model("logit", study, **OPTIONS[flags]).tidy(), rtol=1e-9)


def test_every_keyword_argument_has_a_flag(run):
    help_text = run("fit --help").out
    takers = (gl.glm, gl.multinomial, gl.ordinal, gl.conditional, gl.Control)
    names = {name for each in takers for name in inspect.signature(each).parameters}
    for name in names - {"formula", "data", "control", "context"}:
        assert f"--{name.replace('_', '-')}" in help_text


@pytest.mark.parametrize(
    ("flag", "parallel"),
    [("none", False), ("all", True), ("'poly(x, 2),g'", ["poly(x, 2)", "g"])],
)
def test_parallel_terms(flag, parallel, run, study):
    formula = "grade ~ poly(x, 2) + g + e"
    ran = run(f"fit study.csv '{formula}' --model ordinal --kind adjacent --parallel {flag} --json")
    fit = gl.ordinal(formula, study, kind="adjacent", parallel=parallel)
    assert_frame_equal(coefficients(ran), fit.tidy())


def test_values_are_found_as_the_file_spells_them(run, study):
    study.assign(y=study["y"].map({0: "FALSE", 1: "TRUE"}), e=study["e"] / 2).to_csv("s.csv")
    found = run("fit s.csv 'y ~ C(e)' --event FALSE --reference e=0.50 --json").json()
    assert (found["event"], found["reference"]) == (False, {"C(e)": 0.5})
    ran = run("fit s.csv 'grade ~ x' --model multinomial --baseline 2 --json")
    assert ran.json()["baseline"] == 2


def test_the_tables_follow_their_options(run, study):
    ran = run("fit study.csv 'y ~ x' --full --alpha 0.1 --cut 0.3 --ci profile --labels x=Dose")
    fit = gl.glm("y ~ x", study.set_axis(study.index + 1), labels={"x": "Dose"})  # cases from 1
    assert ran.out == f"{fit.summary(True, 0.1, 0.3, ci='profile')}\n"
    assert "--labels names 'X'" in run("fit study.csv 'y ~ x' --labels X=Dose").err


def test_json_is_strict_and_warnings_go_to_standard_error(run, study):
    study.assign(sure=study["y"] * study["e"]).to_csv("s.csv", index=False)
    ran = run("fit s.csv 'y ~ sure + x + I(2 * x)' --json")
    assert [row["estimate"] for row in ran.json()["coefficients"]][1::2] == ["Infinity", None]
    assert not ran.json()["converged"]
    assert "glmlite: warning: Quasi-complete separation" in ran.err
    assert "--method firth" in ran.err


@pytest.mark.parametrize("suffix", ["docx", "xlsx", "txt"])
def test_a_report(suffix, run):
    assert "Variables in the Equation" in run(f"fit study.csv 'y ~ g' -o out.{suffix}").out
    assert zipfile.is_zipfile(f"out.{suffix}") or "Methods" in Path("out.txt").read_text("utf-8")


def test_coefficients_are_written_with_the_intervals_that_are_printed(run, study):
    assert run("fit study.csv 'y ~ e' --method firth -o out.csv").code == 0
    expected = gl.glm("y ~ e", study, method="firth").conf_int(method="profile")
    assert_allclose(pd.read_csv("out.csv")[["ci_low", "ci_high"]], expected, rtol=1e-12)


def test_only_the_columns_in_use_are_read(run, study):
    """Read, the column `doubtful` would be an error and `twice` another."""
    frame = study.assign(doubtful="1,250", twice=1, again=2).rename(columns={"again": "twice"})
    frame.rename(columns={"z": "body mass"}).to_csv("s.csv", index=False)
    formula = "y ~ C(g, Sum) + cut(`body mass`, [3], right=TRUE) + I(x > 0 & e == 1)"
    assert run(f"fit s.csv '{formula}' --weights 'n * 2'").code == 0
    assert "Did you mean 'body mass'" in run("fit s.csv 'y ~ bodymass'").refusal()


def test_a_dot_is_the_other_columns(run, study):
    study[["y", "x", "n", "e"]].to_csv("s.csv", index=False)
    found = coefficients(run("fit s.csv 'y ~ .' --freq n --json"))
    assert list(found["term"]) == ["Intercept", "x", "e"]


def test_reading_flags(run, study):
    text = study.assign(x=study["x"].where(study.index > 9, -99)).to_csv(sep="!", decimal=",")
    Path("s.txt").write_bytes(f"Größe!1\n{text}".encode("cp850"))
    flags = "--sep ! --decimal , --encoding cp850 --header 1 --na-values=-99,NA"
    ran = run(f"fit s.txt 'y ~ x' --json {flags}")
    assert_frame_equal(coefficients(ran), gl.glm("y ~ x", study[10:]).tidy())


def test_a_sheet_is_taken_by_name_before_position(run, study):
    with pd.ExcelWriter("book.xlsx", engine="openpyxl") as book:
        for name, rows in {"1": 50, "2": 60, "later": 70}.items():
            study[:rows][["y", "x"]].to_excel(book, sheet_name=name, index=False)
    for sheet, rows in {"0": 50, "1": 50, "2": 60, "later": 70}.items():
        assert run(f"fit book.xlsx 'y ~ x' --json --sheet {sheet}").json()["nobs"] == rows
    assert "Choose one with --sheet." in run("fit book.xlsx 'y ~ x'").refusal()


def test_names_are_found_whatever_their_letter_case(run, study):
    study.rename(columns=str.upper).assign(C=1, LOG=2).to_csv("upper.csv", index=False)
    line = "'y ~ log(z) + C(g)' --cluster set --reference g=b --save model.json"
    assert run(f"fit upper.csv {line}").out == run(f"fit study.csv {line}").out != ""
    assert run("predict model.json upper.csv") == run("predict model.json study.csv")


@pytest.mark.parametrize("command", ["fit", "crosstab"])
def test_a_column_can_be_taken_from_the_dot(run, command):
    data("birthwt")[["low", "age", "smoke"]].to_csv("births.csv", index=False)
    line = f"{command} births.csv 'low ~ %s'"
    assert run(line % ". - age").out.splitlines()[2:] == run(line % "smoke").out.splitlines()[2:]


def test_a_computed_time_can_be_imputed_with(run):
    data("lung").to_csv("lung.csv", index=False)
    found = run("fit lung.csv 'Surv(time / 365.25, status) ~ wt.loss' --model cox --impute 2")
    assert "2 imputed sets" in " ".join(found.out.split())
