"""GEE, CR2 and mixed models against geepack, clubSandwich, lme4, lmerTest and glmmTMB."""

import warnings

import numpy as np
import pytest

import glmlite as gl
from tests.support import agree, case_name, data, floats, reference

REFERENCE = reference("clustered")
pytestmark = pytest.mark.filterwarnings(
    "ignore:The standard errors", "ignore:The clusters (are so small|hold so little)"
)


def fit_case(case, **changes):
    """The rows are shuffled, which must change nothing."""
    k = np.arange(len(frame := data(case["data"])))
    frame = frame.assign(w=0.5 + k % 7 / 3)[(k % 7 != 3) | (not case.get("gaps"))]
    rows = frame.sample(frac=1, random_state=0)
    return getattr(gl, case["model"])(case["formula"], rows, **dict(case["options"]) | changes)


def last_two(fit):
    test = gl.hypothesis(fit, list(fit.params.index[-2:]))
    return test.to_frame()[["statistic", "df_resid"]]


def check_small_sample(fit, expected):
    agree(fit.bse, expected["bse"])
    agree(fit.tidy()["df"], expected["df"])
    agree(last_two(fit), expected["joint"])


@pytest.mark.parametrize("case", REFERENCE["gee"], ids=case_name)
def test_gee(case):
    fit = fit_case(case)
    agree(fit.params, case["params"])
    agree(fit.bse, case["bse"])
    agree(gl.variance_components(fit).to_frame()["estimate"], case["alpha"] or [0])
    if "scale" in case:
        agree(fit.dispersion, case["scale"])
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The dependence within clusters is estimated from")
            agree(fit_case(case, vcov="expected").bse, case["naive"])
    if "qic" in case:
        agree(fit.summary()["Goodness of Fit"].to_frame()["estimate"][:2], case["qic"])
    if "cr2" in case:
        check_small_sample(fit_case(case, vcov="CR2"), case["cr2"])


@pytest.mark.parametrize("case", REFERENCE["cr2"], ids=case_name)
def test_cr2(case):
    check_small_sample(fit_case(case), case)


def near(found, expected):
    """To 1e-4, of the largest where some are near 0."""
    expected = floats(expected)
    np.testing.assert_allclose(np.ravel(found), expected, 1e-4, 1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("case", REFERENCE["mixed"], ids=case_name)
def test_mixed(case):
    fit = fit_case(case)
    assert fit.converged
    assert case["llf"] - 1e-7 <= fit.llf <= case["llf"] + 1e-4
    for name in case.keys() & {"params", "bse", "aic", "theta"}:
        near(getattr(fit, name), case[name])
    components = gl.variance_components(fit).to_frame().set_index("measure")
    effects = gl.random_effects(fit).to_frame()
    found = {
        "spreads": lambda: np.sort(
            components.query("measure in ['sd', 'correlation']")["estimate"]
        ),
        "sigma": lambda: components.loc["residual_sd", "estimate"],
        "sd_limits": lambda: components.loc["sd", ["ci_low", "ci_high"]].astype(float),
        "modes": lambda: np.sort(effects["estimate"]),
        "mode_sds": lambda: np.sort(effects["std_error"]),
        "fitted": lambda: fit.predict()[fit.residuals().notna()].sort_index()[:8],
        "df": lambda: fit.tidy()["df"],
        "joint": lambda: last_two(fit),
    }
    for name in sorted(case.keys() & found.keys()):
        near(found[name](), case[name])
