import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import glmlite as gl
from tests.reporting.reading import headers, notes, row, rows
from tests.support import (
    MODELS,
    agree,
    binary_rows,
    case_name,
    data,
    fit_case,
    fit_model,
    two_by_two,
)

CASES = json.loads(Path(__file__).with_name("reference.json").read_text())
Z = stats.norm.ppf(0.975)


def woolf(a, b, c, d):
    """The odds ratio of a 2 x 2 table with its interval, as text."""
    ratio, reach = a * d / (b * c), Z * np.sqrt(1 / a + 1 / b + 1 / c + 1 / d)
    return f"{ratio:.2f} ({ratio / np.exp(reach):.2f}–{ratio * np.exp(reach):.2f})"


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_crude_and_adjusted_agree_with_r(case):
    found = gl.regression_table(fit_case(case), crude=True).to_frame()
    for name, own in found.groupby("model"):
        for column in ("estimate", "ci_low", "ci_high"):
            agree(own[column].dropna(), case[name][column])
        agree(own.loc[own["level"] == "", "p_value"], case[name]["p_value"])
    assert list(found["model"].unique()) == ["Crude", "Adjusted"]


def test_two_by_two():
    table = gl.regression_table(gl.glm("y ~ C(x)", two_by_two(), labels={"x": "Exposed"}))
    p = 2 * stats.norm.sf(np.log(6) / np.sqrt(1 / 6 + 1 / 4 + 1 / 2 + 1 / 8))
    assert headers(table) == ["Characteristic", "N", "Events", "OR (95% CI)", "p"]
    assert rows(table) == [
        ["Exposed", "", "", "", f"{p:.3f}"],
        ["0", "10", "2", "Reference", ""],
        ["1", "10", "6", woolf(6, 4, 2, 8), ""],
    ]
    assert [each.indent for each in table.rows] == [0, 1, 1]


@pytest.mark.parametrize("name", MODELS)
def test_crude_is_each_variable_alone_on_the_same_rows(name, frame):
    frame.loc[:19, "x"] = np.nan
    table = gl.regression_table(fit_model(name, frame), crude=True)
    crude = table.to_frame().query("model == 'Crude' and variable == 'g'")
    alone = fit_model(name, frame[20:], "g").tidy().query("variable == 'g'")
    agree(crude["estimate"].dropna(), alone["estimate"])
    assert "N = 280; 20 rows left out for missing values (x: 20)." in notes(table)
    assert "Adjusted for one another: x, g and e." in notes(table)
    # Every crude estimate stands beside its adjusted one.
    for cells in (cells for cells in rows(table) if len(cells) > 1):
        assert [bool(cell) for cell in cells[-4:-2]] == [bool(cell) for cell in cells[-2:]]


@pytest.mark.parametrize(
    ("formula", "options", "heading"),
    [
        ("y ~ e", {}, "OR"),
        ("y ~ e", {"link": "log"}, "RR"),
        ("y ~ e", {"family": "poisson", "vcov": "HC0"}, "RR"),
        ("y ~ e + offset(log(z))", {"family": "poisson"}, "IRR"),
        ("count ~ e", {"family": "negative_binomial"}, "IRR"),
        ("y ~ e", {"link": "identity"}, "RD"),
        ("y ~ e", {"link": "probit"}, "Coefficient"),
        ("amount ~ e", {"family": "gaussian"}, "Difference"),
    ],
)
def test_heading_follows_the_model(frame, formula, options, heading):
    assert headers(gl.regression_table(gl.glm(formula, frame, **options)))[-2].startswith(heading)


@pytest.mark.parametrize(
    ("formula", "options", "n", "events"),
    [
        ("y ~ g", {"freq": "n"}, "n", "y * n"),
        ("y ~ g", {"weights": "n"}, "one", "y"),
        ("y ~ g", {"survey": gl.Survey(weights="z")}, "one", "y"),
        ("y ~ g", {"trials": "n"}, "n", "y"),
        ("cbind(y, n) ~ g", {}, "y + n", "y"),
        ("I(y / n) ~ g", {"weights": "n"}, "n", "y"),
        ("count ~ g + offset(log(z))", {"family": "poisson"}, "one", "count"),
    ],
)
def test_counts_are_of_people_and_events(frame, formula, options, n, events):
    frame["one"] = 1
    found = gl.regression_table(gl.glm(f"{formula} + x", frame, **options)).to_frame()
    for column, expression in (("n", n), ("events", events)):
        values = frame.eval(expression)
        agree(found[column].dropna(), [*values.groupby(frame["g"]).sum(), values.sum()])


