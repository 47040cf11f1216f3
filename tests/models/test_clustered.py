"""The properties, analyses and bad inputs of GEE, CR2 and mixed models."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import glmlite as gl
from glmlite.cli import main
from tests import hard_mixed
from tests.analysis.catalogue import close, words
from tests.studies.null import frame_of
from tests.support import ROOT, data

OHIO, SLEEP = data("ohio").query("id % 3 == 0"), data("sleepstudy")
EPIL = data("epil").assign(n=lambda f: 1 + f.index % 3, often=lambda f: 1 * (f["y"] > 4))
CBPP = data("cbpp").astype({"period": "category"})
HERDS = "cbind(incidence, size - incidence) ~ period"
MIXED = gl.mixed(f"{HERDS} + (1 | herd)", CBPP)
SLOPES = gl.mixed("Reaction ~ Days + (Days | Subject)", SLEEP, family="gaussian")
GEE = gl.gee("resp ~ age + smoke", OHIO, cluster="id")


def same(first, second, tolerance=1e-6):
    np.testing.assert_allclose(*([*f.params, *f.bse] for f in (first, second)), rtol=tolerance)


@pytest.mark.parametrize(
    ("function", "terms", "options"),
    [
        (gl.gee, "", {"family": "poisson", "cluster": "subject"}),
        (gl.gee, "", {"family": "poisson", "cluster": "subject", "vcov": "CR2"}),
        (gl.glm, "", {"family": "poisson", "cluster": "subject", "vcov": "CR2"}),
        (gl.mixed, "+ (1 | subject)", {"family": "negative_binomial", "quadrature": 5}),
        (gl.mixed, "+ (period | subject)", {"family": "gaussian"}),
    ],
)
def test_freq_equals_repeated_rows(function, terms, options):
    formula = f"y ~ trt + period {terms}"
    fits = (
        function(formula, EPIL, freq="n", **options),
        function(formula, EPIL.loc[EPIL.index.repeat(EPIL["n"])], **options),
    )
    same(*fits, 1e-5)
    close(*(fit.pvalues for fit in fits))


def test_independence_is_the_glm_with_its_sandwich():
    options = {"family": "negative_binomial", "cluster": "subject"}
    fit, plain = (
        gl.gee("y ~ trt", EPIL, correlation="independence", **options),
        gl.glm("y ~ trt", EPIL, **options),
    )
    close([*fit.params, fit.theta], [*plain.params, plain.theta])
    close(fit.bse**2, plain.bse**2 * 58 / 59)


@pytest.mark.filterwarnings("ignore:The clusters are so small", "ignore:The standard errors of")
def test_cells_and_plain_columns_give_one_fit():
    """With many rows, factors are summed by cell. Copies of the clusters change no estimate."""
    many = pd.concat([CBPP.assign(herd=CBPP["herd"] + 100 * k) for k in range(300)])
    for function, terms, options in (
        (gl.gee, "", {"cluster": "herd"}),
        (gl.mixed, "+ (1 | herd)", {}),
    ):
        large = function(HERDS + terms, many, **options)
        small = function(HERDS + terms, CBPP, **options)
        np.testing.assert_allclose(
            [large.params, large.bse * 300**0.5], [small.params, small.bse], 1e-5
        )


@pytest.mark.parametrize("size", [20, 200])
def test_cr2_of_a_comparison_of_equal_clusters_is_the_t_test_of_their_means(size):
    rng, g = np.random.default_rng(0), np.repeat(np.arange(8), size)
    frame = pd.DataFrame({"y": rng.normal(size=8)[g] + rng.normal(size=len(g)), "t": g % 2, "g": g})
    test = stats.ttest_ind(*(rows.groupby("g")["y"].mean() for _, rows in frame.groupby("t")))
    for function in (gl.glm, gl.gee):
        found = function("y ~ t", frame, family="gaussian", cluster="g", vcov="CR2").tidy().iloc[1]
        close(
            found[["statistic", "df", "p_value"]].astype(float), [-test.statistic, 6, test.pvalue]
        )


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_cr2_of_large_clusters_with_their_own_intercepts(family, monkeypatch):
    children = data("nwtco")[:900].assign(site=lambda f: f.index % 5)

    def fit():
        with pytest.warns(gl.DataWarning, match=r"no standard error for .*C\(site\)"):
            found = gl.glm(
                "rel ~ histol + age + C(site)", children, family=family, cluster="site", vcov="CR2"
            )
        return found.tidy().set_index("term").loc[["histol", "age"], ["std_error", "df"]]

    by_integral = fit()
    monkeypatch.setattr("glmlite.fitting.sampling.bias_reduced._MOST_ROWS_TO_FACTOR", 1000)
    close(by_integral, fit())
    assert by_integral["df"].between(2, 4.001).all()


def test_each_quantity_has_its_own_df():
    fit = gl.glm(HERDS, CBPP, cluster="herd", vcov="CR2")
    assert fit.tidy()["df"].nunique() == 4
    close(gl.contrast(fit, "period").to_frame()["df"], fit.tidy()["df"][1:])
    first = fit.predict(CBPP[:1], "link", interval=True)
    close(first[["ci_low", "ci_high"]], fit.conf_int()[:1])
    joint = gl.hypothesis(fit, list(fit.params.index[1:])).to_frame()
    close(*(t[["statistic", "df_resid"]] for t in (joint, gl.anova(fit, "wald").to_frame())))


def test_cr2_serves_a_table_that_has_only_a_curve():
    fit = gl.glm("cbind(incidence, size) ~ rcs(size, 3)", CBPP, cluster="herd", vcov="CR2")
    close(*(t.to_frame()["p_value"] for t in (gl.regression_table(fit), gl.anova(fit, "wald"))))


def test_model_based_errors_of_few_clusters_are_doubted():
    with pytest.warns(gl.DataWarning, match="from only 15 of them"):
        gl.gee(HERDS, CBPP, cluster="herd", vcov="expected")


def test_the_note_on_few_clusters_names_cr2():
    with pytest.warns(gl.DataWarning, match='vcov="CR2"'):
        fit = gl.glm(HERDS, CBPP, cluster="herd")
    assert any("15 clusters" in note and "CR2" in note for note in fit.notes)


@pytest.mark.parametrize(
    ("fit", "term", "text"),
    [(GEE, "smoke", "averaged over the population"), (MIXED, "period", "within a cluster, at")],
)
def test_every_table_says_what_the_ratio_is(fit, term, text):
    for table in (fit.summary(), gl.regression_table(fit), gl.contrast(fit, term), gl.report(fit)):
        assert text in words(table)
    assert "within a cluster, at" not in words(gl.standardize(fit, term))


def test_standardize_averages_over_the_random_effects():
    sd = gl.variance_components(MIXED).to_frame()["estimate"][0]
    etas = MIXED.params.iloc[0] + np.r_[0, MIXED.params[1:]]
    risks = [
        integrate.quad(lambda u, eta=eta: special.expit(eta + sd * u) * stats.norm.pdf(u), -9, 9)[0]
        for eta in etas
    ]
    close(gl.standardize(MIXED, "period").to_frame()["estimate"][:4], risks)


def test_the_error_of_an_average_allows_for_the_variance():
    """Of a Poisson model the mean is exp(b + sd^2 / 2). Its log has nearly the error of the log of
    the mean of the clusters' lognormal rates, which b alone would understate."""
    rng, g = np.random.default_rng(0), np.repeat(np.arange(400), 2)
    frame = pd.DataFrame(
        {"y": rng.poisson(np.exp(8 + rng.normal(size=400)[g])), "t": [0, 1] * 400, "g": g}
    )
    fit = gl.mixed("y ~ t + (1 | g)", frame, family="poisson")
    sd, found = (
        gl.variance_components(fit).to_frame()["estimate"][0],
        gl.standardize(fit, "t").to_frame().iloc[0],
    )
    close(found["estimate"], np.exp(fit.params["Intercept"] + sd**2 / 2))
    expected = np.sqrt((sd**2 + sd**4 / 2) / 400)
    assert found["std_error"] / found["estimate"] == pytest.approx(expected, rel=2e-3)


