"""`crosstab`: its layouts, its zero cells, its other forms of data, and what it refuses."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import glmlite as gl
from tests.analysis.catalogue import SURVEY, close, measures, numbers, study, words
from tests.contract.sanity import check_numbers, check_refusal, check_text
from tests.support import agree, data, printed

LIMITS = ["ci_low", "ci_high"]
Z = stats.norm.ppf(0.975)


def counted(*strata):
    """Each stratum is a, b, c and d."""
    rows = itertools.product(range(len(strata)), [1, 0], [1, 0])
    return pd.DataFrame(rows, columns=["s", "x", "y"]).assign(n=np.ravel(strata))


def of_cells(*strata, **options):
    by = "s" if len(strata) > 1 else None
    return gl.crosstab("y ~ x", counted(*strata), freq="n", strata=by, **options)


def test_an_outbreak_has_a_line_for_each_food_on_its_own_rows():
    supper = data("oswego")
    table = gl.crosstab("ill ~ . - id - age - sex", supper, event="Y")
    assert len(table.rows) == 14
    assert "vanilla.ice.cream 43/54 (79.6) 3/21 (14.3) 5.57 (1.94-16.03)" in words(table)
    assert "milk and fruit.salad: an expected count is under 5, so p is Fisher's" in words(table)
    assert "mashed.potato: 1 row of 75 left out" in words(table)
    for food, rows in table.to_frame().groupby("variable"):
        assert rows.query("measure == 'risk'")["n"].sum() == supper[food].count()


def test_a_line_of_an_adjusted_table_has_mantel_and_haenszels_ratios():
    table = gl.crosstab("low ~ smoke + race", data("birthwt"), strata="ui")
    found = table.to_frame().query("measure == 'mh_odds_ratio'")
    assert "smoke: 1 vs 0 30/74 (40.5) 29/115 (25.2)" in words(table)
    assert "race, vs 1" in words(table)
    for row in found.itertuples():
        assert f"{row.ratio:.2f} ({row.ratio_low:.2f}-{row.ratio_high:.2f})" in words(table)


def test_each_stratum_is_a_table_of_its_own():
    frame = study()
    found = gl.crosstab("y ~ g + strata(e)", frame, reference={"g": "b"}).to_frame()
    for level, rows in frame.groupby("e"):
        own = found[found["stratum"] == level]
        alone = gl.crosstab("y ~ g", rows, reference={"g": "b"}).to_frame()[: len(own)]
        close(own[["estimate", *LIMITS, "n"]], alone[["estimate", *LIMITS, "n"]])
        assert set(own["reference"]) == {"", "b"}


def test_counts_in_any_form_are_the_people():
    frame = study()
    cells = frame.groupby(["g", "e", "y"], observed=True).size().rename("k").reset_index()
    wide = frame.groupby(["g", "e"], observed=True)["y"].agg(ill="sum", all="size").reset_index()
    expected = numbers(gl.crosstab("y ~ g", frame, strata="e"))
    close(numbers(gl.crosstab("y ~ g", cells, strata="e", freq="k")), expected)
    close(numbers(gl.crosstab("cbind(ill, all - ill) ~ g", wide, strata="e")), expected)


def test_ranges_and_labels_are_a_readers():
    table = gl.crosstab("y ~ cut(z, [2, 4])", study(), labels={"z": "Dose", "y": "Ill"})
    assert table.title == "Ill by Dose"
    assert "Dose = 2 to <4" in words(table)
    assert "Event: Ill = 1." in table.footnotes
    assert "2-<4" in set(table.to_frame()["level"])


@pytest.mark.parametrize(
    ("cells", "limits"),
    [
        ((56, 14, 48, 32), "0.0524 0.3339"),
        ((5, 51, 0, 29), "-0.0381 0.1926"),
        ((10, 0, 0, 20), "0.6791 1.0000"),
    ],
)
def test_the_examples_of_newcombe_1998(cells, limits):
    printed(measures(of_cells(cells, ci="exact")).loc["risk_difference", LIMITS], limits)


def test_a_mid_p_risk_counts_half_of_what_was_seen():
    for row in measures(of_cells((3, 17, 5, 2), ci="mid-p")).loc["risk"].itertuples():
        low, high = stats.binom(row.n, row.ci_low), stats.binom(row.n, row.ci_high)
        agree(low.sf(row.events) + low.pmf(row.events) / 2, 0.025)
        agree(high.cdf(row.events) - high.pmf(row.events) / 2, 0.025)


def test_a_zero_cell_is_told_and_not_filled():
    table = of_cells((16, 7, 0, 8))
    ratios = measures(table).loc[["risk_ratio", "odds_ratio"]]
    assert np.isinf(ratios[["ratio", "ratio_high"]]).all(axis=None)
    assert ratios["ratio_low"].between(1, 5).all()
    assert "A cell is 0, and nothing was added" in words(table)
    assert "an odds ratio has its exact interval" in words(table)
    assert "A cell is 0" not in words(of_cells((16, 7, 1, 8)))


def test_a_stratum_in_which_everyone_is_ill_has_score_limits():
    found = of_cells((5, 0, 7, 0), (3, 3, 2, 4)).to_frame().query("stratum == 0")
    ratio = found.set_index("measure").loc["risk_ratio"]
    agree(ratio[["ratio_low", "ratio_high"]], [5 / (5 + Z**2), (7 + Z**2) / 7])


@pytest.mark.parametrize("ci", ["wald", "exact", "mid-p"])
def test_every_pattern_of_zeros_gives_sane_numbers(ci):
    table = of_cells(*np.multiply([*itertools.product([0, 1], repeat=4)], [2, 3, 1, 4]), ci=ci)
    check_numbers(frame := table.to_frame())
    check_text(" ".join(table.footnotes))
    estimated = frame[frame["estimate"].notna()]
    assert estimated[LIMITS].notna().all(axis=None)


def test_strata_that_never_compare_the_levels_give_no_estimate():
    table = of_cells((3, 4, 0, 0), (0, 0, 2, 5))
    found = measures(table).loc[["mh_odds_ratio", "mh_risk_ratio", "mh_chi_square"]]
    assert found[["estimate", "p_value"]].isna().all(axis=None)
    assert "Mantel-Haenszel odds ratio Not estimable" in words(table)


def test_exact_limits_of_a_huge_table_are_near_walds():
    cells = (8e6, 12e6, 4e6, 16e6)
    wald, exact = (measures(of_cells(cells, ci=ci)).loc["odds_ratio"] for ci in ("wald", "exact"))
    agree(exact[["estimate", *LIMITS]], wald[["estimate", *LIMITS]])


def test_thousands_of_pairs_are_a_binomial():
    exposed = np.repeat([[1, 0], [0, 1], [1, 1]], [1600, 1400, 500], axis=0).ravel()
    pairs = pd.DataFrame({"x": exposed, "y": [1, 0] * 3500, "pair": np.arange(7000) // 2})
    table, test = (
        gl.crosstab("y ~ x", pairs, strata="pair", ci="exact"),
        stats.binomtest(1600, 3000),
    )
    found, shares = measures(table), np.array([1600 / 3000, *test.proportion_ci()])
    agree(found.loc["conditional_odds_ratio", ["estimate", *LIMITS]], np.log(shares / (1 - shares)))
    agree(found.loc["mcnemar_exact", "p_value"], test.pvalue)
    agree(found.loc["mcnemar", "statistic"], 200**2 / 3000)
    assert set(found["stratum"]) == {""}
    assert "only the adjusted odds ratio and tests have a meaning" in words(table)


def test_an_exposure_that_everyone_had_does_not_stop_the_others():
    table = gl.crosstab("y ~ e + water", study().assign(water=1))
    assert "water: only one level has any rows." in table.footnotes
    assert table.to_frame().query("variable == 'water'")["measure"].tolist() == ["risk"]


def test_several_categories_get_percentages_and_tests():
    frame = study()
    found = gl.crosstab("grade ~ e", frame).to_frame()
    shares = pd.crosstab(frame["e"], frame["grade"], normalize="index")
    agree(found.query("measure == 'risk'")["estimate"], shares.to_numpy())
    assert set(found["measure"]) == {"risk", "chi_square", "fisher"}


def test_replicate_weights_are_a_design_too():
    frame = study()
    left_out = {f"r{k}": frame["w"] * (frame["set"] != k) * 40 / 39 for k in range(40)}
    survey = gl.Survey(weights="w", replicates=list(left_out), replication="jackknife")
    found = measures(gl.crosstab("y ~ 1", frame.assign(**left_out), survey=survey)).loc["risk"]
    risk, *others = (np.average(frame["y"], weights=w) for w in [frame["w"], *left_out.values()])
    agree(found[["estimate", "std_error"]], [risk, np.sqrt(39 * np.mean((others - risk) ** 2))])


def test_a_level_within_one_psu_has_no_interval():
    table = gl.crosstab("y ~ I(set == 3)", study(), survey=SURVEY)
    assert table.to_frame().query("level == True")["ci_low"].isna().all()
    assert "too few PSUs" in words(table)


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("y ~ x", {}, "Group the values"),
        ("y ~ I(set + 50 * e)", {}, "quantiles"),
        ("x ~ e", {}, "Group them"),
        ("grade ~ e", {"event": 2}, r"I\(grade == 2\)"),
        ("Surv(z, y) ~ e", {}, "rates"),
        ("y ~ e + offset(z)", {}, "offset"),
        ("y ~ e", {"ci": "profile"}, "mid-p"),
        ("y ~ e", {"reference": {"g": "a"}}, "no exposure"),
        ("y ~ e", {"strata": "gg"}, "strata"),
        ("y ~ e", {"strata": "e"}, "both an exposure and"),
        ("y ~ e", {"strata": "y"}, "both the outcome and"),
        ("y ~ 1", {"strata": "g"}, "no exposure"),
        ("y ~ e", {"freq": "w"}, "whole"),
        ("y ~ e", {"survey": SURVEY, "strata": "g"}, "Adjust with glm"),
        ("y ~ e", {"survey": SURVEY, "ci": "exact"}, "Leave it out"),
        ("y ~ e", {"data": gl.Imputed([study(), study().assign(x=0.5)])}, "pooling"),
    ],
)
def test_refusals(formula, options, cause):
    with pytest.raises(gl.GlmliteError, match=cause) as caught:
        gl.crosstab(formula, **{"data": study()} | options)
    check_refusal(caught.value)
