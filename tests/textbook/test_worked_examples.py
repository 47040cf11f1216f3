"""Published examples, to the digits printed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import glmlite as gl
from tests.support import binary_rows, data, printed

FROM_ZEROS = gl.Control(start="zeros")


def test_exam():
    fit = gl.glm("result ~ hours", data("exam"))
    printed([fit.params, fit.bse], "-4.077713 1.504645 1.760994 0.628721")
    printed(fit.llf, "-8.029878")


def test_exam_with_81_failures_at_three_hours():
    exam = data("exam")
    fit = gl.glm("result ~ hours", exam.assign(n=np.where(exam["hours"] == 3, 81, 1)), freq="n")
    printed([fit.params, fit.bse], "-9.986629 2.433914 2.422982 0.739574")
    printed(fit.llf, "-23.369727")


def rizatriptan(layout, **options):
    trial = data("rizatriptan")
    if layout == "trials":
        return gl.glm("relieved ~ dose", trial, trials="patients", **options)
    if layout == "cbind":
        return gl.glm("cbind(relieved, patients - relieved) ~ dose", trial, **options)
    rows = binary_rows(trial["dose"], trial["relieved"], trial["patients"])
    rows = rows.rename(columns={"x": "dose"})
    if layout == "rows":
        return gl.glm("y ~ dose", rows, **options)
    return gl.glm("y ~ dose", rows.value_counts().reset_index(), freq="count", **options)


@pytest.mark.parametrize("layout", ["trials", "cbind", "freq", "rows"])
def test_rizatriptan_prints_the_same_in_every_layout(layout):
    summary = rizatriptan(layout).summary()
    text = " ".join(str(summary["Variables in the Equation"]).split())
    assert "dose .165 .037 19.819 1 <.001 1.180" in text
    assert "Constant -2.490 .285 76.456 1 <.001 .083" in text
    printed(summary["Model Summary"].to_frame()["minus_2_llf"], "380.31")
    for mine, by_case in zip(summary.tables, rizatriptan("rows").summary().tables, strict=True):
        numbers = [table.to_frame().select_dtypes("number") for table in (mine, by_case)]
        np.testing.assert_allclose(*numbers, rtol=1e-7)


@pytest.mark.parametrize(
    ("link", "expected"),
    [
        ("probit", "-1.470817 0.095820 0.150063 0.020525"),
        ("cloglog", "-2.491477 0.146199 0.264812 0.033355"),
    ],
)
def test_rizatriptan_under_other_links(link, expected):
    fit = rizatriptan("trials", link=link)
    printed([fit.params, fit.bse], expected)
    assert "Exp(B)" not in str(fit.summary())


# apache.csv is a reconstruction, recalled by a model: see examples/data/README.md.
def test_apache_newton_iterates():
    fit = gl.glm("deaths ~ apache", data("apache"), trials="patients", control=FROM_ZEROS)
    iterates = fit.history.loc[1:4, ["Intercept", "apache"]]
    printed(iterates, "-1.9873 0.0997 -2.2769 0.1149 -2.2903 0.1156 -2.2903 0.1156")
    assert fit.history["llf"].iloc[-1] == pytest.approx(fit.llf)


def test_apache_by_least_squares():
    fit = gl.glm("deaths ~ apache", data("apache"), trials="patients", method="empirical")
    printed(fit.params, "-1.73412 0.08364")
    assert any("11 of the 38 groups were left out" in note for note in fit.notes)
    assert np.isnan([fit.llf, fit.deviance, fit.null_deviance, fit.aic, fit.bic]).all()
    assert "-2 Log" not in str(fit.summary(full=True))
    with pytest.raises(gl.ModelError, match="empirical"):
        gl.anova(fit)


def test_favourite_colour_iterates():
    formula = "cbind(red, blue, green) ~ age + gender"
    fit = gl.multinomial(formula, data("colours"), control=FROM_ZEROS)
    steps = fit.history.iloc[:, 1:]
    printed(steps.loc[1], "0.881613 0.024886 -0.130884 0.629336 -0.047811 -0.027563")
    printed(steps.loc[2], "1.029308 0.005978 -0.132130 0.968416 -0.073106 -0.050192")
    printed(fit.params, "1.023032 0.006523 -0.131972 0.953616 -0.072028 -0.048818")
    assert fit.params.index.unique("outcome").tolist() == ["blue", "green"]


def test_low_birth_weight_as_spss_prints_it():
    summary = gl.glm("low ~ age + lwt + C(race) + ftv", data("birthwt")).summary(full=True)

    def frame(title):
        return summary[title].to_frame()

    constant = frame("Block 0: Variables in the Equation")
    printed(constant[["estimate", "std_error", "statistic"]], "-.790 .157 25.327")
    scores = frame("Variables not in the Equation").query("df != 2")["statistic"]
    printed(scores, "2.674 5.438 1.727 1.797 .749 11.388")
    printed(frame("Omnibus Tests of Model Coefficients")[["statistic", "df"]], "12.099 5")
    printed(frame("Model Summary"), "222.573 .062 .087")


def test_spss_counts_the_multinomial_constant_in_its_likelihood():
    # One covariate pattern for each group, and a model that fits both exactly.
    counts = pd.DataFrame({"x": [0, 1], "low": [10, 4], "mid": [6, 6], "high": [4, 10]})
    table = counts[["low", "mid", "high"]].to_numpy()
    final = sum(stats.multinomial.logpmf(row, 20, row / 20) for row in table)
    null = sum(stats.multinomial.logpmf(row, 20, table.sum(axis=0) / 40) for row in table)
    for function in (gl.multinomial, gl.ordinal):
        summary = function("cbind(low, mid, high) ~ x", counts).summary()
        found = summary["Model Fitting Information"].to_frame()["minus_2_llf"]
        np.testing.assert_allclose(found, [-2 * null, -2 * final])