def test_a_fraction_has_no_events(frame):
    fit = gl.glm("I(z / 5) ~ g", frame, family="quasibinomial")
    assert "Events" not in headers(gl.regression_table(fit))


def test_multinomial_has_a_group_for_each_outcome(frame):
    counts = pd.crosstab(frame["g"], frame["grade"]).to_numpy()
    found = rows(gl.regression_table(gl.multinomial("grade ~ g", frame, baseline=1)))
    assert [found[0], found[5]] == [["0 vs 1"], ["2 vs 1"]]
    for cells, k in ((found[3], 0), (found[8], 2)):
        ratio = woolf(counts[1, k], counts[1, 1], counts[0, k], counts[0, 1])
        assert cells == ["b", str(counts[1].sum()), str(counts[1, k]), ratio, ""]


def test_fits_join_on_term_and_level(frame):
    first = gl.glm("y ~ g * x", frame)
    second = gl.glm("y ~ x * C(g) + e", frame, reference={"g": "c"})
    table = gl.regression_table(first, second, names=["One", "Two"])
    labels = ["g", "a", "b", "c", "x", "e", "g × x", "b × x", "c × x", "x × a"]
    assert [cells[0] for cells in rows(table)] == labels
    assert (row(table, "a")[2], row(table, "c")[4], row(table, "e")[2]) == ("Reference",) * 2 + (
        "",
    )
    assert row(table, "b × x")[2] != row(table, "b × x")[4] != ""
    assert headers(table)[3::2] == ["One OR (95% CI)", "Two OR (95% CI)"]


def test_nested_models_share_one_crude_column_only_on_the_same_rows(frame):
    small, large = gl.glm("y ~ g", frame), gl.glm("y ~ g + x", frame)
    spans = [column.span for column in gl.regression_table(small, large, crude=True).columns]
    assert list(dict.fromkeys(spans)) == ["", "Crude", "Model 1", "Model 2"]
    table = gl.regression_table(small, gl.glm("y ~ g + x", frame[:200]), crude=True)
    assert {"Model 1, crude p", "Model 2, crude p", "Model 2 N"} <= set(headers(table))


def test_interaction_keeps_levels_that_mirror_each_other(frame):
    frame["h"] = np.resize(["a", "b", "c"], len(frame))
    fit = gl.glm("y ~ g * h", frame)
    table = gl.regression_table(fit)
    assert [cells[0] for cells in rows(table)[-4:]] == ["b × b", "c × b", "b × c", "c × c"]
    agree(table.to_frame()["estimate"].dropna(), fit.params[1:])


def test_spline_is_its_joint_test(frame):
    fit = gl.glm("y ~ rcs(x, 4) + e", frame, labels={"x": "Dose"})
    own = fit.params.index.str.startswith("rcs")
    b, v = fit.params[own], fit.cov_params().loc[own, own]
    table = gl.regression_table(fit)
    assert [cells[0].split(",")[0] for cells in rows(table)] == ["Dose", "e"]
    assert np.isnan(table.to_frame()["estimate"][0])
    agree(table.to_frame()["p_value"][0], stats.chi2.sf(b @ np.linalg.solve(v, b), 3))
    profiled = gl.regression_table(fit, ci="profile").to_frame()
    agree(profiled["statistic"][0], gl.glm("y ~ e", frame).deviance - fit.deviance)


def test_partner_of_a_spline_has_no_one_estimate(frame):
    table = gl.regression_table(gl.glm("y ~ rcs(x, 3) * g", frame))
    assert row(table, "b")[2] == "Varies"
    assert "estimate" not in table.to_frame()


