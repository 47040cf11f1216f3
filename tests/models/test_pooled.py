"""A fit to imputed data, and a fit with estimated weights."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special

import glmlite as gl
from glmlite.cli import main
from tests.analysis.catalogue import close, words
from tests.support import ROOT, data

PIMA = gl.Imputed(data("pima_imputed"), by="imputation")
LUNG = gl.Imputed(data("lung_imputed"), by="imputation")
BIRTHS = data("birthwt").assign(n=lambda f: 1 + f.index % 3, lost=lambda f: 1 * (f["ftv"] > 1))
GAPPY = BIRTHS.assign(lwt=BIRTHS["lwt"].mask(BIRTHS.index % 5 == 0))[["low", "smoke", "lwt", "age"]]
SMOKING = "smoke ~ age + lwt + C(race)"
WEIGHTS = gl.ipw(SMOKING, BIRTHS)


def rubin(values, errors):
    values, count = np.asarray(values, float), len(values)
    total = np.mean(np.square(errors), axis=0) + (1 + 1 / count) * values.var(axis=0, ddof=1)
    return np.array([values.mean(axis=0), np.sqrt(total)])


def numbers(table):
    return table.to_frame()[["estimate", "std_error"]].to_numpy(float).T


def of_each(tables):
    return rubin(*np.swapaxes(list(map(numbers, tables)), 0, 1))


def test_knots_are_learnt_once():
    fit = gl.glm("type ~ rcs(skin, 3) + bmi", PIMA)
    stacked = np.sort(PIMA.to_frame()["skin"])[:: len(PIMA)]
    knots = json.dumps(np.quantile(stacked, [0.1, 0.5, 0.9]).tolist())
    each = [gl.glm(f"type ~ rcs(skin, {knots}) + bmi", frame) for frame in PIMA]
    close([fit.params, fit.bse], numbers(gl.pool(each)))


def test_sets_that_are_alike_give_the_plain_fit():
    formula = "low ~ rcs(lwt, 4) + scale(age) + C(race)"
    alike = gl.Imputed([BIRTHS.assign(ftv=k) for k in range(3)])
    close(*([*fit.params, *fit.bse] for fit in (gl.glm(formula, rows) for rows in (alike, BIRTHS))))


@pytest.mark.parametrize(
    ("function", "formula", "sets", "options"),
    [
        (gl.glm, "type ~ skin + bmi", PIMA, {"exposure": "skin", "values": [20, 30]}),
        (
            gl.cox,
            "Surv(time, status) ~ sex + wt.loss",
            LUNG,
            {"exposure": "sex", "times": [180, 365]},
        ),
    ],
)
def test_standardised_effects_are_pooled_set_by_set(function, formula, sets, options, tmp_path):
    fit = function(formula, sets)
    expected = of_each([gl.standardize(function(formula, frame), **options) for frame in sets])
    close(numbers(found := gl.standardize(fit, **options)), expected)
    assert found.to_frame()["fmi"].between(0, 1).all()
    fit.save(tmp_path / "pooled.json")
    loaded = gl.load(tmp_path / "pooled.json")
    close(numbers(gl.standardize(loaded, data=sets, **{"values": [1, 2]} | options)), expected)
    close(loaded.tidy()[["df", "fmi"]], fit.tidy()[["df", "fmi"]])


def test_the_auc_is_pooled_as_a_logit():
    areas, errors = np.hstack([numbers(gl.auc(gl.glm("type ~ skin", frame))) for frame in PIMA])
    logit, error = rubin(special.logit(areas), errors / (areas * (1 - areas)))
    area = special.expit(logit)
    close(numbers(gl.auc(gl.glm("type ~ skin", PIMA))).ravel(), [area, error * area * (1 - area)])


def test_predictions_are_pooled_on_the_scale_of_the_link():
    fit, each = gl.glm("type ~ skin", PIMA), [gl.glm("type ~ skin", frame) for frame in PIMA]
    for rows in (None, PIMA[0]):
        links = [one.predict(rows, "link", interval=True) for one in each]
        expected = rubin(*([link[name] for link in links] for name in ("estimate", "std_error")))
        close(fit.predict(rows, "link", interval=True)[["estimate", "std_error"]].T, expected)
        close(fit.predict(rows), special.expit(expected[0]))
    close(fit.predict(PIMA), fit.predict())


def test_relative_odds_are_pooled_as_logs():
    frames = [frame.assign(set=np.arange(len(frame)) // 8) for frame in PIMA]
    each = [gl.conditional("type ~ bmi", frame, strata="set").predict() for frame in frames]
    pooled = gl.conditional("type ~ bmi", gl.Imputed(frames), strata="set").predict()
    close(pooled, np.exp(np.log(each).mean(axis=0)))


def test_each_set_has_its_own_baseline_hazard():
    formula, rows = "Surv(time, status) ~ ph.ecog + meal.cal", LUNG[0][:5]
    logs = [np.log(gl.cox(formula, f).predict(rows, "cumulative_hazard", times=365)) for f in LUNG]
    found = gl.cox(formula, LUNG).predict(rows, "survival", times=[0, 365])
    close(found[365], np.exp(-np.exp(np.mean(logs, axis=0))).ravel())
    assert (found[0] == 1).all()


def test_refits_and_counts_are_pooled():
    fit = gl.glm("type ~ cut(skin, [20, 35]) + bmi", PIMA)
    scored = PIMA.map(lambda f: f.assign(score=np.digitize(f["skin"], [20, 35])))
    slope = gl.glm("type ~ score + bmi", scored)
    close(numbers(gl.trend(fit, "skin")).ravel(), [slope.params["score"], slope.bse["score"]])
    table = gl.regression_table(fit, crude=True).to_frame().query("model == 'Crude'")
    close(
        table["n"].dropna()[:3], scored.to_frame()["score"].value_counts().sort_index() / len(PIMA)
    )
    close(table["estimate"].iloc[-1], gl.glm("type ~ bmi", PIMA).params["bmi"])
    assert fit.nobs == 300
    assert np.isnan([fit.llf, fit.aic]).all()


def test_what_has_no_pooling_rule_is_refused():
    fit = gl.glm("type ~ skin", PIMA)
    for analysis in (gl.influence, gl.hosmer_lemeshow, gl.stepwise, gl.validate, gl.Fit.residuals):
        with pytest.raises(gl.ModelError, match="no rule for pooling"):
            analysis(fit)
    with pytest.raises(gl.ModelError, match="has no likelihood"):
        gl.anova(fit, "lr")
    with pytest.raises(gl.ModelError, match="pooled already"):
        gl.pool([fit, fit])


def test_a_fit_tells_what_the_imputation_left_out():
    imputed = gl.impute(GAPPY, columns=["lwt", "age"], m=2, iterations=1)
    with pytest.warns(gl.DataWarning, match="left out low and smoke, and so the outcome"):
        fit = gl.glm("low ~ smoke + lwt", imputed)
    assert "left out low and smoke" in words(gl.contrast(fit, "smoke"))
    assert not any("left out low" in note for note in gl.glm("low ~ smoke", imputed).notes)


def test_separation_in_one_set_is_told():
    sets = gl.Imputed(
        [BIRTHS.assign(rare=1 * BIRTHS.index.isin(rows)) for rows in ([0, 1], [0, 188])]
    )
    with pytest.warns(gl.SeparationWarning, match="In 1 of the 2 imputed sets"):
        fit = gl.glm("low ~ rare + smoke", sets)
    assert fit.params.isna().tolist() == [False, True, False]


def test_weights_are_estimated_within_each_set():
    imputed, formula = gl.impute(GAPPY, m=3, iterations=1), "smoke ~ age + lwt"
    weights = gl.ipw(formula, imputed)
    fit = gl.glm("low ~ smoke", imputed, weights=weights)
    each = [gl.glm("low ~ smoke", frame, weights=gl.ipw(formula, frame)) for frame in imputed]
    close([fit.params, fit.bse], numbers(gl.pool(each)))
    close(weights.to_series()[2], gl.ipw(formula, imputed[1]).to_series())
    text = " ".join(gl.report(fit).to_text().split())
    for phrase in (
        "3 times by chained equations",
        "within each imputed set",
        "effective sample size",
    ):
        assert phrase in text


def test_a_saturated_model_of_treatment_gives_the_error_of_standardisation():
    """Weighting and regression are then one estimator, so they have one influence function."""
    weighted = gl.glm("low ~ smoke", BIRTHS, weights=gl.ipw("smoke ~ C(race)", BIRTHS))
    modelled = gl.standardize(gl.glm("low ~ smoke * C(race)", BIRTHS), "smoke", population=True)
    close(numbers(gl.standardize(weighted, "smoke"))[:, :5], numbers(modelled)[:, :5])


def test_freq_equals_repeated_rows():
    def fit(rows, **freq):
        options = {"censoring": "lost ~ smoke + age", "truncate": (0.05, 0.95)}
        found = gl.glm(
            "low ~ smoke + ui", rows, weights=gl.ipw(SMOKING, rows, **options, **freq), **freq
        )
        return [*found.params, *found.bse]

    close(fit(BIRTHS, freq="n"), fit(BIRTHS.loc[BIRTHS.index.repeat(BIRTHS["n"])]))


def test_truncation_is_at_the_quantiles():
    weights = WEIGHTS.to_series()
    close(
        gl.ipw(SMOKING, BIRTHS, truncate=(0.1, 0.9)).to_series(),
        weights.clip(*weights.quantile([0.1, 0.9])),
    )


def test_balance():
    table = gl.balance(WEIGHTS).to_frame().query("variable == 'lwt'")
    groups = BIRTHS.assign(w=WEIGHTS.to_series()).groupby("smoke")
    after = [np.average(rows["lwt"], weights=rows["w"]) for _, rows in groups]
    gaps = np.ravel([np.diff(groups["lwt"].mean()), np.diff(after)])
    close(table["estimate"], gaps / np.sqrt(groups["lwt"].var().mean()))
    exact = gl.balance(gl.ipw(SMOKING, BIRTHS, estimand="overlap")).to_frame()
    assert exact.query("measure == 'smd_after'")["estimate"].abs().max() < 1e-8
    labels = [text.get_text() for text in gl.plot.balance(WEIGHTS).get_yticklabels()]
    assert sorted(labels) == ["age", "lwt", "race: 1", "race: 2", "race: 3"]
    assert len(gl.plot.overlap(gl.ipw("race ~ age", BIRTHS), 2).get_legend().get_texts()) == 3


def test_weights_reach_the_curves_and_gee():
    rows = data("lung").assign(id=range(228), died=lambda f: f["status"] - 1)
    weights = gl.ipw("sex ~ age", rows)
    both = (
        gl.kaplan_meier("Surv(time, died) ~ sex", rows.assign(w=weights.to_series()), weights=w)
        for w in (weights, "w")
    )
    close(numbers(table := next(both)), numbers(next(both)))
    assert "weights as known" in words(table)
    twice = pd.concat([rows] * 2, ignore_index=True)
    gee = gl.gee(
        "died ~ sex",
        twice,
        cluster="id",
        correlation="independence",
        weights=gl.ipw("sex ~ age", twice),
    )
    close(gee.bse, gl.glm("died ~ sex", rows, weights=weights).bse)


def test_poor_overlap_and_extreme_weights_are_told():
    rng = np.random.default_rng(0)
    x = rng.normal(size=600)
    frame = pd.DataFrame({"x": x, "a": 1 * (3 * x + rng.logistic(size=600) > 0), "y": x})
    with pytest.warns(gl.DataWarning) as caught:
        weights = gl.ipw("a ~ x", frame)
    w = weights.to_series()[frame["a"] == 1]
    for warning, start in zip(caught, ["Overlap is poor", "Some weights are extreme"], strict=True):
        assert str(warning.message).startswith(start)
        assert f"{w.sum() ** 2 / (w**2).sum():.0f} of {len(w)} where a = 1" in str(warning.message)
    fit = gl.glm("y ~ a", frame, family="gaussian", weights=weights)
    assert "Overlap is poor" in words(gl.regression_table(fit))


OTHER_ROWS = {
    "there are 188 and not 189": BIRTHS[1:],
    "index or their order differs": BIRTHS.sort_values("age"),
    "the values of 'smoke', 'age'": BIRTHS.sort_values("age").reset_index(drop=True),
}


@pytest.mark.parametrize("cause", OTHER_ROWS)
def test_weights_are_refused_other_rows(cause):
    with pytest.raises(gl.DataError, match=cause):
        gl.glm("low ~ smoke", OTHER_ROWS[cause], weights=WEIGHTS)


REFUSALS = {
    "at most 12 categories": lambda: gl.ipw("lwt ~ age", BIRTHS),
    "needs the treated level": lambda: gl.ipw("race ~ age", BIRTHS, estimand="att"),
    "two quantiles": lambda: gl.ipw(SMOKING, BIRTHS, truncate=(1, 99)),
    "groups do not overlap": lambda: gl.ipw("low ~ bwt", BIRTHS),
    "count rows differently": lambda: gl.glm("low ~ smoke", BIRTHS, weights=WEIGHTS, freq="n"),
    "has no sandwich": lambda: gl.mixed("low ~ smoke + (1 | age)", BIRTHS, weights=WEIGHTS),
    "vary within a cluster": lambda: gl.gee("low ~ smoke", BIRTHS, cluster="age", weights=WEIGHTS),
    "for 5 imputed sets": lambda: gl.glm("bp ~ type", PIMA[0], weights=gl.ipw("type ~ bmi", PIMA)),
    "needs the weights of ipw": lambda: gl.balance(WEIGHTS.to_series()),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_the_cause_is_named(cause):
    with pytest.raises(gl.GlmliteError, match=cause):
        REFUSALS[cause]()


def test_the_command_line(capsys):
    path, formula = str(ROOT / "examples" / "data" / "lung.csv"), "Surv(time, status) ~ sex"
    flags = ["--model", "cox", "--ipw", "sex ~ age + wt.loss", "--estimand", "overlap", "--json"]
    assert main(["fit", path, formula, *flags, "--impute", "3", "--seed", "4"]) == 0
    (found,) = json.loads(capsys.readouterr().out)["coefficients"]
    imputed = gl.impute(
        gl.read(path), columns=["Surv(time, status)", "sex", "age", "wt.loss"], m=3, seed=4
    )
    fit = gl.cox(
        formula, imputed, weights=gl.ipw("sex ~ age + wt.loss", imputed, estimand="overlap")
    )
    close([found["estimate"], found["std_error"]], [*fit.params, *fit.bse])
    assert main(["fit", path, formula, "--model", "cox", "--truncate", "0.01,0.99"]) != 0
    assert "--truncate needs --ipw" in capsys.readouterr().err


def test_a_comparison_that_some_set_cannot_make_has_no_estimate():
    """Where the reference level is absent, the others are set against the last one instead."""
    race = BIRTHS["race"].mask(BIRTHS.index.isin([0, 188]), 0)
    with pytest.warns(gl.DataWarning, match="In 1 of the 2 imputed sets: Redundant"):
        fit = gl.glm("low ~ C(race) + smoke", gl.Imputed([BIRTHS.assign(race=race), BIRTHS]))
    assert fit.params.notna().tolist() == [False] * 4 + [True]
    assert np.isfinite(gl.contrast(fit, "race", (1, 2)).to_frame()["estimate"]).all()
    with pytest.raises(gl.DataError, match="race is never 0 in some"):
        gl.ordinal("race ~ smoke", gl.Imputed([BIRTHS.assign(race=race), BIRTHS]))


def test_imputation_must_respect_the_clusters():
    sleep = data("sleepstudy").assign(Reaction=lambda f: f["Reaction"].mask(f.index % 7 == 0))
    formula, options = "Reaction ~ Days + (1 | Subject)", {"m": 2, "iterations": 1}
    with pytest.warns(gl.DataWarning, match="imputation model left out Subject"):
        gl.mixed(
            formula, gl.impute(sleep, columns=["Reaction", "Days"], **options), family="gaussian"
        )
    lost = sleep.assign(Subject=sleep["Subject"].mask(sleep.index == 3))
    with pytest.raises(gl.DataError, match="which rows belong together"):
        gl.mixed(formula, gl.impute(lost, **options), family="gaussian")
    with pytest.warns(gl.DataWarning, match="identifier"):
        imputed = gl.impute(lost.assign(ID="p" + lost.pop("Subject").astype("string")), **options)
    assert imputed[0]["ID"].isna().sum() == 1


def test_weighted_rows_have_no_attributable_fraction():
    for vcov in ("expected", "HC3"):
        fit = gl.glm("low ~ smoke", BIRTHS, weights=WEIGHTS, vcov=vcov)
        assert gl.standardize(fit, "smoke").to_frame()["measure"].iloc[-1] == "odds_ratio"


def test_a_table_of_counts_is_weighted_by_its_people():
    counts = BIRTHS.groupby(["smoke", "race", "low"]).size().reset_index(name="n")
    fit = gl.glm(
        "low ~ smoke", counts, freq="n", weights=gl.ipw("smoke ~ C(race)", counts, freq="n")
    )
    close(fit.bse, gl.glm("low ~ smoke", BIRTHS, weights=gl.ipw("smoke ~ C(race)", BIRTHS)).bse)
    with pytest.raises(gl.ModelError, match="count several outcomes each"):
        gl.glm("low ~ smoke", counts, trials="n", weights=gl.ipw("smoke ~ C(race)", counts))


def test_separation_in_the_weights_is_told_as_a_lack_of_overlap():
    rows = BIRTHS.assign(sure=BIRTHS["smoke"] * (BIRTHS["age"] > 33))
    with pytest.warns(gl.SeparationWarning, match="by sure leaves some people no chance"):
        gl.ipw("smoke ~ lwt + sure", rows)


def test_proportional_hazards_are_pooled_by_d2():
    lung = data("lung").dropna(subset="wt.loss")
    frames = [lung.assign(loss=np.roll(lung["wt.loss"], shift)) for shift in range(3)]
    formula = "Surv(time, status) ~ sex + loss"
    each = [gl.proportional_hazards(gl.cox(formula, f)).to_frame()["statistic"] for f in frames]
    r = (1 + 1 / 3) * np.var(np.sqrt(each), axis=0, ddof=1)
    pooled = gl.proportional_hazards(gl.cox(formula, gl.Imputed(frames))).to_frame()
    expected = ((np.mean(each, axis=0) / [1, 1, 2] - 2 * r) / (1 + r)).clip(0)
    np.testing.assert_allclose(pooled["statistic"], expected)
