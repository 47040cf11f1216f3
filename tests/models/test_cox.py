"""The Cox model's own properties, its risks, and its bad inputs."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import glmlite as gl
from tests.analysis.catalogue import close, words
from tests.support import data

LUNG = data("lung").assign(
    died=lambda f: f["status"] - 1,
    id=range(228),
    n=lambda f: 1 + f.index % 3,
    old=lambda f: 1 * (f["age"] > 65),
)
FORMULA = "Surv(time, died) ~ age + sex"
MGUS = data("mgus2")


def same(first, second):
    close([*first.params, *first.bse, first.llf], [*second.params, *second.bse, second.llf])


def in_two(frame):
    """Each row split at a point of its own; and for some, at a time of others' events."""
    middle = np.where(frame["time"] > 200, 163, frame["time"] / 3)
    return pd.concat([frame.assign(start=0, time=middle, died=0), frame.assign(start=middle)])


@pytest.mark.parametrize(
    "options", [{}, {"ties": "breslow"}, {"method": "firth"}, {"cluster": "id"}]
)
def test_a_row_split_in_time_changes_nothing(options):
    whole = gl.cox(f"{FORMULA} + strata(old)", LUNG, **options)
    split = gl.cox("Surv(start, time, died) ~ age + sex", in_two(LUNG), strata="old", **options)
    same(whole, split)
    close(*(fit.predict(LUNG, times=[100, 400]) for fit in (whole, split)))
    close(*(gl.auc(fit).to_frame()["estimate"] for fit in (whole, split)))
    close(*(gl.proportional_hazards(fit).to_frame()["statistic"] for fit in (whole, split)))
    tables = [gl.standardize(fit, "sex", data=LUNG, times=365).to_frame() for fit in (whole, split)]
    close(*(table[["estimate", "std_error"]] for table in tables))
    with pytest.raises(gl.ModelError, match="a row for each person"):
        gl.standardize(split, "sex", times=365)


@pytest.mark.parametrize(
    "options", [{}, {"method": "firth"}, {"vcov": "HC1"}, {"kind": "subdistribution", "event": 1}]
)
def test_freq_equals_repeated_rows(options):
    frame = LUNG.assign(died=LUNG["died"] * (1 + LUNG["old"] * ("kind" in options)))
    fits = [gl.cox(FORMULA, frame, freq="n", **options)]
    fits += [gl.cox(FORMULA, frame.loc[frame.index.repeat(frame["n"])], **options)]
    same(*fits)
    for analysis in (
        gl.auc,
        gl.calibration,
        lambda fit, times: gl.standardize(fit, "sex", times=times),
    ):
        close(*(analysis(fit, times=[365]).to_frame()[["estimate", "std_error"]] for fit in fits))


@pytest.mark.parametrize("method", ["irls", "firth"])
def test_one_event_in_each_stratum_is_conditional_regression(method):
    women = data("infert").assign(time=1)
    cox = gl.cox(
        "Surv(time, case) ~ spontaneous + induced",
        women,
        strata="stratum",
        ties="breslow",
        method=method,
    )
    same(
        cox, gl.conditional("case ~ spontaneous + induced", women, strata="stratum", method=method)
    )


@pytest.mark.parametrize(
    "terms", ["", " + C(id % 3) + strata(old) + offset(age / 100)", " + I(id == 7)"]
)
def test_the_pilot_of_a_large_fit_changes_nothing(terms):
    """Every 16th row is the pilot, and it misses the last term. Factors are then in cells."""
    frame, copies = LUNG[:224].assign(n=220), np.tile(np.arange(224), 220)
    large, small = (
        gl.cox(FORMULA + terms, frame.iloc[copies]),
        gl.cox(FORMULA + terms, frame, freq="n"),
    )
    same(large, small)
    close(*(fit.predict(LUNG[:9], interval=True, times=300) for fit in (large, small)))
    close(large.null_deviance, small.null_deviance)
    close(large.residuals("score")[:224], small.residuals("score"))