def test_without_an_intercept_odds_are_not_passed_off_as_ratios(frame):
    table = gl.regression_table(gl.glm("y ~ 0 + g + C(e)", frame), crude=True)
    assert rows(table)[0] == ["g (no reference level)", *[""] * 6]
    assert "not a comparison" in notes(table)
    (d, c), (b, a) = pd.crosstab(frame["e"], frame["y"]).to_numpy()
    assert row(table, "1")[2] == woolf(a, b, c, d)


def test_separated_level():
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ C(x)", binary_rows([0, 1, 2], [2, 6, 5], [10, 10, 5]))
    table = gl.regression_table(fit, crude=True)
    assert row(table, "2") == ["5", "5", "Not estimable", "", "Not estimable", ""]
    assert row(table, "1")[4] == woolf(6, 4, 2, 8)
    assert notes(table).count("y is always 1 where x = 2") == 1
    assert "firth" not in notes(table)
    assert row(gl.regression_table(fit, ci="profile"), "2")[2].endswith("–∞)")


def test_redundant_column_is_explained(frame):
    with pytest.warns(gl.DataWarning):
        table = gl.regression_table(gl.glm("y ~ x + I(2 * x)", frame))
    assert rows(table)[1][3] == "Not estimable"
    assert "Redundant" in notes(table)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda d: gl.glm("y ~ C(g, contr.sum)", d), "contrasts, not levels"),
        (lambda d: gl.glm("y ~ g + g:x", d), "within each level"),
        (lambda d: gl.glm("y ~ x", d, weights="z"), "Counts are unweighted"),
        (lambda d: gl.glm("y ~ x", d, cluster="set"), "clustered by set"),
        (lambda d: gl.glm("y ~ x + offset(z)", d), "The offset was z"),
        (lambda d: gl.glm("y ~ x", d, method="firth"), "penalised profile"),
        (lambda d: gl.glm("y ~ n", d, method="empirical"), "0 of the 3 groups"),
        (lambda d: gl.conditional("y ~ x", d, strata="set"), "uninformative"),
        (lambda d: gl.stepwise(gl.glm("y ~ x + n", d)), "stepwise"),
    ],
)
@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_footnotes_say_what_was_done(frame, make, words):
    assert words in notes(gl.regression_table(make(frame)))


def test_halves_round_away_from_zero_with_any_decimal_mark():
    # Risks of 1/4 and 3/8 differ by 0.125, which Python's own formatting rounds to 0.12.
    people = binary_rows([0, 1], [500, 750], [2000, 2000])
    fit = gl.glm("y ~ x", people, family="gaussian")
    table = gl.regression_table(fit, decimal=",", alpha=0.025)
    assert row(table, "x")[:2] == ["4 000", "1 250"]
    assert row(table, "x")[2].startswith("0,13 (")
    assert headers(table)[3] == "RD (97,5% CI)"
    assert "N = 4 000" in notes(table)
    negative = gl.regression_table(gl.glm("y ~ I(-x)", people, family="gaussian"))
    assert row(negative, "I(-x)")[2].startswith("-0.13 (")


def test_saved_model_has_its_estimates_but_no_counts(tmp_path):
    gl.glm("y ~ C(x)", two_by_two()).save(tmp_path / "model.json")
    loaded = gl.load(tmp_path / "model.json")
    assert row(gl.regression_table(loaded), "1") == [woolf(6, 4, 2, 8), ""]
    with pytest.raises(gl.ModelError, match="needs the rows"):
        gl.regression_table(loaded, crude=True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alpha": 95}, "alpha"),
        ({"ci": "exact"}, "profile"),
        ({"digits": 1.5}, "digits"),
        ({"decimal": ";"}, "decimal"),
        ({"names": "One"}, "names"),
        ({"names": ["One", "One"]}, "names"),
        ({"names": ["Crude"], "crude": True}, "names"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(gl.ModelError, match=words):
        gl.regression_table(gl.glm("y ~ x", two_by_two()), **options)


def test_an_intercept_alone_is_refused():
    with pytest.raises(gl.ModelError, match="predictor"):
        gl.regression_table(gl.glm("low ~ 1", data("birthwt")))