def test_the_icc_and_the_median_odds_ratio():
    table = gl.variance_components(MIXED).to_frame().set_index("measure")
    sd = table.loc["sd", ["estimate", "ci_low", "ci_high"]].astype(float)
    close(table.loc["icc", sd.index].astype(float), sd**2 / (sd**2 + np.pi**2 / 3))
    ratios = table.loc["median_odds_ratio", ["ratio", "ratio_low", "ratio_high"]].astype(float)
    close(ratios, np.exp(np.sqrt(2) * sd * stats.norm.ppf(0.75)))


def test_a_known_cluster_has_its_effect_and_a_new_one_is_typical():
    rows = pd.DataFrame({"Days": 2, "Subject": [308, 999, np.nan]})
    effects = gl.random_effects(SLOPES).to_frame().query("level == 308")["estimate"]
    with pytest.warns(gl.DataWarning, match="no effect of Subject for 2 rows.*typical cluster"):
        found = SLOPES.predict(rows)
    close(found, SLOPES.params @ [1, 2] + np.array([effects @ [1, 2], 0, 0]))
    with pytest.warns(gl.DataWarning, match="typical cluster"):
        close(SLOPES.predict(rows[["Days"]]), found[[1, 1, 1]])
    close(SLOPES.residuals("response"), SLEEP["Reaction"] - SLOPES.predict())


