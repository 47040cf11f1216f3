"""Every analysis as a function of a fit to `simulated` data, and ways to compare their tables."""

import numpy as np
import pandas as pd

import glmlite as gl
from tests.support import simulated


def study(rows=240):
    """Simulated data with a survey's columns, and the factor `g` in a declared order."""
    frame = simulated(rows)
    return frame.assign(
        g=pd.Categorical(frame["g"], ordered=True),
        w=np.random.default_rng(1).uniform(0.5, 3, rows),
        stratum=frame["set"] // 10,
    )


SURVEY = gl.Survey(weights="w", strata="stratum", psu="set")

ANALYSES = {
    "anova": gl.anova,
    "wald": lambda fit: gl.anova(fit, "wald"),
    "score": lambda fit: gl.anova(fit, "score"),
    "hypothesis": lambda fit: gl.hypothesis(fit, "x = 0.25"),
    "parallel_lines": gl.parallel_lines,
    "trend": lambda fit: gl.trend(fit, "g"),
    "contrast": lambda fit: gl.contrast(fit, "x", "iqr"),
    "standardize": lambda fit: gl.standardize(fit, "e"),
    "population": lambda fit: gl.standardize(fit, "e", by="g", population=True),
    "interaction": lambda fit: gl.interaction(fit, "g", "e"),
    "e_value": lambda fit: gl.e_value(fit, "e"),
    "pool": lambda fit: gl.pool([fit, fit]),
    "hosmer_lemeshow": gl.hosmer_lemeshow,
    "classification": gl.classification,
    "auc": gl.auc,
    "calibration": gl.calibration,
    "influence": gl.influence,
    "vif": gl.vif,
    "linearity": gl.linearity,
    "validate": lambda fit: gl.validate(fit, 2),
}


def tables(fit, without=()):
    """The table of each analysis that does not refuse this fit."""
    found = {}
    for name in ANALYSES.keys() - set(without):
        try:
            found[name] = ANALYSES[name](fit)
        except gl.GlmliteError:
            continue
    return found


def numbers(table):
    return table.to_frame().select_dtypes("number").to_numpy(dtype=float)


def close(found, expected, message=""):
    np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-8, err_msg=message)


def same_tables(first, second, without=()):
    """Two fits are refused by the same analyses, and give the same numbers in the others."""
    mine, theirs = tables(first, without), tables(second, without)
    assert mine.keys() == theirs.keys()
    for name in mine:
        close(numbers(mine[name]), numbers(theirs[name]), name)


def measures(table):
    return table.to_frame().set_index("measure")


def words(table):
    """The printed table, without its line breaks."""
    return " ".join(str(table).split())
