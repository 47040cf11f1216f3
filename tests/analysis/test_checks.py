"""Checks of a fit against their definitions."""

import numpy as np
import pytest

import glmlite as gl
from tests.analysis.catalogue import SURVEY, close, measures, numbers, study, words
from tests.support import fit_model

DATA = study()


def concordance(risks, events, weights):
    risks, weights = np.asarray(risks), np.asarray(weights)
    wins = (1 + np.sign(risks[events][:, None] - risks[~events])) / 2
    return np.average(wins, weights=np.outer(weights[events], weights[~events]))


@pytest.mark.parametrize("model", ["multinomial", "cumulative"])
def test_the_auc_and_brier_score_of_each_category(model):
    fit = fit_model(model, DATA, survey=SURVEY)
    risks, events = fit.predict().to_numpy().T, DATA["grade"].to_numpy() == np.c_[:3]
    areas = [concordance(*each, DATA["w"]) for each in zip(risks, events, strict=True)]
    close(gl.auc(fit).to_frame()["estimate"], areas)
    briers = np.average((events - risks) ** 2, axis=1, weights=DATA["w"])
    close(measures(gl.calibration(fit)).loc["brier", "estimate"], briers)


def test_the_survey_error_of_the_auc_is_that_of_its_linearisation():
    fit = fit_model("logit", DATA, survey=SURVEY)
    risks, events = fit.predict(), DATA["y"].to_numpy() == 1

    def slope(psu, step=1e-5):
        moved = [DATA["w"] * (1 + s * (DATA["set"] == psu)) for s in (-step, step)]
        return np.diff([concordance(risks, events, w) for w in moved]).item() / (2 * step)

    slopes = np.array([slope(psu) for psu in range(40)]).reshape(4, 10)
    close(gl.auc(fit).to_frame()["std_error"], np.sqrt(10 * slopes.var(axis=1, ddof=1).sum()))


def test_an_auc_of_one_has_no_interval():
    with pytest.warns(gl.SeparationWarning):
        fit = gl.glm("y ~ x", DATA.assign(y=DATA["x"] > 0))
    row = gl.auc(fit).to_frame().iloc[0]
    assert row["estimate"] == 1
    assert np.isnan(row["ci_low"])


@pytest.mark.filterwarnings("ignore:The standard errors take the weights")
def test_dfbeta_is_exact_in_a_linear_model():
    fit = fit_model("gaussian", DATA, weights="w")
    changes = gl.influence(fit).to_frame().filter(like="dfbeta")
    for row in (0, 100):
        without = fit_model("gaussian", DATA.drop(row), weights="w")
        close(changes.loc[row], fit.params - without.params)


@pytest.mark.parametrize("model", ["logit", "multinomial", "adjacent"])
def test_dfbeta_is_one_newton_step_without_the_row(model):
    fit = fit_model(model, DATA)
    table = gl.influence(fit).to_frame()
    with pytest.warns(gl.ConvergenceWarning):
        stepped = fit_model(
            model, DATA.drop(7), control=gl.Control(start=fit.params.to_numpy(), max_iter=1)
        )
    close(table.filter(like="dfbeta").loc[7], fit.params - stepped.params)
    close(table["leverage"].sum(), len(fit.params))


def test_a_row_that_is_fitted_exactly_is_counted():
    fit = gl.glm("amount ~ x + alone", DATA.assign(alone=DATA.index == 3), family="gaussian")
    assert "fits 1 row exactly" in words(gl.influence(fit))


def test_vif_is_one_over_one_minus_r_squared():
    fit, others = (gl.glm(f, DATA, family="gaussian") for f in ("amount ~ x + z + g", "x ~ z + g"))
    close(gl.vif(fit).to_frame()["estimate"][0], others.null_deviance / others.deviance)


def test_validation_is_seeded_and_sees_through_noise():
    fit = gl.glm("y ~ rcs(w, 5) + C(n) + C(stratum)", DATA)
    first, again, other = (gl.validate(fit, 12, seed=seed) for seed in (1, 1, 2))
    assert (numbers(first) == numbers(again)).all()
    assert (numbers(first) != numbers(other)).any()
    close(measures(first).loc["auc", "apparent"], gl.auc(fit).to_frame()["estimate"])
    assert (measures(first).loc[["auc", "slope"], "optimism"] > 0).all()


def test_validation_shows_progress_when_asked(capsys):
    gl.validate(fit_model("logit", DATA), 2, progress=True)
    assert "Resampling" in capsys.readouterr().err


def test_the_summary_warns_of_few_events_for_each_coefficient():
    assert "for each coefficient" in words(fit_model("logit", DATA[:60]).summary())
    assert "for each coefficient" not in words(fit_model("logit", DATA).summary())
