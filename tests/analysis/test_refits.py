"""The shortcuts of refits give what a plain fit gives, on any number of threads."""

import threading
import warnings
from itertools import count, islice

import numpy as np
import pytest

import glmlite as gl
from glmlite.base.threads import in_threads
from tests.support import simulated

DATA = simulated(600).assign(t=np.random.default_rng(0).uniform(1, 3, 600), w=1.0)
REPLICATES = {f"w{k}": np.random.default_rng(k).poisson(1, 600) * 1.0 for k in range(6)}
SURVEY = gl.Survey(weights="w", replicates=list(REPLICATES), replication="bootstrap")
DATA = DATA.assign(**REPLICATES)


def close(found, expected, tolerance=1e-8):
    np.testing.assert_allclose(found, expected, rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize(
    ("function", "outcome", "offset", "options"),
    [
        (gl.glm, "y", "", {}),
        (gl.glm, "y", " + offset(t - 2)", {"link": "cloglog"}),
        (gl.glm, "cbind(count, n)", "", {}),
        (gl.glm, "count", " + offset(log(t))", {"family": "poisson"}),
        (gl.glm, "amount", "", {"family": "gaussian", "weights": "t", "vcov": "expected"}),
        (gl.multinomial, "grade", "", {}),
        (gl.ordinal, "grade", "", {}),
    ],
)
@pytest.mark.filterwarnings("ignore::glmlite.DataWarning")
def test_a_submodel_is_the_smaller_fit(function, outcome, offset, options):
    def fit(terms):
        return function(f"{outcome} ~ {terms}{offset}", DATA, **options)

    full = fit("x + g")
    close(full.null_deviance, fit("1").deviance)
    drops = np.array([fit("g").deviance, fit("x").deviance]) - full.deviance
    drops /= full.dispersion * (1 if options.get("family") != "gaussian" else np.array([1, 2]))
    close(gl.anova(full).to_frame()["statistic"], drops)


def test_replicates_are_fits_with_their_own_weights():
    fit = gl.glm("y ~ x + g", DATA, survey=SURVEY)
    moves = np.array([gl.glm("y ~ x + g", DATA, freq=w).params - fit.params for w in REPLICATES])
    close(fit.bse, np.sqrt((moves**2).sum(axis=0) / (len(moves) - 1)))


def test_a_warm_start_does_not_hide_separation():
    """The rare group has one event, and a replicate or a resample often leaves it out."""
    rare = np.arange(len(DATA)) < 8
    data = DATA.assign(rare=rare * 1, y=DATA["y"].mask(rare, DATA.index == 0).astype(int))
    lost = sum(weights[0] == 0 or not weights[1:8].any() for weights in REPLICATES.values())
    with pytest.warns(gl.DataWarning) as caught:
        fit = gl.glm("y ~ x + rare", data, survey=SURVEY)
    assert any(f"In {lost} of the 6 replicates" in str(each.message) for each in caught)
    assert np.isnan(fit.bse["rare"])
    generator = np.random.default_rng(0)
    draws = [generator.multinomial(600, np.full(600, 1 / 600)) for _ in range(8)]
    lost = sum(draw[0] == 0 or not draw[1:8].any() for draw in draws)
    assert f"{lost} of them could not" in str(gl.validate(gl.glm("y ~ x + rare", data), 8))


@pytest.mark.parametrize("terms", ["x + g * w0 + w1", "g:w0 + g:w1 + x", "0 + g + C(e) + w0"])
def test_the_aic_of_a_step_is_that_of_its_fit(terms):
    chosen = gl.stepwise(gl.glm(f"y ~ {terms}", DATA), criterion="aic")
    assert f"(AIC {chosen.aic:.2f})" in str(chosen.notes)


def test_an_ascent_is_refitted_by_newtons_method():
    control = gl.Control(learning_rate=1e-4, max_iter=3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gl.ConvergenceWarning)
        slow = gl.glm("y ~ x + g", DATA, method="gradient", control=control)
        assert gl.stepwise(slow, keep=["x", "g"]).params.equals(slow.params)
    newton = gl.glm("y ~ x + g", DATA)
    found, expected = (gl.trend(fit, "g", scores=[0, 1, 2]).to_frame() for fit in (slow, newton))
    close(found["estimate"], expected["estimate"])


def test_refits_do_not_depend_on_the_threads(monkeypatch):
    monkeypatch.setattr("glmlite.base.threads._FEWEST_ROWS", 0)
    sets = gl.Imputed([DATA.assign(x=DATA["x"].mask(DATA.index < 50, k)) for k in range(3)])

    def results(threads):
        options = {"control": gl.Control(threads=threads)}
        fit = gl.glm("y ~ x + z + e", DATA, **options)
        tables = [gl.anova(fit), gl.linearity(fit), gl.validate(fit, 4)]
        tables += [gl.subgroups(fit, "e", by=["g"]), gl.regression_table(fit, crude=True)]
        tables += [gl.anova(gl.cox("Surv(t, y) ~ x + e", DATA, **options))]
        tables += [gl.anova(gl.conditional("y ~ x + e", DATA, strata="set", **options))]
        fits = [gl.stepwise(fit, "forward"), gl.glm("y ~ x", sets, **options)]
        fits += [gl.glm("y ~ x", DATA, survey=SURVEY, **options)]
        frames = [fit.conf_int(method="profile"), *(table.to_frame() for table in tables)]
        return frames + [each.bse for each in fits]

    assert all(one.equals(three) for one, three in zip(results(1), results(3), strict=True))


def test_threads_within_threads_share_one_allowance():
    def inner(_):
        return set(in_threads(lambda _: threading.get_ident(), range(4), 2))

    assert len(set().union(*in_threads(inner, range(4), 2))) <= 2


def test_threads_take_items_as_they_need_them_and_pass_on_errors():
    assert list(islice(in_threads(abs, count(), 2), 3)) == [0, 1, 2]
    with pytest.raises(ZeroDivisionError):
        list(in_threads(lambda number: 1 / number, [1, 0, 2], 2))
