"""Curves, the log-rank test and rates: small cases worked by hand, properties, and bad input."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.analysis.catalogue import close, words
from tests.models.test_cox import LUNG, in_two
from tests.support import printed

FORMULA = "Surv(time, died) ~ sex"
FUNCTIONS = [gl.kaplan_meier, gl.cumulative_incidence, gl.log_rank, gl.rates]
each_function = pytest.mark.parametrize("function", FUNCTIONS)
# Doll and Hill's British doctors, in Breslow and Day (1987): coronary deaths by smoking and age.
DOCTORS = pd.DataFrame(
    {
        "smoker": np.repeat([1, 0], 5),
        "age": np.tile([35, 45, 55, 65, 75], 2),
        "deaths": [32, 104, 206, 186, 102, 2, 12, 28, 28, 31],
        "years": [52407, 43248, 28612, 12663, 5317, 18790, 10673, 5710, 2585, 1462],
    }
)


def rows(table, measure):
    return table.to_frame().query("measure == @measure")


def numbers(table):
    return table.to_frame().select_dtypes("number").drop(columns=["n", "level"], errors="ignore")


def people(times, status, **more):
    return pd.DataFrame({"t": times, "d": status, **more})


def test_a_curve_by_hand():
    """The one censored at 2 is still at risk of the event at 2."""
    table = gl.kaplan_meier(
        "Surv(t, d) ~ 1", people([1, 2, 2, 4, 5], [1, 1, 0, 1, 0]), times=[0, 2, 5]
    )
    close(rows(table, "survival")[["estimate", "at_risk"]], [[1, 5], [0.6, 4], [0.3, 1]])
    close(rows(table, "survival")["std_error"][1], 0.6 * np.sqrt(1 / 20 + 1 / 12))
    close(rows(table, "median")["estimate"], 4)
    close(rows(table, "restricted_mean")["estimate"], 1 + 0.8 + 2 * 0.6 + 0.3)
    assert "NR: not reached" in words(table)


@pytest.mark.parametrize("weights", [None, "w"])
def test_without_censoring_the_summaries_are_the_plain_ones(weights):
    frame = people([0, 3, 5, 12], 1, w=0.1)
    table = gl.kaplan_meier("Surv(t, d) ~ 1", frame, times=[0, 20], weights=weights)
    close(rows(table, "survival")["estimate"], [0.75, 0])
    close(rows(table, "median")["estimate"], 4)
    mean = rows(table, "restricted_mean")
    close([*mean["estimate"], *mean["std_error"]], [5, frame["t"].std(ddof=0) / 2])


@pytest.mark.parametrize("function", FUNCTIONS[:2])
def test_no_time_beyond_follow_up(function):
    table = function(FORMULA, LUNG, times=[965, 1000])
    late = table.to_frame().query("time == 1000")
    assert late["estimate"].isna().tolist() == (late["level"] == 2).tolist()
    assert table.to_frame().query("time == 965")["estimate"].notna().all()
    assert "Beyond follow-up" in words(table)


def test_the_default_mean_goes_as_far_as_every_group():
    assert rows(gl.kaplan_meier(FORMULA, LUNG), "restricted_mean")["time"].tolist() == [800, 800]


def test_one_cause_has_the_risk_of_kaplan_and_meier():
    risk = rows(gl.cumulative_incidence(FORMULA, LUNG), "risk")["estimate"]
    close(risk, 1 - rows(gl.kaplan_meier(FORMULA, LUNG), "survival")["estimate"])


@pytest.mark.parametrize("function", [gl.kaplan_meier, gl.log_rank, gl.rates])
def test_a_row_split_in_time_changes_nothing(function):
    split = function("Surv(start, time, died) ~ sex", in_two(LUNG))
    close(numbers(split), numbers(function(FORMULA, LUNG)))


@each_function
def test_freq_equals_repeated_rows_and_the_frame_is_left_alone(function):
    frame = LUNG.assign(n=LUNG["n"] - 1)
    before, repeated = frame.copy(), frame.loc[frame.index.repeat(frame["n"])]
    pd.testing.assert_frame_equal(
        function(FORMULA, frame, freq="n").to_frame(), function(FORMULA, repeated).to_frame()
    )
    pd.testing.assert_frame_equal(frame, before)


@each_function
def test_the_coding_of_the_columns_does_not_matter(function):
    expected = numbers(function(FORMULA, LUNG))
    for columns in (
        {"time": pd.to_timedelta(LUNG["time"], "D"), "died": LUNG["died"] == 1},
        {"time": LUNG["time"] * (1 + 1e-14 * LUNG["id"]), "died": LUNG["status"].astype("Int8")},
        {"died": LUNG["died"].map({0: "alive", 1: "dead"})},
        {"sex": pd.Categorical(LUNG["sex"], [0, 1, 2])},
    ):
        close(numbers(function(FORMULA, LUNG.assign(**columns))), expected)


@each_function
def test_levels_reference_labels_and_missing_rows(function):
    frame = LUNG.assign(sex=LUNG["sex"].mask(LUNG["id"] < 2))
    ordered = function(FORMULA, frame, levels={"sex": [2, 1]}, labels={"sex": "Gender"})
    assert ordered.to_frame()["level"][0] == 2
    assert "Gender" in words(ordered)
    assert "2 rows of 228 were left out for missing values (sex: 2)" in words(ordered)
    for reference in ("last", {"sex": 2}):
        found = function(FORMULA, frame, reference=reference)
        close(*(np.sort(numbers(table), axis=0) for table in (found, ordered)))


def test_competing_events_and_empty_risk_sets_are_told():
    with pytest.warns(gl.DataWarning, match="overstates the risk. Use cumulative_incidence"):
        gl.kaplan_meier("Surv(time, died * (1 + old)) ~ 1", LUNG, event=1)
    for function in FUNCTIONS[:2]:
        with pytest.warns(gl.DataWarning, match="ignores those who entered later"):
            function("Surv(s, t, d) ~ 1", people([1, 5, 6], [1, 1, 0], s=[0, 2, 2]))
    late = gl.cumulative_incidence("Surv(start, time, died) ~ sex", in_two(LUNG))
    assert rows(late, "gray").empty
    assert "no Gray's test" in words(late)


def test_a_group_that_is_never_at_risk_costs_no_df():
    frame = pd.concat([LUNG, LUNG[:1].assign(time=1, died=0, sex=3)])
    close(*(rows(gl.log_rank(FORMULA, f), "log_rank")[["statistic", "df"]] for f in (frame, LUNG)))
    gray = (rows(gl.cumulative_incidence(FORMULA, f), "gray") for f in (frame, LUNG))
    close(*(test[["statistic", "df"]] for test in gray))
    close(rows(gl.kaplan_meier(FORMULA, frame, times=1), "survival")["estimate"], 1)


def test_the_british_doctors():
    table = gl.rates("deaths ~ smoker + strata(age)", DOCTORS, time="years")
    printed(rows(table, "rate_ratio")["ratio"], "1.72")
    printed(rows(table, "mh_rate_ratio")[["ratio", "ratio_low", "ratio_high"]], "1.42 1.15 1.76")


def test_a_group_standardised_to_itself_keeps_its_rate():
    frame = DOCTORS.assign(old=DOCTORS["age"] > 60)
    own = frame.query("smoker == 1").groupby(["age", "old"])["years"].sum()
    table = gl.rates("deaths ~ smoker", frame, time="years", strata=["age", "old"], standard=own)
    close(rows(table, "standardized_rate")["estimate"].iloc[1], 1000 * 630 / 142247)


def test_a_group_without_events_has_an_upper_limit():
    frame = pd.DataFrame({"g": [0, 1], "d": [4, 0], "t": [10, 10]})
    table = gl.rates("d ~ g", frame, time="t", per=10)
    close(
        rows(table, "rate").iloc[1][["estimate", "ci_low", "ci_high"]].tolist(),
        [0, 0, -np.log(0.025)],
    )
    close(rows(table, "rate_ratio")[["ratio", "ratio_high", "p_value"]], [[0, 40**0.25 - 1, 1 / 8]])


def test_a_stratum_without_person_time_gives_no_standardised_rate():
    standard = dict.fromkeys(DOCTORS["age"], 1)
    table = gl.rates("deaths ~ smoker", DOCTORS[1:], time="years", strata="age", standard=standard)
    assert rows(table, "standardized_rate")["estimate"].isna().tolist() == [False, True]
    assert "Merge strata" in words(table)


def test_a_status_of_1_and_2_is_not_quietly_a_count():
    with pytest.warns(gl.DataWarning, match="read as a count"):
        gl.rates("status ~ sex", LUNG, time="time")
    close(
        numbers(gl.rates("status ~ sex", LUNG, time="time", event=2)),
        numbers(gl.rates(FORMULA, LUNG)),
    )


SHARED_REFUSALS = {
    r"time is negative.*index 4": (FORMULA, {"time": LUNG["time"].mask(LUNG["id"] == 4, -1)}, {}),
    r"before the start time.*index 2": (
        "Surv(s, time, died) ~ sex",
        {"s": 2000 * (LUNG["id"] == 2)},
        {},
    ),
    "There are no events": (FORMULA, {"died": 0}, {}),
    "No rows are left": (FORMULA, {"sex": np.nan}, {}),
    r"Surv\(time, status\) ~": ("died ~ sex", {}, {}),
    r"228 groups.*cut\(id": ("Surv(time, died) ~ id", {}, {}),
    "Did you mean 'sex'": ("Surv(time, died) ~ sexx", {}, {}),
    "offset|person-time once": (f"{FORMULA} + offset(age)", {}, {}),
    "makes no groups": (FORMULA, {}, {"reference": {"age": 60}}),
    "alpha must be": (FORMULA, {}, {"alpha": 95}),
    "not a whole number": (FORMULA, {"n": 0.5}, {"freq": "n"}),
}


@each_function
def test_the_cause_is_named(function):
    for cause, (formula, columns, options) in SHARED_REFUSALS.items():
        with pytest.raises(gl.GlmliteError, match=cause):
            function(formula, LUNG.assign(**columns), **options)


BY_AGE = {"time": "time", "strata": "old"}
REFUSALS = {
    "has 3 values.*event=": (gl.kaplan_meier, "Surv(time, died * (1 + old)) ~ sex", {}),
    "ci='logit' is not available": (gl.kaplan_meier, FORMULA, {"ci": "logit"}),
    "takes times from 0": (gl.cumulative_incidence, FORMULA, {"times": [-1]}),
    "there is only one": (gl.log_rank, "Surv(time, died) ~ 1", {}),
    "never at risk together": (gl.log_rank, FORMULA, {"strata": "sex"}),
    "rho must be": (gl.log_rank, FORMULA, {"rho": -1}),
    "per must be": (gl.rates, FORMULA, {"per": 0}),
    "person-time once": (gl.rates, FORMULA, {"time": "time"}),
    "not a count": (gl.rates, "I(died / 2) ~ sex", {"time": "time"}),
    "Events have no person-time": (gl.rates, "died ~ sex", {"time": "old"}),
    "Give both": (gl.rates, FORMULA, {"standard": {0: 1}}),
    "'old = 1' is in only one": (gl.rates, "died ~ sex", BY_AGE | {"standard": {0: 1}}),
    "standard names 2": (gl.rates, "died ~ sex", BY_AGE | {"standard": {0: 1, 1: 1, 2: 1}}),
    "has -1 for 0": (gl.rates, "died ~ sex", BY_AGE | {"standard": {0: -1, 1: 1}}),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_each_has_its_own_refusals(cause):
    function, formula, options = REFUSALS[cause]
    with pytest.raises(gl.GlmliteError, match=cause):
        function(formula, LUNG, **options)
