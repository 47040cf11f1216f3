import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import glmlite as gl
from glmlite.analysis.descriptive.design_tests import rao_scott
from glmlite.analysis.descriptive.weighted import WeightedRows, design_spec
from tests.agreement.test_surveys import DESIGNS, R, schools, survey
from tests.reporting.reading import headers, notes, row, rows
from tests.support import agree, binary_rows, data


def compared(frame, by, column, **options):
    table = gl.table1(frame, by=by, columns=[column], tests=True, smd=True, **options)
    return table.to_frame().iloc[0], notes(table)


def split(frame, by, column):
    return [values.to_numpy() for _, values in frame.groupby(by)[column]]


def test_layout():
    people = pd.DataFrame(
        {
            "arm": ["A", "A", "A", "B", "B", None],
            "age": [20.5, 30.5, 40.5, 50.5, np.nan, 99],
            "bmi": [">30", "<25", None, "25-30", "<25", "<25"],
        }
    )
    table = gl.table1(people, by="arm", labels={"age": "Age", "arm": "Arm"})
    assert headers(table) == ["Characteristic", "Overall (N=5)", "Arm A (N=3)", "Arm B (N=2)"]
    assert rows(table) == [
        ["Age, mean (SD)", "35.5 (12.9)", "30.5 (10.0)", "50.5"],
        ["Missing", "1", "0", "1"],
        ["bmi, n (%)", "", "", ""],
        ["<25", "2 (50.0)", "1 (50.0)", "1 (50.0)"],
        ["25-30", "1 (25.0)", "0 (0.0)", "1 (50.0)"],
        [">30", "1 (25.0)", "1 (50.0)", "0 (0.0)"],
        ["Missing", "1", "1", "0"],
    ]
    assert "1 row left out for having no value of Arm." in notes(table)


def test_numbers_agree_with_pandas(frame):
    frame.loc[:9, "x"] = np.nan
    found = gl.table1(frame, by="grade", columns=["x", "z", "g"], median=["z"]).to_frame()
    for group, own in [("Overall", frame), *frame.groupby("grade")]:
        counts = own["g"].value_counts().sort_index()
        expected = [own["x"].mean(), own["x"].std(), own["x"].isna().sum()]
        expected += [*own["z"].quantile([0.5, 0.25, 0.75])]
        expected += [*np.c_[counts, 100 * counts / len(own)].ravel()]
        agree(found.loc[found["group"] == str(group), "estimate"], expected)


def test_frequencies_equal_repeated_rows(frame):
    frame.loc[:9, "x"], frame.loc[20:29, "n"] = np.nan, 0
    options = {"columns": ["x", "z", "g", "e"], "median": ["z"], "tests": True, "smd": True}
    weighted = gl.table1(frame, by="grade", freq="n", **options)
    repeated = gl.table1(frame.loc[frame.index.repeat(frame["n"])], by="grade", **options)
    pd.testing.assert_frame_equal(weighted.to_frame(), repeated.to_frame())
    assert str(weighted) == str(repeated)


def test_two_groups_agree_with_scipy(frame):
    found, said = compared(frame, "y", "x")
    agree(found["p_value"], stats.ttest_ind(*split(frame, "y", "x"), equal_var=False).pvalue)
    assert "Welch's t test: x." in said
    found, said = compared(frame, "y", "count", median=True)
    ranked = stats.mannwhitneyu(*split(frame, "y", "count"), use_continuity=False)
    agree(found["p_value"], ranked.pvalue)
    assert "Wilcoxon rank sum test: count." in said


def test_three_groups_agree_with_scipy_and_r(frame):
    found, said = compared(frame, "grade", "count", median=True)
    agree(found["p_value"], stats.kruskal(*split(frame, "grade", "count")).pvalue)
    assert "Kruskal-Wallis" in said
    found, said = compared(frame, "grade", "g")
    agree(found["p_value"], stats.chi2_contingency(pd.crosstab(frame["g"], frame["grade"])).pvalue)
    assert "Pearson's chi-square test: g." in said
    found, said = compared(data("birthwt"), "race", "lwt")
    agree(found["p_value"], 0.001580406372)  # oneway.test(lwt ~ race, MASS::birthwt)
    assert "Welch's analysis of variance" in said


