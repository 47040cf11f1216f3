"""A risk, and the comparison of two, among independent people.

`cells` are a, b, c and d: the exposed with and without the event, and then the unexposed. Nothing
is ever added to them. Where a zero leaves Wald's interval undefined, another takes its place, and
the record says so in `_replaced`.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from glmlite.analysis.descriptive.contingency.exact import exact_odds_ratio
from glmlite.base.arrays import Floats
from glmlite.base.deferred import Deferred, special
from glmlite.results.estimate import critical_value, two_sided

_optimize = Deferred("scipy.optimize")
Numbers = dict[str, Any]


def wald(estimate: float, variance: float, alpha: float, df: float = np.inf) -> Numbers:
    """The standard columns. A variance of 0 is no measure of the error, and gives no interval."""
    if not (np.isfinite(estimate) and 1e-24 < variance < np.inf and df > 0):
        return {"estimate": estimate}
    error = np.sqrt(variance)
    reach, p_value = critical_value(alpha, df) * error, two_sided(estimate / error, df)
    found = {"estimate": estimate, "std_error": error, "p_value": float(p_value)}
    return found | {"ci_low": estimate - reach, "ci_high": estimate + reach}


def risk(events: float, n: float, ci: str, alpha: float) -> Numbers:
    """With Wilson's interval; or Clopper and Pearson's, or its mid-p form."""
    if not n:
        return {"estimate": np.nan}
    share = events / n
    low, high = _lower(events, n, ci, alpha), 1 - _lower(n - events, n, ci, alpha)
    error = np.sqrt(share * (1 - share) / n) or np.nan
    return {"estimate": share, "std_error": error, "ci_low": low, "ci_high": high}


def _lower(x: float, n: float, ci: str, alpha: float) -> float:
    """The lower limit of x in n. At a risk p, P(X >= x) is the incomplete beta function."""
    if not x:
        return 0.0
    if ci == "wald":
        z = critical_value(alpha)
        return float((x + z**2 / 2 - z * np.sqrt(x * (n - x) / n + z**2 / 4)) / (n + z**2))
    if ci == "exact":
        return float(special.betaincinv(x, n - x + 1, alpha / 2))

    def gap(p: float) -> float:
        beyond = special.betainc(x + 1, n - x, p) if x < n else 0
        return float(special.betainc(x, n - x + 1, p) + beyond - alpha)

    return float(_optimize.brentq(gap, 0, 1, xtol=1e-30, maxiter=500))


def comparisons(cells: Floats, ci: str, alpha: float) -> Iterator[tuple[str, Numbers]]:
    """The risk difference, the log risk ratio and the log odds ratio, by their measures."""
    a, b, c, d = cells
    first, second = a / (a + b), c / (c + d)
    spread = a * b / (a + b) ** 3 + c * d / (c + d) ** 3
    for measure, estimate, variance, other in (
        ("risk_difference", first - second, spread, _newcombe),
        ("risk_ratio", np.log(first / second), (1 - first) / a + (1 - second) / c, _koopman),
        ("odds_ratio", np.log(a * d / (b * c)), np.sum(1 / cells), _conditional),
    ):
        found = wald(estimate, variance, alpha) if ci == "wald" else {"estimate": estimate}
        if "ci_low" not in found and not np.isnan(estimate):
            found |= other(cells, ci, alpha) | {"_replaced": ci == "wald"}
        yield measure, found


def _newcombe(cells: Floats, _: str, alpha: float) -> Numbers:
    """Each limit joins, as independent errors, the reach of the two risks' Wilson intervals."""
    a, b, c, d = cells
    down, up = (
        [x / n - _lower(x, n, "wald", alpha) for x, n in ((first, a + b), (second, c + d))]
        for first, second in ((a, d), (b, c))
    )
    difference = a / (a + b) - c / (c + d)
    return {"ci_low": difference - np.hypot(*down), "ci_high": difference + np.hypot(*up)}


def _koopman(cells: Floats, _: str, alpha: float) -> Numbers:
    """The log risk ratios that the score test does not reject."""
    z = float(critical_value(alpha))
    return {"ci_low": _least_ratio(cells, z), "ci_high": -_least_ratio(cells[[2, 3, 0, 1]], z)}


def _least_ratio(cells: Floats, z: float) -> float:
    a, b, c, d = cells

    def gap(log_ratio: float) -> float:
        """The likeliest risks with this ratio solve a quadratic."""
        ratio = np.exp(log_ratio)
        one, other = ratio * (a + b + c), a + c + d
        root = np.sqrt((one - other) ** 2 + 4 * ratio * b * d)
        risks = 2 * (a + c) / (one + other + root) * np.array([ratio, 1])
        variance = risks * (1 - risks) / [a + b, c + d] @ [1, ratio**2]
        return float(a / (a + b) - ratio * c / (c + d) - z * np.sqrt(max(variance, 0)))

    # Just under the estimate, where the variance is above 0 even if everyone had the event.
    top = min(np.log(a / (a + b) * (c + d) / c) - 1e-12, 60)
    return float(_optimize.brentq(gap, -60, top, xtol=1e-13, maxiter=500)) if a else -np.inf


def _conditional(cells: Floats, ci: str, alpha: float) -> Numbers:
    return exact_odds_ratio(cells[:, None], alpha, mid_p=ci == "mid-p")