@pytest.mark.parametrize("term", ["I(time > 50)", "log(time)"])
def test_a_function_of_time_alone_is_not_estimated(term):
    """Everyone in a risk set has the same value of it, so its information is exactly 0."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(rng.integers(1, [100, 3, 9], (5000, 3)), columns=["time", "status", "x"])
    formula = "Surv(time - 1, time, status) ~ x"
    with pytest.warns(gl.ConvergenceWarning, match="flat"):
        fit = gl.cox(f"{formula} + {term}", frame)
    rest = gl.cox(formula, frame)
    assert np.isnan(fit.params.iloc[1])
    close([fit.params["x"], fit.bse["x"]], [*rest.params, *rest.bse])


def partial_likelihood(frame, b, efron):
    """The value and the information, from the definition."""
    x, value, information = frame[["age", "sex"]].to_numpy(float), 0, 0
    for time in frame.loc[frame["died"] == 1, "time"].unique():
        dying = ((frame["time"] == time) & (frame["died"] == 1)).to_numpy()
        value += (x[dying] @ b).sum()
        for k in range(dying.sum()):
            risk = np.exp(x @ b) * (
                (frame["time"] >= time).to_numpy() - efron * dying * k / dying.sum()
            )
            value -= np.log(risk.sum())
            information += np.cov(x.T, aweights=risk, bias=True)
    return value, information


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_firth_maximises_the_penalised_likelihood(ties):
    frame = LUNG[:30].assign(
        time=lambda f: f["time"] // 100, died=lambda f: f["died"] * (f["sex"] == 1)
    )

    def loss(b):
        value, information = partial_likelihood(frame, b, ties == "efron")
        return -value - np.linalg.slogdet(information)[1] / 2

    best = optimize.minimize(loss, [0, -2], method="Nelder-Mead", tol=1e-10).x
    close(gl.cox(FORMULA, frame, ties=ties, method="firth").params, best)


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("reference", ["a", "none"])
def test_a_monotone_likelihood_is_named(reference, split):
    frame = LUNG.assign(g=np.where((LUNG["died"] == 0) & (LUNG["id"] % 2 == 0), "none", "a"))
    formula, rows = (
        ("Surv(start, time, died)", in_two(frame)) if split else ("Surv(time, died)", frame)
    )
    with pytest.warns(gl.SeparationWarning, match="monotone.*no events where g = 'none'.*firth"):
        fit = gl.cox(f"{formula} ~ age + g", rows, reference={"g": reference})
    rest = gl.cox("Surv(time, died) ~ age", frame.query("g == 'a'"))
    assert fit.params.iloc[1] == (np.inf if reference == "none" else -np.inf)
    close([fit.params["age"], fit.bse["age"], fit.llf], [*rest.params, *rest.bse, rest.llf])
    assert np.isfinite(fit.conf_int(method="profile").iloc[1]).sum() == 1
    assert "Not estimable" in words(gl.report(fit))
    with pytest.raises(gl.ModelError, match="monotone"):
        fit.predict(times=[100])


def test_a_predictor_that_orders_the_events_is_separation():
    frame = pd.DataFrame({"time": range(1, 41), "died": 1, "x": np.arange(40) ** 1.5})
    with pytest.warns(gl.SeparationWarning, match="by x"):
        assert gl.cox("Surv(time, died) ~ x", frame).params["x"] == -np.inf


def test_standardised_risks_are_means_of_predictions():
    fit = gl.cox(f"{FORMULA} + strata(old)", LUNG)
    table = gl.standardize(fit, "sex", times=[180, 365]).to_frame().query("measure == 'risk'")
    risks = [fit.predict(LUNG.assign(sex=sex), times=[180, 365]).mean() for sex in (1, 2)]
    close(table["estimate"], np.ravel(risks, "F"))
    one = gl.standardize(fit, "sex", data=LUNG[:1], times=[365]).to_frame()
    close(one["std_error"][0], fit.predict(LUNG[:1], interval=True, times=365)["std_error"])


def test_the_baseline_is_the_cumulative_hazard_where_the_predictors_are_0():
    """Breslow's: the sum over deaths of 1 / the total exp(x'b) at risk."""
    fit = gl.cox(FORMULA, LUNG, ties="breslow")
    relative = np.exp(LUNG[["age", "sex"]] @ fit.params)
    deaths = LUNG.query("died == 1 and time <= 365")["time"]
    zero = pd.DataFrame({"age": [0], "sex": [0]})
    hazard, survival = (
        fit.predict(zero, k, True, times=365) for k in ("cumulative_hazard", "survival")
    )
    close(hazard["estimate"], sum(1 / relative[LUNG["time"] >= time].sum() for time in deaths))
    close(hazard["ci_high"], -np.log(survival["ci_low"]))
    close(hazard["std_error"], survival["std_error"] / survival["estimate"])


def test_clusters_reach_the_error_of_the_baseline():
    """Counting everyone three times within a cluster adds no information."""
    fits = [
        gl.cox(FORMULA, rows, cluster="id", ties="breslow")
        for rows in (LUNG, pd.concat([LUNG] * 3))
    ]
    plain = gl.cox(FORMULA, LUNG, ties="breslow")
    once, thrice, modelled = (
        gl.standardize(fit, "sex", times=365).to_frame()["std_error"] for fit in (*fits, plain)
    )
    close(once, thrice)
    np.testing.assert_allclose(once, modelled, rtol=0.1)
    with pytest.warns(gl.DataWarning, match="not in the baseline"):
        fits[0].predict(times=365, interval=True)


def test_checks_at_a_time_are_those_of_a_binary_outcome_if_no_one_is_censored():
    frame = LUNG.assign(died=1, early=1 * (LUNG["time"] <= 300))
    fit = gl.cox(FORMULA, frame)
    risk = fit.predict(times=300)[300]
    binary = gl.glm("early ~ logit", frame.assign(logit=np.log(risk / (1 - risk))))
    close(
        *(t.to_frame()[["estimate", "std_error"]] for t in (gl.auc(fit, times=300), gl.auc(binary)))
    )
    found = gl.calibration(fit, times=300).to_frame().set_index("measure")["estimate"]
    close(
        [found["brier"], found["slope"]],
        [((frame["early"] - risk) ** 2).mean(), binary.params["logit"]],
    )


def test_observed_risk_in_a_group_is_kaplan_and_meiers():
    fit = gl.cox("Surv(time, died) ~ C(k)", frame := LUNG.assign(k=LUNG["id"] % 3))
    groups = gl.calibration(fit, times=365, groups=3).to_frame().query("measure == 'group'")
    expected = []
    for _, rows in frame.groupby("k"):
        deaths = rows.query("died == 1 and time <= 365")["time"].value_counts()
        expected.append(1 - np.prod([1 - d / (rows["time"] >= t).sum() for t, d in deaths.items()]))
    close(np.sort(groups["estimate"]), np.sort(expected))


def test_a_curve_that_ends_early_is_no_scale_for_time():
    """By age, the youngest patient dies while no one else is at risk."""
    fit = gl.cox("Surv(age, age + time / 365.25, died) ~ sex", LUNG)
    assert 'Use transform="rank"' in words(gl.proportional_hazards(fit))


def test_the_hazard_of_one_cause_gives_no_risk():
    fit = gl.cox("Surv(etime, event) ~ age + sex", MGUS, event=1)
    for risk in (
        fit.predict,
        lambda times: gl.standardize(fit, "sex", times=times),
        lambda times: gl.auc(fit, times=times),
    ):
        with pytest.raises(gl.ModelError, match=r"other events compete.*subdistribution"):
            risk(times=[120])
    assert "were censored then" in words(gl.regression_table(fit))


def test_no_time_beyond_follow_up():
    fit = gl.cox(f"{FORMULA} + strata(old)", LUNG)
    ends = LUNG.groupby("old")["time"].transform("max")
    with pytest.warns(gl.DataWarning, match="beyond the follow-up"):
        found = fit.predict(times=[0, ends.min() + 1])
    assert (found[0] == 0).all()
    assert found.iloc[:, 1].isna().tolist() == (ends == ends.min()).tolist()
    with pytest.raises(gl.ModelError, match="beyond follow-up"):
        gl.standardize(fit, "sex", times=[5000])


def test_a_saved_model_predicts_risks(tmp_path):
    fit = gl.cox(f"{FORMULA} + offset(age / 100) + strata(old)", LUNG)
    fit.save(tmp_path / "cox.json")
    loaded = gl.load(tmp_path / "cox.json")
    close(*(each.predict(LUNG, interval=True, times=[99, 400]) for each in (fit, loaded)))
    assert str(gl.standardize(loaded, "sex", values=[1, 2], data=LUNG, times=365)) == str(
        gl.standardize(fit, "sex", data=LUNG, times=365)
    )
    assert str(gl.auc(loaded, LUNG)) == str(gl.auc(fit, LUNG))


def test_the_table_has_events_and_person_time():
    table = gl.regression_table(gl.cox("Surv(time, died) ~ C(sex) + age", LUNG), crude=True)
    rows = table.to_frame().query("variable == 'sex' and level != '' and model == 'Adjusted'")
    close(rows[["events", "person_time"]], LUNG.groupby("sex")[["died", "time"]].sum())
    assert "HR (95% CI)" in str(table)


def test_times_that_differ_by_rounding_are_tied_and_durations_are_days():
    fit = gl.cox(FORMULA, LUNG)
    same(fit, gl.cox(FORMULA, LUNG.assign(time=LUNG["time"] * (1 + 1e-14 * LUNG["id"]))))
    stays = gl.cox(FORMULA, LUNG.assign(time=pd.to_timedelta(LUNG["time"], "D")))
    close(stays.predict(times=[pd.Timedelta(weeks=10)]), fit.predict(times=[70]))


def test_rows_of_no_length_are_counted():
    frame = LUNG.assign(start=LUNG["time"].where(LUNG["id"] < 3, 0))
    fit = gl.cox("Surv(start, time, died) ~ age + sex", frame)
    same(fit, gl.cox(FORMULA, LUNG[3:]))
    assert any("3 " in note and "no length" in note for note in fit.notes)


def test_a_stratum_without_events_is_told():
    with pytest.warns(gl.DataWarning, match="no events in the stratum 'site = b'"):
        fit = gl.cox(
            FORMULA,
            LUNG.assign(site=np.where((LUNG["died"] == 0) & (LUNG["id"] < 99), "b", "a")),
            strata="site",
        )
    same(fit, gl.cox(FORMULA, LUNG.query("died == 1 or id >= 99")))


REFUSALS = {
    r"time is negative.*\(-1\) in 1 row, first at index 4": (
        FORMULA,
        {"time": LUNG["time"].mask(LUNG["id"] == 4, -1)},
        {},
    ),
    r"stop time time is before the start time start.*index 2": (
        "Surv(start, time, died) ~ age",
        {"start": 2000 * (LUNG["id"] == 2)},
        {},
    ),
    "has 3 values: 0, 1, 2. Name the one": (FORMULA, {"died": LUNG["id"] % 3}, {}),
    "There are no events": (FORMULA, {"died": 0}, {}),
    "no events: died is 'alive'": (FORMULA, {"died": "alive"}, {}),
    "The time comes first": ("Surv(died, time) ~ age", {}, {}),
    "Surv.. takes a time and a status": ("Surv(time) ~ age", {}, {}),
    "needs a time and a status": ("died ~ age", {}, {}),
    "kaplan_meier": ("Surv(time, died) ~ 1", {}, {}),
    "a term of its own": (f"{FORMULA}:strata(old)", {}, {}),
    "also among the predictors": ("Surv(time, died) ~ time", {}, {}),
    "ties='exact' is not available": (FORMULA, {}, {"ties": "exact"}),
    "adjusted for leverage": (FORMULA, {}, {"vcov": "HC3"}),
    "whole follow-up": ("Surv(start, time, died) ~ age", {"start": 1}, {"kind": "subdistribution"}),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_the_cause_is_named(cause):
    formula, columns, options = REFUSALS[cause]
    with pytest.raises(gl.GlmliteError, match=cause):
        gl.cox(formula, LUNG.assign(**columns), **options)


def test_other_models_point_to_cox():
    with pytest.raises(gl.FormulaError, match=r"Use cox\(\)"):
        gl.glm(FORMULA, LUNG)
    with pytest.raises(gl.ModelError, match="times= is for"):
        gl.glm("died ~ age", LUNG).predict(times=[1])
