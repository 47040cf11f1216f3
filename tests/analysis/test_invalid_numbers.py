"""Combinations that once gave an invalid number: each gives the right one, or is told."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

import glmlite as gl
from tests.analysis.catalogue import SURVEY, close, study, words
from tests.support import binary_rows, data, printed

DATA = study()
SANDWICHES = [{"vcov": f"HC{k}"} for k in range(4)] + [{"cluster": "set"}, {"survey": SURVEY}]


def quietly(function, *arguments, **options):
    with pytest.warns(gl.GlmliteWarning):
        return function(*arguments, **options)


def captions(ax):
    return " ".join(" ".join(text.get_text() for text in ax.texts).split())


@pytest.mark.parametrize("options", SANDWICHES)
def test_firth_takes_no_sandwich(options):
    with pytest.raises(gl.ModelError, match=r"too small\. Leave out"):
        gl.glm("y ~ e", DATA, method="firth", **options)


def test_firth_by_itself_on_a_sparse_table():
    fit = gl.glm("y ~ x", binary_rows([1, 0], [0, 6], [10, 30]), method="firth")
    printed([fit.bse["x"], fit.pvalues["x"]], "1.58 0.28")


@pytest.mark.parametrize("vcov", ["HC0", "HC2", "HC3"])
def test_a_sandwich_of_rows_that_are_fitted_exactly(vcov):
    rows = pd.DataFrame({"x": [1, 0], "events": [30, 20], "n": 100})
    with pytest.raises(gl.ModelError, match="no standard error for 'Intercept', 'x'"):
        gl.glm("events ~ x", rows, trials="n", link="log", vcov=vcov)


@pytest.mark.parametrize("vcov", ["HC0", "HC3"])
def test_a_level_of_one_row_has_no_robust_error(vcov, tmp_path):
    frame = DATA.assign(g=DATA["g"].astype(str).mask(DATA.index == 0, "d"))
    with pytest.warns(gl.DataWarning, match=r"no standard error for 'g\[T.d\]'"):
        fit = gl.glm("amount ~ g + x", frame, family="gaussian", vcov=vcov)
    others = gl.glm("amount ~ g + x", frame[1:], family="gaussian", vcov=vcov)
    close(fit.bse.drop("g[T.d]"), others.bse)
    fit.save(tmp_path / "fit.json")
    for each in (fit, gl.load(tmp_path / "fit.json")):
        assert np.isnan([each.bse["g[T.d]"], each.cov_params().loc["g[T.d]", "x"]]).all()
        assert gl.contrast(each, "g").to_frame()["std_error"].isna().tolist() == [0, 0, 1]
        assert gl.anova(each, "wald").to_frame()["p_value"].isna().tolist() == [1, 0]
        assert each.predict(frame[:2], interval=True)["std_error"].isna().tolist() == [1, 0]


def test_an_exposure_of_one_cluster_has_no_clustered_error():
    with pytest.warns(gl.DataWarning, match="no standard error for 'treated'"):
        fit = gl.glm(
            "count ~ treated + x",
            DATA.eval("treated = 1 * (set == 3)"),
            family="poisson",
            cluster="set",
        )
    assert fit.bse.isna().tolist() == [False, True, False]


def test_a_robust_error_that_rests_on_few_rows_is_told():
    frame = DATA.assign(rare=1 * (DATA.index < 5))
    with pytest.warns(
        gl.DataWarning, match=r"'rare' rest on the equivalent of few rows \(down to 5"
    ):
        gl.glm("amount ~ rare + x", frame, family="gaussian", vcov="HC0")


def smoking():
    frame = binary_rows(["none", "light", "heavy"], [20, 40, 60], [100] * 3)
    amount = pd.Categorical(frame["x"], ["none", "light", "heavy"])
    return frame.assign(amount=amount, smoker=1 * (amount != "none"))


@pytest.mark.parametrize("ci", ["wald", "profile"])
def test_only_an_estimable_comparison_is_shown(ci):
    fit = quietly(gl.glm, "y ~ smoker + amount", smoking())
    for table in (gl.regression_table(fit, ci=ci), fit.summary(ci=ci).tables[-1]):
        frame = table.to_frame().query("term != 'Intercept'")
        assert frame[["ratio", "ratio_low", "p_value"]].isna().all(axis=None)
        assert "mixed into 'smoker', 'amount[T.light]'" in words(table)
    assert gl.phrase(fit, "amount", "light", ci=ci) == "OR not estimable"
    assert "0.44" not in str(
        [t.get_text() for t in gl.plot.forest(fit).child_axes[0].get_yticklabels()]
    )
    assert gl.pool([fit, fit]).to_frame()["estimate"].isna().tolist() == [0, 1, 1, 1]
    with pytest.raises(gl.ModelError, match="redundant"):
        gl.hypothesis(fit, "amount[T.light] = 0")
    gap = gl.hypothesis(fit, "amount[T.light] = amount[T.heavy]").to_frame()
    close([gap["ratio"].item(), np.exp(fit.params["amount[T.light]"])], [4 / 9] * 2)


def test_a_term_that_is_wholly_redundant_hides_no_other():
    fit = quietly(gl.glm, "y ~ amount + smoker", smoking())
    assert gl.phrase(fit, "amount", "light").startswith("OR 2.67")


def test_an_empty_cell_hides_the_comparison_that_needs_it():
    frame = DATA.query("not (g == 'b' and e == 0)")
    table = gl.regression_table(quietly(gl.glm, "y ~ g * e", frame)).to_frame().set_index("term")
    assert np.isnan(table.loc["g[T.b]", "ratio"])
    close(table.loc["g[T.c]", "estimate"], gl.glm("y ~ g", frame.query("e == 0")).params["g[T.c]"])


def litters(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=300)
    risk = rng.beta(5 * expit(x / 2), 5 * expit(-x / 2))
    return pd.DataFrame({"x": x, "events": rng.binomial(60, risk), "row": range(300)})


@pytest.mark.parametrize("options", [{"family": "quasibinomial"}, {"vcov": "HC0"}])
def test_checks_honour_the_dispersion(options):
    fits = [gl.glm("events ~ x", litters(seed), trials=60, **options) for seed in range(40)]
    p_values = [gl.hosmer_lemeshow(fit).to_frame()["p_value"].item() for fit in fits]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    clustered = gl.glm("events ~ x", litters(0), trials=60, cluster="row")
    close(gl.auc(fits[0]).to_frame()["std_error"], gl.auc(clustered).to_frame()["std_error"])
    assert "resamples of the rows" in words(gl.validate(fits[0], 2))
    assert not gl.plot.calibration(fits[0]).collections


@pytest.mark.parametrize("function", [gl.ordinal, gl.multinomial])
def test_probability_weights_are_not_counted_as_people(function):
    assert "Goodness-of-Fit" in function("grade ~ g", DATA, vcov="HC0").summary()
    assert "Goodness-of-Fit" not in function("grade ~ g", DATA, weights="w", vcov="HC0").summary()


@pytest.mark.parametrize("family", ["binomial", "quasibinomial"])
def test_survey_weights_are_not_trials(family):
    frame = DATA[:200].assign(share=lambda f: f["z"] / 5, w=1000)
    fit = gl.glm("share ~ x", frame, family=family, survey=gl.Survey(weights="w"))
    assert "included 200 observations" in words(gl.report(fit))


def test_rates_are_not_events():
    rates = pd.DataFrame({"rate": [0.5, 0.6, 0.2, 0.4], "x": [0, 0, 1, 1], "years": 100})
    for frame in (rates, rates.assign(rate=[5, 6, 2, 4])):
        fit = gl.glm("rate ~ x", frame, family="quasipoisson", weights="years")
        assert "events" not in gl.regression_table(fit).to_frame()


def test_overdispersion_is_told_only_where_it_is():
    rng = np.random.default_rng(0)
    time = rng.exponential(1, 500) ** 2
    people = pd.DataFrame({"y": rng.binomial(1, 0.3, 500), "t": time, "x": rng.normal(size=500)})
    fit = gl.glm("y ~ x + offset(log(t))", people, family="poisson")
    assert fit.summary()["Goodness of Fit"].to_frame()["per_df"][1] > 1.5
    assert "vary more" not in words(fit.summary())
    assert "vary more" in words(gl.regression_table(gl.glm("count ~ x", DATA, family="poisson")))


@pytest.mark.parametrize("vcov", ["expected", "HC1"])
@pytest.mark.filterwarnings("ignore::glmlite.GlmliteWarning")
def test_separated_rows_give_no_degrees_of_freedom(vcov):
    frame = pd.DataFrame({"y": [1, 9, 2, 8, 3, 15, 4, 18] + [0] * 8, "g": list("aaaabbbbcccccccc")})
    fit, without = (
        gl.glm("y ~ g", f, family="quasipoisson", vcov=vcov) for f in (frame, frame[:8])
    )
    close(
        [fit.bse["g[T.b]"], fit.pvalues["g[T.b]"]], [without.bse.iloc[1], without.pvalues.iloc[1]]
    )
    assert vcov == "HC1" or round(fit.bse["g[T.b]"], 3) == 0.585


def test_pooled_degrees_of_freedom_come_from_the_people():
    sets = [[20, 50, 80], [22, 48, 79], [19, 53, 80]]
    rows = [pd.DataFrame({"x": [0, 1, 2], "y": events}) for events in sets]
    people = gl.pool(
        [gl.glm("y ~ x", binary_rows([0, 1, 2], e, [100] * 3)) for e in sets]
    ).to_frame()
    close(gl.pool([gl.glm("y ~ x", f, trials=100) for f in rows]).to_frame()["df"], people["df"])
    assert (
        gl.pool([gl.glm("y ~ x", f, family="poisson") for f in rows]).to_frame()["df"] > 99
    ).all()


def test_pooling_different_people_is_told():
    with pytest.warns(gl.DataWarning, match=r"different N \(239 to 240\)"):
        gl.pool([gl.glm("y ~ x", DATA), gl.glm("y ~ x", DATA.assign(x=DATA["x"].shift()))])


@pytest.mark.parametrize("weights", ["w", "I(1 + 9 * e)", "I(500 * n)"])
def test_sampling_weights_with_model_based_errors_are_told(weights):
    with pytest.warns(gl.DataWarning, match=r"sampling weights.*survey=.*vcov="):
        fit = gl.glm("y ~ x", DATA, weights=weights)
    assert "sampling weights" in words(gl.regression_table(fit))


def test_weights_that_are_counts_or_precisions_raise_no_alarm():
    table = DATA.groupby(["g", "y"], observed=True).size().reset_index(name="people")
    assert "sampling weights" in gl.glm("y ~ g", table, weights="people").notes[0]
    noise = np.random.default_rng(0).normal(size=len(DATA))
    gl.glm("v ~ x", DATA.assign(v=noise / DATA["w"] ** 0.5), family="gaussian", weights="w")
    with pytest.warns(gl.DataWarning, match="as precisions"):
        gl.glm("v ~ x", DATA.assign(v=noise), family="gaussian", weights="w")


def test_a_phrase_warns_of_what_a_table_would_say():
    with pytest.warns(gl.DataWarning, match=r"cannot change without 'I\(x"):
        gl.phrase(gl.glm("y ~ x + I(x^2)", DATA), "x")
    at_edge = quietly(gl.glm, "y ~ x", binary_rows([0, 1, 2], [3, 9, 10], [10] * 3), link="log")
    with pytest.warns(gl.ConvergenceWarning, match="on the boundary"):
        gl.phrase(at_edge, "x")


@pytest.mark.parametrize(
    ("written", "rows", "targets"),
    [
        ("x = e = 0", [[0, 1, 0], [0, 0, 1]], [0, 0]),
        ("x == e == -1e-1", [[0, 1, 0], [0, 0, 1]], [-0.1, -0.1]),
        ("x = -0.05", [[0, 1, 0]], [-0.05]),
        ("-(x - 1) / 4 = e * -2, Intercept", [[0, -0.25, 2], [1, 0, 0]], [-0.25, 0]),
    ],
)
def test_a_hypothesis_is_the_one_written(written, rows, targets):
    fit, rows = gl.glm("y ~ x + e", DATA), np.array(rows)
    gap = rows @ fit.params - targets
    wald = gap @ np.linalg.solve(rows @ fit.cov_params().to_numpy() @ rows.T, gap)
    close(
        gl.hypothesis(fit, written).to_frame().loc[0, ["statistic", "df"]].tolist(),
        [wald, len(rows)],
    )


def test_a_report_with_a_matching_variable():
    fit = quietly(gl.conditional, "case ~ spontaneous + age", data("infert"), strata="stratum")
    table = next(t for t in gl.report(fit).tables if t.title.startswith("Table 2")).to_frame()
    assert table["ratio"].isna().tolist() == [False, True, False, True]


def test_every_caveat_travels_with_its_number():
    fit = gl.glm("y ~ x + e", DATA.assign(site=DATA.index % 28), cluster="site")
    caveat = "28 clusters, too few"
    for table in (gl.regression_table(fit), gl.contrast(fit, "e"), gl.auc(fit), gl.report(fit)):
        assert caveat in words(table)
    for ax in (gl.plot.forest(fit), gl.plot.curve(fit), gl.plot.roc(fit)):
        assert caveat in captions(ax)
    with pytest.warns(gl.DataWarning, match=caveat):
        gl.phrase(fit, "e")


@pytest.mark.parametrize("options", [{}, {"vcov": "HC3"}])
@pytest.mark.parametrize(
    ("curve", "line"),
    [
        ("rcs(z, 4)", "z"),
        ("poly(z, 3)", "z"),
        ("bs(z, df=4)", "z"),
        ("I(z^2) + z", "z"),
        ("rcs(log(z), 3)", "log(z)"),
        ("rcs(z, 3) * e", "z * e"),
    ],
)
def test_a_curve_is_tested_against_its_line(curve, line, options):
    curved, straight = (gl.glm(f"y ~ {terms} + g", DATA, **options) for terms in (curve, line))
    found = gl.linearity(curved).to_frame().iloc[0][["statistic", "df"]].astype(float)
    close(found, gl.compare(straight, curved).to_frame().iloc[1][["statistic", "df"]].astype(float))
    assert found["df"] == len(curved.params) - len(straight.params)
    if not options:
        close(found["statistic"], straight.deviance - curved.deviance)


@pytest.mark.parametrize("options", SANDWICHES[::2] + SANDWICHES[-1:])
def test_robust_fits_are_compared_by_wald(options):
    small, large = (gl.glm(formula, DATA, **options) for formula in ("y ~ x", "y ~ g + x + e"))
    extra = ["g[T.b]", "g[T.c]", "e"]
    b, v = large.params[extra], large.cov_params().loc[extra, extra]
    row = gl.compare(small, large).to_frame().iloc[1]
    close(
        [row["statistic"] * (3 if "df_resid" in row else 1), row["df"]],
        [b @ np.linalg.solve(v, b), 3],
    )


def test_wald_compares_parallel_slopes_with_free_ones():
    fits = [gl.ordinal("grade ~ x", DATA, parallel=each, vcov="HC0") for each in (True, False)]
    equal = gl.hypothesis(fits[1], "0|1:x = 1|2:x").to_frame()["statistic"].item()
    close(gl.compare(*fits).to_frame()["statistic"][1], equal)


@pytest.mark.parametrize("family", ["poisson", "gaussian"])
def test_auc_of_any_model_of_a_binary_outcome(family):
    fit = gl.glm("y ~ x + g", DATA, family=family, vcov="HC0")
    risks = [fit.predict()[DATA["y"] == y] for y in (1, 0)]
    area = stats.mannwhitneyu(*risks).statistic / (len(risks[0]) * len(risks[1]))
    close(gl.auc(fit).to_frame()["estimate"], area)


def test_firth_adds_a_half_to_each_kind_of_discordant_pair():
    pairs = pd.DataFrame(
        {"pair": np.repeat(range(9), 2), "case": [1, 0] * 9, "x": [1, 0] * 7 + [0] * 4}
    )
    fit = gl.conditional("case ~ x", pairs, strata="pair", method="firth")
    close(np.exp(fit.params), 7.5 / 0.5)


def test_firth_for_sets_of_any_shape_maximises_the_penalised_likelihood():
    def loss(b):
        value, information = 0, 0
        for _, rows in DATA[:60].groupby("set"):
            x = rows[["x", "e"]].to_numpy()
            choices = itertools.combinations(x, rows["y"].sum())
            totals = np.array([sum(choice, np.zeros(2)) for choice in choices])
            chances = np.exp(totals @ b) / np.exp(totals @ b).sum()
            value += rows["y"].to_numpy() @ x @ b - np.log(np.exp(totals @ b).sum())
            centred = totals - chances @ totals
            information += centred.T * chances @ centred
        return -value - np.linalg.slogdet(information)[1] / 2

    fit = gl.conditional("y ~ x + e", DATA[:60], strata="set", method="firth")
    close(fit.params, optimize.minimize(loss, [0, 0], method="Nelder-Mead", tol=1e-10).x)


@pytest.mark.parametrize("reference", [0, 1])
@pytest.mark.parametrize("options", [{"vcov": "HC0"}, {"cluster": "id"}])
def test_a_group_in_which_all_fell_ill_keeps_the_error_of_katz(reference, options):
    guests = binary_rows([1, 0], [30, 12], [30, 40]).assign(id=range(70))
    fit = gl.glm("y ~ C(x)", guests, family="poisson", reference={"x": reference}, **options)
    close(fit.bse.iloc[1] ** 2, (1 / 12 - 1 / 40) * (70 / 69 if "cluster" in options else 1))
    assert np.isnan(fit.bse["Intercept"]) == reference


def test_a_few_doses_are_not_a_sample_of_rows():
    doses = pd.DataFrame({"y": [10, 22, 28, 45, 48, 62], "x": range(6)})
    plain, quasi = (
        gl.glm("y ~ x", doses, trials=100, family=f) for f in ("binomial", "quasibinomial")
    )
    assert quasi.dispersion < 1
    for check in (gl.auc, lambda fit: gl.validate(fit, 3)):
        close(*(check(fit).to_frame().select_dtypes("number") for fit in (plain, quasi)))


@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_the_unit_of_the_weights_changes_no_check():
    def fits(**options):
        return [gl.glm("y ~ x + z", DATA.assign(w=w), weights="w", **options) for w in (1, 1000)]

    small, large = (gl.hosmer_lemeshow(fit).to_frame() for fit in fits(family="quasibinomial"))
    close(small, large)
    close(*(gl.influence(fit).to_frame() for fit in fits(vcov="HC0")))
    assert gl.compare(*fits(vcov="HC0")[1:] * 2).to_frame()["aic"].isna().all()


def test_tables_say_what_is_no_effect_by_itself():
    fit = gl.glm("y ~ x + I(x^2)", DATA)
    assert "change together" in words(gl.regression_table(fit))
    assert "change together" in captions(gl.plot.forest(fit))
    tidy = quietly(gl.glm, "y ~ smoker + amount", smoking()).tidy()
    assert tidy["ratio"].isna().tolist() == [False, True, True, True]
