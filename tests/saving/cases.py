"""The fits that are saved: one of each kind of model, then one for each thing that must be kept."""

import warnings

import numpy as np
import pandas as pd

import glmlite as gl
from glmlite.analysis.needs import result_of
from glmlite.results.capabilities import RISKS, TIMELESS
from tests.support import MODELS, simulated

SURVEY = gl.Survey(weights="z", strata="half", psu="set", subset="x > -1.5")
NAMES = "`age group` + bmi.kg + `class` + log(bmi.kg):`Größe`"
YEARS = "ifelse(count > 5, 6, count + 1)"

# The function, the formula and the options.


def imputed(rows):
    return gl.Imputed([rows.fillna({"gappy": value}) for value in (-0.5, 0.0, 0.7)])


def many_sets(rows):
    return pd.concat([rows.assign(set=rows["set"] + 50 * k) for k in range(4)], ignore_index=True)


CASES = {
    **{name: (fit, f"{y} ~ x + g + e", options) for name, (fit, y, options) in MODELS.items()},
    "constant": (gl.glm, "y ~ 1", {}),
    "no_intercept": (gl.glm, "y ~ 0 + g + g:x", {}),
    "interactions": (gl.glm, "y ~ g * C(e) + x:g + I(x^2)", {"reference": "last"}),
    "centres": (gl.glm, "y ~ center(x) + scale(log(z)) + poly(n, 2)", {"freq": "n"}),
    "rcs": (gl.glm, "y ~ rcs(x, 4) + cut(z, [2, 4], right=TRUE)", {}),
    "quantiles": (gl.glm, "y ~ quantiles(x, 4) + quantiles(z, 3)", {"reference": "Q3"}),
    "bs": (gl.glm, "y ~ bs(x, df=4) + poly(z, 2, raw=True)", {}),
    "cubic": (gl.glm, "y ~ 0 + cr(x, df=3) + cc(z, df=2, constraints='center')", {}),
    "contrasts": (gl.glm, "y ~ C(g, Sum) + C(n, contr.poly) + relevel(e, 1)", {}),
    "levels": (gl.glm, "said ~ n + flag", {"levels": {"n": [3, 1, 2]}, "event": "no"}),
    "conditions": (gl.glm, "y ~ I(g %in% c('a', 'b') & x > 0) + ifelse(z > 3, 'hi', 'lo')", {}),
    "names": (gl.glm, f"y ~ {NAMES}", {"labels": {"bmi.kg": "BMI (kg/m²)"}}),
    "constants": (gl.glm, "y ~ cut(z, at) + I(k * x)", {"context": {"at": (2, 3), "k": 2.5}}),
    "offset": (gl.glm, "count ~ g + offset(log(z))", {"family": "quasipoisson"}),
    "trials": (gl.glm, "y ~ x", {"trials": "n", "link": "cauchit", "vcov": "observed"}),
    "cbind": (gl.glm, "cbind(count, n) ~ x", {"link": "loglog", "vcov": "HC3"}),
    "risk": (gl.glm, "y ~ x + e", {"link": "log"}),
    "weights": (gl.glm, "amount ~ x", {"family": "gamma", "weights": "1 / z"}),
    "survey": (gl.glm, "y ~ x + g", {"survey": SURVEY}),
    "cluster": (gl.ordinal, "grade ~ x + offset(z / 9)", {"cluster": "set", "link": "cloglog"}),
    "nonparallel": (gl.ordinal, "grade ~ g", {"parallel": False}),
    "baseline": (gl.multinomial, "g ~ x", {"baseline": "b", "method": "firth"}),
    "counts": (gl.multinomial, "cbind(y, count, n) ~ x", {}),
    "empirical": (gl.glm, "y ~ g + e", {"method": "empirical"}),
    "redundant": (gl.glm, "y ~ x + e + I(1 - e)", {}),
    "separated": (gl.glm, "y ~ x + sure", {}),
    "unconverged": (gl.glm, "y ~ x + g", {"control": gl.Control(max_iter=1)}),
    "matched_firth": (gl.conditional, "y ~ x + e", {"strata": "set", "method": "firth"}),
    "fraction": (gl.glm, "I(z / 5) ~ x", {"family": "quasibinomial", "survey": SURVEY}),
    "unmeasured": (gl.glm, "amount ~ x + I(x > 3)", {"family": "gaussian", "vcov": "HC3"}),
    "missing": (gl.glm, "y ~ gappy + g", {}),
    "cox": (gl.cox, f"Surv({YEARS}, y) ~ x + g + offset(z / 9)", {"freq": "n"}),
    "cox_strata": (
        gl.cox,
        f"Surv(e / 2, {YEARS}, y) ~ x + strata(half, flag)",
        {"ties": "breslow", "cluster": "set"},
    ),
    "cox_cause": (gl.cox, f"Surv({YEARS}, grade) ~ x + e", {"event": 2}),
    "cox_monotone": (gl.cox, f"Surv({YEARS}, y) ~ x + I(said == 'no' & e == 1)", {}),
    "cr2": (gl.glm, "y ~ x + e", {"cluster": "set // 6", "vcov": "CR2"}),
    "gee": (gl.gee, "y ~ x + g", {"cluster": "set"}),
    "gee_counts": (
        gl.gee,
        "count ~ x",
        {"family": "negative_binomial", "cluster": "set", "vcov": "expected"},
    ),
    "mixed": (gl.mixed, "count ~ x + (1 | set)", {"family": "negative_binomial", "quadrature": 5}),
    "mixed_slopes": (
        gl.mixed,
        "amount ~ x + (center(z) | set) + (1 | g:e)",
        {"family": "gaussian"},
    ),
    "stacked": (gl.glm, "y ~ e", {"weights": lambda rows: gl.ipw("e ~ x + z", rows)}),
    "pooled": (gl.glm, "y ~ rcs(gappy, 3) + g", {"data": imputed}),
    "pooled_cox": (gl.cox, f"Surv({YEARS}, y) ~ gappy", {"data": imputed}),
    "large_factor": (gl.glm, "y ~ x + C(set)", {"data": many_sets, "vcov": "HC0"}),
    "fine_gray": (gl.cox, f"Surv({YEARS}, grade) ~ x + e", {"event": 1, "kind": "subdistribution"}),
}


def sample():
    frame = simulated()
    return frame.assign(
        half=frame["set"] % 2,
        said=frame["y"].map({0: "no", 1: "yes"}),
        flag=frame["z"] > 3,
        sure=frame["y"] * frame["e"],
        gappy=frame["x"].where(np.arange(len(frame)) % 7 > 0),
        **{"age group": frame["g"], "bmi.kg": frame["z"], "class": frame["e"], "Größe": frame["x"]},
    )


def fit_case(name):
    function, formula, options = CASES[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gl.GlmliteWarning)
        made = {
            name: options[name](sample())
            for name in ("data", "weights")
            if callable(options.get(name))
        }
        return function(formula, **{"data": sample()} | options | made)


def predictions(fit, rows):
    """Each kind that the fit gives, with its intervals. A risk over time is by times 2 and 4."""
    result = result_of(fit)
    rows = rows.drop(columns=result.info.groupings)  # a saved model knows no cluster
    times = None if result.has(TIMELESS) else [2, 4]
    kinds = ("response", "link") if times is None or result.has(RISKS) else ("link",)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "These intervals allow|The model holds no effect")
        return {kind: fit.predict(rows, kind, interval=True, times=times) for kind in kinds}