def test_the_error_of_a_prediction_is_hendersons():
    fit = gl.mixed("Reaction ~ Days + (1 | Subject)", SLEEP, family="gaussian")
    sd, sigma = gl.variance_components(fit).to_frame()["estimate"][:2]
    both = np.c_[np.ones(180), SLEEP["Days"], pd.get_dummies(SLEEP["Subject"])].astype(float)
    covariance = np.linalg.inv(both.T @ both / sigma**2 + np.diag([0, 0, *[sd**-2] * 18]))
    close(fit.predict(interval=True)["std_error"] ** 2, np.diag(both @ covariance @ both.T))


def test_a_variance_at_zero_is_a_result():
    frame = pd.DataFrame({"y": [1, 2, 6, 2, 3, 4, 0, 4, 5.0] * 2, "g": np.arange(18) // 3})
    fit, plain = (
        gl.mixed("y ~ 1 + (1 | g)", frame, family="gaussian"),
        gl.glm("y ~ 1", frame, family="gaussian"),
    )
    same(fit, plain)
    assert fit.converged
    assert gl.variance_components(fit).to_frame()["estimate"][0] == 0
    assert any("variance of g is estimated as 0" in note for note in fit.notes)


def test_a_variance_is_tested_against_the_mixture():
    def last(*fits):
        return gl.compare(*fits).to_frame().iloc[-1], 2 * (fits[1].llf - fits[0].llf)

    found, drop = last(gl.glm(HERDS, CBPP), MIXED)
    close(found["p_value"], stats.chi2.sf(drop, 1) / 2)
    found, drop = last(
        gl.mixed("Reaction ~ Days + (1 | Subject)", SLEEP, family="gaussian"), SLOPES
    )
    close([found["statistic"], found["p_value"]], [drop, stats.chi2.sf(drop, [1, 2]).mean()])


def test_likelihood_tests_refit_the_variances():
    fits = [
        gl.mixed(f"Reaction ~ {t} + (Days | Subject)", SLEEP, family="gaussian", reml=False)
        for t in ("1", "Days")
    ]
    drop = 2 * (fits[1].llf - fits[0].llf)
    for table in (gl.anova(fits[1]), gl.compare(*fits)):
        close(
            table.to_frame().iloc[-1][["statistic", "p_value"]].astype(float),
            [drop, stats.chi2.sf(drop, 1)],
        )
    low = fits[1].conf_int(method="profile").loc["Days", "ci_low"]
    held = gl.mixed(
        f"Reaction ~ offset({low} * Days) + (Days | Subject)", SLEEP, family="gaussian", reml=False
    )
    assert 2 * (fits[1].llf - held.llf) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-5)


def test_reml_fits_with_other_fixed_effects_are_not_compared():
    smaller = gl.mixed("Reaction ~ 1 + (Days | Subject)", SLEEP, family="gaussian")
    for other in (smaller, gl.glm("Reaction ~ Days", SLEEP, family="gaussian")):
        with pytest.raises(gl.ModelError, match=r"same fixed effects.*reml=False"):
            gl.compare(other, SLOPES)
    close(gl.compare(smaller, SLOPES, test="wald").to_frame()["p_value"][1], SLOPES.pvalues["Days"])
    close(gl.anova(SLOPES).to_frame()["p_value"], SLOPES.pvalues["Days"])
    with pytest.raises(gl.ModelError, match="restricted likelihoods"):
        gl.anova(SLOPES, "lr")


def test_gees_are_compared_by_qic():
    other = gl.gee("resp ~ age + smoke", OHIO, cluster="id", correlation="ar1", time="age")
    table = gl.compare(GEE, other)
    close(
        table.to_frame()["qic"],
        [f.summary()["Goodness of Fit"].to_frame()["estimate"][0] for f in (GEE, other)],
    )
    assert "autoregressive" in words(table)


def test_qic_counts_clusters_under_estimated_weights():
    frame = OHIO.assign(x=np.sin(OHIO["id"]))
    weights = gl.ipw("smoke ~ x", frame)
    fits = (
        gl.gee("resp ~ age + smoke", frame, cluster="id", weights=weights, vcov=vcov)
        for vcov in (None, "HC0")
    )
    close(*(fit.summary()["Goodness of Fit"].to_frame()["estimate"] for fit in fits))


def test_a_biased_approximation_is_told():
    with pytest.warns(
        gl.ConvergenceWarning, match="Laplace's approximation is biased.*quadrature="
    ):
        gl.mixed("resp ~ age + (1 | id)", OHIO)
    with pytest.warns(gl.ConvergenceWarning, match="Laplace's approximation may be biased"):
        gl.mixed("resp ~ age + (1 | id) + (1 | smoke:age)", OHIO)


def test_a_saved_model_holds_no_cluster(tmp_path):
    rows = SLEEP.assign(Subject="secret" + SLEEP["Subject"].astype(str))
    fit = gl.mixed("Reaction ~ Days + (Days | Subject)", rows, family="gaussian")
    fit.save(path := tmp_path / "mixed.json")
    assert "secret" not in path.read_text()
    assert len(json.loads(path.read_text())["model"]["root"]) == 2 + 4
    loaded = gl.load(path)
    assert str(gl.variance_components(loaded)) == str(gl.variance_components(fit))
    close(loaded.tidy()["df"], fit.tidy()["df"])
    close(
        *(
            gl.standardize(f, "Days", values=[0, 5], data=rows).to_frame()["std_error"]
            for f in (fit, loaded)
        )
    )
    with pytest.warns(gl.DataWarning, match="typical cluster"):
        close(loaded.predict(rows[:2]), [fit.params.iloc[0], fit.params.sum()])
    with pytest.raises(gl.ModelError, match="saved model"):
        gl.random_effects(loaded)


@pytest.mark.parametrize(
    ("function", "terms", "options"),
    [(gl.gee, "", {"cluster": "id"}), (gl.mixed, "+ (1 | id)", {"quadrature": 25})],
)
def test_separation_and_missing_clusters_are_told(function, terms, options):
    frame = OHIO.assign(sure=1 * ((OHIO["resp"] == 0) & (OHIO["id"] % 7 == 0)))
    with pytest.warns(gl.SeparationWarning, match="by sure"):
        fit = function(f"resp ~ age + sure {terms}", frame, **options)
    more = {} if terms else {"correlation": "independence"}
    rest = function(f"resp ~ age {terms}", frame.query("sure == 0"), **options, **more)
    assert fit.params["sure"] == -np.inf
    np.testing.assert_allclose([fit.params[:2], fit.bse[:2]], [rest.params, rest.bse], 1e-5)
    with pytest.warns(gl.DataWarning, match="cluster id is missing in 4 rows"):
        fit = function(
            f"resp ~ age {terms}", OHIO.assign(id=OHIO["id"].replace(0, np.nan)), **options
        )
    assert fit.nobs == len(OHIO) - 4


def test_a_gee_with_a_cluster_for_each_row_is_told():
    with pytest.warns(gl.DataWarning, match="Every row is a cluster of its own"):
        fit = gl.gee("resp ~ age", OHIO.assign(id=OHIO.index), cluster="id")
    same(fit, gl.glm("resp ~ age", OHIO, vcov="HC0"))


def test_a_grouping_that_is_also_a_predictor_is_told():
    with pytest.warns(gl.ConvergenceWarning, match="do not determine the variance of Subject"):
        gl.mixed("Reaction ~ C(Subject) + (1 | Subject)", SLEEP, family="gaussian")


EVERY_ROW = OHIO.assign(id=OHIO.index)
CONSTANT = OHIO.assign(resp=OHIO["id"] % 2)
OPPOSED = pd.DataFrame(
    {"resp": [0, 1] * 20 + [0, 1, 0, 1, 1], "age": 1, "id": [*np.arange(40) // 2, *[99] * 5]}
)
REFUSALS = [
    ("only one cluster", gl.gee, "resp ~ age", OHIO.assign(id=1), {"cluster": "id"}),
    ("only one cluster", gl.mixed, "resp ~ age + (1 | id)", OHIO.assign(id=1), {}),
    ("cluster of its own", gl.mixed, "resp ~ age + (1 | id)", EVERY_ROW, {}),
    ("never varies within", gl.mixed, "resp ~ age + (1 | id)", CONSTANT, {}),
    ("not positive definite", gl.gee, "resp ~ 1", CONSTANT, {"cluster": "id"}),
    ("not positive definite", gl.gee, "resp ~ 1", OPPOSED, {"cluster": "id"}),
    (
        "same smoke twice.*first at index 1",
        gl.gee,
        "resp ~ age",
        OHIO,
        {"cluster": "id", "time": "smoke"},
    ),
    ("needs the visit", gl.gee, "resp ~ age", OHIO, {"cluster": "id", "correlation": "ar1"}),
    ("is not available", gl.gee, "resp ~ age", OHIO, {"cluster": "id", "correlation": "ar2"}),
    (r"only mixed\(\) fits", gl.glm, "resp ~ age + (1 | id)", OHIO, {}),
    (r"only mixed\(\) fits", gl.gee, "resp ~ age + (1 | id)", OHIO, {"cluster": "id"}),
    ("in brackets of its own", gl.mixed, "resp ~ age + 1 | id", OHIO, {}),
    ("term of its own", gl.mixed, "resp ~ age:(1 | id)", OHIO, {}),
    ("needs an effect and a group", gl.mixed, "resp ~ (0 | id)", OHIO, {}),
    ("Write a random term as", gl.mixed, "resp ~ (1 | )", OHIO, {}),
    ("needs a random term", gl.mixed, "resp ~ age", OHIO, {}),
    ("repeats the others", gl.mixed, "resp ~ (1 | id) + (age | id)", OHIO, {}),
    ("single random intercept", gl.mixed, "resp ~ (age | id)", OHIO, {"quadrature": 5}),
    ("do not suit the log link", gl.mixed, "resp ~ (1 | id)", OHIO, {"link": "log"}),
    ("has none for the gamma", gl.mixed, "resp ~ (1 | id)", OHIO, {"family": "gamma"}),
    ("Complete separation", gl.mixed, "resp ~ sure + (1 | id)", OHIO.assign(sure=OHIO["resp"]), {}),
    ("is for clusters", gl.glm, "resp ~ age", OHIO, {"vcov": "CR2"}),
    ("working variance", gl.multinomial, "age ~ resp", OHIO, {"vcov": "CR2", "cluster": "id"}),
]


@pytest.mark.parametrize(("cause", "function", "formula", "frame", "options"), REFUSALS)
def test_the_cause_is_named(cause, function, formula, frame, options):
    with pytest.raises(gl.GlmliteError, match=cause):
        function(formula, frame, **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_hard_problem_ends_at_the_optimum_or_with_a_true_diagnosis(seed):
    assert not hard_mixed.verdict(hard_mixed.problem(seed)).startswith(("wrong", "said"))


def test_a_trial_step_that_overflows_is_only_a_bad_step():
    with pytest.warns(gl.DataWarning, match="weights"):
        fit = gl.mixed(
            "count ~ x + (1 | unit)", frame_of("sparse", 3), family="poisson", weights="w"
        )
    np.testing.assert_allclose(fit.params, [0.3191092, 0.0587855], atol=1e-5)  # lme4's glmer


def test_the_command_line(capsys):
    def estimates(name, *arguments):
        assert main(["fit", str(ROOT / "examples" / "data" / name), *arguments, "--json"]) == 0
        return [row["std_error"] for row in json.loads(capsys.readouterr().out)["coefficients"]]

    formula, flags = "Reaction ~ Days + (Days | Subject)", ["--family", "gaussian", "--model"]
    found = estimates("sleepstudy.csv", formula, *flags, "mixed", "--reml", "false")
    close(found, gl.mixed(formula, SLEEP, family="gaussian", reml=False).bse)
    flags += [
        "gee",
        "--cluster",
        "Subject",
        "--correlation",
        "ar1",
        "--time",
        "Days",
        "--vcov",
        "CR2",
    ]
    options = {"cluster": "Subject", "correlation": "ar1", "time": "Days", "vcov": "CR2"}
    close(
        estimates("sleepstudy.csv", "Reaction ~ Days", *flags),
        gl.gee("Reaction ~ Days", SLEEP, family="gaussian", **options).bse,
    )


def test_a_random_slope_needs_no_fixed_one():
    """With balanced data, REML's intercept is then that of generalised least squares on the
    subjects' own lines, whose slopes have a mean of 0."""
    fit = gl.mixed("Reaction ~ 1 + (Days | Subject)", SLEEP, family="gaussian")
    sds, (r,), (sigma,) = (
        gl.variance_components(fit).to_frame().query(f"measure == '{name}'")["estimate"].to_numpy()
        for name in ("sd", "correlation", "residual_sd")
    )
    z = np.c_[np.ones(10), np.arange(10)]
    v = np.outer(sds, sds) * [[1, r], [r, 1]] + sigma**2 * np.linalg.inv(z.T @ z)
    close(fit.params, SLOPES.params.iloc[0] - v[0, 1] / v[1, 1] * SLOPES.params.iloc[1])


def test_the_correlation_in_a_nested_grouping_includes_the_outer_variance():
    fit = gl.mixed("strength ~ 1 + (1 | batch/cask)", data("pastes"), family="gaussian")
    found = gl.variance_components(fit).to_frame()["estimate"].to_numpy()
    close(found[3:], np.cumsum(found[:2] ** 2) / np.sum(found[:3] ** 2))
