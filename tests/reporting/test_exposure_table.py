"""`regression_table` with `show`, `trend` and `per`, and how it words what it prints."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

import glmlite as gl
from tests.reporting.reading import headers, notes, row, rows
from tests.support import MODELS, agree, binary_rows, case_name, data, fit_case, simulated

CASES = json.loads(Path(__file__).with_name("exposure.json").read_text())
LIMITS = ["estimate", "ci_low", "ci_high"]


def with_exposure(case, term):
    return fit_case(case | {"formula": case["formula"].replace("EXPOSURE", term)})


def exposure_frame(case, term, **options):
    return gl.regression_table(with_exposure(case, term), show=case["x"], **options).to_frame()


def labels(table):
    return [cells[0] for cells in rows(table)]


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_trends_agree_with_r(case):
    x = case["x"]
    found = exposure_frame(case, f"quantiles({x}, 4)", trend=True)
    agree(found["estimate"].dropna(), case["estimates"])
    agree(found["n"].dropna(), case["n"])
    for name in ("p_value", "p_trend", "p_nonlinear"):
        agree(found[name][0], case[name])
    agree(gl.trend(with_exposure(case, f"quantiles({x})"), x).to_frame().p_value, case["p_trend"])
    banded = exposure_frame(case, f"cut({x}, {case['bands']})", trend=True)
    agree(banded.loc[0, ["p_trend", "p_nonlinear"]], [case["band_trend"], case["band_departure"]])
    curves = dict.fromkeys([x, f"rcs({x}, 4)"], "p_nonlinear")
    for term, name in (
        curves | dict.fromkeys([f"poly({x}, 2)", f"{x} + I({x}^2)"], "square")
    ).items():
        found = exposure_frame(case, term, trend=True)
        agree(found["p_nonlinear"].dropna(), case[name])
        assert found["p_trend"].isna().all()


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_units_and_curves_agree_with_r(case):
    x = case["x"]
    for size in (10, "sd"):
        found = exposure_frame(case, x, per={x: size})
        agree(found[LIMITS], case[f"per_{size}"])
        agree(found[["ratio", "ratio_low", "ratio_high"]], np.exp(case[f"per_{size}"]))
    table = gl.regression_table(with_exposure(case, f"rcs({x}, 4)"), show=x)
    ((label, *_, estimate, _),) = (each.cells for each in table.rows)
    agree([part.value for part in estimate[::2]], np.exp(case["upper_against_lower"]))
    agree(re.findall(r"[\d.]+", label)[::-1], case["quartiles"])
    assert "estimate" not in table.to_frame()


def _imputed(frame):
    return gl.Imputed([frame.assign(e=np.roll(frame["e"], k)) for k in range(3)])


def _replicated(frame):
    weights = {f"w{k}": frame["z"] * (frame["set"] % 12 != k) for k in range(12)}
    survey = gl.Survey(weights="z", replicates=list(weights), replication="jackknife", scale=0.9)
    return {"data": frame.assign(**weights), "survey": survey}


KINDS = {
    **{name: MODELS[name] for name in ("gaussian", "multinomial", "cumulative", "conditional")},
    "gee": (gl.gee, "y", {"cluster": "set"}),
    "mixed": (gl.mixed, "amount", {"family": "gaussian"}),
    "cr2": (gl.glm, "y", {"cluster": "set // 2", "vcov": "CR2"}),
    "replicates": (gl.glm, "y", _replicated),
    "ipw": (gl.glm, "y", lambda frame: {"weights": gl.ipw("e ~ z", frame)}),
    "pooled": (gl.glm, "y", lambda frame: {"data": _imputed(frame)}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_trends_are_those_of_the_models_written_out(kind):
    frame = simulated(240)
    frame["middle"] = frame.groupby(pd.qcut(frame["x"], 4), observed=True)["x"].transform("median")
    knots = frame["x"].quantile([0.05, 0.35, 0.65, 0.95]).to_numpy()
    cubes = np.maximum(frame[["x"]].to_numpy() - knots, 0) ** 3
    for k in range(2):
        ends = cubes[:, 2] * (knots[3] - knots[k]) - cubes[:, 3] * (knots[2] - knots[k])
        frame[f"bend{k}"] = cubes[:, k] - ends / (knots[3] - knots[2])
    function, outcome, options = KINDS[kind]
    options = {"data": frame} | (options(frame) if callable(options) else options)

    def fit(terms):
        return function(f"{outcome} ~ {terms} + e" + " + (1 | set)" * (kind == "mixed"), **options)

    found = gl.regression_table(fit("quantiles(x, 4)"), show="x", trend=True).to_frame()
    agree(found["p_trend"].dropna(), fit("middle").tidy().query("term == 'middle'").p_value, 1e-5)
    curved = fit("x + bend0 + bend1")
    outcomes = ["1:", "2:"] if kind == "multinomial" else [""]
    tests = [gl.hypothesis(curved, f"{each}bend0 = {each}bend1 = 0") for each in outcomes]
    expected = [test.to_frame()["p_value"].iloc[-1] for test in tests]
    agree(found["p_nonlinear"].dropna(), expected, 1e-5)


def test_profile_intervals_bring_likelihood_ratio_tests(frame):
    factor, line, null = (gl.glm(f"y ~ {term}", frame) for term in ("C(n)", "n", "1"))
    found = gl.regression_table(factor, trend=True, ci="profile").to_frame()
    drops = [null.deviance - line.deviance, line.deviance - factor.deviance]
    agree(found.loc[0, ["p_trend", "p_nonlinear"]], chi2.sf(drops, 1))


def test_each_cut_of_a_partly_parallel_model_has_its_trend(frame):
    fit = gl.ordinal("grade ~ C(n) + z", frame, parallel=["z"])
    found = gl.regression_table(fit, trend=True).to_frame()
    line = gl.ordinal("grade ~ n + z", frame, parallel=["z"]).tidy()
    agree(found["p_trend"].dropna(), line.query("term == 'n'")["p_value"])
    assert found["p_nonlinear"].count() == 3


def test_three_models_of_an_exposure():
    births, names = data("birthwt"), {"lwt": "Weight", "age": "Age"}
    others = ["1", "I(age / 10)", "rcs(age, 3) + smoke"]
    fits = [gl.glm(f"low ~ quantiles(lwt, 4) + {each}", births, labels=names) for each in others]
    table = gl.regression_table(*fits, show=["lwt"], trend=True)
    assert labels(table) == [
        *("Weight", "Q1 (≤110)", "Q2 (>110 to 121)", "Q3 (>121 to 140)", "Q4 (>140)"),
        *("p overall", "p for trend", "p for non-linearity"),
    ]
    assert table.footnotes[1:4] == (
        "Model 1 is unadjusted.",
        "Model 2 is adjusted for Age.",
        "Model 3 is adjusted for Age (spline) and smoke.",
    )
    assert "the median of each group (102, 119, 130 and 168)" in notes(table)
    found = table.to_frame()
    assert row(table, "p for trend")[2:] == [f"{p:.3f}" for p in found["p_trend"].dropna()]
    assert set(found["level"]) == {"", "Q1", "Q2", "Q3", "Q4"}
    assert max(map(len, str(table).splitlines())) <= 90


def test_models_of_other_rows_do_not_share_ranges():
    births = data("birthwt")
    births.loc[:30, "age"] = np.nan
    fits = [gl.glm(f"low ~ quantiles(lwt, 2) + {each}", births) for each in ("1", "age", "smoke")]
    table = gl.regression_table(*fits, show="lwt")
    assert labels(table)[1:3] == ["Q1", "Q2"]
    assert f"rows, and are cut at {births['lwt'][31:].median():g}." in notes(table)
    assert headers(table)[1:3] == ["Model 1 N", "Model 1 Events"]
    assert "The counts are those of Model 1." in notes(table)


@pytest.mark.parametrize(
    ("formula", "show", "listed", "words"),
    [
        ("x * e + z", "x", ["x", "x × e"], "The model is adjusted for e and z."),
        ("x * e", "e:x", ["x × e"], "adjusted for x and e."),
        ("x + I(x^2) + e", "I(x^2)", ["x", "x squared"], "adjusted for e."),
        ("x + e + z", ["z", "x"], ["z", "x"], "for e, and each variable shown for the others."),
        ("x + e", ["x", "e"], ["x", "e"], "for one another, and for nothing else."),
    ],
)
def test_show_brings_what_a_row_cannot_be_read_without(frame, formula, show, listed, words):
    table = gl.regression_table(gl.glm(f"y ~ {formula}", frame), show=show)
    assert labels(table) == listed
    assert words in notes(table)


def test_a_model_may_lack_what_is_shown(frame):
    fits = gl.glm("y ~ z", frame), gl.glm("y ~ z + x", frame)
    found = gl.regression_table(*fits, show="x", crude=True, trend=True).to_frame()
    agree(found["estimate"], [gl.glm("y ~ x", frame).params["x"], fits[1].params["x"]])


def test_a_matched_or_weighted_model_is_not_called_unadjusted(frame):
    weighted = gl.glm("y ~ e", frame, weights=gl.ipw("e ~ x", frame))
    matched = gl.conditional("y ~ e", frame, strata="set")
    assert "The model has no covariates." in notes(gl.regression_table(matched, show="e"))
    assert "adjusted by its weights alone" in notes(gl.regression_table(weighted, show="e"))


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("g", "whose levels have no known order"),
        ("x * e", "x, which is in an interaction"),
        ("z + cut(z, [2, 3])", "which is in several terms"),
        ("n", "too few distinct values of n"),
        ("e + I(x > 0) + C(z > 3)", "no missing values"),
    ],
)
def test_where_there_is_no_trend_to_test(frame, formula, words):
    table = gl.regression_table(gl.glm(f"y ~ {formula}", frame), trend=True)
    assert table.to_frame()[["p_trend", "p_nonlinear"]].isna().all(axis=None)
    assert words in notes(table)


def test_a_test_that_cannot_be_fitted_is_told(frame):
    fit = gl.glm("y ~ quantiles(x, 4) + e", frame, method="empirical")
    table = gl.regression_table(fit, trend=True)
    assert labels(table)[-2:] == ["p for trend", "e"]
    assert "could not be fitted. method=" in notes(table)


def test_a_basis_of_one_column_is_a_number(frame):
    fit = gl.glm("y ~ poly(z, 1)", frame)
    found = gl.regression_table(fit, per={"poly(z, 1)": "sd"}).to_frame()
    agree(found["estimate"], gl.glm("y ~ scale(z)", frame).params["scale(z)"])


def test_per_reaches_interactions_and_crude_models(frame):
    per = gl.regression_table(gl.glm("y ~ x * g", frame), per={"x": 2.5}, crude=True)
    written = gl.regression_table(gl.glm("y ~ I(x / 2.5) * g", frame), crude=True)
    numbers = [*LIMITS, "std_error", "statistic", "p_value", "ratio"]
    agree(per.to_frame()[numbers], written.to_frame()[numbers])
    assert labels(per) == labels(written)
    assert (labels(per)[0], labels(per)[-1]) == ("x, per 2.5", "x (per 2.5) × c")


def test_all_models_use_the_first_ones_sd(frame):
    fits = gl.glm("y ~ z", frame), gl.glm("y ~ z", frame[frame["z"] < 3])
    table, spread = gl.regression_table(*fits, per={"z": "sd"}), frame["z"].std()
    assert labels(table) == [f"z, per SD ({spread:.3g})"]
    agree(table.to_frame()["estimate"], [spread * fit.params["z"] for fit in fits])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"show": ["zz"]}, "not a predictor"),
        ({"show": []}, "must list"),
        ({"show": 3}, "must list"),
        ({"trend": "x"}, "trend"),
        ({"per": {"g": 2}}, "categorical"),
        ({"per": {"x": 2}}, "enters the model as rcs"),
        ({"per": {"z": 2}}, r"name log\(z\) itself"),
        ({"per": {"w": 2}}, "not a predictor"),
        ({"per": 10}, "dict"),
        *(({"per": {"n": size}}, "above 0") for size in (0, -1, np.inf, True, "iqr", None)),
    ],
)
def test_bad_options_are_named(frame, options, words):
    with pytest.raises(gl.ModelError, match=words):
        gl.regression_table(gl.glm("y ~ rcs(x, 3) + log(z) + g + n", frame), **options)


def test_a_ratio_that_would_round_to_one_gets_a_unit(tmp_path):
    fit = gl.glm("y ~ x", binary_rows([1000, 0], [6, 2], [10, 10]))
    table = gl.regression_table(fit)
    assert row(table, "x, per 1,000")[2].startswith("6.00 (")
    agree(table.to_frame()["ratio"], 6**0.001)
    assert gl.phrase(fit, "x").startswith("OR 1.002 (95% CI 1.000–1.004")
    assert row(gl.regression_table(fit, per={"x": 1}), "x")[2] == "1.002 (1.000–1.004)"
    assert row(gl.regression_table(fit, digits=4), "x")[2].startswith("1.0018 (")
    fit.save(tmp_path / "model.json")
    saved = gl.load(tmp_path / "model.json")
    assert row(gl.regression_table(saved), "x, per 100")[0].startswith(f"{6**0.1:.2f} (")
    for options in ({"trend": True}, {"per": {"x": "sd"}}):
        with pytest.raises(gl.ModelError, match="needs the rows"):
            gl.regression_table(saved, **options)


def test_all_models_share_the_unit_and_an_indicator_has_none():
    flat, steep = (binary_rows([20, 0], [k, 5], [10, 10]) for k in (5, 9))
    table = gl.regression_table(gl.glm("y ~ x", steep), gl.glm("y ~ x", flat))
    assert labels(table) == ["x, per 10"]
    assert [cell[:4] for cell in rows(table)[0] if "(" in cell] == ["3.00", "1.00"]
    assert labels(gl.regression_table(gl.glm("y ~ x", flat.assign(x=flat["x"] / 20)))) == ["x"]


def test_digits_are_equal_down_a_column(frame):
    table = gl.regression_table(gl.glm("y ~ I(1000 * z) + g", frame), per={"I(1000 * z)": 1})
    figures = [found for cells in rows(table) for found in re.findall(r"\.(\d+)", cells[3])]
    assert len(figures) == 9
    assert set(map(len, figures)) == {4}


@pytest.mark.parametrize(
    ("term", "label"),
    [
        ("I(z / 10)", "Age, per 10"),
        ("I(z^2)", "Age squared"),
        ("I((z - 3)^3)", "(Age - 3) cubed"),
        ("log(z)", "Age, natural logarithm"),
        ("np.log2(z)", "Age, per doubling"),
        ("log(z, 10)", "Age, per 10-fold increase"),
        ("sqrt(z)", "Age, square root"),
        ("center(z)", "Age, centred"),
        ("I(z >= 2.5)", "Age ≥ 2.5"),
        ("I(g == 'b')", "g = b"),
        ("I(z * n)", "Age × n"),
        ("pmin(z, 3)", "pmin(Age, 3)"),
        ("I(x * n)", "I(x * n)"),
    ],
)
def test_labels_reach_transforms(frame, term, label):
    fit = gl.glm(f"y ~ {term}", frame, labels={"z": "Age"})
    assert labels(gl.regression_table(fit, digits=5)) == [label]


def test_labels_reach_the_other_tables(frame):
    fit = gl.glm("y ~ I(z / 10) + quantiles(x, 4)", frame, labels={"z": "Age", "x": "Dose"})
    assert labels(gl.anova(fit)) == ["Age (per 10)", "Dose (quartiles)"]
    assert gl.anova(fit).to_frame()["term"].tolist() == ["I(z / 10)", "quantiles(x, 4)"]


def test_mean_counts_of_imputed_sets_have_equal_digits(frame):
    sets = gl.Imputed([frame.assign(e=frame["e"].where(frame.index > k, 1)) for k in (0, 9, 20)])
    table = gl.regression_table(gl.glm("y ~ C(e) + x", sets))
    assert not (table.to_frame()["n"].dropna() % 1 == 0).all()
    assert all(cells[1].isdigit() for cells in rows(table)[1:])
    assert "Counts are means over the imputed sets." in notes(table)


@pytest.mark.parametrize(
    ("options", "shown", "kept"),
    [
        ("", ["< -0.5", "-0.5 to <1", "≥1"], ["<-0.5", "-0.5-<1", ">=1"]),
        (", right=True", ["≤ -0.5", "> -0.5 to 1", ">1"], ["<=-0.5", ">-0.5-1", ">1"]),
        (", ['<a', '1-<2', '>=b']", ["<a", "1-<2", ">=b"], ["<a", "1-<2", ">=b"]),
    ],
)
def test_ranges_are_worded_and_levels_keep_their_names(frame, options, shown, kept):
    fit = gl.glm(f"y ~ cut(x, [-0.5, 1]{options}) * e", frame, reference={"x": kept[1]})
    table = gl.regression_table(fit)
    assert labels(table)[1:4] == shown
    assert labels(table)[-1] == f"{shown[2]} × e"
    assert table.to_frame()["level"][1:4].tolist() == kept


def test_counts_as_the_outcome_are_titled_by_the_events():
    fit = gl.glm("cbind(incidence, size - incidence) ~ period", data("cbpp"))
    table = gl.regression_table(fit)
    assert table.title == "Logistic regression of incidence"
    assert "of incidence out of size," in notes(table)
    assert gl.Report([table])["Logistic regression of incidence / size - incidence"] is table


def test_a_decimal_comma_reaches_every_number_but_the_users_own(frame):
    frame["dose"] = frame["n"] / 2
    terms = "quantiles(x, 3) + rcs(z, 3) + C(dose) + cut(amount, [0.5]) + I(count / 2.5) + set"
    fit = gl.glm(f"y ~ {terms}", frame[:200], labels={"x": "PM 2.5"})
    table = gl.regression_table(fit, trend=True, per={"set": "sd"}, decimal=",", alpha=0.025)
    text = " ".join([*headers(table), *labels(table), notes(table)])
    assert "Few events" in text
    assert "PM 2.5" in text
    assert not re.search(r"\d\.\d", text.replace("PM 2.5", ""))