def test_sparse_two_by_two_gets_fishers_test():
    # The lady tasting tea: all eight cups right, or all wrong, in 2 of 70 arrangements.
    found, said = compared(binary_rows([0, 1], [0, 4], [4, 4]), "y", "x")
    agree(found["p_value"], 2 / 70)
    assert "Fisher's exact test" in said


def test_a_group_with_no_spread_or_no_values(frame):
    frame.loc[frame["grade"] == 0, "x"] = 0.5
    frame.loc[frame["grade"] == 1, "x"] = np.nan
    others = frame.loc[frame["grade"] == 2, "x"]
    agree(compared(frame, "grade", "x")[0]["p_value"], stats.ttest_1samp(others, 0.5).pvalue)


def test_a_column_with_no_values_has_no_comparison(frame):
    found, _ = compared(frame.assign(x=np.nan), "y", "x")
    assert found[["smd", "p_value"]].isna().all()


def test_standardised_differences(frame):
    pairs = itertools.combinations(split(frame, "grade", "x"), 2)
    each = [
        abs(a.mean() - b.mean()) / np.sqrt((a.var(ddof=1) + b.var(ddof=1)) / 2) for a, b in pairs
    ]
    agree(compared(frame, "grade", "x")[0]["smd"], np.mean(each))
    p, q = frame.groupby("y")["e"].mean()
    agree(
        compared(frame, "y", "e")[0]["smd"], abs(p - q) / np.sqrt((p * (1 - p) + q * (1 - q)) / 2)
    )
    # Any level may be the one left out of the Mahalanobis distance; glmlite leaves out the first.
    dummies = [pd.get_dummies(own)[["a", "b"]] * 1.0 for _, own in frame.groupby("y")["g"]]
    gap, spread = dummies[0].mean() - dummies[1].mean(), sum(d.cov(ddof=0) for d in dummies) / 2
    agree(compared(frame, "y", "g")[0]["smd"], np.sqrt(gap @ np.linalg.solve(spread, gap)))


def test_codes_are_categories_unless_told(frame):
    assert rows(gl.table1(frame, columns=["n"]))[0][0] == "n, n (%)"
    assert rows(gl.table1(frame, columns=["n"], continuous=["n"]))[0][0] == "n, mean (SD)"
    assert len(gl.table1(frame, columns=["set"], categorical=["set"]).rows) == 51
    ordered = gl.table1(frame, columns=["g"], levels={"g": ["c", "a", "b"]})
    assert [cells[0] for cells in rows(ordered)[1:]] == ["c", "a", "b"]


def test_small_values_keep_their_digits():
    table = gl.table1(pd.DataFrame({"x": [0.001, 0.002, 0.003]}), decimal=",")
    assert row(table, "x, mean (SD)") == ["0,0020 (0,0010)"]


def test_a_group_called_overall_keeps_its_column():
    table = gl.table1(pd.DataFrame({"g": ["Overall", "Part", "Part"], "x": [1.5, 3, 6]}), by="g")
    assert row(table, "x, mean (SD)") == ["3.5 (2.3)", "1.5", "4.5 (2.1)"]


def test_infinite_values_are_refused():
    with pytest.raises(gl.DataError, match="x has infinite values"):
        gl.table1(pd.DataFrame({"x": [0.5, np.inf]}))


def test_identifiers_and_dates_are_passed_over(frame):
    wide = frame[["x"]].assign(id=[f"p{k}" for k in frame.index], day=pd.Timestamp("2020-01-01"))
    table = gl.table1(wide)
    assert len(table.rows) == 1
    assert "'id', 'day'" in notes(table)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"columns": ["grad"]}, "Did you mean 'grade'"),
        ({"by": "x"}, "too many"),
        ({"by": ["g"]}, "one column"),
        ({"tests": True}, "by="),
        ({"freq": "z"}, "whole number"),
        ({"continuous": ["g"]}, "must be numbers"),
        ({"continuous": ["n"], "categorical": ["n"]}, "both"),
        ({"columns": []}, "nothing to describe"),
    ],
)
def test_bad_input_is_named(frame, options, words):
    with pytest.raises(gl.GlmliteError, match=words):
        gl.table1(frame, **options)


@pytest.mark.parametrize("hours", [[24, 48, 72], [6, 30, 108]])
def test_a_duration_is_a_number_of_days(hours):
    table = gl.table1(pd.DataFrame({"stay": pd.to_timedelta(hours, "h")}))
    found = table.to_frame().set_index("measure")["estimate"]
    np.testing.assert_allclose(found[["mean", "sd"]], [2, np.std(hours, ddof=1) / 24])
    assert "stay is in days." in table.footnotes


