"""glmlite and statsmodels on 2,000 small random binary problems, judged by the same checks.

    python -m tests.studies.stress

The exit status is 1 if glmlite is wrong on any of them.
"""

import sys
import warnings
from collections import Counter

import numpy as np
import statsmodels.api as sm
from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

from tests import stress

PROBLEMS = 2000
LINKS = {
    "logit": sm.families.links.Logit,
    "probit": sm.families.links.Probit,
    "cloglog": sm.families.links.CLogLog,
    "loglog": sm.families.links.LogLog,
    "cauchit": sm.families.links.Cauchy,
    "log": sm.families.links.Log,
    "identity": sm.families.links.Identity,
}


def statsmodels_verdict(frame, link):
    x, y = stress.matrices(frame)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            fit = sm.GLM(y * 1.0, x, family=sm.families.Binomial(LINKS[link]())).fit()
        except (ValueError, np.linalg.LinAlgError):
            return "raises an exception"
    separated = stress.separated_rows(x, y, link).any()
    if any(warning.category is PerfectSeparationWarning for warning in caught):
        return "separation" if separated else "warns of separation that is not there"
    if not fit.converged:
        return "says that it did not converge"
    if separated:
        return "converged, with no word of the separation"
    if stress.is_maximum(x, y, link, x @ fit.params):
        return "maximum"
    return "converged, but not at a valid maximum"


if __name__ == "__main__":
    problems = [stress.problem(seed) for seed in range(PROBLEMS)]
    ours = Counter(stress.verdict(*problem) for problem in problems)
    theirs = Counter(statsmodels_verdict(*problem) for problem in problems)
    print(f"{'':45}{'glmlite':>8}{'statsmodels':>13}")
    for verdict in {**ours, "wrong": 0, **theirs}:
        print(f"{verdict:45}{ours[verdict]:8}{theirs[verdict]:13}")
    sys.exit(ours["wrong"] > 0)
