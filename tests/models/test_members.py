"""The members of a `Fit` agree with one another, for every model."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import glmlite as gl
from glmlite.cli import main
from tests.support import MODELS, fit_model, simulated

COLUMNS = ["estimate", "std_error", "statistic", "p_value", "ci_low", "ci_high"]


@pytest.fixture(scope="module")
def frame():
    return simulated().assign(x=lambda f: f["x"].mask(f.index == 2)).set_axis(range(300, 0, -1))


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return request.param


@pytest.fixture(scope="module")
def fit(model, frame):
    return fit_model(model, frame)


def test_tidy_agrees_with_the_members(fit):
    tidy = fit.tidy(alpha=0.1)
    assert {"term", "variable", "level", *COLUMNS} <= set(tidy)
    assert ("outcome" in tidy) == (fit.params.index.nlevels == 2)
    assert tidy["term"].tolist() == fit.params.index.get_level_values("term").tolist()
    spread = stats.t(fit.df_resid) if "df" in tidy else stats.norm()
    ratio, reach = fit.params / fit.bse, spread.ppf(0.95) * fit.bse
    expected = [fit.params, fit.bse, ratio, 2 * spread.sf(abs(ratio))]
    expected += [fit.params - reach, fit.params + reach]
    np.testing.assert_allclose(tidy[COLUMNS].T, expected)
    np.testing.assert_allclose(fit.conf_int(0.1), tidy[["ci_low", "ci_high"]])
    np.testing.assert_allclose(fit.pvalues, tidy["p_value"])
    np.testing.assert_allclose(np.diag(fit.cov_params()), fit.bse**2)
    if "ratio" in tidy:
        np.testing.assert_allclose(tidy["ratio"], np.exp(tidy["estimate"]))


def test_a_fit_cannot_be_changed(fit):
    with pytest.raises(AttributeError, match="cannot be changed"):
        fit.params = 0
    mine = fit.params
    mine.iloc[0] = 99
    assert fit.params.iloc[0] != 99


def test_the_history_ends_at_the_estimate(fit):
    assert fit.converged
    np.testing.assert_allclose(fit.history.iloc[-1], [fit.llf, *fit.params], rtol=1e-6)


def test_predictions(fit, frame):
    predicted, limits = fit.predict(), fit.predict(frame, interval=True)
    assert predicted.index.equals(frame.index)
    assert pd.DataFrame(predicted).isna().any(axis="columns").equals(frame["x"].isna())
    np.testing.assert_allclose(limits["estimate"], predicted)
    limits = limits.dropna()
    assert np.all(limits["ci_low"] <= limits["estimate"])
    assert np.all(limits["estimate"] <= limits["ci_high"])
    if predicted.ndim == 2:
        np.testing.assert_allclose(predicted.dropna().sum(axis="columns"), 1)
        assert (fit.predict(kind="class").dropna() == predicted.dropna().idxmax(axis=1)).all()


def test_the_tests_agree_with_each_other(fit, model, frame):
    wald = gl.anova(fit, "wald").to_frame().set_index("term")
    by_name = gl.hypothesis(fit, "g[T.b] = 0, g[T.c] = 0").to_frame()
    assert by_name["p_value"].iloc[-1] == pytest.approx(wald.loc["g", "p_value"])
    if model not in ("firth", "negative_binomial"):  # whose tests keep the penalty, or theta
        compared = gl.compare(fit_model(model, frame, "x + g"), fit).to_frame()
        dropped = gl.anova(fit).to_frame().set_index("term")
        assert compared["p_value"].iloc[-1] == pytest.approx(dropped.loc["e", "p_value"])


def test_profile_limits_surround_the_estimate(fit):
    tidy = fit.tidy(ci="profile")
    assert (tidy["ci_low"] < tidy["estimate"]).all()
    assert (tidy["estimate"] < tidy["ci_high"]).all()
    assert (tidy["p_value"] < 0.05).equals(tidy["ci_low"] * tidy["ci_high"] > 0)


def test_classification(fit, model, frame):
    outcome = MODELS[model][1]
    if outcome in ("count", "amount") or model == "conditional":
        with pytest.raises(gl.ModelError):
            gl.classification(fit)
        return
    correct = (fit.predict(kind="class") == frame[outcome]).sum() / 299
    assert gl.classification(fit).to_frame()["percent_correct"].iloc[-1] == pytest.approx(
        100 * correct
    )


def test_the_summary_fits_a_console(fit):
    summary = fit.summary(full=True)
    text = str(summary)
    assert text.isascii()
    assert max(map(len, text.splitlines())) <= 100
    assert "nan" not in text.split()
    titles = [table.title for table in summary.tables]
    title = next(t for t in titles if t in ("Variables in the Equation", "Parameter Estimates"))
    shown = summary[title].to_frame()["estimate"].dropna()
    np.testing.assert_allclose(sorted(shown), sorted(fit.params))


def test_the_command_line_gives_the_same_fit(fit, model, frame, tmp_path, capsys):
    function, outcome, options = MODELS[model]
    frame.to_csv(tmp_path / "data.csv", index=False)
    flags = [f"--{k}={','.join(v) if isinstance(v, list) else v}" for k, v in options.items()]
    arguments = [str(tmp_path / "data.csv"), f"{outcome} ~ x + g + e", "--model", function.__name__]
    assert main(["fit", *arguments, *flags, "--json"]) == 0
    found = pd.DataFrame(json.loads(capsys.readouterr().out)["coefficients"])
    np.testing.assert_allclose(found[COLUMNS[:2]], fit.tidy()[COLUMNS[:2]])