def test_a_column_of_many_values_is_cut_short_and_says_so():
    codes = pd.DataFrame({"code": [f"c{k}" for k in range(20_000)] + ["c7"] * 3})
    table = gl.table1(codes, columns=["code"])
    counts = table.to_frame().query("measure == 'n'").set_index("level")["estimate"]
    assert (len(counts), counts["c7"], counts.sum()) == (51, 4, 20_003)
    assert "19,950 other values" in str(table)


def weighted_agree(expected, by, **options):
    frame = schools().eval("untied = enroll + api00 / 1001 + meals / 1e6")
    columns = ["ell", "untied", "band"]
    found = gl.table1(frame, by, columns, median=["untied"], tests=True, **options).to_frame()
    agree(found.query("measure in ['mean', 'sd']")["estimate"], expected["moments"])
    agree(found.query("variable == 'untied'")["estimate"], expected["quartiles"])
    agree(found.query("measure == 'percent'")["estimate"], expected["percent"])
    agree(found.drop_duplicates("variable")["p_value"], expected["p"])


@pytest.mark.parametrize("name", DESIGNS)
def test_a_survey_agrees_with_r(name):
    for by in filter(DESIGNS[name].get, ["awards", "stype"]):
        weighted_agree(DESIGNS[name][by], by, survey=survey(name), levels={"stype": list("EHM")})


@pytest.mark.parametrize("by", ["awards", "stype"])
def test_weights_agree_with_r(by):
    weighted_agree(R["known_weights"][by], by, weights="pw", levels={"stype": list("EHM")})


def test_race_by_cholesterol_in_nhanes():
    people = data("nhanes")
    design = gl.Survey(weights="WTMEC2YR", strata="SDMVSTRA", psu="SDMVPSU")
    table = gl.table1(people, "HI_CHOL", survey=design, tests=True)
    assert set(table.to_frame()["variable"]) == {"race", "agecat", "RIAGENDR"}
    assert headers(table)[1] == "Overall (N=7,846)"
    assert row(table, "race, n (%)")[-1] == "0.059"
    own = WeightedRows.of(design_spec(list(people), design, None, None), people)
    codes = [pd.factorize(people[name])[0] for name in ("race", "HI_CHOL")]
    test = rao_scott(*codes, own.weights, own.design)
    agree([test.statistic, test.df, test.df_resid, test.p_value], R["cholesterol"])


def test_tied_weighted_ranks():
    found, _ = compared(schools(), "stype", "ell", median=True, survey=survey("size"))
    agree(found["p_value"], R["tied"])


def test_weighted_differences():
    frame = schools().eval("high = band == 3")
    groups = [own for _, own in frame.groupby("awards")]
    means, shares = (
        np.array([np.average(own[name], weights=own["pw"]) for own in groups])
        for name in ("ell", "high")
    )
    variances = [np.cov(g["ell"], aweights=g["pw"], ddof=0) / (1 - 1 / len(g)) for g in groups]
    found, text = compared(frame, "awards", "ell", weights="pw")
    agree(found["smd"], np.ptp(means) / np.sqrt(np.mean(variances)))
    assert "take the weights as known" in text
    found, _ = compared(frame, "awards", "high", weights="pw")
    agree(found["smd"], np.ptp(shares) / np.sqrt(np.mean(shares * (1 - shares))))


def test_weights_with_frequencies_are_those_of_the_repeated_rows(frame):
    frame.loc[:5, "z"], frame.loc[6:9, "x"], frame.loc[10, "n"] = np.nan, np.nan, 0
    options = {"weights": "z", "median": ["amount"], "tests": True, "smd": True}
    columns, repeated = ["x", "amount", "g"], frame.loc[frame.index.repeat(frame["n"])]
    table = gl.table1(frame, "grade", columns, freq="n", **options)
    expected = gl.table1(repeated, "grade", columns, **options).to_frame()
    pd.testing.assert_frame_equal(table.to_frame(), expected)
    assert "6 rows left out for missing values (z: 6)." in notes(table)


