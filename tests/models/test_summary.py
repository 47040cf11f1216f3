"""The summary prints nothing that would be misread."""

import numpy as np
import pandas as pd
import pytest

import glmlite as gl
from tests.support import fit_model, simulated


@pytest.mark.parametrize(
    ("terms", "note"),
    [
        ("rcs(x, 4) * e", "rows of rcs(x, 4); e; and rcs(x, 4):e are parts of a curve"),
        ("0 + g", "rows of g are levels and not comparisons"),
    ],
)
def test_coefficients_that_are_not_effects_are_named(terms, note):
    assert note in " ".join(str(fit_model("logit", simulated(), terms).summary()).split())


@pytest.mark.parametrize("options", [{"weights": "z", "vcov": "HC0"}, {"cluster": "set"}], ids=str)
def test_no_hosmer_lemeshow_test_where_it_does_not_hold(options):
    assert "Hosmer" in str(fit_model("logit", simulated()).summary())
    assert "Hosmer" not in str(fit_model("logit", simulated(), **options).summary())


@pytest.mark.parametrize(
    ("model", "titles"),
    [
        (
            "logit",
            "Case Processing Summary; Dependent Variable Encoding; Omnibus Tests of Model "
            "Coefficients; Model Summary; Hosmer and Lemeshow Test; Classification Table; "
            "Variables in the Equation",
        ),
        (
            "poisson",
            "Model Information; Case Processing Summary; Goodness of Fit; Omnibus Test; "
            "Tests of Model Effects; Parameter Estimates",
        ),
        (
            "multinomial",
            "Case Processing Summary; Model Fitting Information; Goodness-of-Fit; Pseudo R-Square; "
            "Likelihood Ratio Tests; Parameter Estimates; Classification",
        ),
        (
            "cumulative",
            "Case Processing Summary; Model Fitting Information; Goodness-of-Fit; Pseudo R-Square; "
            "Parameter Estimates; Test of Parallel Lines",
        ),
    ],
)
def test_the_tables_are_those_of_spss_in_its_order(model, titles):
    tables = fit_model(model, simulated()).summary().tables
    assert [table.title for table in tables] == titles.split("; ")


@pytest.mark.parametrize("function", [gl.glm, gl.multinomial])
def test_a_full_summary_of_many_levels_has_a_stated_limit(function):
    frame = pd.DataFrame({"site": np.repeat(range(120), 5), "y": [0, 1, 0, 1, 1] * 120})
    summary = function("y ~ C(site)", frame).summary(full=True)
    assert len(str(summary).splitlines()) < 1500
    assert (
        "The first 50 of the 120 coefficients are shown." in summary["Correlation Matrix"].footnotes
    )