def test_estimated_weights(frame):
    weights = gl.ipw("e ~ g", frame)
    table = gl.table1(frame, "e", ["g", "x"], weights=weights, smd=True, tests=True)
    assert table.to_frame()["smd"].iloc[0] < 1e-6  # a saturated model balances exactly
    known = frame.assign(w=weights.to_series())
    assert rows(table) == rows(gl.table1(known, "e", ["g", "x"], weights="w", smd=True, tests=True))
    with pytest.raises(gl.DataError, match="not the rows"):
        gl.table1(frame[1:], "e", weights=weights)


def test_a_group_in_one_psu_is_not_tested():
    frame = schools().eval("alone = (pair == 0) & (half == 0)")
    for design in (gl.Survey(weights="pw", strata="pair", psu="half"), survey("jackknife")):
        found, text = compared(frame, "alone", "ell", survey=design)
        assert np.isnan(found["p_value"])
        assert "Too sparse or too uniform to test: ell." in text


def test_a_weighted_constant_is_not_tested():
    for options in ({"weights": "pw"}, {"survey": survey("fay")}):
        found, _ = compared(schools().assign(dose=0.1), "awards", "dose", **options)
        assert np.isnan(found["p_value"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"survey": "z"}, "takes a Survey"),
        ({"survey": gl.Survey(weights="z"), "weights": "z"}, "cannot go with a survey"),
        ({"survey": gl.Survey(weights="z"), "freq": "n"}, "cannot go with a survey"),
        ({"survey": gl.Survey(subset="z > 9")}, "No row has a weight"),
        ({"weights": "x"}, "negative"),
        ({"weights": "zz"}, "zz"),
        ({"weights": [1, 2]}, "name of a column"),
    ],
)
def test_wrong_weights_are_refused(frame, options, words):
    with pytest.raises(gl.GlmliteError, match=words):
        gl.table1(frame, "e", **options)


def imputed_schools():
    sets = [data("schools_design") for _ in range(5)]
    for frame, (_, drawn) in zip(sets, data("schools_drawn").groupby("imputation"), strict=True):
        frame.loc[drawn["row"], ["ell", "band"]] = drawn[["ell", "band"]].to_numpy()
    return gl.Imputed(sets)


@pytest.mark.parametrize(
    ("key", "by", "column", "options", "rule"),
    [
        ("welch", "awards", "ell", {}, "D1"),
        ("pearson", "awards", "band", {}, "D2"),
        ("ranks", "awards", "ell", {"median": True}, "D2"),
        ("means", "stype", "ell", {"survey": survey("size")}, "D1"),
        ("rao_scott", "stype", "band", {"survey": survey("size")}, "D2"),
    ],
)
def test_pooled_tests_agree_with_r(key, by, column, options, rule):
    found, text = compared(imputed_schools(), by, column, **options)
    agree(found["p_value"], R["imputed"][key])
    assert f"pooled by {rule}" in text


def test_figures_are_averaged_over_imputed_sets():
    sets, options = imputed_schools(), {"weights": "pw", "smd": True, "median": ["meals"]}
    columns, figures = ["ell", "meals", "stype"], ["estimate", "smd"]
    each = [gl.table1(own, "band", columns, **options).to_frame()[figures] for own in sets]
    table = gl.table1(sets, "band", columns, **options)
    agree(table.to_frame()[figures], np.mean(each, axis=0))
    assert "mean of those in 5 imputed data sets" in notes(table)
    complete = compared(data("schools_design"), "awards", "meals")[0]
    assert compared(sets, "awards", "meals")[0]["p_value"] == complete["p_value"]


def test_a_level_in_only_one_imputed_set():
    sets = [pd.DataFrame({"g": list(values), "arm": [0, 1] * 3}) for values in ("aabbbb", "aabbbc")]
    table = gl.table1(gl.Imputed(sets), "arm", tests=True, smd=True)
    agree(table.to_frame().query("group == 'Overall' & measure == 'n'")["estimate"], [2, 3.5, 0.5])


def test_the_report_has_the_weighted_and_pooled_figures():
    sets = imputed_schools()
    fit = gl.glm("awards ~ ell", sets, survey=survey("size"))
    table = gl.report(fit)["Table 1. Characteristics of the sample"]
    agree(table.to_frame()["estimate"][0], R["imputed"]["mean"])
    assert rows(table) == rows(gl.table1(sets, "awards", ["ell"], survey=survey("size")))
